#include "proto/formats/obj/obj_surfaces.h"

/* ---- Statements ---- */

qp_status qp_obj_set_weight(qp_obj_surfaces *s, double weight) {
    const size_t vertex = s->builder->shape.mesh.points.count;
    while (weight != 1 && s->weights.count <= vertex)
        if (!QP_PUSH(&s->weights, s->weights.count == vertex ? weight : 1)) return QP_FAIL_MEMORY(s->in->err);
    return QP_OK;
}

static void skip_words(qp_input *in) {
    while (qp_input_more_on_line(in)) (void)qp_input_word(in);
}

qp_status qp_obj_read_type(qp_obj_surfaces *s) {
    s->is_rational = qp_input_accept(s->in, "rat");
    s->type = qp_input_word(s->in);
    skip_words(s->in);
    return QP_OK;
}

qp_status qp_obj_read_degrees(qp_obj_surfaces *s) {
    s->degree[0] = s->degree[1] = 0;
    for (size_t d = 0; d < 2 && qp_input_more_on_line(s->in); d++) QP_TRY(qp_input_integer(s->in, &s->degree[d]));
    skip_words(s->in);
    return QP_OK;
}

qp_status qp_obj_begin_surface(qp_obj_surfaces *s) {
    qp_input *in = s->in;
    if (s->is_open) return QP_REFUSE(in, "a surface begins before the last one's 'end'");
    if (s->type.at == s->type.end) return QP_REFUSE(in, "a surface comes before any 'cstype'");
    qp_obj_surface surface = {in->at,
                              qp_span_is(s->type, "bezier"),
                              s->is_rational,
                              {s->degree[0], s->degree[1]},
                              .first_index = s->indices.count};
    if (!surface.is_bezier && !qp_span_is(s->type, "bspline"))
        return QP_REFUSE_AT(in, in->at, QP_ERR_UNSUPPORTED,
                            "surfaces of type '%.*s' are not read; those of types bezier and bspline are",
                            QP_QUOTED(s->type));
    if (!s->degree[1]) return QP_REFUSE(in, "a surface comes before any 'deg' with two degrees");
    for (size_t d = 0; d < 2; d++)
        QP_TRY(qp_builder_net_size(s->builder, in->at, s->degree[d], QP_MOST_CONTROLS_ALONG));
    for (size_t k = 0; k < 4; k++) QP_TRY(qp_input_number(in, &surface.range[k / 2][k % 2]));
    s->is_open = true;
    return QP_PUSH(&s->list, surface) ? QP_OK : QP_FAIL_MEMORY(in->err);
}

qp_status qp_obj_take_corners(qp_obj_surfaces *s) {
    qp_indices *corners = &s->builder->corners;
    qp_obj_surface *surface = &s->list.items[s->list.count - 1];
    surface->index_count = corners->count;
    surface->label = s->builder->label;
    for (size_t i = 0; i < corners->count; i++)
        if (!QP_PUSH(&s->indices, corners->items[i])) return QP_FAIL_MEMORY(s->in->err);
    corners->count = 0;
    return QP_OK;
}

/* Those of a curve are passed over. */
qp_status qp_obj_read_parameters(qp_obj_surfaces *s) {
    if (!s->is_open) skip_words(s->in);
    if (!s->is_open) return QP_OK;
    const bool along_v = qp_input_accept(s->in, "v");
    if (!along_v && !qp_input_accept(s->in, "u")) return QP_REFUSE_UNEXPECTED(s->in, "u or v");
    qp_obj_surface *surface = &s->list.items[s->list.count - 1];
    surface->first_parameter[along_v] = s->parameters.count;
    for (double value; qp_input_more_on_line(s->in);) {
        QP_TRY(qp_input_number(s->in, &value));
        if (!QP_PUSH(&s->parameters, value)) return QP_FAIL_MEMORY(s->in->err);
    }
    surface->parameter_count[along_v] = s->parameters.count - surface->first_parameter[along_v];
    return QP_OK;
}

qp_status qp_obj_refuse_trimming(const qp_obj_surfaces *s) {
    if (!s->is_open) skip_words(s->in);
    if (!s->is_open) return QP_OK;
    const qp_outline *outline = s->builder->outline;
    const qp_label label = qp_outline_label(outline, s->list.items[s->list.count - 1].label);
    const char *name = qp_outline_text(outline, label.group ? label.group : label.object);
    return QP_REFUSE_AT(
        s->in, s->in->at, QP_ERR_UNSUPPORTED,
        "surface %zu%s%.80s%s is trimmed, and trimmed surfaces are not read; export it untrimmed, or as "
        "polygons",
        s->list.count, name ? " ('" : "", name ? name : "", name ? "')" : "");
}

qp_status qp_obj_read_end(qp_obj_surfaces *s) {
    s->is_open = false;
    skip_words(s->in);
    return QP_OK;
}

/* ---- Patches ---- */

