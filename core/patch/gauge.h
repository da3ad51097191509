/* Judges collapses by points of the original, each tied to the triangle of the draft that stands for it. That is no
 * proof, but leaves the proof little to find. Borders, seams and attributes are held by these points alone. */
#ifndef QP_CORE_PATCH_GAUGE_H
#define QP_CORE_PATCH_GAUGE_H

#include "core/measure/bvh.h"
#include "core/patch/draft.h"

typedef struct qp_peg {
    qp_vec at;
    uint32_t corner; /* it lies on the original's edge that leaves this, or in that triangle */
    float along;     /* how far along; negative for the triangle's centre */
    uint32_t next;   /* of the same triangle of the draft */
    bool on_feature; /* then it is measured to the feature edges */
} qp_peg;

/* Where a peg would go. */
typedef struct qp_seat {
    uint32_t peg, slot; /* the slot is a triangle of the fan, or QP_FAN_MOST + a feature edge */
    float distance2;
} qp_seat;

typedef struct qp_gauge {
    qp_draft *draft;
    const qp_bvh *original;
    qp_bvh features; /* the original's edges of that kind, as facets with no area */
    float limit, feature_limit, rms_limit;
    float least_quality; /* of a new triangle, unless it is no worse than it was: 1 is equilateral */
    QP_ARRAY(qp_peg) pegs;
    uint32_t *first_peg; /* of each triangle */
} qp_gauge;

/* One thread's last trial. A zeroed one with `gauge` set is ready; qp_free(seats.items) releases it. */
typedef struct qp_trial {
    const qp_gauge *gauge;
    uint32_t hint, feature_hint;
    QP_ARRAY(qp_seat) seats;
    qp_facets8 facets[2 * QP_FAN_MOST / QP_LANES]; /* by slot; the moving vertex is corner 0 */
    uint32_t edge_triangle[QP_FAN_MOST];
    bool edge_moves[QP_FAN_MOST];
    size_t edge_count;
    bool out_of_memory;
} qp_trial;

/* For a draft that has no edits yet. False when memory ran out. Release `out` either way. */
bool qp_gauge_make(qp_gauge *out, qp_draft *draft, const qp_bvh *original);
void qp_gauge_release(qp_gauge *gauge);

/* The largest error with the fan's vertex at `at`, over its limit: up to 1 passes. INFINITY once it is past
 * `hopeless`, or if a triangle would turn over. */
float qp_gauge_try(qp_trial *trial, const qp_fan *fan, qp_vec at, float hopeless);
/* After a finite trial: a lattice point where the largest error should be less. */
qp_vec qp_gauge_improve(const qp_trial *trial, qp_vec at);
/* After a passed trial: whether the fan also stays near the original. */
bool qp_gauge_looks_back(qp_trial *trial, const qp_fan *fan);
/* Ties the pegs as the last trial found, before the fan is closed. */
void qp_gauge_accept(qp_trial *trial, const qp_fan *fan);

#endif
