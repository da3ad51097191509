#include "core/entropy/numbers.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { LONGEST_MEMORY = 250 /* flags */, MOST_LEAN = QP_CERTAIN / 2 - 2, LONGEST = 61 };

/* Steps are rounded away from zero, so that a flag which never changes ends up nearly free. */
bool qp_code_flag(qp_coder *coder, qp_flag_model *model, bool flag) {
    flag = qp_code_bit(coder, (uint32_t)((int)QP_CERTAIN / 2 + model->lean), flag);
    const int rate = model->seen + 2, way = flag ? MOST_LEAN - model->lean : MOST_LEAN + model->lean;
    const int step = (way + rate - 1) / rate;
    model->lean = (int16_t)(model->lean + (flag ? step : -step));
    if (model->seen < LONGEST_MEMORY) model->seen++;
    return flag;
}

unsigned qp_code_symbol(qp_coder *coder, qp_flag_model *tree, unsigned bits, unsigned symbol) {
    unsigned node = 1;
    for (unsigned bit = bits; bit-- > 0;) node = 2 * node + qp_code_flag(coder, &tree[node], symbol >> bit & 1);
    return node - (1U << bits);
}

uint64_t qp_code_count(qp_coder *coder, qp_tally *tally, uint64_t count) {
    if (qp_code_flag(coder, &tally->zero, count == 0)) return 0;
    unsigned digits = qp_code_symbol(coder, tally->length, 6, qp_bit_length(count >> 1));
    qp_flag_model *leading = tally->leading[digits < 15 ? digits : 15];
    uint64_t result = 1;
    while (digits > 0 && result < 4) {
        digits--;
        result = 2 * result + qp_code_flag(coder, &leading[result], count >> digits & 1);
    }
    return result << digits | qp_code_bits(coder, digits, count);
}

int64_t qp_code_signed(qp_coder *coder, qp_tally *tally, int64_t value) {
    const uint64_t size = qp_code_count(coder, tally, qp_size_of(value));
    return (int64_t)(size && qp_code_flag(coder, &tally->negative, value < 0) ? -size : size);
}

int64_t qp_code_change(qp_coder *coder, qp_change_model *model, int64_t value) {
    const int64_t difference = value - model->last, reach = INT64_C(1) << 60;
    uint64_t magnitude = qp_size_of(difference);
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
