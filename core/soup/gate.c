#include "core/soup/gate.h"

/* The frame is square even where the triangle has no area or the gate no length. */
static void set_frame(qp_gate *gate, qp_heading along, qp_heading normal) {
    if (qp_heading_is_zero(along)) along.v[0] = QP_HEADING_ONE;
    qp_heading out = qp_square_to(qp_offset_of(along), qp_offset_of(normal));
    for (size_t k = 0; qp_heading_is_zero(out); k++)
        out = qp_square_to(qp_offset_of(along), (qp_offset){{k == 0, k != 0, 0}});
    const qp_offset up = qp_offset_cross(qp_offset_of(out), qp_offset_of(along));
    unsigned last = 0;
    for (unsigned k = 0; k < 3; k++) {
        gate->frame[2].v[k] = (int16_t)(up.v[k] / QP_HEADING_ONE);
        if (llabs(up.v[k]) > llabs(up.v[last])) last = k;
    }
    gate->frame[0] = along;
    gate->frame[1] = out;
    const unsigned one = (last + 1) % 3, other = (last + 2) % 3;
    gate->axis[0] = abs(along.v[one]) >= abs(along.v[other]) ? one : other;
    gate->axis[1] = one + other - gate->axis[0];
    gate->axis[2] = last;
}

static int64_t signal_along(const qp_gate *gate, qp_offset offset, size_t axis) {
    return qp_gate_signal(gate, qp_along(offset, gate->frame[axis]) >> 6);
}

/* Heights are small beside the other two, and matter as much. */
static void feed_offset(qp_gate *gate, qp_offset offset) {
    qp_feed(&gate->pass, qp_soften(signal_along(gate, offset, 0)));
    qp_feed(&gate->pass, qp_soften(signal_along(gate, offset, 1)));
    qp_feed(&gate->pass, qp_soften(2 * signal_along(gate, offset, 2)));
}

/* From an edge's start to the third corner of its triangle; zero if there is no such edge. */
static qp_offset wing_of(const qp_front *front, uint32_t edge) {
    if (edge == QP_NONE) return (qp_offset){{0}};
    return qp_offset_between(qp_corner_point(front, edge), qp_corner_point(front, qp_previous_corner(edge)));
}

static qp_offset span_of(const qp_front *front, uint32_t edge) {
    return qp_offset_between(qp_corner_point(front, edge), qp_corner_point(front, qp_next_corner(edge)));
}

static void feed_shape(qp_gate *gate, const qp_front *front) {
    const qp_front_edge *edges = front->edges.items, *e = &edges[gate->edge];
    const qp_front_edge *before = &edges[e->previous], *after = &edges[e->next];
    qp_pass *pass = &gate->pass;
    qp_feed(pass, qp_soften(signal_along(gate, gate->end, 0)) - QP_SIGNAL);
    qp_feed(pass, qp_soften(signal_along(gate, gate->behind, 0)));
    qp_feed(pass, qp_soften(signal_along(gate, gate->behind, 1)));
    feed_offset(gate, gate->before);
    feed_offset(gate, span_of(front, e->next));
    feed_offset(gate, span_of(front, before->previous));
    feed_offset(gate, span_of(front, after->next));
    feed_offset(gate, wing_of(front, e->previous));
    feed_offset(gate, wing_of(front, e->next));
    feed_offset(gate, wing_of(front, edges[qp_next_corner(gate->edge)].twin));
    feed_offset(gate, wing_of(front, edges[qp_previous_corner(gate->edge)].twin));
    qp_feed(pass, 2 * (e->gap - 2 * QP_HALF_TURN / 3));
    qp_feed(pass, after->gap - QP_HALF_TURN);
    qp_feed(pass, before->gap - QP_HALF_TURN);
    qp_feed(pass, before->log_length - e->log_length);
    qp_feed(pass, after->log_length - e->log_length);
    qp_feed(pass, qp_between(gate->log_unit, 0, 10 * QP_SIGNAL) / 2 - 2 * QP_SIGNAL);
}

static void feed_valence(qp_pass *pass, const qp_front_vertex *vertex) {
    qp_feed(pass, (qp_between(vertex->faces, 0, 9) - 3) * QP_SIGNAL / 2);
}

