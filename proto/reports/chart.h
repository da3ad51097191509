/* Error against size, as SVG. */
#ifndef QP_PROTO_REPORTS_CHART_H
#define QP_PROTO_REPORTS_CHART_H

#include "proto/io/output.h"
#include "proto/options/defaults.h"
#include "proto/quadpress.h"

/* Errors are fractions of the diagonal. */
typedef struct qp_chart_point {
    double tolerance; /* 0 for a simplification */
    size_t bytes, triangles;
    double largest, rms;
} qp_chart_point;

typedef struct qp_chart_series {
    const char *name;
    qp_chart_point points[QP_MAX_CURVE_STEPS];
    size_t count;
} qp_chart_series;

/* Two series, of which the first has points. `title` is a user's text, or NULL. */
void qp_put_chart(qp_output *out, const char *title, const qp_chart_series series[2]);

#endif
