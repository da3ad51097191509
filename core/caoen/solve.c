/* One step of Gauss and Newton on the keys' targets, places and widths together, and then a solve for the targets
 * alone. Both use conjugate gradients, preconditioned by the factors of the targets' system with all directions
 * weighted alike. Those factors also round the targets (Babai, 1986), so that keys make up for each other. */
#include "core/caoen/solve.h"

enum { KEY_STEPS = 12, TARGET_STEPS = 4 };

/* The weight of a miss along the original, usually and while mending. */
#define SLIDING_WEIGHT 0.08
#define MENDING_SLIDING_WEIGHT 0.5
/* In units: mending counts only what a miss has beyond this. */
#define MENDED_MISS 0.75
/* Keeps keys that overlap from taking huge targets that cancel. */
#define RIDGE 4e-3
/* These shorten a step: of the targets, usually and while mending, and of places and widths. */
#define INERTIA 0.04
#define MENDING_INERTIA 0.5
#define DAMPING 0.02
/* Factors under this are left out of the rows. The ties' misses still have them. */
#define LEAST_FACTOR 1e-3F
/* In a key's widths, and in the logarithm of its q. */
#define LONGEST_MOVE 0.5
#define LEVELS_PER_NEPER (1.4427 * QP_LEVELS_PER_OCTAVE)

typedef struct entry {
    uint32_t key;
    float factor;
    float slope[3]; /* of the factor, as the key moves along its two tangents and as log q grows */
} entry;

typedef struct unknown {
    qp_point target, form; /* the second in the order of the slopes */
} unknown;

typedef struct linear_system {
    qp_caoen *surface;
    qp_ties *ties;
    const qp_kernels *kernels;
    bool on_chart, mending, keys_move;
    double resistance; /* of each target to a change */
    QP_ARRAY(entry) entries;
    size_t *first; /* of each tie's row */
    double *lower; /* square; Cholesky's factor, row by row */
    /* These are for each key. */
    qp_site (*tangents)[2];
    qp_point *stiffness; /* the diagonal, for its form */
    unknown *residual, *scaled, *direction, *image, *change;
} linear_system;

/* ---- Rows ---- */

static double weight_of(const linear_system *s, const qp_tie *tie) {
    return s->on_chart && !tie->covers ? 0 : qp_tie_weight(tie);
}

/* The weighted pull of a tie that is off by `miss`. */
static qp_point force_of(const linear_system *s, const qp_tie *tie, qp_point miss) {
    const double sliding = s->on_chart ? 1 : s->mending ? MENDING_SLIDING_WEIGHT : SLIDING_WEIGHT;
    return qp_point_scale(
        qp_point_step(qp_point_scale(miss, sliding), tie->normal, (1 - sliding) * qp_point_dot(miss, tie->normal)),
        weight_of(s, tie));
}

/* Which way the surface goes at a tie as a key's factor grows there. */
static qp_point lever_of(const linear_system *s, const qp_tie *tie, uint32_t key) {
    const qp_point target = s->surface->keys[key].target;
    return s->surface->normalised ? qp_point_sub(target, qp_point_sub(tie->goal, tie->miss)) : target;
}

static void add_slopes(const linear_system *s, const qp_tie *tie, entry *e) {
    const double cosine = qp_site_dot(tie->site, qp_key_site(s->surface, e->key));
    const double stretch = s->surface->blend == QP_BLEND_POWER ? 1 / fmax(cosine, 0.05) : 1;
    const double rate = (double)e->factor * s->surface->sharpness[e->key];
    for (size_t k = 0; k < 2; k++)
        e->slope[k] = (float)(rate * stretch * qp_site_dot(tie->site, s->tangents[e->key][k]));
    e->slope[2] = (float)(rate * (cosine - 1) * sqrt(stretch)); /* for the power, near enough to the logarithm */
    const qp_point lever = lever_of(s, tie, e->key);
    const double strength = qp_point_dot(lever, force_of(s, tie, lever));
    for (size_t k = 0; k < 3; k++) s->stiffness[e->key].v[k] += strength * e->slope[k] * e->slope[k];
}

static void make_row(linear_system *s, qp_tie *tie) {
    entry *const begin = s->entries.items + s->entries.count, *end = begin;
    float factors[QP_MOST_KEYS];
    qp_caoen_factors(s->surface, s->kernels, tie->site, factors);
    qp_point miss = tie->goal;
    for (uint32_t k = 0; k < s->surface->count; k++) {
        miss = qp_point_step(miss, s->surface->keys[k].target, -factors[k]);
        end->key = k;
        end->factor = factors[k];
        end += factors[k] > LEAST_FACTOR;
    }
    tie->miss = miss;
    s->entries.count += (size_t)(end - begin);
    for (entry *e = begin; s->keys_move && e < end; e++) add_slopes(s, tie, e);
}

