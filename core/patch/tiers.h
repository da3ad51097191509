/* The subdivisions of a base, by Loop's rules. Neighbouring patches share every vertex on their common edge, so
 * nothing cracks. Creases stay straight and their vertices stay put: those are borders, non-manifold edges, edges
 * between labels, and edges between two sharp vertices. */
#ifndef QP_CORE_PATCH_TIERS_H
#define QP_CORE_PATCH_TIERS_H

#include "core/patch/patch.h"

enum { QP_TIER_FIXED = 1, QP_TIER_SHARP = 2 };

typedef struct qp_share {
    uint32_t vertex;
    float weight;
} qp_share;

/* It begins with the vertices of the tier above. Triangle t of that becomes triangles 4t to 4t + 3. */
typedef struct qp_tier {
    size_t vertex_count;
    qp_triangles triangles;
    uint8_t *flags; /* of each vertex; a fixed one carries no perturbation */
    /* Vertex v is the sum of shares[first[v] .. first[v + 1]) of the tier above. */
    uint32_t *first;
    qp_share *shares;
} qp_tier;

typedef struct qp_tiers {
    qp_tier tier[QP_PATCH_MOST_LEVELS + 1];
    unsigned levels;
    qp_arena arena;
} qp_tiers;

/* Puts the vertices in Morton order and the triangles in the order of those, so that an encoder and a decoder agree
 * whatever order the codec gives. `order`, unless NULL, receives each vertex's old number. `*distinct` says that no two
 * vertices coincide, without which the order is not settled. The soup must have no channels. */
bool qp_soup_sort(qp_soup *soup, uint32_t *order, bool *distinct);

/* These are false when memory ran out. Release the arena either way. */
bool qp_tiers_build(qp_tiers *out, const qp_soup *base, const uint8_t *sharp, unsigned levels);

/* The smooth surface of the finest tier, and its unit normals. */
typedef struct qp_carrier {
    qp_point *points, *normals;
} qp_carrier;

bool qp_carrier_make(qp_carrier *out, const qp_tiers *tiers, const qp_point *base_points, qp_arena *arena);
/* The sum of all levels' perturbations at each vertex of the finest tier, in lattice steps; or NULL. */
double *qp_tiers_heights(const qp_tiers *tiers, const qp_lift *lift, qp_arena *arena);
/* The lifted vertices, in lattice coordinates; or NULL. */
qp_point *qp_tiers_lift(const qp_tiers *tiers, const qp_carrier *carrier, const qp_lift *lift, qp_arena *arena);
qp_point *qp_soup_points(const qp_soup *soup, qp_arena *arena);

#endif
