/* How two meshes differ: the analyser of Vyatkin and Dolgovesov. Lengths are in the meshes' units. */
#ifndef QP_CORE_RENDER_ANALYSE_H
#define QP_CORE_RENDER_ANALYSE_H

#include "core/measure/deviation.h"
#include "core/render/picture.h"

typedef struct qp_spread {
    double largest, mean, rms;
} qp_spread;

typedef struct qp_analysis {
    double diagonal;       /* of the first */
    double largest;        /* a distance that was found */
    double bound;          /* one that is proved; infinite if the proof would take too long */
    qp_deviations means;   /* `lost` is from the first */
    qp_spread vertices[2]; /* of each one's, from the other's surface */
    size_t views;
    double depth;       /* the mean difference, where both are seen */
    double silhouettes; /* the share of the pixels that see either, which see only one */
} qp_analysis;

/* A mesh with its triangles in a tree. The two share one frame. A zeroed one can be released. */
typedef struct qp_pair {
    qp_set sets[2];
    qp_bvh trees[2];
    qp_point centre;
    double unit;
    bool crowded;
} qp_pair;

/* The meshes must outlive it. Release `out` either way. */
qp_status qp_pair_make(qp_pair *out, const qp_mesh *first, const qp_mesh *second, qp_work *work);
void qp_pair_release(qp_pair *pair);

/* The distances alone: all but the views. */
qp_status qp_measure_distances(const qp_pair *pair, qp_analysis *out, qp_work *work);
qp_status qp_measure_views(const qp_pair *pair, qp_analysis *out, qp_work *work);

/* The first, coloured by its distance from the second, over a legend in shares of its diagonal. `out` is `size` wide
 * and higher by qp_legend_height(). */
qp_status qp_draw_heat_map(const qp_pair *pair, const qp_camera *camera, double largest, const qp_picture *out,
                           qp_work *work);

#endif
