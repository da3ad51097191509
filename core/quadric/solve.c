/* Coordinate descent. An L1 penalty finds which factors matter; reweighting it (Candes, Wakin and Boyd) brings it
 * close to a price for each one; then they are rounded one by one, and improved in whole steps. */
#include "core/quadric/solve.h"

/* What a factor of one step takes, with its place and sign. Each doubling adds a bit. */
#define FACTOR_BITS 6.5F
/* Neighbours overlap so much that going past the best value converges faster. */
#define OVERSHOOT 1.2F

typedef enum sweep_kind { SWEEP_SHRINK, SWEEP_ROUND, SWEEP_STEP } sweep_kind;

typedef struct sweep {
    sweep_kind kind;
    bool zeros_too;
    float price, softness; /* shrinking charges price / (softness + |factor|) a unit; a softness of 0 means price */
} sweep;

typedef struct solver {
    const qp_kernels *kernels;
    qp_system *system;
    const qp_solve_plan *plan;
    qp_floats8 *heights; /* this thread's */
} solver;

/* Linear between powers of two. Unlike log2f(), it is the same in every C library. */
static float rough_log2(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (float)bits * 0x1p-23F - 127;
}

static float bits_of(float steps) {
    return steps == 0 ? 0 : FACTOR_BITS + rough_log2(fabsf(steps));
}

static float nearest_whole(float value) {
    return (float)(int32_t)(value + (value < 0 ? -0.5F : 0.5F));
}

static float exact_change(const solver *s, const qp_unknown *u, const qp_column *column, float delta) {
    return s->kernels->column_change(column, delta) + s->plan->ridge * delta * (2 * u->factor + delta);
}

static float shrink(const solver *s, const sweep *how, const qp_unknown *u, const qp_column *column, qp_tension t) {
    const float charge = how->softness > 0 ? how->price / (how->softness + fabsf(u->factor)) : how->price;
    const float drive = u->factor * t.stiffness + t.pull;
    float target = (drive - qp_clamp(drive, -charge, charge)) / t.stiffness;
    if (target * u->factor > 0) target = u->factor + OVERSHOOT * (target - u->factor);
    target = qp_clamp(target, -s->plan->largest, s->plan->largest);
    if (!s->plan->exact_steps || target == u->factor) return target;
    for (int attempt = 0; attempt < 3; attempt++) {
        if (exact_change(s, u, column, target - u->factor) + 2 * charge * (fabsf(target) - fabsf(u->factor)) < 0)
            return target;
        target = 0.5F * (target + u->factor);
    }
    return u->factor;
}

static float cost_of_move(const solver *s, const qp_unknown *u, const qp_column *column, qp_tension t, float delta) {
    if (delta == 0) return 0;
    return s->plan->exact_steps ? exact_change(s, u, column, delta) : delta * (t.stiffness * delta - 2 * t.pull);
}

/* The cheapest whole number of steps among a few; `staying` says that the present factor is one already. */
static float choose_steps(const solver *s, const qp_unknown *u, const qp_column *column, qp_tension t, bool staying) {
    const float step = s->plan->step, price = s->plan->bit_price, now = nearest_whole(u->factor / step);
    if (staying && now == 0 && t.pull * t.pull < t.stiffness * price * bits_of(1)) return 0;
    const float best_real = qp_clamp(u->factor + t.pull / t.stiffness, -s->plan->largest, s->plan->largest);
    const float ideal = nearest_whole(best_real / step);
    /* A given factor holds rows that this solve may not see, so dropping it earns nothing. */
    const float least_bits = bits_of((float)u->given_steps);
    const float options[5] = {now, ideal, 0, ideal - (ideal > now ? 1.0F : -1.0F), now + (t.pull > 0 ? 1.0F : -1.0F)};
    float best = 0, best_cost = INFINITY;
    for (size_t i = 0; i < (s->plan->exact_steps ? 5 : 4); i++) {
        bool tried = fabsf(options[i] * step) > s->plan->largest + step;
        for (size_t j = 0; j < i; j++) tried |= options[j] == options[i];
        if (tried) continue;
        const float toll = u->given_steps && options[i] != (float)u->given_steps ? 1 : 0;
        const float cost = cost_of_move(s, u, column, t, options[i] * step - u->factor) +
                           price * (qp_max(bits_of(options[i]), least_bits) + toll);
        if (cost < best_cost) {
            best_cost = cost;
            best = options[i];
        }
    }
    return best * step;
}

