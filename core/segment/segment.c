/* The noise of the input is not known, and a loose fit runs far past a tangent join. So passes allow more and more
 * noise, and each keeps only the regions that look like true faces. A last one covers whatever is left. */
#include "core/segment/segment.h"

#include "core/base/map.h"
#include "core/segment/grow.h"
#include "core/segment/merge.h"
#include "core/segment/seeds.h"
#include "core/segment/sheets.h"
#include "core/segment/sounding.h"

/* Where faces were cut against each other, corners lie on facets and not on the true surface. */
#define FRAYING 0.17

enum {
    MOST_FAILURES_IN_A_ROW = 250,
    CRUMB_TRIANGLES = 8,
    REGIONS_BEFORE_MERGING = 4, /* for each that may be left */
    EFFORT_PER_TRIANGLE = 400,
    SPARE_EFFORT = 10000000,
};

typedef struct segmenter {
    qp_regions *regions;
    qp_grower grower;
    qp_seeds seeds;
    uint8_t *tried; /* one more than the last pass in which a triangle was part of a failed region */
    uint32_t *queue;
    qp_segment_limits limits;
    size_t crumbs;
    qp_work *work;
} segmenter;

static qp_status not_made_of_quadrics(const segmenter *s) {
    return QP_FAIL(s->work->err, QP_ERR_BOUND, "its surface is not made of a few quadrics");
}

static qp_status try_single_quadric(segmenter *s) {
    const qp_shell *shell = s->regions->shell;
    const qp_tract all = {s->queue, shell->mesh.triangles.count};
    for (uint32_t t = 0; t < all.count; t++) s->queue[t] = t;
    const qp_sampling sampling = qp_sampling_of(shell, all, 2 * QP_QUICK_FIT);
    qp_surface_fit fit, sphere;
    const double rms = qp_fit_kind(&sampling, QP_GENERAL, &fit);
    if (!(rms < QP_LOOSEST_FIT / 2)) return QP_OK;
    if (qp_fit_kind(&sampling, QP_SPHERE, &sphere) < sqrt(rms * rms + 0.002)) fit = sphere;
    qp_recognise_ellipsoid(&fit, 4 * shell->reach);
    if (fit.primitive.kind == QP_GENERAL) return QP_OK;
    const qp_misfit misfit = qp_tract_misfit(shell, &fit, all);
    if (!misfit.aligned || misfit.hi - misfit.lo > 2 * QP_LOOSEST_FIT) return QP_OK;
    qp_meet_halfway(&fit, &misfit);
    if (!qp_regions_add(s->regions, &fit, all, misfit.corners, true)) return QP_FAIL_MEMORY(s->work->err);
    s->regions->list.items[0].misfit = fmin(qp_misfit_largest(&misfit), QP_LOOSEST_FIT);
    return QP_OK;
}

/* ---- Passes ---- */

/* Regions take in the free triangles that their functions fit as they are. */
static void extend_regions(segmenter *s) {
    const qp_shell *shell = s->regions->shell;
    uint32_t *owner = s->regions->owner;
    const qp_leeway leeway = {fmax(s->grower.noise, FRAYING), QP_LOOSEST_FIT};
    size_t count = 0;
    for (uint32_t t = 0; t < shell->mesh.triangles.count; t++)
        if (owner[t] != QP_NONE) s->queue[count++] = t;
    for (size_t i = 0; i < count; i++) {
        for (uint32_t c = 3 * s->queue[i]; c < 3 * s->queue[i] + 3; c++) {
            const uint32_t other = shell->twin[c] / 3;
            if (shell->twin[c] == QP_NONE || owner[other] != QP_NONE) continue;
            const qp_surface_fit *fit = &s->regions->list.items[owner[c / 3]].fit;
            const qp_misfit misfit = qp_misfit_of(shell, fit, other);
            if (!qp_misfit_within(&misfit, leeway)) continue;
            owner[s->queue[count++] = other] = owner[c / 3];
        }
    }
}

static bool is_fresh(const segmenter *s, qp_tract seed, size_t pass) {
    for (size_t i = 0; i < seed.count; i++)
        if (s->regions->owner[seed.triangles[i]] != QP_NONE || s->tried[seed.triangles[i]] > pass) return false;
    return true;
}

/* Its neighbours would mostly fail the same way. */
static void note_failure(segmenter *s, qp_tract region, size_t pass) {
    for (size_t i = 0; i < 3 * region.count; i++) {
        const uint32_t t = region.triangles[i / 3], twin = s->regions->shell->twin[3 * t + i % 3];
        s->tried[t] = (uint8_t)(pass + 1);
        if (!qp_shell_is_crease(s->regions->shell, 3 * t + (uint32_t)(i % 3), 0)) s->tried[twin / 3] = s->tried[t];
    }
}

