/* Whatever a damaged stream teaches the weights, sums only wrap. Clamps are spelled out in 32 bits, so that
 * their loops vectorise. */
#include "core/soup/net.h"

#include <string.h>

enum {
    WEIGHT_BITS = 12,
    SECOND_LAYER = QP_NET_INPUTS * QP_NET_WIDTH,
    LAST_LAYER = SECOND_LAYER + QP_NET_WIDTH * QP_NET_WIDTH,
    LEAST_PULL = QP_PULL / 32, /* smaller ones are not worth their time */
    MOST_UNIT = 4 * QP_MOST_SIGNAL,
    MOST_PULL = 4 * QP_PULL,
    RATE = 128, /* in 2^-17 */
    /* Learning is slower than thinking, and later lessons teach little, so of those only a few are taken. */
    EAGER_LESSONS = 16000,
    LATE_STRIDE = 5
};

void qp_net_init(qp_net *net, const int16_t weights[QP_NET_WEIGHTS], const qp_layer_kernels *kernels) {
    memcpy(net->weight, weights, sizeof net->weight);
    for (size_t i = 0; i < QP_NET_WEIGHTS; i++) net->exact[i] = (uint32_t)weights[i] << 16 | 0x8000;
    net->lessons = 0;
    net->kernels = kernels;
}

/* Unit 0 is constant, and gives the next layer its biases. */
static void run_layer(const qp_net *net, size_t layer, const int16_t *signals, size_t count, int16_t *units) {
    int32_t sums[QP_NET_WIDTH];
    net->kernels->weigh_rows(net->weight + layer, QP_NET_WIDTH, count, signals, sums);
    for (size_t j = 0; j < QP_NET_WIDTH; j++) {
        const int32_t unit = sums[j] >> WEIGHT_BITS;
        units[j] = (int16_t)(unit < 0 ? 0 : unit > MOST_UNIT ? MOST_UNIT : unit);
    }
    units[0] = QP_SIGNAL;
}

void qp_net_think(const qp_net *net, qp_pass *pass) {
    run_layer(net, 0, pass->input, QP_NET_INPUTS, pass->hidden[0]);
    run_layer(net, SECOND_LAYER, pass->hidden[0], QP_NET_WIDTH, pass->hidden[1]);
}

void qp_net_answer(const qp_net *net, qp_pass *pass, size_t first, size_t end) {
    net->kernels->weigh_rows(net->weight + LAST_LAYER + first * QP_NET_WIDTH, end - first, QP_NET_WIDTH,
                             pass->hidden[1], pass->output + first);
    for (size_t j = first; j < end; j++) pass->output[j] >>= WEIGHT_BITS;
}

/* Which units move is hard to foresee, so they are listed without branches. */
static size_t list_moves(const int32_t pulls[QP_NET_WIDTH], qp_row_move moves[QP_NET_WIDTH]) {
    int16_t held[QP_NET_WIDTH], steps[QP_NET_WIDTH], moving[QP_NET_WIDTH];
    for (size_t j = 0; j < QP_NET_WIDTH; j++) {
        const int32_t pull = pulls[j] < -MOST_PULL ? -MOST_PULL : pulls[j] > MOST_PULL ? MOST_PULL : pulls[j];
        held[j] = (int16_t)pull;
        steps[j] = (int16_t)((pull * RATE + 512) >> 10);
        moving[j] = (int16_t)(abs(pull) >= LEAST_PULL);
    }
    size_t count = 0;
#pragma GCC unroll 8
    for (size_t j = 0; j < QP_NET_WIDTH; j++) {
        moves[count] = (qp_row_move){(uint16_t)j, held[j], steps[j]};
        count += (size_t)moving[j];
    }
    return count;
}

static void move_layer(qp_net *net, size_t layer, const int16_t *signals, size_t count,
                       const int32_t pulls[QP_NET_WIDTH], int32_t *back) {
    qp_row_move moves[QP_NET_WIDTH];
    net->kernels->move_rows((qp_weight_rows){net->weight + layer, net->exact + layer, count}, moves,
                            list_moves(pulls, moves), signals, back);
}

/* Moves the layer that reads `signals`, and turns the pulls on its outputs into those on the signals. */
static void learn_layer(qp_net *net, size_t layer, const int16_t *restrict signals, int32_t *restrict pulls) {
    int32_t back[QP_NET_WIDTH];
    move_layer(net, layer, signals, QP_NET_WIDTH, pulls, back);
    for (size_t i = 0; i < QP_NET_WIDTH; i++) pulls[i] = (back[i] >> WEIGHT_BITS) & -(signals[i] != 0);
    pulls[0] = 0;
}

void qp_net_learn(qp_net *net, const qp_pass *pass) {
    if (++net->lessons > EAGER_LESSONS && net->lessons % LATE_STRIDE != 0) return;
    int32_t pulls[QP_NET_WIDTH], unused[QP_NET_INPUTS];
    memcpy(pulls, pass->pull, sizeof pulls);
    learn_layer(net, LAST_LAYER, pass->hidden[1], pulls);
    learn_layer(net, SECOND_LAYER, pass->hidden[0], pulls);
    move_layer(net, 0, pass->input, QP_NET_INPUTS, pulls, unused);
}
