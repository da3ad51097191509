#ifndef QP_CORE_SOUP_LABELS_H
#define QP_CORE_SOUP_LABELS_H

#include "core/soup/walk.h"

/* Fills in a label for each triangle of the front. False when memory ran out. */
bool qp_code_labels(qp_soup_job *job, uint32_t *labels);

#endif
