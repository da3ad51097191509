/* Guesses the next index of a triangle list: from open edges, recent triangles, and patterns that repeat. */
#ifndef QP_CORE_ORDERED_GUESSES_H
#define QP_CORE_ORDERED_GUESSES_H

#include "core/base/map.h"
#include "core/ordered/tape.h"

typedef struct qp_corner_list {
    uint32_t *index;
    size_t triangle_count;
    uint32_t value_count;  /* every index is below it */
    const uint8_t *joined; /* for each triangle: whether it is of the same polygon as the one before */

    /* Unless NULL, the position at each corner. Corners at one position tend to have one index. */
    const uint32_t *guide;
    uint32_t guide_count;

    /* Unless NULL, corners with one owner have one index, so only the first is coded. `of_owner` starts as all
     * QP_NONE, and receives those indices. */
    const uint32_t *owner;
    uint32_t *of_owner;
} qp_corner_list;

/* Why an index is guessed. */
enum {
    QP_SOURCE_LAST = 0,        /* three: the corners of the last triangle */
    QP_SOURCE_BEFORE_LAST = 3, /* three */
    QP_SOURCE_BESIDE = 6,      /* six: the open edges into and out of the last triangle's corners */
    QP_SOURCE_ABOVE_ALL = 12,
    QP_SOURCE_AFTER_NEWEST,
    QP_SOURCE_OLDEST_OPEN,
    QP_SOURCE_SAME_STEP,
    QP_SOURCE_SHORT_ECHO,
    QP_SOURCE_LONG_ECHO,
    QP_SOURCE_CLOSES_BEHIND, /* an open edge with the corner before */
    QP_SOURCE_CLOSES_AHEAD,  /* an open edge with the first corner */
    QP_SOURCE_NEWEST_EDGE,
    QP_SOURCE_AGAIN,
    QP_SOURCE_GUIDED, /* two: the last indices at this position */
    QP_SOURCE_GUIDE_STEP = QP_SOURCE_GUIDED + 2,
    QP_SOURCE_COUNT
};

enum { QP_OPEN_EDGES = 4, QP_MOST_GUESSES = 32, QP_ECHOES = 2 };

/* The steps between indices so far, in all shapes, and where each short run of them last stood. */
typedef struct qp_echoes {
    uint32_t *steps, *places; /* 2^bits each */
    unsigned bits;
    uint32_t count;
    uint32_t next[QP_ECHOES], run[QP_ECHOES];
    uint64_t hash[QP_ECHOES];
} qp_echoes;

typedef struct qp_open_edges {
    uint32_t other[2][QP_OPEN_EDGES]; /* into the vertex, and out of it; newest first */
    uint8_t count[2];
    uint8_t uses;     /* up to 255 */
    uint8_t listed;   /* where it would be among the guesses */
    uint32_t entered; /* when it last joined the recent ones */
} qp_open_edges;

typedef struct qp_guesser {
    const qp_corner_list *list;
    qp_echoes *echoes;
    qp_open_edges *edges;
    uint32_t (*guided)[2]; /* one more than the index; 0 for none */
    uint32_t above_all, newest, oldest_open;
} qp_guesser;

typedef struct qp_guesses {
    uint32_t index[QP_MOST_GUESSES], sources[QP_MOST_GUESSES]; /* a bit for each source */
    size_t count;
} qp_guesses;

/* The index at the same corner of an earlier triangle, or 0. */
static inline uint32_t qp_index_before(const uint32_t *index, size_t corner, size_t triangles) {
    return corner >= 3 * triangles ? index[corner - 3 * triangles] : 0;
}

/* The step from the corner before is that of two triangles ago, as in a row of quads. */
static inline uint32_t qp_same_step_index(const qp_guesser *g, size_t corner) {
    const uint32_t *index = g->list->index;
    if (corner % 3 == 0) return qp_index_before(index, corner, 1) + 1;
    return index[corner - 1] + qp_index_before(index, corner, 2) - qp_index_before(index, corner - 1, 2);
}

static inline uint32_t qp_echoed_index(const qp_guesser *g, size_t corner, size_t echo) {
    const qp_echoes *echoes = g->echoes;
    return qp_index_before(g->list->index, corner, 1) + echoes->steps[echoes->next[echo] & ((1U << echoes->bits) - 1)];
}

/* Both are false when memory ran out. */
bool qp_echoes_init(qp_echoes *echoes, unsigned bits, qp_arena *arena);
bool qp_guesser_init(qp_guesser *g, const qp_corner_list *list, qp_echoes *echoes, qp_arena *arena);
/* Different indices, all in range. */
void qp_guess_index(qp_guesser *g, size_t corner, qp_guesses *guesses);
/* Takes in the corner's index, once the list holds it. */
void qp_guesser_learn(qp_guesser *g, size_t corner);

#endif
