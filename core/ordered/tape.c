#include "core/ordered/tape.h"

enum { STEPS_PER_REPORT = 1 << 16, LONGEST_MEMORY = 250 /* flags */, MOST_LEAN = QP_CERTAIN / 2 - 2 };

bool qp_tape_damaged(qp_tape *tape) {
    if (tape->status != QP_OK) return false;
    tape->status = qp_tape_reads(tape) ? QP_FAIL(tape->work->err, QP_ERR_BAD_INPUT, "an ordered mesh is damaged")
                                       : QP_FAIL(tape->work->err, QP_ERR_ARGUMENT, "a shape is not valid");
    return false;
}

bool qp_tape_no_memory(qp_tape *tape) {
    if (tape->status == QP_OK) tape->status = QP_FAIL_MEMORY(tape->work->err);
    return false;
}

bool qp_tape_step(qp_tape *tape) {
    if (tape->coder.failed) return qp_tape_reads(tape) ? qp_tape_damaged(tape) : qp_tape_no_memory(tape);
    if (tape->steps++ % STEPS_PER_REPORT == 0 && tape->status == QP_OK) {
        const size_t done =
            qp_tape_reads(tape) ? tape->length - (size_t)(tape->coder.end - tape->coder.next) : tape->steps;
        const double fraction = done < tape->length ? (double)done / (double)tape->length : 1;
        tape->status = qp_work_enter(tape->work, QP_STAGE_CODE, fraction);
    }
    return tape->status == QP_OK;
}

/* Steps are rounded away from zero, so that a flag which never changes ends up nearly free. */
bool qp_tape_flag(qp_tape *tape, qp_odds *odds, bool flag) {
    flag = qp_code_bit(&tape->coder, (uint32_t)((int)QP_CERTAIN / 2 + odds->lean), flag);
    const int rate = odds->seen + 2, way = flag ? MOST_LEAN - odds->lean : MOST_LEAN + odds->lean;
    const int step = (way + rate - 1) / rate;
    odds->lean = (int16_t)(odds->lean + (flag ? step : -step));
    if (odds->seen < LONGEST_MEMORY) odds->seen++;
    return flag;
}

unsigned qp_tape_symbol(qp_tape *tape, qp_odds *tree, unsigned bits, unsigned symbol) {
    unsigned node = 1;
    for (unsigned bit = bits; bit-- > 0;) node = 2 * node + qp_tape_flag(tape, &tree[node], symbol >> bit & 1);
    return node - (1U << bits);
}

uint64_t qp_tape_count(qp_tape *tape, qp_tally *tally, uint64_t count) {
    if (qp_tape_flag(tape, &tally->zero, count == 0)) return 0;
    unsigned digits = qp_tape_symbol(tape, tally->length, 6, qp_bit_length(count >> 1));
    qp_odds *leading = tally->leading[digits < 15 ? digits : 15];
    uint64_t result = 1;
    while (digits > 0 && result < 4) {
        digits--;
        result = 2 * result + qp_tape_flag(tape, &leading[result], count >> digits & 1);
    }
    return result << digits | qp_code_bits(&tape->coder, digits, count);
}

int64_t qp_tape_signed(qp_tape *tape, qp_tally *tally, int64_t value) {
    const uint64_t size = qp_tape_count(tape, tally, qp_size_of(value));
    return (int64_t)(size && qp_tape_flag(tape, &tally->negative, value < 0) ? -size : size);
}
