#include "core/join/dividers.h"

#include "core/base/map.h"
#include "core/segment/moments.h"

enum { MOST_PAIRS = 2048, PAIRS_PER_CELL = 32, MOST_AT_ONCE = 48, IMPROVISED_TRIALS = 48 };

/* Faces that meet at under 11 degrees count as tangent. */
#define TANGENT_COSINE 0.98
#define DIVIDER_SLACK 0.4
/* A firm pair is worth this many others, and no plane is added for less. */
#define FIRM_WORTH 4

/* ---- Planes through borders ---- */

static qp_candidate plane_through(qp_point at, qp_point normal, double width) {
    qp_candidate c = {.exact.kind = QP_PLANE, .stored.divider = true, .guide = {.count = 4, .slack = DIVIDER_SLACK}};
    qp_primitive_aim(&c.exact, normal);
    c.exact = qp_primitive_moved(&c.exact, at);
    const qp_basis basis = qp_primitive_basis(&c.exact);
    for (size_t i = 0; i < 4; i++) c.guide.at[i] = qp_point_step(at, basis.along[i / 2], i % 2 ? width : -width);
    return c;
}

/* Each end of an edge gives a point above and one below the surface, so that the plane of a straight border stands
 * upright on it. Returns the mean cosine between the two faces. */
static double trace_border(const qp_sketch *sketch, const qp_border *border, qp_guide *guide) {
    const qp_shell *shell = sketch->regions->shell;
    const size_t stride = border->corners.count / (QP_GUIDE_POINTS / 4) + 1;
    double cosine = 0;
    guide->count = 0;
    for (size_t i = 0; i < border->corners.count; i += stride) {
        for (size_t end = 0; end < 2; end++) {
            const uint32_t corner = border->corners.items[i];
            const qp_point at = qp_shell_corner(shell, end ? qp_next_corner(corner) : corner);
            qp_point normal[2];
            for (size_t k = 0; k < 2; k++) {
                qp_implicit_distance(qp_region_function(sketch, border->region[k]), at, &normal[k]);
                if (sketch->regions->list.items[border->region[k]].fit.positive_inside)
                    normal[k] = qp_point_scale(normal[k], -1);
            }
            cosine += 2 * qp_point_dot(normal[0], normal[1]);
            const double rise = 0.5 + 0.02 * fmin(border->length, 200);
            for (size_t k = 0; k < 2; k++)
                guide->at[guide->count++] = qp_point_step(at, qp_point_middle(normal[0], normal[1]), k ? rise : -rise);
        }
    }
    return cosine / (double)guide->count;
}

static qp_candidate plane_along(const qp_guide *guide) {
    qp_moments moments = {.origin = guide->at[0]};
    for (size_t i = 0; i < guide->count; i++) qp_moments_add(&moments, guide->at[i], 1);
    qp_point mean;
    const qp_eigen spread = qp_moments_spread(&moments, &mean);
    const qp_point normal = {{spread.vector[0][0], spread.vector[0][1], spread.vector[0][2]}};
    mean = qp_point_step(mean, moments.origin, 1);
    qp_candidate c = plane_through(mean, normal, 1);
    c.guide.count = guide->count;
    c.guide.slack += sqrt(fabs(spread.value[0])) / 2;
    for (size_t i = 0; i < guide->count; i++)
        c.guide.at[i] = qp_point_step(guide->at[i], normal, -qp_point_dot(qp_point_sub(guide->at[i], mean), normal));
    return c;
}

static bool is_known(const qp_sketch *sketch, const qp_candidate *plane) {
    for (const qp_implicit *f = sketch->witnesses.functions.items;
         f < sketch->witnesses.functions.items + sketch->witnesses.functions.count; f++) {
        size_t i = 0;
        while (f->flat && i < plane->guide.count && fabs(qp_implicit_value(f, plane->guide.at[i])) < plane->guide.slack)
            i++;
        if (i == plane->guide.count) return true;
    }
    return false;
}

static bool reserve_apex(qp_sketch *sketch, const qp_primitive *cone) {
    double cosine, sine;
    qp_cone_angle(cone, &cosine, &sine);
    if (fabs(cone->x[5]) >= fabs(sine) * 2 * sketch->reach) return true;
    const qp_basis b = qp_primitive_basis(cone);
    const qp_point apex = qp_point_step(
        qp_point_step(qp_point_scale(b.along[2], -cone->x[5] / sine), b.along[0], cone->x[2]), b.along[1], cone->x[3]);
    return QP_PUSH(&sketch->spare_dividers, plane_through(apex, b.along[2], sketch->reach));
}

bool qp_propose_dividers(qp_sketch *sketch) {
    for (size_t i = 0, faces = sketch->candidates.count; i < faces; i++) {
        const qp_primitive primitive = sketch->candidates.items[i].stored.primitive;
        if (primitive.kind == QP_CONE && !reserve_apex(sketch, &primitive)) return false;
    }
    for (const qp_border *border = sketch->borders.items; border < sketch->borders.items + sketch->borders.count;
         border++) {
        if (border->length < 2 || (qp_region_function(sketch, border->region[0])->flat &&
                                   qp_region_function(sketch, border->region[1])->flat && border->smooth_length == 0))
            continue;
        qp_guide guide = {.count = 0};
        const bool tangent = trace_border(sketch, border, &guide) > TANGENT_COSINE;
        const qp_candidate plane = plane_along(&guide);
        if (is_known(sketch, &plane)) continue;
        if (!(tangent ? qp_sketch_add(sketch, &plane) : QP_PUSH(&sketch->spare_dividers, plane))) return false;
    }
    return true;
}

