#include "core/patch/patch.h"

#include "core/base/scale.h"
#include "core/mesh/corners.h"
#include "core/patch/tiers.h"

void qp_lift_release(qp_lift *lift) {
    qp_free(lift->sharp.items);
    for (size_t level = 0; level <= QP_PATCH_MOST_LEVELS; level++) qp_free(lift->factors[level].items);
    *lift = (qp_lift){0};
}

void qp_patch_release(qp_patch *patch) {
    qp_soup_release(&patch->base);
    qp_free(patch->exact.items);
    qp_lift_release(&patch->lift);
    *patch = (qp_patch){0};
}

size_t qp_lift_perturbation_count(const qp_lift *lift) {
    size_t count = 0;
    for (size_t level = 1; level <= lift->levels; level++)
        for (size_t v = 0; v < lift->factors[level].count; v++) count += lift->factors[level].items[v] != 0;
    return count;
}

qp_point qp_patch_place(const qp_patch *patch, qp_point on_lattice) {
    const double step = qp_scale_value(patch->scale);
    qp_point out;
    for (size_t axis = 0; axis < 3; axis++)
        out.v[axis] = ((double)(patch->origin[axis] * QP_PATCH_ORIGIN_STEPS) + on_lattice.v[axis]) * step;
    return out;
}

static bool place_surface(const qp_patch *patch, const qp_tiers *tiers, qp_shape *out, qp_arena *scratch) {
    const qp_tier *finest = &tiers->tier[tiers->levels];
    const qp_point *points = qp_soup_points(&patch->base, scratch);
    qp_carrier carrier;
    if (points && tiers->levels)
        points = qp_carrier_make(&carrier, tiers, points, scratch)
                     ? qp_tiers_lift(tiers, &carrier, &patch->lift, scratch)
                     : NULL;
    qp_mesh *mesh = &out->mesh;
    if (!points || !QP_RESERVE(&mesh->points, finest->vertex_count) ||
        !QP_RESERVE(&mesh->triangles, finest->triangles.count) || !QP_RESERVE(&out->labels, finest->triangles.count))
        return false;
    for (size_t v = 0; v < finest->vertex_count; v++)
        mesh->points.items[mesh->points.count++] = qp_patch_place(patch, points[v]);
    for (size_t t = 0; t < finest->triangles.count; t++) {
        mesh->triangles.items[mesh->triangles.count++] = finest->triangles.items[t];
        out->labels.items[out->labels.count++] = patch->base.labels.items[t >> 2 * tiers->levels];
    }
    return true;
}

static void place_exact_vertices(const qp_patch *patch, qp_mesh *mesh) {
    const qp_soup_channel *tags = &patch->base.channels[patch->channel_count];
    for (size_t corner = 0; patch->exact.count && corner < tags->index.count; corner++) {
        const int32_t tag = tags->values.items[tags->index.items[corner]];
        if (tag) mesh->points.items[qp_corner_vertices(&mesh->triangles)[corner]] = patch->exact.items[tag - 1];
    }
}

static bool scale_channel(const qp_patch *patch, size_t c, qp_channel *to) {
    const qp_soup_channel *from = &patch->base.channels[c];
    const double steps_in_one = qp_scale_value(patch->channel_scales[c]);
    *to = (qp_channel){.kind = patch->kinds[c], .width = from->width};
    if (!QP_RESERVE(&to->values, from->values.count) || !QP_RESERVE(&to->index, from->index.count)) return false;
    for (size_t i = 0; i < from->values.count; i++)
        to->values.items[to->values.count++] = from->values.items[i] / steps_in_one;
    for (size_t i = 0; i < from->index.count; i++) to->index.items[to->index.count++] = from->index.items[i];
    return true;
}

bool qp_patch_to_shape(const qp_patch *patch, unsigned lod, qp_shape *out) {
    *out = (qp_shape){.channel_count = patch->channel_count};
    qp_arena scratch = {0};
    qp_tiers tiers = {.tier = {{.vertex_count = patch->base.points.count, .triangles = patch->base.triangles}}};
    bool done = (lod >= patch->lift.levels ||
                 qp_tiers_build(&tiers, &patch->base, patch->lift.sharp.items, patch->lift.levels - lod)) &&
                place_surface(patch, &tiers, out, &scratch);
    if (done) place_exact_vertices(patch, &out->mesh);
    for (size_t c = 0; done && c < patch->channel_count; c++) done = scale_channel(patch, c, &out->channels[c]);
    qp_arena_release(&tiers.arena);
    qp_arena_release(&scratch);
    return done;
}
