/* Flags and integers whose statistics are learnt as they are coded. Zeroed models are ready. */
#ifndef QP_CORE_ENTROPY_NUMBERS_H
#define QP_CORE_ENTROPY_NUMBERS_H

#include "core/entropy/coder.h"

typedef struct qp_flag_model {
    uint16_t count[2];
} qp_flag_model;

/* Cheap for a value that repeats the last one, or is near it. */
typedef struct qp_change_model {
    qp_flag_model longer[8], negative;
    int64_t last;
} qp_change_model;

bool qp_code_flag(qp_coder *coder, qp_flag_model *model, bool flag);
/* Values are under 2^60 in magnitude, also those read from any bytes. */
int64_t qp_code_change(qp_coder *coder, qp_change_model *model, int64_t value);
/* One that is read outside [least, most] fails the coder. Once that has failed, the result is `least`. */
int64_t qp_code_within(qp_coder *coder, qp_change_model *model, int64_t value, int64_t least, int64_t most);
/* Exactly; one that is a float takes half the bits. */
double qp_code_double(qp_coder *coder, qp_flag_model *is_float, double value);

#endif
