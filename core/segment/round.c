/* Parameters are fixed one at a time, and those that are still free make up for each. Angles go first, while the
 * coordinates are the guide's own, so that the quadric turns about its points and not about a far origin. */
#include "core/segment/round.h"

#include "core/csg/model.h"
#include "core/segment/moments.h"

/* Of the slack, for angles and for known values. */
#define SHARE 0.7

typedef struct rounder {
    const qp_guide *guide;
    qp_moments moments;
    qp_point origin; /* the moments', in the primitive's coordinates */
    const qp_lexicon *lexicon;
} rounder;

void qp_guide_over(qp_guide *guide, const qp_shell *shell, qp_tract tract, const qp_implicit *function) {
    enum { OUTERMOST = 8 };
    for (size_t i = 0; i < OUTERMOST; i++) guide->at[i] = qp_shell_corner(shell, 3 * tract.triangles[0]);
    for (size_t c = 0; c < 3 * tract.count; c += 1 + 3 * (tract.count / 2048)) {
        const qp_point p = qp_shell_corner(shell, 3 * tract.triangles[c / 3] + (uint32_t)(c % 3));
        for (size_t i = 0; i < OUTERMOST; i++) {
            const qp_point outward = {{i & 1 ? 1 : -1, i & 2 ? 0.9 : -0.9, i & 4 ? 0.8 : -0.8}};
            if (qp_point_dot(qp_point_sub(p, guide->at[i]), outward) > 0) guide->at[i] = p;
        }
    }
    guide->count = OUTERMOST;
    const size_t room = QP_GUIDE_POINTS - OUTERMOST, wanted = 4 * tract.count < room ? 4 * tract.count : room;
    for (size_t i = 0; i < wanted; i++) {
        const uint32_t t = tract.triangles[i * tract.count / wanted];
        guide->at[guide->count++] =
            i % 4 == 3 ? qp_shell_centre(shell, t) : qp_shell_corner(shell, 3 * t + (uint32_t)(i % 4));
    }
    for (size_t i = 0; i < 2 * guide->count; i++) guide->at[i / 2] = qp_implicit_project(function, guide->at[i / 2]);
}

static double deviation(const rounder *r, const qp_primitive *p) {
    if (!qp_primitive_is_sound(p)) return INFINITY;
    const qp_quadric q = qp_primitive_quadric(p, r->origin);
    double most = 0;
    for (size_t i = 0; i < r->guide->count; i++) {
        const double distance = fabs(qp_quadric_distance(&q, qp_point_sub(r->guide->at[i], r->moments.origin)));
        most = distance > most ? distance : most;
    }
    return most;
}

static qp_word round_word(qp_word word, int digits) {
    for (size_t k = 0; k < 2; k++) word.value[k] = ldexp(round(ldexp(word.value[k], digits)), -digits) + 0.0;
    return word;
}

/* Parameters before `i` are fixed already. */
static qp_primitive with_word(const rounder *r, qp_primitive p, size_t i, qp_word word) {
    qp_set_word(&p, i, word);
    qp_refine(&p, &r->moments, r->origin, (1U << (i + qp_word_width(qp_kinds[p.kind].role[i]))) - 1);
    return p;
}

static double gap_between(qp_word a, qp_word b) {
    return a.upright == b.upright ? fabs(a.value[0] - b.value[0]) + fabs(a.value[1] - b.value[1]) : INFINITY;
}

/* Tries the nearest known value. */
static bool reuse(const rounder *r, qp_primitive *p, size_t i) {
    const qp_role role = qp_kinds[p->kind].role[i];
    const qp_word own = qp_word_at(p, i), *known = r->lexicon->words[role];
    double least = qp_role_is_angle(role) ? 0.1 : 3;
    qp_word nearest = own;
    bool found = false;
    for (size_t k = 0; k < r->lexicon->count[role]; k++)
        if (gap_between(own, known[k]) < least) least = gap_between(own, nearest = known[k]), found = true;
    if (!found) return false;
    const qp_primitive trial = with_word(r, *p, i, nearest);
    if (!(deviation(r, &trial) <= SHARE * r->guide->slack)) return false;
    *p = trial;
    return true;
}

