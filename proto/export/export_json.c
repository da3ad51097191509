/* qp_export_json: one entry for each part wherever it stands. The text is streamed, since a tree of a million terms
 * would not fit in memory twice. */
#include "core/mesh/point.h"
#include "proto/export/export.h"
#include "proto/export/export_surfaces.h"
#include "proto/export/export_tree.h"
#include "proto/qpz/described.h"

#define IMPRECISE "the model lies so far from the origin that these coefficients, as doubles, do not hold the tolerance"
#define FLATTENED "solids that a transform flattens have no function, and are left out"

typedef struct exporter {
    qp_output out;
    qp_described file;
    size_t written;
    bool imprecise, flattened;
} exporter;

/* ---- JSON ---- */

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
    put_string(&x->out, qp_name_part(x->file.outline, shape, label, index, &room));
    qp_output_text(&x->out, ", \"method\": ");
    put_string(&x->out, qp_method_name(method));
}

/* ---- Parts ---- */

/* Far from the origin, a narrow quadric's terms are huge and cancel. `scale` is the error that would matter. */
static void put_quadric(exporter *x, const qp_quadric *own, const qp_affine *to_own, double scale) {
    const qp_quadric quadric = qp_quadric_through(own, to_own->m);
    x->imprecise |= !(fmax(fabs(quadric.c[9]), fabs(own->c[9])) * 0x1p-52 <= scale);
    qp_put_numbers(&x->out, quadric.c, 10);
}

static void put_formula(exporter *x, const qp_formula *formula, double resolution, const qp_affine *to_own) {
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

static void put_solid(exporter *x, const qp_description *part, const qp_affine *to_own, bool turned_over) {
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

static void put_matrix(qp_output *out, const qp_affine *to_world) {
    qp_output_text(out, ", \"matrix\": ");
    double rows[12];
    memcpy(rows, to_world->m, sizeof rows);
    qp_put_numbers(out, rows, 12);
}

static void put_patches(qp_output *out, const qp_description *part) {
    qp_output_text(out, ",\n\"vertices\": [");
    for (size_t v = 0; v < part->base.points.count; v++) {
        if (v) qp_output_text(out, ", ");
        qp_put_numbers(out, part->base.points.items[v].v, 3);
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
    qp_output_char(out, ']');
}

static void put_part(exporter *x, const qp_shown_part *part) {
    const qp_piece *piece = part->piece;
    qp_affine to_own;
    if (part->method == QP_METHOD_QUADRIC && !qp_affine_invert(&part->to_world, &to_own)) {
        x->flattened = true;
        return;
    }
    begin_part(x, piece->shape, piece->label, part->index, part->method);
    if (part->method == QP_METHOD_QUADRIC) {
        put_solid(x, part->description, &to_own, piece->motion.mirrored != piece->motion.reversed);
        return;
    }
    put_matrix(&x->out, &part->to_world);
    if (part->method == QP_METHOD_CAOEN) qp_put_caoen(&x->out, part->description->caoen);
    if (part->method == QP_METHOD_SPLINE) qp_put_splines(&x->out, part->description->splines);
    if (part->method == QP_METHOD_PATCH) put_patches(&x->out, part->description);
    qp_output_char(&x->out, '}');
}

static void put_parts(exporter *x) {
    const qp_scene *scene = &x->file.scene;
    qp_output_text(&x->out, "{\"parts\": [");
    for (size_t p = 0; p < scene->placements.count && !x->out.failed; p++) {
        const qp_placement *placement = &scene->placements.items[p];
        qp_shown_part part;
        for (size_t i = qp_first_piece_of(&x->file.layout, placement->shape);
             qp_show_part(&x->file, i, placement, &part); i++)
            put_part(x, &part);
        if (!x->file.ordered) continue;
        const qp_description whole = {.base = scene->shapes.items[placement->shape].mesh};
        put_part(x, &(qp_shown_part){placement->shape, &(qp_piece){.shape = placement->shape}, QP_METHOD_PATCH,
                                     .description = &whole,
                                     .to_world = qp_affine_compose(placement->matrix, &QP_AFFINE_IDENTITY)});
    }
    qp_output_text(&x->out, "],\n\"warnings\": [");
    if (x->imprecise) put_string(&x->out, IMPRECISE);
    if (x->imprecise && x->flattened) qp_output_text(&x->out, ", ");
    if (x->flattened) put_string(&x->out, FLATTENED);
    qp_output_text(&x->out, "]}\n");
}

qp_status qp_export_json(const void *src, size_t size, qp_sink sink, qp_run *run) {
    exporter x = {.written = 0};
    qp_output_init(&x.out, sink);
    const qp_status status = qp_described_read(&x.file, src, size, &run->work);
    if (status == QP_OK) put_parts(&x);
    qp_described_release(&x.file);
    QP_TRY(status);
    QP_TRY(qp_output_finish(&x.out, run->work.err));
    if (x.imprecise) qp_run_warn(run, IMPRECISE);
    if (x.flattened) qp_run_warn(run, FLATTENED);
    return QP_OK;
}
