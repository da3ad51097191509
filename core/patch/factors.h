/* Codes a lift: which vertices are sharp, then the factors from coarse to fine. */
#ifndef QP_CORE_PATCH_FACTORS_H
#define QP_CORE_PATCH_FACTORS_H

#include "core/base/error.h"
#include "core/entropy/model.h"
#include "core/entropy/numbers.h"
#include "core/patch/patch.h"

enum { QP_FACTOR_CLASSES = 8, QP_FACTOR_UNARY = 6 };

typedef struct qp_factor_weights {
    qp_weight nonzero[2], nonzero_beside[QP_FACTOR_CLASSES][3], nonzero_above[QP_FACTOR_CLASSES];
    qp_weight nonzero_near[QP_FACTOR_CLASSES];
    qp_weight sign_beside, sign_above[2], sign_own[2], sign_bias[2];
    qp_weight larger[QP_FACTOR_UNARY][2], larger_beside[QP_FACTOR_CLASSES], larger_above[QP_FACTOR_CLASSES],
        larger_lean;
} qp_factor_weights;

/* Zero it, then call qp_logistic_init(). */
typedef struct qp_factor_model {
    qp_logistic logistic;
    qp_factor_weights by_level[QP_PATCH_MOST_LEVELS]; /* from the finest */
    qp_flag_model sharp[3];
    qp_change_model steps[QP_PATCH_MOST_LEVELS + 1];
} qp_factor_model;

/* `base` is sorted and lift->levels is set. When reading, it fills in the rest. */
qp_status qp_code_lift(qp_coder *coder, qp_factor_model *model, const qp_soup *base, qp_lift *lift, qp_error *err);

#endif
