#include "core/segment/moments.h"

enum { TERMS = QP_QUADRIC_TERMS, FIRST_LINEAR = 6, INVERSE_STEPS = 5, MOST_STEPS = 16, MOST_RETRIES = 5 };

void qp_moments_add(qp_moments *moments, qp_point p, double weight) {
    const qp_point d = qp_point_sub(p, moments->origin);
    const double x = d.v[0], y = d.v[1], z = d.v[2],
                 terms[TERMS] = {x * x, y * y, z * z, x * y, x * z, y * z, x, y, z, 1};
    for (size_t i = 0; i < TERMS; i++)
        for (size_t j = 0; j <= i; j++) moments->sum[i][j] += weight * terms[i] * terms[j];
}

static double sum_at(const qp_moments *m, size_t i, size_t j) {
    return i > j ? m->sum[i][j] : m->sum[j][i];
}

static double dot(const qp_quadric *a, const qp_quadric *b) {
    double sum = 0;
    for (size_t i = 0; i < TERMS; i++) sum += a->c[i] * b->c[i];
    return sum;
}

/* dot(q, this) is the sum of squared values. */
static qp_quadric weigh_values(const qp_moments *m, const qp_quadric *q) {
    qp_quadric out;
    for (size_t i = 0; i < TERMS; i++) {
        out.c[i] = m->sum[i][i] * q->c[i];
        for (size_t j = 0; j < i; j++) out.c[i] += m->sum[i][j] * q->c[j], out.c[j] += m->sum[i][j] * q->c[i];
    }
    return out;
}

/* dot(q, this) is the sum of squared gradients. */
static qp_quadric weigh_gradients(const qp_moments *m, const qp_quadric *q) {
    static const uint8_t TERM_OF[3][4] = {{0, 3, 4, 6}, {3, 1, 5, 7}, {4, 5, 2, 8}};
    qp_quadric out = {{0}};
    for (size_t axis = 0; axis < 3; axis++) {
        double form[4];
        for (size_t j = 0; j < 4; j++) form[j] = (j == axis ? 2 : 1) * q->c[TERM_OF[axis][j]];
        for (size_t i = 0; i < 4; i++) {
            double sum = 0;
            for (size_t j = 0; j < 4; j++) sum += sum_at(m, FIRST_LINEAR + i, FIRST_LINEAR + j) * form[j];
            out.c[TERM_OF[axis][i]] += (i == axis ? 2 : 1) * sum;
        }
    }
    return out;
}

double qp_moments_slope(const qp_moments *moments, const qp_quadric *quadric) {
    const qp_quadric weighed = weigh_gradients(moments, quadric);
    return sqrt(fmax(dot(quadric, &weighed) / moments->sum[9][9], 1e-200));
}

static qp_quadric normalised(const qp_moments *m, qp_quadric q) {
    const double factor = 1 / qp_moments_slope(m, &q);
    for (size_t i = 0; i < TERMS; i++) q.c[i] *= factor;
    return q;
}

/* Infinite where the numbers have broken down. */
static double mean_square(const qp_moments *m, const qp_quadric *q) {
    const qp_quadric weighed = weigh_values(m, q);
    const double mean = dot(q, &weighed) / m->sum[9][9];
    return mean > 0 ? mean : mean > -1 ? 0 : INFINITY;
}

qp_eigen qp_moments_spread(const qp_moments *moments, qp_point *mean) {
    double spread[3][3];
    for (size_t i = 0; i < 3; i++) mean->v[i] = moments->sum[9][FIRST_LINEAR + i] / moments->sum[9][9];
    for (size_t i = 0; i < 3; i++)
        for (size_t j = 0; j < 3; j++)
            spread[i][j] =
                sum_at(moments, FIRST_LINEAR + i, FIRST_LINEAR + j) / moments->sum[9][9] - mean->v[i] * mean->v[j];
    return qp_eigen_of((const double(*)[3])spread);
}

/* Inverse iteration, from the best plane bent a little. */
double qp_moments_solve(const qp_moments *moments, qp_quadric *out) {
    qp_symmetric values = {.size = TERMS};
    for (size_t i = 0; i < TERMS; i++)
        for (size_t j = 0; j <= i; j++) values.at[i][j] = moments->sum[i][j];
    qp_point mean;
    const qp_eigen spread = qp_moments_spread(moments, &mean);
    const double *n = spread.vector[0], bend = 0.01 / sqrt(fabs(spread.value[2]) + 1e-12);
    *out = (qp_quadric){{bend, 0.7 * bend, 0.4 * bend, 0, 0, 0, n[0], n[1], n[2], 0}};
    for (unsigned step = 0; step < INVERSE_STEPS; step++) {
        *out = weigh_gradients(moments, out);
        qp_solve_symmetric(&values, 1e-13, out->c);
        *out = normalised(moments, *out);
    }
    return dot(out, out) > 0 ? mean_square(moments, out) : INFINITY;
}

