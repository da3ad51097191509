#include "core/patch/gauge.h"

#include "core/patch/planes.h"

enum { MOST_PEGS_ON_EDGE = 3, MOST_LOOKS_ON_FEATURE = 30, BATCH = 16, FAN_PACKETS = QP_FAN_MOST / QP_LANES };

/* In tolerances. */
#define PEG_SPACING 6.0F

/* The squared cosine of the most that one collapse may turn a triangle. */
#define STEADY2 0.1F
/* Twice the area in lattice steps, squared. */
#define SMALL_AREA2 400
/* In tolerances: between the points of an edge that are checked against the original. */
#define LOOK_SPACING 4

/* ---- Pegs ---- */

static bool add_peg(qp_gauge *gauge, uint32_t corner, float along, bool on_feature) {
    const qp_facet facet = qp_surface_facet(&gauge->draft->target->surface, corner / 3);
    const qp_vec start = facet.corner[corner % 3], edge = qp_sub(facet.corner[(corner + 1) % 3], start);
    const qp_peg peg = {along < 0 ? qp_facet_centre(&facet) : qp_step(start, edge, along), corner, along,
                        gauge->first_peg[corner / 3], on_feature};
    gauge->first_peg[corner / 3] = (uint32_t)gauge->pegs.count;
    return gauge->pegs.count < QP_NONE && QP_PUSH(&gauge->pegs, peg);
}

enum { PEGGED = 1, PEGGED_ON_FEATURE = 2 };

/* Each side of a feature has its own pegs, since labels and values differ there. */
static bool peg_corner(qp_gauge *gauge, uint32_t corner, uint8_t *pegged) {
    const qp_draft *draft = gauge->draft;
    const qp_vec *points = draft->target->surface.points.items;
    const uint32_t start = draft->vertex[corner], end = draft->vertex[qp_next_corner(corner)];
    const bool feature = draft->feature[corner];
    if ((feature || !pegged[start]) && !add_peg(gauge, corner, 0, false)) return false;
    pegged[start] |= PEGGED;
    if (feature && !(pegged[start] & PEGGED_ON_FEATURE) && !add_peg(gauge, corner, 0, true)) return false;
    if (feature && !(pegged[end] & PEGGED_ON_FEATURE) && !add_peg(gauge, corner, 1, true)) return false;
    if (feature) pegged[start] |= PEGGED_ON_FEATURE, pegged[end] |= PEGGED_ON_FEATURE;

    const float spacings = sqrtf(qp_distance2(points[start], points[end])) / (PEG_SPACING * draft->target->limit);
    const int inner = (int)qp_min(spacings, MOST_PEGS_ON_EDGE);
    for (int i = 1; i <= inner && draft->target->sides[corner]; i++)
        if (!add_peg(gauge, corner, (float)i / (float)(inner + 1), false)) return false;
    return corner % 3 || inner < MOST_PEGS_ON_EDGE || add_peg(gauge, corner, -1, false);
}

static bool index_features(qp_gauge *gauge) {
    const qp_draft *draft = gauge->draft;
    qp_surface edges = {.points = draft->target->surface.points};
    bool done = true;
    for (uint32_t corner = 0; done && corner < 3 * draft->triangle_count; corner++) {
        if (!draft->feature[corner]) continue;
        const uint32_t end = draft->vertex[qp_next_corner(corner)];
        done = QP_PUSH(&edges.triangles, (qp_triangle){{draft->vertex[corner], end, end}});
    }
    const qp_work alone = {.kernels = gauge->original->kernels, .threads = 1, .ledger = qp_ledger_current()};
    done = done && (edges.triangles.count == 0 || qp_bvh_build(&gauge->features, &edges, &alone));
    qp_free(edges.triangles.items);
    return done;
}

