/* Machined parts for tests, and the exported functions as a stranger would evaluate them. */
#ifndef QP_TESTS_SUPPORT_SOLIDS_H
#define QP_TESTS_SUPPORT_SOLIDS_H

#include "core/csg/model.h"
#include "tests/support/codec.h"

typedef struct profile_point {
    double radius, height;
} profile_point;

/* Turns a profile about z, with long triangles as CAD programs make them. It is closed and wound outward when the
 * profile runs counter-clockwise, from the axis to the axis or in a loop. */
qp_mesh make_lathe(const profile_point *profile, size_t count, unsigned around);
/* A cylinder of length 2 with two half spheres. */
qp_mesh make_capsule(double radius, unsigned arc_steps);
/* The cube from -1 to 1, with lines of vertices at the `count` rising `steps` along each axis. */
qp_mesh make_gridded_cube(const double *steps, size_t count);
/* Of 2 by 1.6 by 0.6, with that many cells along each edge. */
qp_mesh make_fine_block(size_t cells);
/* The same with a top that no quadric fits. */
qp_mesh make_wavy_block(void);
/* Six planes, twelve quarter cylinders and eight eighths of spheres. */
qp_mesh make_rounded_box(double radius, unsigned arc_steps);
/* Moves each coordinate by up to that much. */
void mesh_jitter(qp_mesh *mesh, double amount, uint64_t seed);

/* Appends a rule; a condition is +(function + 1) for its positive side, and minus that for the other. 0 ends them. */
void add_rule(qp_csg *csg, bool inside, const int *conditions);
/* Returns the function + 1. The axis is for the kinds that have one; `x` are the parameters after the tilts. */
int add_primitive(qp_csg *csg, qp_kind kind, qp_point axis, const double *x);
/* A block of about 300 units with a boss, a cone, a dome, an ellipsoid and holes, none touching another. */
qp_csg make_random_part(uint64_t seed);
/* Any few primitives, added and cut away wherever they fall. */
qp_csg make_random_heap(uint64_t seed, unsigned count);
/* Straight from the primitives' definitions and the rules. */
bool csg_encloses(const qp_csg *csg, qp_point p);
qp_mesh mesh_of_csg(const qp_csg *csg, unsigned lod);

/* Of one exported part: a function, and the whole tree. */
double function_at(const json_t *part, size_t function, qp_point p);
double solid_at(const json_t *part, qp_point p);
size_t count_of_kind(const json_t *part, const char *kind);

#endif
