/* Sums are unsigned, so that whatever a damaged stream teaches the weights, they only wrap. */
#include "core/soup/net.h"

#include <string.h>

enum {
    WEIGHT_BITS = 12,
    SECOND_LAYER = QP_NET_INPUTS * QP_NET_WIDTH,
    LAST_LAYER = SECOND_LAYER + QP_NET_WIDTH * QP_NET_WIDTH,
    LEAST_PULL = QP_PULL / 32, /* smaller ones are not worth their time */
    MOST_PULL = 4 * QP_PULL,
    RATE = 128, /* in 2^-17 */
    /* Learning is slower than thinking, and later lessons teach little, so of those only a few are taken. */
    EAGER_LESSONS = 16000,
    LATE_STRIDE = 5
};

void qp_net_init(qp_net *net, const int16_t weights[QP_NET_WEIGHTS]) {
    memcpy(net->weight, weights, sizeof net->weight);
    for (size_t i = 0; i < QP_NET_WEIGHTS; i++) net->exact[i] = (uint32_t)weights[i] << 16 | 0x8000;
    net->lessons = 0;
}

static inline int32_t weigh(const int16_t *row, const int16_t *signals, size_t count) {
    uint32_t sum = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) sum += (uint32_t)(row[i] * signals[i]);
    return (int32_t)sum >> WEIGHT_BITS;
}

/* Unit 0 is constant, and gives the next layer its biases. */
static inline void run_layer(const int16_t *rows, const int16_t *signals, size_t count, int16_t *units) {
    units[0] = QP_SIGNAL;
    for (size_t j = 1; j < QP_NET_WIDTH; j++)
        units[j] = (int16_t)qp_between(weigh(rows + j * count, signals, count), 0, 4 * QP_MOST_SIGNAL);
}

void qp_net_think(const qp_net *net, qp_pass *pass) {
    run_layer(net->weight, pass->input, QP_NET_INPUTS, pass->hidden[0]);
    run_layer(net->weight + SECOND_LAYER, pass->hidden[0], QP_NET_WIDTH, pass->hidden[1]);
}

void qp_net_answer(const qp_net *net, qp_pass *pass, size_t first, size_t end) {
    for (size_t j = first; j < end; j++)
        pass->output[j] = weigh(net->weight + LAST_LAYER + j * QP_NET_WIDTH, pass->hidden[1], QP_NET_WIDTH);
}

static inline void move_row(int16_t *restrict weight, uint32_t *restrict exact, const int16_t *restrict signals,
                            size_t count, int16_t step) {
    for (size_t i = 0; i < count; i++) {
        exact[i] += (uint32_t)(step * signals[i]);
        weight[i] = (int16_t)(exact[i] >> 16);
    }
}

static int16_t step_for(int32_t pull) {
    return (int16_t)((qp_within(pull, MOST_PULL) * RATE + 512) >> 10);
}

/* Which units move is hard to foresee, so they are listed without branches. */
static size_t list_moving(const int32_t pulls[QP_NET_WIDTH], uint8_t units[QP_NET_WIDTH]) {
    size_t count = 0;
    for (size_t j = 0; j < QP_NET_WIDTH; j++) {
        units[count] = (uint8_t)j;
        count += abs(pulls[j]) >= LEAST_PULL;
    }
    return count;
}

/* Moves the layer that reads `signals`, and turns the pulls on its outputs into those on the signals. */
static void learn_layer(qp_net *net, size_t layer, const int16_t *signals, int32_t pulls[QP_NET_WIDTH]) {
    uint32_t back[QP_NET_WIDTH] = {0};
    uint8_t units[QP_NET_WIDTH];
    for (size_t n = 0, count = list_moving(pulls, units); n < count; n++) {
        const int16_t pull = (int16_t)qp_within(pulls[units[n]], MOST_PULL);
        const size_t row = layer + (size_t)units[n] * QP_NET_WIDTH;
        for (size_t i = 0; i < QP_NET_WIDTH; i++) back[i] += (uint32_t)(pull * net->weight[row + i]);
        move_row(net->weight + row, net->exact + row, signals, QP_NET_WIDTH, step_for(pull));
    }
    for (size_t i = 0; i < QP_NET_WIDTH; i++) pulls[i] = ((int32_t)back[i] >> WEIGHT_BITS) & -(signals[i] != 0);
    pulls[0] = 0;
}

void qp_net_learn(qp_net *net, const qp_pass *pass) {
    if (++net->lessons > EAGER_LESSONS && net->lessons % LATE_STRIDE != 0) return;
    int32_t pulls[QP_NET_WIDTH];
    uint8_t units[QP_NET_WIDTH];
    memcpy(pulls, pass->pull, sizeof pulls);
    learn_layer(net, LAST_LAYER, pass->hidden[1], pulls);
    learn_layer(net, SECOND_LAYER, pass->hidden[0], pulls);
    for (size_t n = 0, count = list_moving(pulls, units); n < count; n++) {
        const size_t row = (size_t)units[n] * QP_NET_INPUTS;
        move_row(net->weight + row, net->exact + row, pass->input, QP_NET_INPUTS, step_for(pulls[units[n]]));
    }
}
