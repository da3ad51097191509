/* What stands behind the opaque qp_world. */
#ifndef QP_PROTO_API_WORLD_H
#define QP_PROTO_API_WORLD_H

#include "core/cast/set.h"
#include "proto/quadpress.h"

struct qp_world {
    qp_set set;
    qp_axis up; /* as its file declares */
};

#endif
