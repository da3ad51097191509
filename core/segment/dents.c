/* Orthogonal least squares (Chen, Billings and Luo, 1989) over the octree cells of all levels at once: the next
 * perturbation is the one that lowers the error most after all earlier ones have been solved again. */
#include "core/segment/dents.h"

#include "core/base/morton.h"
#include "core/base/table.h"
#include "simd/kernels.h"

enum { MOST_LEVELS = 6, FINEST_LEVEL = 1, LEAST_POINTS_PER_CELL = 2, KEY_OFFSET = 1 << 20 };

/* Of its square norm: a perturbation that the chosen ones leave less of would only cancel against them. */
#define LEAST_NOVELTY 0.008
/* Of the reach: the mean error, and the largest that is still worth a look when no more can be done. */
#define MOST_RMS 0.36
#define NEARLY 1.2

typedef struct entry {
    uint32_t row;
    float height;
} entry;

typedef struct atom {
    qp_dent dent;
    size_t first, end; /* of its entries */
    double norm2, novel2, pull;
} atom;

typedef struct pursuit {
    const qp_point *points;
    size_t rows, most, chosen;
    QP_ARRAY(atom) atoms;
    QP_ARRAY(entry) entries;
    double *residual;
    double *basis;    /* orthonormal columns, one for each chosen atom */
    double *triangle; /* [k * most + j]: the share of column j in chosen atom k */
    double *goal;     /* the share of each column in what is wanted */
    uint32_t *order;
} pursuit;

/* ---- The dictionary ---- */

static uint64_t key_of(const int32_t cell[3]) {
    return qp_morton((uint32_t)(cell[0] + KEY_OFFSET), (uint32_t)(cell[1] + KEY_OFFSET),
                     (uint32_t)(cell[2] + KEY_OFFSET));
}

static bool add_atom(pursuit *p, qp_dent dent) {
    const qp_point centre = qp_dent_centre(&dent);
    const double sharpness = 1 / (QP_SUPPORT2 * qp_dent_width(&dent) * qp_dent_width(&dent));
    atom a = {dent, .first = p->entries.count};
    for (uint32_t row = 0; row < p->rows; row++) {
        const qp_point d = qp_point_sub(p->points[row], centre);
        const double q = 1 - sharpness * qp_point_dot(d, d);
        if (q <= 0) continue;
        const float height = (float)(q * q * q);
        if (!QP_PUSH(&p->entries, (entry){row, height})) return false;
        a.norm2 += (double)height * height;
        a.pull += height * p->residual[row];
    }
    a.end = p->entries.count;
    a.novel2 = a.norm2;
    return QP_PUSH(&p->atoms, a);
}

/* The cells that hold a point, unless there are too few points to tell them apart. */
static bool add_level(pursuit *p, int32_t level) {
    qp_table seen = {0};
    qp_dents cells = {0};
    bool done = true;
    for (size_t row = 0; done && row < p->rows; row++) {
        qp_dent dent = {.level = level};
        for (size_t k = 0; k < 3; k++) dent.cell[k] = (int32_t)floor(ldexp(p->points[row].v[k], -level));
        const uint32_t number = qp_table_add(&seen, key_of(dent.cell));
        done = number != QP_NONE && (number < cells.count || QP_PUSH(&cells, dent));
    }
    for (size_t i = 0; done && i < cells.count && cells.count * LEAST_POINTS_PER_CELL <= p->rows; i++)
        done = add_atom(p, cells.items[i]);
    qp_table_release(&seen);
    qp_free(cells.items);
    return done;
}

static bool fill_dictionary(pursuit *p) {
    qp_bounds box = {p->points[0], p->points[0]};
    for (size_t row = 1; row < p->rows; row++) qp_bounds_add(&box, &p->points[row]);
    int widest;
    frexp(qp_bounds_diagonal(&box) / 2, &widest);
    for (int level = widest; level > widest - MOST_LEVELS - 1 && level >= FINEST_LEVEL; level--)
        if (level <= QP_WIDEST_DENT && !add_level(p, level)) return false;
    return true;
}

/* ---- Choosing ---- */

static double atom_dot(const pursuit *p, const atom *a, const double *column) {
    double sum = 0;
    for (const entry *e = p->entries.items + a->first; e < p->entries.items + a->end; e++)
        sum += e->height * column[e->row];
    return sum;
}

