/* The layers of a neural network in integers. Weights go in a row for each unit. Sums wrap. */
#ifndef QP_SIMD_LAYERS_H
#define QP_SIMD_LAYERS_H

#include <stddef.h>
#include <stdint.h>

/* A row's width is a multiple of this. */
#define QP_LAYER_BLOCK 32U

/* Each weight is the upper half of its exact value. */
typedef struct qp_weight_rows {
    int16_t *weight;
    uint32_t *exact;
    size_t width;
} qp_weight_rows;

typedef struct qp_row_move {
    uint16_t row;
    int16_t pull, step;
} qp_row_move;

typedef struct qp_layer_kernels {
    /* For each of `count` rows, the sum of its weights times the signals. */
    void (*weigh_rows)(const int16_t *rows, size_t count, size_t width, const int16_t *signals, int32_t *sums);
    /* Adds step times the signals to each listed row. For each signal, `back` gets the sum of pull times its weight
     * before that. */
    void (*move_rows)(qp_weight_rows layer, const qp_row_move *moves, size_t count, const int16_t *signals,
                      int32_t *back);
} qp_layer_kernels;

/* Only for the tables of kernels. */
extern const qp_layer_kernels qp_scalar_layer_table, qp_avx2_layer_table;

#endif
