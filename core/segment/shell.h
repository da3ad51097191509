/* A solid's triangles in its frame, facing outward, and how well a function fits them. */
#ifndef QP_CORE_SEGMENT_SHELL_H
#define QP_CORE_SEGMENT_SHELL_H

#include "core/base/work.h"
#include "core/csg/implicit.h"
#include "core/mesh/corners.h"

typedef struct qp_shell_facet {
    qp_point normal; /* of length 1, or 0 */
    double area;
    double height; /* over its longest edge */
} qp_shell_facet;

typedef struct qp_shell {
    qp_mesh mesh; /* its arrays belong to the arena */
    qp_shell_facet *facets;
    uint32_t *twin; /* NULL before qp_shell_link() */
    double area, reach;
} qp_shell;

/* Both are false when memory ran out. */
bool qp_shell_make(qp_shell *out, const qp_mesh *mesh, const qp_part_frame *frame, const qp_work *work,
                   qp_arena *arena);
bool qp_shell_link(qp_shell *shell, const qp_work *work, qp_arena *arena);

/* Some of a shell's triangles. */
typedef struct qp_tract {
    const uint32_t *triangles;
    size_t count;
} qp_tract;

static inline qp_tract qp_tract_of(const qp_indices *triangles) {
    return (qp_tract){triangles->items, triangles->count};
}

/* The step that takes about `most` of them. It is odd, since triangles often come in pairs. */
static inline size_t qp_tract_stride(qp_tract tract, size_t most) {
    return tract.count / most | 1;
}

static inline qp_point qp_shell_corner(const qp_shell *shell, uint32_t corner) {
    return shell->mesh.points.items[qp_corner_vertices(&shell->mesh.triangles)[corner]];
}

static inline qp_point qp_shell_centre(const qp_shell *shell, uint32_t triangle) {
    const qp_point two =
        qp_point_step(qp_shell_corner(shell, 3 * triangle), qp_shell_corner(shell, 3 * triangle + 1), 1);
    return qp_point_scale(qp_point_step(two, qp_shell_corner(shell, 3 * triangle + 2), 1), 1.0 / 3);
}

/* A share `along` the edge that leaves the corner, and from there a share `inward` to the third corner. */
static inline qp_point qp_shell_point(const qp_shell *shell, uint32_t corner, double along, double inward) {
    const qp_point a = qp_shell_corner(shell, corner), b = qp_shell_corner(shell, qp_next_corner(corner));
    const qp_point base = qp_point_step(a, qp_point_sub(b, a), along);
    return qp_point_step(base, qp_point_sub(qp_shell_corner(shell, qp_previous_corner(corner)), base), inward);
}

static inline double qp_shell_edge_length(const qp_shell *shell, uint32_t corner) {
    return qp_point_length(
        qp_point_sub(qp_shell_corner(shell, corner), qp_shell_corner(shell, qp_next_corner(corner))));
}

/* Whether an edge has no single neighbour, or bends more sharply than noise of that size explains. */
bool qp_shell_is_crease(const qp_shell *shell, uint32_t corner, double noise);

/* A function, and the side of it that the solid is on. */
typedef struct qp_surface_fit {
    qp_primitive primitive;
    qp_implicit function;
    bool positive_inside;
} qp_surface_fit;

/* Signed distances from a function. A tessellation has its corners on the true surface, and sags between them. */
typedef struct qp_misfit {
    double corners;      /* the largest in size */
    double corners2;     /* their mean square */
    double shared2;      /* the mean product of two. Noise adds nothing to this */
    double lo, hi, mean; /* over the whole triangle */
    bool aligned;        /* it faces the same way, as far as the distances let one tell */
} qp_misfit;

qp_misfit qp_misfit_of(const qp_shell *shell, const qp_surface_fit *fit, uint32_t triangle);

static inline double qp_misfit_largest(const qp_misfit *misfit) {
    return misfit->hi > -misfit->lo ? misfit->hi : -misfit->lo;
}

/* The largest distance that a fit may have from the corners, and from the rest. */
typedef struct qp_leeway {
    double corners, rest;
} qp_leeway;

static inline bool qp_misfit_within(const qp_misfit *misfit, qp_leeway leeway) {
    return misfit->aligned && misfit->corners <= leeway.corners && qp_misfit_largest(misfit) <= leeway.rest;
}

bool qp_tract_fits(const qp_shell *shell, const qp_surface_fit *fit, qp_tract tract, qp_leeway leeway);
/* Over all the triangles; means are by area. */
qp_misfit qp_tract_misfit(const qp_shell *shell, const qp_surface_fit *fit, qp_tract tract);
double qp_tract_area(const qp_shell *shell, qp_tract tract);

#endif
