/* Leaves, then polygons, then vertices on the surface, then triangles; edge collapses spend those by curvature.
 * Every constant that steers these steps decides which mesh a file means, and so belongs to the file format. */
#include "core/quadric/contour.h"

#include "core/base/sort.h"
#include "core/mesh/simplify.h"
#include "core/quadric/dual.h"

enum { MOST_ROOT_STEPS = 6, FULL_DETAIL_LEVELS = 4 };

/* In units. */
#define FLATNESS 0.7F

typedef struct contour {
    const qp_work *work;
    qp_function function;
    qp_marked marked;
    float flatness, collapse_error;
    qp_leaves leaves;
    qp_dual dual;
    qp_surface *mesh;
    qp_vec *normals;
    qp_arena arena;
} contour;

/* ---- Vertices ---- */

/* A root between `inside` and `outside`, which are fractions of the way from the inside leaf to the outside one. */
typedef struct bracket {
    qp_vec from, along;
    float inside, outside, guess;
} bracket;

static bracket bracket_of(const contour *c, size_t vertex) {
    const qp_crossing ends = c->dual.crossings[vertex < c->dual.crossing_count ? vertex : c->dual.crossing_count - 1];
    const qp_leaf_group *groups = c->leaves.items;
    const qp_vec from = qp_leaf_centre(groups, ends.inside);
    const float high = groups[ends.inside / 8].value[ends.inside % 8],
                low = groups[ends.outside / 8].value[ends.outside % 8];
    return (bracket){from, qp_sub(qp_leaf_centre(groups, ends.outside), from), 0, 1,
                     qp_clamp(high / (high - low), 0, 1)};
}

/* Newton's step where it stays in the bracket, else halving. Returns how far the guess moved, squared. */
static float narrow(bracket *b, float value, qp_vec gradient) {
    *(value > 0 ? &b->inside : &b->outside) = b->guess;
    float next = b->guess - value / qp_dot(gradient, b->along);
    if (!(next >= b->inside && next <= b->outside)) next = 0.5F * (b->inside + b->outside);
    const float moved = next - b->guess;
    b->guess = next;
    return moved * moved * qp_dot(b->along, b->along);
}

static void place_vertices(void *user, size_t packet, const qp_bumps *live) {
    const contour *c = user;
    bracket brackets[QP_LANES];
    qp_samples8 samples;
    for (size_t lane = 0; lane < QP_LANES; lane++) brackets[lane] = bracket_of(c, packet * QP_LANES + lane);
    for (int step = 0; step < MOST_ROOT_STEPS; step++) {
        for (size_t lane = 0; lane < QP_LANES; lane++)
            qp_set_lane(&samples.at, lane, qp_step(brackets[lane].from, brackets[lane].along, brackets[lane].guess));
        c->work->kernels->set_quadric(c->function.base, &samples);
        c->work->kernels->add_bumps(live, &samples);
        float moved2 = 0;
        for (size_t lane = 0; lane < QP_LANES; lane++)
            moved2 = qp_max(moved2, narrow(&brackets[lane], samples.value[lane], qp_lane(&samples.gradient, lane)));
        if (moved2 < c->flatness * c->flatness) break;
    }
    for (size_t lane = 0, v = packet * QP_LANES; lane < QP_LANES && v < c->dual.crossing_count; lane++, v++) {
        /* Clear of the leaves' centres, where two vertices could meet. */
        const float t = qp_clamp(brackets[lane].guess, 0x1p-8F, 1 - 0x1p-8F);
        c->mesh->points.items[v] = qp_step(brackets[lane].from, brackets[lane].along, t);
        c->normals[v] = qp_scale(qp_unit(qp_lane(&samples.gradient, lane)), -1);
    }
}

static bool find_vertices(contour *c) {
    const size_t count = c->dual.crossing_count, packets = qp_packets_for(count);
    qp_box *boxes = QP_ALLOC(&c->arena, qp_box, packets);
    if (!boxes) return false;
#pragma omp parallel for num_threads(qp_team(c->work, packets, 512))
    for (size_t p = 0; p < packets; p++) {
        qp_box box = qp_box_at(qp_leaf_centre(c->leaves.items, c->dual.crossings[p * QP_LANES].inside));
        for (size_t v = p * QP_LANES; v < (p + 1) * QP_LANES && v < count; v++) {
            box = qp_box_join(box, qp_box_at(qp_leaf_centre(c->leaves.items, c->dual.crossings[v].inside)));
            box = qp_box_join(box, qp_box_at(qp_leaf_centre(c->leaves.items, c->dual.crossings[v].outside)));
        }
        boxes[p] = box;
    }
    return qp_bumps_traverse(&c->function.bumps, boxes, packets, place_vertices, c, c->work);
}

/* ---- Triangles ---- */

/* How far the surface stands out from the middle of the chord between two vertices. */
static float sag(const contour *c, uint32_t a, uint32_t b) {
    const qp_vec *points = c->mesh->points.items;
    return 0.125F * qp_dot(qp_sub(c->normals[b], c->normals[a]), qp_sub(points[b], points[a]));
}

