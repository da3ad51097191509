#include "server/cli/inspection.h"

#include <strings.h>

#include "server/base/log.h"
#include "server/base/text.h"
#include "server/cli/clashes.h"
#include "server/cli/output.h"
#include "server/cli/progress.h"

bool inspection_may_write(const char *path, const char *extension) {
    return text_has_extension(path, extension) || output_is_stream(path);
}

static bool open_subjects(const invocation *call, inspection *self) {
    for (size_t i = 0; i < call->operand_count; i++) {
        qp_error err;
        if (subject_open(&self->subjects[i], call->operands[i], true, &self->run_options, &err) == QP_OK &&
            (!self->needs_meshes || subject_make_model(&self->subjects[i], &self->run_options, &err) == QP_OK))
            continue;
        log_message("%s: %s", call->operands[i], err.message);
        return false;
    }
    return true;
}

static bool inspect(const invocation *call, inspection *self, output *target, output *report) {
    if ((self->output_path && !output_open(target, self->output_path)) ||
        (self->report_path && !output_open(report, self->report_path)) || !open_subjects(call, self))
        return false;
    self->sink = output_sink(target);
    qp_error err;
    progress_begin(&self->progress, call->operands[0], &self->run_options);
    const qp_status status = self->run(self, &err);
    progress_end(&self->progress);
    /* An output knows why it failed; the library knows only that it did. */
    if (status != QP_OK && !target->error) {
        log_message("%s: %s", call->operands[0], err.message);
        return false;
    }
    if (self->result.size) output_write(target, self->result.data, self->result.size);
    if (self->output_path && !output_close(target)) return false;
    if (self->report_path) output_write_line(report, (const char *)self->report.data, self->report.size);
    return (!self->report_path || output_close(report)) && (!self->output_path || output_commit(target)) &&
           (!self->report_path || output_commit(report));
}

exit_code inspection_run(const invocation *call, inspection *self) {
    const planned_output planned[2] = {{self->output_path, call->operands[0]}, {self->report_path, "the report"}};
    const exit_code code =
        refuse_clashes(call, planned + !self->output_path, (size_t) !!self->output_path + !!self->report_path);
    if (code != EXIT_DONE) return code;
    self->run_options = call->options.run;
    progress_tell_warnings(&self->progress, self->output_path, &self->run_options);
    output target = {0}, report = {0};
    const bool done = inspect(call, self, &target, &report);
    output_discard(&target);
    output_discard(&report);
    qp_buffer_release(&self->result);
    qp_buffer_release(&self->report);
    for (size_t i = 0; i < 2; i++) subject_release(&self->subjects[i]);
    return done ? EXIT_DONE : EXIT_FAILED;
}
