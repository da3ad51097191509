/* Cuts the cube around a solid into tetrahedra that meet face to face, and in which every function that matters is
 * nearly linear. Longest edges are halved (Maubach, 1995), so three steps make one level of an octree. */
#ifndef QP_CORE_SKIN_TETS_H
#define QP_CORE_SKIN_TETS_H

#include "core/base/work.h"
#include "core/csg/implicit.h"

/* No tetrahedron's rules name more. */
#define QP_MOST_FUNCTIONS_IN_TET 56U

/* Of a function's gradient: how far a cutter may move its values, to break ties. */
#define QP_JITTER 0x1p-19

/* Where the shape of the result is in no doubt, a function may be this many sags from linear. */
#define QP_LAX_SAGS 8

/* A solid, ready to be evaluated. */
typedef struct qp_solid {
    const qp_implicit *functions;
    size_t function_count;
    const uint32_t *rules;
    size_t rule_words;
    double reach;
    double sag; /* how far from linear a function may be, as a distance */
} qp_solid;

static inline qp_solid qp_solid_of(const qp_csg *csg, const qp_implicit *functions, double sag) {
    return (qp_solid){functions,        csg->functions.count,    csg->rules.items,
                      csg->rules.count, qp_csg_reach(csg->size), sag};
}

typedef struct qp_tet {
    qp_point at[4];  /* at[3] is on the side from which the others run counter-clockwise */
    uint64_t key[4]; /* scrambled, and the same in each tetrahedron that has the corner */
} qp_tet;

/* `rules` are the solid's, reduced to the tetrahedron. */
typedef qp_status qp_tet_visit(void *user, const qp_tet *tet, const uint32_t *rules);

/* Visits those that the surface may cross, until a visit fails. QP_ERR_LIMIT when there are too many. */
qp_status qp_visit_tets(const qp_solid *solid, qp_tet_visit *visit, void *user, qp_error *err);

#endif