static void round_angle(const rounder *r, qp_primitive *p, size_t i) {
    if (reuse(r, p, i)) return;
    const qp_word own = qp_word_at(p, i);
    const double lever = qp_kinds[p->kind].role[i] == QP_ROLE_TILT ? r->guide->lever : 0;
    const double allowed = fmax(SHARE * r->guide->slack, deviation(r, p) + 0.05 * r->guide->slack);
    for (int digits = 2;; digits++) {
        const qp_word word = round_word(own, digits);
        const bool last = digits == QP_MOST_DIGITS;
        if (!last && gap_between(own, word) * lever > 0.5 * r->guide->slack) continue;
        const qp_primitive trial = with_word(r, *p, i, word);
        if (!last && !(deviation(r, &trial) <= allowed)) continue;
        *p = trial;
        return;
    }
}

static qp_primitive round_lengths(const rounder *r, const qp_primitive *p, size_t first) {
    for (int digits = p->kind == QP_PLANE ? -1 : 1;; digits++) {
        qp_primitive trial = *p;
        for (size_t i = first; i < qp_kinds[p->kind].count; i++)
            if (!reuse(r, &trial, i)) trial = with_word(r, trial, i, round_word(qp_word_at(&trial, i), digits));
        if (deviation(r, &trial) <= r->guide->slack || digits == QP_MOST_DIGITS) return trial;
    }
}

/* Its coordinates run to about 1 over the guide, so that all coefficients need the same digits. */
static qp_primitive anchored(const rounder *r, const qp_primitive *general) {
    double extent = 1;
    for (size_t i = 0; i < r->guide->count; i++)
        extent = fmax(extent, qp_point_length(qp_point_sub(r->guide->at[i], r->moments.origin)));
    qp_primitive out = {.kind = QP_GENERAL};
    frexp(extent / 1.4, &out.span);
    const double width = ldexp(1, out.span);
    for (size_t k = 0; k < 3; k++) out.anchor.v[k] = width * round(r->moments.origin.v[k] / width) + 0.0;
    const qp_quadric q = qp_primitive_quadric(general, out.anchor);
    for (size_t i = 0; i < QP_QUADRIC_TERMS; i++) out.x[i] = q.c[i] * (i < 6 ? width * width : i < 9 ? width : 1);
    return out;
}

/* Taubin's error does not see the scale, so the coefficients that come first must not decide it. */
static qp_primitive round_general(const rounder *r, const qp_primitive *p) {
    for (int digits = 0;; digits++) {
        qp_primitive trial = *p;
        for (size_t i = 0; i < QP_QUADRIC_TERMS; i++) {
            qp_set_word(&trial, i, round_word(qp_word_at(&trial, i), digits));
            if (i >= 5) qp_refine(&trial, &r->moments, r->origin, (2U << i) - 1);
        }
        const qp_quadric q = qp_primitive_quadric(&trial, r->origin), exact = qp_primitive_quadric(p, r->origin);
        const qp_point at = qp_point_sub(r->guide->at[0], r->moments.origin);
        const qp_point before = qp_quadric_gradient(&exact, at),
                       change = qp_point_sub(qp_quadric_gradient(&q, at), before);
        if (digits == QP_MOST_DIGITS ||
            (deviation(r, &trial) <= r->guide->slack && qp_point_length(change) < 0.3 * qp_point_length(before)))
            return trial;
    }
}

/* For what no rounding can hold; the proof then refuses it. */
static qp_primitive stand_in(void) {
    return (qp_primitive){.kind = QP_PLANE};
}

qp_primitive qp_round_primitive(const qp_primitive *exact, const qp_guide *guide, qp_lexicon *lexicon) {
    rounder r = {.guide = guide, .lexicon = lexicon};
    for (size_t i = 0; i < guide->count; i++)
        r.moments.origin = qp_point_step(r.moments.origin, guide->at[i], 1 / (double)guide->count);
    for (size_t i = 0; i < guide->count; i++) qp_moments_add(&r.moments, guide->at[i], 1);

    const qp_kind_facts *facts = &qp_kinds[exact->kind];
    qp_primitive p = qp_primitive_moved(exact, qp_point_scale(r.moments.origin, -1));
    size_t i = 0;
    for (; qp_role_is_angle(facts->role[i]); i += qp_word_width(facts->role[i])) round_angle(&r, &p, i);
    p = qp_primitive_moved(&p, r.origin = r.moments.origin);
    if (p.kind == QP_GENERAL) p = anchored(&r, exact);
    p = p.kind == QP_GENERAL ? round_general(&r, &p) : round_lengths(&r, &p, i);
    if (!qp_primitive_is_sound(&p)) return stand_in();
    for (i = 0; i < facts->count; i += qp_word_width(facts->role[i]))
        qp_lexicon_add(lexicon, facts->role[i], qp_word_at(&p, i));
    return p;
}
