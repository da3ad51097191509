/* A small neural network in integers: two hidden layers of rectified units. It learns while it codes. */
#ifndef QP_CORE_SOUP_NET_H
#define QP_CORE_SOUP_NET_H

#include "core/soup/fixed.h"
#include "simd/layers.h"

enum {
    QP_NET_INPUTS = 64,
    QP_NET_WIDTH = 32,
    QP_NET_WEIGHTS = (QP_NET_INPUTS + 2 * QP_NET_WIDTH) * QP_NET_WIDTH,
    QP_MOST_SIGNAL = 8 * QP_SIGNAL,
    QP_PULL = 4096 /* a gradient of 1 */
};

/* Weights go layer by layer, in a row for each unit. */
typedef struct qp_net {
    _Alignas(16) int16_t weight[QP_NET_WEIGHTS]; /* in 4096ths */
    uint32_t exact[QP_NET_WEIGHTS];              /* the same with 16 more bits, to gather small steps */
    uint32_t lessons;
    const qp_layer_kernels *kernels;
} qp_net;

/* One use of a network. It starts zeroed, and takes at most QP_NET_INPUTS signals. The priors are trained on the
 * signals as they are fed now, so a change to any of them needs new priors. */
typedef struct qp_pass {
    _Alignas(16) int16_t input[QP_NET_INPUTS];
    int16_t hidden[2][QP_NET_WIDTH];
    int32_t output[QP_NET_WIDTH];
    int32_t pull[QP_NET_WIDTH]; /* how much better a higher output would have been */
    size_t inputs;
} qp_pass;

/* Near zero it is the signal itself; it never passes 4. */
static inline int64_t qp_soften(int64_t signal) {
    const int32_t s = (int32_t)qp_within(signal, 64 * QP_SIGNAL);
    return s * 4 * QP_SIGNAL / (4 * QP_SIGNAL + abs(s));
}

static inline void qp_feed(qp_pass *pass, int64_t signal) {
    pass->input[pass->inputs++] = (int16_t)qp_within(signal, QP_MOST_SIGNAL);
}
static inline void qp_feed_flag(qp_pass *pass, bool flag) {
    pass->input[pass->inputs++] = flag ? QP_SIGNAL : 0;
}

void qp_net_init(qp_net *net, const int16_t weights[QP_NET_WEIGHTS], const qp_layer_kernels *kernels);
void qp_net_think(const qp_net *net, qp_pass *pass);
/* Fills outputs [first, end), after thinking. */
void qp_net_answer(const qp_net *net, qp_pass *pass, size_t first, size_t end);
/* One step of gradient descent along the pulls. */
void qp_net_learn(qp_net *net, const qp_pass *pass);

#endif
