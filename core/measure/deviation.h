/* Mean distances between surfaces. They are estimates from samples, unlike the bound of proof.h. */
#ifndef QP_CORE_MEASURE_DEVIATION_H
#define QP_CORE_MEASURE_DEVIATION_H

#include "core/measure/bvh.h"

/* Integrals over one surface, so that those of several parts add up. */
typedef struct qp_deviation {
    double area;
    double distance2; /* to the other surface */
    double degrees;   /* between a triangle's plane normal and that of the nearest one */
} qp_deviation;

static inline void qp_deviation_add(qp_deviation *sum, qp_deviation more) {
    *sum = (qp_deviation){sum->area + more.area, sum->distance2 + more.distance2, sum->degrees + more.degrees};
}

/* From the original, and from what stands for it. */
typedef struct qp_deviations {
    qp_deviation lost, added;
} qp_deviations;

/* The larger of the two ways; 0 where there is no area. */
static inline double qp_deviations_rms(const qp_deviations *d) {
    return sqrt(fmax(d->lost.area > 0 ? d->lost.distance2 / d->lost.area : 0,
                     d->added.area > 0 ? d->added.distance2 / d->added.area : 0));
}

/* From about `samples` points each way, spread by area. `opposed` says that the two are wound opposite ways. One of
 * their units is `unit` of the result's. */
void qp_deviations_between(const qp_bvh *original, const qp_bvh *other, size_t samples, bool opposed, double unit,
                           qp_deviations *out, const qp_work *work);
/* For meshes that have triangles. False when memory ran out. */
bool qp_deviations_of_meshes(const qp_mesh *original, const qp_mesh *other, size_t samples, qp_deviations *out,
                             const qp_work *work);

#endif
