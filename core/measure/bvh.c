/* Builds the tree by splitting the Morton order of the triangles' centres. */
#include "core/measure/bvh.h"

#include "core/base/chunks.h"
#include "core/base/morton.h"
#include "core/base/sort.h"
#include "core/mesh/edges.h"

enum { GRID_BITS = 10, MOST_LINKED_LEAVES = 1 << 26 };

/* From so many triangles, memory counts for more than tight boxes do. */
enum { FEWEST_TO_FILL = 1 << 19, MOST_TO_FILL = 128 };

typedef struct range {
    uint32_t begin, end;
} range;

typedef struct builder {
    qp_bvh *bvh;
    const qp_surface *surface;
    uint64_t *order; /* the Morton key above bit 32, the triangle below */
    QP_ARRAY(range) leaves;
    qp_fans fans;
    qp_arena fan_arena;
} builder;

static void find_keys(builder *b, const qp_work *work) {
    const qp_surface *surface = b->surface;
    qp_box box = qp_box_at(surface->points.items[0]);
    for (size_t v = 1; v < surface->points.count; v++) box = qp_box_join(box, qp_box_at(surface->points.items[v]));
    b->bvh->box = box;
    const qp_vec size = qp_sub(box.hi, box.lo);
    const float last = (1 << GRID_BITS) - 1;
    const float scale = last / qp_max(qp_max(size.v[0], size.v[1]), qp_max(size.v[2], 1e-20F));
    const size_t count = surface->triangles.count;
#pragma omp parallel for num_threads(qp_team(work, count, 4096))
    for (size_t t = 0; t < count; t++) {
        const qp_facet facet = qp_surface_facet(surface, t);
        const qp_vec at = qp_scale(qp_sub(qp_facet_centre(&facet), box.lo), scale);
        uint32_t cell[3];
        for (size_t axis = 0; axis < 3; axis++) cell[axis] = (uint32_t)qp_clamp(at.v[axis], 0.0F, last);
        b->order[t] = qp_morton(cell[0], cell[1], cell[2]) << 32 | t;
    }
}

/* Where the highest bit that differs within the range turns to 1. */
static uint32_t split_point(const uint64_t *order, range r) {
    const uint64_t differing = (order[r.begin] ^ order[r.end - 1]) >> 32;
    if (!differing) return r.begin + (r.end - r.begin) / 2;
    const int bit = 32 + 63 - __builtin_clzll(differing);
    while (r.end - r.begin > 1) {
        const uint32_t middle = r.begin + (r.end - r.begin) / 2;
        *(order[middle] >> bit & 1 ? &r.end : &r.begin) = middle;
    }
    return r.end;
}

/* Moves a split to where it leaves no more leaves than need be. Their boxes then overlap more. */
static uint32_t fill_up(range r, uint32_t split) {
    const uint32_t spill = (split - r.begin) % QP_LANES, last = (r.end - r.begin - 1) % QP_LANES + 1;
    if (r.end - r.begin > MOST_TO_FILL || spill == 0 || spill >= last) return split;
    const uint32_t down = split - spill, up = down + last;
    return up == r.end || (down > r.begin && 2 * spill < last) ? down : up;
}

/* Splits the largest piece until there are eight, or all fit in leaves. The pieces stay in order. */
static size_t divide(const builder *b, range whole, uint32_t edges[QP_LANES + 1]) {
    size_t pieces = 1;
    edges[0] = whole.begin;
    edges[1] = whole.end;
    for (; pieces < QP_LANES; pieces++) {
        size_t largest = 0;
        for (size_t i = 1; i < pieces; i++)
            if (edges[i + 1] - edges[i] > edges[largest + 1] - edges[largest]) largest = i;
        if (edges[largest + 1] - edges[largest] <= QP_LANES) break;
        for (size_t i = pieces; i > largest; i--) edges[i + 1] = edges[i];
        const range piece = {edges[largest], edges[largest + 2]};
        const uint32_t split = split_point(b->order, piece);
        edges[largest + 1] = b->surface->triangles.count >= FEWEST_TO_FILL ? fill_up(piece, split) : split;
    }
    return pieces;
}

