/* Vertices that share two coordinates, and so lie on one line along an axis. */
#ifndef QP_CORE_SOUP_LINES_H
#define QP_CORE_SOUP_LINES_H

#include "core/soup/front.h"

/* For each axis, the next vertex in a ring of those on the same line. */
typedef struct qp_line_links {
    uint32_t next[3];
} qp_line_links;

/* A zeroed one is empty. */
typedef struct qp_lines {
    QP_ARRAY(qp_line_links) links;
    uint32_t *table; /* for each axis, 2^bits slots of a vertex plus 1; a line may push another out */
    unsigned bits;
} qp_lines;

void qp_lines_release(qp_lines *lines);
/* Takes in the front's new vertices. False when memory ran out. */
bool qp_lines_update(qp_lines *lines, const qp_front *front);

#endif
