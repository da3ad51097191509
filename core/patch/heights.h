/* Solves for the factors of all levels at once, trading error against the bits that they will take. */
#ifndef QP_CORE_PATCH_HEIGHTS_H
#define QP_CORE_PATCH_HEIGHTS_H

#include "core/patch/tiers.h"

/* The distance between a point of the original and one of the lifted surface, as the heights there change it. */
typedef struct qp_height_row {
    uint32_t vertex[3]; /* of the finest tier */
    float gain[3];
    float error;  /* signed, in lattice steps, with the factors as they are; raising a height by 1 takes off its gain */
    float weight; /* of its square */
    float excess_weight; /* of the square of what lies beyond the band */
    uint32_t triangle;   /* of the finest tier */
} qp_height_row;

typedef struct qp_height_plan {
    float band, bit_price;
    bool from_scratch; /* otherwise it only makes whole steps from the factors that the lift has */
} qp_height_plan;

/* Updates the factors, and the rows' errors with them. False when memory ran out. */
bool qp_solve_heights(const qp_tiers *tiers, qp_height_row *rows, size_t count, const qp_height_plan *plan,
                      qp_lift *lift);

#endif
