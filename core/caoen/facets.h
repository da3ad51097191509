/* Triangles for a smooth map from a domain: closed, of the domain's genus, and dense where it bends. */
#ifndef QP_CORE_CAOEN_FACETS_H
#define QP_CORE_CAOEN_FACETS_H

#include "core/caoen/surface.h"

#define QP_MOST_CAOEN_TRIANGLES 400000U

typedef struct qp_smooth_map {
    qp_domain domain;
    const void *user;
    qp_point (*point)(const void *user, qp_site site);
    /* Whether a detail may hide between the ends and the middle of an edge of that squared length. May be NULL. */
    bool (*hides_detail)(const void *user, qp_site middle, double length2);
    double sag, longest; /* an edge is halved while its middle is further from the surface, or while it is longer */
} qp_smooth_map;

/* A zeroed one is empty. */
typedef struct qp_facets {
    qp_mesh mesh;
    qp_sites sites; /* of its vertices */
} qp_facets;

/* QP_ERR_LIMIT past `most_triangles`. Release `out` either way. */
qp_status qp_facets_make(const qp_smooth_map *map, size_t most_triangles, qp_facets *out, qp_error *err);
void qp_facets_release(qp_facets *facets);

bool qp_caoen_hides_detail(const qp_caoen *surface, qp_site middle, double length2);

/* In units. With edges of any length, it is the mesh that decoding gives. Each `lod` allows four times the sag. */
qp_status qp_caoen_facets(const qp_caoen *surface, unsigned lod, double longest, size_t most_triangles, qp_facets *out,
                          const qp_work *work);

#endif
