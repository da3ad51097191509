/* qp_export_json: one entry for each part wherever it stands. The text is streamed, since a tree of a million terms
 * would not fit in memory twice. */
#include "core/mesh/point.h"
#include "core/ordered/ordered.h"
#include "core/scene/expand.h"
#include "proto/container.h"
#include "proto/export_tree.h"
#include "proto/run.h"

typedef struct exporter {
    qp_output out;
    qp_outline *outline;
    qp_scene scene; /* its shapes are empty, unless the file keeps them in order */
    qp_layout layout;
    uint32_t *places;
    qp_descriptions descriptions[QP_METHOD_COUNT];
    size_t written;
    bool imprecise, flattened;
} exporter;

typedef struct matrix {
    double m[3][4];
} matrix;

/* ---- JSON ---- */

static void put_numbers(qp_output *out, const double *numbers, size_t count) {
    for (size_t i = 0; i < count; i++) {
        qp_output_text(out, i ? ", " : "[");
        qp_output_double(out, isfinite(numbers[i]) ? numbers[i] : 0, 0);
    }
    qp_output_char(out, ']');
}

static void put_string(qp_output *out, const char *text) {
    qp_output_char(out, '"');
    for (; *text; text++) {
        const unsigned char c = (unsigned char)*text;
        if (c >= ' ' && c != '"' && c != '\\') {
            qp_output_char(out, *text);
            continue;
        }
        qp_output_text(out, "\\u00");
        qp_output_char(out, "0123456789abcdef"[c / 16]);
        qp_output_char(out, "0123456789abcdef"[c % 16]);
    }
    qp_output_char(out, '"');
}

static void begin_part(exporter *x, size_t shape, size_t label, size_t index, qp_method method) {
    qp_part_name room;
    qp_output_text(&x->out, x->written++ ? ",\n{\"name\": " : "\n{\"name\": ");
    put_string(&x->out, qp_name_part(x->outline, shape, label, index, &room));
    qp_output_text(&x->out, ", \"method\": ");
    put_string(&x->out, qp_method_name(method));
}

/* ---- Matrices ---- */

static matrix compose(const double outer[3][4], const matrix *inner) {
    matrix out;
    for (size_t row = 0; row < 3; row++)
        for (size_t column = 0; column < 4; column++)
            out.m[row][column] = outer[row][0] * inner->m[0][column] + outer[row][1] * inner->m[1][column] +
                                 outer[row][2] * inner->m[2][column] + (column == 3 ? outer[row][3] : 0);
    return out;
}

static bool invert(const matrix *from, matrix *out) {
    qp_point columns[4];
    for (size_t c = 0; c < 4; c++) columns[c] = (qp_point){{from->m[0][c], from->m[1][c], from->m[2][c]}};
    const double determinant = qp_point_dot(columns[0], qp_point_cross(columns[1], columns[2]));
    if (!isnormal(determinant)) return false;
    for (size_t row = 0; row < 3; row++) {
        const qp_point cofactors = qp_point_cross(columns[(row + 1) % 3], columns[(row + 2) % 3]);
        for (size_t c = 0; c < 3; c++) out->m[row][c] = cofactors.v[c] / determinant;
        out->m[row][3] = -qp_point_dot(cofactors, columns[3]) / determinant;
    }
    return true;
}

/* ---- Parts ---- */

/* Far from the origin, a narrow quadric's terms are huge and cancel. `scale` is the error that would matter. */
static void put_quadric(exporter *x, const qp_quadric *own, const matrix *to_own, double scale) {
    const qp_quadric quadric = qp_quadric_through(own, to_own->m);
    x->imprecise |= !(fmax(fabs(quadric.c[9]), fabs(own->c[9])) * 0x1p-52 <= scale);
    put_numbers(&x->out, quadric.c, 10);
}

