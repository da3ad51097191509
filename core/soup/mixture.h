/* Codes a whole number under a mixture of logistic distributions, and tells a network how to improve it. */
#ifndef QP_CORE_SOUP_MIXTURE_H
#define QP_CORE_SOUP_MIXTURE_H

#include "core/soup/net.h"

enum { QP_BELLS = 3, QP_SPIKES = 3, QP_SIGMOID_STEPS = 16, QP_SIGMOID_REACH = 16 };

/* The logistic function in 2^-30, from -QP_SIGMOID_REACH on. */
typedef struct qp_sigmoid {
    int32_t at[2 * QP_SIGMOID_REACH * QP_SIGMOID_STEPS + 2];
} qp_sigmoid;

/* In QP_FINE. */
typedef struct qp_bell {
    int64_t mean, scale, inverse;
} qp_bell;

/* Spikes are single values that may well recur exactly. The bells share what the spikes leave. */
typedef struct qp_mixture {
    qp_bell bell[QP_BELLS];
    int32_t weight[QP_BELLS]; /* in QP_SHARE */
    int64_t spike[QP_SPIKES];
    int32_t spike_weight[QP_SPIKES + 1]; /* the last is for the bells */
} qp_mixture;

/* The gradient of the log likelihood, in QP_PULL. The mean's is not divided by the scale, or narrow bells would
 * jump about. */
typedef struct qp_bell_pull {
    int32_t mean, scale;
} qp_bell_pull;

void qp_sigmoid_init(qp_sigmoid *sigmoid);

/* Codes a bit whose log odds are an output, and sets that output's pull. */
bool qp_code_decision(qp_coder *coder, const qp_sigmoid *sigmoid, qp_pass *pass, size_t output, bool bit);

/* Takes any mean and scale under 2^62. */
qp_bell qp_bell_at(int64_t mean, int64_t scale);
/* The ratio, in QP_SHARE, that an output stands for as a scale. */
int64_t qp_scale_from(int32_t output);
/* Weights from QP_BELLS, or from QP_SPIKES, outputs. */
void qp_weigh_bells(qp_mixture *mixture, const int32_t *outputs);
void qp_weigh_spikes(qp_mixture *mixture, const int32_t *outputs);

/* The result is within QP_SOUP_REACH. Sets the pulls on the spikes' outputs. */
int32_t qp_code_mixed(qp_coder *coder, const qp_sigmoid *sigmoid, const qp_mixture *mixture, int32_t value,
                      int32_t spike_pulls[QP_SPIKES]);

/* Reweighs the bells by how well each explains a value, which is in QP_FINE. */
void qp_mixture_observe(qp_mixture *mixture, const qp_sigmoid *sigmoid, int64_t value);
/* `weight` is the bell's after observing the value. */
qp_bell_pull qp_bell_pull_to(const qp_bell *bell, const qp_sigmoid *sigmoid, int64_t value, int32_t weight);
size_t qp_heaviest_bell(const qp_mixture *mixture);

/* Each bell's mean is its anchor plus an output times the unit. Both are in QP_FINE, and the unit is under 2^40. */
typedef struct qp_guesses {
    int64_t anchor[QP_BELLS], unit;
    int64_t spike[QP_SPIKES];
} qp_guesses;

typedef struct qp_outcome {
    int32_t value;
    int64_t miss; /* from the bell that explains it best, in QP_FINE */
    size_t bell;
} qp_outcome;

/* Codes a value with a network that has been fed, which then learns. */
qp_outcome qp_code_guessed(qp_coder *coder, const qp_sigmoid *sigmoid, qp_net *net, qp_pass *pass,
                           const qp_guesses *guesses, int32_t value);

#endif
