/* qp_caoen_add_keys: matching pursuit over the ties' misses. */
#include "core/caoen/solve.h"

enum { OCTAVE = QP_LEVELS_PER_OCTAVE };

typedef struct pursuit {
    qp_caoen *surface;
    const qp_ties *ties;
    const qp_kernels *kernels;
    qp_poles sites; /* of the ties */
    qp_point *miss; /* what the keys added so far will leave */
    float *factors;
    bool *taken; /* it lies well within one of those keys */
} pursuit;

/* Sets the factors, and the target that suits this key alone. Returns the squared error that it takes away. */
static double try_key(const pursuit *p, qp_key *key) {
    const qp_site site = qp_domain_centre(p->surface->domain, key->cell, qp_key_bits(key->level));
    const float x[4] = {(float)site.x[0], (float)site.x[1], (float)site.x[2], (float)site.x[3]};
    p->kernels->blend(p->surface->blend, &p->sites, x, qp_key_sharpness(key->level), p->factors);
    qp_point sum = {{0, 0, 0}};
    double norm = 1;
    for (size_t t = 0; t < p->ties->count; t++) {
        if (p->factors[t] < 1e-3F) continue;
        const double weighted = qp_tie_weight(&p->ties->items[t]) * p->factors[t];
        sum = qp_point_step(sum, p->miss[t], weighted);
        norm += weighted * p->factors[t];
    }
    key->target = qp_point_scale(sum, 1 / norm);
    return qp_point_dot(sum, sum) / norm;
}

static size_t worst_tie(const pursuit *p) {
    size_t worst = SIZE_MAX;
    double largest = 0;
    for (size_t t = 0; t < p->ties->count; t++) {
        const double miss2 = qp_point_dot(p->miss[t], p->miss[t]);
        if (p->taken[t] || miss2 <= largest) continue;
        largest = miss2;
        worst = t;
    }
    return worst;
}

static bool has_key(const qp_caoen *surface, qp_key key) {
    for (const qp_key *other = surface->keys; other < surface->keys + surface->count; other++)
        if (other->level == key.level && other->cell.at[0] == key.cell.at[0] && other->cell.at[1] == key.cell.at[1])
            return true;
    return false;
}

static void add_key_at(const pursuit *p, size_t tie) {
    const qp_site site = p->ties->items[tie].site;
    unsigned level = QP_MOST_KEY_LEVEL;
    double best = 0;
    for (unsigned tried = QP_MOST_KEY_LEVEL; tried >= 2 * OCTAVE && tried + 3 * OCTAVE >= level; tried -= OCTAVE) {
        qp_key key = qp_key_at(p->surface->domain, site, tried);
        const double gain = try_key(p, &key);
        if (gain < best) continue;
        best = gain;
        level = tried;
    }
    /* The wider keys around it will take its skirt away, so it serves best a little wider than it seems. */
    level -= OCTAVE;
    while (level + 2 <= QP_MOST_KEY_LEVEL && has_key(p->surface, qp_key_at(p->surface->domain, site, level)))
        level += 2;
    qp_key key = qp_key_at(p->surface->domain, site, level);
    p->taken[tie] = true;
    if (has_key(p->surface, key)) return;
    (void)try_key(p, &key);
    for (size_t t = 0; t < p->ties->count; t++) {
        p->miss[t] = qp_point_step(p->miss[t], key.target, -p->factors[t]);
        p->taken[t] |= p->factors[t] > 0.5F;
    }
    if (p->surface->normalised) key.target = qp_point_step(qp_caoen_point(p->surface, p->kernels, site), key.target, 1);
    qp_caoen_set_key(p->surface, p->surface->count++, key);
}

bool qp_caoen_add_keys(qp_caoen *surface, const qp_ties *ties, size_t count, const qp_work *work) {
    qp_arena scratch = {0};
    pursuit p = {.surface = surface,
                 .ties = ties,
                 .kernels = work->kernels,
                 .sites = {.sharpness = QP_ALLOC(&scratch, float, ties->count), .count = ties->count},
                 .miss = QP_ALLOC(&scratch, qp_point, ties->count),
                 .factors = QP_ALLOC(&scratch, float, ties->count),
                 .taken = QP_ZEROS(&scratch, bool, ties->count)};
    for (size_t k = 0; k < 4; k++) p.sites.w[k] = QP_ALLOC(&scratch, float, ties->count);
    const bool ready = !scratch.failed;
    for (size_t t = 0; ready && t < ties->count; t++) {
        for (size_t k = 0; k < 4; k++) p.sites.w[k][t] = (float)ties->items[t].site.x[k];
        p.sites.sharpness[t] = 1;
        p.miss[t] = ties->items[t].miss;
    }
    for (size_t added = 0; ready && added < count && surface->count < QP_MOST_KEYS; added++) {
        const size_t worst = worst_tie(&p);
        if (worst != SIZE_MAX) add_key_at(&p, worst);
    }
    qp_arena_release(&scratch);
    return ready;
}