static bool make_rows(linear_system *s) {
    s->entries.count = 0;
    for (size_t t = 0; t < s->ties->count; t++) {
        if (!QP_RESERVE(&s->entries, s->entries.count + s->surface->count)) return false;
        make_row(s, &s->ties->items[t]);
        s->first[t + 1] = s->entries.count;
    }
    return true;
}

static qp_point moved_by(const linear_system *s, size_t t, const unknown *change) {
    const entry *begin = s->entries.items + s->first[t], *end = s->entries.items + s->first[t + 1];
    qp_point sum = {{0, 0, 0}};
    for (const entry *e = begin; e < end; e++) sum = qp_point_step(sum, change[e->key].target, e->factor);
    for (const entry *e = begin; s->keys_move && e < end; e++)
        sum = qp_point_step(sum, lever_of(s, &s->ties->items[t], e->key),
                            qp_point_dot(change[e->key].form, (qp_point){{e->slope[0], e->slope[1], e->slope[2]}}));
    return sum;
}

static void share_out(const linear_system *s, size_t t, qp_point miss, unknown *sums) {
    const entry *begin = s->entries.items + s->first[t], *end = s->entries.items + s->first[t + 1];
    const qp_tie *tie = &s->ties->items[t];
    const qp_point force = force_of(s, tie, miss);
    for (const entry *e = begin; e < end; e++)
        sums[e->key].target = qp_point_step(sums[e->key].target, force, e->factor);
    for (const entry *e = begin; s->keys_move && e < end; e++)
        sums[e->key].form = qp_point_step(sums[e->key].form, (qp_point){{e->slope[0], e->slope[1], e->slope[2]}},
                                          qp_point_dot(force, lever_of(s, tie, e->key)));
}

/* ---- The preconditioner ---- */

static double dot(const double *a, const double *b, size_t count) {
    double sums[4] = {0};
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        for (size_t k = 0; k < 4; k++) sums[k] += a[i + k] * b[i + k];
    for (; i < count; i++) sums[0] += a[i] * b[i];
    return sums[0] + sums[1] + sums[2] + sums[3];
}

static void factorise(const linear_system *s) {
    const size_t count = s->surface->count;
    double *lower = memset(s->lower, 0, count * count * sizeof *s->lower);
    for (size_t t = 0; t < s->ties->count; t++) {
        const entry *begin = s->entries.items + s->first[t], *end = s->entries.items + s->first[t + 1];
        for (const entry *a = begin; a < end; a++) {
            double *row = lower + a->key * count;
            const double scaled = weight_of(s, &s->ties->items[t]) * a->factor;
            for (const entry *b = begin; b <= a; b++) row[b->key] += scaled * b->factor;
        }
    }
    for (size_t i = 0; i < count; i++) {
        double *row = lower + i * count;
        for (size_t j = 0; j < i; j++) row[j] = (row[j] - dot(row, lower + j * count, j)) / lower[j * count + j];
        row[i] = sqrt(fmax(row[i] + s->resistance - dot(row, row, i), RIDGE));
    }
}

static void precondition(const linear_system *s) {
    const size_t count = s->surface->count;
    unknown *x = s->scaled;
    for (size_t i = 0; i < count; i++) {
        qp_point sum = s->residual[i].target;
        for (size_t j = 0; j < i; j++) sum = qp_point_step(sum, x[j].target, -s->lower[i * count + j]);
        x[i].target = qp_point_scale(sum, 1 / s->lower[i * count + i]);
        for (size_t k = 0; k < 3; k++) x[i].form.v[k] = s->residual[i].form.v[k] / s->stiffness[i].v[k];
    }
    for (size_t i = count; i-- > 0;) {
        x[i].target = qp_point_scale(x[i].target, 1 / s->lower[i * count + i]);
        for (size_t j = 0; j < i; j++) x[j].target = qp_point_step(x[j].target, x[i].target, -s->lower[i * count + j]);
    }
}

/* ---- Solving ---- */

static double inner(const unknown *a, const unknown *b, size_t count) {
    double sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += qp_point_dot(a[k].target, b[k].target) + qp_point_dot(a[k].form, b[k].form);
    return sum;
}

static unknown step_along(unknown from, unknown along, double t) {
    return (unknown){qp_point_step(from.target, along.target, t), qp_point_step(from.form, along.form, t)};
}

