#include "server/cli/subject.h"

#include <string.h>
#include <sys/stat.h>

#include "core/base/error.h"
#include "proto/container.h"
#include "proto/model/model.h"
#include "server/base/files.h"
#include "server/cli/isolate.h"
#include "server/cli/side_inputs.h"

qp_status subject_open(subject *self, const char *path, bool with_side_files, qp_error *err) {
    *self = (subject){0};
    char folder[PATH_MAX];
    qp_read_options options = {.isolate = isolate_task, .user = folder};
    if (with_side_files && side_inputs_folder(path, folder)) options.read_side_file = side_inputs_read;
    struct stat info;
    if (stat(path, &info) == 0) QP_TRY(qp_model_check_file_size((uint64_t)info.st_size, err));
    const int error = files_read(path, &self->qpz);
    if (error)
        return QP_FAIL(err, error == ENOMEM ? QP_ERR_MEMORY : QP_ERR_IO, "cannot read the file: %s", strerror(error));
    self->bytes = self->qpz.count;
    if (qp_container_has_signature(self->qpz.items, self->qpz.count)) return QP_OK;
    const qp_status status = qp_model_read_with(self->qpz.items, self->qpz.count, &options, &self->model, err);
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
                           : qp_world_of_model(self->model, run, &self->world, err);
}

void subject_release(subject *self) {
    qp_world_free(self->world);
    qp_model_free(self->model);
    free(self->qpz.items);
    *self = (subject){0};
}
