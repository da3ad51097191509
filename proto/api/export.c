/* qp_export. */
#include "proto/export/export.h"

/* A guess at the text for each byte of the file, for the progress. */
enum { TEXT_PER_BYTE = 400 };

qp_status qp_export(const void *src, size_t size, const qp_export_options *options, qp_sink sink, qp_error *err) {
    const qp_export_options chosen = QP_OR_DEFAULTS(qp_export_options, options);
    if (!sink.write) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_export needs a sink");
    if ((unsigned)chosen.format > QP_EXPORT_GLSL)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "format is no qp_export_format value");
    qp_run run;
    QP_TRY(qp_run_begin(&run, &chosen.run, chosen.reserved, err));
    qp_watched_sink watched = {sink, &run.work, .expected = TEXT_PER_BYTE * (size + 1)};
    return qp_run_end(&run, chosen.format == QP_EXPORT_JSON
                                ? qp_export_json(src, size, qp_watch(&watched), &run)
                                : qp_export_source(src, size, chosen.format, qp_watch(&watched), &run));
}
