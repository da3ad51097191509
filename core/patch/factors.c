#include "core/patch/factors.h"

#include <string.h>

#include "core/base/clamp.h"
#include "core/mesh/corners.h"
#include "core/patch/tiers.h"

/* What is known around a vertex when its turn comes. */
typedef struct surroundings {
    int32_t seen, size, lean; /* its neighbours so far: how many, and the sums of their capped magnitudes and values */
    int32_t near;             /* the `size` that those had around them */
} surroundings;

typedef struct factor_context {
    surroundings beside;
    int32_t above_size, above_lean, own_lean; /* of the vertices that it is made of, and of the first one or two */
    bool is_new;
} factor_context;

typedef struct lift_coder {
    qp_coder *coder;
    qp_factor_model *model;
    qp_lift *lift;
    qp_tiers tiers;
} lift_coder;

static size_t class_of(int32_t size) {
    return size < 4 ? (size_t)size : size < 6 ? 4 : size < 9 ? 5 : size < 14 ? 6 : 7;
}

static int32_t code_magnitude(const lift_coder *c, qp_factor_weights *w, const factor_context *at, int sign,
                              int32_t magnitude) {
    int32_t result = 1;
    for (; result <= 2 * QP_FACTOR_UNARY; result++) {
        qp_inputs inputs = {.count = 0};
        qp_add_context(&inputs, &w->larger[result < QP_FACTOR_UNARY ? result - 1 : QP_FACTOR_UNARY - 1][at->is_new]);
        qp_add_context(&inputs, &w->larger_beside[class_of(at->beside.size)]);
        qp_add_context(&inputs, &w->larger_above[class_of(at->above_size)]);
        qp_add_input(&inputs, &w->larger_lean, 50 * qp_within32(sign * at->beside.lean, 10));
        if (!qp_code_modelled(c->coder, &c->model->logistic, &inputs, magnitude > result)) return result;
    }
    const int64_t rest = qp_code_integer(c->coder, magnitude - result);
    c->coder->failed |= rest < 0 || rest > QP_PATCH_MOST_STEPS;
    return c->coder->failed ? 1 : result + (int32_t)rest;
}

static int32_t code_factor(const lift_coder *c, qp_factor_weights *w, const factor_context *at, int32_t factor) {
    qp_inputs inputs = {.count = 0};
    qp_add_context(&inputs, &w->nonzero[at->is_new]);
    qp_add_context(&inputs, &w->nonzero_beside[class_of(at->beside.size)][at->beside.seen < 3   ? 0
                                                                          : at->beside.seen < 5 ? 1
                                                                                                : 2]);
    qp_add_context(&inputs, &w->nonzero_above[class_of(at->above_size)]);
    qp_add_context(&inputs, &w->nonzero_near[class_of(at->beside.near / 2)]);
    if (!qp_code_modelled(c->coder, &c->model->logistic, &inputs, factor != 0)) return 0;
    inputs.count = 0;
    qp_add_input(&inputs, &w->sign_beside, 64 * qp_within32(at->beside.lean, 10));
    qp_add_input(&inputs, &w->sign_above[at->is_new], 48 * qp_within32(at->above_lean, 10));
    qp_add_input(&inputs, &w->sign_own[at->is_new], 64 * qp_within32(at->own_lean, 10));
    qp_add_input(&inputs, &w->sign_bias[at->is_new], QP_INPUT_ONE / 2);
    const int sign = qp_code_modelled(c->coder, &c->model->logistic, &inputs, factor < 0) ? -1 : 1;
    return sign * code_magnitude(c, w, at, sign, abs(factor));
}

