/* Rigid motions in whole numbers: their matrix, their code, and how one is fitted. The best rotation is from Horn,
 * "Closed-form solution of absolute orientation using unit quaternions" (1987). */
#include <math.h>
#include <string.h>

#include "core/mesh/point.h"
#include "core/ordered/length.h"
#include "core/scene/copies.h"

enum { MOST_TURN_BITS = 30, MOST_SHIFT_BITS = 60, LEAST_EXPONENT = -1074, MOST_EXPONENT = 1023 - MOST_SHIFT_BITS };

#define ONE_DEGREE 0.01745 /* as a chord of the unit circle */

/* The products are exact, so quarter turns hold nothing but 0, 1 and -1. */
void qp_motion_matrix(const qp_motion *motion, double matrix[3][4]) {
    const int64_t x = motion->turn[1], y = motion->turn[2], z = motion->turn[3];
    const int64_t w = x || y || z ? motion->turn[0] : 1, norm = w * w + x * x + y * y + z * z;
    const int64_t turn[3][3] = {{norm - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)},
                                {2 * (x * y + w * z), norm - 2 * (x * x + z * z), 2 * (y * z - w * x)},
                                {2 * (x * z - w * y), 2 * (y * z + w * x), norm - 2 * (x * x + y * y)}};
    for (size_t row = 0; row < 3; row++) {
        for (size_t k = 0; k < 3; k++)
            matrix[row][k] = (double)(k == 0 && motion->mirrored ? -turn[row][k] : turn[row][k]) / (double)norm;
        matrix[row][3] = ldexp((double)motion->shift[row], motion->shift_exponent);
    }
}

/* ---- The code ---- */

static uint64_t magnitude(int64_t value) {
    return value < 0 ? -(uint64_t)value : (uint64_t)value;
}

static bool code_flag(qp_coder *coder, uint32_t eighths, bool flag) {
    return qp_code_bit(coder, eighths * (QP_CERTAIN / 8), flag);
}

static int64_t code_signed(qp_coder *coder, unsigned bits, int64_t value) {
    const int64_t size = (int64_t)qp_code_bits(coder, bits, magnitude(value));
    return size && code_flag(coder, 4, value < 0) ? -size : size;
}

static unsigned turn_bits(const qp_motion *motion) {
    uint64_t all = 0;
    for (size_t k = 0; k < 4; k++) all |= magnitude(motion->turn[k]);
    return qp_bit_length(all);
}

static unsigned shift_bits(const qp_motion *motion) {
    return qp_bit_length(magnitude(motion->shift[0]) | magnitude(motion->shift[1]) | magnitude(motion->shift[2]));
}

/* A fitted turn is scaled until its largest number is all ones, and a turn about an axis has two zeros. */
static bool code_turn(qp_coder *coder, const qp_motion *given, int32_t turn[4]) {
    const unsigned wanted = turn_bits(given);
    const unsigned bits = code_flag(coder, 4, wanted == 1) ? 1 : (unsigned)qp_code_bits(coder, 5, wanted);
    if (bits > MOST_TURN_BITS) return false;
    const int32_t full = (int32_t)((1U << bits) - 1);
    for (size_t k = 0; k < 4; k++) {
        const int32_t value = given->turn[k];
        if (code_flag(coder, bits == 1 ? 4 : 2, value == 0))
            turn[k] = 0;
        else if (bits == 1 || code_flag(coder, 3, abs(value) == full))
            turn[k] = code_flag(coder, 2, value < 0) ? -full : full;
        else
            turn[k] = (int32_t)code_signed(coder, bits, value);
    }
    return true;
}

static int64_t code_small(qp_coder *coder, int64_t value) {
    if (code_flag(coder, 3, value == 0)) return 0;
    return code_flag(coder, 7, magnitude(value) < 4) ? code_signed(coder, 2, value) : code_signed(coder, 12, value);
}

/* The previous shift in other units, or 0 where they cannot hold it. */
static int64_t carried_shift(const qp_motion *previous, size_t axis, int32_t exponent) {
    const double units = floor(ldexp((double)previous->shift[axis], previous->shift_exponent - exponent) + 0.5);
    return fabs(units) < ldexp(1, MOST_SHIFT_BITS) ? (int64_t)units : 0;
}

static bool code_shift(qp_coder *coder, const qp_motion *previous, const qp_motion *given, qp_motion *motion) {
    const int64_t exponent =
        previous->shift_exponent + code_small(coder, given->shift_exponent - previous->shift_exponent);
    const int64_t bits = shift_bits(previous) + code_small(coder, (int64_t)shift_bits(given) - shift_bits(previous));
    if (exponent < LEAST_EXPONENT || exponent > MOST_EXPONENT || bits < 0 || bits > MOST_SHIFT_BITS) return false;
    motion->shift_exponent = (int32_t)exponent;
    for (size_t axis = 0; axis < 3; axis++) {
        const int64_t carried = carried_shift(previous, axis, motion->shift_exponent), value = given->shift[axis];
        if (code_flag(coder, 2, value == carried))
            motion->shift[axis] = carried;
        else
            motion->shift[axis] = code_flag(coder, 1, value == 0) ? 0 : code_signed(coder, (unsigned)bits, value);
    }
    return true;
}

