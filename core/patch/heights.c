/* Coordinate descent, as for method quadric: a reweighted L1 penalty first, then whole steps. */
#include "core/patch/heights.h"

#include <math.h>
#include <string.h>

#include "core/base/sort.h"
#include "simd/kernels.h"

enum { MOST_SHARES = 96, SHRINK_SWEEPS = 12, RAISES = 5 };

/* Entries under this are left out of a column. */
#define NEGLIGIBLE 0.004F

/* The cost of a factor's square. */
#define RIDGE 0.02F
/* What a factor takes for its place and sign. */
#define FACTOR_BITS 4.5F

typedef struct entry {
    uint32_t row;
    float gain;
} entry;

typedef struct residual {
    float error, weight, excess_weight;
} residual;

/* The unknowns are the vertices of tier 1, then of tier 2, and so on. */
typedef struct height_system {
    const qp_height_plan *plan;
    uint32_t level_start[QP_PATCH_MOST_LEVELS + 2];
    uint32_t *first;
    entry *entries;
    residual *residuals;
    float *factors; /* in lattice steps */
} height_system;

/* ---- The matrix ---- */

typedef struct share_list {
    qp_share items[MOST_SHARES];
    size_t count;
} share_list;

static void add_share(share_list *list, uint32_t vertex, float weight) {
    size_t i = 0;
    while (i < list->count && list->items[i].vertex != vertex) i++;
    if (i == MOST_SHARES) return;
    if (i == list->count) list->items[list->count++] = (qp_share){vertex, 0};
    list->items[i].weight += weight;
}

typedef struct row_entry {
    uint32_t unknown;
    entry entry;
} row_entry;

typedef QP_ARRAY(row_entry) row_entries;

/* Carries a row's gains up through the tiers. */
static bool list_row(const height_system *s, const qp_tiers *tiers, const qp_height_row *row, uint32_t index,
                     row_entries *out) {
    share_list lists[2];
    share_list *here = &lists[0], *above = &lists[1];
    here->count = 0;
    for (size_t k = 0; k < 3; k++) add_share(here, row->vertex[k], row->gain[k]);
    for (unsigned level = tiers->levels; level > 0; level--) {
        const qp_tier *tier = &tiers->tier[level];
        above->count = 0;
        for (const qp_share *share = here->items; share < here->items + here->count; share++) {
            if (tier->flags[share->vertex] || fabsf(share->weight) < NEGLIGIBLE) continue;
            if (!QP_PUSH(out, (row_entry){s->level_start[level] + share->vertex, {index, share->weight}})) return false;
            for (uint32_t i = tier->first[share->vertex]; level > 1 && i < tier->first[share->vertex + 1]; i++)
                add_share(above, tier->shares[i].vertex, share->weight * tier->shares[i].weight);
        }
        share_list *spent = here;
        here = above;
        above = spent;
    }
    return true;
}

static bool build_columns(height_system *s, const qp_tiers *tiers, const qp_height_row *rows, size_t count,
                          qp_arena *arena) {
    const size_t unknowns = s->level_start[tiers->levels + 1];
    row_entries listed = {0};
    bool done = true;
    for (uint32_t i = 0; done && i < count; i++) done = list_row(s, tiers, &rows[i], i, &listed);
    s->first = QP_ZEROS(arena, uint32_t, unknowns + 2);
    s->entries = QP_ALLOC(arena, entry, listed.count);
    done = done && !arena->failed && listed.count < UINT32_MAX;
    if (done) {
        uint32_t *cursor = s->first + 1;
        for (size_t i = 0; i < listed.count; i++) cursor[listed.items[i].unknown]++;
        qp_counts_to_starts(cursor, unknowns);
        for (size_t i = 0; i < listed.count; i++) s->entries[cursor[listed.items[i].unknown]++] = listed.items[i].entry;
    }
    qp_free(listed.items);
    return done;
}

/* ---- Descent ---- */

static float excess(const height_system *s, float error) {
    return error - qp_clamp(error, -s->plan->band, s->plan->band);
}

static qp_tension tension_of(const height_system *s, size_t u) {
    qp_tension t = {0, RIDGE};
    for (const entry *e = s->entries + s->first[u]; e < s->entries + s->first[u + 1]; e++) {
        const residual r = s->residuals[e->row];
        const float beyond = excess(s, r.error);
        t.pull += e->gain * (r.weight * r.error + r.excess_weight * beyond);
        t.stiffness += e->gain * e->gain * (r.weight + (beyond != 0 ? r.excess_weight : 0));
    }
    t.pull -= RIDGE * s->factors[u];
    return t;
}

static float change_of(const height_system *s, size_t u, float delta) {
    float change = RIDGE * delta * (2 * s->factors[u] + delta);
    for (const entry *e = s->entries + s->first[u]; e < s->entries + s->first[u + 1]; e++) {
        const residual r = s->residuals[e->row];
        const float after = r.error - delta * e->gain, was = excess(s, r.error), is = excess(s, after);
        change += r.weight * (after * after - r.error * r.error) + r.excess_weight * (is * is - was * was);
    }
    return change;
}