/* A child of 0, which only the root could be, marks a spare lane. */
static bool add_node(builder *b, range whole) {
    const size_t self = b->bvh->nodes.count;
    if (!QP_PUSH(&b->bvh->nodes, (qp_bvh_node){0})) return false;
    uint32_t edges[QP_LANES + 1];
    const size_t pieces = divide(b, whole, edges);
    for (size_t i = 0; i < pieces; i++) {
        const range piece = {edges[i], edges[i + 1]};
        const bool leaf = piece.end - piece.begin <= QP_LANES;
        b->bvh->nodes.items[self].child[i] =
            leaf ? QP_BVH_LEAF | (uint32_t)b->leaves.count : (uint32_t)b->bvh->nodes.count;
        if (!(leaf ? QP_PUSH(&b->leaves, piece) : add_node(b, piece))) return false;
    }
    return true;
}

static qp_box fill_leaf(const builder *b, uint32_t leaf) {
    const qp_surface *surface = b->surface;
    const range r = b->leaves.items[leaf];
    qp_facet facet = qp_surface_facet(surface, (uint32_t)b->order[r.begin]);
    qp_box box = qp_facet_box(&facet);
    for (uint32_t lane = 0; lane < QP_LANES; lane++) qp_set_facet(&b->bvh->leaves[leaf], lane, &facet);
    for (uint32_t i = r.begin + 1; i < r.end; i++) {
        facet = qp_surface_facet(surface, (uint32_t)b->order[i]);
        qp_set_facet(&b->bvh->leaves[leaf], i - r.begin, &facet);
        box = qp_box_join(box, qp_facet_box(&facet));
    }
    for (uint32_t lane = 0; lane < QP_LANES; lane++)
        b->bvh->triangle[leaf * QP_LANES + lane] =
            (uint32_t)b->order[r.begin + lane < r.end ? r.begin + lane : r.begin];
    b->bvh->used[leaf] = (uint8_t)((1U << (r.end - r.begin)) - 1);
    return box;
}

static void set_child_box(qp_bvh_node *node, size_t lane, qp_box box) {
    qp_set_lane(&node->boxes.lo, lane, box.lo);
    qp_set_lane(&node->boxes.hi, lane, box.hi);
}

static void fit_boxes(const builder *b, const qp_work *work) {
    const qp_box nowhere = {{{INFINITY, INFINITY, INFINITY}}, {{-INFINITY, -INFINITY, -INFINITY}}};
    qp_bvh_node *nodes = b->bvh->nodes.items;
    const size_t count = b->bvh->nodes.count;
#pragma omp parallel for num_threads(qp_team(work, count, 128))
    for (size_t n = 0; n < count; n++) {
        for (size_t lane = 0; lane < QP_LANES; lane++) {
            const uint32_t child = nodes[n].child[lane];
            set_child_box(&nodes[n], lane, child & QP_BVH_LEAF ? fill_leaf(b, child ^ QP_BVH_LEAF) : nowhere);
        }
    }
    for (size_t n = count; n-- > 0;) { /* children come after their parents */
        for (size_t lane = 0; lane < QP_LANES; lane++) {
            const uint32_t child = nodes[n].child[lane];
            if (child == 0 || child & QP_BVH_LEAF) continue;
            const qp_boxes8 *inner = &nodes[child].boxes;
            set_child_box(&nodes[n], lane, (qp_box){qp_points8_box(&inner->lo).lo, qp_points8_box(&inner->hi).hi});
        }
    }
}

static qp_status make_nodes(void *user, const qp_work *work) {
    builder *b = user;
    const size_t count = b->surface->triangles.count;
    const bool done =
        qp_sort_by_bits(b->order, count, 32, 32 + 3 * GRID_BITS) && add_node(b, (range){0, (uint32_t)count});
    return done ? QP_OK : QP_FAIL_MEMORY(work->err);
}