bool qp_code_motion(qp_coder *coder, const qp_motion *previous, qp_motion *motion) {
    const qp_motion given = coder->out ? *motion : *previous;
    qp_motion coded = *previous;
    coded.mirrored ^= code_flag(coder, 1, given.mirrored != previous->mirrored);
    coded.reversed = coded.mirrored ^ code_flag(coder, 1, given.reversed != given.mirrored);
    const bool same_turn = code_flag(coder, 4, memcmp(given.turn, previous->turn, sizeof given.turn) == 0);
    if (!same_turn && !code_turn(coder, &given, coded.turn)) return false;
    if (!code_shift(coder, previous, &given, &coded)) return false;
    *motion = coded;
    return !coder->failed;
}

/* ---- The best rotation ---- */

/* Sums are taken from the first point, which keeps the digits of a part far from the origin. */
static qp_point centre_of(const qp_point *points, size_t count) {
    qp_point sum = {{0, 0, 0}};
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < 3; k++) sum.v[k] += points[i].v[k] - points[0].v[k];
    for (size_t k = 0; k < 3; k++) sum.v[k] = points[0].v[k] + sum.v[k] / (double)count;
    return sum;
}

static void add_products(double sums[3][3], qp_point from, qp_point to, double unit) {
    for (size_t j = 0; j < 3; j++)
        for (size_t k = 0; k < 3; k++) sums[j][k] += from.v[j] / unit * (to.v[k] / unit);
}

/* Normals weigh next to nothing: they only settle the twist about a part that is a line. */
static void correlate(const qp_pairs *points, const qp_pairs *normals, bool mirrored, double sums[3][3]) {
    const qp_point from = centre_of(points->from, points->count), to = centre_of(points->to, points->count);
    double radius = 0;
    for (size_t i = 0; i < points->count; i++) radius = fmax(radius, qp_distance_between(points->from[i].v, from.v, 3));
    for (size_t i = 0; i < points->count && radius > 0; i++)
        add_products(sums, qp_point_sub(points->from[i], from), qp_point_sub(points->to[i], to), radius);
    for (size_t i = 0; i < normals->count; i++) add_products(sums, normals->from[i], normals->to[i], 16384);
    for (size_t k = 0; k < 3 && mirrored; k++) sums[0][k] = -sums[0][k];
}

static void rotate_pair(double *a, double *b, double cosine, double sine) {
    const double first = cosine * *a - sine * *b;
    *b = sine * *a + cosine * *b;
    *a = first;
}

/* One step of Jacobi's method, which clears m[p][q]. */
static void clear_entry(double m[4][4], double vectors[4][4], size_t p, size_t q) {
    if (m[p][q] == 0) return;
    const double ratio = (m[q][q] - m[p][p]) / (2 * m[p][q]);
    const double tangent = (ratio < 0 ? -1 : 1) / (fabs(ratio) + sqrt(ratio * ratio + 1));
    const double cosine = 1 / sqrt(tangent * tangent + 1), sine = tangent * cosine;
    for (size_t k = 0; k < 4; k++) rotate_pair(&m[k][p], &m[k][q], cosine, sine);
    for (size_t k = 0; k < 4; k++) rotate_pair(&m[p][k], &m[q][k], cosine, sine);
    for (size_t k = 0; k < 4; k++) rotate_pair(&vectors[p][k], &vectors[q][k], cosine, sine);
    m[p][q] = m[q][p] = 0;
}

/* Scaled so that its largest number is 1. False when the sums overflowed. */
static bool best_turn(const qp_pairs *points, const qp_pairs *normals, bool mirrored, double turn[4]) {
    double s[3][3] = {{0}};
    correlate(points, normals, mirrored, s);
    double m[4][4] = {{s[0][0] + s[1][1] + s[2][2], s[1][2] - s[2][1], s[2][0] - s[0][2], s[0][1] - s[1][0]},
                      {s[1][2] - s[2][1], s[0][0] - s[1][1] - s[2][2], s[0][1] + s[1][0], s[2][0] + s[0][2]},
                      {s[2][0] - s[0][2], s[0][1] + s[1][0], s[1][1] - s[0][0] - s[2][2], s[1][2] + s[2][1]},
                      {s[0][1] - s[1][0], s[2][0] + s[0][2], s[1][2] + s[2][1], s[2][2] - s[0][0] - s[1][1]}};
    double vectors[4][4] = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}};
    for (int sweep = 0; sweep < 8; sweep++)
        for (size_t p = 0; p < 3; p++)
            for (size_t q = p + 1; q < 4; q++) clear_entry(m, vectors, p, q);
    size_t best = 0, largest = 0;
    for (size_t k = 1; k < 4; k++) best = m[k][k] > m[best][best] ? k : best;
    for (size_t k = 1; k < 4; k++) largest = fabs(vectors[best][k]) > fabs(vectors[best][largest]) ? k : largest;
    for (size_t k = 0; k < 4; k++) turn[k] = vectors[best][k] / vectors[best][largest];
    return isfinite(turn[0] + turn[1] + turn[2] + turn[3]);
}