static void find_change(const linear_system *s) {
    const size_t count = s->surface->count;
    for (size_t k = 0; k < count; k++) {
        s->change[k] = s->direction[k] = (unknown){0};
        s->residual[k] = (unknown){.target = qp_point_scale(s->surface->keys[k].target, s->mending ? 0 : -RIDGE)};
    }
    for (size_t t = 0; t < s->ties->count; t++) {
        const qp_point miss = s->ties->items[t].miss;
        const double share = s->mending ? 1 - MENDED_MISS / fmax(qp_point_length(miss), MENDED_MISS) : 1;
        if (share > 0) share_out(s, t, qp_point_scale(miss, share), s->residual);
    }
    double last = 1;
    for (int steps = s->keys_move ? KEY_STEPS : TARGET_STEPS; steps > 0; steps--) {
        precondition(s);
        const double size = inner(s->residual, s->scaled, count);
        for (size_t k = 0; k < count; k++) {
            const unknown along = s->direction[k] = step_along(s->scaled[k], s->direction[k], size / last);
            s->image[k].target = qp_point_scale(along.target, s->resistance);
            for (size_t i = 0; i < 3; i++) s->image[k].form.v[i] = DAMPING * s->stiffness[k].v[i] * along.form.v[i];
        }
        for (size_t t = 0; t < s->ties->count; t++) share_out(s, t, moved_by(s, t, s->direction), s->image);
        const double curve = inner(s->direction, s->image, count);
        if (!(size > 1e-9 && curve > 0)) return;
        for (size_t k = 0; k < count; k++) {
            s->change[k] = step_along(s->change[k], s->direction[k], size / curve);
            s->residual[k] = step_along(s->residual[k], s->image[k], -size / curve);
        }
        last = size;
    }
}

static void move_key(const linear_system *s, size_t k) {
    qp_caoen *surface = s->surface;
    const double *move = s->change[k].form.v;
    const double length = sqrt((move[0] * move[0] + move[1] * move[1]) * surface->sharpness[k] + move[2] * move[2]);
    const double share = 1 / fmax(1, length / LONGEST_MOVE);
    qp_site site = qp_key_site(surface, k);
    for (size_t i = 0; i < 2; i++) site = qp_site_step(site, s->tangents[k][i], share * move[i]);
    const double level = round(surface->keys[k].level + share * move[2] * LEVELS_PER_NEPER);
    qp_key key = qp_key_at(surface->domain, qp_domain_settle(surface->domain, site),
                           (unsigned)fmin(fmax(level, 0), QP_MOST_KEY_LEVEL));
    key.target = qp_point_step(surface->keys[k].target, s->change[k].target, share);
    qp_caoen_set_key(surface, k, key);
}

static void round_targets(const linear_system *s) {
    const size_t count = s->surface->count;
    unknown *owed = memset(s->image, 0, count * sizeof *s->image);
    for (size_t i = count; i-- > 0;) {
        qp_point *target = &s->surface->keys[i].target;
        const qp_point exact = qp_point_step(*target, s->change[i].target, 1);
        *target = qp_point_step(exact, owed[i].target, -1 / s->lower[i * count + i]);
        for (size_t k = 0; k < 3; k++)
            target->v[k] =
                QP_KEY_STEP * fmin(fmax(round(target->v[k] / QP_KEY_STEP), -QP_MOST_KEY_STEPS), QP_MOST_KEY_STEPS);
        for (size_t j = 0; j < i; j++)
            owed[j].target = qp_point_step(owed[j].target, qp_point_sub(*target, exact), s->lower[i * count + j]);
    }
}

static bool solve_once(linear_system *s, bool keys_move) {
    const qp_caoen *surface = s->surface;
    s->keys_move = keys_move;
    for (size_t k = 0; k < surface->count; k++) {
        qp_domain_tangents(surface->domain, qp_key_site(surface, k), s->tangents[k]);
        s->stiffness[k] = (qp_point){{surface->sharpness[k], surface->sharpness[k], 1}};
    }
    if (!make_rows(s)) return false;
    factorise(s);
    find_change(s);
    for (size_t k = 0; keys_move && k < surface->count; k++) move_key(s, k);
    if (!keys_move) round_targets(s);
    return true;
}

bool qp_caoen_solve(qp_caoen *surface, qp_ties *ties, qp_freedom freedom, const qp_work *work) {
    qp_arena scratch = {0};
    linear_system s = {.surface = surface,
                       .ties = ties,
                       .kernels = work->kernels,
                       .on_chart = freedom == QP_FREE_ON_CHART,
                       .mending = freedom == QP_FREE_TO_MEND,
                       .resistance = RIDGE + (freedom == QP_FREE_TO_MEND ? MENDING_INERTIA : INERTIA),
                       .first = QP_ZEROS(&scratch, size_t, ties->count + 1),
                       .lower = QP_ALLOC(&scratch, double, surface->count * surface->count),
                       .tangents = qp_arena_alloc(&scratch, surface->count, sizeof *s.tangents, false),
                       .stiffness = QP_ALLOC(&scratch, qp_point, surface->count)};
    unknown **vectors[] = {&s.residual, &s.scaled, &s.direction, &s.image, &s.change};
    for (size_t i = 0; i < 5; i++) *vectors[i] = QP_ZEROS(&scratch, unknown, surface->count);
    const bool done = !scratch.failed && (s.mending || solve_once(&s, true)) && solve_once(&s, false);
    qp_free(s.entries.items);
    qp_arena_release(&scratch);
    return done;
}
