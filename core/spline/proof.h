/* How far a tiling, or another quilt, can be from the true patches. Every point of either is the image of some place
 * of a patch, so a bound on the distance between the two images of each place holds both ways, at every point. */
#ifndef QP_CORE_SPLINE_PROOF_H
#define QP_CORE_SPLINE_PROOF_H

#include "core/spline/tiling.h"

typedef struct qp_truth {
    const qp_quilt *quilt;
    qp_bend **bends; /* of each patch */
    double rounding; /* more than evaluating a point can lose */
} qp_truth;

/* False when memory ran out. */
bool qp_truth_make(qp_truth *truth, const qp_quilt *quilt, qp_arena *arena);

/* The tiled quilt has the truth's spans. These fill in a number for each patch. The first is the furthest that a peg's
 * vertex is from its true point, and no bound; the second is the bound for the mesh. */
void qp_peg_errors(const qp_truth *truth, const qp_tiling *tiling, double *errors);
void qp_prove_tiling(const qp_truth *truth, const qp_tiling *tiling, double *bounds);

/* Raises the bounds to hold for the tiled quilt's own patches too. False when memory ran out. */
bool qp_prove_patches(const qp_truth *truth, const qp_quilt *tiled, const qp_tiling *tiling, double *bounds,
                      int threads);

#endif
