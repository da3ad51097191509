/* quadpress encode */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/base/files.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/cli/arguments.h"
#include "server/cli/clashes.h"
#include "server/cli/compress.h"
#include "server/cli/output.h"
#include "server/cli/progress.h"

enum { FLAG_OUTPUT, FLAG_REPORT };

typedef struct batch {
    const invocation *call;
    const char *folder;      /* where outputs go; NULL for beside their inputs, or when -o names a file */
    planned_output *outputs; /* one for each input, with a path that the batch owns; then the report, if any */
    output report;           /* closed when none is wanted */
} batch;

/* ---- Where things go ---- */

static bool is_folder(const char *path) {
    struct stat info;
    return stat(path, &info) == 0 && S_ISDIR(info.st_mode);
}

static bool ends_in_slash(const char *path) {
    return *qp_file_name(path) == '\0';
}

/* NULL when memory ran out. */
static char *output_path(const batch *self, const char *input) {
    const char *named = self->call->settings[FLAG_OUTPUT].text;
    if (named && !self->folder) return strdup(named);
    const char *stem = named ? qp_file_name(input) : input;
    char *path = NULL;
    const int length = asprintf(&path, "%s%s%.*s.qpz", named ? named : "", !named || ends_in_slash(named) ? "" : "/",
                                (int)(qp_file_extension(stem) - stem), stem);
    return length >= 0 ? path : NULL;
}

static exit_code plan_outputs(batch *self) {
    const invocation *call = self->call;
    const bool named_after_inputs = self->folder || !call->settings[FLAG_OUTPUT].text;
    size_t count = 0;
    for (; count < call->operand_count; count++) {
        const char *input = call->operands[count];
        const bool nameless = output_descriptor(input) >= 0 || strcmp(input, "/dev/stdin") == 0;
        if (named_after_inputs && nameless)
            return usage_error(call->command, "%s has no name to give its output; add -o FILE", input);
        self->outputs[count] = (planned_output){output_path(self, input), input};
        if (self->outputs[count].path) continue;
        log_message("out of memory");
        return EXIT_FAILED;
    }
    const char *report = call->settings[FLAG_REPORT].text;
    if (report) self->outputs[count++] = (planned_output){report, "the report"};
    return refuse_clashes(call, self->outputs, count);
}

/* ---- Telling the user ---- */

static double figure(const json_t *report, const char *group, const char *name) {
    return json_number_value(json_object_get(json_object_get(report, group), name));
}

