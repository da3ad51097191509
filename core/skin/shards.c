/* A function's polygon in a tetrahedron is cut by the other functions until the rules decide both of its sides. Every
 * corner is named by the sum of the keys of what defines it: the tetrahedron's corners that it lies between, and the
 * functions that are zero there. */
#include "core/skin/shards.h"

#include "core/base/table.h"

enum { MOST_CUTS = 1 << 25 };

typedef struct corner {
    double weight[4];
    uint64_t side; /* what the edge that leaves it adds to a key: a function's, or minus an opposite corner's */
} corner;

typedef struct polygon {
    size_t count;
    corner corner[QP_MOST_SHARD_CORNERS];
} polygon;

typedef struct cutter {
    const qp_solid *solid;
    uint64_t *keys;      /* of the functions */
    double (*values)[4]; /* of each function, at the corners of the tetrahedron */
    uint8_t *signs;
    qp_indices stack; /* of rules */
    size_t cuts;
    const qp_tet *tet;
    uint32_t function; /* whose polygon is being cut */
    uint32_t live[QP_MOST_FUNCTIONS_IN_TET];
    size_t live_count;
    qp_shard_visit *visit;
    void *user;
    qp_error *err;
} cutter;

static double value_at(const double values[4], const corner *c) {
    return values[0] * c->weight[0] + values[1] * c->weight[1] + values[2] * c->weight[2] + values[3] * c->weight[3];
}

static qp_sign sign_of_count(size_t positive, size_t all) {
    return positive == all ? QP_POSITIVE : positive ? QP_UNKNOWN : QP_NEGATIVE;
}

/* The zeros of a function that has both signs, facing its negative side. */
static void slice(const cutter *c, const double values[4], polygon *out) {
    static const uint8_t CROSSED[3][4][2] = {
        {{0, 1}, {0, 2}, {0, 3}}, {{0, 2}, {0, 3}, {1, 3}, {1, 2}}, {{0, 3}, {1, 3}, {2, 3}}};
    size_t order[4], positives = 0, placed = 0, swaps = 0;
    for (size_t k = 0; k < 4; k++)
        if (values[k] > 0) swaps += k - positives, order[positives++] = k;
    for (size_t k = 0; k < 4; k++)
        if (!(values[k] > 0)) order[positives + placed++] = k;
    const size_t count = out->count = positives == 2 ? 4 : 3;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *edge = CROSSED[positives - 1][swaps % 2 ? count - 1 - i : i];
        const uint8_t *next = CROSSED[positives - 1][(swaps % 2 ? 2 * count - 2 - i : i + 1) % count];
        const size_t above = order[edge[0]], below = order[edge[1]];
        const size_t opposite = 6U - edge[0] - edge[1] - (next[0] == edge[0] ? next[1] : next[0]);
        out->corner[i] = (corner){.side = -c->tet->key[order[opposite]]};
        out->corner[i].weight[above] = values[below] / (values[below] - values[above]);
        out->corner[i].weight[below] = values[above] / (values[above] - values[below]);
    }
}

/* Keeps the side of a function that has the sign asked for. */
static void clip(const cutter *c, const polygon *from, uint32_t function, bool positive, polygon *out) {
    out->count = 0;
    for (size_t i = 0; i < from->count && out->count + 2 <= QP_MOST_SHARD_CORNERS; i++) {
        const corner *a = &from->corner[i], *b = &from->corner[(i + 1) % from->count];
        const double here = value_at(c->values[function], a), there = value_at(c->values[function], b);
        const bool kept = (here > 0) == positive;
        if (kept) out->corner[out->count++] = *a;
        if ((here > 0) == (there > 0)) continue;
        corner *crossing = &out->corner[out->count++];
        for (size_t k = 0; k < 4; k++)
            crossing->weight[k] = (a->weight[k] * there - b->weight[k] * here) / (there - here);
        crossing->side = kept ? c->keys[function] : a->side;
    }
}

static qp_status emit(const cutter *c, const polygon *p, bool positive_inside) {
    const qp_tet *tet = c->tet;
    const uint64_t base = tet->key[0] + tet->key[1] + tet->key[2] + tet->key[3] + c->keys[c->function];
    qp_shard shard;
    shard.face = qp_condition(c->function, positive_inside);
    shard.count = p->count;
    for (size_t i = 0; i < p->count; i++) {
        const corner *here = &p->corner[i];
        const uint64_t arriving = p->corner[(i ? i : p->count) - 1].side;
        qp_point at = {{0, 0, 0}};
        for (size_t k = 0; k < 4; k++) at = qp_point_step(at, tet->at[k], here->weight[k]);
        shard.corner[positive_inside ? i : p->count - 1 - i] =
            (qp_shard_corner){at, base + arriving + here->side, base + (positive_inside ? here->side : arriving)};
    }
    return c->visit(c->user, &shard);
}