static void put_formula(exporter *x, const qp_formula *formula, double resolution, const matrix *to_own) {
    qp_output *out = &x->out;
    qp_output_text(out, "\n{\"kind\": ");
    put_string(out, formula->kind);
    qp_output_text(out, ", \"base\": ");
    put_quadric(x, &formula->base, to_own, 1e-2 * resolution);
    qp_output_text(out, ", \"perturbations\": [");
    for (size_t i = 0; i < formula->terms.count && !out->failed; i++) {
        qp_output_text(out, i ? ",\n{\"factor\": " : "\n{\"factor\": ");
        qp_output_double(out, formula->terms.items[i].factor, 0);
        qp_output_text(out, ", \"quadric\": ");
        put_quadric(x, &formula->terms.items[i].quadric, to_own, 1e-3);
        qp_output_char(out, '}');
    }
    qp_output_text(out, "]}");
}

static void put_solid(exporter *x, const qp_description *part, const matrix *to_own, bool turned_over) {
    qp_output *out = &x->out;
    qp_output_text(out, part->inward != turned_over ? ", \"winding\": \"inward\"" : ", \"winding\": \"outward\"");
    qp_output_text(out, ",\n\"solid\": ");
    qp_put_tree(out, part->rules.items);
    qp_output_text(out, ",\n\"functions\": [");
    for (size_t f = 0; f < part->functions.count; f++) {
        if (f) qp_output_char(out, ',');
        put_formula(x, &part->functions.items[f], part->resolution, to_own);
    }
    qp_output_text(out, "]}");
}

static void put_patches(qp_output *out, const qp_description *part, const matrix *to_world) {
    qp_output_text(out, ", \"matrix\": ");
    double rows[12];
    memcpy(rows, to_world->m, sizeof rows);
    put_numbers(out, rows, 12);
    qp_output_text(out, ",\n\"vertices\": [");
    for (size_t v = 0; v < part->base.points.count; v++) {
        if (v) qp_output_text(out, ", ");
        put_numbers(out, part->base.points.items[v].v, 3);
    }
    qp_output_text(out, "],\n\"triangles\": [");
    for (size_t corner = 0; corner < 3 * part->base.triangles.count; corner++) {
        qp_output_text(out, corner % 3 ? ", " : corner ? ", [" : "[");
        qp_output_unsigned(out, part->base.triangles.items[corner / 3].v[corner % 3]);
        if (corner % 3 == 2) qp_output_char(out, ']');
    }
    qp_output_text(out, "],\n\"levels\": ");
    qp_output_unsigned(out, part->levels);
    qp_output_text(out, ", \"sharp\": [");
    for (size_t i = 0; i < part->sharp.count; i++) {
        if (i) qp_output_text(out, ", ");
        qp_output_unsigned(out, part->sharp.items[i]);
    }
    qp_output_text(out, "], \"perturbations\": [");
    for (size_t i = 0; i < part->heights.count; i++) {
        qp_output_text(out, i ? ",\n{\"level\": " : "\n{\"level\": ");
        qp_output_unsigned(out, part->heights.items[i].level);
        qp_output_text(out, ", \"vertex\": ");
        qp_output_unsigned(out, part->heights.items[i].vertex);
        qp_output_text(out, ", \"factor\": ");
        qp_output_double(out, part->heights.items[i].factor, 0);
        qp_output_char(out, '}');
    }
    qp_output_text(out, "]}");
}

static const matrix IDENTITY = {{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}};

static void put_piece(exporter *x, size_t index, const qp_placement *placement) {
    const qp_piece *piece = &x->layout.pieces.items[index];
    const qp_method_entry *entry = qp_form_find(x->layout.pieces.items[piece->original].form);
    const qp_method method = entry->method;
    const qp_description *part = &x->descriptions[entry - qp_methods].items[x->places[index]];
    matrix motion = IDENTITY, to_own;
    if (piece->original != index) qp_motion_matrix(&piece->motion, motion.m);
    const matrix to_world = compose(placement->matrix, &motion);
    if (method == QP_METHOD_QUADRIC && !invert(&to_world, &to_own)) {
        x->flattened = true;
        return;
    }
    begin_part(x, piece->shape, piece->label, index, method);
    if (method == QP_METHOD_QUADRIC)
        put_solid(x, part, &to_own, piece->motion.mirrored != piece->motion.reversed);
    else
        put_patches(&x->out, part, &to_world);
}

