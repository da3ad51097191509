#include "proto/formats/reading/patches.h"

#include "core/spline/shape.h"

static qp_status refuse_at(const qp_builder *builder, const uint8_t *place, qp_status status, const qp_error *cause) {
    if (status == QP_ERR_MEMORY) return QP_FAIL_MEMORY(builder->in->err);
    return status == QP_OK ? QP_OK : QP_REFUSE_AT(builder->in, place, status, "%s", cause->message);
}

qp_status qp_builder_net_size(const qp_builder *builder, const uint8_t *place, int64_t degree, int64_t count) {
    qp_error cause;
    return refuse_at(builder, place, qp_check_net_size(degree, count, &cause), &cause);
}

qp_status qp_builder_patch(const qp_builder *builder, const uint8_t *place, qp_quilt *quilt, const qp_raw_patch *raw) {
    qp_error cause;
    return refuse_at(builder, place, qp_quilt_add(quilt, raw, &cause), &cause);
}

qp_status qp_builder_end_quilt(qp_builder *builder, qp_quilt *quilt) {
    if (quilt->patches.count == 0) return QP_OK;
    if (!QP_PUSH(&builder->outline->shapes, (qp_caption){0}) || !QP_PUSH(&builder->scene.shapes, (qp_shape){0}))
        return QP_FAIL_MEMORY(builder->in->err);
    qp_error cause;
    qp_shape *shape = &builder->scene.shapes.items[builder->scene.shapes.count - 1];
    return refuse_at(builder, NULL, qp_shape_of_quilt(shape, quilt, &cause), &cause);
}

void qp_bezier_knots(const double *breaks, size_t count, size_t degree, double *knots) {
    for (size_t i = 0; i < degree * count; i++) knots[i + 1] = breaks[i / degree];
    knots[0] = breaks[0];
    knots[degree * count + 1] = breaks[count - 1];
}
