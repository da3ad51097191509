#include "core/base/chunks.h"

enum { GRAIN = 2048 };

size_t qp_gathering_count(qp_gathering *gathering, const qp_work *work) {
    size_t *first = gathering->first;
    first[0] = 0;
#pragma omp parallel for schedule(dynamic) num_threads(qp_team(work, gathering->count, GRAIN))
    for (size_t c = 0; c < QP_CHUNKS; c++)
        first[c + 1] = gathering->yield(gathering->user, qp_chunk(gathering->count, c), NULL);
    for (size_t c = 0; c < QP_CHUNKS; c++) first[c + 1] += first[c];
    return first[QP_CHUNKS];
}

void qp_gathering_fill(const qp_gathering *gathering, void *out, size_t item_size, const qp_work *work) {
#pragma omp parallel for schedule(dynamic) num_threads(qp_team(work, gathering->count, GRAIN))
    for (size_t c = 0; c < QP_CHUNKS; c++)
        if (gathering->first[c + 1] > gathering->first[c])
            gathering->yield(gathering->user, qp_chunk(gathering->count, c),
                             (char *)out + gathering->first[c] * item_size);
}

/* The whole team is woken, since a smaller one would make the runtime end the other threads. */
qp_status qp_run_both(qp_side_fn *first, qp_side_fn *second, void *user, size_t items, const qp_work *work) {
    if (qp_team(work, items, GRAIN) == 1) {
        QP_TRY(first(user, work));
        return second(user, work);
    }
    qp_status statuses[2];
    qp_error errors[2] = {0};
#pragma omp parallel for schedule(static, 1) num_threads(work->threads)
    for (size_t side = 0; side < 2; side++) {
        QP_CHARGE_TO(work->ledger);
        const qp_work alone = {.kernels = work->kernels, .threads = 1, .err = &errors[side], .ledger = work->ledger};
        statuses[side] = (side ? second : first)(user, &alone);
    }
    const size_t side = statuses[0] == QP_OK;
    return statuses[side] == QP_OK ? QP_OK : QP_FAIL(work->err, statuses[side], "%s", errors[side].message);
}
