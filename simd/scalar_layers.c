/* Blocks of a fixed size let the compiler use whatever vectors every CPU of the target has. */
#include "simd/layers.h"

static void weigh_rows(const int16_t *rows, size_t count, size_t width, const int16_t *signals, int32_t *sums) {
    for (size_t j = 0; j < count; j++, rows += width) {
        uint32_t sum = 0;
        for (size_t begin = 0; begin < width; begin += QP_LAYER_BLOCK)
            for (size_t i = 0; i < QP_LAYER_BLOCK; i++) sum += (uint32_t)(rows[begin + i] * signals[begin + i]);
        sums[j] = (int32_t)sum;
    }
}

static void move_block(int16_t *restrict weight, uint32_t *restrict exact, qp_row_move move,
                       const int16_t *restrict signals, uint32_t *restrict back) {
    for (size_t i = 0; i < QP_LAYER_BLOCK; i++) {
        back[i] += (uint32_t)(move.pull * weight[i]);
        exact[i] += (uint32_t)(move.step * signals[i]);
        weight[i] = (int16_t)(exact[i] >> 16);
    }
}

static void move_rows(qp_weight_rows layer, const qp_row_move *moves, size_t count, const int16_t *signals,
                      int32_t *back) {
    for (size_t begin = 0; begin < layer.width; begin += QP_LAYER_BLOCK) {
        uint32_t sums[QP_LAYER_BLOCK] = {0};
        for (size_t n = 0; n < count; n++) {
            const size_t at = moves[n].row * layer.width + begin;
            move_block(layer.weight + at, layer.exact + at, moves[n], signals + begin, sums);
        }
        for (size_t i = 0; i < QP_LAYER_BLOCK; i++) back[begin + i] = (int32_t)sums[i];
    }
}

const qp_layer_kernels qp_scalar_layer_table = {weigh_rows, move_rows};
