/* Fits one kind of quadric to triangles: a guess from their normals, then least squares on their corners. */
#ifndef QP_CORE_SEGMENT_FIT_H
#define QP_CORE_SEGMENT_FIT_H

#include "core/segment/moments.h"
#include "core/segment/shell.h"

/* Enough triangles to fit while a region grows, and for the last word. */
enum { QP_QUICK_FIT = 96, QP_FULL_FIT = 2048 };

/* An even share of some triangles, ready to be fitted. */
typedef struct qp_sampling {
    const qp_shell *shell;
    qp_tract tract;
    size_t stride;
    qp_moments moments;
} qp_sampling;

/* `tract` must not be empty. */
qp_sampling qp_sampling_of(const qp_shell *shell, qp_tract tract, size_t most);

/* Whether that many triangles, hanging together, have more corners than it takes to fix the kind. */
static inline bool qp_is_overdetermined(qp_kind kind, size_t triangles) {
    return kind == QP_PLANE || triangles > qp_kinds[kind].count;
}

/* Each returns the RMS distance of the corners, which is infinite when there is no fit. An ellipsoid is fitted as
 * QP_GENERAL. The second starts from `fit`, and keeps its kind. */
double qp_fit_kind(const qp_sampling *sampling, qp_kind kind, qp_surface_fit *out);
double qp_fit_again(const qp_sampling *sampling, qp_surface_fit *fit);

/* The simplest kind up to `last` that holds all the triangles, with an RMS of at most `rms`. */
bool qp_fit_simplest(const qp_sampling *sampling, qp_kind last, qp_leeway leeway, double rms, qp_surface_fit *out);

/* Turns a general quadric that is an ellipsoid with no radius over `reach` into that kind. */
void qp_recognise_ellipsoid(qp_surface_fit *fit, double reach);
/* Moves the surface by about `distance` towards its positive side. */
void qp_fit_shift(qp_surface_fit *fit, double distance);
/* Sets the primitive, and the function with it. */
void qp_fit_set(qp_surface_fit *fit, qp_primitive primitive);

#endif
