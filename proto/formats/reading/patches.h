/* What the readers of patches share. */
#ifndef QP_PROTO_FORMATS_READING_PATCHES_H
#define QP_PROTO_FORMATS_READING_PATCHES_H

#include "core/spline/intake.h"
#include "proto/formats/reading/builder.h"

/* These are qp_check_net_size() and qp_quilt_add(), with refusals that name `place`. */
qp_status qp_builder_net_size(const qp_builder *builder, const uint8_t *place, int64_t degree, int64_t count);
qp_status qp_builder_patch(const qp_builder *builder, const uint8_t *place, qp_quilt *quilt, const qp_raw_patch *raw);

/* Adds a shape of the quilt's patches, if it has any. Release the quilt either way. */
qp_status qp_builder_end_quilt(qp_builder *builder, qp_quilt *quilt);

/* The knots of Bezier segments between `count` breaks: degree * count + 2 of them. */
void qp_bezier_knots(const double *breaks, size_t count, size_t degree, double *knots);

#endif
