/* A run of rules that say "inside" is the union of their intersections with the rest of the list. For "outside" it is
 * the same with every operation and sign reversed. */
#include "proto/export/export_tree.h"

#include "core/csg/rules.h"

static void open_node(qp_output *out, bool is_union) {
    qp_output_text(out, is_union ? "{\"union\": [" : "{\"intersection\": [");
}

static void put_rule(qp_output *out, const uint32_t *rule) {
    const bool inside = qp_rule_is_inside(rule), several = qp_rule_size(rule) > 1;
    if (several) open_node(out, !inside);
    for (size_t i = 1; i <= qp_rule_size(rule); i++) {
        const bool reversed = (rule[i] & 1) != inside;
        if (i > 1) qp_output_text(out, ", ");
        qp_output_text(out, reversed ? "{\"complement\": {\"function\": " : "{\"function\": ");
        qp_output_unsigned(out, rule[i] / 2);
        qp_output_text(out, reversed ? "}}" : "}");
    }
    if (several) qp_output_text(out, "]}");
}

void qp_put_tree(qp_output *out, const uint32_t *rules) {
    size_t open = 0;
    bool inside = false;
    for (const uint32_t *rule = rules; qp_rule_size(rule); rule = qp_next_rule(rule)) {
        if (rule != rules) qp_output_text(out, ", ");
        const bool is_last = qp_rule_size(qp_next_rule(rule)) == 0;
        if (!is_last && (open == 0 || inside != qp_rule_is_inside(rule))) {
            open_node(out, inside = qp_rule_is_inside(rule));
            open++;
        }
        put_rule(out, rule);
    }
    while (open-- > 0) qp_output_text(out, "]}");
}
