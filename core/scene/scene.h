/* What a file shows: shapes with their attributes, and the places where they stand. Names, materials and the
 * hierarchy are no geometry, and stay in proto/model/outline.h. Zeroed values are empty. */
#ifndef QP_CORE_SCENE_SCENE_H
#define QP_CORE_SCENE_SCENE_H

#include "core/mesh/affine.h"
#include "core/mesh/mesh.h"

#define QP_MOST_CHANNELS 12U
#define QP_MOST_CHANNEL_WIDTH 4U
/* In a channel's index: the corner has no value. */
#define QP_NO_VALUE UINT32_MAX

/* The numbers are part of the file format. */
typedef enum qp_channel_kind {
    QP_CHANNEL_UV = 0,     /* width 2; v points up, as in OBJ */
    QP_CHANNEL_COLOUR = 1, /* width 3 or 4; 1 is full */
    QP_CHANNEL_NORMAL = 2, /* width 3, of any length; at most one in a shape */
} qp_channel_kind;

/* A value at each corner of each triangle. Channels of one kind are its sets, in order. */
typedef struct qp_channel {
    qp_channel_kind kind;
    unsigned width;
    QP_ARRAY(double) values; /* `width` finite numbers each; equal values may repeat */
    qp_indices index;        /* for corner 3 * triangle + k. All three of a triangle have a value, or none */
} qp_channel;

/* The file's own faces. One of n corners stands for the next n - 2 triangles. Empty when all are triangles. */
typedef struct qp_polygons {
    qp_indices sizes;
    qp_indices corners; /* for each corner of each, in its order: a corner of its triangles that stands for it */
} qp_polygons;

typedef struct qp_shape {
    qp_mesh mesh; /* as the file has it: not welded, and maybe with no triangles */
    qp_polygons polygons;
    qp_indices labels; /* for each triangle, its material and names, as a row of the outline; empty when all are 0 */
    qp_channel channels[QP_MOST_CHANNELS];
    unsigned channel_count;
    /* The true surface, if that is patches, as in core/spline/nurbs.h. The mesh is then made from them, and no point of
     * either is further from the other than `quilt_error`. */
    struct qp_quilt *quilt;
    double quilt_error;
} qp_shape;

/* world = matrix * (x, y, z, 1). One that mirrors also turns the triangles over, so that they face as before. */
typedef struct qp_placement {
    uint32_t shape;
    double matrix[3][4];
} qp_placement;

typedef struct qp_scene {
    QP_ARRAY(qp_shape) shapes;
    QP_ARRAY(qp_placement) placements; /* a shape may have none */
} qp_scene;

/* No distance grows by more than this factor. */
double qp_placement_stretch(const qp_placement *placement);

/* The largest `quilt_error` of any shape, where it stands. */
double qp_scene_quilt_error(const qp_scene *scene);

void qp_shape_release(qp_shape *shape);
void qp_scene_release(qp_scene *scene);

#endif