static qp_status run_pass(segmenter *s, size_t pass) {
    qp_grower *g = &s->grower;
    const size_t most_effort = EFFORT_PER_TRIANGLE * g->shell->mesh.triangles.count + SPARE_EFFORT;
    QP_TRY(qp_work_enter(s->work, QP_STAGE_SEGMENT, 0));
    g->noise = qp_noise_of(g->shell, pass);
    extend_regions(s);
    size_t failures = 0; /* of single triangles, which come largest first */
    for (const qp_seed *seed = s->seeds.items; seed < s->seeds.items + s->seeds.count; seed++) {
        if (seed > s->seeds.items && seed->tract.count == 1 && seed[-1].tract.count > 1) extend_regions(s);
        if (seed->rms > g->noise / 3 || !is_fresh(s, seed->tract, pass) || !qp_grow(g, seed->tract)) continue;
        const qp_tract grown = qp_tract_of(&g->grown.triangles);
        const bool is_face = pass < QP_NOISE_PASSES && qp_growth_is_face(&g->grown, g->noise),
                   kept = is_face || pass == QP_NOISE_PASSES;
        if (!kept) note_failure(s, grown, pass);
        if (kept && !qp_regions_add(s->regions, &g->grown.fit, grown, g->noise, is_face))
            return QP_FAIL_MEMORY(s->work->err);
        s->crumbs += kept && grown.count <= CRUMB_TRIANGLES;
        if (s->regions->list.count > REGIONS_BEFORE_MERGING * s->limits.regions ||
            s->crumbs > REGIONS_BEFORE_MERGING * s->limits.loose || g->effort > most_effort)
            return not_made_of_quadrics(s);
        failures = kept ? 0 : failures + (seed->tract.count == 1);
        if (failures == MOST_FAILURES_IN_A_ROW) break;
    }
    return QP_OK;
}

/* A region can drift away from its seed, and a triangle without area fits nothing by itself. */
static qp_status cover_the_rest(segmenter *s) {
    const qp_shell *shell = s->regions->shell;
    extend_regions(s);
    for (uint32_t t = 0; t < shell->mesh.triangles.count; t++) {
        if (s->regions->owner[t] != QP_NONE) continue;
        const qp_sampling sampling = qp_sampling_of(shell, (qp_tract){&t, 1}, 1);
        qp_surface_fit fit;
        if (!(qp_fit_kind(&sampling, QP_PLANE, &fit) < QP_LOOSEST_FIT)) return not_made_of_quadrics(s);
        if (!qp_regions_add(s->regions, &fit, sampling.tract, QP_LOOSEST_FIT, false))
            return QP_FAIL_MEMORY(s->work->err);
    }
    return QP_OK;
}

static qp_status segment(segmenter *s, qp_shell *shell, qp_level_facts *levels, qp_arena *scratch) {
    qp_regions *regions = s->regions;
    s->tried = QP_ZEROS(scratch, uint8_t, shell->mesh.triangles.count);
    s->queue = QP_ALLOC(scratch, uint32_t, shell->mesh.triangles.count);
    if (scratch->failed || !qp_regions_begin(regions, shell)) return QP_FAIL_MEMORY(s->work->err);
    QP_TRY(try_single_quadric(s));
    if (regions->list.count) return QP_OK;
    qp_sounding sounding;
    if (!qp_shell_link(shell, s->work, &regions->arena) ||
        !qp_grower_make(&s->grower, shell, regions->owner, scratch) ||
        !qp_sound_shell(&s->grower, s->limits.passes, &sounding, s->work))
        return QP_FAIL_MEMORY(s->work->err);
    if (!sounding.has_faces) return not_made_of_quadrics(s);
    regions->has_faces = true;
    regions->has_exact_faces = sounding.first_pass <= 1;
    if (!qp_find_seeds(shell, &s->seeds, levels, s->work, scratch)) return QP_FAIL_MEMORY(s->work->err);
    for (size_t pass = sounding.first_pass; pass <= QP_NOISE_PASSES; pass++) QP_TRY(run_pass(s, pass));
    QP_TRY(cover_the_rest(s));
    if (!qp_merge_neighbours(regions) || !qp_settle_borders(regions) || !qp_merge_into_sheets(regions))
        return QP_FAIL_MEMORY(s->work->err);
    size_t loose = 0;
    for (size_t r = 0; r < regions->list.count; r++) loose += !regions->list.items[r].is_face;
    if (regions->list.count > s->limits.regions || 2 * loose > s->limits.loose + regions->list.count)
        return not_made_of_quadrics(s);
    qp_finish_regions(regions);
    return QP_OK;
}

qp_status qp_segment(qp_shell *shell, qp_segment_limits limits, qp_regions *out, qp_level_facts *levels,
                     qp_work *work) {
    qp_arena scratch = {0};
    segmenter s = {.regions = out, .limits = limits, .work = work};
    const qp_status status = segment(&s, shell, levels, &scratch);
    qp_arena_release(&scratch);
    return status;
}