static void print_outcome(const planned_output *planned, const json_t *report) {
    const json_t *warnings = json_object_get(report, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        log_message("%s: warning: %s", planned->source, json_string_value(json_array_get(warnings, i)));
    if (!progress_is_shown()) return;
    log_message("%s: %.0f bytes, %.1f times smaller, within %.3g of the diagonal", planned->path,
                figure(report, "output", "bytes"), figure(report, "output", "ratio"), figure(report, "error", "max"));
}

static bool write_report(output *target, const json_t *report) {
    if (!target->file) return true;
    char *text = json_dumps(report, JSON_READABLE);
    if (text)
        output_write_line(target, text, strlen(text));
    else
        target->error = ENOMEM;
    free(text);
    return output_flush(target);
}

static json_t *path_to_json(const char *path) {
    char clean[PATH_MAX];
    text_clean(clean, sizeof clean, path, strlen(path));
    return json_string(clean);
}

/* ---- Encoding ---- */

/* Leaves the bytes in `packed`, open and uncommitted, and returns the report. NULL after a failure. */
static json_t *encode_file(const batch *self, const planned_output *planned, output *packed) {
    /* Opened first, so that a wrong path is found before the work and not after it. */
    if (!output_open(packed, planned->path)) return NULL;
    qp_encode_options options = self->call->options;
    progress_line progress = {0};
    qp_buffer qpz = {0};
    json_t *report = NULL;
    qp_error err;
    progress_begin(&progress, planned->source, &options.run);
    const qp_status status = compress_file(planned->source, true, &options, &qpz, &report, &err);
    progress_end(&progress);
    if (status != QP_OK) {
        log_message("%s: %s", planned->source, err.message);
        return NULL;
    }
    output_write(packed, qpz.data, qpz.size);
    qp_buffer_release(&qpz);
    if (output_flush(packed)) return report;
    json_decref(report);
    return NULL;
}

/* The report is written before the output is committed, so that its failure too leaves nothing. */
static bool encode_single(batch *self) {
    output packed;
    json_t *report = encode_file(self, self->outputs, &packed);
    const bool done = report && write_report(&self->report, report) && output_commit(&packed) &&
                      (!self->report.file || output_commit(&self->report));
    if (done) print_outcome(self->outputs, report);
    output_discard(&packed);
    json_decref(report);
    return done;
}

static bool encode_into_list(const batch *self, const planned_output *planned, json_t *reports) {
    output packed;
    json_t *report = encode_file(self, planned, &packed);
    bool done = report && output_commit(&packed);
    if (done) print_outcome(planned, report);
    if (done && self->report.file) {
        done = json_object_set_new(json_object_get(report, "input"), "file", path_to_json(planned->source)) == 0 &&
               json_object_set_new(json_object_get(report, "output"), "file", path_to_json(planned->path)) == 0 &&
               json_array_append(reports, report) == 0;
        if (!done) log_message("%s: out of memory for its report", planned->source);
    }
    output_discard(&packed);
    json_decref(report);
    return done;
}

/* One bad file does not stop the others. */
static bool encode_several(batch *self) {
    const size_t count = self->call->operand_count;
    json_t *reports = json_array();
    size_t failed = 0;
    for (size_t i = 0; i < count; i++) failed += !encode_into_list(self, &self->outputs[i], reports);
    const bool reported =
        !self->report.file || failed == count || (write_report(&self->report, reports) && output_commit(&self->report));
    json_decref(reports);
    if (failed > 0) log_message("%zu of %zu files failed", failed, count);
    return failed == 0 && reported;
}

static exit_code run_batch(batch *self) {
    const exit_code code = plan_outputs(self);
    if (code != EXIT_DONE) return code;
    const char *report = self->call->settings[FLAG_REPORT].text;
    if (report && !output_open(&self->report, report)) return EXIT_FAILED;
    const bool done = self->call->operand_count == 1 ? encode_single(self) : encode_several(self);
    output_discard(&self->report);
    return done ? EXIT_DONE : EXIT_FAILED;
}

static exit_code run_encode(const invocation *call) {
    const char *named = call->settings[FLAG_OUTPUT].text;
    batch self = {.call = call, .folder = named && (ends_in_slash(named) || is_folder(named)) ? named : NULL};
    const bool new_folder = self.folder && !is_folder(self.folder);
    const int error = new_folder ? files_make_folders(self.folder) : 0;
    if (error) {
        log_message("cannot create the folder %s: %s", self.folder, strerror(error));
        return EXIT_FAILED;
    }
    self.outputs = calloc(call->operand_count + 1, sizeof *self.outputs);
    if (!self.outputs) log_message("out of memory");
    const exit_code code = self.outputs ? run_batch(&self) : EXIT_FAILED;
    for (size_t i = 0; self.outputs && i < call->operand_count; i++) free((char *)self.outputs[i].path);
    free(self.outputs);
    if (new_folder && code != EXIT_DONE) rmdir(self.folder); /* succeeds only if nothing was written */
    return code;
}

const command encode_command = {
    .name = "encode",
    .usage = "IN... [-o OUT.qpz | -o DIR/] [options]",
    .summary = "Compress meshes to .qpz files, within a proved error bound",
    .flags =
        {
            [FLAG_OUTPUT] = {"output", "PATH", "a file, or a folder (default: beside the input, as NAME.qpz)", 'o'},
            [FLAG_REPORT] = {"report", "FILE|-", "write the JSON report; for several inputs, an array of them", 0},
        },
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .takes_encode_options = true,
    .computes = true,
    .run = run_encode,
};
