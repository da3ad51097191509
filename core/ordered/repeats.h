/* Offers numbers that the next one may equal exactly: those of neighbours and mirror images, and the one that followed
 * the same numbers before. */
#ifndef QP_CORE_ORDERED_REPEATS_H
#define QP_CORE_ORDERED_REPEATS_H

#include "core/ordered/numbers.h"
#include "core/ordered/walk.h"

typedef enum qp_repeat_source {
    QP_REPEAT_IMAGE,
    QP_REPEAT_FOLLOWER, /* of the last numbers on the same axis */
    QP_REPEAT_SEQUEL,   /* of the value's other numbers */
    QP_REPEAT_PREDICTED,
    QP_REPEAT_NEIGHBOUR,
    QP_REPEAT_OTHER_NEIGHBOUR,
    QP_REPEAT_LAST,
    QP_REPEAT_NEGATED,
    QP_REPEAT_SOURCES
} qp_repeat_source;

enum { QP_REPEAT_SETS = 1 << QP_REPEAT_SOURCES, QP_REPEAT_STAGES = 4, QP_REPEAT_DISTANCES = 12 };

typedef struct qp_repeat_model {
    uint16_t missed[QP_REPEAT_STAGES][QP_REPEAT_SETS]; /* the recent share of wrong offers, in 65536ths */
    qp_weight by_stage[QP_REPEAT_STAGES][QP_REPEAT_SETS], by_before[QP_REPEAT_SOURCES][QP_REPEAT_SETS + 1];
    qp_weight by_history[QP_REPEAT_SOURCES][256], by_distance[QP_REPEAT_SOURCES][QP_REPEAT_DISTANCES][4];
    uint8_t history[QP_REPEAT_STAGES][QP_REPEAT_SOURCES];
} qp_repeat_model;

typedef struct qp_repeats {
    double number[QP_REPEAT_SOURCES];
    uint8_t sources[QP_REPEAT_SOURCES]; /* a bit for each */
    size_t count;
} qp_repeats;

/* A memory that forgets: from hashes to 64 bits each. */
typedef struct qp_sequels {
    struct qp_sequel {
        uint64_t key, value;
    } * slots;
    unsigned bits;
} qp_sequels;

/* False when memory ran out. */
bool qp_sequels_init(qp_sequels *sequels, unsigned bits, qp_arena *arena);

static inline struct qp_sequel *qp_sequel_slot(const qp_sequels *sequels, uint64_t key) {
    return &sequels->slots[key >> (64 - sequels->bits)];
}

/* Files `number` under the key. */
static inline void qp_file_sequel(const qp_sequels *sequels, uint64_t key, double number) {
    *qp_sequel_slot(sequels, key) = (struct qp_sequel){key, qp_bits_of(number)};
}

static inline bool qp_find_sequel(const qp_sequels *sequels, uint64_t key, double *number) {
    const struct qp_sequel *slot = qp_sequel_slot(sequels, key);
    memcpy(number, &slot->value, sizeof *number);
    return slot->key == key;
}

/* Offers a number's size, with the sign that the forecast makes likelier. */
void qp_offer_size(qp_repeats *repeats, double number, const qp_forecast *forecast, qp_repeat_source source);
void qp_offer_repeat(qp_repeats *repeats, double number, qp_repeat_source source);
/* Returns the sources of the offer that `*value` equals, or 0 when it is still to be coded. `before` is what this
 * returned for the value's previous number. Notes in the forecast whether its own number was refused. */
unsigned qp_code_repeat(qp_tape *tape, qp_repeat_model *model, const qp_repeats *repeats, qp_forecast *forecast,
                        size_t stage, unsigned before, double *value);
/* Takes in which offers were right, whether they were made or not. */
void qp_learn_repeats(qp_repeat_model *model, const qp_repeats *repeats, size_t stage, double value);

#endif
