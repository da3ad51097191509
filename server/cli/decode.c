/* The commands that read a .qpz file: decode, export and info. */
#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"
#include "proto/formats/formats.h"
#include "proto/options/options.h"
#include "server/base/files.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/cli/arguments.h"
#include "server/cli/clashes.h"
#include "server/cli/output.h"
#include "server/cli/progress.h"
#include "server/cli/side_outputs.h"

enum { FLAG_OUTPUT, FLAG_FORMAT, FLAG_LOD, FLAG_PATCHES };

/* In the order of qp_export_format. */
#define EXPORT_FORMATS "json|pov|glsl"

typedef struct conversion {
    qp_status (*write)(struct conversion *self, qp_error *err);
    qp_decode_options options;
    qp_format format;
    bool as_patches;
    qp_export_format language;

    qp_bytes qpz;
    output target;
    progress_line progress;
    side_outputs beside;
} conversion;

static bool convert_bytes(conversion *self, const char *input, const char *path) {
    if (!output_open(&self->target, path)) return false;
    qp_error err;
    progress_begin(&self->progress, input, &self->options.run);
    progress_tell_warnings(&self->progress, path, &self->options.run);
    const qp_status status = self->write(self, &err);
    progress_end(&self->progress);
    /* An output knows why it failed; the library knows only that it did. */
    if (status != QP_OK && !self->target.error && !self->beside.failed) log_message("%s: %s", input, err.message);
    const bool done = (status == QP_OK || self->target.error) && output_close(&self->target) &&
                      side_outputs_commit(&self->beside) && output_commit(&self->target);
    side_outputs_release(&self->beside);
    output_discard(&self->target);
    return done;
}

static exit_code convert(const invocation *call, conversion *self, const char *path) {
    const char *input = call->operands[0];
    const exit_code code = refuse_clashes(call, &(planned_output){path, input}, 1);
    if (code != EXIT_DONE) return code;
    self->options.run = call->options.run;
    self->beside = (side_outputs){.call = call, .main_path = path};
    const int error = files_read(input, &self->qpz);
    if (error) log_message("%s: cannot read the file: %s", input, strerror(error));
    const bool done = !error && convert_bytes(self, input, path);
    free(self->qpz.items);
    return done ? EXIT_DONE : EXIT_FAILED;
}

/* ---- decode ---- */

static qp_status write_mesh(conversion *self, qp_error *err) {
    qp_model *model = NULL;
    QP_TRY(qp_decode(self->qpz.items, self->qpz.count, &self->options, &model, err));
    char stem[NAME_MAX + 1];
    qp_file_stem(self->target.name, stem);
    qp_write_options options = {.open_side_file = output_is_stream(self->target.name) ? NULL : side_outputs_open,
                                .side_file_user = &self->beside,
                                .stem = stem,
                                .as_patches = self->as_patches,
                                .run = self->options.run};
    /* The output may be the same terminal, and a failure is printed at once. */
    progress_end(&self->progress);
    options.run.progress = NULL;
    const qp_status status = qp_model_write(model, self->format, &options, output_sink(&self->target), err);
    qp_model_free(model);
    return status;
}

static qp_status choose_format(const setting *forced, const char *path, qp_format *out, qp_error *err) {
    if (forced->text) return qp_written_format_named(forced->source, forced->text, out, err);
    const qp_status status = qp_written_format_of(path, out, err);
    if (status == QP_OK || !output_is_stream(path)) return status;
    *out = QP_FORMAT_PLY;
    return QP_OK;
}

