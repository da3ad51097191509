/* Models of patches for tests, and a slow, plain evaluation of them that shares no code with the product. */
#ifndef QP_TESTS_SUPPORT_QUILTS_H
#define QP_TESTS_SUPPORT_QUILTS_H

#include "core/spline/nurbs.h"
#include "tests/support/codec.h"

/* Its weights are all 1 unless `rational`. */
typedef struct given_patch {
    unsigned degree[2], count[2];
    double knots[2][24];
    qp_control net[144]; /* u runs fastest */
    bool rational;
} given_patch;

/* Bicubic, with count by count control points and even knots, over a rectangle of the plane. Its control points lie on
 * hills in such a way that neighbours of one size have the same tangents along their seam. */
given_patch make_hills(double x, double y, double width, double height, unsigned count);
/* The unit sphere, as one rational patch with two poles, a seam against itself, and double knots. */
given_patch make_rational_sphere(void);
/* Of degree 2, on z = x * y / 2 + x * x / 4 exactly, with that many even spans along v. */
given_patch make_saddle(double x, double y, double width, double height, unsigned spans);

/* The same surface, facing the same way, with u and v turned by a quarter. */
given_patch patch_turned(const given_patch *patch);

qp_bytes obj_of_patches(const given_patch *patches, size_t count);
qp_model *model_of_patches(const given_patch *patches, size_t count);

/* u and v are from 0 to 1. */
qp_point plain_point(const qp_nurbs *patch, double u, double v);
qp_point plain_normal(const qp_nurbs *patch, double u, double v);
/* The place on a side, numbered as in core/spline/seams.h. */
void plain_side_place(unsigned side, double along, double *u, double *v);

/* The edges that only one triangle has, of a mesh in which no edge runs twice the same way. */
size_t count_border_edges(const qp_mesh *mesh, double *length);

#endif
