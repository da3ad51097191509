/* Predicts bits by logistic regression, learning as it codes. It uses integers alone, so that every compiler and CPU
 * decodes alike. */
#ifndef QP_CORE_ENTROPY_MODEL_H
#define QP_CORE_ENTROPY_MODEL_H

#include "core/entropy/coder.h"

/* An input of this size adds its whole weight to the log odds. Inputs stay within 16 times it. */
#define QP_INPUT_ONE 256
#define QP_MOST_INPUTS 20U

/* Zeroed to begin with. */
typedef struct qp_weight {
    int32_t log_odds; /* in 65536ths */
    int32_t evidence; /* a weight with more of it moves less */
} qp_weight;

typedef struct qp_inputs {
    qp_weight *weight[QP_MOST_INPUTS];
    int32_t value[QP_MOST_INPUTS];
    size_t count;
} qp_inputs;

enum { QP_LOGISTIC_STEPS = 32, QP_LOGISTIC_REACH = 11 * QP_LOGISTIC_STEPS };

/* The chance of a 1 at log odds i / QP_LOGISTIC_STEPS. */
typedef struct qp_logistic {
    uint16_t chance[QP_LOGISTIC_REACH + 1];
} qp_logistic;

void qp_logistic_init(qp_logistic *logistic);

static inline void qp_add_input(qp_inputs *inputs, qp_weight *weight, int32_t value) {
    if (value == 0) return;
    inputs->weight[inputs->count] = weight;
    inputs->value[inputs->count++] = value;
}

/* For the one weight of a table that a context selects. */
static inline void qp_add_context(qp_inputs *inputs, qp_weight *weight) {
    qp_add_input(inputs, weight, QP_INPUT_ONE);
}

/* Codes the bit, then moves the weights towards it. */
bool qp_code_modelled(qp_coder *coder, const qp_logistic *logistic, const qp_inputs *inputs, bool bit);

#endif
