#include "core/soup/front.h"

enum { NO_GAP = -1 };

void qp_front_release(qp_front *front) {
    qp_free(front->vertices.items);
    qp_free(front->edges.items);
    qp_free(front->faces.items);
    for (size_t i = 0; i < QP_GAP_CLASSES; i++) qp_free(front->queue[i].edges.items);
}

bool qp_front_reserve(qp_front *front) {
    return !front->failed && QP_RESERVE(&front->vertices, front->vertices.count + 3) &&
           QP_RESERVE(&front->edges, front->edges.count + 3) && QP_RESERVE(&front->faces, front->faces.count + 1);
}

uint32_t qp_front_add_vertex(qp_front *front, qp_lattice_point point, qp_surprise surprise) {
    const uint32_t vertex = (uint32_t)front->vertices.count++;
    front->vertices.items[vertex] = (qp_front_vertex){.point = point, .image = vertex, .surprise = surprise};
    return vertex;
}

/* acos(x) is close to sqrt(1 - x) * (pi / 2 - 0.18 x) for x from 0 to 1. */
static int32_t angle_from(int32_t cosine) {
    const int64_t x = qp_between(abs(cosine), 0, QP_HEADING_ONE);
    const int64_t root = qp_whole_root((QP_HEADING_ONE - x) * QP_HEADING_ONE);
    const int32_t angle = (int32_t)(root * (QP_HALF_TURN / 2 - x / 178) / QP_HEADING_ONE);
    return cosine < 0 ? QP_HALF_TURN - angle : angle;
}

static int16_t gap_before(const qp_front *front, uint32_t edge) {
    const qp_front_edge *out = &front->edges.items[edge], *in = &front->edges.items[out->previous];
    const qp_offset turn = qp_offset_cross(qp_offset_of(in->heading), qp_offset_of(out->heading));
    const int64_t convex = qp_along(turn, front->faces.items[edge / 3].normal) +
                           qp_along(turn, front->faces.items[out->previous / 3].normal);
    const int32_t angle = angle_from(-qp_cosine(in->heading, out->heading));
    return (int16_t)(convex > 0 ? 2 * QP_HALF_TURN - angle : angle);
}

static unsigned gap_class(int gap) {
    return (unsigned)(gap * QP_GAP_CLASSES / (2 * QP_HALF_TURN + 1));
}

/* An edge whose class changes is queued again; its old entry is passed over when it comes up. */
static void measure_gap(qp_front *front, uint32_t edge) {
    qp_front_edge *e = &front->edges.items[edge];
    if (e->twin != QP_NONE) return;
    const int before = e->gap;
    e->gap = gap_before(front, edge);
    const unsigned now = gap_class(e->gap);
    front->vertices.items[e->from].edge = edge;
    if (e->border || (before != NO_GAP && gap_class(before) == now)) return;
    if (QP_PUSH(&front->queue[now].edges, edge))
        front->waiting |= 1U << now;
    else
        front->failed = true;
}

uint32_t qp_front_next_gate(qp_front *front) {
    while (front->waiting) {
        const unsigned narrowest = (unsigned)__builtin_ctz(front->waiting);
        qp_gate_queue *queue = &front->queue[narrowest];
        const uint32_t edge = queue->edges.items[queue->taken++];
        if (queue->taken == queue->edges.count) {
            queue->taken = queue->edges.count = 0;
            front->waiting &= ~(1U << narrowest);
        }
        const qp_front_edge *e = &front->edges.items[edge];
        if (e->twin == QP_NONE && !e->border && gap_class(e->gap) == narrowest) return edge;
    }
    return QP_NONE;
}

/* A triangle with no area keeps the normal that `face` brings. */
static uint32_t add_triangle(qp_front *front, qp_triangle triangle, qp_front_face face) {
    const uint32_t first = (uint32_t)front->edges.count;
    qp_offset side[3];
    for (uint32_t k = 0; k < 3; k++) {
        qp_front_vertex *vertex = &front->vertices.items[triangle.v[k]];
        qp_front_edge *e = &front->edges.items[front->edges.count++];
        side[k] = qp_offset_between(vertex->point, front->vertices.items[triangle.v[(k + 1) % 3]].point);
        *e = (qp_front_edge){triangle.v[k], QP_NONE, first + (k + 1) % 3, first + (k + 2) % 3, .gap = NO_GAP};
        int32_t log_length;
        e->heading = qp_heading_of(side[k], &log_length);
        e->log_length = (int16_t)log_length;
        if (vertex->faces < UINT8_MAX) vertex->faces++;
    }
    const qp_heading normal = qp_square_to(side[0], side[1]);
    if (!qp_heading_is_zero(normal)) face.normal = normal;
    front->faces.items[front->faces.count++] = face;
    return first;
}

void qp_front_seed(qp_front *front, qp_triangle triangle) {
    const uint32_t first = add_triangle(front, triangle, (qp_front_face){.normal = {{0, 0, QP_HEADING_ONE}}});
    for (uint32_t k = 0; k < 3; k++) measure_gap(front, first + k);
}

static void chain(qp_front_edge *edges, uint32_t first, uint32_t second) {
    edges[first].next = second;
    edges[second].previous = first;
}

/* Pairs two successive edges if the second runs back along the first, and takes them out of their loop. */
static void zip(qp_front *front, uint32_t first) {
    qp_front_edge *edges = front->edges.items;
    if (edges[first].twin != QP_NONE) return;
    const uint32_t second = edges[first].next, before = edges[first].previous, after = edges[second].next;
    if (qp_edge_end(front, second) != edges[first].from) return;
    edges[first].twin = second;
    edges[second].twin = first;
    if (after == first) return;
    chain(edges, before, after);
    measure_gap(front, after);
}

void qp_front_attach(qp_front *front, uint32_t gate, uint32_t tip, uint32_t joint, qp_front_face face) {
    qp_front_edge *edges = front->edges.items;
    const uint32_t before = edges[gate].previous, after = edges[gate].next;
    face.normal = front->faces.items[gate / 3].normal;
    const uint32_t base = add_triangle(front, (qp_triangle){{qp_edge_end(front, gate), edges[gate].from, tip}}, face);
    const uint32_t rising = base + 1, falling = base + 2;
    edges[gate].twin = base;
    edges[base].twin = gate;
    chain(edges, before, rising);
    chain(edges, falling, after);
    if (joint != QP_NONE) {
        chain(edges, edges[joint].previous, falling);
        chain(edges, rising, joint);
        zip(front, before);
        zip(front, falling);
        measure_gap(front, joint);
    }
    measure_gap(front, rising);
    measure_gap(front, falling);
    measure_gap(front, after);
}

void qp_front_mark_border(qp_front *front, uint32_t gate) {
    front->edges.items[gate].border = true;
    front->vertices.items[front->edges.items[gate].from].on_border = true;
    front->vertices.items[qp_edge_end(front, gate)].on_border = true;
}
