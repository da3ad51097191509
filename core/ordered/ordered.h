/* Codes shapes with every vertex, polygon, triangle, label and attribute value in its order. */
#ifndef QP_CORE_ORDERED_ORDERED_H
#define QP_CORE_ORDERED_ORDERED_H

#include "core/base/work.h"
#include "core/scene/scene.h"

/* How far each thing may move, as a Euclidean distance. 0 keeps the very same doubles. */
typedef struct qp_ordered_limits {
    double position;
    double channel[QP_MOST_CHANNELS];
} qp_ordered_limits;

typedef struct qp_ordered_facts {
    double moved; /* the furthest that a vertex does, measured on the values that decoding gives */
    size_t bytes;
} qp_ordered_facts;

/* Appends one stream for all the shapes, which share their statistics. Vertices that were equal stay equal, also in
 * different shapes with the same limit. `limits` and `facts` have an entry for each shape. Unless NULL, `decoded`
 * has an empty mesh for each, and receives its points alone. */
qp_status qp_ordered_encode(const qp_shape *shapes, size_t count, const qp_ordered_limits *limits, qp_bytes *out,
                            qp_ordered_facts *facts, qp_mesh *decoded, qp_work *work);

/* Appends to scene->shapes. Safe on any bytes; more than `most_triangles` is damage. */
qp_status qp_ordered_decode(const uint8_t *data, size_t size, size_t most_triangles, qp_scene *scene, qp_work *work);

#endif
