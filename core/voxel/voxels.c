/* Splits cells layer by layer. Each keeps the triangles that touch it, by the separating-axis test. */
#include "core/voxel/voxels.h"

#include "core/mesh/parts.h"
#include "core/mesh/point.h"

/* Of the finest level, on the surface. Each takes about ten bytes for a while. */
#define MOST_SURFACE_VOXELS 1e9

/* The cells of one layer, with their triangles. */
typedef struct frontier {
    qp_voxel *cells;
    size_t *first;
    uint32_t *facets;
    uint8_t *octants; /* that each of those touches */
    qp_arena arena;
} frontier;

static unsigned octants_in_grid(const qp_voxels *voxels, qp_voxel cell) {
    static const unsigned UPPER[3] = {0xAA, 0xCC, 0xF0};
    unsigned octants = 0xFF;
    for (size_t axis = 0; axis < 3; axis++)
        if (cell.at[axis] + (1U << (cell.shift - 1)) >= voxels->across) octants &= ~UPPER[axis];
    return octants;
}

/* A coarser cell gets a wider margin, so that it loses no triangle that a finer one would keep. */
static void touch(const qp_voxels *voxels, const qp_facets8 *facets, const frontier *f, size_t i, qp_voxel_node *node,
                  const qp_kernels *kernels) {
    const qp_voxel cell = f->cells[i];
    const float half = (float)(1U << (cell.shift - 1)),
                margin = qp_voxel_margin(voxels->across) * (cell.shift > 1 ? 2.0F : 1.0F);
    const qp_vec centre = {{(float)cell.at[0] + half, (float)cell.at[1] + half, (float)cell.at[2] + half}};
    kernels->touched_octants(facets, f->facets + f->first[i], f->first[i + 1] - f->first[i], &centre, half, margin,
                             f->octants + f->first[i]);
    const uint8_t in_grid = (uint8_t)octants_in_grid(voxels, cell);
    *node = (qp_voxel_node){0};
    for (size_t k = f->first[i]; k < f->first[i + 1]; k++) node->surface |= f->octants[k] &= in_grid;
}

static void hand_down(const frontier *f, size_t i, const qp_voxel_node *node, size_t place, frontier *next) {
    uint32_t child = node->first_child;
    for (unsigned rest = node->surface; rest; rest &= rest - 1, child++) {
        next->cells[child] = qp_voxel_octant(f->cells[i], qp_first_lane(rest));
        next->first[child] = place;
        for (size_t k = f->first[i]; k < f->first[i + 1]; k++)
            if (f->octants[k] & rest & -rest) next->facets[place++] = f->facets[k];
    }
}

static bool frontier_make(frontier *f, size_t cells, size_t pairs) {
    f->cells = QP_ALLOC(&f->arena, qp_voxel, cells);
    f->first = QP_ALLOC(&f->arena, size_t, cells + 1);
    f->facets = QP_ALLOC(&f->arena, uint32_t, pairs);
    f->octants = QP_ALLOC(&f->arena, uint8_t, pairs);
    if (!f->arena.failed) f->first[cells] = pairs;
    return !f->arena.failed;
}

static bool advance(frontier *f, qp_voxel_layer *layer, const qp_work *work) {
    size_t *places = QP_ALLOC(&f->arena, size_t, layer->count), cells = 0, pairs = 0;
    for (size_t i = 0; places && i < layer->count; i++) {
        layer->nodes[i].first_child = (uint32_t)cells;
        places[i] = pairs;
        cells += qp_lane_count(layer->nodes[i].surface);
        for (size_t k = f->first[i]; k < f->first[i + 1]; k++) pairs += qp_lane_count(f->octants[k]);
    }
    frontier next = {0};
    const bool done = places && frontier_make(&next, cells, pairs);
#pragma omp parallel for schedule(dynamic, 1024) num_threads(qp_team(work, layer->count, 1024))
    for (size_t i = 0; i < (done ? layer->count : 0); i++) hand_down(f, i, &layer->nodes[i], places[i], &next);
    qp_arena_release(&f->arena);
    *f = next;
    layer[1].count = cells;
    return done;
}

