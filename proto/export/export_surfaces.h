/* The members of an exported part that is a Cao En surface, or patches. Each starts with a comma. */
#ifndef QP_PROTO_EXPORT_EXPORT_SURFACES_H
#define QP_PROTO_EXPORT_EXPORT_SURFACES_H

#include "core/caoen/surface.h"
#include "core/spline/stream.h"
#include "proto/io/output.h"

/* As a JSON array. */
void qp_put_numbers(qp_output *out, const double *numbers, size_t count);

void qp_put_caoen(qp_output *out, const qp_caoen *surface);
void qp_put_splines(qp_output *out, const qp_coded_quilt *splines);

#endif
