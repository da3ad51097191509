/* The axes and sizes that a part's quadrics have used so far. Using one again costs a few bits. */
#ifndef QP_CORE_CSG_LEXICON_H
#define QP_CORE_CSG_LEXICON_H

#include "core/csg/primitive.h"

#define QP_LEXICON_ROOM 64U

/* A direction is an upright and two tilts. Other roles use the first value alone. */
typedef struct qp_word {
    unsigned upright;
    double value[2];
} qp_word;

typedef struct qp_lexicon {
    qp_word words[QP_ROLE_COUNT][QP_LEXICON_ROOM];
    size_t count[QP_ROLE_COUNT];
} qp_lexicon;

/* With the coordinate axes, and the place 0. */
static inline void qp_lexicon_begin(qp_lexicon *lexicon) {
    for (size_t role = 0; role < QP_ROLE_COUNT; role++) lexicon->count[role] = 0;
    for (unsigned axis = 0; axis < 3; axis++) lexicon->words[QP_ROLE_TILT][axis] = (qp_word){.upright = axis};
    lexicon->words[QP_ROLE_PLACE][0] = (qp_word){0};
    lexicon->count[QP_ROLE_TILT] = 3;
    lexicon->count[QP_ROLE_PLACE] = 1;
}

/* How many parameters a word of that role holds. */
static inline size_t qp_word_width(qp_role role) {
    return role == QP_ROLE_TILT ? 2 : 1;
}

static inline qp_word qp_word_at(const qp_primitive *primitive, size_t i) {
    return qp_kinds[primitive->kind].role[i] == QP_ROLE_TILT
               ? (qp_word){primitive->upright, {primitive->x[0], primitive->x[1]}}
               : (qp_word){0, {primitive->x[i], 0}};
}

static inline void qp_set_word(qp_primitive *primitive, size_t i, qp_word word) {
    primitive->x[i] = word.value[0];
    if (qp_kinds[primitive->kind].role[i] != QP_ROLE_TILT) return;
    primitive->x[1] = word.value[1];
    primitive->upright = word.upright;
}

/* Its index, or the count. */
static inline size_t qp_lexicon_find(const qp_lexicon *lexicon, qp_role role, qp_word word) {
    size_t i = 0;
    for (const qp_word *known = lexicon->words[role]; i < lexicon->count[role]; i++, known++)
        if (known->upright == word.upright && known->value[0] == word.value[0] && known->value[1] == word.value[1])
            break;
    return i;
}

/* Twists, offsets and coefficients seldom repeat, and are not kept. */
static inline void qp_lexicon_add(qp_lexicon *lexicon, qp_role role, qp_word word) {
    const bool repeats = role != QP_ROLE_TWIST && role != QP_ROLE_OFFSET && role != QP_ROLE_COEFFICIENT;
    if (repeats && lexicon->count[role] < QP_LEXICON_ROOM &&
        qp_lexicon_find(lexicon, role, word) == lexicon->count[role])
        lexicon->words[role][lexicon->count[role]++] = word;
}

#endif
