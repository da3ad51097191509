/* Control points as the quantised coefficients of a two-dimensional DCT (Masuda, Ohbuchi and Aono, 1999). */
#ifndef QP_CORE_SPLINE_SPECTRUM_H
#define QP_CORE_SPLINE_SPECTRUM_H

#include "core/entropy/model.h"
#include "core/spline/seams.h"

enum { QP_BANDS = 19, QP_LENGTH_CONTEXTS = 16, QP_HINTS = 4 };

/* Zeroed, and then its logistic table set up. */
typedef struct qp_spectrum_model {
    qp_logistic logistic;
    qp_weight by_band[QP_BANDS][QP_LENGTH_CONTEXTS], by_length[2][QP_LENGTH_CONTEXTS];
    qp_weight by_hint[2][QP_HINTS][2][QP_LENGTH_CONTEXTS];
    qp_bytes last_lengths; /* of the coefficients of the patch before */
    size_t last_width;
    qp_point last_mean;
} qp_spectrum_model;

/* Sets the points of patch p, whose knots are there already, as are the points of earlier patches. `source` has them
 * as they should be, and is NULL when reading. False when memory ran out. */
bool qp_code_spectrum(qp_coder *coder, qp_spectrum_model *model, qp_quilt *quilt, const qp_seams *seams, uint32_t p,
                      const qp_control *source, double step);

#endif
