#include "core/csg/body.h"

void qp_bodies_release(qp_bodies *bodies) {
    for (qp_body *body = bodies->items; body && body < bodies->items + bodies->count; body++) {
        for (size_t f = 0; f < body->functions.count; f++) qp_free(body->functions.items[f].balls.items);
        qp_free(body->functions.items);
        qp_free(body->rules.items);
    }
    qp_free(bodies->items);
    *bodies = (qp_bodies){0};
}

static qp_quadric out_of_frame(const qp_quadric *local, const qp_part_frame *frame) {
    const double unit = qp_scale_value(frame->scale);
    const qp_point origin = qp_frame_origin(frame);
    const double to_local[3][4] = {
        {1 / unit, 0, 0, -origin.v[0]}, {0, 1 / unit, 0, -origin.v[1]}, {0, 0, 1 / unit, -origin.v[2]}};
    return qp_quadric_through(local, to_local);
}

/* Values are scaled by the unit too, so near the surface they stay roughly distances. */
static bool describe_function(const qp_body_function *f, const qp_part_frame *frame, qp_description *out) {
    qp_quadric base = f->base;
    for (size_t i = 0; i < QP_QUADRIC_TERMS; i++) base.c[i] *= out->resolution;
    if (!QP_PUSH(&out->functions, (qp_formula){f->kind, .base = out_of_frame(&base, frame)})) return false;
    for (size_t i = 0; i < f->balls.count; i++) {
        const qp_ball *ball = &f->balls.items[i];
        const double k = 1 / qp_ball_radius2(ball), *c = ball->centre.v;
        const qp_quadric q = {{-k, -k, -k, 0, 0, 0, 2 * k * c[0], 2 * k * c[1], 2 * k * c[2],
                               1 - k * qp_point_dot(ball->centre, ball->centre)}};
        if (!QP_PUSH(&out->functions.items[out->functions.count - 1].terms,
                     (qp_formula_term){ball->factor * out->resolution, out_of_frame(&q, frame)}))
            return false;
    }
    return true;
}

/* Takes the body's rules. */
static bool describe(qp_body *body, qp_descriptions *out) {
    if (!QP_PUSH(out, (qp_description){.rules = body->rules,
                                       .inward = body->frame.inward,
                                       .resolution = qp_scale_value(body->frame.scale)}))
        return false;
    body->rules = (qp_indices){0};
    for (size_t f = 0; f < body->functions.count; f++)
        if (!describe_function(&body->functions.items[f], &body->frame, &out->items[out->count - 1])) return false;
    return true;
}

qp_status qp_describe_bodies(qp_bodies_reader *read, const qp_stored_parts *stored, qp_descriptions *out,
                             qp_work *work) {
    qp_bodies bodies = {0};
    qp_status status = read(stored, &bodies, work);
    for (size_t i = 0; status == QP_OK && i < bodies.count; i++)
        if (!describe(&bodies.items[i], out)) status = QP_FAIL_MEMORY(work->err);
    qp_bodies_release(&bodies);
    return status;
}