static void feed_connections(qp_gate *gate, const qp_front *front) {
    const qp_front_edge *edges = front->edges.items, *e = &edges[gate->edge];
    const qp_front_edge *before = &edges[e->previous], *after = &edges[e->next];
    const qp_front_vertex *vertices = front->vertices.items, *start = &vertices[e->from], *end = &vertices[after->from];
    qp_pass *pass = &gate->pass;
    feed_valence(pass, start);
    feed_valence(pass, end);
    feed_valence(pass, &vertices[before->from]);
    feed_valence(pass, &vertices[edges[qp_previous_corner(gate->edge)].from]);
    qp_feed_flag(pass, start->faces == 5);
    qp_feed_flag(pass, end->faces == 5);
    qp_feed(pass, QP_SIGNAL * (2 * before->border + start->on_border));
    qp_feed(pass, QP_SIGNAL * (2 * after->border + end->on_border));
    qp_feed(pass, QP_SIGNAL * (2 * (after->next == e->previous) + (after->next == before->previous)));
    qp_feed_flag(pass, front->faces.items[gate->edge / 3].move == QP_MOVE_NEW);
    qp_feed_flag(pass, gate->edge % 3 == 1);
}

static void feed_history(qp_gate *gate, const qp_front *front, const qp_tip_trend *trend) {
    const qp_surprise start = front->vertices.items[front->edges.items[gate->edge].from].surprise;
    const qp_surprise end = front->vertices.items[qp_edge_end(front, gate->edge)].surprise;
    qp_pass *pass = &gate->pass;
    qp_feed(pass, ((start.across + end.across) / 2 - gate->log_unit) / 2 + QP_SIGNAL);
    qp_feed(pass, ((start.height + end.height) / 2 - gate->log_unit) / 2 + QP_SIGNAL);
    qp_feed(pass, trend->across + 2 * QP_SIGNAL);
    qp_feed(pass, trend->height / 2 + QP_SIGNAL);
    qp_feed(pass, 2 * trend->bell[0]);
    qp_feed(pass, 2 * trend->bell[1]);
    qp_feed(pass, 2 * trend->spike);
    qp_feed(pass, QP_SIGNAL * ((start.bell == 0) + (end.bell == 0)) / 2);
}

/* Machined and modelled parts repeat coordinates exactly. */
static void feed_alignment(qp_gate *gate) {
    for (size_t i = 0; i < 2; i++) {
        const unsigned k = gate->axis[i];
        qp_feed_flag(&gate->pass, gate->end.v[k] == 0);
        qp_feed_flag(&gate->pass, gate->behind.v[k] == 0);
        qp_feed_flag(&gate->pass, gate->behind.v[k] == gate->end.v[k]);
        qp_feed_flag(&gate->pass, gate->before.v[k] == 0);
    }
}

void qp_gate_survey(qp_gate *gate, const qp_front *front, uint32_t edge, const qp_tip_trend *trend) {
    const qp_front_edge *edges = front->edges.items, *e = &edges[edge];
    gate->edge = edge;
    gate->start = qp_corner_point(front, edge);
    gate->end = span_of(front, edge);
    gate->behind = wing_of(front, edge);
    gate->before = qp_offset_between(gate->start, qp_corner_point(front, e->previous));
    gate->after = qp_offset_between(gate->start, qp_corner_point(front, qp_next_corner(e->next)));
    set_frame(gate, e->heading, front->faces.items[edge / 3].normal);
    gate->log_unit = (2 * e->log_length + 2 * edges[e->previous].log_length + edges[e->next].log_length +
                      edges[qp_next_corner(edge)].log_length + edges[qp_previous_corner(edge)].log_length) /
                     7;
    gate->unit = qp_fixed_exp2(gate->log_unit + 8 * QP_SIGNAL);
    gate->inverse_unit = (INT64_C(1) << 44) / gate->unit;

    gate->pass = (qp_pass){.inputs = 0};
    qp_feed_flag(&gate->pass, true);
    feed_shape(gate, front);
    feed_connections(gate, front);
    feed_history(gate, front, trend);
    feed_alignment(gate);
}
