/* Predictions of a channel's value from those already coded around it. Pairs of triangles are unfolded into a plane,
 * where the channel should be nearly affine. */
#ifndef QP_CORE_SOUP_STENCIL_H
#define QP_CORE_SOUP_STENCIL_H

#include "core/soup/front.h"
#include "core/soup/mixture.h"

/* A channel whose values are being coded in the order of their numbers. */
typedef struct qp_partial_channel {
    const qp_front *front;
    const qp_soup_channel *channel;
    uint32_t known;                  /* how many values are coded */
    uint32_t *at_vertex;             /* for each vertex: its last coded value, or QP_NONE */
    int handedness;                  /* of the last UV triangle that had one */
    int flip[QP_MOST_CHANNEL_WIDTH]; /* the sign between the last differences that echoed each other */
} qp_partial_channel;

/* A point beside an edge, in QP_SHARE of the edge's length. */
typedef struct qp_unfolded {
    int64_t along, off;
} qp_unfolded;

typedef struct qp_stencil {
    /* The values at the triangle's other corners, and across from them. A missing one has a stand-in. */
    uint32_t first, second, across;
    size_t known;            /* how many of the three are real */
    qp_unfolded here, there; /* the corner, and the one across */
    /* In QP_FINE. Affine; a similar triangle for UVs, or else a point on the edge; an echo or a parallelogram. */
    int64_t anchor[QP_MOST_CHANNEL_WIDTH][QP_BELLS];
    size_t triangles; /* how many the first two anchors are the means of */
    bool echoed;
} qp_stencil;

static inline int64_t qp_value_at(const qp_partial_channel *p, uint32_t index, size_t k) {
    return index == QP_NONE ? 0 : p->channel->values.items[(size_t)index * p->channel->width + k];
}

/* For the first corner that has the next value. */
void qp_stencil_gather(qp_stencil *stencil, qp_partial_channel *p, uint32_t corner);

#endif
