/* What stands behind the opaque qp_model: a mesh, and what is known of its source. */
#ifndef QP_PROTO_MODEL_H
#define QP_PROTO_MODEL_H

#include "core/mesh/mesh.h"
#include "proto/quadpress.h"

/* What a file held beside its surface, so that a warning can name whatever is not kept. */
typedef enum qp_extra {
    QP_EXTRA_UVS = 1 << 0,
    QP_EXTRA_NORMALS = 1 << 1,
    QP_EXTRA_COLOURS = 1 << 2,
    QP_EXTRA_MATERIALS = 1 << 3,
    QP_EXTRA_NAMES = 1 << 4,
    QP_EXTRA_PROPERTIES = 1 << 5, /* other values on vertices or faces, and other elements */
    QP_EXTRA_LINES = 1 << 6,      /* lines and points */
    QP_EXTRA_FREE_FORM = 1 << 7,  /* curves and free-form surfaces */
} qp_extra;

struct qp_model {
    qp_mesh mesh;
    qp_format format;    /* QP_FORMAT_NONE unless it was read from a file */
    size_t source_bytes; /* the size of that file */
    unsigned extras;     /* qp_extra bits */
    double read_ms;
    double rounding; /* how far a writer may move a vertex; 0 asks for exact values */
};

#endif
