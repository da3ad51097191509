/* The quickest step of the proof, for eight source triangles against a list of target triangles.
 *
 * Each source is seen along its own normal. A target counts unless it lies clear of the source in that view, or is
 * wholly beyond the limit in height. Suppose that all that count face one way, have a neighbour on each edge, and stay
 * within the limit over the source. Then a neighbour on an edge over the source counts too, and lies beyond that edge.
 * So their union has no border over the source. If it holds one point of it, it covers it, and the greatest height is
 * the bound.
 *
 * A vertex is projected by the same operations in each of its triangles, which only moves it by some 2e-6 of the
 * largest coordinate. Every later test leans to the safe side by more than its rounding. */
#ifndef QP_SIMD_SHEET_H
#define QP_SIMD_SHEET_H

#include <stddef.h>
#include <stdint.h>

/* Set in a listed id if the facet lacks a neighbour that runs the other way on one of its edges. */
#define QP_AT_BORDER 0x80000000U

/* Of the squared size of all that a test involves: 32 units in the last place, of which rounding takes 15. */
#define QP_SHEET_SLACK 0x1p-19F
/* For a view whose axes are not quite of length 1. */
#define QP_SHEET_STRETCH (1 + 0x1p-18F)
/* A source that is thinner for its length, or shorter, has no reliable view. */
#define QP_SHEET_LEAST_SHAPE 1e-4F
#define QP_SHEET_LEAST_LENGTH 1e-12F
/* The weights of corners 1 and 2, against 1 for corner 0, in a point that regular meshes have no edge through. */
#define QP_SHEET_PROBE_1 0.9681F
#define QP_SHEET_PROBE_2 1.0733F

struct qp_facets8;
struct qp_floats8;

/* Sets each source's bound, and returns the lanes where that is proved and at most `limit`. `ids` must list every
 * target that comes within a little more than the limit of one of those sources. */
typedef unsigned qp_sheet_fn(const struct qp_facets8 *sources, const struct qp_facets8 *targets, const uint32_t *ids,
                             size_t count, float limit, struct qp_floats8 *bounds);

/* Only for the tables of kernels. */
qp_sheet_fn qp_sheet_scalar, qp_sheet_avx2;

#endif
