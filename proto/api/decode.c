/* qp_decode and qp_info. */
#include "core/ordered/ordered.h"
#include "core/scene/expand.h"
#include "proto/api/run.h"
#include "proto/reports/report.h"

static qp_status decode_shapes(const qp_container *container, unsigned lod, qp_scene *scene, qp_work *work) {
    QP_TRY(qp_work_enter(work, QP_STAGE_CODE, 0));
    if (container->ordered.left)
        return qp_ordered_decode(container->ordered.next, container->ordered.left, container->shape_triangles, scene,
                                 work);
    qp_layout layout;
    qp_status status = qp_layout_read(&layout, container->layout.next, container->layout.left, work->err);
    if (status == QP_OK)
        status = qp_expand_parts(&layout, container->stored, container->shape_triangles, lod, scene, work);
    qp_layout_release(&layout);
    return status;
}

qp_status qp_decode(const void *src, size_t size, const qp_decode_options *options, qp_model **out, qp_error *err) {
    if (!out) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_decode needs a place for the model");
    *out = NULL;
    qp_container container;
    const qp_decode_options chosen = QP_OR_DEFAULTS(qp_decode_options, options);
    qp_run run;
    QP_TRY(qp_container_read(&container, src, size, err));
    QP_TRY(qp_run_begin(&run, &chosen.run, chosen.reserved, err));
    qp_scene scene = {0};
    qp_status status = decode_shapes(&container, chosen.lod, &scene, &run.work);
    if (status == QP_OK)
        status = qp_model_assemble(&scene, container.outline.next, container.outline.left,
                                   qp_container_rounding(&container), out, err);
    qp_scene_release(&scene);
    return qp_run_end(&run, status);
}

qp_status qp_info(const void *src, size_t size, const qp_run_options *options, qp_buffer *json, qp_error *err) {
    if (!json) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_info needs a buffer");
    *json = (qp_buffer){0};
    qp_run run;
    QP_TRY(qp_run_begin(&run, options, NULL, err));
    const qp_status status = qp_work_enter(&run.work, QP_STAGE_READ, 0);
    return qp_run_end(&run, status == QP_OK ? qp_report_file(src, size, json, err) : status);
}
