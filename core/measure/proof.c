/* Runs the proof over both surfaces, and remembers which triangles need none again. */
#include "core/measure/proof.h"

#include "core/base/map.h"
#include "core/measure/cover.h"

#define UNPROVED (-1.0F)
enum { LEAVES_PER_TASK = 64 };

/* A midpoint is off its triangle by under one unit in the last place for each halving, of which there are fewer
 * than 64; a distance is off by a few more. Together that is under 2^-17 of the largest coordinate. */
static float rounding_allowance(const qp_bvh *a, const qp_bvh *b) {
    return qp_box_reach(qp_box_join(a->box, b->box)) * 0x1p-17F;
}

static float *unproved_bounds(const qp_bvh *bvh, const qp_work *work) {
    const size_t count = bvh->leaf_count * QP_LANES;
    float *bounds = qp_malloc(count * sizeof *bounds);
    if (!bounds) return NULL;
#pragma omp parallel for num_threads(qp_team(work, count, 16384))
    for (size_t id = 0; id < count; id++) bounds[id] = qp_bvh_has(bvh, id) ? UNPROVED : 0.0F;
    return bounds;
}

static uint64_t hash_facet(const qp_facet *facet) {
    uint32_t words[9];
    memcpy(words, facet, sizeof words);
    uint64_t hash = words[8];
    for (size_t i = 0; i < 8; i += 2) hash = qp_hash(hash ^ ((uint64_t)words[i] << 32 | words[i + 1]));
    return hash;
}

static bool same_facet(const qp_facet *a, const qp_facet *b) {
    bool same = true;
    for (size_t k = 0; k < 3; k++)
        for (size_t axis = 0; axis < 3; axis++) same &= a->corner[k].v[axis] == b->corner[k].v[axis];
    return same;
}

static bool withdraw_bounds(void *user, uint32_t leaf, unsigned lanes) {
    float *bounds = user;
    for (; lanes; lanes &= lanes - 1) {
#pragma omp atomic write
        bounds[leaf * QP_LANES + qp_first_lane(lanes)] = UNPROVED;
    }
    return true;
}

/* The facets of a tree by their corners. A slot has 32 bits of the hash over one more than the id, or is 0. */
typedef struct facet_index {
    const qp_bvh *bvh;
    uint64_t *slots;
    size_t size;
} facet_index;

static size_t home_slot(const facet_index *index, uint64_t hash) {
    return (size_t)((hash >> 32) * index->size >> 32);
}

static void index_facet(const facet_index *index, size_t id) {
    const qp_facet facet = qp_facet_at(index->bvh->leaves, id);
    const uint64_t hash = hash_facet(&facet), entry = (hash >> 16 << 32) | (id + 1);
    for (size_t at = home_slot(index, hash);; at = at + 1 < index->size ? at + 1 : 0)
        if (__atomic_compare_exchange_n(&index->slots[at], &(uint64_t){0}, entry, false, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED))
            return;
}

/* The lowest of equal ones, whichever thread filed it first; or QP_NONE. */
static uint32_t find_facet(const facet_index *index, const qp_facet *facet) {
    const uint64_t hash = hash_facet(facet);
    uint32_t found = QP_NONE;
    for (size_t at = home_slot(index, hash); index->slots[at]; at = at + 1 < index->size ? at + 1 : 0) {
        const uint32_t id = (uint32_t)index->slots[at] - 1;
        if (index->slots[at] >> 32 != (uint32_t)(hash >> 16) || id > found) continue;
        const qp_facet known = qp_facet_at(index->bvh->leaves, id);
        if (same_facet(facet, &known)) found = id;
    }
    return found;
}

/* A triangle that is still there keeps its bound. One that has gone may have vouched for any of the original's
 * within the limit, so those lose theirs. */
