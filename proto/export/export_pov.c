/* Plain quadrics become POV-Ray's own, which are inside where they are negative. A perturbed one becomes an isosurface,
 * whose terms are summed through a tree of boxes. */
#include "core/base/map.h"
#include "core/mesh/corners.h"
#include "proto/export/export_source.h"
#include "proto/reports/views.h"

#define SEARCH "max_gradient 3 accuracy 0.1"

/* A body's function. */
typedef struct named {
    const qp_cast_function *function;
    double body, index;
} named;

static void put_sum(qp_output *out, named n, size_t node) {
    const qp_box_tree *tree = &n.function->tree;
    const bool is_leaf = node >= tree->first_leaf, has_second = !is_leaf && !qp_box_tree_is_empty(tree, 2 * node + 1);
    if (!is_leaf) put_sum(out, n, 2 * node);
    if (has_second) put_sum(out, n, 2 * node + 1);
    const qp_vec c = qp_midpoint(tree->boxes[node].lo, tree->boxes[node].hi), h = qp_sub(tree->boxes[node].hi, c);
    qp_put_source(
        out, "#declare QpSum$_$_$ = function { select(max(abs(x - (@)) - @, abs(y - (@)) - @, abs(z - (@)) - @), 0",
        (double[]){n.body, n.index, (double)node, roundf(c.v[0]), ceilf(h.v[0]) + 1, roundf(c.v[1]), ceilf(h.v[1]) + 1,
                   roundf(c.v[2]), ceilf(h.v[2]) + 1});
    for (size_t child = 2 * node; !is_leaf && child <= 2 * node + has_second; child++)
        qp_put_source(out, " + QpSum$_$_$(x, y, z)", (double[]){n.body, n.index, (double)child});
    for (size_t i = is_leaf ? qp_box_tree_start(tree, node) : 0; is_leaf && i < qp_box_tree_start(tree, node + 1);
         i++) {
        const qp_ball *b = &n.function->source->balls.items[tree->order[i]];
        qp_put_source(out, "\n  + (@) * QpBall(x - (@), y - (@), z - (@), @)",
                      (double[]){b->factor, b->centre.v[0], b->centre.v[1], b->centre.v[2], qp_ball_radius2(b)});
    }
    qp_output_text(out, ", 0) }\n");
}

static void put_perturbed(qp_output *out, named n) {
    const double *c = n.function->source->base.c;
    put_sum(out, n, 1);
    qp_put_source(
        out,
        "#declare QpValue$_$ = function { -((@) * x * x + (@) * y * y + (@) * z * z + (@) * x * y + (@) * x * z + (@) "
        "* y * z\n"
        "  + (@) * x + (@) * y + (@) * z + (@) + QpSum$_$_1(x, y, z)) }\n",
        (double[]){n.body, n.index, c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9], n.body, n.index});
}

static void put_function(qp_output *out, named n, double reach) {
    const double *c = n.function->source->base.c;
    double bend = 0;
    for (size_t i = 0; i < 6; i++) bend += fabs(c[i]);
    if (n.function->bumps.count) put_perturbed(out, n);
    qp_put_source(out, "#declare QpFunction$_$ = ", (double[]){n.body, n.index});
    if (n.function->bumps.count)
        qp_put_source(out,
                      "isosurface { function { QpValue$_$(x, y, z) } contained_by { box { -@, @ } } " SEARCH
                      " max_trace 10 }\n",
                      (double[]){n.body, n.index, reach, reach});
    else if (bend == 0)
        qp_put_source(out, "plane { <@, @, @>, @ }\n", (double[]){-c[6], -c[7], -c[8], c[9]});
    else
        qp_put_source(out, "quadric { <@, @, @>, <@, @, @>, <@, @, @>, @ }\n",
                      (double[]){-c[0], -c[1], -c[2], -c[3], -c[4], -c[5], -c[6], -c[7], -c[8], -c[9]});
}

