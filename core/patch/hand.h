/* The collapses and moves of one block, on one thread. */
#ifndef QP_CORE_PATCH_HAND_H
#define QP_CORE_PATCH_HAND_H

#include "core/patch/reduce.h"

/* A collapse; or, with `a` equal to `b`, a move. */
typedef struct qp_offer {
    float cost;
    uint32_t a, b;
    uint32_t made; /* the time then */
} qp_offer;

typedef QP_ARRAY(qp_offer) qp_offers;

typedef struct qp_hand {
    qp_reducer *reducer;
    float ceiling; /* of the costs that it takes up */
    bool sweeping; /* collapses then make no offers */
    qp_offers heap;
    qp_offers later;     /* over the ceiling, or on the block's border */
    qp_indices vertices; /* to sweep */
    qp_history edits;    /* which the reducer's history lacks yet */
    size_t triangles_gone;
    qp_trial trial;
} qp_hand;

void qp_hand_release(qp_hand *hand);

static inline bool qp_offer_stands(const qp_reducer *reducer, qp_offer offer) {
    return reducer->changed[offer.a] <= offer.made && reducer->changed[offer.b] <= offer.made;
}

/* The block that may take an offer up, or QP_NO_BLOCK. */
static inline uint8_t qp_offer_block(const qp_reducer *reducer, qp_offer offer, float ceiling) {
    const uint8_t *owner = reducer->blocks.owner;
    return offer.cost <= ceiling && owner[offer.a] == owner[offer.b] ? owner[offer.a] : QP_NO_BLOCK;
}

/* These are false when memory ran out. */

/* Adds to `later` the edges from `v` to higher vertices, near which anything has changed at or after `since`. */
bool qp_hand_offer_edges(qp_hand *hand, uint32_t v, uint32_t since);
/* Takes up the offers in `heap`, which may be in any order, and those that they lead to. */
bool qp_hand_play(qp_hand *hand);
/* Makes the cheapest collapse of each of `vertices`, if neither end has changed in this sweep. While costs are far
 * below the limit their order hardly matters, and memory is far quicker in its own order. */
bool qp_hand_sweep(qp_hand *hand);

#endif
