/* A quick look at whether a shell has true faces at all. */
#ifndef QP_CORE_SEGMENT_SOUNDING_H
#define QP_CORE_SEGMENT_SOUNDING_H

#include "core/segment/grow.h"

/* Segmenting allows so many levels of noise, one after another. */
#define QP_NOISE_PASSES 4U

double qp_noise_of(const qp_shell *shell, size_t pass);

typedef struct qp_sounding {
    bool has_faces;
    size_t first_pass; /* the least in which one was found */
} qp_sounding;

/* Grows regions from a few triangles, in each of the first `passes`. That counts as the grower's effort. False when
 * memory ran out. */
bool qp_sound_shell(qp_grower *grower, size_t passes, qp_sounding *out, const qp_work *work);

#endif
