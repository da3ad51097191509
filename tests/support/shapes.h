/* Meshes for tests, and slow, plain ways of judging them that share no code with the product. */
#ifndef QP_TESTS_SUPPORT_SHAPES_H
#define QP_TESTS_SUPPORT_SHAPES_H

#include "core/base/work.h"
#include "core/mesh/surface.h"
#include "tests/support/files.h"

double random_between(uint64_t *seed, double lo, double hi);
/* With the best kernels that the CPU has. */
qp_work test_work(int threads);

/* All are closed and wound outward. The unit sphere has 4 * rings * (rings - 1) triangles. */
qp_mesh make_sphere(unsigned rings);
/* A sphere with seeded, smooth hills. */
qp_mesh make_blob(unsigned rings, uint64_t seed);
qp_mesh make_torus(double tube, unsigned around, unsigned across);
qp_mesh make_box(double x, double y, double z);
/* Open: hills over the unit square, with 2 * cells * cells triangles. */
qp_mesh make_sheet(unsigned cells, double height);

void mesh_stretch(qp_mesh *mesh, double x, double y, double z);
void mesh_shift(qp_mesh *mesh, double x, double y, double z);
void mesh_turn(qp_mesh *mesh, uint64_t seed);
void mesh_flip(qp_mesh *mesh);
/* Releases `more`. */
void mesh_append(qp_mesh *mesh, qp_mesh more);

qp_surface surface_of(const qp_mesh *mesh);
qp_mesh mesh_of(const qp_surface *surface);
qp_model *model_of(const qp_mesh *mesh);

double mesh_diagonal(const qp_mesh *mesh);
double mesh_volume(const qp_mesh *mesh);
double distance_to_mesh(const qp_mesh *mesh, qp_point p);
/* The largest distance either way, from about `samples` vertices and as many points in triangles of each. */
double sampled_distance(const qp_mesh *a, const qp_mesh *b, size_t samples);
/* By the winding number. */
bool mesh_encloses(const qp_mesh *mesh, qp_point p);
/* Each edge runs once each way, and each vertex has one fan. Returns the Euler characteristic. */
long expect_closed_manifold(const qp_triangles *triangles, size_t vertex_count);

#endif
