/* quadpress voxelize. */
#include "core/base/error.h"
#include "proto/io/files.h"
#include "proto/options/inspect_options.h"
#include "server/base/text.h"
#include "server/cli/arguments.h"
#include "server/cli/inspection.h"
#include "server/cli/output.h"

enum { FLAG_OUTPUT, FLAG_REPORT, FLAG_BASE, FLAG_LEVELS, FLAG_FORMAT };

static qp_status voxelize(inspection *self, qp_error *err) {
    qp_voxel_options *options = self->options;
    options->run = self->run_options;
    return qp_voxelize(self->subjects->model, options, self->sink, &self->report, err);
}

static qp_status take_options(const invocation *call, const char *path, qp_voxel_options *options, qp_error *err) {
    bool named = call->settings[FLAG_FORMAT].text || output_is_stream(path);
    for (qp_voxel_format format = QP_VOXELS_BINVOX; format <= QP_VOXELS_PLY; format++)
        if (text_has_extension(path, qp_voxel_format_name(format))) options->format = format, named = true;
    if (!named)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "the output must end in .binvox, .json or .ply, which '%.128s' does not",
                       qp_file_name(path));
    for (size_t i = FLAG_BASE; i <= FLAG_FORMAT; i++)
        if (call->settings[i].text)
            QP_TRY(qp_voxel_option_set(options, call->command->flags[i].name, call->settings[i].text, err));
    return qp_voxel_options_check(options, err);
}

static exit_code run_voxelize(const invocation *call) {
    const char *path = call->settings[FLAG_OUTPUT].text;
    if (!path) return usage_error(call->command, "voxelize needs -o OUT.binvox, OUT.json or OUT.ply");
    qp_voxel_options options = {0};
    qp_error err;
    if (take_options(call, path, &options, &err) != QP_OK) return usage_error(call->command, "%s", err.message);
    return inspection_run(call,
                          &(inspection){path, call->settings[FLAG_REPORT].text, true, voxelize, .options = &options});
}

const command voxelize_command = {
    .name = "voxelize",
    .usage = "IN --base N --levels L -o OUT.{binvox,json,ply} [options]",
    .summary = "Fill a mesh or a .qpz file with voxels that are finest at the surface",
    .flags = {[FLAG_OUTPUT] = {"output", "FILE", "the voxels; the extension chooses the format", 'o'},
              [FLAG_REPORT] = {"report", "FILE", "write the counts as JSON; - for standard output", 0},
              [FLAG_BASE] = {"base", "N", "voxels along the longest side (default 32)", 0},
              [FLAG_LEVELS] = {"levels", "L", "how often those on the surface are halved, up to 9 (default 0)", 0},
              [FLAG_FORMAT] = {"format", QP_VOXEL_FORMAT_CHOICES, "the format, whatever the name", 0}},
    .least_operands = 1,
    .most_operands = 1,
    .computes = true,
    .run = run_voxelize,
};