/* A function on which it depends whether the polygon is part of the boundary; QP_NONE when that is decided, with the
 * sides in `inside`. */
static uint32_t open_question(cutter *c, bool inside[2]) {
    uint32_t *sides[2] = {c->stack.items + c->stack.count, c->stack.items + 2 * c->stack.count};
    size_t words[2];
    for (size_t positive = 0; positive < 2; positive++) {
        c->signs[c->function] = (uint8_t)positive;
        words[positive] = qp_rules_reduce(c->stack.items, c->signs, sides[positive]);
        inside[positive] = qp_rule_is_inside(sides[positive]);
    }
    if (words[0] == words[1] && memcmp(sides[0], sides[1], words[0] * sizeof *sides[0]) == 0) return QP_NONE;
    return words[0] > 1 ? sides[0][1] / 2 : words[1] > 1 ? sides[1][1] / 2 : QP_NONE;
}

static qp_status cut(cutter *c, const polygon *p) {
    if ((c->cuts += 1 + c->stack.count / 16) > MOST_CUTS)
        return QP_FAIL(c->err, QP_ERR_LIMIT, "its quadrics cross too often to mesh");
    uint64_t settled = 0;
    for (size_t i = 0; i < c->live_count; i++) {
        const uint32_t f = c->live[i];
        if (f == c->function || c->signs[f] != QP_UNKNOWN) continue;
        size_t positive = 0;
        for (size_t k = 0; k < p->count; k++) positive += value_at(c->values[f], &p->corner[k]) > 0;
        c->signs[f] = (uint8_t)sign_of_count(positive, p->count);
        settled |= UINT64_C(1) << i;
    }
    bool inside[2];
    const uint32_t knife = open_question(c, inside);
    if (knife == QP_NONE && inside[0] != inside[1]) QP_TRY(emit(c, p, inside[1]));
    for (uint8_t positive = 0; knife != QP_NONE && positive < 2; positive++) {
        polygon piece;
        clip(c, p, knife, positive, &piece);
        c->signs[knife] = positive;
        QP_TRY(cut(c, &piece));
    }
    for (; settled; settled &= settled - 1) c->signs[c->live[__builtin_ctzll(settled)]] = QP_UNKNOWN;
    return QP_OK;
}

static qp_sign evaluate(cutter *c, uint32_t f) {
    size_t positive = 0;
    for (size_t k = 0; k < 4; k++) {
        qp_point g;
        const double value = qp_implicit_sample(&c->solid->functions[f], c->tet->at[k], &g);
        const double jitter = (double)(int64_t)(qp_hash(c->tet->key[k] ^ c->keys[f]) >> 11) * 0x1p-52 - 1;
        c->values[f][k] = value + jitter * QP_JITTER * (fabs(g.v[0]) + fabs(g.v[1]) + fabs(g.v[2]) + 1);
        positive += c->values[f][k] > 0;
    }
    return sign_of_count(positive, 4);
}

static qp_status cut_tet(void *user, const qp_tet *tet, const uint32_t *rules) {
    cutter *c = user;
    c->tet = tet;
    const size_t count = qp_rules_functions(rules, c->signs, c->live);
    for (size_t i = 0; i < count; i++) c->signs[c->live[i]] = (uint8_t)evaluate(c, c->live[i]);
    c->stack.count = qp_rules_reduce(rules, c->signs, c->stack.items);
    for (size_t i = 0; i < count; i++) c->signs[c->live[i]] = QP_UNKNOWN;
    c->live_count = qp_rules_functions(c->stack.items, c->signs, c->live);
    for (size_t i = 0; i < c->live_count; i++) {
        polygon whole;
        c->function = c->live[i];
        slice(c, c->values[c->function], &whole);
        QP_TRY(cut(c, &whole));
        c->signs[c->function] = QP_UNKNOWN;
    }
    return QP_OK;
}

qp_status qp_visit_shards(const qp_solid *solid, uint64_t seed, qp_shard_visit *visit, void *user, qp_error *err) {
    qp_arena scratch = {0};
    cutter c = {.solid = solid,
                .keys = QP_ALLOC(&scratch, uint64_t, solid->function_count),
                .values = qp_arena_alloc(&scratch, solid->function_count, sizeof *c.values, false),
                .signs = QP_ALLOC(&scratch, uint8_t, solid->function_count),
                .stack.items = QP_ALLOC(&scratch, uint32_t, 3 * solid->rule_words),
                .visit = visit,
                .user = user,
                .err = err};
    for (size_t f = 0; !scratch.failed && f < solid->function_count; f++) {
        c.keys[f] = qp_scramble(~(seed * QP_MOST_FUNCTIONS + f) - 1);
        c.signs[f] = QP_UNKNOWN;
    }
    const qp_status status = scratch.failed ? QP_FAIL_MEMORY(err) : qp_visit_tets(solid, cut_tet, &c, err);
    qp_arena_release(&scratch);
    return status;
}
