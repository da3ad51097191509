/* A .qpz file read as far as its functions, and where each stands. */
#ifndef QP_PROTO_QPZ_DESCRIBED_H
#define QP_PROTO_QPZ_DESCRIBED_H

#include "core/mesh/affine.h"
#include "core/scene/layout.h"
#include "proto/model/outline.h"
#include "proto/qpz/container.h"

/* A zeroed one can be released. */
typedef struct qp_described {
    qp_container container;
    qp_outline *outline;
    qp_scene scene; /* its shapes are empty, unless the file keeps them in order */
    bool ordered;
    qp_layout layout;
    uint32_t *places;
    qp_descriptions descriptions[QP_METHOD_COUNT];
} qp_described;

/* All three are safe on any bytes, which `container` points into. Release `out` either way. The first leaves the parts
 * and the ordered shapes unread, and the second only the parts. */
qp_status qp_described_glance(qp_described *out, const void *src, size_t size, qp_error *err);
qp_status qp_described_open(qp_described *out, const void *src, size_t size, qp_work *work);
qp_status qp_described_read(qp_described *out, const void *src, size_t size, qp_work *work);
void qp_described_release(qp_described *file);

/* One piece of the layout, at one placement of its shape. */
typedef struct qp_shown_part {
    size_t index;
    const qp_piece *piece;
    qp_method method;
    size_t entry, place;               /* its form in qp_methods, and its number among the stored parts of that */
    const qp_description *description; /* NULL while they are unread */
    qp_affine to_world;                /* from the description's coordinates */
} qp_shown_part;

/* False if piece `index` is not of the placement's shape. */
bool qp_show_part(const qp_described *file, size_t index, const qp_placement *placement, qp_shown_part *out);

#endif
