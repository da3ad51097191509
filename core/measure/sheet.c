#include "core/measure/sheet.h"

#include "core/base/map.h"

/* For each source. With more, its box is mostly empty, and a flood finds the few that matter sooner. */
enum { MOST_TARGETS = 128 };

/* Of the largest coordinate: more than the kernel moves a vertex by. */
#define FRINGE 0x1p-17F

typedef struct target_list {
    const uint32_t *across;
    size_t count, most;
    uint32_t ids[(MOST_TARGETS + 1) * QP_LANES];
} target_list;

static bool list_targets(void *user, uint32_t leaf, unsigned lanes) {
    target_list *list = user;
    size_t count = list->count;
    for (; lanes; lanes &= lanes - 1) {
        const uint32_t id = leaf * QP_LANES + qp_first_lane(lanes), *across = list->across + 3 * (size_t)id;
        const bool at_border = (across[0] == QP_NONE) | (across[1] == QP_NONE) | (across[2] == QP_NONE);
        list->ids[count++] = id | (at_border ? QP_AT_BORDER : 0);
    }
    list->count = count;
    return count <= list->most;
}

static qp_box box_of_lanes(const qp_facets8 *facets, unsigned lanes) {
    qp_box box = qp_box_at(qp_lane(&facets->corner[0], qp_first_lane(lanes)));
    for (; lanes; lanes &= lanes - 1) {
        const qp_facet facet = qp_facet_at(facets, qp_first_lane(lanes));
        box = qp_box_join(box, qp_facet_box(&facet));
    }
    return box;
}

unsigned qp_sheet_bounds(const qp_cover *cover, const qp_facets8 *facets, unsigned lanes, float bounds[QP_LANES],
                         bool *tried) {
    const qp_bvh *target = cover->target;
    target_list list;
    list.across = target->across;
    list.count = 0;
    list.most = (size_t)MOST_TARGETS * qp_lane_count(lanes);
    const qp_box box = box_of_lanes(facets, lanes);
    const float reach = cover->limit + FRINGE * (cover->limit + qp_box_reach(qp_box_join(box, target->box)));
    *tried = target->across && qp_bvh_near(target, box, reach, list_targets, &list);
    if (!*tried) return 0;
    qp_floats8 found;
    lanes &= target->kernels->sheet_bounds(facets, target->leaves, list.ids, list.count, cover->limit, &found);
    for (unsigned rest = lanes; rest; rest &= rest - 1) bounds[qp_first_lane(rest)] = found.lane[qp_first_lane(rest)];
    return lanes;
}