/* Prefers a short diagonal that stays near the surface, and an ear that faces as its vertices do. */
static float ear_cost(const contour *c, uint32_t a, uint32_t tip, uint32_t b) {
    const qp_vec *points = c->mesh->points.items;
    const qp_facet ear = {{points[a], points[tip], points[b]}};
    const qp_vec facing = qp_add(qp_add(c->normals[a], c->normals[tip]), c->normals[b]);
    const float cost = fabsf(sag(c, a, b)) + 0.005F * sqrtf(qp_distance2(points[a], points[b]));
    return qp_dot(qp_facet_normal(&ear), facing) > 0 ? cost : cost + 1e3F;
}

static qp_triangle *cut_ears(const contour *c, const uint32_t *vertices, size_t count, qp_triangle *out) {
    uint32_t ring[QP_POLYGON_MOST_CORNERS] = {0};
    memcpy(ring, vertices, count * sizeof *ring);
    for (; count > 3; count--) {
        float cost[QP_POLYGON_MOST_CORNERS];
        for (size_t k = 0; k < count; k++)
            cost[k] = ear_cost(c, ring[k ? k - 1 : count - 1], ring[k], ring[k + 1 < count ? k + 1 : 0]);
        for (size_t k = 0; count == 4 && k < 2; k++) cost[k] = cost[k + 2] = cost[k] + cost[k + 2]; /* both are cut */
        size_t best = 0;
        for (size_t k = 1; k < count; k++) best = cost[k] < cost[best] ? k : best;
        *out++ = (qp_triangle){{ring[best ? best - 1 : count - 1], ring[best], ring[best + 1 < count ? best + 1 : 0]}};
        for (size_t k = best; k + 1 < count; k++) ring[k] = ring[k + 1];
    }
    *out++ = (qp_triangle){{ring[0], ring[1], ring[2]}};
    return out;
}

static qp_triangle *cut_around_hub(const contour *c, const uint32_t *ring, size_t count, uint32_t hub,
                                   qp_triangle *out) {
    qp_vec sum = {{0, 0, 0}}, facing = sum;
    for (size_t k = 0; k < count; k++) {
        sum = qp_add(sum, c->mesh->points.items[ring[k]]);
        facing = qp_add(facing, c->normals[ring[k]]);
        *out++ = (qp_triangle){{hub, ring[k], ring[(k + 1) % count]}};
    }
    c->mesh->points.items[hub] = qp_scale(sum, 1.0F / (float)count);
    c->normals[hub] = qp_unit(facing);
    return out;
}

static void cut_batch(const contour *c, const qp_polygon_batch *batch, uint32_t hub, qp_triangle *out) {
    const uint32_t *ring = batch->vertices.items;
    for (size_t p = 0; p < batch->polygons.count; p++) {
        const qp_polygon polygon = batch->polygons.items[p];
        out = polygon.needs_hub ? cut_around_hub(c, ring, polygon.corners, hub++, out)
                                : cut_ears(c, ring, polygon.corners, out);
        ring += polygon.corners;
    }
}

static bool make_triangles(contour *c) {
    const size_t batches = c->dual.batch_count;
    uint32_t *first_hub = QP_ZEROS(&c->arena, uint32_t, batches + 1);
    uint32_t *first_triangle = QP_ZEROS(&c->arena, uint32_t, batches + 1);
    if (c->arena.failed) return false;
    for (size_t b = 0; b < batches; b++) {
        const qp_polygon_batch *batch = &c->dual.batches[b];
        for (size_t p = 0; p < batch->polygons.count; p++) first_hub[b] += batch->polygons.items[p].needs_hub;
        first_triangle[b] = (uint32_t)(batch->vertices.count - 2 * (batch->polygons.count - first_hub[b]));
    }
    const size_t vertices = c->dual.crossing_count + qp_counts_to_starts(first_hub, batches);
    const size_t triangles = qp_counts_to_starts(first_triangle, batches);
    c->normals = QP_ALLOC(&c->arena, qp_vec, vertices);
    if (!c->normals || !QP_RESERVE(&c->mesh->points, vertices) || !QP_RESERVE(&c->mesh->triangles, triangles) ||
        !find_vertices(c))
        return false;
    c->mesh->points.count = vertices;
    c->mesh->triangles.count = triangles;
#pragma omp parallel for schedule(dynamic, 4) num_threads(qp_team(c->work, triangles, 2048))
    for (size_t b = 0; b < batches; b++)
        cut_batch(c, &c->dual.batches[b], (uint32_t)c->dual.crossing_count + first_hub[b],
                  c->mesh->triangles.items + first_triangle[b]);
    return true;
}

/* Triangles with their corners on a curved surface lie all to one side of it. Lifting each vertex by the mean gap
 * around it halves the error. */
