/* A way of describing one connected part. A new method is a new folder and a row in the table of method.c. */
#ifndef QP_CORE_METHOD_H
#define QP_CORE_METHOD_H

#include "core/base/work.h"
#include "core/measure/deviation.h"
#include "core/mesh/mesh.h"

#define QP_MOST_LEVELS 17U

typedef struct qp_part_task {
    const qp_mesh *mesh; /* welded and connected */
    double tolerance;    /* in the mesh's units */
    size_t triangle_budget;
    size_t samples; /* for the mean errors */
    qp_effort effort;
} qp_part_task;

/* What a file says of a part without decoding it. */
typedef struct qp_part_counts {
    size_t triangles, quadrics, perturbations;
} qp_part_counts;

typedef struct qp_level_facts {
    size_t cells, perturbations, bytes;
    double solve_ms;
} qp_level_facts;

/* Zeroed before use. The caller frees payload.items, also after a failure. */
typedef struct qp_part_result {
    qp_bytes payload;
    qp_part_counts counts;
    double bound;             /* proved on the mesh that `decode` gives */
    qp_deviation lost, added; /* from the original, and from that mesh; in the mesh's units */
    qp_level_facts levels[QP_MOST_LEVELS];
    unsigned proofs; /* how many it took */
} qp_part_result;

/* Coefficients of x^2, y^2, z^2, xy, xz, yz, x, y, z and 1. */
typedef struct qp_quadric {
    double c[10];
} qp_quadric;

typedef struct qp_formula_term {
    double factor;
    qp_quadric quadric;
} qp_formula_term;

/* base(p) + the sum of factor * max(0, quadric(p))^3, in the input's coordinates and positive in the enclosed volume.
 * Zeroed before use. The caller frees terms.items, also after a failure. */
typedef struct qp_formula {
    qp_quadric base;
    QP_ARRAY(qp_formula_term) terms;
    bool inward;       /* the part's triangles face that volume */
    double resolution; /* the width of its finest detail */
} qp_formula;

typedef struct qp_method_entry {
    qp_method method;
    /* Whether it can serve, and if not, why. Quick. */
    qp_status (*suits)(const qp_part_task *task, qp_error *err);
    qp_status (*encode)(const qp_part_task *task, qp_part_result *out, qp_work *work);
    /* These two are safe on any bytes. `decode` fills an empty mesh, which the caller releases either way. */
    qp_status (*decode)(const uint8_t *payload, size_t size, unsigned lod, qp_mesh *out, qp_work *work);
    qp_status (*describe)(const uint8_t *payload, size_t size, qp_formula *out, qp_work *work);
} qp_method_entry;

/* NULL for a method that this build lacks. */
const qp_method_entry *qp_method_find(qp_method method);
const char *qp_method_name(qp_method method);

#endif
