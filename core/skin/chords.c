#include "core/skin/chords.h"

enum { MOST_EDGE_SAMPLES = 64 };

qp_point qp_meeting_step(const qp_point *normals, const double *distances, size_t count, double damping) {
    qp_point rows[3] = {{{damping, 0, 0}}, {{0, damping, 0}}, {{0, 0, damping}}}, pull = {{0, 0, 0}}, step;
    for (size_t i = 0; i < count; i++) {
        for (size_t axis = 0; axis < 3; axis++) rows[axis] = qp_point_step(rows[axis], normals[i], normals[i].v[axis]);
        pull = qp_point_step(pull, normals[i], -distances[i]);
    }
    const double determinant = qp_point_dot(rows[0], qp_point_cross(rows[1], rows[2]));
    for (size_t axis = 0; axis < 3; axis++)
        step.v[axis] = qp_point_dot(pull, qp_point_cross(rows[(axis + 1) % 3], rows[(axis + 2) % 3])) / determinant;
    return step;
}

double qp_chord_sag(const qp_implicit *f, qp_point a, qp_point b, qp_point *uphill) {
    const qp_point along = qp_point_sub(b, a);
    qp_implicit_sample(f, qp_point_middle(a, b), uphill);
    if (f->flat) return 0;
    double most = -qp_quadric_bend(&f->quadric, along) / 4;
    if (f->dents) {
        const double from = qp_implicit_value(f, a), to = qp_implicit_value(f, b);
        const unsigned steps = 2 + (unsigned)fmin(1.5 * qp_point_length(along) / f->narrowest, MOST_EDGE_SAMPLES);
        most = 0;
        for (unsigned i = 1; i < steps; i++) {
            const double share = (double)i / steps;
            const double off = qp_implicit_value(f, qp_point_step(a, along, share)) - from - share * (to - from);
            if (fabs(off) > fabs(most)) most = off;
        }
    }
    const double per_slope = 1 / (qp_point_length(*uphill) + 1e-30);
    *uphill = qp_point_scale(*uphill, per_slope);
    return most * per_slope * f->strictness;
}

double qp_chord_error(const qp_implicit *f, const qp_implicit *g, qp_point a, qp_point b) {
    if (f->flat && g->flat) return 0;
    qp_point normals[2];
    double sags[2] = {qp_chord_sag(f, a, b, &normals[0])};
    if (f == g) return fabs(sags[0]);
    sags[1] = qp_chord_sag(g, a, b, &normals[1]);
    return fmax(fmax(fabs(sags[0]), fabs(sags[1])), qp_point_length(qp_meeting_step(normals, sags, 2, 0.01)));
}