static bool carry_over(qp_prover *prover, const qp_bvh *next, float *next_bounds, const qp_work *work) {
    const qp_bvh *last = &prover->candidate;
    const size_t last_ids = last->leaf_count * QP_LANES, next_ids = next->leaf_count * QP_LANES;
    if (last_ids == 0) return true;
    qp_arena scratch = {0};
    const facet_index index = {last, QP_ZEROS(&scratch, uint64_t, 2 * last_ids), 2 * last_ids};
    bool *stays = QP_ZEROS(&scratch, bool, last_ids);
    const bool ready = !scratch.failed;
#pragma omp parallel num_threads(qp_team(work, next_ids, 2048))
    if (ready) {
#pragma omp for
        for (size_t id = 0; id < last_ids; id++)
            if (qp_bvh_has(last, id)) index_facet(&index, id);
#pragma omp for
        for (size_t id = 0; id < next_ids; id++) {
            const qp_facet facet = qp_facet_at(next->leaves, id);
            const uint32_t match = qp_bvh_has(next, id) ? find_facet(&index, &facet) : QP_NONE;
            if (match == QP_NONE) continue;
            next_bounds[id] = prover->candidate_bounds[match];
            __atomic_store_n(&stays[match], true, __ATOMIC_RELAXED);
        }
#pragma omp for schedule(dynamic, 256)
        for (size_t id = 0; id < last_ids; id++) {
            if (stays[id] || !qp_bvh_has(last, id)) continue;
            const qp_facet gone = qp_facet_at(last->leaves, id);
            qp_bvh_near(prover->original, qp_facet_box(&gone), 1.5F * prover->limit, withdraw_bounds,
                        prover->original_bounds);
        }
    }
    qp_arena_release(&scratch);
    return ready;
}

static void prove_leaves(const qp_bvh *source, float *bounds, size_t begin, size_t end, qp_cover *cover) {
    for (size_t leaf = begin; leaf < end && leaf < source->leaf_count; leaf++) {
        unsigned lanes = 0;
        for (unsigned lane = 0; lane < QP_LANES; lane++)
            lanes |= (unsigned)(bounds[leaf * QP_LANES + lane] < 0 || bounds[leaf * QP_LANES + lane] > cover->limit)
                     << lane;
        if (lanes) qp_cover_facets(cover, &source->leaves[leaf], lanes, &bounds[leaf * QP_LANES]);
    }
}

/* Tasks are fixed ranges, gathered in order, so the breaches do not depend on the threads. */
static bool prove_one_way(qp_prover *prover, bool from_original, float limit, const qp_work *work) {
    const qp_bvh *source = from_original ? prover->original : &prover->candidate;
    const qp_bvh *target = from_original ? &prover->candidate : prover->original;
    float *bounds = from_original ? prover->original_bounds : prover->candidate_bounds;
    const size_t tasks = (source->leaf_count + LEAVES_PER_TASK - 1) / LEAVES_PER_TASK;
    qp_cover *covers = qp_calloc(tasks, sizeof *covers);
    if (!covers) return false;
#pragma omp parallel for schedule(dynamic) num_threads(qp_team(work, tasks, 1))
    for (size_t task = 0; task < tasks; task++) {
        QP_CHARGE_TO(work->ledger);
        qp_cover cover = {.target = target, .limit = limit};
        prove_leaves(source, bounds, task * LEAVES_PER_TASK, (task + 1) * LEAVES_PER_TASK, &cover);
        covers[task] = cover;
    }
    bool done = true;
    for (qp_cover *cover = covers; cover < covers + tasks; cover++) {
        done &= !cover->out_of_memory;
        for (size_t i = 0; done && i < cover->breaches.count; i++) {
            cover->breaches.items[i].on_original = from_original;
            done = QP_PUSH(&prover->breaches, cover->breaches.items[i]);
        }
        qp_free(cover->breaches.items);
    }
    qp_free(covers);
    float most = prover->bound;
#pragma omp parallel for simd num_threads(qp_team(work, source->leaf_count, 8192)) reduction(max : most)
    for (size_t id = 0; id < source->leaf_count * QP_LANES; id++) most = qp_max(most, bounds[id]);
    prover->bound = most;
    return done;
}

bool qp_prover_check(qp_prover *prover, const qp_surface *candidate, const qp_work *work) {
    qp_bvh next;
    float *next_bounds = qp_bvh_build_linked(&next, candidate, work) ? unproved_bounds(&next, work) : NULL;
    if (!prover->original_bounds) prover->original_bounds = unproved_bounds(prover->original, work);
    const bool ready = next_bounds && prover->original_bounds && carry_over(prover, &next, next_bounds, work);
    qp_bvh_release(&prover->candidate);
    qp_free(prover->candidate_bounds);
    prover->candidate = next;
    prover->candidate_bounds = next_bounds;
    if (!ready) return false;

    const float allowance = rounding_allowance(prover->original, &next), limit = prover->limit - allowance;
    prover->breaches.count = 0;
    prover->bound = 0;
    if (!prove_one_way(prover, true, limit, work) || !prove_one_way(prover, false, limit, work)) return false;
    prover->bound = qp_min(prover->bound + allowance, prover->limit);
    return true;
}

void qp_prover_release(qp_prover *prover) {
    qp_bvh_release(&prover->candidate);
    qp_free(prover->original_bounds);
    qp_free(prover->candidate_bounds);
    qp_free(prover->breaches.items);
    *prover = (qp_prover){0};
}