static void put_cells(qp_output *out, const qp_volume *volume, double body, uint32_t at, qp_cube cube) {
    if (at == QP_VOLUME_EMPTY) return;
    if (at & QP_VOLUME_LEAF)
        qp_put_source(out, "  QpCell$(<@, @, @>, @)\n",
                      (double[]){body, cube.centre.v[0], cube.centre.v[1], cube.centre.v[2], cube.half + 0.1});
    for (unsigned octant = 0; !(at & QP_VOLUME_LEAF) && octant < 8; octant++)
        put_cells(out, volume, body, volume->nodes.items[at].child[octant], qp_cube_octant(&cube, octant));
}

/* One isosurface for each leaf of the octree spares POV-Ray the empty space, where it would spend nearly all its time.
 */
static void put_lone_function(qp_output *out, const qp_volume *volume, double body) {
    put_perturbed(out, (named){volume->functions, body, 0});
    qp_put_source(out,
                  "#macro QpCell$(Centre, Half)\n  isosurface { function { QpValue$_0(x, y, z) } contained_by { box { "
                  "Centre - Half, Centre + Half } } " SEARCH " open }\n#end\n#declare QpBody$ = union {\n",
                  (double[]){body, body, body});
    put_cells(out, volume, body, volume->root, (qp_cube){.half = volume->body->reach});
    qp_output_text(out, "}\n");
}

static void put_rule(qp_output *out, double body, const uint32_t *rule) {
    const bool inside = qp_rule_is_inside(rule);
    if (qp_rule_size(rule) > 1) qp_output_text(out, inside ? "intersection { " : "union { ");
    for (const uint32_t *c = rule + 1; c < qp_next_rule(rule); c++)
        qp_put_source(out, (*c & 1) == inside ? "object { QpFunction$_$ } " : "object { QpFunction$_$ inverse } ",
                      (double[]){body, floor(*c / 2.0)});
    qp_output_text(out, qp_rule_size(rule) > 1 ? "}\n  " : "\n  ");
}

/* As in the JSON tree. */
static void put_body(qp_output *out, const qp_volume *volume, double body) {
    const uint32_t *rules = volume->body->rules.items;
    for (size_t f = 0; f < volume->body->functions.count; f++)
        put_function(out, (named){&volume->functions[f], body, (double)f}, volume->body->reach);
    qp_put_source(out, "#declare QpBody$ = object {\n  ", &body);
    size_t open = 0;
    for (const uint32_t *rule = rules, *before = NULL; qp_rule_size(rule); before = rule, rule = qp_next_rule(rule)) {
        const bool opens =
            qp_rule_size(qp_next_rule(rule)) && (!before || qp_rule_is_inside(before) != qp_rule_is_inside(rule));
        if (opens) qp_output_text(out, qp_rule_is_inside(rule) ? "merge {\n  " : "intersection {\n  ");
        open += opens;
        put_rule(out, body, rule);
    }
    while (open-- > 0) qp_output_text(out, "} ");
    qp_put_source(out, volume->body->functions.count > 1 ? "bounded_by { box { -@, @ } }\n}\n" : "}\n",
                  (double[]){volume->body->reach, volume->body->reach});
}

static void put_actor(qp_output *out, const qp_actor *actor) {
    qp_put_source(out, "object { QpBody$ matrix <", (double[]){actor->body});
    for (size_t column = 0; column < 4; column++)
        qp_put_source(out, column < 3 ? "@, @, @, " : "@, @, @> }\n", qp_affine_column(&actor->to_world, column).v);
}