/* A Bezier surface of one segment needs no parameters. */
static qp_status find_knots(const qp_obj_surfaces *s, const qp_obj_surface *surface, size_t d, qp_raw_patch *raw,
                            qp_arena *scratch) {
    const size_t listed = surface->parameter_count[d], count = listed ? listed : 2;
    const double *given = listed ? s->parameters.items + surface->first_parameter[d] : surface->range[d];
    if (!listed && !surface->is_bezier)
        return QP_REFUSE_AT(s->in, surface->place, QP_ERR_BAD_INPUT, "a surface has no 'parm %c'", d ? 'v' : 'u');
    const int64_t degree = surface->degree[d];
    const int64_t controls = surface->is_bezier ? degree * ((int64_t)count - 1) + 1 : (int64_t)count - degree - 1;
    QP_TRY(qp_builder_net_size(s->builder, surface->place, degree, controls));
    raw->degree[d] = (uint32_t)degree;
    raw->count[d] = (uint32_t)controls;
    raw->knots[d] = given;
    if (!surface->is_bezier) return QP_OK;
    double *knots = QP_ALLOC(scratch, double, raw->degree[d] * count + 2);
    if (!knots) return QP_FAIL_MEMORY(s->in->err);
    qp_bezier_knots(given, count, raw->degree[d], knots);
    raw->knots[d] = knots;
    return QP_OK;
}

static qp_status add_patch(const qp_obj_surfaces *s, const qp_obj_surface *surface, qp_quilt *quilt,
                           qp_arena *scratch) {
    qp_raw_patch raw = {.label = surface->label};
    memcpy(raw.range, surface->range, sizeof raw.range);
    for (size_t d = 0; d < 2; d++) QP_TRY(find_knots(s, surface, d, &raw, scratch));
    if ((size_t)raw.count[0] * raw.count[1] != surface->index_count)
        return QP_REFUSE_AT(s->in, surface->place, QP_ERR_BAD_INPUT,
                            "a surface has %zu control points, and its degrees and parameters call for %u by %u",
                            surface->index_count, raw.count[0], raw.count[1]);
    qp_control *net = QP_ALLOC(scratch, qp_control, surface->index_count);
    if (!net) return QP_FAIL_MEMORY(s->in->err);
    for (size_t i = 0; i < surface->index_count; i++) {
        const uint32_t vertex = s->indices.items[surface->first_index + i];
        net[i] = (qp_control){s->builder->shape.mesh.points.items[vertex],
                              surface->is_rational && vertex < s->weights.count ? s->weights.items[vertex] : 1};
    }
    raw.net = net;
    return qp_builder_patch(s->builder, surface->place, quilt, &raw);
}

/* Control points are no vertices of the faces' shape, unless a face uses them too. */
static qp_status end_faces(const qp_obj_surfaces *s, uint32_t *number) {
    qp_builder *builder = s->builder;
    const bool all_finite = builder->non_finite.count == 0;
    for (size_t i = 0; all_finite && i < s->indices.count; i++) number[s->indices.items[i]] = QP_NONE;
    QP_TRY(qp_builder_end_shape(builder, (qp_caption){0}));
    qp_mesh *mesh = &builder->scene.shapes.items[0].mesh;
    uint32_t *corners = (uint32_t *)mesh->triangles.items, kept = 0;
    for (size_t c = 0; c < 3 * mesh->triangles.count; c++) number[corners[c]] = 0;
    for (size_t v = 0; v < mesh->points.count; v++)
        if (number[v] != QP_NONE) mesh->points.items[number[v] = kept++] = mesh->points.items[v];
    for (size_t c = 0; c < 3 * mesh->triangles.count; c++) corners[c] = number[corners[c]];
    mesh->points.count = kept;
    if (mesh->triangles.count > 0) return QP_OK;
    if (kept > 0) builder->extras |= QP_EXTRA_LINES;
    qp_shape_release(&builder->scene.shapes.items[0]);
    builder->scene.shapes.count = builder->outline->shapes.count = 0;
    return QP_OK;
}

qp_status qp_obj_end_surfaces(qp_obj_surfaces *s) {
    if (s->list.count == 0) return QP_OK;
    if (s->is_open)
        return QP_REFUSE_AT(s->in, s->in->end, QP_ERR_BAD_INPUT, "the file is cut short: a surface has no 'end'");
    qp_quilt quilt = {0};
    uint32_t *number = qp_calloc(s->builder->shape.mesh.points.count + 1, sizeof *number);
    qp_status status = number ? QP_OK : QP_FAIL_MEMORY(s->in->err);
    for (size_t i = 0; status == QP_OK && i < s->list.count; i++) {
        qp_arena scratch = {0};
        status = add_patch(s, &s->list.items[i], &quilt, &scratch);
        qp_arena_release(&scratch);
    }
    if (status == QP_OK) status = end_faces(s, number);
    if (status == QP_OK) status = qp_builder_end_quilt(s->builder, &quilt);
    qp_free(number);
    qp_quilt_release(&quilt);
    return status;
}

void qp_obj_surfaces_release(qp_obj_surfaces *s) {
    qp_free(s->list.items);
    qp_free(s->indices.items);
    qp_free(s->parameters.items);
    qp_free(s->weights.items);
}
