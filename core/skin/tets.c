/* The first pass halves tetrahedra by their own error, and notes each halved edge with those that must be halved before
 * it. The second halves whatever else has such an edge, which removes all hanging corners. */
#include "core/skin/tets.h"

#include "core/base/table.h"

enum { GRID_BITS = 20, MOST_STEPS = 1 << 24, CROWD = 20 };
/* Of the sag: a tetrahedron with no longer edge is left as it is, also at the apex of a cone. */
#define SHORTEST_EDGE 1.5
#define STEEP_COSINE2 0.6
/* Of a tetrahedron's length: the most error that still leaves a dozen of them around a hole. */
#define LAX_SLOPE 0.08

typedef struct grid_point {
    int32_t v[3];
} grid_point;

/* Its longest edge runs from corner 0 to corner `far`. */
typedef struct cell {
    grid_point corner[4];
    uint32_t far;
    uint32_t rules; /* where they start */
} cell;

typedef struct look {
    double error; /* from linear, as a distance */
    qp_point uphill;
} look;

typedef struct walk {
    const qp_solid *solid;
    double spacing;
    qp_indices stack, kept; /* of rules */
    QP_ARRAY(cell) leaves;
    qp_table halved; /* the middles of edges */
    uint8_t *signs;
    uint32_t *named;
    look *looks; /* at each function */
    size_t steps;
    qp_tet_visit *visit;
    void *user;
    qp_error *err;
} walk;

static uint64_t key_of(grid_point p) {
    return (uint64_t)p.v[0] << 2 * (GRID_BITS + 1) | (uint64_t)p.v[1] << (GRID_BITS + 1) | (uint64_t)p.v[2];
}

/* The cube is a little off centre, so that planes of symmetry miss its corners. */
static qp_point place(const walk *w, grid_point p) {
    const double half = 1 << (GRID_BITS - 1);
    return (qp_point){{(p.v[0] - half) * w->spacing + 0.137, (p.v[1] - half) * w->spacing + 0.421,
                       (p.v[2] - half) * w->spacing - 0.769}};
}

static grid_point middle_of(const cell *c) {
    const int32_t *a = c->corner[0].v, *b = c->corner[c->far].v;
    return (grid_point){{(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2}};
}

static cell half_of(const cell *c, bool second) {
    cell half = *c;
    for (size_t i = 0; second && i < c->far; i++) half.corner[i] = c->corner[i + 1];
    half.corner[c->far] = middle_of(c);
    half.far = c->far > 1 ? c->far - 1 : 3;
    return half;
}

/* ---- Edges that are halved ---- */

/* The middle of a cube's edge follows those of four faces, that of a face those of two cubes, and that of a cube those
 * of three edges of its parent. */
static bool note_halved(walk *w, grid_point p) {
    for (size_t axis = 0; axis < 3; axis++)
        if (p.v[axis] < 0 || p.v[axis] > 1 << GRID_BITS) return true;
    const uint32_t before = w->halved.count, number = qp_table_add(&w->halved, key_of(p));
    if (number != before) return number != QP_NONE;
    const int32_t all = p.v[0] | p.v[1] | p.v[2], step = all & -all;
    const bool is_cube = p.v[0] & p.v[1] & p.v[2] & step;
    if (is_cube && step == 1 << (GRID_BITS - 1)) return true;
    for (size_t axis = 0; axis < 3; axis++) {
        grid_point a = p, b = p;
        for (size_t k = 0; is_cube && k < 3; k++) a.v[k] += ((p.v[k] & 2 * step) != 0) == (k == axis) ? -step : step;
        if (is_cube && !note_halved(w, a)) return false;
        if (p.v[axis] & step) continue;
        a.v[axis] -= step;
        b.v[axis] += step;
        if (!note_halved(w, a) || !note_halved(w, b)) return false;
    }
    return true;
}

/* ---- The first pass ---- */

static const uint8_t ENDS[6][2] = {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}};

