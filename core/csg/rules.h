/* A solid as a list of rules over the signs of functions: the first rule whose conditions all hold says whether a
 * point is inside. That is a chain of unions and differences of intersections, read from the last operation back.
 *
 * A list is an array of words. Each rule is a head and its conditions; the last, and only that, has none, and it
 * disagrees with the one before. */
#ifndef QP_CORE_CSG_RULES_H
#define QP_CORE_CSG_RULES_H

#include "core/base/array.h"

/* A condition: that a function is positive, or that it is not. */
static inline uint32_t qp_condition(size_t function, bool positive) {
    return 2 * (uint32_t)function + positive;
}

static inline uint32_t qp_rule_head(size_t conditions, bool inside) {
    return 2 * (uint32_t)conditions + inside;
}

static inline size_t qp_rule_size(const uint32_t *rule) {
    return *rule / 2;
}

static inline bool qp_rule_is_inside(const uint32_t *rule) {
    return *rule & 1;
}

static inline const uint32_t *qp_next_rule(const uint32_t *rule) {
    return rule + 1 + qp_rule_size(rule);
}

/* Appends the list that says: inside where function 0 is positive. False when memory ran out. */
static inline bool qp_rules_of_one(qp_indices *rules) {
    return QP_PUSH(rules, qp_rule_head(1, true)) && QP_PUSH(rules, qp_condition(0, true)) &&
           QP_PUSH(rules, qp_rule_head(0, false));
}

/* What is known of a function's sign in some place. */
typedef enum qp_sign { QP_NEGATIVE = 0, QP_POSITIVE = 1, QP_UNKNOWN = 2 } qp_sign;

/* Writes what is left of the rules given a qp_sign for each function, and returns the number of words, which is 1 when
 * they say the same everywhere. `out` has room for as many words as `rules`. */
size_t qp_rules_reduce(const uint32_t *rules, const uint8_t *signs, uint32_t *out);

/* Lists each function that the rules name once, and returns how many there are. `signs` is QP_UNKNOWN for them before
 * and after. */
size_t qp_rules_functions(const uint32_t *rules, uint8_t *signs, uint32_t *out);

#endif
