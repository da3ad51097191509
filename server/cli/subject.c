#include "server/cli/subject.h"

#include "proto/io/folder.h"
#include "proto/qpz/container.h"
#include "server/base/files.h"
#include "server/cli/isolate.h"
#include "server/cli/output.h"

qp_status subject_open(subject *self, const char *path, bool with_side_files, const qp_run_options *run,
                       qp_error *err) {
    *self = (subject){0};
    if (run->progress && !run->progress(run->progress_user, "read", 0))
        return QP_FAIL(err, QP_ERR_CANCELLED, "cancelled");
    QP_TRY(qp_read_status(files_read(path, &self->qpz), "the file", err));
    self->bytes = self->qpz.count;
    if (qp_container_has_signature(self->qpz.items, self->qpz.count)) return QP_OK;
    char folder[PATH_MAX];
    qp_read_options options = {.side_file_user = folder, .isolate = isolate_task, .run = *run};
    options.run.progress = NULL;
    if (with_side_files && output_descriptor(path) < 0 && qp_folder_of(path, folder))
        options.read_side_file = qp_folder_read;
    const qp_status status = qp_model_read(self->qpz.items, self->qpz.count, &options, &self->model, err);
    free(self->qpz.items);
    self->qpz = (qp_bytes){0};
    return status;
}

qp_status subject_make_model(subject *self, const qp_run_options *run, qp_error *err) {
    return self->model
               ? QP_OK
               : qp_decode(self->qpz.items, self->qpz.count, &(qp_decode_options){.run = *run}, &self->model, err);
}

qp_status subject_make_world(subject *self, const qp_run_options *run, qp_error *err) {
    if (self->world) return QP_OK;
    return self->qpz.count ? qp_world_open(self->qpz.items, self->qpz.count, run, &self->world, err)
                           : qp_world_from_model(self->model, run, &self->world, err);
}

void subject_release(subject *self) {
    qp_world_free(self->world);
    qp_model_free(self->model);
    free(self->qpz.items);
    *self = (subject){0};
}
