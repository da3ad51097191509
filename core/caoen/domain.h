/* What a Cao En surface is a map from: the unit sphere, or a flat torus on the unit sphere of four dimensions. */
#ifndef QP_CORE_CAOEN_DOMAIN_H
#define QP_CORE_CAOEN_DOMAIN_H

#include "core/mesh/point.h"

/* A torus's aspect is from 1 to one less than this. */
#define QP_ASPECT_STEPS 64U

/* The torus is (a cos u, a sin u, b cos v, b sin v), with a : b = aspect : QP_ASPECT_STEPS - aspect. */
typedef struct qp_domain {
    unsigned aspect; /* 0 for the sphere, whose fourth coordinate is 0 */
} qp_domain;

typedef struct qp_site {
    double x[4];
} qp_site;

static inline qp_site qp_site_step(qp_site from, qp_site along, double t) {
    for (size_t k = 0; k < 4; k++) from.x[k] += along.x[k] * t;
    return from;
}

static inline double qp_site_dot(qp_site a, qp_site b) {
    return a.x[0] * b.x[0] + a.x[1] * b.x[1] + a.x[2] * b.x[2] + a.x[3] * b.x[3];
}

static inline double qp_site_distance2(qp_site a, qp_site b) {
    const qp_site apart = qp_site_step(a, b, -1);
    return qp_site_dot(apart, apart);
}

/* The nearest site of the domain. */
qp_site qp_domain_settle(qp_domain domain, qp_site near);
/* From a direction for the sphere, and from (u, v) in turns for the torus. */
qp_site qp_domain_site(qp_domain domain, qp_point coordinates);
/* Orthonormal, and counter-clockwise when seen from the front. */
void qp_domain_tangents(qp_domain domain, qp_site site, qp_site tangents[2]);

/* A grid of 2^bits by 2^bits cells covers the domain. */
typedef struct qp_grid_cell {
    uint32_t at[2];
} qp_grid_cell;

qp_grid_cell qp_domain_cell(qp_domain domain, qp_site site, unsigned bits);
qp_site qp_domain_centre(qp_domain domain, qp_grid_cell cell, unsigned bits);

typedef QP_ARRAY(qp_site) qp_sites;

/* A coarse closed mesh of the domain, into empty arrays. False when memory ran out. */
bool qp_domain_mesh(qp_domain domain, qp_sites *sites, qp_triangles *triangles);

#endif
