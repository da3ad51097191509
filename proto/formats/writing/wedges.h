/* Formats with one value at each vertex need a copy of a vertex for each set of values that its corners have. These
 * are its wedges. The first wedge of each vertex keeps that vertex's number, and the others follow all of those. */
#ifndef QP_PROTO_FORMATS_WRITING_WEDGES_H
#define QP_PROTO_FORMATS_WRITING_WEDGES_H

#include "core/base/map.h"
#include "core/scene/scene.h"

typedef struct qp_wedges {
    const qp_mesh *mesh;
    size_t count;
    uint32_t *of_corner; /* NULL if no channel was given */
    qp_indices corners;  /* one for each wedge; QP_NONE for a vertex that no triangle uses */
} qp_wedges;

/* Replaces `wedges`, which may be zeroed. Entries of `channels` may be NULL. False when memory ran out. */
bool qp_wedges_split(qp_wedges *wedges, const qp_mesh *mesh, const qp_channel *const *channels, size_t channel_count);
void qp_wedges_release(qp_wedges *wedges);

/* NULL if the corner has none. */
static inline const double *qp_corner_value(const qp_channel *channel, uint32_t corner) {
    const uint32_t index = corner == QP_NONE ? QP_NO_VALUE : channel->index.items[corner];
    return index == QP_NO_VALUE ? NULL : channel->values.items + (size_t)index * channel->width;
}

bool qp_corners_agree(const qp_channel *channel, uint32_t a, uint32_t b);

static inline uint32_t qp_wedge_at(const qp_wedges *wedges, uint32_t corner) {
    return wedges->of_corner ? wedges->of_corner[corner] : ((const uint32_t *)wedges->mesh->triangles.items)[corner];
}

static inline const qp_point *qp_wedge_point(const qp_wedges *wedges, size_t wedge) {
    const qp_mesh *mesh = wedges->mesh;
    if (wedge < mesh->points.count) return &mesh->points.items[wedge];
    return &mesh->points.items[((const uint32_t *)mesh->triangles.items)[wedges->corners.items[wedge]]];
}

/* For a channel that the split was given. A wedge without a value is white, at (0, 0), or faces +z. */
static inline const double *qp_wedge_value(const qp_wedges *wedges, const qp_channel *channel, size_t wedge) {
    static const double FILLERS[][QP_MOST_CHANNEL_WIDTH] = {
        [QP_CHANNEL_UV] = {0, 0}, [QP_CHANNEL_COLOUR] = {1, 1, 1, 1}, [QP_CHANNEL_NORMAL] = {0, 0, 1}};
    const double *value = qp_corner_value(channel, wedges->corners.items[wedge]);
    return value ? value : FILLERS[channel->kind];
}

#endif
