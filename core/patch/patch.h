/* One part as method patch stores it: base triangles on a lattice, maybe lifted by perturbations. */
#ifndef QP_CORE_PATCH_PATCH_H
#define QP_CORE_PATCH_PATCH_H

#include "core/base/arena.h"
#include "core/soup/soup.h"

#define QP_PATCH_MOST_LEVELS 3U
/* A base vertex stands at (origin * QP_PATCH_ORIGIN_STEPS + its lattice point) * the step. */
#define QP_PATCH_ORIGIN_STEPS (INT64_C(1) << 27)
#define QP_PATCH_ORIGIN_REACH (INT64_C(1) << 24)
/* Heights count in this fraction of a lattice step, times the level's own step. */
#define QP_PATCH_SUBSTEPS 16
#define QP_PATCH_MOST_STEPS (1 << 16)

/* The base is subdivided `levels` times, and each vertex of each level may carry a perturbation. */
typedef struct qp_lift {
    unsigned levels; /* 0: the base is the surface */
    qp_bytes sharp;  /* for each base vertex, in the order of qp_soup_sort(): whether it stays where it is */
    int32_t step[QP_PATCH_MOST_LEVELS + 1];
    QP_ARRAY(int32_t) factors[QP_PATCH_MOST_LEVELS + 1]; /* from level 1, in steps */
} qp_lift;

/* A zeroed one can be released. */
typedef struct qp_patch {
    int32_t scale; /* of the lattice's step */
    int64_t origin[3];
    /* Its channels are the part's. After them comes a tag if there are `exact` vertices, which counts those from 1. */
    qp_soup base;
    unsigned channel_count;
    qp_channel_kind kinds[QP_MOST_CHANNELS];
    int32_t channel_scales[QP_MOST_CHANNELS]; /* of the number of lattice steps in 1 */
    QP_ARRAY(qp_point) exact;
    qp_lift lift;
} qp_patch;

void qp_lift_release(qp_lift *lift);
void qp_patch_release(qp_patch *patch);

size_t qp_lift_perturbation_count(const qp_lift *lift);

/* From lattice coordinates to the part's own. */
qp_point qp_patch_place(const qp_patch *patch, qp_point on_lattice);

static inline qp_point qp_point_of_lattice(qp_lattice_point p) {
    return (qp_point){{p.v[0], p.v[1], p.v[2]}};
}

/* The surface, less the `lod` finest levels. False when memory ran out. Release `out` either way. */
bool qp_patch_to_shape(const qp_patch *patch, unsigned lod, qp_shape *out);

#endif
