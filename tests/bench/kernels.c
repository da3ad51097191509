/* Times each kernel, scalar against AVX2, on seeded data that stays in the cache. */
#include <stdio.h>

#include "core/base/clock.h"
#include "simd/rays.h"

enum { PACKETS = 16, ITEMS = PACKETS * QP_LANES, CALLS = 2000, ROUNDS = 7, ROWS = 32, WIDTH = 64 };

static struct {
    qp_facets8 facets[PACKETS];
    qp_boxes8 boxes[PACKETS];
    qp_rows8 rows[PACKETS];
    qp_floats8 values[3][PACKETS];
    qp_samples8 samples[PACKETS];
    qp_rays8 rays;
    qp_collapse_vertex vertices[ITEMS];
    uint32_t ids[ITEMS];
    float columns[2][QP_BUMP_COLUMNS][ITEMS + QP_LANES];
    qp_bumps bumps[2];
    qp_vec points[CALLS];
} data;

static float uniform(void) {
    static uint32_t state = 1;
    state = state * 1664525U + 1013904223U;
    return (float)(state >> 8) * 0x1p-23F - 1;
}

static qp_vec somewhere(qp_vec around, float reach) {
    for (size_t axis = 0; axis < 3; axis++) around.v[axis] += reach * uniform();
    return around;
}

static void make_data(void) {
    const qp_vec zero = {{0, 0, 0}};
    for (uint32_t i = 0; i < ITEMS; i++) {
        const qp_vec centre = somewhere(zero, 2);
        qp_facet facet;
        for (size_t k = 0; k < 3; k++) facet.corner[k] = somewhere(centre, 2);
        const qp_box box = qp_facet_box(&facet);
        const size_t p = i / QP_LANES, lane = i % QP_LANES;
        qp_set_facet(data.facets, i, &facet);
        qp_set_lane(&data.boxes[p].lo, lane, box.lo);
        qp_set_lane(&data.boxes[p].hi, lane, box.hi);
        qp_set_lane(&data.rows[p].at, lane, centre);
        qp_set_lane(&data.samples[p].at, lane,
                    (qp_vec){{roundf(centre.v[0]), roundf(centre.v[1]), roundf(centre.v[2])}});
        qp_set_ray(&data.rays, lane, centre, somewhere(zero, 1));
        data.rows[p].value[lane] = uniform();
        data.rows[p].weight[lane] = 1;
        data.ids[i] = i;
        data.vertices[i] = (qp_collapse_vertex){centre, {{1, 2, 3}}, somewhere(zero, 1), .area = 1};
        for (size_t axis = 0; axis < 3; axis++) data.columns[0][axis][i] = roundf(2 * centre.v[axis]);
        data.columns[0][QP_BUMP_RADIUS2][i] = 4 * QP_SUPPORT2;
        data.columns[0][QP_BUMP_WEIGHT][i] = roundf(9 * uniform());
    }
    for (size_t i = 0; i < 2; i++) {
        data.bumps[i].count = ITEMS;
        for (size_t c = 0; c < QP_BUMP_COLUMNS; c++) data.bumps[i].column[c] = data.columns[i][c];
    }
    for (size_t i = 0; i < CALLS; i++) data.points[i] = somewhere(zero, 2);
}

static const char *const NAMES[] = {
    "box_gaps",        "facets_near",    "facet_distances", "least_largest", "nearest_feet",
    "touched_octants", "select_bumps",   "bound_bumps",     "set_quadric",   "add_bumps",
    "exact_sums",      "column_tension", "column_change",   "column_raise",  "clip",
    "meet_facet",      "meet_quadric",   "nearest_facets",  "sheet_bounds",  "weigh_rows",
    "price_merges",    "move_rows"};