bool qp_gauge_make(qp_gauge *out, qp_draft *draft, const qp_bvh *original) {
    const qp_triangles *triangles = &draft->full->triangles;
    *out = (qp_gauge){
        .draft = draft, .original = original, .first_peg = qp_malloc(triangles->count * sizeof *out->first_peg)};
    qp_arena scratch = {0};
    uint8_t *pegged = QP_ZEROS(&scratch, uint8_t, draft->full->points.count);
    bool done = out->first_peg && pegged;
    if (done) memset(out->first_peg, 0xFF, triangles->count * sizeof *out->first_peg);
    for (uint32_t corner = 0; done && corner < 3 * triangles->count; corner++) done = peg_corner(out, corner, pegged);
    qp_arena_release(&scratch);
    return done && index_features(out);
}

void qp_gauge_release(qp_gauge *gauge) {
    qp_bvh_release(&gauge->features);
    qp_free(gauge->pegs.items);
    qp_free(gauge->first_peg);
    *gauge = (qp_gauge){0};
}

/* ---- The fan as it would be ---- */

static qp_facet fan_facet(const qp_draft *draft, uint32_t corner, qp_vec at) {
    return (qp_facet){
        {at, draft->at[draft->vertex[qp_next_corner(corner)]], draft->at[draft->vertex[qp_previous_corner(corner)]]}};
}

static void fill_spare_lanes(qp_facets8 *facets, size_t count) {
    const qp_facet first = qp_facet_at(facets, 0);
    for (; count % QP_LANES; count++) qp_set_facet(facets, count, &first);
}

static float quality(const qp_facet *facet) {
    const qp_vec u = qp_sub(facet->corner[1], facet->corner[0]), v = qp_sub(facet->corner[2], facet->corner[0]);
    return 1.732F * qp_length(qp_cross(u, v)) / (qp_dot(u, u) + qp_dot(v, v) - qp_dot(u, v) + 1e-12F);
}

/* Rounding leaves triangles of a step or two facing anywhere, so those are held to the fan as a whole. */
static bool lay_out_triangles(qp_trial *trial, const qp_fan *fan, qp_vec at) {
    const qp_gauge *gauge = trial->gauge;
    const qp_draft *draft = gauge->draft;
    qp_vec was[QP_FAN_MOST], overall = {{0, 0, 0}};
    float worst = 1;
    for (size_t i = 0; i < fan->count; i++) {
        const qp_facet old = fan_facet(draft, fan->corner[i], draft->at[draft->vertex[fan->corner[i]]]);
        was[i] = qp_facet_normal(&old);
        overall = qp_add(overall, was[i]);
        if (gauge->least_quality > 0) worst = qp_min(worst, quality(&old));
    }
    for (size_t i = 0; i < fan->count; i++) {
        const qp_facet facet = fan_facet(draft, fan->corner[i], at);
        const qp_vec normal = qp_facet_normal(&facet);
        const float size2 = qp_dot(normal, normal), was2 = qp_dot(was[i], was[i]), agreement = qp_dot(normal, was[i]);
        const bool steady = agreement > 0 && agreement * agreement > STEADY2 * size2 * was2;
        const bool harmless = size2 <= was2 ? size2 < 4 && was2 < 9 : false;
        if (!steady && !harmless && !(was2 < SMALL_AREA2 && qp_dot(qp_unit(normal), qp_unit(overall)) > 0.6F))
            return false;
        if (gauge->least_quality > 0 && quality(&facet) < qp_min(gauge->least_quality, worst)) return false;
        qp_set_facet(trial->facets, i, &facet);
    }
    fill_spare_lanes(trial->facets, fan->count);
    return true;
}

