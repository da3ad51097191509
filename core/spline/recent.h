/* Numbers that often repeat one of the last few. */
#ifndef QP_CORE_SPLINE_RECENT_H
#define QP_CORE_SPLINE_RECENT_H

#include "core/entropy/numbers.h"

#define QP_RECENT_COUNT 8U

/* Zeroed to begin with. */
typedef struct qp_recent {
    int64_t values[QP_RECENT_COUNT];
    qp_flag_model is_next[QP_RECENT_COUNT], is_new;
    qp_change_model fresh;
} qp_recent;

/* A value that is read beyond `reach` either way fails the coder. */
static inline int64_t qp_code_recent(qp_coder *coder, qp_recent *recent, int64_t value, int64_t reach) {
    size_t known = 0, place = 0;
    while (known < QP_RECENT_COUNT && recent->values[known] != value) known++;
    const bool is_new = qp_code_flag(coder, &recent->is_new, known == QP_RECENT_COUNT);
    while (place + 1 < QP_RECENT_COUNT && (is_new || !qp_code_flag(coder, &recent->is_next[place], place == known)))
        place++;
    recent->fresh.last = 0;
    value = is_new ? qp_code_within(coder, &recent->fresh, value, -reach, reach) : recent->values[place];
    for (; place > 0; place--) recent->values[place] = recent->values[place - 1];
    return recent->values[0] = value;
}

#endif