static exit_code run_decode(const invocation *call) {
    const char *path = call->settings[FLAG_OUTPUT].text;
    const setting *lod = &call->settings[FLAG_LOD], *patches = &call->settings[FLAG_PATCHES];
    if (!path) return usage_error(call->command, "decode needs -o with a name that ends in " QP_WRITTEN_ENDINGS);
    conversion self = {.write = write_mesh};
    int64_t level = 0;
    qp_error err;
    if (choose_format(&call->settings[FLAG_FORMAT], path, &self.format, &err) != QP_OK ||
        (lod->text && qp_parse_integer(lod->source, lod->text, 0, QP_MAX_LOD, &level, &err) != QP_OK) ||
        (patches->text && qp_parse_switch(patches->source, patches->text, &self.as_patches, &err) != QP_OK))
        return usage_error(call->command, "%s", err.message);
    if (self.as_patches && self.format != QP_FORMAT_OBJ)
        return usage_error(call->command, "--patches needs OBJ output");
    self.options.lod = (unsigned)level;
    return convert(call, &self, path);
}

const command decode_command = {
    .name = "decode",
    .usage = "IN.qpz -o OUT.{" QP_WRITTEN_EXTENSIONS "} [options]",
    .summary = "Turn a .qpz file back into a mesh",
    .flags =
        {
            [FLAG_OUTPUT] = {"output", "FILE", "the mesh; its extension chooses the format", 'o'},
            [FLAG_FORMAT] = {"format", QP_WRITTEN_FORMATS, "the format, whatever the name (default for a pipe: ply)",
                             0},
            [FLAG_LOD] = {"lod", "N", "leave out the N finest levels; the bound then no longer holds", 0},
            [FLAG_PATCHES] = {"patches", NULL, "write splines as OBJ free-form surfaces, not as triangles", 0},
        },
    .least_operands = 1,
    .most_operands = 1,
    .computes = true,
    .run = run_decode,
};

/* ---- export ---- */

static qp_status write_functions(conversion *self, qp_error *err) {
    const qp_export_options options = {.format = self->language, .run = self->options.run};
    return qp_export(self->qpz.items, self->qpz.count, &options, output_sink(&self->target), err);
}

static exit_code run_export(const invocation *call) {
    const char *path = call->settings[FLAG_OUTPUT].text, *forced = call->settings[FLAG_FORMAT].text;
    if (!path) return usage_error(call->command, "export needs -o OUT.json, OUT.pov or OUT.glsl");
    unsigned place = text_has_extension(path, "pov")    ? QP_EXPORT_POV
                     : text_has_extension(path, "glsl") ? QP_EXPORT_GLSL
                                                        : QP_EXPORT_JSON;
    qp_error err;
    if (forced && qp_parse_choice("--format", forced, EXPORT_FORMATS, &place, &err) != QP_OK)
        return usage_error(call->command, "%s", err.message);
    if (!forced && place == QP_EXPORT_JSON && !text_has_extension(path, "json") && !output_is_stream(path))
        return usage_error(call->command, "the output must end in .json, .pov or .glsl, which '%s' does not",
                           qp_file_name(path));
    return convert(call, &(conversion){.write = write_functions, .language = (qp_export_format)place}, path);
}

const command export_command = {
    .name = "export",
    .usage = "IN.qpz -o OUT.{json,pov,glsl}",
    .summary = "Write the functions of a .qpz file as JSON, or for POV-Ray or GLSL",
    .flags = {[FLAG_OUTPUT] = {"output", "FILE", "the file; its extension chooses the format", 'o'},
              [FLAG_FORMAT] = {"format", EXPORT_FORMATS, "the format, whatever the name (default for a pipe: json)",
                               0}},
    .least_operands = 1,
    .most_operands = 1,
    .computes = true,
    .run = run_export,
};

/* ---- info ---- */

static qp_status write_info(conversion *self, qp_error *err) {
    qp_buffer json = {0};
    QP_TRY(qp_info(self->qpz.items, self->qpz.count, NULL, &json, err));
    output_write_line(&self->target, (const char *)json.data, json.size);
    qp_buffer_release(&json);
    return QP_OK;
}

static exit_code run_info(const invocation *call) {
    return convert(call, &(conversion){.write = write_info}, "-");
}

const command info_command = {
    .name = "info",
    .usage = "IN.qpz",
    .summary = "Describe a .qpz file as JSON, without decoding it",
    .least_operands = 1,
    .most_operands = 1,
    .run = run_info,
};