/* ---- Rounding ---- */

/* Stops at the first pair that is further apart than `allowance`. */
static bool carries(const qp_motion *motion, const qp_pairs *pairs, double allowance, double *error) {
    double matrix[3][4];
    qp_motion_matrix(motion, matrix);
    *error = 0;
    for (size_t i = 0; i < pairs->count; i++) {
        const qp_point moved = qp_transform((const double(*)[4])matrix, pairs->from[i]);
        const double distance = qp_distance_between(moved.v, pairs->to[i].v, 3);
        if (!(distance <= allowance)) return false;
        *error = fmax(*error, distance);
    }
    return true;
}

/* The middle of the box of shifts that the points ask for. Since it follows the rounded turn, that needs no more
 * digits for a part far from the origin. False when the box is too wide. */
static bool ideal_shift(const qp_motion *turned, const qp_pairs *points, double allowance, qp_point *shift) {
    double matrix[3][4], low[3] = {INFINITY, INFINITY, INFINITY}, high[3] = {-INFINITY, -INFINITY, -INFINITY};
    qp_motion_matrix(turned, matrix);
    for (size_t i = 0; i < points->count; i++) {
        const qp_point wanted = qp_point_sub(points->to[i], qp_transform((const double(*)[4])matrix, points->from[i]));
        for (size_t k = 0; k < 3; k++) {
            low[k] = fmin(low[k], wanted.v[k]);
            high[k] = fmax(high[k], wanted.v[k]);
            if (!(high[k] - low[k] <= 2 * allowance)) return false;
        }
    }
    for (size_t k = 0; k < 3; k++) shift->v[k] = low[k] + (high[k] - low[k]) / 2;
    return true;
}

/* Gives a motion with no shift the coarsest one that will do. */
static bool fit_shift(const qp_pairs *points, double allowance, qp_motion *motion, double *error) {
    qp_point ideal;
    if (!ideal_shift(motion, points, allowance, &ideal)) return false;
    int top, useful;
    (void)frexp(fmax(fabs(ideal.v[0]), fmax(fabs(ideal.v[1]), fabs(ideal.v[2]))), &top);
    (void)frexp(allowance / 64, &useful);
    if (top >= MOST_EXPONENT) return false;
    for (int exponent = top + 1; exponent > top - MOST_SHIFT_BITS && exponent >= LEAST_EXPONENT; exponent--) {
        motion->shift_exponent = exponent;
        for (size_t k = 0; k < 3; k++) motion->shift[k] = (int64_t)floor(ldexp(ideal.v[k], -exponent) + 0.5);
        if (carries(motion, points, allowance, error)) return true;
        if (allowance > 0 && exponent < useful) break;
    }
    return false;
}

static bool fit_rounded(const qp_pairs *points, const qp_pairs *normals, double allowance, const double turn[4],
                        unsigned bits, qp_motion *motion, double *error) {
    *motion = (qp_motion){.mirrored = motion->mirrored, .reversed = motion->reversed};
    for (size_t k = 0; k < 4; k++) motion->turn[k] = (int32_t)floor(turn[k] * ((1U << bits) - 1) + 0.5);
    if (!motion->turn[1] && !motion->turn[2] && !motion->turn[3]) motion->turn[0] = 0;
    return carries(motion, normals, ONE_DEGREE, error) && fit_shift(points, allowance, motion, error);
}

bool qp_fit_motion(const qp_pairs *points, const qp_pairs *normals, double allowance, qp_motion *motion,
                   double *error) {
    double turn[4] = {1, 0, 0, 0};
    if (fit_rounded(points, normals, allowance, turn, 1, motion, error)) return true;
    if (!best_turn(points, normals, motion->mirrored, turn)) return false;
    for (unsigned bits = 1; bits <= MOST_TURN_BITS; bits++) {
        if (!fit_rounded(points, normals, allowance, turn, bits, motion, error)) continue;
        /* A turn that only just fits leaves the shift no room. */
        qp_motion finer = *motion;
        double finer_error;
        if (bits > 1 && bits < MOST_TURN_BITS &&
            fit_rounded(points, normals, allowance, turn, bits + 1, &finer, &finer_error) &&
            shift_bits(&finer) + 1 < shift_bits(motion)) {
            *motion = finer;
            *error = finer_error;
        }
        return true;
    }
    return false;
}