static qp_status make_fans(void *user, const qp_work *work) {
    builder *b = user;
    const bool done = qp_fans_build(&b->fans, &b->surface->triangles, b->surface->points.count, &b->fan_arena);
    return done ? QP_OK : QP_FAIL_MEMORY(work->err);
}

static bool make_leaves(const builder *b, const qp_work *work) {
    qp_bvh *bvh = b->bvh;
    bvh->leaf_count = b->leaves.count;
    bvh->leaves = qp_malloc(bvh->leaf_count * sizeof *bvh->leaves);
    bvh->used = qp_malloc(bvh->leaf_count);
    bvh->triangle = qp_malloc(bvh->leaf_count * QP_LANES * sizeof *bvh->triangle);
    if (!bvh->leaves || !bvh->used || !bvh->triangle) return false;
    fit_boxes(b, work);
    return true;
}

static void link_vertex(const builder *b, const uint32_t *id_of, size_t v) {
    const uint32_t *corners = b->fans.corners + b->fans.first[v], count = b->fans.first[v + 1] - b->fans.first[v];
    uint32_t twins[QP_MOST_PAIRED];
    if (!qp_twins_at(&b->fans, qp_corner_vertices(&b->surface->triangles), v, twins)) return;
    for (uint32_t i = 0; i < count; i++)
        if (twins[i] != QP_NONE)
            b->bvh->across[3 * id_of[corners[i] / 3] + corners[i] % 3] = 4 * id_of[twins[i] / 3] + twins[i] % 3;
}

static bool link_facets(const builder *b, const qp_work *work) {
    qp_bvh *bvh = b->bvh;
    const size_t ids = bvh->leaf_count * QP_LANES, vertices = b->surface->points.count;
    if (bvh->leaf_count > MOST_LINKED_LEAVES) return true;
    if (!(bvh->across = qp_malloc(3 * ids * sizeof *bvh->across))) return false;
    uint32_t *id_of = (uint32_t *)b->order; /* which has done its job */
#pragma omp parallel num_threads(qp_team(work, vertices, 2048))
    {
#pragma omp for
        for (size_t id = 0; id < ids; id++) {
            memset(bvh->across + 3 * id, 0xFF, 3 * sizeof *bvh->across);
            if (qp_bvh_has(bvh, id)) id_of[bvh->triangle[id]] = (uint32_t)id;
        }
#pragma omp for
        for (size_t v = 0; v < vertices; v++) link_vertex(b, id_of, v);
    }
    return true;
}

static bool build(qp_bvh *bvh, const qp_surface *surface, bool linked, const qp_work *work) {
    *bvh = (qp_bvh){.kernels = work->kernels};
    builder b = {bvh, surface, .order = qp_malloc(surface->triangles.count * sizeof *b.order)};
    if (!b.order) return false;
    find_keys(&b, work);
    const qp_status status =
        linked ? qp_run_both(make_nodes, make_fans, &b, surface->triangles.count, work) : make_nodes(&b, work);
    const bool done =
        status == QP_OK && b.leaves.count > 0 && make_leaves(&b, work) && (!linked || link_facets(&b, work));
    qp_free(b.order);
    qp_free(b.leaves.items);
    qp_arena_release(&b.fan_arena);
    return done;
}

bool qp_bvh_build(qp_bvh *bvh, const qp_surface *surface, const qp_work *work) {
    return build(bvh, surface, false, work);
}

bool qp_bvh_build_linked(qp_bvh *bvh, const qp_surface *surface, const qp_work *work) {
    return build(bvh, surface, true, work);
}

void qp_bvh_release(qp_bvh *bvh) {
    qp_free(bvh->nodes.items);
    qp_free(bvh->leaves);
    qp_free(bvh->used);
    qp_free(bvh->triangle);
    qp_free(bvh->across);
    *bvh = (qp_bvh){0};
}
