/* An eight-wide tree of boxes over a surface's triangles, and the questions that it answers.
 * Queries only read it, so they may run in parallel. */
#ifndef QP_CORE_MEASURE_BVH_H
#define QP_CORE_MEASURE_BVH_H

#include "core/base/work.h"
#include "core/mesh/surface.h"

/* Set in a child's number when that is a leaf. */
#define QP_BVH_LEAF 0x80000000U
/* Each node takes a key bit, or halves a range of equal keys, so depth stays under 30 + 32. */
#define QP_BVH_STACK (64 * QP_LANES)

typedef struct qp_bvh_node {
    qp_boxes8 boxes; /* spare lanes are infinitely far away */
    uint32_t child[QP_LANES];
} qp_bvh_node;

/* A facet's id is 8 * leaf + lane. Spare lanes of a leaf repeat its first facet. A zeroed tree can be released. */
typedef struct qp_bvh {
    const qp_kernels *kernels;
    QP_ARRAY(qp_bvh_node) nodes; /* the root first */
    qp_facets8 *leaves;
    uint32_t *triangle; /* of the surface, for each id */
    uint8_t *used;      /* the lanes of each leaf that are not spare */
    /* Once linked, for each id's three edges: 4 * id + corner of a facet that has that edge the other way, or QP_NONE.
     */
    uint32_t *across;
    size_t leaf_count;
    qp_box box;
} qp_bvh;

/* Copies the triangles, of which there must be some. False when memory ran out. Release `bvh` either way. */
bool qp_bvh_build(qp_bvh *bvh, const qp_surface *surface, const qp_work *work);
/* The same, and links neighbours, which makes proofs against it several times faster. */
bool qp_bvh_build_linked(qp_bvh *bvh, const qp_surface *surface, const qp_work *work);
void qp_bvh_release(qp_bvh *bvh);

static inline bool qp_bvh_has(const qp_bvh *bvh, size_t id) {
    return bvh->used[id / QP_LANES] >> id % QP_LANES & 1;
}

typedef struct qp_hit {
    uint32_t facet;
    float distance;
} qp_hit;

/* The nearest facet; with `slack` above 1, one that is at most that many times further. It is quickest when
 * `hint`, any facet's id, is near. */
qp_hit qp_bvh_nearest(const qp_bvh *bvh, qp_vec p, uint32_t hint, float slack);
/* Whether any facet is within `reach`. Updates the hint if so. */
bool qp_bvh_within(const qp_bvh *bvh, qp_vec p, float reach, uint32_t *hint);
/* The point of a facet that is nearest to p. */
qp_vec qp_bvh_foot(const qp_bvh *bvh, qp_vec p, uint32_t facet);

/* Calls `visit` with the facets whose boxes are within `reach` of `box`, leaf by leaf. Stops, and returns false,
 * when that does. */
typedef bool qp_bvh_visit(void *user, uint32_t leaf, unsigned lanes);
bool qp_bvh_near(const qp_bvh *bvh, qp_box box, float reach, qp_bvh_visit *visit, void *user);

/* How often a closed surface winds around p: the crossings of a ray, with their signs. */
int qp_bvh_winding(const qp_bvh *bvh, qp_vec p);

/* Whether that is odd. By this rule every piece of surface has the inside on one side and the outside on the other,
 * even where it crosses itself. */
static inline bool qp_bvh_encloses(const qp_bvh *bvh, qp_vec p) {
    return qp_bvh_winding(bvh, p) % 2 != 0;
}

#endif