static qp_status split_layers(qp_voxels *out, const qp_facets8 *facets, size_t count, frontier *f, qp_work *work) {
    if (!frontier_make(f, 1, count)) return QP_FAIL_MEMORY(work->err);
    f->cells[0] = (qp_voxel){.shift = out->depth};
    f->first[0] = 0;
    for (uint32_t t = 0; t < count; t++) f->facets[t] = t;
    out->layers[0].count = 1;
    for (qp_voxel_layer *layer = out->layers; layer < out->layers + out->depth; layer++) {
        const int left = (int)(out->layers + out->depth - layer);
        QP_TRY(qp_work_enter(work, QP_STAGE_OCTREE, ldexp(1, -left)));
        layer->nodes = QP_ALLOC(&out->arena, qp_voxel_node, layer->count);
        if (!layer->nodes) return QP_FAIL_MEMORY(work->err);
#pragma omp parallel for schedule(guided) num_threads(qp_team(work, f->first[layer->count], 1024))
        for (size_t i = 0; i < layer->count; i++) touch(out, facets, f, i, &layer->nodes[i], work->kernels);
        if (left > 1 && !advance(f, layer, work)) return QP_FAIL_MEMORY(work->err);
    }
    return qp_flood_voxels(out) ? QP_OK : QP_FAIL_MEMORY(work->err);
}

/* Returns about how many voxels the triangles touch, counting each on its own. */
static double place_facets(const qp_mesh *mesh, const qp_voxels *voxels, qp_facets8 *facets) {
    const double per_unit = voxels->across / voxels->side;
    double touched = 0;
    for (size_t t = 0; t < mesh->triangles.count; t++) {
        qp_facet facet;
        for (size_t k = 0; k < 3; k++)
            facet.corner[k] = qp_point_to_vec(qp_point_scale(
                qp_point_sub(mesh->points.items[mesh->triangles.items[t].v[k]], voxels->origin), per_unit));
        qp_set_facet(facets, t, &facet);
        float longest2;
        qp_longest_edge(&facet, &longest2);
        touched += 0.75 * qp_length(qp_facet_normal(&facet)) + sqrtf(longest2);
    }
    return touched;
}

qp_status qp_voxelise(const qp_mesh *mesh, uint32_t base, unsigned levels, qp_voxels *out, qp_work *work) {
    *out = (qp_voxels){.levels = levels, .depth = 1};
    if (base == 0 || levels > QP_MOST_VOXEL_LEVELS || base > QP_MOST_VOXELS_ACROSS >> levels)
        return QP_FAIL(work->err, QP_ERR_ARGUMENT, "levels must be at most %u, and base * 2^levels from 1 to %u",
                       QP_MOST_VOXEL_LEVELS, QP_MOST_VOXELS_ACROSS);
    const qp_bounds bounds = qp_surface_bounds(mesh);
    const qp_point size = qp_point_sub(bounds.hi, bounds.lo);
    out->origin = bounds.lo;
    out->side = fmax(size.v[0], fmax(size.v[1], size.v[2]));
    if (!(out->side >= 1e-60 && out->side <= 1e60))
        return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "no surface, or a size outside the range of 1e-60 to 1e60");
    for (out->across = base << levels; 1U << out->depth < out->across;) out->depth++;

    qp_arena scratch = {0};
    frontier f = {0};
    qp_facets8 *facets = QP_ALLOC(&scratch, qp_facets8, mesh->triangles.count / QP_LANES + 1);
    const double touched = facets ? place_facets(mesh, out, facets) : 0;
    const qp_status status =
        !facets ? QP_FAIL_MEMORY(work->err)
        : touched > MOST_SURFACE_VOXELS
            ? QP_FAIL(work->err, QP_ERR_LIMIT, "its triangles would touch about %.2g voxels, and the limit is %.2g",
                      touched, MOST_SURFACE_VOXELS)
            : split_layers(out, facets, mesh->triangles.count, &f, work);
    qp_arena_release(&f.arena);
    qp_arena_release(&scratch);
    return status;
}

void qp_voxels_release(qp_voxels *voxels) {
    qp_arena_release(&voxels->arena);
    *voxels = (qp_voxels){0};
}
