#include "core/join/evidence.h"

#include "core/base/table.h"
#include "core/skin/shards.h"

enum {
    LEAST_FACE_POINTS = 16,
    FACE_POINTS = 40, /* more for each region, shared out by area */
    BORDER_POINTS = 8,
    SPACE_POINTS = 24, /* for each region */
    MOST_PER_CELL = 3, /* from one hunt */
};

/* Nearer than this to the original, a surface may be a true face that is a little off. */
#define STRAY 1.5F
/* No face is this far from the original, and it is still within the tolerance. */
#define BRINK 0.9

static double next_share(uint64_t *seed) {
    return (double)(qp_scramble(++*seed) >> 11) * 0x1p-53;
}

static bool add_witness(qp_sketch *sketch, qp_witness witness) {
    qp_witness_judge(&sketch->witnesses, &witness);
    return QP_PUSH(&sketch->witnesses.list, witness);
}

static bool is_near(const qp_sketch *sketch, qp_point p, float reach, uint32_t *hint) {
    return qp_bvh_within(sketch->original, qp_point_to_vec(p), reach, hint);
}

/* ---- The first witnesses ---- */

typedef struct gatherer {
    qp_sketch *sketch;
    uint32_t region, hint;
    qp_indices neighbours; /* candidates */
    uint64_t seed;
} gatherer;

static double doubt_of(const qp_sketch *sketch, uint32_t candidate) {
    return sketch->candidates.items[candidate].misfit + sketch->candidates.items[candidate].guide.slack;
}

/* Close to a neighbour's function, either might be the face. */
static bool is_clear(const gatherer *g, qp_point p) {
    const double own = doubt_of(g->sketch, g->sketch->candidate_of[g->region]);
    for (const uint32_t *f = g->neighbours.items; f < g->neighbours.items + g->neighbours.count; f++) {
        qp_point uphill;
        if (fabs(qp_implicit_distance(&g->sketch->witnesses.functions.items[*f], p, &uphill)) <
            own + doubt_of(g->sketch, *f))
            return false;
    }
    return true;
}

static bool witness_if_further(gatherer *g, qp_point p, double distance) {
    const qp_bvh *original = g->sketch->original;
    return qp_bvh_within(original, qp_point_to_vec(p), (float)distance, &g->hint) ||
           add_witness(g->sketch,
                       (qp_witness){p, .inside = qp_bvh_encloses(original, qp_point_to_vec(p)), .firm = true});
}

/* A pair on the two sides of the face, or where that is in doubt of the tolerance; and a pair further off. */
static bool witness_face_at(gatherer *g, qp_point p) {
    qp_sketch *sketch = g->sketch;
    const uint32_t f = sketch->candidate_of[g->region];
    const bool positive_inside = sketch->regions->list.items[g->region].fit.positive_inside;
    qp_point uphill;
    const double distance = qp_implicit_distance(&sketch->witnesses.functions.items[f], p, &uphill);
    const qp_point on = qp_point_step(p, uphill, -distance);
    const bool clear = is_clear(g, on);
    const double share = next_share(&g->seed), depth = 1.6 + 12 * share * share;
    for (unsigned positive = 0; positive < 2; positive++) {
        const qp_point away = qp_point_scale(uphill, positive ? 1 : -1);
        const qp_witness beside = {on, {qp_condition(f, positive)}, 1, .inside = positive == positive_inside};
        if (!(clear ? add_witness(sketch, beside)
                    : witness_if_further(g, qp_point_step(p, away, BRINK), BRINK - 0.05)) ||
            (share > 0.4 && !witness_if_further(g, qp_point_step(p, away, depth), depth - 1)))
            return false;
    }
    return true;
}

static bool witness_border(gatherer *g, const qp_border *border) {
    const qp_shell *shell = g->sketch->regions->shell;
    const size_t points = 1 + (size_t)fmin(border->length / 4, BORDER_POINTS);
    for (size_t i = 0; i < points; i++) {
        uint32_t corner = border->corners.items[i * border->corners.count / points];
        if (border->region[0] != g->region) corner = shell->twin[corner];
        const double height = 2 * shell->facets[corner / 3].area / (qp_shell_edge_length(shell, corner) + 1e-30);
        const double along = next_share(&g->seed);
        if (!witness_face_at(g, qp_shell_point(shell, corner, along, fmin(2 / (height + 1e-30), 0.5)))) return false;
    }
    return true;
}

