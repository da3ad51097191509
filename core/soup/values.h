/* The numbers of a channel, once the geometry and the channel's index are known. */
#ifndef QP_CORE_SOUP_VALUES_H
#define QP_CORE_SOUP_VALUES_H

#include "core/soup/walk.h"

/* `truth` is NULL when reading. */
qp_status qp_code_values(qp_soup_job *job, const qp_soup_channel *truth, qp_soup_channel *channel);

#endif
