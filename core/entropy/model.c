#include "core/entropy/model.h"

#include "core/base/clamp.h"

enum { ONE = 65536, MOST_LOG_ODDS = 16 * ONE, PRIOR_EVIDENCE = 4 * ONE, MOST_EVIDENCE = 60 * ONE };

void qp_logistic_init(qp_logistic *logistic) {
    const uint64_t one = UINT64_C(1) << 32, decay = 4162825044U; /* e^(-1/32) */
    uint64_t power = one;
    for (size_t i = 0; i <= QP_LOGISTIC_REACH; i++) {
        logistic->chance[i] = (uint16_t)(one * QP_CERTAIN / (one + power));
        power = power * decay >> 32;
    }
}

static int32_t predict(const qp_logistic *logistic, const qp_inputs *inputs) {
    int64_t sum = 0;
    for (size_t i = 0; i < inputs->count; i++) sum += (int64_t)inputs->weight[i]->log_odds * inputs->value[i];
    const int32_t step = qp_within32(sum / (QP_INPUT_ONE * ONE / QP_LOGISTIC_STEPS), QP_LOGISTIC_REACH);
    return step >= 0 ? logistic->chance[step] : ONE - logistic->chance[-step];
}

/* A Newton step for each weight on its own, from a prior. Capping the evidence lets weights follow a drift. */
bool qp_code_modelled(qp_coder *coder, const qp_logistic *logistic, const qp_inputs *inputs, bool bit) {
    const int32_t chance = predict(logistic, inputs);
    bit = qp_code_bit(coder, (uint32_t)chance, bit);
    const int32_t miss = (bit ? ONE : 0) - chance, variance = (int32_t)((int64_t)chance * (ONE - chance) / ONE);
    for (size_t i = 0; i < inputs->count; i++) {
        qp_weight *weight = inputs->weight[i];
        const int64_t value = inputs->value[i];
        weight->evidence =
            qp_within32(weight->evidence + variance * value * value / (QP_INPUT_ONE * QP_INPUT_ONE), MOST_EVIDENCE);
        const int32_t move = (int32_t)(miss * value) / ((weight->evidence + PRIOR_EVIDENCE) / QP_INPUT_ONE);
        weight->log_odds = qp_within32((int64_t)weight->log_odds + move, MOST_LOG_ODDS);
    }
    return bit;
}
