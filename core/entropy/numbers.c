#include "core/entropy/numbers.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { MOST_COUNT = 4000, LONGEST = 61 };

bool qp_code_flag(qp_coder *coder, qp_flag_model *model, bool flag) {
    const uint32_t ones = model->count[1], all = ones + model->count[0];
    flag = qp_code_bit(coder, (4 * ones + 1) * QP_CERTAIN / (4 * all + 2), flag);
    model->count[flag]++;
    for (size_t i = 0; all >= MOST_COUNT && i < 2; i++) model->count[i] /= 2;
    return flag;
}

int64_t qp_code_change(qp_coder *coder, qp_change_model *model, int64_t value) {
    const int64_t difference = value - model->last, reach = INT64_C(1) << 60;
    uint64_t magnitude = difference < 0 ? -(uint64_t)difference : (uint64_t)difference;
    unsigned length = 0;
    while (length < LONGEST &&
           qp_code_flag(coder, &model->longer[length < 7 ? length : 7], qp_bit_length(magnitude) > length))
        length++;
    if (length == 0) return model->last;
    magnitude = UINT64_C(1) << (length - 1) | qp_code_bits(coder, length - 1, magnitude);
    model->last += qp_code_flag(coder, &model->negative, difference < 0) ? -(int64_t)magnitude : (int64_t)magnitude;
    model->last %= reach;
    return model->last;
}

int64_t qp_code_within(qp_coder *coder, qp_change_model *model, int64_t value, int64_t least, int64_t most) {
    value = qp_code_change(coder, model, value);
    coder->failed |= value < least || value > most;
    return coder->failed ? least : value;
}

double qp_code_double(qp_coder *coder, qp_flag_model *is_float, double value) {
    float single = fabs(value) <= FLT_MAX ? (float)value : 0;
    if (qp_code_flag(coder, is_float, single == value)) {
        uint32_t bits;
        memcpy(&bits, &single, sizeof bits);
        bits = (uint32_t)qp_code_bits(coder, 32, bits);
        memcpy(&single, &bits, sizeof bits);
        return single;
    }
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits = qp_code_bits(coder, 64, bits);
    memcpy(&value, &bits, sizeof bits);
    return value;
}