static void set_factor(const height_system *s, size_t u, float factor) {
    const float delta = factor - s->factors[u];
    s->factors[u] = factor;
    for (const entry *e = s->entries + s->first[u]; delta != 0 && e < s->entries + s->first[u + 1]; e++)
        s->residuals[e->row].error -= delta * e->gain;
}

static void shrink(const height_system *s, size_t u, float softness) {
    const qp_tension t = tension_of(s, u);
    const float now = s->factors[u], charge = 2.5F * s->plan->bit_price / (softness + fabsf(now));
    const float drive = now * t.stiffness + t.pull;
    float target = (drive - qp_clamp(drive, -charge, charge)) / t.stiffness;
    for (int attempt = 0; attempt < 3 && target != now; attempt++) {
        if (attempt) target = 0.5F * (target + now);
        if (change_of(s, u, target - now) + 2 * charge * (fabsf(target) - fabsf(now)) > 0) continue;
        set_factor(s, u, target);
        return;
    }
}

static float bits_of(float steps) {
    return steps == 0 ? 0 : FACTOR_BITS + qp_min(fabsf(steps), 6);
}

static void choose_steps(const height_system *s, size_t u, float step) {
    const qp_tension t = tension_of(s, u);
    const float factor = s->factors[u], now = roundf(factor / step), price = s->plan->bit_price;
    if (factor == 0 && t.pull * t.pull < t.stiffness * price * bits_of(1)) return;
    const float ideal = qp_clamp(roundf((factor + t.pull / t.stiffness) / step), -QP_PATCH_MOST_STEPS / 2.0F,
                                 QP_PATCH_MOST_STEPS / 2.0F);
    const float options[4] = {now, ideal, 0, now + (t.pull > 0 ? 1.0F : -1.0F)};
    float best = 0, least = INFINITY;
    for (size_t i = 0; i < 4; i++) {
        if ((i > 0 && options[i] == now) || (i > 1 && options[i] == ideal) || fabsf(options[i]) > QP_PATCH_MOST_STEPS)
            continue;
        const float delta = options[i] * step - factor,
                    cost = (delta == 0 ? 0 : change_of(s, u, delta)) + price * bits_of(options[i]);
        if (cost < least) best = options[i];
        least = qp_min(cost, least);
    }
    set_factor(s, u, best * step);
}

static float step_of(const qp_lift *lift, unsigned level) {
    return (float)lift->step[level] / QP_PATCH_SUBSTEPS;
}

static void step_all(const height_system *s, const qp_lift *lift) {
    for (unsigned level = 1; level <= lift->levels; level++)
        for (size_t u = s->level_start[level]; u < s->level_start[level + 1]; u++)
            choose_steps(s, u, step_of(lift, level));
}

static bool raise_failing(const height_system *s, size_t count) {
    bool any = false;
    for (residual *r = s->residuals; r < s->residuals + count; r++) {
        if (fabsf(r->error) <= 1.1F * s->plan->band) continue;
        r->excess_weight *= 3;
        any = true;
    }
    return any;
}

static void descend(const height_system *s, size_t count, const qp_lift *lift) {
    for (int sweep = 0; s->plan->from_scratch && sweep < SHRINK_SWEEPS; sweep++) {
        /* The finest level joins late, or it would take what a wider perturbation does more cheaply. */
        const size_t end = s->level_start[sweep < 3 && lift->levels > 1 ? lift->levels : lift->levels + 1];
        const float softness = 3 - 2.2F * (float)sweep / SHRINK_SWEEPS;
        for (size_t u = 0; u < end; u++)
            if (sweep % 3 == 0 || s->factors[u] != 0) shrink(s, u, softness);
    }
    step_all(s, lift);
    for (int i = 0; i < RAISES && (raise_failing(s, count) || i == 0); i++) step_all(s, lift);
}

bool qp_solve_heights(const qp_tiers *tiers, qp_height_row *rows, size_t count, const qp_height_plan *plan,
                      qp_lift *lift) {
    height_system s = {.plan = plan};
    for (unsigned level = 1; level <= tiers->levels; level++)
        s.level_start[level + 1] = s.level_start[level] + (uint32_t)tiers->tier[level].vertex_count;
    qp_arena scratch = {0};
    s.factors = QP_ALLOC(&scratch, float, s.level_start[tiers->levels + 1]);
    s.residuals = QP_ALLOC(&scratch, residual, count);
    const bool ready = build_columns(&s, tiers, rows, count, &scratch);
    for (size_t i = 0; ready && i < count; i++)
        s.residuals[i] = (residual){rows[i].error, rows[i].weight, rows[i].excess_weight};
    for (unsigned level = 1; ready && level <= tiers->levels; level++)
        for (size_t v = 0; v < tiers->tier[level].vertex_count; v++)
            s.factors[s.level_start[level] + v] = (float)lift->factors[level].items[v] * step_of(lift, level);
    if (ready) descend(&s, count, lift);
    for (size_t i = 0; ready && i < count; i++) rows[i].error = s.residuals[i].error;
    for (unsigned level = 1; ready && level <= tiers->levels; level++)
        for (size_t v = 0; v < tiers->tier[level].vertex_count; v++)
            lift->factors[level].items[v] = (int32_t)roundf(s.factors[s.level_start[level] + v] / step_of(lift, level));
    qp_arena_release(&scratch);
    return ready;
}