static factor_context context_of(const lift_coder *c, unsigned level, size_t v, surroundings beside) {
    const qp_tier *tier = &c->tiers.tier[level];
    factor_context at = {.beside = beside, .is_new = v >= c->tiers.tier[level - 1].vertex_count};
    for (uint32_t i = tier->first[v]; level > 1 && i < tier->first[v + 1] && i < tier->first[v] + 16; i++) {
        const int32_t above = qp_within32(c->lift->factors[level - 1].items[tier->shares[i].vertex], 4);
        at.above_size += abs(above);
        *(i - tier->first[v] <= at.is_new ? &at.own_lean : &at.above_lean) += above;
    }
    return at;
}

/* Goes through the vertices triangle by triangle, so that most have neighbours that are known. */
static bool code_level(const lift_coder *c, unsigned level, qp_arena *scratch) {
    const qp_tier *tier = &c->tiers.tier[level];
    const uint32_t *vertex = qp_corner_vertices(&tier->triangles);
    qp_factor_weights *weights = &c->model->by_level[c->lift->levels - level];
    surroundings *around = QP_ZEROS(scratch, surroundings, tier->vertex_count);
    qp_fans fans;
    if (!qp_fans_build(&fans, &tier->triangles, tier->vertex_count, scratch) ||
        !QP_RESERVE(&c->lift->factors[level], tier->vertex_count))
        return false;
    int32_t *factors = c->lift->factors[level].items;
    if (!c->coder->out) memset(factors, 0, tier->vertex_count * sizeof *factors);
    c->lift->factors[level].count = tier->vertex_count;
    for (uint32_t corner = 0; corner < 3 * tier->triangles.count && !c->coder->failed; corner++) {
        const uint32_t v = vertex[corner];
        if (tier->flags[v] || fans.corners[fans.first[v]] != corner) continue;
        const factor_context at = context_of(c, level, v, around[v]);
        factors[v] = code_factor(c, weights, &at, factors[v]);
        const int32_t capped = qp_within32(factors[v], 4);
        for (uint32_t i = fans.first[v]; i < fans.first[v + 1]; i++) {
            surroundings *other = &around[vertex[qp_next_corner(fans.corners[i])]];
            if (other->seen < 16)
                *other = (surroundings){other->seen + 1, other->size + abs(capped), other->lean + capped,
                                        other->near + at.beside.size};
        }
    }
    return true;
}

static bool code_sharp(const lift_coder *c, const qp_soup *base, qp_arena *scratch) {
    const size_t count = base->points.count;
    const uint32_t *vertex = qp_corner_vertices(&base->triangles);
    qp_bytes *sharp = &c->lift->sharp;
    qp_fans fans;
    if (!qp_fans_build(&fans, &base->triangles, count, scratch) || !QP_RESERVE(sharp, count)) return false;
    sharp->count = count;
    for (uint32_t v = 0; v < count; v++) {
        size_t beside = 0;
        for (uint32_t i = fans.first[v]; i < fans.first[v + 1]; i++) {
            const uint32_t other = vertex[qp_next_corner(fans.corners[i])];
            beside += beside < 2 && other < v && sharp->items[other];
        }
        sharp->items[v] = qp_code_flag(c->coder, &c->model->sharp[beside], c->coder->out && sharp->items[v]);
    }
    return true;
}

qp_status qp_code_lift(qp_coder *coder, qp_factor_model *model, const qp_soup *base, qp_lift *lift, qp_error *err) {
    lift_coder c = {.coder = coder, .model = model, .lift = lift};
    qp_arena scratch = {0};
    bool done = code_sharp(&c, base, &scratch) && qp_tiers_build(&c.tiers, base, lift->sharp.items, lift->levels);
    for (unsigned level = 1; done && level <= lift->levels; level++) {
        lift->step[level] =
            (int32_t)qp_code_within(coder, &model->steps[level], lift->step[level], 1, INT64_C(64) * QP_PATCH_SUBSTEPS);
        done = code_level(&c, level, &scratch);
    }
    qp_arena_release(&c.tiers.arena);
    qp_arena_release(&scratch);
    return done ? QP_OK : QP_FAIL_MEMORY(err);
}
