/* Each body is a function of its frame's coordinates, in which single precision will do. */
#include "proto/export/export_source.h"

/* The perturbations are a constant array, in stretches that are skipped by their boxes. */
static void put_balls(qp_output *out, const qp_cast_function *f, double body, double index) {
    const qp_box_tree *tree = &f->tree;
    const size_t stretches = (tree->count + tree->per_leaf - 1) / tree->per_leaf;
    const double count = (double)tree->count;
    qp_put_source(out,
                  "// Centre and squared radius; then factors; then the two corners of a box for each $.\nconst vec4 "
                  "quadpress_balls$_$[$] = vec4[](",
                  (double[]){(double)tree->per_leaf, body, index, count});
    for (size_t i = 0; i < tree->count; i++) {
        const qp_ball *b = &f->source->balls.items[tree->order[i]];
        qp_put_source(out, i ? ",\n    vec4(@, @, @, @)" : "\n    vec4(@, @, @, @)",
                      (double[]){b->centre.v[0], b->centre.v[1], b->centre.v[2], qp_ball_radius2(b)});
    }
    qp_put_source(out, ");\nconst float quadpress_factors$_$[$] = float[](", (double[]){body, index, count});
    for (size_t i = 0; i < tree->count; i++)
        qp_put_source(out,
                      i == 0  ? "\n    @"
                      : i % 8 ? ", @"
                              : ",\n    @",
                      &f->source->balls.items[tree->order[i]].factor);
    qp_put_source(out, ");\nconst vec3 quadpress_boxes$_$[$] = vec3[](",
                  (double[]){body, index, 2 * (double)stretches});
    for (size_t i = 0; i < stretches; i++) {
        const qp_box *b = &tree->boxes[tree->first_leaf + i];
        qp_output_text(out, i ? "," : "");
        qp_put_source(out, "\n    vec3(@, @, @), vec3(@, @, @)",
                      (double[]){floorf(b->lo.v[0]), floorf(b->lo.v[1]), floorf(b->lo.v[2]), ceilf(b->hi.v[0]),
                                 ceilf(b->hi.v[1]), ceilf(b->hi.v[2])});
    }
    qp_put_source(out,
                  ");\n\nfloat quadpress_sum$_$(vec3 p) {\n    float sum = 0.0;\n    for (int b = 0; b < $; b++) {\n"
                  "        if (clamp(p, quadpress_boxes$_$[2 * b], quadpress_boxes$_$[2 * b + 1]) != p) continue;\n"
                  "        for (int i = $ * b; i < min($ * (b + 1), $); i++)\n"
                  "            sum += quadpress_factors$_$[i] * quadpress_ball(p, quadpress_balls$_$[i]);\n    }\n    "
                  "return sum;\n}\n\n",
                  (double[]){body, index, (double)stretches, body, index, body, index, (double)tree->per_leaf,
                             (double)tree->per_leaf, count, body, index, body, index});
}

static void put_function(qp_output *out, const qp_cast_function *f, double body, double index) {
    static const char *const TERMS[QP_QUADRIC_TERMS] = {
        "@ * p.x * p.x", "@ * p.y * p.y", "@ * p.z * p.z", "@ * p.x * p.y", "@ * p.x * p.z",
        "@ * p.y * p.z", "@ * p.x",       "@ * p.y",       "@ * p.z",       "@"};
    qp_put_source(out, "    float f$ = ", &index);
    for (size_t i = 0; i < QP_QUADRIC_TERMS; i++) {
        const bool last = i + 1 == QP_QUADRIC_TERMS;
        if (!last && fabs(f->source->base.c[i]) < 1e-30) continue;
        qp_put_source(out, TERMS[i], &f->source->base.c[i]);
        qp_output_text(out, last ? "" : " + ");
    }
    qp_put_source(out, f->bumps.count ? " + quadpress_sum$_$(p);\n" : ";\n", (double[]){body, index});
}

