/* A solid of method quadric in either form, as plain functions in the units of its frame. */
#ifndef QP_CORE_CSG_BODY_H
#define QP_CORE_CSG_BODY_H

#include "core/csg/rules.h"
#include "core/method.h"
#include "core/quadric/frame.h"

/* factor * max(0, 1 - |p - centre|^2 / (QP_SUPPORT2 * width^2))^3 */
typedef struct qp_ball {
    qp_point centre;
    double width, factor;
} qp_ball;

typedef struct qp_body_function {
    const char *kind; /* static */
    qp_quadric base;
    QP_ARRAY(qp_ball) balls;
} qp_body_function;

/* A zeroed one can be released. */
typedef struct qp_body {
    qp_part_frame frame;
    double reach; /* it lies in the cube of this half-side around the origin */
    QP_ARRAY(qp_body_function) functions;
    qp_indices rules;
} qp_body;

typedef QP_ARRAY(qp_body) qp_bodies;

/* Appends one for each stored part. Safe on any bytes. Release `out` either way. */
typedef qp_status qp_bodies_reader(const qp_stored_parts *stored, qp_bodies *out, qp_work *work);
void qp_bodies_release(qp_bodies *bodies);

/* A form's `describe`, given its reader. */
qp_status qp_describe_bodies(qp_bodies_reader *read, const qp_stored_parts *stored, qp_descriptions *out,
                             qp_work *work);

static inline double qp_ball_radius2(const qp_ball *ball) {
    return QP_SUPPORT2 * ball->width * ball->width;
}

#endif
