/* From a model to a mesh file. */
#include <stdio.h>

#include "proto/api/run.h"
#include "proto/formats/formats.h"
#include "proto/io/draft.h"
#include "proto/io/file_set.h"
#include "proto/io/files.h"

/* For the progress. It is exact for STL, and the others take less. */
enum { BYTES_PER_TRIANGLE = 50 };

static qp_status find_writer(qp_format format, const qp_write_options *options, const qp_format_entry **out,
                             qp_error *err) {
    const qp_format_entry *entry = *out = qp_format_find(format);
    if (!entry) return QP_FAIL(err, QP_ERR_ARGUMENT, "there is no format number %d", (int)format);
    if (!entry->write) return QP_FAIL(err, QP_ERR_UNSUPPORTED, "%s is read but not written", entry->title);
    if (options->as_patches && format != QP_FORMAT_OBJ)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "%s holds no patches; OBJ does", entry->title);
    return QP_OK;
}

static qp_status write_model(qp_writing writing, const qp_format_entry *entry, qp_sink sink, unsigned *losses,
                             qp_work *work) {
    QP_TRY(qp_work_enter(work, QP_STAGE_WRITE, 0));
    qp_watched_sink watched = {sink, work, .expected = BYTES_PER_TRIANGLE * (writing.model->mesh.triangles.count + 1)};
    qp_output out;
    qp_output_init(&out, qp_watch(&watched));
    writing.out = &out;
    writing.err = work->err;
    QP_TRY(qp_losses_of(writing.model, &writing.losses, work->err));
    writing.losses &= ~entry->holds;
    QP_TRY(entry->write(&writing));
    *losses = writing.losses;
    return qp_output_finish(&out, work->err);
}

static qp_status end_writing(qp_run *run, qp_status status, unsigned losses) {
    for (unsigned loss = 1; status == QP_OK && loss <= QP_LOSS_LAST; loss <<= 1)
        if (losses & loss) qp_run_warn(run, "%s", qp_loss_sentence((qp_loss)loss));
    return qp_run_end(run, status);
}

qp_status qp_model_write(const qp_model *model, qp_format format, const qp_write_options *options, qp_sink sink,
                         qp_error *err) {
    if (!model || !sink.write) return QP_FAIL(err, QP_ERR_ARGUMENT, "the model or the sink is NULL");
    const qp_write_options chosen = QP_OR_DEFAULTS(qp_write_options, options);
    const qp_format_entry *entry;
    QP_TRY(find_writer(format, &chosen, &entry, err));
    qp_run run;
    QP_TRY(qp_run_begin(&run, &chosen.run, chosen.reserved, err));
    unsigned losses = 0;
    const qp_status status =
        write_model((qp_writing){.model = model, .options = &chosen}, entry, sink, &losses, &run.work);
    return end_writing(&run, status, losses);
}

/* ---- To the disk ---- */

typedef struct destination {
    const char *path;
    qp_file_set files;
} destination;

static bool open_beside(void *user, const char *name, qp_sink *out) {
    destination *self = user;
    return qp_file_set_open(&self->files, self->path, name, out);
}

qp_status qp_model_write_file(const qp_model *model, qp_format format, const qp_write_options *options,
                              const char *path, qp_error *err) {
    if (!model || !path) return QP_FAIL(err, QP_ERR_ARGUMENT, "the model or the path is NULL");
    if (format == QP_FORMAT_NONE) QP_TRY(qp_written_format_of(path, &format, err));
    qp_write_options chosen = QP_OR_DEFAULTS(qp_write_options, options);
    const qp_format_entry *entry;
    QP_TRY(find_writer(format, &chosen, &entry, err));
    destination to = {.path = path};
    char stem[NAME_MAX + 1];
    qp_file_stem(path, stem);
    if (!chosen.stem) chosen.stem = stem;
    if (!chosen.open_side_file && !qp_is_stream(path)) chosen.open_side_file = open_beside, chosen.side_file_user = &to;

    qp_run run;
    QP_TRY(qp_run_begin(&run, &chosen.run, chosen.reserved, err));
    qp_sink sink;
    unsigned losses = 0;
    qp_status status = QP_ERR_IO;
    if (qp_file_set_open(&to.files, path, NULL, &sink))
        status = write_model((qp_writing){.model = model, .options = &chosen}, entry, sink, &losses, &run.work);
    return end_writing(&run, qp_file_set_end(&to.files, status, err), losses);
}
