/* Which corners of a vertex share a value. */
#ifndef QP_CORE_SOUP_SHARING_H
#define QP_CORE_SOUP_SHARING_H

#include "core/soup/walk.h"

/* A channel tends to break at the same edges as the labels and the channel before it. */
typedef struct qp_earlier_seams {
    const uint32_t *labels;
    const uint32_t *index; /* NULL for the first channel */
} qp_earlier_seams;

/* Fills the index and the count of `channel`, for the front's corners. Values are numbered by first use.
 * `truth` is NULL when reading. */
qp_status qp_code_sharing(qp_soup_job *job, const qp_soup_channel *truth, qp_earlier_seams earlier,
                          qp_soup_channel *channel);

#endif
