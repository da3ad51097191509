/* Adds key points to a Cao En surface until its mesh is proved to be within the tolerance. */
#ifndef QP_CORE_CAOEN_FIT_H
#define QP_CORE_CAOEN_FIT_H

#include "core/caoen/facets.h"
#include "core/caoen/ties.h"
#include "core/measure/proof.h"

typedef struct qp_caoen_fit {
    qp_caoen *surface; /* the caller's; it comes with no key points */
    qp_prover prover;  /* fresh; its candidate ends as the surface's mesh */
    size_t most_keys;
    bool mending; /* the surface is nearly there, so all that is good stays as it is */
    qp_ties ties;
    qp_facets facets;
} qp_caoen_fit;

/* QP_ERR_BOUND, as soon as that shows, when `most_keys` will not do. Release the fit either way. */
qp_status qp_caoen_fit_run(qp_caoen_fit *fit, const qp_ties *first_ties, qp_work *work);
void qp_caoen_fit_release(qp_caoen_fit *fit);

#endif