static void sweep_block(const solver *s, const sweep *how, const qp_block *block) {
    for (qp_unknown *u = block->unknowns; u < block->unknowns + block->count; u++) {
        if (u->factor == 0 && !how->zeros_too) continue;
        const qp_column column = {s->system->packets, block->packets.items + u->first, u->count, s->heights};
        qp_tension t = s->kernels->column_tension(&column, &u->centre, s->system->sharpness);
        t.stiffness += s->plan->ridge;
        t.pull -= s->plan->ridge * u->factor;
        const float factor = how->kind == SWEEP_SHRINK ? shrink(s, how, u, &column, t)
                                                       : choose_steps(s, u, &column, t, how->kind == SWEEP_STEP);
        if (factor != u->factor) s->kernels->column_raise(&column, factor - u->factor);
        u->factor = factor;
    }
}

/* Called by every thread of the team. */
static void run_sweep(const solver *s, sweep how) {
    for (size_t colour = 0; colour < QP_COLOURS; colour++) {
#pragma omp for schedule(dynamic)
        for (size_t b = s->system->colour_starts[colour]; b < s->system->colour_starts[colour + 1]; b++)
            sweep_block(s, &how, &s->system->blocks[b]);
    }
}

/* Doubles the weight of strict rows on the wrong side of zero. Returns whether there were any. */
static bool raise_failing(qp_system *system) {
    bool any = false;
    for (size_t p = 0; p < system->packet_count; p++) {
        qp_rows8 *rows = &system->packets[p];
        for (unsigned rest = system->strict[p]; rest; rest &= rest - 1) {
            const unsigned lane = qp_first_lane(rest);
            if (!qp_sign_fails(rows->value[lane], rows->hi[lane])) continue;
            rows->weight[lane] *= 2;
            any = true;
        }
    }
    return any;
}

static bool raise_together(const solver *s) {
    bool any;
#pragma omp single copyprivate(any)
    any = raise_failing(s->system);
    return any;
}

/* Prices are in terms of `worth`, what a small factor costs, and `least`, the smallest one that pays for itself. */
static void relax(const solver *s) {
    const qp_solve_plan *plan = s->plan;
    const float worth = plan->bit_price * bits_of(2), least = sqrtf(worth / plan->stiffness);
    const unsigned plain = 2 * plan->sweeps / 5;
    for (unsigned i = 0; i < plain; i++) run_sweep(s, (sweep){SWEEP_SHRINK, i % 2 == 0, 0.15F * worth / least, 0});
    for (unsigned i = plain; i < plan->sweeps; i++) {
        const float along = (float)(i - plain + 1) / (float)(plan->sweeps - plain);
        run_sweep(s, (sweep){SWEEP_SHRINK, i % 2 == 0, 0.47F * worth, least * (3 - 2.3F * along)});
    }
    /* A low price lets the survivors grow back to their proper size. */
    run_sweep(s, (sweep){SWEEP_SHRINK, false, 0.125F * worth, 0.7F * least});
    run_sweep(s, (sweep){.kind = SWEEP_ROUND});
}

static void run_plan(const solver *s) {
    if (s->plan->sweeps) relax(s);
    run_sweep(s, (sweep){.kind = SWEEP_STEP, .zeros_too = true});
    for (unsigned i = 0; i < s->plan->raises && raise_together(s); i++)
        run_sweep(s, (sweep){.kind = SWEEP_STEP, .zeros_too = true});
    run_sweep(s, (sweep){.kind = SWEEP_STEP});
}

bool qp_solve(qp_system *system, const qp_solve_plan *plan, const qp_work *work) {
    bool done = true;
#pragma omp parallel num_threads(qp_team(work, system->unknown_count, 512))
    {
        QP_CHARGE_TO(work->ledger);
        const solver s = {work->kernels, system, plan, qp_malloc((system->longest_column + 1) * sizeof *s.heights)};
        if (!s.heights) __atomic_store_n(&done, false, __ATOMIC_RELAXED);
#pragma omp barrier
        if (done) run_plan(&s);
        qp_free(s.heights);
    }
    return done;
}
