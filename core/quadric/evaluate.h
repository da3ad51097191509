/* Evaluates a field at many points. A traversal narrows the list of live perturbations on its way down. Those that
 * it drops would add exactly zero, so a value does not depend on which points were asked for with it. */
#ifndef QP_CORE_QUADRIC_EVALUATE_H
#define QP_CORE_QUADRIC_EVALUATE_H

#include "core/base/arena.h"
#include "core/base/work.h"
#include "core/quadric/field.h"

/* A field as the kernels read it. */
typedef struct qp_function {
    float base[10];
    qp_bumps bumps; /* coarse to fine */
} qp_function;

/* Everything here that returns false does so when memory ran out. */

/* Of the levels up to `last_level`. */
bool qp_function_make(qp_function *function, const qp_field *field, unsigned last_level, qp_arena *arena);

bool qp_bumps_make(qp_bumps *bumps, size_t capacity, qp_arena *arena);
/* With `exact`, weights are as exact_sums wants them, in subunits. */
void qp_bumps_append(qp_bumps *bumps, qp_grid grid, int32_t step, const qp_perturbations *list, bool exact);

/* Calls `visit`, on several threads, once for each box with the perturbations that reach into it, in their order.
 * Quick when boxes that follow each other lie close together. */
typedef void qp_bumps_visit(void *user, size_t box, const qp_bumps *live);
bool qp_bumps_traverse(const qp_bumps *bumps, const qp_box *boxes, size_t count, qp_bumps_visit *visit, void *user,
                       const qp_work *work);

/* Sets values and gradients to the function's, or adds those of some perturbations. */
bool qp_function_sample(const qp_function *function, qp_samples8 *packets, size_t count, const qp_work *work);
bool qp_bumps_add(const qp_bumps *bumps, qp_samples8 *packets, size_t count, const qp_work *work);

/* Points in packets; the last point fills the spare lanes. */
typedef struct qp_samples {
    qp_samples8 *packets;
    size_t count;
} qp_samples;

typedef struct qp_sample {
    qp_vec at, gradient;
    float value;
} qp_sample;

static inline size_t qp_packets_for(size_t count) {
    return (count + QP_LANES - 1) / QP_LANES;
}

static inline bool qp_samples_make(qp_samples *samples, size_t count, qp_arena *arena) {
    *samples = (qp_samples){QP_ALLOC(arena, qp_samples8, qp_packets_for(count)), count};
    return samples->packets != NULL;
}

static inline void qp_samples_place(qp_samples *samples, size_t i, qp_vec at) {
    qp_set_lane(&samples->packets[i / QP_LANES].at, i % QP_LANES, at);
    if (i + 1 < samples->count) return;
    while (++i % QP_LANES) qp_set_lane(&samples->packets[i / QP_LANES].at, i % QP_LANES, at);
}

static inline qp_sample qp_sample_at(const qp_samples *samples, size_t i) {
    const qp_samples8 *packet = &samples->packets[i / QP_LANES];
    const size_t lane = i % QP_LANES;
    return (qp_sample){qp_lane(&packet->at, lane), qp_lane(&packet->gradient, lane), packet->value[lane]};
}

static inline bool qp_samples_evaluate(qp_samples *samples, const qp_function *function, const qp_work *work) {
    return qp_function_sample(function, samples->packets, qp_packets_for(samples->count), work);
}

#endif
