/* What surrounds the edge that the next triangle is attached to, as the gate network sees it. */
#ifndef QP_CORE_SOUP_GATE_H
#define QP_CORE_SOUP_GATE_H

#include "core/soup/front.h"
#include "core/soup/model.h"

/* What lies across a gate. The questions are asked in this order. */
typedef enum qp_move {
    QP_MOVE_BEFORE, /* the tip is the vertex before the gate in its loop */
    QP_MOVE_NEW,
    QP_MOVE_AFTER,
    QP_MOVE_BORDER,
    QP_MOVE_NEAR, /* it is a few edges along the loop */
    QP_MOVE_FAR   /* it is any known vertex */
} qp_move;

/* The outputs of the gate network. Means and scales come in threes, for the axes of the gate's frame. */
enum {
    QP_GATE_WEIGHTS = QP_MOVE_FAR,
    QP_GATE_MEANS = QP_GATE_WEIGHTS + QP_BELLS,
    QP_GATE_SCALES = QP_GATE_MEANS + 3 * QP_BELLS,
    QP_GATE_SPIKES = QP_GATE_SCALES + 3 * QP_BELLS,
    QP_GATE_OUTPUTS = QP_GATE_SPIKES + 2 * QP_SPIKES
};

typedef struct qp_gate {
    uint32_t edge;
    qp_lattice_point start;
    qp_offset end, behind, before, after; /* from the start: the rest of its triangle, and its loop's next vertices */
    qp_heading frame[3];                  /* along the gate, outwards, and the normal */
    unsigned axis[3];                     /* the lattice's in coding order: the last is closest to the normal */
    int32_t log_unit;                     /* a typical edge length here */
    int64_t unit, inverse_unit;           /* the same in QP_FINE, and 2^44 over that */
    qp_pass pass;
} qp_gate;

/* Feeds the pass too. */
void qp_gate_survey(qp_gate *gate, const qp_front *front, uint32_t edge, const qp_tip_trend *trend);

/* A length in QP_FINE as a signal, in the gate's unit. */
static inline int64_t qp_gate_signal(const qp_gate *gate, int64_t length) {
    return qp_within(length, 16 * gate->unit) * gate->inverse_unit >> 35;
}

#endif
