/* The two halves of qp_export(), from the bytes of a .qpz file. */
#ifndef QP_PROTO_EXPORT_EXPORT_H
#define QP_PROTO_EXPORT_EXPORT_H

#include "proto/api/run.h"

qp_status qp_export_json(const void *src, size_t size, qp_sink sink, qp_run *run);
/* For POV-Ray or GLSL. */
qp_status qp_export_source(const void *src, size_t size, qp_export_format format, qp_sink sink, qp_run *run);

#endif