/* Its triangles use a stretch of the vertices. Those are about the centre, since POV-Ray keeps them as floats. */
static void put_triangles(qp_output *out, const qp_set *set, const qp_roster_entry *entry) {
    const uint32_t *vertex = qp_corner_vertices(&set->mesh.triangles);
    uint32_t first = UINT32_MAX, last = 0;
    for (size_t c = 3 * entry->first; c < 3 * entry->end; c++)
        first = vertex[c] < first ? vertex[c] : first, last = vertex[c] > last ? vertex[c] : last;
    qp_put_source(out, "mesh2 {\n  vertex_vectors { $", (double[]){last - first + 1});
    for (uint32_t v = first; v <= last && !out->failed; v++) {
        const qp_point p = qp_point_scale(qp_point_sub(set->mesh.points.items[v], set->centre), 1 / set->unit);
        qp_put_source(out, ",\n    <@, @, @>",
                      (double[]){round(p.v[0] * 1e4) / 1e4, round(p.v[1] * 1e4) / 1e4, round(p.v[2] * 1e4) / 1e4});
    }
    qp_put_source(out, " }\n  face_indices { $", (double[]){(double)(entry->end - entry->first)});
    for (const uint32_t *v = vertex + 3 * entry->first; v < vertex + 3 * entry->end && !out->failed; v += 3)
        qp_put_source(out, ",\n    <$, $, $>", (double[]){v[0] - first, v[1] - first, v[2] - first});
    qp_put_source(out, " }\n  scale @ translate <@, @, @>\n}\n",
                  (double[]){set->unit, set->centre.v[0], set->centre.v[1], set->centre.v[2]});
}

/* The usual view of qp_render(), of the model brought to a size that suits POV-Ray's tolerances. */
static void put_scene(qp_output *out, const qp_set *set, qp_axis up) {
    const qp_camera c = qp_view_camera(&(qp_viewpoint){0}, up, &set->bounds);
    const double scale = 10 / c.half_depth, width = 2 * c.half_width * scale;
    qp_output_text(out, "\n#ifndef (QuadpressNoScene)\nglobal_settings { assumed_gamma 1 }\nbackground { rgbt 1 "
                        "}\ncamera { orthographic");
    qp_put_source(out, "\n  location <@, @, @>", qp_point_scale(c.back, 10).v);
    qp_put_source(out, "\n  direction <@, @, @>", qp_point_scale(c.back, -1).v);
    qp_put_source(out, "\n  right <@, @, @> * image_width / image_height", qp_point_scale(c.right, width).v);
    qp_put_source(out, "\n  up <@, @, @>\n}\n", qp_point_scale(c.up, width).v);
    qp_put_source(out, "light_source { <@, @, @> * 100 rgb 0.85 shadowless }\n",
                  qp_point_step(qp_point_step(c.back, c.up, 1), c.right, -0.8).v);
    qp_put_source(out, "light_source { <@, @, @> * 100 rgb 0.2 shadowless }\n", qp_point_step(c.back, c.right, 1.5).v);
    qp_put_source(out,
                  "object { Quadpress translate -<@, @, @> scale @\n  pigment { rgb <0.62, 0.65, 0.7> } finish { "
                  "ambient 0.12 diffuse 1 specular 0.15 }\n}\n#end\n",
                  (double[]){c.centre.v[0], c.centre.v[1], c.centre.v[2], scale});
}

void qp_put_pov(qp_output *out, const qp_roster *roster) {
    const qp_set *set = &roster->set;
    qp_output_text(out, "// Written by quadpress. The object Quadpress is the model, in the input's coordinates.\n"
                        "// Declare QuadpressNoScene before including this file to get that alone.\n#version 3.7;\n\n"
                        "#declare QpBall = function(x, y, z, k) { select(k - x * x - y * y - z * z, 0, pow(1 - (x * x "
                        "+ y * y + z * z) / k, 3)) }\n");
    for (size_t b = 0; b < set->bodies.count && !out->failed; b++)
        (set->bodies.items[b].functions.count == 1 && set->volumes[b].most_bumps ? put_lone_function : put_body)(
            out, &set->volumes[b], (double)b);
    qp_output_text(out, roster->entries.count > 1 ? "\n#declare Quadpress = union {\n"
                                                  : "\n#declare Quadpress = object {\n");
    for (const qp_roster_entry *e = roster->entries.items; e < roster->entries.items + roster->entries.count; e++) {
        qp_put_part_comment(out, roster, e, e->actor == QP_NONE ? ", as triangles" : "");
        if (e->actor != QP_NONE) put_actor(out, &set->actors.items[e->actor]);
        if (e->end > e->first) put_triangles(out, set, e);
    }
    qp_output_text(out, "}\n");
    put_scene(out, set, roster->outline->frame.up);
}
