/* Integers held to a range. */
#ifndef QP_CORE_BASE_CLAMP_H
#define QP_CORE_BASE_CLAMP_H

#include <stdint.h>

static inline int64_t qp_between(int64_t value, int64_t least, int64_t most) {
    return value < least ? least : value > most ? most : value;
}
static inline int64_t qp_within(int64_t value, int64_t reach) {
    return qp_between(value, -reach, reach);
}
static inline int32_t qp_within32(int64_t value, int32_t reach) {
    return (int32_t)qp_within(value, reach);
}

#endif
