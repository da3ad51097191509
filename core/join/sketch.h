/* A joined solid in the making: the functions that the rules may use, and the witnesses that they must satisfy. */
#ifndef QP_CORE_JOIN_SKETCH_H
#define QP_CORE_JOIN_SKETCH_H

#include "core/join/witnesses.h"
#include "core/measure/bvh.h"
#include "core/segment/regions.h"
#include "core/segment/round.h"

typedef struct qp_candidate {
    qp_primitive exact;
    qp_guide guide;
    qp_csg_function stored; /* its dents are a region's */
    double misfit;          /* of the exact one, from its triangles */
    unsigned repairs;
} qp_candidate;

/* A zeroed one can be released. */
typedef struct qp_sketch {
    const qp_regions *regions;
    const qp_bvh *original;
    double reach;
    qp_borders borders;
    uint32_t *candidate_of; /* each region */
    QP_ARRAY(qp_candidate) candidates;
    QP_ARRAY(qp_candidate) spare_dividers;
    qp_lexicon lexicon;
    qp_witnesses witnesses; /* with one function for each candidate */
    qp_indices rules;
    qp_arena arena;
} qp_sketch;

/* All are false when memory ran out. */

/* Adds a rounded candidate for each function of the regions. */
bool qp_sketch_begin(qp_sketch *sketch);
/* Rounds it, and adds it if there is room. */
bool qp_sketch_add(qp_sketch *sketch, const qp_candidate *candidate);
/* Rounds a candidate with less slack, or asks for a finer mesh of it. Sets `*changed` unless both are at their limits.
 */
bool qp_sketch_tighten(qp_sketch *sketch, size_t candidate, bool *changed);
/* Sets the rules of `out`, and those functions that they name, in the order that they do. */
bool qp_sketch_store(const qp_sketch *sketch, qp_csg *out);
void qp_sketch_release(qp_sketch *sketch);

static inline const qp_implicit *qp_region_function(const qp_sketch *sketch, uint32_t region) {
    return &sketch->witnesses.functions.items[sketch->candidate_of[region]];
}

#endif