static bool touches(const qp_border *border, uint32_t region) {
    return border->region[0] == region || border->region[1] == region;
}

static bool witness_region(gatherer *g) {
    const qp_sketch *sketch = g->sketch;
    const qp_shell *shell = sketch->regions->shell;
    const qp_region *region = &sketch->regions->list.items[g->region];
    const qp_border *end = sketch->borders.items + sketch->borders.count;
    g->neighbours.count = 0;
    for (const qp_border *b = sketch->borders.items; b < end; b++) {
        const uint32_t other = sketch->candidate_of[b->region[b->region[0] == g->region]];
        if (touches(b, g->region) && other != sketch->candidate_of[g->region] && !QP_PUSH(&g->neighbours, other))
            return false;
    }
    for (const qp_border *b = sketch->borders.items; b < end; b++)
        if (touches(b, g->region) && !witness_border(g, b)) return false;
    const double points =
        fmin(LEAST_FACE_POINTS + FACE_POINTS * (double)sketch->regions->list.count * region->area / shell->area,
             1 + region->area / 4);
    double due = 0.5;
    for (const uint32_t *t = region->triangles.items; t < region->triangles.items + region->triangles.count; t++) {
        for (due += points * shell->facets[*t].area / (region->area + 1e-30); due >= 1;) {
            const double along = next_share(&g->seed);
            if (!witness_face_at(g, qp_shell_point(shell, 3 * *t, along, 1 - sqrt(next_share(&g->seed))))) return false;
            due--;
        }
    }
    return true;
}

/* A third lies on the walls of the cube, since the solid must not reach those. */
static bool witness_space(gatherer *g) {
    const qp_box *box = &g->sketch->original->box;
    for (size_t i = 0; i < SPACE_POINTS * (g->sketch->regions->list.count + 4); i++) {
        qp_point p;
        for (size_t k = 0; k < 3; k++) {
            const double share = next_share(&g->seed), lo = box->lo.v[k], hi = box->hi.v[k];
            p.v[k] = i % 3 ? (2 * share - 1) * g->sketch->reach : lo + share * (hi - lo);
        }
        if (i % 3 == 2) p.v[i / 3 % 3] = copysign(g->sketch->reach + 1, p.v[i / 3 % 3]);
        if (!witness_if_further(g, p, STRAY)) return false;
    }
    return true;
}

bool qp_gather_witnesses(qp_sketch *sketch) {
    gatherer g = {.sketch = sketch};
    bool done = witness_space(&g);
    for (; done && g.region < sketch->regions->list.count; g.region++) done = witness_region(&g);
    qp_free(g.neighbours.items);
    return done;
}

/* ---- Counterexamples ---- */

/* The mesh's functions are only within the sag of the true ones, so it may see any signs of those that are near. */
static qp_witness pinned_at(const qp_sketch *sketch, qp_point at, double sag) {
    qp_witness witness = {at, .firm = true};
    double gaps[QP_MOST_PINS];
    for (const uint32_t *rule = sketch->rules.items; qp_rule_size(rule); rule = qp_next_rule(rule)) {
        for (const uint32_t *c = rule + 1; c < qp_next_rule(rule); c++) {
            qp_point uphill;
            const double gap = fabs(qp_implicit_distance(&sketch->witnesses.functions.items[*c / 2], at, &uphill));
            size_t slot = witness.pin_count, furthest = 0;
            for (size_t i = 0; i < witness.pin_count; i++) {
                if (witness.pin[i] / 2 == *c / 2) slot = SIZE_MAX;
                if (gaps[i] > gaps[furthest]) furthest = i;
            }
            if (gap > 1.6 * sag || slot == SIZE_MAX || (slot == QP_MOST_PINS && gap > gaps[slot = furthest])) continue;
            if (slot == witness.pin_count) witness.pin_count++;
            witness.pin[slot] = *c;
            gaps[slot] = gap;
        }
    }
    qp_witness_judge(&sketch->witnesses, &witness);
    return witness;
}

