/* The commands that draw: render, compare and curve. */
#include "core/base/error.h"
#include "proto/io/files.h"
#include "proto/options/inspect_options.h"
#include "proto/options/options.h"
#include "server/base/text.h"
#include "server/cli/arguments.h"
#include "server/cli/inspection.h"

enum { FLAG_OUTPUT, FLAG_SIZE, FLAG_VIEW, FLAG_UP, FLAG_SWITCH };

#define VIEW_FLAGS                                                                                                     \
    [FLAG_SIZE] = {"size", "N", "the picture's width in pixels (default 1024)", 0},                                    \
    [FLAG_VIEW] = {"view", "V", QP_VIEW_CHOICES ", or AZIMUTH,ELEVATION (default 35,25)", 0},                          \
    [FLAG_UP] = {"up", QP_UP_CHOICES, "the axis that points up (default: the file's, or y)", 0}

static qp_status take_view(const invocation *call, qp_viewpoint *view, bool *switched, qp_error *err) {
    for (size_t i = FLAG_SIZE; i <= FLAG_UP; i++)
        if (call->settings[i].text)
            QP_TRY(qp_view_set(view, call->command->flags[i].name, call->settings[i].text, err));
    const setting *given = &call->settings[FLAG_SWITCH];
    return given->text ? qp_parse_switch(given->source, given->text, switched, err) : QP_OK;
}

/* ---- render ---- */

static qp_status render(inspection *self, qp_error *err) {
    qp_render_options *options = self->options;
    options->run = self->run_options;
    QP_TRY(subject_make_world(self->subjects, &options->run, err));
    return qp_render(self->subjects->world, options, &self->result, err);
}

static exit_code run_render(const invocation *call) {
    const char *path = call->settings[FLAG_OUTPUT].text;
    if (!path || !inspection_may_write(path, "png")) return usage_error(call->command, "render needs -o OUT.png");
    qp_render_options options = {0};
    qp_error err;
    if (take_view(call, &options.view, &options.depth, &err) != QP_OK)
        return usage_error(call->command, "%s", err.message);
    return inspection_run(call, &(inspection){path, .run = render, .options = &options});
}

const command render_command = {
    .name = "render",
    .usage = "IN -o OUT.png [options]",
    .summary = "Draw a .qpz file by ray casting its functions, or a mesh as it is",
    .flags = {[FLAG_OUTPUT] = {"output", "FILE", "the PNG file", 'o'},
              VIEW_FLAGS,
              [FLAG_SWITCH] = {"depth", NULL, "write depths in 16-bit grey, not a lit picture", 0}},
    .least_operands = 1,
    .most_operands = 1,
    .computes = true,
    .run = run_render,
};

/* ---- compare ---- */

static qp_status compare(inspection *self, qp_error *err) {
    qp_compare_options *options = self->options;
    options->run = self->run_options;
    return qp_compare(self->subjects[0].model, self->subjects[1].model, options, &self->report,
                      self->output_path ? &self->result : NULL, err);
}

static exit_code run_compare(const invocation *call) {
    const char *path = call->settings[FLAG_OUTPUT].text;
    if (path && !inspection_may_write(path, "png")) return usage_error(call->command, "the heat map must end in .png");
    qp_compare_options options = {0};
    qp_error err;
    if (take_view(call, &options.view, &options.side_by_side, &err) != QP_OK)
        return usage_error(call->command, "%s", err.message);
    return inspection_run(call, &(inspection){path, "-", true, compare, .options = &options});
}

const command compare_command = {
    .name = "compare",
    .usage = "A B [options]",
    .summary = "Measure how two meshes or .qpz files differ, as JSON",
    .flags = {[FLAG_OUTPUT] = {"heatmap", "FILE", "a PNG of A, coloured by its distance from B", 0},
              VIEW_FLAGS,
              [FLAG_SWITCH] = {"side-by-side", NULL, "draw A and B to the left of the heat map", 0}},
    .least_operands = 2,
    .most_operands = 2,
    .computes = true,
    .run = run_compare,
};

/* ---- curve ---- */

enum { FLAG_REPORT = 1, FLAG_COARSEST, FLAG_FINEST, FLAG_STEPS, FLAG_METHOD, FLAG_EFFORT };

static qp_status curve(inspection *self, qp_error *err) {
    qp_curve_options *options = self->options;
    options->run = self->run_options;
    return qp_curve(self->subjects->model, options, &self->result, &self->report, err);
}

/* The ends are tolerances, and the encoder's own table knows those and the choices. */
static qp_status take_curve_options(const invocation *call, qp_curve_options *out, qp_error *err) {
    qp_encode_options chosen = {0};
    for (size_t i = FLAG_COARSEST; i <= FLAG_EFFORT; i++) {
        const char *text = call->settings[i].text, *name = i < FLAG_STEPS ? "tolerance" : call->command->flags[i].name;
        int64_t steps = 0;
        if (!text) continue;
        QP_TRY(i == FLAG_STEPS ? qp_parse_integer(name, text, 2, QP_MAX_CURVE_STEPS, &steps, err)
                               : qp_option_set(qp_option_find(name), text, &chosen, err));
        if (i < FLAG_STEPS) *(i == FLAG_COARSEST ? &out->coarsest : &out->finest) = chosen.tolerance;
        if (i == FLAG_STEPS) out->steps = (unsigned)steps;
    }
    out->method = chosen.method;
    out->effort = chosen.effort;
    return out->finest < out->coarsest ? QP_OK : QP_FAIL(err, QP_ERR_ARGUMENT, "finest must be below coarsest");
}

static exit_code run_curve(const invocation *call) {
    const char *path = call->settings[FLAG_OUTPUT].text;
    if (!path || !inspection_may_write(path, "svg")) return usage_error(call->command, "curve needs -o OUT.svg");
    qp_curve_options options = {QP_DEFAULT_COARSEST, QP_DEFAULT_FINEST, .title = qp_file_name(call->operands[0])};
    qp_error err;
    if (take_curve_options(call, &options, &err) != QP_OK) return usage_error(call->command, "%s", err.message);
    return inspection_run(call,
                          &(inspection){path, call->settings[FLAG_REPORT].text, true, curve, .options = &options});
}

const command curve_command = {
    .name = "curve",
    .usage = "IN -o OUT.svg [options]",
    .summary = "Plot error against size, beside plain simplification",
    .flags = {[FLAG_OUTPUT] = {"output", "FILE", "the SVG file", 'o'},
              [FLAG_REPORT] = {"report", "FILE", "write the points as JSON; - for standard output", 0},
              [FLAG_COARSEST] = {"coarsest", "T", "the first tolerance (default 0.008)", 0},
              [FLAG_FINEST] = {"finest", "T", "the last (default 0.00025)", 0},
              [FLAG_STEPS] = {"steps", "N", "how many tolerances (default 6)", 0},
              [FLAG_METHOD] = {"method", "M", "as for encode", 0},
              [FLAG_EFFORT] = {"effort", "E", "as for encode", 0}},
    .least_operands = 1,
    .most_operands = 1,
    .computes = true,
    .run = run_curve,
};