/* An edge is a facet with a corner twice. */
static bool lay_out_features(qp_trial *trial, const qp_fan *fan) {
    const qp_gauge *gauge = trial->gauge;
    qp_facets8 *edges = trial->facets + FAN_PACKETS;
    trial->edge_count = 0;
    for (size_t i = 0; fan->has_features && i < fan->count; i++) {
        const qp_facet facet = qp_facet_at(trial->facets, i);
        for (uint32_t k = 0, corner = fan->corner[i]; k < 3; k++, corner = qp_next_corner(corner)) {
            if (!qp_fan_feature(gauge->draft, fan, corner)) continue;
            if (trial->edge_count == QP_FAN_MOST) return false;
            const qp_vec far = facet.corner[k ? 2 : 1];
            trial->edge_triangle[trial->edge_count] = (uint32_t)i;
            trial->edge_moves[trial->edge_count] = k != 1;
            qp_set_facet(edges, trial->edge_count++, &(qp_facet){{facet.corner[k == 1], far, far}});
        }
    }
    if (trial->edge_count) fill_spare_lanes(edges, trial->edge_count);
    return true;
}

/* ---- Seating the pegs ---- */

/* The largest squared error of the peg's attributes on a triangle of the fan, over its slack. */
static float attribute_error2(const qp_trial *trial, const qp_fan *fan, const qp_peg *peg, size_t slot) {
    const qp_gauge *gauge = trial->gauge;
    const qp_draft *draft = gauge->draft;
    const qp_target *target = draft->target;
    const qp_facet facet = qp_facet_at(trial->facets, slot);
    const qp_vec here = qp_facet_weights(&facet, peg->at);
    const qp_vec there =
        peg->along < 0 ? (qp_vec){{1.0F / 3, 1.0F / 3, 1.0F / 3}} : (qp_vec){{1 - peg->along, peg->along, 0}};
    float worst2 = 0;
    for (size_t c = 0; c < target->part->channel_count; c++) {
        const qp_channel *truth = &target->part->channels[c];
        double off[QP_MOST_CHANNEL_WIDTH] = {0}, off2 = 0;
        if (truth->width == 0) continue;
        for (uint32_t k = 0, own = fan->corner[slot], source = peg->corner; k < 3;
             k++, own = qp_next_corner(own), source = qp_next_corner(source)) {
            const size_t index = k ? draft->index[c][own] : qp_fan_value(draft, fan, c, own);
            const int32_t *rounded = &draft->full->channels[c].values.items[truth->width * index];
            const double *exact = &truth->values.items[truth->width * (size_t)truth->index.items[source]];
            for (size_t i = 0; i < truth->width; i++)
                off[i] += (double)here.v[k] * rounded[i] - there.v[k] * exact[i] * target->steps_in_one[c];
        }
        for (size_t i = 0; i < truth->width; i++) off2 += off[i] * off[i];
        const float slack = target->slack[c][peg->corner / 3];
        worst2 = qp_max(worst2, (float)off2 / (slack * slack));
    }
    return worst2;
}

/* Returns the squared error over its limit. */
static float seat_peg(const qp_trial *trial, const qp_fan *fan, const qp_peg *peg, qp_seat *seat) {
    const qp_gauge *gauge = trial->gauge;
    const size_t first = peg->on_feature ? QP_FAN_MOST : 0, count = peg->on_feature ? trial->edge_count : fan->count;
    const float limit = peg->on_feature ? gauge->feature_limit : gauge->limit, per_limit2 = 1 / (limit * limit);
    qp_floats8 distance2[FAN_PACKETS];
    const float least2 = gauge->original->kernels->facet_distances(
        trial->facets + first / QP_LANES, (count + QP_LANES - 1) / QP_LANES, &peg->at, distance2);
    const uint32_t *labels = gauge->draft->full->labels.items;
    const bool plain = peg->on_feature;
    float best2 = INFINITY;
    for (size_t i = 0; i < count; i++) {
        const float here2 = distance2[i / QP_LANES].lane[i % QP_LANES];
        float error2 = here2 * per_limit2;
        if (plain ? here2 != least2 : error2 >= best2 || labels[fan->corner[i] / 3] != labels[peg->corner / 3])
            continue;
        if (!plain && gauge->draft->has_values)
            error2 = error2 > 1 ? INFINITY : qp_max(error2, attribute_error2(trial, fan, peg, i));
        if (error2 >= best2) continue;
        best2 = error2;
        seat->slot = (uint32_t)(first + i);
        seat->distance2 = here2;
        if (plain) break;
    }
    return best2;
}

