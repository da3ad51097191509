/* A solid's rules as a JSON tree of unions, intersections and complements. */
#ifndef QP_PROTO_EXPORT_EXPORT_TREE_H
#define QP_PROTO_EXPORT_EXPORT_TREE_H

#include "proto/io/output.h"

/* At least one of the rules has conditions. */
void qp_put_tree(qp_output *out, const uint32_t *rules);

#endif