static size_t first_piece_of(const qp_layout *layout, uint32_t shape) {
    size_t begin = 0, end = layout->pieces.count;
    while (begin < end) {
        const size_t middle = (begin + end) / 2;
        if (layout->pieces.items[middle].shape < shape)
            begin = middle + 1;
        else
            end = middle;
    }
    return begin;
}

static void put_parts(exporter *x, bool ordered) {
    qp_output_text(&x->out, "{\"parts\": [");
    for (size_t p = 0; p < x->scene.placements.count && !x->out.failed; p++) {
        const qp_placement *placement = &x->scene.placements.items[p];
        for (size_t i = first_piece_of(&x->layout, placement->shape);
             i < x->layout.pieces.count && x->layout.pieces.items[i].shape == placement->shape; i++)
            put_piece(x, i, placement);
        if (!ordered) continue;
        const matrix to_world = compose(placement->matrix, &IDENTITY);
        begin_part(x, placement->shape, 0, placement->shape, QP_METHOD_PATCH);
        put_patches(&x->out, &(qp_description){.base = x->scene.shapes.items[placement->shape].mesh}, &to_world);
    }
    qp_output_text(&x->out, "],\n\"warnings\": [");
    if (x->imprecise)
        qp_output_text(
            &x->out,
            "\"the model lies so far from the origin that these coefficients, as doubles, do not hold the tolerance\"");
    if (x->imprecise && x->flattened) qp_output_text(&x->out, ", ");
    if (x->flattened)
        qp_output_text(&x->out, "\"solids that a transform flattens have no function, and are left out\"");
    qp_output_text(&x->out, "]}\n");
}

/* ---- Reading the file ---- */

static qp_status describe_parts(exporter *x, const qp_container *container, qp_work *work) {
    QP_TRY(qp_layout_read(&x->layout, container->layout.next, container->layout.left, work->err));
    x->places = malloc((x->layout.pieces.count + 1) * sizeof *x->places);
    if (!x->places) return QP_FAIL_MEMORY(work->err);
    QP_TRY(qp_match_pieces(&x->layout, container->stored, x->places, work->err));
    for (size_t m = 0; m < QP_METHOD_COUNT; m++)
        if (container->stored[m].count)
            QP_TRY(qp_methods[m].describe(&container->stored[m], &x->descriptions[m], work));
    while (x->scene.shapes.count < x->layout.forms.count)
        if (!QP_PUSH(&x->scene.shapes, (qp_shape){0})) return QP_FAIL_MEMORY(work->err);
    return QP_OK;
}

static qp_status export_file(exporter *x, const void *src, size_t size, qp_work *work) {
    qp_container container;
    QP_TRY(qp_container_read(&container, src, size, work->err));
    QP_TRY(qp_outline_unpack(container.outline.next, container.outline.left, &x->outline, work->err));
    const qp_cursor ordered = container.ordered;
    QP_TRY(ordered.left ? qp_ordered_decode(ordered.next, ordered.left, container.shape_triangles, &x->scene, work)
                        : describe_parts(x, &container, work));
    if (x->scene.shapes.count != x->outline->shapes.count)
        return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "damaged .qpz file: its outline is of other shapes");
    QP_TRY(qp_outline_place(x->outline, &x->scene, work->err));
    put_parts(x, ordered.left > 0);
    return qp_output_finish(&x->out, work->err);
}

qp_status qp_export_json(const void *src, size_t size, const qp_run_options *options, qp_sink sink, qp_error *err) {
    if (!sink.write) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_export_json needs a sink");
    qp_work work;
    QP_TRY(qp_work_begin(&work, options, err));
    exporter x = {.outline = NULL};
    qp_output_init(&x.out, sink);
    const qp_status status = export_file(&x, src, size, &work);
    for (size_t m = 0; m < QP_METHOD_COUNT; m++) qp_descriptions_release(&x.descriptions[m]);
    free(x.places);
    qp_layout_release(&x.layout);
    qp_scene_release(&x.scene);
    qp_outline_free(x.outline);
    return status;
}
