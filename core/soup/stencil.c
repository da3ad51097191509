#include "core/soup/stencil.h"

enum { MOST_RATIO = 16 * QP_SHARE, MOST_TURNS = 2 };

static qp_unfolded unfold(const qp_front *front, uint32_t edge) {
    const qp_lattice_point start = qp_corner_point(front, edge);
    const qp_heading along = front->edges.items[edge].heading, normal = front->faces.items[edge / 3].normal;
    const qp_offset wing = qp_offset_between(start, qp_corner_point(front, qp_previous_corner(edge)));
    const int64_t length = qp_along(qp_offset_between(start, qp_corner_point(front, qp_next_corner(edge))), along);
    if (length == 0) return (qp_unfolded){QP_SHARE / 2, QP_SHARE};
    const int64_t off =
        qp_offset_dot(wing, qp_offset_cross(qp_offset_of(normal), qp_offset_of(along))) / QP_HEADING_ONE;
    return (qp_unfolded){qp_within(qp_along(wing, along) * QP_SHARE / length, MOST_RATIO),
                         qp_between(off * QP_SHARE / length, QP_SHARE / 256, MOST_RATIO)};
}

static void find_neighbours(const qp_partial_channel *p, uint32_t corner, qp_stencil *s) {
    const qp_front *front = p->front;
    const uint32_t *index = p->channel->index.items;
    const uint32_t edge = qp_next_corner(corner), twin = front->edges.items[edge].twin;
    const uint32_t first = index[edge], second = index[qp_previous_corner(corner)];
    s->known = (size_t)(first < p->known) + (second < p->known);
    s->first = first < p->known ? first : second < p->known ? second : p->known - 1;
    s->second = s->across = s->known == 2 ? second : s->first;
    s->here = s->there = unfold(front, edge);
    if (s->known < 2 || twin == QP_NONE || index[twin] != second || index[qp_next_corner(twin)] != first ||
        index[qp_previous_corner(twin)] >= p->known)
        return;
    s->known = 3;
    s->across = index[qp_previous_corner(twin)];
    s->there = unfold(front, twin);
    s->there.along = QP_SHARE - s->there.along;
}

static void set_anchors(qp_partial_channel *p, qp_stencil *s) {
    int64_t span[QP_MOST_CHANNEL_WIDTH] = {0}, wing[QP_MOST_CHANNEL_WIDTH] = {0};
    for (size_t k = 0; k < p->channel->width; k++) {
        span[k] = qp_value_at(p, s->second, k) - qp_value_at(p, s->first, k);
        wing[k] = qp_value_at(p, s->across, k) - qp_value_at(p, s->first, k);
    }
    const int64_t area = span[1] * wing[0] - span[0] * wing[1];
    if (area) p->handedness = area > 0 ? 1 : -1;
    const int64_t reach = qp_within(s->here.off * QP_SHARE / s->there.off, 4 * QP_SHARE);
    for (size_t k = 0; k < p->channel->width; k++) {
        const int64_t first = qp_value_at(p, s->first, k) * QP_FINE;
        const int64_t foot = first + span[k] * s->here.along / (QP_SHARE / QP_FINE);
        const int64_t rise = wing[k] * QP_FINE - span[k] * s->there.along / (QP_SHARE / QP_FINE);
        const int64_t turn = (k == 0 ? -span[1] : span[0]) * p->handedness * s->here.off / (QP_SHARE / QP_FINE);
        const bool uv = p->channel->role == QP_SOUP_UV;
        int64_t *anchor = s->anchor[k];
        anchor[1] = uv ? foot + turn : first + span[k] * qp_between(s->here.along, 0, QP_SHARE) / (QP_SHARE / QP_FINE);
        anchor[0] = s->known == 3 ? foot - rise * reach / QP_SHARE : anchor[1];
        anchor[2] = s->known == 3 ? first + (span[k] - wing[k]) * QP_FINE : foot - (uv ? turn : 0);
    }
}

/* The next corner of the same vertex, if the channel is continuous up to it. */
static uint32_t turn_about(const qp_partial_channel *p, uint32_t corner, bool clockwise) {
    const uint32_t twin = p->front->edges.items[clockwise ? corner : qp_previous_corner(corner)].twin;
    if (twin == QP_NONE) return QP_NONE;
    const uint32_t next = clockwise ? qp_next_corner(twin) : twin;
    return p->channel->index.items[next] == p->known ? next : QP_NONE;
}

/* Later triangles at the vertex may already have their other values. */
static void average_anchors(qp_partial_channel *p, uint32_t corner, qp_stencil *s) {
    const uint32_t *index = p->channel->index.items;
    s->triangles = 1;
    for (size_t way = 0; way < 2 && s->known >= 2; way++) {
        uint32_t at = corner;
        for (size_t turn = 0; turn < MOST_TURNS; turn++) {
            at = turn_about(p, at, way);
            if (at == QP_NONE || index[qp_next_corner(at)] >= p->known || index[qp_previous_corner(at)] >= p->known)
                break;
            qp_stencil other;
            find_neighbours(p, at, &other);
            set_anchors(p, &other);
            const int64_t count = (int64_t)++s->triangles;
            for (size_t k = 0; k < p->channel->width; k++)
                for (size_t i = 0; i < 2; i++) s->anchor[k][i] += (other.anchor[k][i] - s->anchor[k][i]) / count;
        }
    }
}

static uint32_t value_at_image(const qp_partial_channel *p, uint32_t corner) {
    return p->at_vertex[p->front->vertices.items[p->front->edges.items[corner].from].image];
}

/* Mirrored halves mostly have the same or mirrored values. The other two corners must bear that out. */
static bool echo_anchor(qp_partial_channel *p, uint32_t corner, qp_stencil *s) {
    const uint32_t image = value_at_image(p, corner), first = value_at_image(p, qp_next_corner(corner));
    const uint32_t second = value_at_image(p, qp_previous_corner(corner));
    if (s->known < 2 || image == QP_NONE || first == QP_NONE || second == QP_NONE ||
        image == p->at_vertex[p->front->edges.items[corner].from])
        return false;
    for (size_t k = 0; k < p->channel->width; k++) {
        const int64_t span = qp_value_at(p, s->second, k) - qp_value_at(p, s->first, k);
        const int64_t image_span = qp_value_at(p, second, k) - qp_value_at(p, first, k);
        if (llabs(llabs(span) - llabs(image_span)) > 1) return false;
        if (llabs(span - p->flip[k] * image_span) > 1) p->flip[k] = -p->flip[k];
    }
    for (size_t k = 0; k < p->channel->width; k++) {
        const int64_t ends = qp_value_at(p, s->first, k) + qp_value_at(p, s->second, k);
        const int64_t reach = 2 * qp_value_at(p, image, k) - qp_value_at(p, first, k) - qp_value_at(p, second, k);
        s->anchor[k][2] = (ends + p->flip[k] * reach) * QP_FINE / 2;
    }
    return true;
}

void qp_stencil_gather(qp_stencil *stencil, qp_partial_channel *p, uint32_t corner) {
    find_neighbours(p, corner, stencil);
    set_anchors(p, stencil);
    average_anchors(p, corner, stencil);
    stencil->echoed = echo_anchor(p, corner, stencil);
}
