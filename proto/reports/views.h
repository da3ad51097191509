/* From a qp_viewpoint to a camera, and from pixels to a PNG. */
#ifndef QP_PROTO_REPORTS_VIEWS_H
#define QP_PROTO_REPORTS_VIEWS_H

#include "core/render/picture.h"
#include "proto/options/defaults.h"
#include "proto/quadpress.h"

qp_status qp_view_check(const qp_viewpoint *view, qp_error *err);
/* `own` is the model's up. */
qp_camera qp_view_camera(const qp_viewpoint *view, qp_axis own, const qp_bounds *bounds);

static inline size_t qp_view_size(const qp_viewpoint *view) {
    return view->size ? view->size : QP_DEFAULT_PICTURE_SIZE;
}

qp_status qp_png_of_picture(const qp_picture *picture, qp_buffer *out, qp_error *err);
qp_status qp_png_of_greys(const uint16_t *greys, size_t size, qp_buffer *out, qp_error *err);

#endif
