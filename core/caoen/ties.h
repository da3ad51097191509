/* What a fit works with: ties between sites of the domain and points of the original, in units. */
#ifndef QP_CORE_CAOEN_TIES_H
#define QP_CORE_CAOEN_TIES_H

#include "core/caoen/chart.h"
#include "core/caoen/surface.h"
#include "core/measure/bvh.h"

/* One that covers keeps its goal, and slides its site towards the surface's nearest point. One that watches keeps its
 * site, and takes the original's nearest point as its goal. So the error is seen both ways. */
typedef struct qp_tie {
    qp_site site;
    qp_site home; /* of one that covers: where the chart has its goal */
    qp_point goal, normal;
    qp_point miss;  /* from the surface to the goal */
    double urgency; /* a factor on its weight, which grows while it is too far */
    uint32_t facet; /* of the original, near the goal */
    bool covers;
    bool lasting; /* the others are made anew in each round, unless they are urgent */
} qp_tie;

typedef QP_ARRAY(qp_tie) qp_ties;

static inline double qp_tie_weight(const qp_tie *tie) {
    return !tie->covers ? tie->urgency * 0.15 : tie->urgency;
}

static inline qp_point qp_facet_direction(const qp_bvh *original, uint32_t id) {
    const qp_facet facet = qp_facet_at(original->leaves, id);
    return qp_point_unit(qp_point_of_vec(qp_facet_normal(&facet)));
}

/* Covers the original by way of a coarse copy. False when memory ran out. */
bool qp_ties_spread(qp_ties *ties, const qp_surface *coarse, const qp_chart *chart, const qp_bvh *original);

/* Renews the ties that do not last, and finds each one's free end and its miss. While `mending`, sites
 * slide all the way. */
qp_status qp_ties_update(qp_ties *ties, const qp_caoen *surface, const qp_bvh *original, bool mending,
                         const qp_work *work);

#endif
