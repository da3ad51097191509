/* qp_export_json. The text is streamed, since a tree of a million terms would not fit in memory twice. */
#include "proto/container.h"
#include "proto/formats/output.h"
#include "proto/run.h"

static void put_quadric(qp_output *out, const qp_quadric *quadric) {
    for (size_t i = 0; i < 10; i++) {
        qp_output_text(out, i ? ", " : "[");
        qp_output_double(out, quadric->c[i], 0);
    }
    qp_output_char(out, ']');
}

/* Far from the origin, a narrow quadric's terms are huge and cancel. Its peak is 1, so this is the error in that. */
static bool loses_digits(const qp_formula *formula) {
    for (size_t i = 0; i < formula->terms.count; i++)
        if (fabs(formula->terms.items[i].quadric.c[9]) * 0x1p-52 > 1e-3) return true;
    return fabs(formula->base.c[9]) * 0x1p-52 > 1e-2 * formula->resolution;
}

static void put_part(qp_output *out, size_t index, qp_method method, const qp_formula *formula) {
    qp_output_text(out, index ? ",\n{\"name\": \"" : "\n{\"name\": \"");
    qp_output_text(out, qp_name_part(index).text);
    qp_output_text(out, "\", \"method\": \"");
    qp_output_text(out, qp_method_name(method));
    qp_output_text(out, formula->inward ? "\", \"winding\": \"inward\"" : "\", \"winding\": \"outward\"");
    qp_output_text(out, ", \"solid\": {\"function\": 0}, \"functions\": [{\n\"base\": ");
    put_quadric(out, &formula->base);
    qp_output_text(out, ",\n\"perturbations\": [");
    for (size_t i = 0; i < formula->terms.count && !out->failed; i++) {
        qp_output_text(out, i ? ",\n{\"factor\": " : "\n{\"factor\": ");
        qp_output_double(out, formula->terms.items[i].factor, 0);
        qp_output_text(out, ", \"quadric\": ");
        put_quadric(out, &formula->terms.items[i].quadric);
        qp_output_char(out, '}');
    }
    qp_output_text(out, "]}]}");
}

static qp_status put_parts(qp_output *out, const qp_container *container, qp_work *work) {
    bool imprecise = false;
    qp_output_text(out, "{\"parts\": [");
    for (size_t i = 0; i < container->parts.count && !out->failed; i++) {
        const qp_stored_part *part = &container->parts.items[i];
        qp_formula formula = {0};
        work->task_begin = (double)i / (double)container->parts.count;
        const qp_status status = qp_method_find(part->method)->describe(part->payload, part->size, &formula, work);
        if (status == QP_OK) put_part(out, i, part->method, &formula);
        imprecise |= loses_digits(&formula);
        free(formula.terms.items);
        QP_TRY(status);
    }
    qp_output_text(out, "],\n\"warnings\": [");
    if (imprecise)
        qp_output_text(out, "\"the model lies so far from the origin that these coefficients, as doubles, do not hold "
                            "the tolerance\"");
    qp_output_text(out, "]}\n");
    return qp_output_finish(out, work->err);
}

qp_status qp_export_json(const void *src, size_t size, const qp_run_options *options, qp_sink sink, qp_error *err) {
    if (!sink.write) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_export_json needs a sink");
    qp_work work;
    QP_TRY(qp_work_begin(&work, options, err));
    qp_output out;
    qp_output_init(&out, sink);
    qp_container container;
    qp_status status = qp_container_read(&container, src, size, err);
    if (status == QP_OK) status = put_parts(&out, &container, &work);
    free(container.parts.items);
    return status;
}
