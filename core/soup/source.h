/* The writer's view of its soup: which triangles are still to be coded, and what each coded thing stands for. */
#ifndef QP_CORE_SOUP_SOURCE_H
#define QP_CORE_SOUP_SOURCE_H

#include "core/soup/front.h"

typedef struct qp_soup_source {
    const qp_soup *soup;
    const uint32_t *vertex; /* for each corner */
    uint32_t *edge;         /* for each corner: the lowest of the corners whose edges join the same two vertices */
    uint32_t *first, *next; /* lists of each edge's corners, from which coded ones are dropped */
    bool *coded;            /* for each triangle */
    uint32_t *rank;         /* for each vertex: its number in the front, or QP_NONE */
    uint32_t *corner;       /* for each corner of the front: the soup's */
    uint32_t seed;          /* all triangles before it are coded */
} qp_soup_source;

/* Corners of the soup, in the order in which the front will hold them. */
typedef struct qp_source_face {
    uint32_t corner[3];
    bool turned;
} qp_source_face;

bool qp_source_init(qp_soup_source *source, const qp_soup *soup, qp_arena *arena);
/* Each gives the triangle that becomes the front's next, and counts it as coded; or false, if there is none. */
bool qp_source_take_seed(qp_soup_source *source, const qp_front *front, qp_source_face *face);
bool qp_source_take_across(qp_soup_source *source, const qp_front *front, uint32_t gate, qp_source_face *face);

#endif