/* ---- Conflicts ---- */

/* Two witnesses near each other that have the same signs, but not the same side. */
typedef struct conflict {
    qp_point outvoted, rival;
    bool firm;
} conflict;

typedef struct conflicts {
    conflict items[MOST_PAIRS];
    size_t count;
} conflicts;

static void pair_up(const qp_witnesses *witnesses, const qp_chambers *cells, const qp_chamber *cell, conflicts *out) {
    const uint32_t *members = cells->members + cell->first;
    const size_t count = cell->count[0] + cell->count[1];
    const bool rare = cell->count[1] < cell->count[0];
    const size_t stride = cell->count[rare] / PAIRS_PER_CELL + 1;
    /* From the last, since those are the counterexamples. */
    for (size_t i = count, seen = 0; i-- > 0 && out->count < MOST_PAIRS;) {
        const qp_witness *own = &witnesses->list.items[members[i]], *nearest = NULL;
        if (own->inside != rare || seen++ % stride) continue;
        double least = INFINITY;
        for (size_t k = 0; k < count; k++) {
            const qp_witness *other = &witnesses->list.items[members[k]];
            const qp_point d = qp_point_sub(own->at, other->at);
            if (other->inside != rare && qp_point_dot(d, d) < least) least = qp_point_dot(d, d), nearest = other;
        }
        if (nearest && least > 0.1)
            out->items[out->count++] = (conflict){own->at, nearest->at, own->firm && cell->firm[!rare]};
    }
}

static bool find_conflicts(const qp_witnesses *witnesses, conflicts *out) {
    qp_arena scratch = {0};
    qp_chambers cells;
    const bool done = qp_chambers_find(witnesses, &cells, &scratch);
    out->count = 0;
    for (size_t i = 0; done && i < cells.count; i++)
        if (cells.items[i].count[0] && cells.items[i].count[1]) pair_up(witnesses, &cells, &cells.items[i], out);
    qp_arena_release(&scratch);
    return done;
}

static double worth_of(const qp_candidate *plane, const conflicts *all, bool firm_only) {
    const qp_quadric q = qp_primitive_quadric(&plane->exact, (qp_point){{0, 0, 0}});
    double worth = 0;
    for (const conflict *c = all->items; c < all->items + all->count; c++)
        if ((qp_quadric_value(&q, c->outvoted) > 0) != (qp_quadric_value(&q, c->rival) > 0))
            worth += c->firm ? FIRM_WORTH : !firm_only;
    return worth;
}

/* Halfway between the two of a pair: across an axis, or square to the line between them, which costs more bits. */
static double improvise(const conflicts *all, qp_candidate *best) {
    double most = 0;
    size_t firm = 0, seen = 0;
    for (size_t i = 0; i < all->count; i++) firm += all->items[i].firm;
    for (const conflict *c = all->items; c < all->items + all->count; c++) {
        if (!c->firm || seen++ % (firm / IMPROVISED_TRIALS + 1)) continue;
        const qp_point across = qp_point_sub(c->rival, c->outvoted);
        for (size_t axis = 0; axis < 4; axis++) {
            const qp_point normal = axis < 3 ? (qp_point){{axis == 0, axis == 1, axis == 2}} : qp_point_unit(across);
            const double gap = fabs(qp_point_dot(across, normal));
            qp_candidate plane =
                plane_through(qp_point_middle(c->outvoted, c->rival), normal, 8 * qp_point_length(across));
            plane.guide.slack = gap / 8;
            const double worth = gap < 0.2 ? 0 : worth_of(&plane, all, true) * (axis < 3 ? 1 : 0.8);
            if (worth > most) most = worth, *best = plane;
        }
    }
    return most;
}

/* False when no plane helps. */
static bool choose_divider(qp_sketch *sketch, const conflicts *all, qp_candidate *out) {
    const double improvised = improvise(all, out);
    double most = fmax(improvised / 4, FIRM_WORTH - 0.5);
    qp_candidate *best = NULL;
    for (size_t i = 0; i < sketch->spare_dividers.count; i++) {
        const double worth = worth_of(&sketch->spare_dividers.items[i], all, false);
        if (worth > most) most = worth, best = &sketch->spare_dividers.items[i];
    }
    if (!best) return improvised > 0;
    *out = *best;
    *best = sketch->spare_dividers.items[--sketch->spare_dividers.count];
    return true;
}

bool qp_divide_conflicts(qp_sketch *sketch) {
    conflicts *all = qp_malloc(sizeof *all);
    bool done = all != NULL;
    for (unsigned added = 0; done && added < MOST_AT_ONCE; added++) {
        qp_candidate plane;
        done = find_conflicts(&sketch->witnesses, all);
        if (!done || !choose_divider(sketch, all, &plane)) break;
        done = qp_sketch_add(sketch, &plane);
    }
    qp_free(all);
    return done;
}
