/* The parallelogram rule is from Touma and Gotsman, "Triangle mesh compression" (1998); its use within polygons from
 * Isenburg and Alliez, "Compressing polygon mesh geometry with parallelogram prediction" (2002). */
#include "core/ordered/predict.h"

#include <math.h>

#include "core/ordered/tape.h"

static int64_t truncated(double value, double reach) {
    return (int64_t)(value < -reach ? -reach : value > reach ? reach : value);
}

int64_t qp_to_fixed(const qp_fixed_values *fixed, double value) {
    return truncated(value * fixed->scale, (double)(INT64_C(1) << QP_FIXED_BITS));
}

static const int64_t *numbers_of(const qp_fixed_values *fixed, uint32_t vertex) {
    return fixed->numbers + (size_t)vertex * fixed->width;
}

static unsigned setting_of(const qp_surroundings *around) {
    if (around->wing_count == 0) return around->neighbour_count < 2 ? around->neighbour_count : 2;
    if (around->in_polygon) return around->wing_count == 1 ? 6 : 7;
    return 2 + (around->wing_count < 3 ? around->wing_count : 3);
}

void qp_predict_value(const qp_walk *walk, const qp_fixed_values *fixed, uint32_t vertex, qp_prediction *prediction) {
    const qp_surroundings *around = &prediction->around;
    const uint32_t rank = walk->rank[vertex];
    qp_walk_look_around(walk, vertex, &prediction->around);
    prediction->setting = setting_of(around);
    prediction->reach = 0;
    for (size_t k = 0; k < fixed->width; k++) {
        const int64_t last = rank > 0 ? numbers_of(fixed, walk->order[rank - 1])[k] : 0;
        int64_t mean = 0, wings = 0;
        for (unsigned i = 0; i < around->neighbour_count; i++) mean += numbers_of(fixed, around->neighbour[i])[k];
        mean = around->neighbour_count ? mean / around->neighbour_count : last;
        for (const qp_wing *wing = around->wing; wing < around->wing + around->wing_count; wing++)
            wings += numbers_of(fixed, wing->plus[0])[k] + numbers_of(fixed, wing->plus[1])[k] -
                     numbers_of(fixed, wing->tip)[k];
        wings = around->wing_count ? wings / around->wing_count : mean;
        prediction->by[QP_BY_MESH][k] = wings;
        prediction->by[QP_BY_LAST][k] = last;
        prediction->by[QP_BY_TREND][k] = rank > 1 ? 2 * last - numbers_of(fixed, walk->order[rank - 2])[k] : last;
        prediction->inward[k] = mean - wings;
        if (around->neighbour_count)
            prediction->reach += (int64_t)qp_size_of(wings - numbers_of(fixed, around->neighbour[0])[k]);
    }
}

static void shorten(int64_t *numbers, size_t count, unsigned bits) {
    uint64_t all = 0;
    for (size_t i = 0; i < count; i++) all |= qp_size_of(numbers[i]);
    const unsigned excess = qp_bit_length(all >> bits);
    for (size_t i = 0; i < count; i++) {
        const int64_t size = (int64_t)(qp_size_of(numbers[i]) >> excess);
        numbers[i] = numbers[i] < 0 ? -size : size;
    }
}

void qp_wing_normal(const qp_fixed_values *fixed, const qp_surroundings *around, int64_t normal[3]) {
    int64_t sides[QP_MOST_WINGS * 6] = {0};
    for (size_t w = 0; w < around->wing_count; w++)
        for (size_t end = 0; end < 2; end++)
            for (size_t k = 0; k < 3; k++)
                sides[6 * w + 3 * end + k] =
                    numbers_of(fixed, around->wing[w].edge[end])[k] - numbers_of(fixed, around->wing[w].tip)[k];
    shorten(sides, 6 * (size_t)around->wing_count, 28);
    normal[0] = normal[1] = normal[2] = 0;
    for (size_t w = 0; w < around->wing_count; w++) {
        const int64_t *a = sides + 6 * w, *b = a + 3;
        for (size_t k = 0; k < 3; k++) normal[k] += a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3];
    }
    shorten(normal, 3, 15);
}

/* The square root is of a whole number, and IEEE 754 fixes its rounding. */
double qp_unit_remainder(double a, double b) {
    const int64_t x = truncated(a * 0x1p30, 0x1p30), y = truncated(b * 0x1p30, 0x1p30);
    const int64_t square = (INT64_C(1) << 60) - x * x - y * y;
    return square > 0 ? sqrt((double)square) * 0x1p-30 : 0;
}
