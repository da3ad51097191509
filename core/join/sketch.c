#include "core/join/sketch.h"

#include "core/base/map.h"

/* How far rounding may move a face: at most, at least, and together with its misfit. */
#define MOST_SLACK 0.2
#define LEAST_SLACK 0.05
#define BOTH 0.7
#define TIGHTEST_SLACK 0.01

static bool round_candidate(qp_sketch *sketch, size_t index) {
    qp_candidate *c = &sketch->candidates.items[index];
    if (c->stored.dents.count == 0) c->stored.primitive = qp_round_primitive(&c->exact, &c->guide, &sketch->lexicon);
    qp_implicit function;
    return qp_implicit_make(&function, &c->stored, &sketch->arena) &&
           qp_witnesses_set_function(&sketch->witnesses, index, &function);
}

bool qp_sketch_add(qp_sketch *sketch, const qp_candidate *candidate) {
    if (sketch->candidates.count == QP_MOST_CANDIDATES) return true;
    return QP_PUSH(&sketch->candidates, *candidate) && round_candidate(sketch, sketch->candidates.count - 1);
}

bool qp_sketch_tighten(qp_sketch *sketch, size_t candidate, bool *changed) {
    qp_candidate *c = &sketch->candidates.items[candidate];
    const bool curved = !sketch->witnesses.functions.items[candidate].flat;
    const bool rounds = c->guide.slack > TIGHTEST_SLACK && c->stored.dents.count == 0;
    const bool meshes =
        curved && c->stored.finer < QP_MOST_FINER && (c->repairs > 0 || c->guide.slack <= LEAST_SLACK || !rounds);
    c->repairs++;
    c->stored.finer += meshes;
    if (rounds) c->guide.slack *= 0.4;
    *changed |= rounds || meshes;
    return round_candidate(sketch, candidate);
}

/* ---- Candidates from regions ---- */

static bool shares_axis(const qp_regions *regions, uint32_t r) {
    const qp_primitive *own = &regions->list.items[r].fit.primitive;
    for (uint32_t other = r + 1; qp_kind_has_axis(own->kind) && other < regions->list.count; other++) {
        const qp_primitive *p = &regions->list.items[other].fit.primitive;
        if (regions->list.items[other].like == other && qp_kind_has_axis(p->kind) && p->upright == own->upright &&
            fabs(p->x[0] - own->x[0]) + fabs(p->x[1] - own->x[1]) < 0.005)
            return true;
    }
    return false;
}

/* The sine of half the sharpest wedge or gap along a function's faces. Moving a face moves such an edge much further.
 */
static double sharpest_wedge(const qp_sketch *sketch, uint32_t r) {
    const qp_regions *regions = sketch->regions;
    double cosine = 0;
    for (const qp_border *b = sketch->borders.items; b < sketch->borders.items + sketch->borders.count; b++) {
        if (regions->list.items[b->region[0]].like != r && regions->list.items[b->region[1]].like != r) continue;
        for (size_t i = 0; i < b->corners.count; i += b->corners.count / 64 + 1)
            cosine = fmin(cosine, qp_cosine_across(regions, b->corners.items[i]));
    }
    return sqrt(fmax(1 + cosine, 0) / 2);
}

static bool add_function_of(qp_sketch *sketch, uint32_t r, qp_indices *triangles) {
    const qp_regions *regions = sketch->regions;
    const qp_region *first = &regions->list.items[r];
    triangles->count = 0;
    for (const qp_region *region = first; region < regions->list.items + regions->list.count; region++)
        for (size_t i = 0; region->like == r && i < region->triangles.count; i++)
            if (!QP_PUSH(triangles, region->triangles.items[i])) return false;
    qp_candidate c = {.exact = first->fit.primitive, .stored = {first->fit.primitive, .dents = first->dents}};
    qp_guide_over(&c.guide, regions->shell, qp_tract_of(triangles), &first->fit.function);
    c.misfit = first->misfit;
    for (const qp_region *region = first; region < regions->list.items + regions->list.count; region++)
        if (region->like == r) c.misfit = fmax(c.misfit, region->misfit);
    c.guide.slack =
        fmax(fmin(BOTH - c.misfit, MOST_SLACK), LEAST_SLACK) * fmax(fmin(2 * sharpest_wedge(sketch, r), 1), 0.15);
    c.guide.lever = shares_axis(regions, r) ? regions->shell->reach : 0;
    return qp_sketch_add(sketch, &c);
}

bool qp_sketch_begin(qp_sketch *sketch) {
    const qp_regions *regions = sketch->regions;
    qp_indices triangles = {0};
    qp_lexicon_begin(&sketch->lexicon);
    sketch->candidate_of = QP_ALLOC(&sketch->arena, uint32_t, regions->list.count);
    bool done = sketch->candidate_of && (regions->list.count == 1 || qp_find_borders(regions, &sketch->borders));
    for (uint32_t r = 0; done && r < regions->list.count; r++) {
        const uint32_t like = regions->list.items[r].like;
        sketch->candidate_of[r] = like == r ? (uint32_t)sketch->candidates.count : sketch->candidate_of[like];
        done = like != r || add_function_of(sketch, r, &triangles);
    }
    qp_free(triangles.items);
    return done;
}

/* ---- The result ---- */

static bool store_function(const qp_csg_function *from, qp_csg *out) {
    if (!QP_PUSH(&out->functions, (qp_csg_function){from->primitive, .divider = from->divider, .finer = from->finer}))
        return false;
    for (size_t i = 0; i < from->dents.count; i++)
        if (!QP_PUSH(&out->functions.items[out->functions.count - 1].dents, from->dents.items[i])) return false;
    return true;
}

bool qp_sketch_store(const qp_sketch *sketch, qp_csg *out) {
    qp_csg old = *out;
    *out = (qp_csg){old.frame, old.size, old.fineness, .crease = old.crease};
    qp_csg_release(&old);
    uint32_t number[QP_MOST_CANDIDATES];
    memset(number, 0xFF, sizeof number);
    for (const uint32_t *rule = sketch->rules.items; rule < sketch->rules.items + sketch->rules.count;
         rule = qp_next_rule(rule)) {
        if (!QP_PUSH(&out->rules, *rule)) return false;
        for (const uint32_t *c = rule + 1; c < qp_next_rule(rule); c++) {
            if (number[*c / 2] == QP_NONE) {
                number[*c / 2] = (uint32_t)out->functions.count;
                if (!store_function(&sketch->candidates.items[*c / 2].stored, out)) return false;
            }
            if (!QP_PUSH(&out->rules, qp_condition(number[*c / 2], *c & 1))) return false;
        }
    }
    return true;
}

void qp_sketch_release(qp_sketch *sketch) {
    qp_borders_release(&sketch->borders);
    qp_free(sketch->candidates.items);
    qp_free(sketch->spare_dividers.items);
    qp_witnesses_release(&sketch->witnesses);
    qp_free(sketch->rules.items);
    qp_arena_release(&sketch->arena);
}
