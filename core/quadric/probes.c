#include "core/quadric/probes.h"

#include "core/base/sort.h"

/* The nearest surface points to the centres of a cell's children, and which of them are near enough to use. Such
 * points favour corners and creases, where errors peak. */
static uint8_t find_feet(const qp_octree_level *level, size_t cell, const qp_bvh *surface, qp_points8 *out) {
    const float child_width = 0.5F * level->grid.width, reach = QP_PROBES_PER_FACE / 8 * child_width;
    qp_feet8 feet = {0};
    qp_octant_centres(qp_grid_centre(level->grid, qp_octree_key(level, cell)), child_width, &feet.from);
    for (size_t o = 0; o < QP_LANES; o++) feet.distance2[o] = reach * reach;
    surface->kernels->nearest_feet(surface->leaves, level->facets + level->first[cell],
                                   level->first[cell + 1] - level->first[cell], &feet);
    unsigned found = 0;
    for (unsigned o = 0; o < QP_LANES; o++) found |= (unsigned)(feet.distance2[o] < reach * reach) << o;
    *out = feet.foot;
    return (uint8_t)found;
}

static bool probe_faces(qp_probes *out, const qp_octree_level *level, const qp_bvh *surface, const qp_work *work,
                        qp_arena *arena, qp_arena *scratch) {
    size_t count = 0;
    for (size_t g = 0; g < level->group_count; g++) count += qp_lane_count(level->groups[g].surface);
    uint32_t *cells = QP_ALLOC(scratch, uint32_t, count), *first = QP_ALLOC(scratch, uint32_t, count + 1);
    qp_points8 *feet = QP_ALLOC(scratch, qp_points8, count);
    uint8_t *found = QP_ALLOC(scratch, uint8_t, count);
    if (scratch->failed) return false;
    for (uint32_t g = 0, i = 0; g < level->group_count; g++)
        for (unsigned rest = level->groups[g].surface; rest; rest &= rest - 1) cells[i++] = 8 * g + qp_first_lane(rest);
#pragma omp parallel for schedule(dynamic, 1 + count / 256)                                                            \
    num_threads(qp_team(work, level->first[8 * level->group_count], 1024))
    for (size_t i = 0; i < count; i++) {
        found[i] = find_feet(level, cells[i], surface, &feet[i]);
        first[i] = qp_lane_count(found[i]);
    }
    const size_t total = qp_counts_to_starts(first, count);
    out->cell = QP_ALLOC(arena, uint32_t, total);
    if (!out->cell || !qp_samples_make(&out->samples, total, arena)) return false;
#pragma omp parallel for num_threads(qp_team(work, count, 2048))
    for (size_t i = 0; i < count; i++) {
        size_t probe = first[i];
        for (unsigned rest = found[i]; rest; rest &= rest - 1, probe++) {
            qp_samples_place(&out->samples, probe, qp_lane(&feet[i], qp_first_lane(rest)));
            out->cell[probe] = cells[i];
        }
    }
    return true;
}

bool qp_probe_faces(qp_probes *out, const qp_octree_level *level, const qp_bvh *surface, const qp_work *work,
                    qp_arena *arena) {
    qp_arena scratch = {0};
    const bool done = probe_faces(out, level, surface, work, arena, &scratch);
    qp_arena_release(&scratch);
    return done;
}

bool qp_probe_points(qp_probes *out, const qp_octree_level *level, qp_vecs *points, const qp_work *work,
                     qp_arena *arena) {
    out->cell = QP_ALLOC(arena, uint32_t, points->count);
    if (!out->cell) return false;
#pragma omp parallel for num_threads(qp_team(work, points->count, 2048))
    for (size_t i = 0; i < points->count; i++) out->cell[i] = qp_octree_cell_at(level, points->items[i]);
    size_t kept = 0;
    for (size_t i = 0; i < points->count; i++) {
        out->cell[kept] = out->cell[i];
        points->items[kept] = points->items[i];
        kept += out->cell[i] != QP_NONE;
    }
    points->count = kept;
    if (!qp_samples_make(&out->samples, kept, arena)) return false;
#pragma omp parallel for num_threads(qp_team(work, kept, 4096))
    for (size_t i = 0; i < kept; i++) qp_samples_place(&out->samples, i, points->items[i]);
    return true;
}

bool qp_probe_centres(qp_samples *out, const qp_octree_level *level, qp_arena *arena) {
    if (!qp_samples_make(out, 8 * level->group_count, arena)) return false;
    for (size_t g = 0; g < level->group_count; g++)
        qp_octant_centres(qp_grid_centre(qp_grid_coarser(level->grid), level->groups[g].key), level->grid.width,
                          &out->packets[g].at);
    return true;
}
