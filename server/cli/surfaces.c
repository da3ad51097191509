/* The commands that only smooth surfaces have: morph and proxy. */
#include "core/base/error.h"
#include "proto/formats/formats.h"
#include "proto/options/options.h"
#include "server/base/text.h"
#include "server/cli/arguments.h"
#include "server/cli/inspection.h"
#include "server/cli/output.h"

enum { FLAG_OUTPUT, FLAG_AT, FLAG_TOLERANCE };
enum { FLAG_KEY_POINTS = 1, FLAG_SHARPNESS };

#define MORPH_TOLERANCE "0.01"

/* By the path's extension, or QP_FORMAT_NONE. */
static qp_format mesh_format_of(const char *path) {
    qp_format format;
    (void)qp_written_format_of(path, &format, NULL);
    return format;
}

static qp_status write_mesh(inspection *self, const qp_model *model, qp_format format, qp_error *err) {
    return qp_model_write(model, format, &(qp_write_options){.run = self->run_options}, self->sink, err);
}

/* ---- morph ---- */

typedef struct morph_plan {
    double at;
    qp_format format; /* QP_FORMAT_NONE for a .qpz file */
    qp_encode_options encoding;
} morph_plan;

static qp_status write_morph(inspection *self, qp_error *err) {
    morph_plan *plan = self->options;
    const qp_bytes *a = &self->subjects[0].qpz, *b = &self->subjects[1].qpz;
    if (!a->count || !b->count)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "the %s file is a mesh; encode it with method caoen first",
                       a->count ? "second" : "first");
    qp_model *model;
    QP_TRY(qp_morph(a->items, a->count, b->items, b->count, plan->at, &self->run_options, &model, err));
    plan->encoding.run = self->run_options;
    plan->encoding.run.warn = NULL; /* they would be about the blend, which is no file of the user's */
    const qp_status status = plan->format ? write_mesh(self, model, plan->format, err)
                                          : qp_encode(model, &plan->encoding, &self->result, NULL, err);
    qp_model_free(model);
    return status;
}

static exit_code run_morph(const invocation *call) {
    const char *path = call->settings[FLAG_OUTPUT].text, *at = call->settings[FLAG_AT].text;
    const char *tolerance = call->settings[FLAG_TOLERANCE].text;
    if (!path || !at || !(inspection_may_write(path, "qpz") || mesh_format_of(path)))
        return usage_error(call->command,
                           "morph needs --at T, and -o with a name that ends in .qpz, " QP_WRITTEN_ENDINGS);
    morph_plan plan = {0,
                       output_is_stream(path) ? QP_FORMAT_PLY : mesh_format_of(path),
                       {.method = QP_METHOD_CAOEN, .keep = QP_KEEP_GEOMETRY}};
    if (plan.format && tolerance) return usage_error(call->command, "--tolerance is only for a .qpz output");
    qp_error err;
    if (qp_parse_number("at", at, &plan.at, &err) != QP_OK ||
        qp_option_set(qp_option_find("tolerance"), tolerance ? tolerance : MORPH_TOLERANCE, &plan.encoding, &err) !=
            QP_OK)
        return usage_error(call->command, "--%s", err.message);
    if (plan.at < 0 || plan.at > 1) return usage_error(call->command, "--at must be from 0 to 1, not '%s'", at);
    return inspection_run(call, &(inspection){path, NULL, false, write_morph, .options = &plan});
}

const command morph_command = {
    .name = "morph",
    .usage = "A.qpz B.qpz --at T -o OUT.{" QP_WRITTEN_EXTENSIONS ",qpz}",
    .summary = "Blend two surfaces of method caoen",
    .flags =
        {
            [FLAG_OUTPUT] = {"output", "FILE", "a mesh, or a .qpz file that is fitted to it", 'o'},
            [FLAG_AT] = {"at", "T", "from 0, which gives A, to 1, which gives B", 0},
            [FLAG_TOLERANCE] = {"tolerance", "T", "of a .qpz output, against the blend (default " MORPH_TOLERANCE ")",
                                0},
        },
    .least_operands = 2,
    .most_operands = 2,
    .computes = true,
    .run = run_morph,
};

/* ---- proxy ---- */

static qp_status write_proxy(inspection *self, qp_error *err) {
    qp_proxy_options *options = self->options;
    const qp_model *model = self->subjects->model;
    const qp_format format = mesh_format_of(self->output_path);
    qp_proxy *proxy;
    qp_model *shell = NULL;
    options->run = self->run_options;
    QP_TRY(qp_proxy_fit(model, options, &proxy, err));
    qp_status status =
        format ? qp_proxy_to_model(proxy, NULL, &shell, err) : qp_proxy_write_json(proxy, self->sink, err);
    if (shell) status = write_mesh(self, shell, format, err);
    qp_model_free(shell);
    qp_proxy_free(proxy);
    return status;
}

static qp_status parse_count(const setting *given, int64_t least, unsigned *out, qp_error *err) {
    int64_t value = 0;
    if (given->text) QP_TRY(qp_parse_integer(given->source, given->text, least, 256, &value, err));
    *out = (unsigned)value;
    return QP_OK;
}

static exit_code run_proxy(const invocation *call) {
    const char *path = call->settings[FLAG_OUTPUT].text;
    if (!path || !(inspection_may_write(path, "json") || mesh_format_of(path)))
        return usage_error(call->command, "proxy needs -o with a name that ends in .json, " QP_WRITTEN_ENDINGS);
    qp_proxy_options options = {0};
    qp_error err;
    if (parse_count(&call->settings[FLAG_KEY_POINTS], 6, &options.key_points, &err) != QP_OK ||
        parse_count(&call->settings[FLAG_SHARPNESS], 2, &options.sharpness, &err) != QP_OK)
        return usage_error(call->command, "%s", err.message);
    if (options.sharpness & (options.sharpness - 1))
        return usage_error(call->command, "--sharpness must be a power of two");
    return inspection_run(call, &(inspection){path, NULL, true, write_proxy, .options = &options});
}

const command proxy_command = {
    .name = "proxy",
    .usage = "IN -o OUT.{json," QP_WRITTEN_EXTENSIONS "} [options]",
    .summary = "Fit a smooth convex collision proxy that is proved to contain a mesh",
    .flags =
        {
            [FLAG_OUTPUT] = {"output", "FILE", "the formula as JSON (- for standard output), or a mesh around it", 'o'},
            [FLAG_KEY_POINTS] = {"key-points", "N", "at most so many, from 6 to 256 (default 32)", 0},
            [FLAG_SHARPNESS] = {"sharpness", "Q", "a power of two, from 2, which is round, to 256 (default 32)", 0},
        },
    .least_operands = 1,
    .most_operands = 1,
    .computes = true,
    .run = run_proxy,
};
