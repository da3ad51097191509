#include "core/csg/rules.h"

size_t qp_rules_reduce(const uint32_t *rules, const uint8_t *signs, uint32_t *out) {
    size_t length = 0, after_last[2] = {0, 0};
    for (;; rules = qp_next_rule(rules)) {
        const size_t size = qp_rule_size(rules);
        const bool inside = qp_rule_is_inside(rules);
        size_t open = 0, i = 1;
        for (; i <= size && signs[rules[i] / 2] != !(rules[i] & 1); i++)
            if (signs[rules[i] / 2] == QP_UNKNOWN) out[length + ++open] = rules[i];
        if (i <= size) continue;
        if (open == 0) {
            /* Rules that agree with the last one, and stand right before it, change nothing. */
            out[after_last[!inside]] = qp_rule_head(0, inside);
            return after_last[!inside] + 1;
        }
        out[length] = qp_rule_head(open, inside);
        after_last[inside] = length += open + 1;
    }
}

size_t qp_rules_functions(const uint32_t *rules, uint8_t *signs, uint32_t *out) {
    size_t count = 0;
    for (; qp_rule_size(rules); rules = qp_next_rule(rules)) {
        for (size_t i = 1; i <= qp_rule_size(rules); i++) {
            if (signs[rules[i] / 2] == QP_UNKNOWN) out[count++] = rules[i] / 2;
            signs[rules[i] / 2] = QP_POSITIVE;
        }
    }
    for (size_t i = 0; i < count; i++) signs[out[i]] = QP_UNKNOWN;
    return count;
}
