/* A shell cut into regions, each with one function. */
#ifndef QP_CORE_SEGMENT_REGIONS_H
#define QP_CORE_SEGMENT_REGIONS_H

#include "core/segment/fit.h"

typedef struct qp_region {
    qp_surface_fit fit;
    qp_dents dents;
    qp_indices triangles; /* none once it has been merged away */
    double area;
    double noise;  /* the least leeway of its corners under which it was found */
    double misfit; /* the furthest that its triangles are from its function, once it is finished */
    bool is_face;  /* it is a true quadric, and not a piece of something that only comes near one */
    uint32_t like; /* the first region with the same function; maybe itself */
} qp_region;

/* Its corners lie on its function, so nothing that it takes in later should move that. */
static inline bool qp_region_is_exact(const qp_region *region) {
    return region->is_face && region->noise < 0.1;
}

/* A zeroed one can be released. */
typedef struct qp_regions {
    const qp_shell *shell;
    QP_ARRAY(qp_region) list;
    uint32_t *owner;      /* of each triangle, or QP_NONE */
    bool has_faces;       /* much of the surface is true faces, whether or not the rest could be cut up */
    bool has_exact_faces; /* smooth free-form surfaces can pass for noisy faces, but not for these */
    qp_arena arena;
} qp_regions;

/* How far a region may be from its function. The rest of the tolerance is for rounding and for the mesh. */
#define QP_LOOSEST_FIT 0.7

/* All are false when memory ran out. */
bool qp_regions_begin(qp_regions *regions, const qp_shell *shell);
bool qp_regions_add(qp_regions *regions, const qp_surface_fit *fit, qp_tract triangles, double noise, bool is_face);
/* Gives all of one region's triangles to another. */
bool qp_regions_merge(qp_regions *regions, uint32_t from, uint32_t into);
/* Makes the lists match `owner`, drops empty regions, and puts the largest first. */
bool qp_regions_tidy(qp_regions *regions);
void qp_regions_release(qp_regions *regions);

/* Between the normals of the functions on the two sides of an edge, which must have a twin. */
double qp_cosine_across(const qp_regions *regions, uint32_t corner);

/* Where two regions meet. */
typedef struct qp_border {
    uint32_t region[2]; /* the first is the lower */
    qp_indices corners; /* of the first one's edges */
    double length, smooth_length;
} qp_border;

typedef QP_ARRAY(qp_border) qp_borders;

/* Release `out` either way. */
bool qp_find_borders(const qp_regions *regions, qp_borders *out);
void qp_borders_release(qp_borders *borders);

#endif
