/* A surface between two Cao En surfaces of one genus. */
#ifndef QP_CORE_CAOEN_MORPH_H
#define QP_CORE_CAOEN_MORPH_H

#include "core/caoen/surface.h"
#include "core/mesh/affine.h"
#include "core/scene/scene.h"

/* A surface, and where it stands. */
typedef struct qp_placed_caoen {
    const qp_caoen *surface;
    qp_affine placement;
    bool turned_over; /* its triangles are */
} qp_placed_caoen;

/* Adds to a shape, whose one channel has a normal for each vertex, a mesh of (1 - at) a(x) + at b(Rx), with exact
 * normals, wound as the first surface. R is the symmetry of the domain that best lines the two up. */
qp_status qp_caoen_morph(const qp_placed_caoen ends[2], double at, qp_shape *out, qp_work *work);

#endif
