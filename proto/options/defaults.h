/* The defaults and limits of options. They are not in quadpress.h, so that no caller's binary holds them. */
#ifndef QP_PROTO_OPTIONS_DEFAULTS_H
#define QP_PROTO_OPTIONS_DEFAULTS_H

#define QP_MAX_THREADS 1024U
#define QP_DEFAULT_TOLERANCE 0.0005
#define QP_MAX_LOD 64

#define QP_DEFAULT_PICTURE_SIZE 1024U
#define QP_MIN_PICTURE_SIZE 16U
#define QP_MAX_PICTURE_SIZE 8192U

#define QP_DEFAULT_COARSEST 0.008
#define QP_DEFAULT_FINEST 0.00025
#define QP_MAX_CURVE_STEPS 64U

#define QP_DEFAULT_VOXEL_BASE 32U

#endif
