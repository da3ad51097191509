/* The triangles coded so far, and the loops of unpaired edges around them. Writer and reader grow the same one.
 * Edges are numbered as corners. Neighbours here always wind alike; `turned` tells which are stored in reverse. */
#ifndef QP_CORE_SOUP_FRONT_H
#define QP_CORE_SOUP_FRONT_H

#include "core/base/map.h"
#include "core/mesh/corners.h"
#include "core/soup/fixed.h"

enum { QP_GAP_CLASSES = 32, QP_HALF_TURN = 1608 /* pi, in QP_SIGNAL */ };

typedef struct qp_front_edge {
    uint32_t from, twin;     /* the twin is QP_NONE while the edge is in a loop */
    uint32_t next, previous; /* along that loop */
    qp_heading heading;
    int16_t log_length;
    int16_t gap; /* the open angle between the previous edge and this one */
    bool border; /* nothing more will be attached to it */
} qp_front_edge;

typedef struct qp_front_face {
    qp_heading normal;
    bool turned;
    uint8_t move; /* the one that added it */
} qp_front_face;

/* How a vertex's position differed from its prediction. */
typedef struct qp_surprise {
    int16_t across, height; /* logarithms */
    uint8_t bell;
} qp_surprise;

typedef struct qp_front_vertex {
    qp_lattice_point point;
    uint32_t edge;  /* the last to leave it */
    uint32_t image; /* the vertex that it was found to mirror or repeat, or the other way round; else itself */
    qp_surprise surprise;
    uint8_t faces; /* saturates */
    bool on_border;
} qp_front_vertex;

typedef struct qp_gate_queue {
    qp_indices edges;
    size_t taken;
} qp_gate_queue;

/* A zeroed one is empty. */
typedef struct qp_front {
    QP_ARRAY(qp_front_vertex) vertices;
    QP_ARRAY(qp_front_edge) edges;
    QP_ARRAY(qp_front_face) faces;
    qp_gate_queue queue[QP_GAP_CLASSES];
    uint32_t waiting; /* a bit for each queue that is not empty */
    bool failed;      /* a queue ran out of memory */
} qp_front;

static inline uint32_t qp_edge_end(const qp_front *front, uint32_t edge) {
    return front->edges.items[qp_next_corner(edge)].from;
}
static inline qp_lattice_point qp_corner_point(const qp_front *front, uint32_t corner) {
    return front->vertices.items[front->edges.items[corner].from].point;
}

void qp_front_release(qp_front *front);
/* Makes room for a triangle and its vertices. False when memory ran out, now or before. */
bool qp_front_reserve(qp_front *front);
uint32_t qp_front_add_vertex(qp_front *front, qp_lattice_point point, qp_surprise surprise);
/* Adds a triangle as a loop of its own. */
void qp_front_seed(qp_front *front, qp_triangle triangle);
/* Adds the triangle (gate's end, gate's start, tip). `joint` is the loop edge out of the tip before which it fits,
 * or QP_NONE. */
void qp_front_attach(qp_front *front, uint32_t gate, uint32_t tip, uint32_t joint, qp_front_face face);
void qp_front_mark_border(qp_front *front, uint32_t gate);
/* The open edge with the narrowest gap, or QP_NONE. Filling those first keeps the loops from meeting themselves. */
uint32_t qp_front_next_gate(qp_front *front);

#endif