/* A rule for the inside is a floor under all that follows, and one for the outside a ceiling. */
static void put_body(qp_output *out, const qp_volume *volume, double body) {
    const size_t count = volume->body->functions.count;
    for (size_t f = 0; f < count; f++)
        if (volume->functions[f].bumps.count) put_balls(out, &volume->functions[f], body, (double)f);
    qp_put_source(out, "float quadpress_body$(vec3 p) {\n", &body);
    for (size_t f = 0; f < count; f++) put_function(out, &volume->functions[f], body, (double)f);
    qp_output_text(out, "    float least = -1e30, most = 1e30, rule;\n");
    const uint32_t *rule = volume->body->rules.items;
    for (; qp_rule_size(rule); rule = qp_next_rule(rule)) {
        for (const uint32_t *c = rule + 1; c < qp_next_rule(rule); c++) {
            qp_output_text(out, c == rule + 1 ? "    rule = (" : "    rule = min(rule, ");
            qp_put_source(out, *c & 1 ? "f$);\n" : "-f$);\n", (double[]){floor(*c / 2.0)});
        }
        qp_output_text(out, qp_rule_is_inside(rule) ? "    least = clamp(rule, least, most);\n"
                                                    : "    most = clamp(-rule, least, most);\n");
    }
    qp_output_text(out, qp_rule_is_inside(rule) ? "    return most;\n}\n\n" : "    return least;\n}\n\n");
}

static void put_actor(qp_output *out, const qp_set *set, const qp_actor *actor) {
    qp_put_source(out, "    value = max(value, @ * quadpress_body$(mat3(",
                  (double[]){qp_scale_value(set->bodies.items[actor->body].frame.scale), actor->body});
    for (size_t column = 0; column < 3; column++)
        qp_put_source(out, column < 2 ? "@, @, @, " : "@, @, @)", qp_affine_column(&actor->to_own, column).v);
    qp_put_source(out, " * p + vec3(@, @, @)));\n", qp_affine_point(&actor->to_own, set->centre).v);
}

void qp_put_glsl(qp_output *out, const qp_roster *roster) {
    const qp_set *set = &roster->set;
    qp_output_text(out, "// Written by quadpress, for GLSL 3.30 or ES 3.00 and later. quadpress(p) is positive inside "
                        "the model, and near its\n"
                        "// surface roughly a distance. Far from the origin, use quadpress_centred(p - "
                        "QUADPRESS_CENTRE) with an exact offset.\n");
    qp_put_source(out, "const vec3 QUADPRESS_CENTRE = vec3(@, @, @);\n", set->centre.v);
    qp_put_source(out, "const vec3 QUADPRESS_SIZE = vec3(@, @, @);\n\n",
                  qp_point_sub(set->bounds.hi, set->bounds.lo).v);
    qp_output_text(out, "float quadpress_ball(vec3 p, vec4 ball) {\n    vec3 d = p - ball.xyz;\n    float q = max(1.0 "
                        "- dot(d, d) / ball.w, 0.0);\n"
                        "    return q * q * q;\n}\n\n");
    for (size_t b = 0; b < set->bodies.count && !out->failed; b++) put_body(out, &set->volumes[b], (double)b);
    qp_output_text(out, "float quadpress_centred(vec3 p) {\n    float value = -1e30;\n");
    for (const qp_roster_entry *e = roster->entries.items; e < roster->entries.items + roster->entries.count; e++) {
        qp_output_text(out, "    ");
        qp_put_part_comment(out, roster, e, e->actor == QP_NONE ? ", is left out" : "");
        if (e->actor != QP_NONE) put_actor(out, set, &set->actors.items[e->actor]);
    }
    qp_output_text(
        out,
        "    return value;\n}\n\nfloat quadpress(vec3 p) {\n    return quadpress_centred(p - QUADPRESS_CENTRE);\n}\n");
}
