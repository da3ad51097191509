#include "core/quadric/repair.h"

#include "core/base/map.h"
#include "core/mesh/corners.h"
#include "core/quadric/schedule.h"

/* Of the tolerance. */
#define MARGIN 0.1F

/* Of the tolerance: the tightest that a repair makes the band. */
#define LEAST_REACH 0.6F
/* Of the tolerance: a mesh that adds this much gets a mark; where it fails again, half is enough. */
#define MESH_FAULT 0.5F

/* The worst breach of one cell. */
typedef struct site {
    qp_breach breach;
    uint64_t key;
    float distance;
    float finest;     /* the width of the narrowest perturbation that reaches it */
    unsigned repeats; /* earlier breaches in and around the cell */
} site;

/* How hard a demand presses. */
typedef struct terms {
    uint8_t widest;
    float clearance;
} terms;

static void set_terms(qp_row *demand, terms asked) {
    demand->widest = asked.widest;
    demand->bias = demand->hi == INFINITY ? asked.clearance : -asked.clearance;
}

typedef struct repair_round {
    qp_repair *repair;
    qp_fit *fit;
    const qp_work *work;
    qp_function function;
    site *sites;
    size_t count;
    qp_samples samples; /* at the breaches */
    QP_ARRAY(qp_witness) witnesses;
    QP_ARRAY(terms) terms; /* for each */
    qp_arena arena;
} repair_round;

static bool choose_sites(repair_round *r, const qp_breaches *breaches) {
    const qp_grid grid = qp_field_mark_grid(r->fit->field);
    qp_map site_by_key;
    r->sites = QP_ALLOC(&r->arena, site, breaches->count);
    if (!r->sites || !qp_map_init(&site_by_key, breaches->count, &r->arena)) return false;
    for (const qp_breach *breach = breaches->items; breach < breaches->items + breaches->count; breach++) {
        const site found = {*breach, qp_grid_key(grid, breach->at), sqrtf(qp_distance2(breach->at, breach->foot)), 0,
                            0};
        const uint32_t known = qp_map_get(&site_by_key, 2 * found.key + (uint64_t)breach->on_original);
        if (known == QP_NONE) {
            qp_map_put(&site_by_key, 2 * found.key + (uint64_t)breach->on_original, (uint32_t)r->count);
            r->sites[r->count++] = found;
        } else if (found.distance > r->sites[known].distance) {
            r->sites[known] = found;
        }
    }
    return true;
}

static bool count_repeats(repair_round *r) {
    qp_repair *repair = r->repair;
    qp_map times_by_key;
    if (!qp_map_init(&times_by_key, repair->sites.count, &r->arena)) return false;
    for (size_t i = 0; i < repair->sites.count; i++)
        qp_map_put(&times_by_key, repair->sites.items[i] / 256, (uint32_t)(repair->sites.items[i] % 256));
    for (site *s = r->sites; s < r->sites + r->count; s++) {
        uint64_t around[QP_AROUND];
        qp_morton_around(s->key, around);
        for (size_t i = 0; i < QP_AROUND; i++) {
            const uint32_t times = qp_map_get(&times_by_key, around[i]);
            if (times != QP_NONE && times > s->repeats) s->repeats = times;
        }
        if (!QP_PUSH(&repair->sites, s->key * 256 + s->repeats + 1)) return false;
    }
    return true;
}

/* How much of a breach the mesh adds to the function's own error. */
static float mesh_error(const site *s, qp_sample sample, bool truly_inside) {
    const float height = sample.value / qp_max(qp_length(sample.gradient), 0.1F);
    return s->breach.on_original ? s->distance - fabsf(height) : truly_inside ? height : -height;
}

/* Moves the function's surface in by what the mesh adds, and a little more each time that was not enough. */
static float reach_for(const repair_round *r, const site *s, float added) {
    const float tolerance = r->fit->tolerance;
    const float reach = (0.9F - 0.1F * (float)s->repeats) * tolerance - qp_max(added, 0);
    return qp_clamp(reach, LEAST_REACH * tolerance, QP_BAND * tolerance);
}