static bool accuse(qp_sketch *sketch, qp_witness witness, size_t *count) {
    witness.inside = qp_bvh_encloses(sketch->original, qp_point_to_vec(witness.at));
    for (unsigned signs = 0; signs < 1U << witness.pin_count; signs++) {
        for (size_t i = 0; i < witness.pin_count; i++)
            witness.pin[i] = qp_condition(witness.pin[i] / 2, signs >> i & 1);
        if (!add_witness(sketch, witness)) return false;
        const qp_witness *added = &sketch->witnesses.list.items[sketch->witnesses.list.count - 1];
        *count += qp_rules_enclose(sketch->rules.items, added) != witness.inside;
    }
    return true;
}

bool qp_examine_point(qp_sketch *sketch, qp_point at, double sag, size_t *count) {
    uint32_t hint = 0;
    return is_near(sketch, at, STRAY, &hint) || accuse(sketch, pinned_at(sketch, at, sag), count);
}

typedef struct hunter {
    qp_sketch *sketch;
    double sag;
    uint32_t hint;
    qp_table seen; /* cells, once for each witness that they have given */
    size_t count;
    qp_error *err;
} hunter;

static qp_status examine(hunter *h, uint32_t face, qp_point at) {
    qp_sketch *sketch = h->sketch;
    at = qp_implicit_project(&sketch->witnesses.functions.items[face / 2], at);
    if (is_near(sketch, at, STRAY + (float)h->sag, &h->hint)) return QP_OK;
    qp_witness witness = {at, {face}, .pin_count = 1};
    qp_witness_judge(&sketch->witnesses, &witness);
    uint64_t key = face;
    for (size_t i = 0; i < QP_SIGN_WORDS; i++) key = qp_scramble(key ^ witness.signs[i]);
    /* Which of a cell's few places a point competes for depends on where it is, so that they spread. */
    key += qp_hash((uint64_t)llround((at.v[0] + at.v[1] * 3 + at.v[2] * 5) / 64)) % MOST_PER_CELL;
    if (qp_table_has(&h->seen, key)) return QP_OK;
    return qp_table_add(&h->seen, key) != QP_NONE && accuse(sketch, pinned_at(sketch, at, h->sag), &h->count)
               ? QP_OK
               : QP_FAIL_MEMORY(h->err);
}

/* A large shard can be part face and part stray. */
static qp_status examine_shard(void *user, const qp_shard *shard) {
    qp_point centre = {{0, 0, 0}};
    for (size_t i = 0; i < shard->count; i++)
        centre = qp_point_step(centre, shard->corner[i].at, 1 / (double)shard->count);
    for (size_t i = 0; i < shard->count; i++) {
        const qp_point inward = qp_point_sub(centre, shard->corner[i].at);
        if (qp_point_dot(inward, inward) > 200)
            QP_TRY(examine(user, shard->face, qp_point_step(shard->corner[i].at, inward, 0.15)));
    }
    return examine(user, shard->face, centre);
}

qp_status qp_hunt_strays(qp_sketch *sketch, double sag, size_t *count, qp_error *err) {
    const qp_solid solid = {sketch->witnesses.functions.items,
                            sketch->witnesses.functions.count,
                            sketch->rules.items,
                            sketch->rules.count,
                            sketch->reach,
                            sag};
    hunter h = {.sketch = sketch, .sag = sag, .err = err};
    const qp_status status = qp_visit_shards(&solid, 0, examine_shard, &h, err);
    qp_table_release(&h.seen);
    *count = h.count;
    return status;
}

bool qp_examine_breach(qp_sketch *sketch, const qp_breach *breach, size_t *count) {
    const qp_point at = qp_point_of_vec(breach->at), gap = qp_point_sub(qp_point_of_vec(breach->foot), at);
    const double share = BRINK / fmax(qp_point_length(gap), 0.99);
    qp_witness witness = {qp_point_step(at, gap, breach->on_original ? share : 1 - share), .firm = true};
    witness.inside = qp_bvh_encloses(sketch->original, qp_point_to_vec(witness.at));
    qp_witness_judge(&sketch->witnesses, &witness);
    if (qp_rules_enclose(sketch->rules.items, &witness) == witness.inside) return true;
    ++*count;
    return QP_PUSH(&sketch->witnesses.list, witness);
}
