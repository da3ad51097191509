#include "core/ordered/tape.h"

enum { STEPS_PER_REPORT = 1 << 16 };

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