static bool add_mark(const repair_round *r, const site *s) {
    qp_field *field = r->fit->field;
    const qp_grid grid = qp_field_mark_grid(field);
    const qp_vec centre = qp_grid_centre(grid, s->key);
    const uint32_t strength = s->repeats < 2 ? 1 : s->repeats < QP_MARK_STRENGTHS ? s->repeats : QP_MARK_STRENGTHS;
    for (size_t i = 0; i < field->marks.count; i++) {
        qp_mark *mark = &field->marks.items[i];
        if (qp_distance2(qp_grid_centre(grid, mark->key), centre) > grid.width * grid.width) continue;
        if (mark->strength < strength) mark->strength = strength;
        return true;
    }
    return QP_PUSH(&field->marks, (qp_mark){s->key, strength});
}

/* Narrow perturbations disturb less around them. They answer where the function is flat or already has fine detail,
 * and more so each time that a place fails again. */
static uint8_t widest_for(const site *s, qp_sample sample) {
    const unsigned narrowing = s->repeats + (qp_length(sample.gradient) < 0.5F);
    return (uint8_t)qp_min(QP_BAND_WIDTH / (float)(1U << (narrowing < 4 ? narrowing : 4)), 2 * s->finest);
}

static bool add_witness(repair_round *r, qp_witness witness, terms asked) {
    return QP_PUSH(&r->witnesses, witness) && QP_PUSH(&r->terms, asked);
}

static bool answer_site(repair_round *r, const site *s, qp_sample sample) {
    const float tolerance = r->fit->tolerance;
    const qp_breach *b = &s->breach;
    const bool inside = b->on_original ? !(sample.value > 0) : qp_bvh_encloses(r->fit->solid, b->at);
    const float added = mesh_error(s, sample, inside), margin = MARGIN * tolerance;
    const bool mesh_at_fault = added > MESH_FAULT * (s->repeats ? 0.5F : 1) * tolerance;
    if (mesh_at_fault && !add_mark(r, s)) return false;

    const terms asked = {widest_for(s, sample), qp_min(0.03F + 0.04F * (float)s->repeats, 0.4F) * tolerance};
    qp_witness witness = {b->at, qp_unit(sample.gradient), reach_for(r, s, added), margin, inside, true};
    if (b->on_original) {
        if (!add_witness(r, witness, asked)) return false;
        witness.inside = !inside; /* a sliver of the right sign may be too thin for the mesh to find */
        return !mesh_at_fault || add_witness(r, witness, asked);
    }
    witness.point = b->foot;
    witness.inward = qp_scale(qp_unit(qp_sub(b->at, b->foot)), inside ? 1 : -1);
    const float depth = s->distance - tolerance;
    qp_row here = qp_sign_row(b->at, inside, margin + 0.25F * depth);
    set_terms(&here, asked);
    if (depth > 4 * tolerance) here.widest = (uint8_t)QP_BAND_WIDTH;
    return add_witness(r, witness, asked) && QP_PUSH(&r->repair->demands, here);
}

static bool answer_sites(repair_round *r) {
    for (size_t i = 0; i < r->count; i++)
        if (!answer_site(r, &r->sites[i], qp_sample_at(&r->samples, i))) return false;
    qp_rows *demands = &r->repair->demands;
    const size_t first = demands->count, count = r->witnesses.count;
    if (count == 0) return true;
    if (!QP_RESERVE(demands, first + count) ||
        !qp_witness_rows(r->witnesses.items, count, &r->function, r->fit->solid, demands->items + first, r->work))
        return false;
    for (size_t i = 0; i < count; i++) set_terms(&demands->items[demands->count++], r->terms.items[i]);
    return true;
}

static void note_finest(void *user, size_t index, const qp_bumps *live) {
    site *sites = user;
    sites[index].finest = live->count ? sqrtf(live->column[QP_BUMP_RADIUS2][live->count - 1] / QP_SUPPORT2) : INFINITY;
}

static bool make_demands(repair_round *r, const qp_breaches *breaches) {
    const qp_field *field = r->fit->field;
    if (!qp_function_make(&r->function, field, field->depth, &r->arena) || !choose_sites(r, breaches) ||
        !count_repeats(r) || !qp_samples_make(&r->samples, r->count, &r->arena))
        return false;
    qp_box *boxes = QP_ALLOC(&r->arena, qp_box, r->count);
    if (!boxes) return false;
    for (size_t i = 0; i < r->count; i++) {
        qp_samples_place(&r->samples, i, r->sites[i].breach.at);
        boxes[i] = qp_box_around(r->sites[i].breach.at, 4);
    }
    return qp_bumps_traverse(&r->function.bumps, boxes, r->count, note_finest, r->sites, r->work) &&
           qp_samples_evaluate(&r->samples, &r->function, r->work) && answer_sites(r) &&
           qp_rows_evaluate(r->repair->demands.items, r->repair->demands.count, &r->function, r->work);
}