/* ---- Natural parameters ---- */

typedef struct search {
    const qp_moments *moments;
    qp_point origin;
    size_t free[QP_MOST_PARAMETERS], count;
} search;

static qp_quadric quadric_of(const search *s, const qp_primitive *p) {
    return normalised(s->moments, qp_primitive_quadric(p, s->origin));
}

/* The normal equations, from differences. */
static void linearise(const search *s, const qp_primitive *p, const qp_quadric *here, qp_symmetric *matrix,
                      double *pull) {
    qp_quadric change[QP_MOST_PARAMETERS];
    matrix->size = s->count;
    for (size_t i = 0; i < s->count; i++) {
        const double step = qp_role_is_angle(qp_kinds[p->kind].role[s->free[i]]) ? 0x1p-24 : 0x1p-17;
        qp_primitive nudged = *p;
        nudged.x[s->free[i]] += step;
        change[i] = quadric_of(s, &nudged);
        for (size_t k = 0; k < TERMS; k++) change[i].c[k] = (change[i].c[k] - here->c[k]) / step;
        const qp_quadric weighed = weigh_values(s->moments, &change[i]);
        for (size_t j = 0; j <= i; j++) matrix->at[i][j] = dot(&weighed, &change[j]);
        /* A parameter that hardly matters stays where it is. */
        matrix->at[i][i] += 1e-9 * s->moments->sum[9][9];
        pull[i] = -dot(&weighed, here);
    }
}

double qp_refine(qp_primitive *primitive, const qp_moments *moments, qp_point origin, unsigned fixed) {
    search s = {.moments = moments, .origin = origin};
    for (size_t i = 0; i < qp_kinds[primitive->kind].count; i++)
        if (!(fixed >> i & 1)) s.free[s.count++] = i;
    if (!qp_primitive_is_sound(primitive)) return INFINITY;
    qp_quadric here = quadric_of(&s, primitive);
    double error = mean_square(moments, &here), damping = 1e-9;
    for (unsigned step = 0; s.count && step < MOST_STEPS && error > 1e-9; step++) {
        qp_symmetric matrix;
        double pull[QP_MOST_PARAMETERS];
        linearise(&s, primitive, &here, &matrix, pull);
        const double before = error;
        for (unsigned retry = 0; error == before && retry < MOST_RETRIES; retry++) {
            double move[QP_MOST_PARAMETERS];
            for (size_t i = 0; i < s.count; i++) move[i] = pull[i];
            qp_solve_symmetric(&matrix, damping, move);
            qp_primitive trial = *primitive;
            for (size_t i = 0; i < s.count; i++) trial.x[s.free[i]] += move[i];
            const qp_quadric there = qp_primitive_is_sound(&trial) ? quadric_of(&s, &trial) : here;
            const double trial_error = mean_square(moments, &there);
            damping = trial_error < error ? damping / 10 : fmax(damping * 30, 1e-6);
            if (trial_error < error) *primitive = trial, here = there, error = trial_error;
        }
        if (!(error < 0.97 * before)) break;
    }
    return error;
}

qp_primitive qp_primitive_moved(const qp_primitive *primitive, qp_point shift) {
    qp_primitive out = *primitive;
    if (out.kind == QP_GENERAL) {
        out.anchor = qp_point_step(out.anchor, shift, 1);
    } else if (out.kind == QP_SPHERE || out.kind == QP_ELLIPSOID) {
        for (size_t k = 0; k < 3; k++) out.x[out.kind == QP_SPHERE ? k : 3 + k] += shift.v[k];
    } else {
        const qp_basis basis = qp_primitive_basis(primitive);
        const double rise = qp_point_dot(basis.along[2], shift);
        for (size_t k = 0; out.kind != QP_PLANE && k < 2; k++) out.x[2 + k] += qp_point_dot(basis.along[k], shift);
        if (out.kind == QP_PLANE) out.x[2] += rise;
        if (out.kind != QP_CONE) return out;
        double cosine, sine;
        qp_cone_angle(primitive, &cosine, &sine);
        out.x[5] -= sine * rise;
    }
    return out;
}