static void call(const qp_kernels *k, size_t which, size_t i) {
    static qp_feet8 feet;
    static qp_spans8 spans[2];
    static uint8_t octants[ITEMS];
    static qp_nearest nearest[QP_LANES];
    static int64_t sums[QP_LANES];
    static int16_t weights[ROWS * WIDTH], signals[WIDTH];
    static uint32_t exact[ROWS * WIDTH];
    static int32_t units[WIDTH];
    static const qp_row_move moves[] = {{1, 300, 40}, {8, -200, -25}, {9, 900, 112}, {30, 150, 19}};
    const size_t p = i % PACKETS;
    const qp_vec *at = &data.points[i];
    const qp_box box = qp_box_at(*at);
    const qp_column column = {data.rows, data.ids, PACKETS, data.values[0]};
    const float *coefficients = data.columns[0][0] + p;
    switch (which) {
    case 0: k->box_gaps(&data.boxes[p], &box, 1, data.values[0]); break;
    case 1: k->facets_near(&data.facets[p], &box, 1); break;
    case 2: k->facet_distances(data.facets + p / 2, 2, at, data.values[0]); break;
    case 3: k->least_largest(data.values[0], data.values[1], data.values[2], 4); break;
    case 4: k->nearest_feet(data.facets, data.ids + p, QP_LANES, &feet); break;
    case 5: k->touched_octants(data.facets, data.ids + p, QP_LANES, at, 4, 0, octants); break;
    case 6: k->select_bumps(&data.bumps[0], &box, &data.bumps[1]); break;
    case 7: k->bound_bumps(&data.bumps[0], &data.samples[p].at, 1, data.values[1], data.values[2]); break;
    case 8: k->set_quadric(coefficients, &data.samples[p]); break;
    case 9: k->add_bumps(&data.bumps[0], &data.samples[p]); break;
    case 10: k->exact_sums(&data.bumps[0], &data.samples[p].at, sums); break;
    case 11: k->column_tension(&column, at, 0.1F); break;
    case 12: k->column_change(&column, 0.5F); break;
    case 13: k->column_raise(&column, i % 2 ? 0.5F : -0.5F); break;
    case 14: k->rays->clip(&data.rays, &box, &spans[0], &spans[1]); break;
    case 15: k->rays->meet_facet(&data.rays, &(qp_facet){{*at, data.points[p], data.points[p + 1]}}, &spans[1]); break;
    case 16: k->rays->meet_quadric(&data.rays, coefficients, &spans[1]); break;
    case 17: k->nearest_facets(data.facets + p / 2, 2, data.points + p, QP_LANES, nearest); break;
    case 18: k->sheet_bounds(&data.facets[p], data.facets, data.ids + p, 16, 4, data.values[0]); break;
    case 19: k->layers->weigh_rows(weights, ROWS, WIDTH, signals, units); break;
    case 20: k->price_merges(data.vertices, data.ids + p, data.ids + 2 * p, data.values[0], &data.boxes[0].lo); break;
    default: k->layers->move_rows((qp_weight_rows){weights, exact, WIDTH}, moves, 4, signals, units);
    }
}

int main(void) {
    const qp_kernels *tables[2] = {qp_kernels_scalar(), qp_kernels_avx2()};
    if (!tables[1]) return puts("This CPU has no AVX2.") < 0;
    make_data();
    puts("| Kernel | Scalar, ns | AVX2, ns | Ratio |\n|---|---|---|---|");
    for (size_t which = 0; which < sizeof NAMES / sizeof *NAMES; which++) {
        double ns[2] = {INFINITY, INFINITY};
        for (size_t turn = 0; turn < (size_t)2 * ROUNDS; turn++) {
            const double began = qp_now_ms();
            for (size_t i = 0; i < CALLS; i++) call(tables[turn % 2], which, i);
            ns[turn % 2] = fmin(ns[turn % 2], (qp_now_ms() - began) * 1e6 / CALLS);
        }
        printf("| `%s` | %.0f | %.0f | %.1f |\n", NAMES[which], ns[0], ns[1], ns[0] / ns[1]);
    }
    return 0;
}
