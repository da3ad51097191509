/* The options of pictures and voxels as text, for the command line and the HTTP query alike. */
#ifndef QP_PROTO_OPTIONS_INSPECT_OPTIONS_H
#define QP_PROTO_OPTIONS_INSPECT_OPTIONS_H

#include "proto/options/defaults.h"
#include "proto/quadpress.h"

#define QP_VIEW_CHOICES "front|back|left|right|top|bottom"
#define QP_UP_CHOICES "x|y|z|-x|-y|-z"
#define QP_VOXEL_FORMAT_CHOICES "binvox|json|ply"

/* `name` is "size", "view" or "up"; or else "base", "levels" or "format". A failure is QP_ERR_ARGUMENT. */
qp_status qp_view_set(qp_viewpoint *view, const char *name, const char *text, qp_error *err);
qp_status qp_voxel_option_set(qp_voxel_options *options, const char *name, const char *text, qp_error *err);

/* Refuses those that do not go together. */
qp_status qp_voxel_options_check(const qp_voxel_options *options, qp_error *err);
const char *qp_voxel_format_name(qp_voxel_format format);

#endif