/* How far the perturbations may be from linear; `seen` grows to how far they probably are. */
static double dents_leeway(const qp_implicit *f, const qp_point at[4], const double value[4], double length2,
                           double *seen) {
    qp_bounds box = {at[0], at[0]};
    for (size_t k = 1; k < 4; k++) qp_bounds_add(&box, &at[k]);
    const double leeway = qp_dents_curvature(f->dents, &box) * length2 * 3 / 16;
    if (leeway == 0) return 0;
    if (length2 > 4 * f->narrowest * f->narrowest) *seen = fmax(*seen, leeway / 8);
    for (size_t e = 0; e < 6; e++) {
        const size_t i = ENDS[e][0], j = ENDS[e][1];
        *seen = fmax(*seen, fabs(qp_implicit_value(f, qp_point_middle(at[i], at[j])) - (value[i] + value[j]) / 2));
    }
    return leeway;
}

/* A quadric lies between the least and the largest of its Bernstein coefficients, and so does whatever is interpolated
 * from its values. */
static qp_sign sign_in(const qp_implicit *f, const qp_point at[4], double length2, look *seen) {
    double value[4], lo = INFINITY, hi = -INFINITY, least2 = INFINITY, most2 = 0, error = 0;
    for (size_t k = 0; k < 4; k++) {
        value[k] = qp_implicit_sample(f, at[k], &seen->uphill);
        const double slope2 = qp_point_dot(seen->uphill, seen->uphill);
        lo = value[k] < lo ? value[k] : lo;
        hi = value[k] > hi ? value[k] : hi;
        least2 = slope2 < least2 ? slope2 : least2;
        most2 = slope2 > most2 ? slope2 : most2;
    }
    for (size_t e = 0; !f->flat && e < 6; e++) {
        const size_t i = ENDS[e][0], j = ENDS[e][1];
        const double bend = qp_quadric_bend(&f->quadric, qp_point_sub(at[i], at[j]));
        const double control = (value[i] + value[j] - bend) / 2;
        lo = control < lo ? control : lo;
        hi = control > hi ? control : hi;
        error = fabs(bend) / 4 > error ? fabs(bend) / 4 : error;
    }
    const double margin =
        4 * QP_JITTER * (sqrt(most2) + 1) + (f->dents ? dents_leeway(f, at, value, length2, &error) : 0);
    if (lo > margin || hi < -margin) return lo > margin ? QP_POSITIVE : QP_NEGATIVE;
    seen->error = error / sqrt((least2 + most2) / 2 + 1e-60);
    return QP_UNKNOWN;
}

/* One surface alone, or two that cross steeply, look the same in a coarser grid. */
static bool is_rough(const walk *w, size_t count, double length2) {
    bool plain = count == 1;
    if (count == 2) {
        const qp_point a = w->looks[w->named[0]].uphill, b = w->looks[w->named[1]].uphill;
        plain = qp_point_dot(a, b) * qp_point_dot(a, b) < STEEP_COSINE2 * qp_point_dot(a, a) * qp_point_dot(b, b);
    }
    const double sag = w->solid->sag, lax = plain ? fmin(QP_LAX_SAGS * sag, sqrt(length2) * LAX_SLOPE) : 0;
    for (const uint32_t *f = w->named; f < w->named + count; f++)
        if (w->looks[*f].error > lax && w->looks[*f].error * w->solid->functions[*f].strictness > sag) return true;
    return false;
}

static qp_status keep_leaf(walk *w, cell c) {
    const size_t words = w->stack.count - c.rules;
    if (!QP_RESERVE(&w->kept, w->kept.count + words)) return QP_FAIL_MEMORY(w->err);
    memcpy(w->kept.items + w->kept.count, w->stack.items + c.rules, words * sizeof *w->kept.items);
    c.rules = (uint32_t)w->kept.count;
    w->kept.count += words;
    return QP_PUSH(&w->leaves, c) ? QP_OK : QP_FAIL_MEMORY(w->err);
}

