/* Points whose side of the solid is known, with the sign of every function at each. */
#ifndef QP_CORE_JOIN_WITNESSES_H
#define QP_CORE_JOIN_WITNESSES_H

#include "core/csg/implicit.h"

/* That the encoder works with, used or not. */
#define QP_MOST_CANDIDATES 768U
#define QP_SIGN_WORDS (QP_MOST_CANDIDATES / 64)
#define QP_MOST_PINS 3U

typedef struct qp_witness {
    qp_point at;
    /* Conditions that hold whatever the functions say: it stands for a place next to `at`, on that side of each. */
    uint32_t pin[QP_MOST_PINS];
    uint8_t pin_count;
    bool inside;
    bool firm; /* getting it wrong breaks the bound; others only ask for a face in its true place */
    uint64_t signs[QP_SIGN_WORDS];
} qp_witness;

/* A zeroed one is empty. */
typedef struct qp_witnesses {
    QP_ARRAY(qp_witness) list;
    QP_ARRAY(qp_implicit) functions;
} qp_witnesses;

static inline bool qp_witness_sign(const qp_witness *witness, size_t function) {
    return witness->signs[function / 64] >> function % 64 & 1;
}

/* Sets the signs of one that is not on the list. */
void qp_witness_judge(const qp_witnesses *witnesses, qp_witness *witness);
/* What the rules say of it. */
bool qp_rules_enclose(const uint32_t *rules, const qp_witness *witness);

/* Replaces a function, or adds the next. False when memory ran out. */
bool qp_witnesses_set_function(qp_witnesses *witnesses, size_t index, const qp_implicit *function);
void qp_witnesses_release(qp_witnesses *witnesses);

/* The witnesses that have the same signs. No rules can tell them apart. */
typedef struct qp_chamber {
    uint32_t first;             /* of `members` */
    uint32_t count[2], firm[2]; /* outside and inside */
} qp_chamber;

typedef struct qp_chambers {
    qp_chamber *items;
    size_t count;
    uint32_t *members;
} qp_chambers;

/* False when memory ran out. */
bool qp_chambers_find(const qp_witnesses *witnesses, qp_chambers *out, qp_arena *arena);

/* Firm witnesses decide, and failing that the most. */
static inline bool qp_chamber_is_inside(const qp_chamber *cell) {
    return cell->firm[0] != cell->firm[1] ? cell->firm[1] > cell->firm[0] : cell->count[1] > cell->count[0];
}

#endif