/* Pegs that go to the nearest triangle, whatever its label and values, are seated several at a time. */
typedef struct tally {
    float worst2, sum2, surface_pegs;
    size_t waiting;
    uint32_t peg[BATCH];
    qp_vec at[BATCH];
} tally;

static void seat_waiting(qp_trial *trial, const qp_fan *fan, tally *t) {
    const qp_gauge *gauge = trial->gauge;
    qp_nearest nearest[BATCH];
    gauge->original->kernels->nearest_facets(trial->facets, (fan->count + QP_LANES - 1) / QP_LANES, t->at, t->waiting,
                                             nearest);
    trial->out_of_memory |= !QP_RESERVE(&trial->seats, trial->seats.count + t->waiting);
    const float per_limit2 = 1 / (gauge->limit * gauge->limit);
    for (size_t i = 0; i < t->waiting && !trial->out_of_memory; i++) {
        trial->seats.items[trial->seats.count++] = (qp_seat){t->peg[i], nearest[i].facet, nearest[i].distance2};
        t->worst2 = qp_max(t->worst2, nearest[i].distance2 * per_limit2);
        t->sum2 += nearest[i].distance2;
    }
    t->surface_pegs += (float)t->waiting;
    t->waiting = 0;
}

static void seat_alone(qp_trial *trial, const qp_fan *fan, uint32_t p, tally *t) {
    const qp_peg *peg = &trial->gauge->pegs.items[p];
    qp_seat seat = {.peg = p};
    t->worst2 = qp_max(t->worst2, seat_peg(trial, fan, peg, &seat));
    trial->out_of_memory |= !QP_PUSH(&trial->seats, seat);
    if (peg->on_feature) return;
    t->sum2 += seat.distance2;
    t->surface_pegs++;
}

float qp_gauge_try(qp_trial *trial, const qp_fan *fan, qp_vec at, float hopeless) {
    const qp_gauge *gauge = trial->gauge;
    if (!lay_out_triangles(trial, fan, at) || !lay_out_features(trial, fan)) return INFINITY;
    const bool plain = !gauge->draft->has_values && !(fan->has_features && gauge->draft->target->part->labels.count);
    tally t;
    t.worst2 = t.sum2 = 0;
    t.surface_pegs = 2; /* a few pegs are too few to judge a mean by */
    t.waiting = trial->seats.count = 0;
    for (size_t i = 0; i < fan->dying_count + fan->count; i++) {
        const uint32_t corner = i < fan->dying_count ? fan->dying[i] : fan->corner[i - fan->dying_count];
        for (uint32_t p = gauge->first_peg[corner / 3]; p != QP_NONE; p = gauge->pegs.items[p].next) {
            if (plain && !gauge->pegs.items[p].on_feature) {
                t.peg[t.waiting] = p;
                t.at[t.waiting++] = gauge->pegs.items[p].at;
                if (t.waiting < BATCH) continue;
                seat_waiting(trial, fan, &t);
            } else {
                seat_alone(trial, fan, p, &t);
            }
            if (t.worst2 > hopeless * hopeless || trial->out_of_memory) return INFINITY;
        }
    }
    seat_waiting(trial, fan, &t);
    if (t.worst2 > hopeless * hopeless || trial->out_of_memory) return INFINITY;
    return sqrtf(qp_max(t.worst2, t.sum2 / (t.surface_pegs * gauge->rms_limit * gauge->rms_limit)));
}