/* The cell's rules are the top of the stack, and stay there. */
static qp_status descend(walk *w, cell c) {
    const size_t top = w->stack.count;
    if (!QP_RESERVE(&w->stack, 2 * top - c.rules)) return QP_FAIL_MEMORY(w->err);
    qp_point at[4];
    for (size_t k = 0; k < 4; k++) at[k] = place(w, c.corner[k]);
    const qp_point longest = qp_point_sub(at[0], at[c.far]);
    const double length2 = qp_point_dot(longest, longest),
                 shortest = SHORTEST_EDGE * fmax(w->solid->sag, 4 * w->spacing);

    size_t count = qp_rules_functions(w->stack.items + c.rules, w->signs, w->named);
    w->steps += 1 + (top - c.rules) / 8;
    for (const uint32_t *f = w->named; f < w->named + count; f++)
        w->signs[*f] = (uint8_t)sign_in(&w->solid->functions[*f], at, length2, &w->looks[*f]);
    const size_t words = qp_rules_reduce(w->stack.items + c.rules, w->signs, w->stack.items + top);
    for (size_t i = 0; i < count; i++) w->signs[w->named[i]] = QP_UNKNOWN;
    if (words == 1) return QP_OK;

    c.rules = (uint32_t)top;
    w->stack.count += words;
    count = qp_rules_functions(w->stack.items + top, w->signs, w->named);
    const bool crowded = count > QP_MOST_FUNCTIONS_IN_TET || (count > CROWD && length2 > 256);
    const bool halve = length2 > shortest * shortest && (crowded || is_rough(w, count, length2));
    if (w->steps > MOST_STEPS || (!halve && count > QP_MOST_FUNCTIONS_IN_TET))
        return QP_FAIL(w->err, QP_ERR_LIMIT, "its quadrics are too intricate to mesh");
    if (halve && !note_halved(w, middle_of(&c))) return QP_FAIL_MEMORY(w->err);
    QP_TRY(halve ? descend(w, half_of(&c, false)) : keep_leaf(w, c));
    if (halve) QP_TRY(descend(w, half_of(&c, true)));
    w->stack.count = top;
    return QP_OK;
}

static qp_status descend_cube(walk *w) {
    for (unsigned order = 0; order < 6; order++) {
        cell c = {.far = 3};
        for (unsigned k = 1, axis = order / 2; k < 4; k++, axis = (axis + 1 + order % 2) % 3) {
            c.corner[k] = c.corner[k - 1];
            c.corner[k].v[axis] = 1 << GRID_BITS;
        }
        QP_TRY(descend(w, c));
    }
    return QP_OK;
}

/* ---- The second pass ---- */

static qp_status visit_pieces(const walk *w, cell c) {
    if (qp_table_has(&w->halved, key_of(middle_of(&c)))) {
        QP_TRY(visit_pieces(w, half_of(&c, false)));
        return visit_pieces(w, half_of(&c, true));
    }
    qp_point edge[3];
    for (size_t k = 0; k < 3; k++) edge[k] = qp_point_sub(place(w, c.corner[k + 1]), place(w, c.corner[0]));
    const bool mirrored = qp_point_dot(qp_point_cross(edge[0], edge[1]), edge[2]) < 0;
    qp_tet tet;
    for (size_t k = 0; k < 4; k++) {
        const grid_point corner = c.corner[k < 2 ? k ^ mirrored : k];
        tet.at[k] = place(w, corner);
        tet.key[k] = qp_scramble(key_of(corner));
    }
    return w->visit(w->user, &tet, w->kept.items + c.rules);
}

qp_status qp_visit_tets(const qp_solid *solid, qp_tet_visit *visit, void *user, qp_error *err) {
    qp_arena scratch = {0};
    walk w = {.solid = solid,
              .spacing = ldexp(solid->reach + 1, 1 - GRID_BITS),
              .signs = QP_ALLOC(&scratch, uint8_t, solid->function_count),
              .named = QP_ALLOC(&scratch, uint32_t, solid->function_count),
              .looks = QP_ALLOC(&scratch, look, solid->function_count),
              .visit = visit,
              .user = user,
              .err = err};
    qp_status status =
        !scratch.failed && QP_RESERVE(&w.stack, solid->rule_words) && w.stack.items ? QP_OK : QP_FAIL_MEMORY(err);
    if (status == QP_OK) {
        memset(w.signs, QP_UNKNOWN, solid->function_count);
        memcpy(w.stack.items, solid->rules, (w.stack.count = solid->rule_words) * sizeof *solid->rules);
        status = descend_cube(&w);
    }
    for (size_t i = 0; status == QP_OK && i < w.leaves.count; i++) status = visit_pieces(&w, w.leaves.items[i]);
    qp_free(w.stack.items);
    qp_free(w.kept.items);
    qp_free(w.leaves.items);
    qp_table_release(&w.halved);
    qp_arena_release(&scratch);
    return status;
}
