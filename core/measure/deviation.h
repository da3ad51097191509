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

/* From about `samples` points, spread by area. `opposed` says that the two are wound opposite ways. */
qp_deviation qp_deviation_between(const qp_bvh *from, const qp_bvh *to, size_t samples, bool opposed,
                                  const qp_work *work);

#endif