/* A demand that could not be met conflicts with others. If it mattered, the next proof brings it back. */
static bool drop_unmet(qp_repair *repair, const qp_field *field, const qp_work *work) {
    qp_arena scratch = {0};
    qp_function function;
    qp_rows *demands = &repair->demands;
    const bool done = qp_function_make(&function, field, field->depth, &scratch) &&
                      qp_rows_evaluate(demands->items, demands->count, &function, work);
    size_t kept = 0;
    for (size_t i = 0; done && i < demands->count; i++)
        if (!qp_sign_row_fails(&demands->items[i])) demands->items[kept++] = demands->items[i];
    demands->count = kept;
    qp_arena_release(&scratch);
    return done;
}

qp_status qp_repair_round(qp_repair *repair, qp_fit *fit, const qp_breaches *breaches, qp_work *work) {
    QP_TRY(qp_work_enter(work, QP_STAGE_SOLVE, 0));
    repair_round r = {.repair = repair, .fit = fit, .work = work};
    const bool done = make_demands(&r, breaches);
    qp_free(r.witnesses.items);
    qp_free(r.terms.items);
    qp_arena_release(&r.arena);
    if (!done) return QP_FAIL_MEMORY(work->err);
    QP_TRY(qp_fit_descend(fit, &repair->demands, work));
    return drop_unmet(repair, fit->field, work) ? QP_OK : QP_FAIL_MEMORY(work->err);
}

/* ---- Bubbles ---- */

typedef struct piece {
    double volume, moment[3]; /* six times the volume, and 24 times its first moment, about `origin` */
    qp_vec origin;
    size_t triangles;
} piece;

static void add_to_piece(piece *p, const qp_facet *facet) {
    if (p->triangles++ == 0) p->origin = facet->corner[0];
    const qp_vec a = qp_sub(facet->corner[0], p->origin), b = qp_sub(facet->corner[1], p->origin),
                 c = qp_sub(facet->corner[2], p->origin);
    const double volume = qp_dot(a, qp_cross(b, c));
    p->volume += volume;
    for (size_t axis = 0; axis < 3; axis++) p->moment[axis] += volume * (a.v[axis] + b.v[axis] + c.v[axis]);
}

bool qp_repair_find_bubbles(qp_repair *repair, const qp_fit *fit, const qp_surface *mesh, size_t *count) {
    qp_arena scratch = {0};
    size_t piece_count = 0;
    const uint32_t *piece_of = qp_label_components(&mesh->triangles, mesh->points.count, &piece_count, &scratch);
    piece *pieces = QP_ZEROS(&scratch, piece, piece_count);
    bool done = !scratch.failed;
    *count = 0;
    for (size_t t = 0; done && piece_count > 1 && t < mesh->triangles.count; t++) {
        const qp_facet facet = qp_surface_facet(mesh, t);
        add_to_piece(&pieces[piece_of[mesh->triangles.items[t].v[0]]], &facet);
    }
    const float speck = 4 * fit->tolerance;
    for (const piece *p = pieces; done && piece_count > 1 && p < pieces + piece_count; p++) {
        if (p->volume == 0 || fabs(p->volume) > 6 * speck * speck * speck) continue;
        qp_vec centre = p->origin;
        for (size_t axis = 0; axis < 3; axis++) centre.v[axis] += (float)(p->moment[axis] / (4 * p->volume));
        const bool inside = qp_bvh_encloses(fit->solid, centre);
        if (inside == (p->volume > 0)) continue;
        qp_row row = qp_sign_row(centre, inside, 2 * MARGIN * fit->tolerance);
        row.widest = 4;
        done = QP_PUSH(&repair->demands, row);
        ++*count;
    }
    qp_arena_release(&scratch);
    return done;
}

void qp_repair_release(qp_repair *repair) {
    qp_free(repair->demands.items);
    qp_free(repair->sites.items);
    *repair = (qp_repair){0};
}