/* Among those that reach well over a point, unless that is NULL. */
static const atom *best_atom(const pursuit *p, const qp_point *over) {
    const atom *best = NULL;
    double most = 0;
    for (const atom *a = p->atoms.items; a < p->atoms.items + p->atoms.count; a++) {
        if (!(a->novel2 > LEAST_NOVELTY * a->norm2 && a->pull * a->pull > most * a->novel2)) continue;
        if (over && qp_point_length(qp_point_sub(*over, qp_dent_centre(&a->dent))) > 1.2 * qp_dent_width(&a->dent))
            continue;
        most = a->pull * a->pull / a->novel2;
        best = a;
    }
    return best;
}

static void choose(pursuit *p, const atom *next) {
    const size_t k = p->chosen++;
    double *column = memset(p->basis + k * p->rows, 0, p->rows * sizeof *column), *shares = p->triangle + k * p->most;
    p->order[k] = (uint32_t)(next - p->atoms.items);
    for (const entry *e = p->entries.items + next->first; e < p->entries.items + next->end; e++)
        column[e->row] = e->height;
    for (size_t j = 0; j < k; j++) {
        const double *earlier = p->basis + j * p->rows, share = shares[j] = atom_dot(p, next, earlier);
        for (size_t row = 0; share != 0 && row < p->rows; row++) column[row] -= share * earlier[row];
    }
    const double length = shares[k] = sqrt(next->novel2), goal = p->goal[k] = next->pull / length;
    for (size_t row = 0; row < p->rows; row++) {
        column[row] /= length;
        p->residual[row] -= goal * column[row];
    }
    for (atom *a = p->atoms.items; a < p->atoms.items + p->atoms.count; a++) {
        const double share = a->novel2 > LEAST_NOVELTY * a->norm2 ? atom_dot(p, a, column) : 0;
        a->novel2 -= share * share;
        a->pull -= share * goal;
    }
}

/* First lowers the mean error, and then the largest. Returns whether both are low enough. */
static bool pursue(pursuit *p, double reach) {
    for (;;) {
        double sum2 = 0;
        size_t worst = 0;
        for (size_t row = 0; row < p->rows; row++) {
            worst = fabs(p->residual[row]) > fabs(p->residual[worst]) ? row : worst;
            sum2 += p->residual[row] * p->residual[row];
        }
        const bool low_mean = sum2 <= MOST_RMS * MOST_RMS * reach * reach * (double)p->rows;
        if (low_mean && fabs(p->residual[worst]) <= reach) return true;
        const atom *next = p->chosen < p->most ? best_atom(p, low_mean ? &p->points[worst] : NULL) : NULL;
        if (!next) return low_mean && fabs(p->residual[worst]) <= NEARLY * reach;
        choose(p, next);
    }
}

/* ---- The result ---- */

static int stream_order(const void *left, const void *right) {
    const qp_dent *a = left, *b = right;
    if (a->level != b->level) return a->level > b->level ? -1 : 1;
    const uint64_t first = key_of(a->cell), second = key_of(b->cell);
    return first < second ? -1 : first > second;
}

/* From the last to the first, so that the earlier ones make up for each rounding. */
static bool round_heights(pursuit *p, qp_dents *out, bool *fits) {
    for (size_t k = p->chosen; k-- > 0;) {
        const double *shares = p->triangle + k * p->most, steps = round(p->goal[k] / shares[k] / QP_DENT_STEP);
        *fits &= fabs(steps) < QP_MOST_DENT_STEPS;
        for (size_t j = 0; j < k; j++) p->goal[j] -= shares[j] * steps * QP_DENT_STEP;
        qp_dent dent = p->atoms.items[p->order[k]].dent;
        dent.steps = *fits ? (int32_t)steps : 0;
        if (dent.steps && !QP_PUSH(out, dent)) return false;
    }
    if (out->count) qsort(out->items, out->count, sizeof *out->items, stream_order);
    return true;
}

bool qp_fit_dents(const qp_quadric *base, const qp_point *points, size_t count, double reach, size_t most,
                  qp_dents *out, bool *fits) {
    qp_arena scratch = {0};
    pursuit p = {.points = points,
                 .rows = count,
                 .most = most,
                 .residual = QP_ALLOC(&scratch, double, count),
                 .basis = QP_ALLOC(&scratch, double, count *most),
                 .triangle = QP_ALLOC(&scratch, double, most *most),
                 .goal = QP_ALLOC(&scratch, double, most),
                 .order = QP_ALLOC(&scratch, uint32_t, most)};
    for (size_t row = 0; !scratch.failed && row < count; row++) p.residual[row] = -qp_quadric_value(base, points[row]);
    bool done = !scratch.failed && fill_dictionary(&p);
    *fits = done && pursue(&p, reach);
    done = done && (!*fits || round_heights(&p, out, fits));
    qp_free(p.atoms.items);
    qp_free(p.entries.items);
    qp_arena_release(&scratch);
    return done;
}