/* Least squares that leans on the worst pegs (Lawson), with each held to the seat that it has. */
qp_vec qp_gauge_improve(const qp_trial *trial, qp_vec at) {
    const qp_gauge *gauge = trial->gauge;
    qp_planes planes = {0};
    for (const qp_seat *seat = trial->seats.items; seat < trial->seats.items + trial->seats.count; seat++) {
        const qp_peg *peg = &gauge->pegs.items[seat->peg];
        if (peg->on_feature && !trial->edge_moves[seat->slot - QP_FAN_MOST]) continue;
        const qp_facet facet = qp_facet_at(trial->facets, seat->slot);
        const qp_vec w = qp_facet_weights(&facet, peg->at);
        const qp_vec foot = qp_facet_point(&facet, w);
        const qp_vec off = qp_sub(peg->at, foot);
        const float distance = qp_length(off),
                    share = distance / (peg->on_feature ? gauge->feature_limit : gauge->limit);
        const qp_vec direction = qp_unit(distance > 1e-2F ? off : qp_facet_normal(&facet));
        const float share2 = share * share;
        qp_planes_add(&planes, qp_point_of_vec(qp_scale(direction, w.v[0])), distance, 0.1F + share2 * share2);
    }
    const qp_point move = qp_planes_lowest(&planes, (qp_point){{0, 0, 0}}, 0.003);
    return qp_point_to_vec(qp_planes_snap(&planes, qp_point_step(qp_point_of_vec(at), move, 0.6)));
}

/* Pegs keep the old course near the new one, but would let a border grow a spike into the surface. */
static bool features_look_back(qp_trial *trial) {
    const qp_gauge *gauge = trial->gauge;
    for (size_t i = 0; i < trial->edge_count; i++) {
        if (!trial->edge_moves[i]) continue;
        const qp_facet edge = qp_facet_at(trial->facets + FAN_PACKETS, i);
        const qp_vec along = qp_sub(edge.corner[1], edge.corner[0]);
        const int pieces = 2 + (int)qp_min(2 * qp_length(along) / gauge->feature_limit, MOST_LOOKS_ON_FEATURE);
        for (int k = 0; k < pieces; k++)
            if (!qp_bvh_within(&gauge->features, qp_step(edge.corner[0], along, (float)k / (float)pieces),
                               gauge->feature_limit, &trial->feature_hint))
                return false;
    }
    return true;
}

bool qp_gauge_looks_back(qp_trial *trial, const qp_fan *fan) {
    const qp_gauge *gauge = trial->gauge;
    const float limit = gauge->limit;
    if (!qp_bvh_within(gauge->original, qp_facet_at(trial->facets, 0).corner[0], limit, &trial->hint)) return false;
    for (size_t i = 0; i < fan->count; i++) {
        const qp_facet facet = qp_facet_at(trial->facets, i);
        const qp_vec spoke = qp_sub(facet.corner[1], facet.corner[0]);
        const int pieces = 2 + (int)qp_min(qp_length(spoke) / (LOOK_SPACING * limit), 6);
        for (int k = 1; k < pieces; k++)
            if (!qp_bvh_within(gauge->original, qp_step(facet.corner[0], spoke, (float)k / (float)pieces), limit,
                               &trial->hint))
                return false;
        if (!qp_bvh_within(gauge->original, qp_facet_centre(&facet), limit, &trial->hint)) return false;
        if (fan->has_features &&
            !qp_bvh_within(gauge->original, qp_midpoint(facet.corner[0], facet.corner[2]), limit, &trial->hint))
            return false;
    }
    return features_look_back(trial);
}

void qp_gauge_accept(qp_trial *trial, const qp_fan *fan) {
    const qp_gauge *gauge = trial->gauge;
    for (size_t i = 0; i < fan->count; i++) gauge->first_peg[fan->corner[i] / 3] = QP_NONE;
    for (const qp_seat *seat = trial->seats.items; seat < trial->seats.items + trial->seats.count; seat++) {
        const uint32_t slot = seat->slot < QP_FAN_MOST ? seat->slot : trial->edge_triangle[seat->slot - QP_FAN_MOST];
        uint32_t *first = &gauge->first_peg[fan->corner[slot] / 3];
        gauge->pegs.items[seat->peg].next = *first;
        *first = seat->peg;
    }
}