static bool centre_on_surface(contour *c) {
    qp_surface *mesh = c->mesh;
    float *area = QP_ZEROS(&c->arena, float, mesh->points.count), *gap = QP_ZEROS(&c->arena, float, mesh->points.count);
    qp_arena scratch = {0};
    float *weights = QP_ALLOC(&scratch, float, mesh->triangles.count),
          *gaps = QP_ALLOC(&scratch, float, mesh->triangles.count);
    const size_t count = scratch.failed || c->arena.failed ? 0 : mesh->triangles.count;
#pragma omp parallel for num_threads(qp_team(c->work, count, 4096))
    for (size_t t = 0; t < count; t++) {
        const uint32_t *v = mesh->triangles.items[t].v;
        const qp_facet facet = qp_surface_facet(mesh, t);
        weights[t] = qp_length(qp_facet_normal(&facet));
        gaps[t] = weights[t] * ((sag(c, v[0], v[1]) + sag(c, v[1], v[2]) + sag(c, v[2], v[0])) * (1.0F / 3.0F));
    }
    for (size_t t = 0; t < count; t++) {
        for (size_t k = 0; k < 3; k++) {
            area[mesh->triangles.items[t].v[k]] += weights[t];
            gap[mesh->triangles.items[t].v[k]] += gaps[t];
        }
    }
    qp_arena_release(&scratch);
    if (count < mesh->triangles.count) return false;
#pragma omp parallel for num_threads(qp_team(c->work, mesh->points.count, 4096))
    for (size_t v = 0; v < mesh->points.count; v++) {
        const float lift = area[v] > 0 ? qp_clamp(gap[v] / area[v], -c->flatness, c->flatness) : 0;
        mesh->points.items[v] = qp_step(mesh->points.items[v], c->normals[v], lift);
    }
    return true;
}

static bool collapse_edges(contour *c) {
    const size_t count = c->mesh->points.count;
    float *stiffness = QP_ALLOC(&c->arena, float, count);
    if (!stiffness) return false;
#pragma omp parallel for num_threads(qp_team(c->work, c->marked.count ? count : 0, 2048))
    for (size_t v = 0; v < count; v++)
        stiffness[v] = (float)(1U << 3 * qp_marked_strength(&c->marked, c->mesh->points.items[v], 0));
    const qp_simplify_options options = {c->collapse_error, c->normals, stiffness};
    return qp_simplify(c->mesh, &options, c->work);
}

/* ---- The whole ---- */

unsigned qp_contour_last_level(unsigned depth, unsigned lod) {
    if (lod == 0) return depth;
    return lod < depth - FULL_DETAIL_LEVELS ? depth - FULL_DETAIL_LEVELS - lod : 0;
}

/* 2^(steps / 4), roughly. */
static float quarter_octaves(unsigned steps) {
    return (float)((4 + steps % 4) << steps / 4) * 0.25F;
}

static qp_status run(contour *c, const qp_field *field, unsigned lod) {
    const unsigned last_level = qp_contour_last_level(field->depth, lod);
    const float relaxed = lod ? (float)(1U << (field->depth - FULL_DETAIL_LEVELS - last_level)) : 1;
    c->collapse_error = 0x1p-5F * quarter_octaves(field->coarseness) * relaxed;
    c->flatness = FLATNESS * relaxed;
    if (lod) { /* a part of a few cells would collapse to nothing */
        c->flatness = qp_min(c->flatness, qp_grid_at(field->depth, 9).width);
        c->collapse_error = qp_min(c->collapse_error, c->flatness);
    }
    if (!qp_function_make(&c->function, field, last_level, &c->arena) ||
        !qp_marked_make(&c->marked, field->marks.items, lod ? 0 : field->marks.count, qp_field_mark_grid(field),
                        &c->arena))
        return QP_FAIL_MEMORY(c->work->err);
    QP_TRY(qp_leaves_build(&c->leaves, &c->function, &c->marked, c->flatness, c->work));
    if (!qp_dual_build(&c->dual, &c->leaves, c->work)) return QP_FAIL_MEMORY(c->work->err);
    if (c->dual.crossing_count == 0) return QP_OK;
    if (c->dual.crossing_count > QP_MAX_TRIANGLES / 4)
        return QP_FAIL(c->work->err, QP_ERR_LIMIT, "meshing one part would take over %u vertices",
                       QP_MAX_TRIANGLES / 4);
    if (!make_triangles(c) || !centre_on_surface(c)) return QP_FAIL_MEMORY(c->work->err);
    if (!collapse_edges(c)) return QP_FAIL_MEMORY(c->work->err);
    return QP_OK;
}

qp_status qp_contour(const qp_field *field, unsigned lod, qp_surface *out, const qp_work *work) {
    *out = (qp_surface){0};
    contour c = {.work = work, .mesh = out};
    const qp_status status = run(&c, field, lod);
    qp_free(c.leaves.items);
    qp_dual_release(&c.dual);
    qp_arena_release(&c.arena);
    return status;
}
