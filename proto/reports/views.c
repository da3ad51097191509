#include "proto/reports/views.h"

#include <png.h>

#include "proto/api/run.h"

qp_status qp_view_check(const qp_viewpoint *view, qp_error *err) {
    QP_TRY(qp_check_reserved(view->reserved, err));
    if (qp_view_size(view) < QP_MIN_PICTURE_SIZE || qp_view_size(view) > QP_MAX_PICTURE_SIZE)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "size must be from %u to %u", QP_MIN_PICTURE_SIZE, QP_MAX_PICTURE_SIZE);
    if ((unsigned)view->up > QP_AXIS_MINUS_Z) return QP_FAIL(err, QP_ERR_ARGUMENT, "up is no qp_axis value");
    if (view->has_angles && !(fabs(view->azimuth) <= 360 && fabs(view->elevation) <= 90))
        return QP_FAIL(err, QP_ERR_ARGUMENT,
                       "view must have an azimuth within 360 degrees, and an elevation within 90");
    return QP_OK;
}

qp_camera qp_view_camera(const qp_viewpoint *view, qp_axis own, const qp_bounds *bounds) {
    const qp_axis axis = view->up ? view->up : own ? own : QP_AXIS_Y;
    qp_point up = {{0, 0, 0}};
    up.v[(axis - QP_AXIS_X) % 3] = axis < QP_AXIS_MINUS_X ? 1 : -1;
    return qp_camera_for(bounds, up, view->has_angles ? view->azimuth : 35, view->has_angles ? view->elevation : 25);
}

static qp_status encode(png_image image, const void *pixels, qp_buffer *out, qp_error *err) {
    image.version = PNG_IMAGE_VERSION;
    png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
    uint8_t *data = qp_malloc(size);
    if (!data || !png_image_write_to_memory(&image, data, &size, 0, pixels, 0, NULL)) {
        qp_free(data);
        return QP_FAIL_MEMORY(err);
    }
    *out = (qp_buffer){data, size};
    return QP_OK;
}

qp_status qp_png_of_picture(const qp_picture *picture, qp_buffer *out, qp_error *err) {
    return encode((png_image){.width = (png_uint_32)picture->width,
                              .height = (png_uint_32)picture->height,
                              .format = PNG_FORMAT_RGBA},
                  picture->pixels, out, err);
}

qp_status qp_png_of_greys(const uint16_t *greys, size_t size, qp_buffer *out, qp_error *err) {
    return encode((png_image){.width = (png_uint_32)size, .height = (png_uint_32)size, .format = PNG_FORMAT_LINEAR_Y},
                  greys, out, err);
}
