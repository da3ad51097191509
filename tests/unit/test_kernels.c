/* Each vector kernel gives the very bits of its scalar definition, on ordinary and degenerate input. */
#include <string.h>

#include "core/quadric/evaluate.h"
#include "tests/support/shapes.h"

enum { TRIALS = 400, PACKETS = 3, MOST_BUMPS = 35 };

static const qp_kernels *tables[2];

static void need_both(void) {
    tables[0] = qp_kernels_scalar();
    tables[1] = qp_kernels_avx2();
    if (!tables[1]) skip();
}

#define EXPECT_SAME(pair) assert_memory_equal(&(pair)[0], &(pair)[1], sizeof(pair)[0])

/* One time in three they are whole numbers from a few, so that ties and repeats occur. */
static void fill(uint64_t *seed, void *floats, size_t bytes, double reach) {
    const bool coarse = file_random(seed) % 3 == 0;
    for (size_t i = 0; i < bytes / sizeof(float); i++) {
        const float value = coarse ? (float)(file_random(seed) % 3) - 1 : (float)random_between(seed, -reach, reach);
        memcpy((char *)floats + i * sizeof value, &value, sizeof value);
    }
}

#define FILL(seed, thing, reach) fill(&(seed), &(thing), sizeof(thing), (reach))

static qp_box random_box(uint64_t *seed) {
    qp_vec ends[2];
    fill(seed, ends, sizeof ends, 4);
    return qp_box_join(qp_box_at(ends[0]), qp_box_at(ends[1]));
}

static qp_bumps random_bumps(uint64_t *seed, size_t count, qp_arena *arena) {
    qp_bumps bumps;
    assert_true(qp_bumps_make(&bumps, count, arena));
    bumps.count = count;
    for (size_t c = 0; c < QP_BUMP_COLUMNS; c++) fill(seed, bumps.column[c], (count + QP_LANES) * sizeof(float), 6);
    for (size_t i = 0; i < count; i++) bumps.column[QP_BUMP_RADIUS2][i] = (float)random_between(seed, 1, 60);
    return bumps;
}

static void test_boxes(void **state) {
    (void)state;
    need_both();
    for (uint64_t trial = 0, seed = 1; trial < TRIALS; trial++) {
        qp_boxes8 boxes;
        qp_facets8 facets;
        FILL(seed, boxes, 8);
        FILL(seed, facets, 8);
        const qp_box box = random_box(&seed);
        qp_floats8 gaps[2];
        unsigned masks[2][2];
        for (int k = 0; k < 2; k++) {
            masks[k][0] = tables[k]->box_gaps(&boxes, &box, (float)(trial % 40), &gaps[k]);
            masks[k][1] = tables[k]->facets_near(&facets, &box, (float)(trial % 3));
        }
        EXPECT_SAME(gaps);
        EXPECT_SAME(masks);
    }
}

static void test_distances(void **state) {
    (void)state;
    need_both();
    for (uint64_t trial = 0, seed = 2; trial < TRIALS; trial++) {
        qp_facets8 facets[PACKETS];
        qp_floats8 others[2][PACKETS], distances[2][PACKETS] = {0};
        qp_feet8 feet[2];
        qp_vec p;
        FILL(seed, facets, 5);
        FILL(seed, others, 50);
        FILL(seed, p, 5);
        FILL(seed, feet[0], 5);
        for (size_t lane = 0; lane < QP_LANES; lane++) feet[0].distance2[lane] = lane ? (float)lane : INFINITY;
        feet[1] = feet[0];
        float least[2][2];
        for (int k = 0; k < 2; k++) {
            least[k][0] = tables[k]->facet_distances(facets, trial % (PACKETS + 1), &p, distances[k]);
            least[k][1] = tables[k]->least_largest(distances[k], others[0], others[1], trial % (PACKETS + 1));
            tables[k]->nearest_feet(facets, (const uint32_t[]){23, 0, 9, 4, 17}, trial % 6, &feet[k]);
        }
        EXPECT_SAME(distances);
        EXPECT_SAME(least);
        EXPECT_SAME(feet);
    }
}

static void test_nearest_facets(void **state) {
    (void)state;
    need_both();
    for (uint64_t trial = 0, seed = 12; trial < TRIALS; trial++) {
        qp_facets8 facets[PACKETS];
        qp_vec points[5];
        qp_nearest nearest[2][5] = {0};
        FILL(seed, facets, 5);
        FILL(seed, points, 5);
        for (size_t twin = 3; twin < (size_t)PACKETS * QP_LANES; twin += 3) { /* of equals, the first wins */
            const qp_facet facet = qp_facet_at(facets, trial % twin);
            qp_set_facet(facets, twin, &facet);
        }
        for (int k = 0; k < 2; k++)
            tables[k]->nearest_facets(facets, trial % (PACKETS + 1), points, trial / 4 % 6, nearest[k]);
        EXPECT_SAME(nearest);
    }
}

static void test_sheets(void **state) {
    (void)state;
    need_both();
    size_t proved = 0;
    for (uint64_t trial = 0, seed = 13; trial < 10 * TRIALS; trial++) {
        qp_facets8 sources, targets;
        FILL(seed, sources, 2);
        FILL(seed, targets, 5);
        const uint32_t ids[] = {5, 0 | (trial % 7 ? 0 : QP_AT_BORDER), 3};
        qp_floats8 bounds[2];
        unsigned lanes[2];
        for (int k = 0; k < 2; k++)
            lanes[k] = tables[k]->sheet_bounds(&sources, &targets, ids, trial % 4, (float)(1 + trial % 3), &bounds[k]);
        EXPECT_SAME(bounds);
        EXPECT_SAME(lanes);
        proved += qp_lane_count(lanes[0]);
    }
    assert_true(proved > TRIALS);
}

static void test_distances_are_right(void **state) {
    (void)state;
    for (uint64_t trial = 0, seed = 3; trial < TRIALS; trial++) {
        qp_facets8 facets;
        qp_floats8 distance2;
        qp_vec p;
        FILL(seed, facets, 5);
        FILL(seed, p, 5);
        qp_kernels_scalar()->facet_distances(&facets, 1, &p, &distance2);
        for (size_t lane = 0; lane < QP_LANES; lane++) {
            qp_facet facet = qp_facet_at(&facets, lane);
            qp_mesh mesh = mesh_of(&(qp_surface){{facet.corner, 3, 3}, {&(qp_triangle){{0, 1, 2}}, 1, 1}});
            assert_float_equal(sqrtf(distance2.lane[lane]),
                               distance_to_mesh(&mesh, (qp_point){{p.v[0], p.v[1], p.v[2]}}), 1e-4);
            qp_mesh_release(&mesh);
        }
    }
}

static void test_octants(void **state) {
    (void)state;
    need_both();
    for (uint64_t trial = 0, seed = 4; trial < TRIALS; trial++) {
        enum { FACETS = PACKETS * QP_LANES };
        qp_facets8 facets[PACKETS];
        qp_vec centre;
        FILL(seed, facets, 3);
        FILL(seed, centre, 1);
        uint32_t ids[FACETS];
        for (uint32_t i = 0; i < FACETS; i++) ids[i] = (7 * i + (uint32_t)trial) % FACETS;
        uint8_t octants[2][FACETS] = {0};
        for (int k = 0; k < 2; k++)
            tables[k]->touched_octants(facets, ids, trial % (FACETS + 1), &centre, 2, trial % 2 ? 1e-3F : 0,
                                       octants[k]);
        EXPECT_SAME(octants);
    }
}

static void test_bumps(void **state) {
    (void)state;
    need_both();
    for (uint64_t trial = 0, seed = 5; trial < TRIALS; trial++) {
        qp_arena arena = {0};
        const qp_bumps bumps = random_bumps(&seed, trial % MOST_BUMPS, &arena);
        const qp_box box = random_box(&seed);
        float quadric[10];
        qp_samples8 samples[2];
        qp_floats8 sums[2][2] = {0};
        qp_bumps live[2];
        FILL(seed, quadric, 2);
        FILL(seed, samples[0], 6);
        samples[1] = samples[0];
        for (int k = 0; k < 2; k++) {
            assert_true(qp_bumps_make(&live[k], bumps.count, &arena));
            tables[k]->select_bumps(&bumps, &box, &live[k]);
            tables[k]->set_quadric(quadric, &samples[k]);
            tables[k]->add_bumps(&bumps, &samples[k]);
            tables[k]->bound_bumps(&bumps, &samples[k].at, 0.75F, &sums[k][0], &sums[k][1]);
        }
        EXPECT_SAME(samples);
        EXPECT_SAME(sums);
        assert_int_equal(live[0].count, live[1].count);
        for (size_t c = 0; c < QP_BUMP_COLUMNS; c++)
            assert_memory_equal(live[0].column[c], live[1].column[c], live[0].count * sizeof(float));
        qp_arena_release(&arena);
    }
}

static void test_exact_sums(void **state) {
    (void)state;
    need_both();
    for (uint64_t trial = 0, seed = 6; trial < TRIALS; trial++) {
        qp_arena arena = {0};
        const qp_bumps bumps = random_bumps(&seed, trial % MOST_BUMPS, &arena);
        const int reach = 2 << trial % 17;
        qp_points8 at;
        for (size_t axis = 0; axis < 3; axis++) {
            for (size_t i = 0; i < QP_LANES; i++)
                at.v[axis][i] = 0.5F * (float)(int)random_between(&seed, -reach, reach);
            for (size_t i = 0; i < bumps.count; i++)
                bumps.column[axis][i] = 0.5F * (float)(int)random_between(&seed, -reach, reach);
        }
        for (size_t i = 0; i < bumps.count; i++) {
            bumps.column[QP_BUMP_RADIUS2][i] = ldexpf(QP_SUPPORT2, 2 * (int)(file_random(&seed) % 16));
            bumps.column[QP_BUMP_WEIGHT][i] =
                (float)(int)random_between(&seed, -QP_FIELD_MAX_FACTOR, QP_FIELD_MAX_FACTOR);
        }
        int64_t sums[2][QP_LANES] = {{1, 2, 3}, {1, 2, 3}};
        for (int k = 0; k < 2; k++) tables[k]->exact_sums(&bumps, &at, sums[k]);
        EXPECT_SAME(sums);
        qp_arena_release(&arena);
    }
}

static void test_columns(void **state) {
    (void)state;
    need_both();
    for (uint64_t trial = 0, seed = 7; trial < TRIALS; trial++) {
        qp_rows8 rows[2][PACKETS];
        qp_floats8 heights[2][PACKETS] = {0};
        qp_vec centre;
        FILL(seed, rows[0], 2);
        FILL(seed, centre, 1);
        for (size_t p = 0; p < PACKETS; p++)
            for (size_t lane = 0; lane < QP_LANES; lane++)
                rows[0][p].hi[lane] = lane % 3 ? rows[0][p].lo[lane] + (float)(lane % 2) : INFINITY;
        memcpy(rows[1], rows[0], sizeof rows[0]);
        qp_tension tension[2];
        float change[2];
        for (int k = 0; k < 2; k++) {
            const qp_column column = {rows[k], (const uint32_t[]){2, 0, 1}, trial % (PACKETS + 1), heights[k]};
            tension[k] = tables[k]->column_tension(&column, &centre, 0.2F);
            change[k] = tables[k]->column_change(&column, -0.7F);
            tables[k]->column_raise(&column, 1.3F);
        }
        EXPECT_SAME(tension);
        EXPECT_SAME(change);
        EXPECT_SAME(heights);
        EXPECT_SAME(rows);
    }
}

static void test_merges(void **state) {
    (void)state;
    need_both();
    for (uint64_t trial = 0, seed = 15; trial < TRIALS; trial++) {
        qp_collapse_vertex vertices[11];
        FILL(seed, vertices, 3);
        uint32_t ends[2][QP_LANES];
        for (size_t v = 0; v < 11; v++) {
            vertices[v].area = (float)random_between(&seed, 0, trial % 2 ? 2 : 2000);
            for (size_t axis = 0; axis < 3; axis++) vertices[v].diagonal.v[axis] += 4;
            for (size_t k = 0; k < 2; k++) ends[k][v % QP_LANES] = (uint32_t)(file_random(&seed) % 11);
        }
        qp_floats8 costs[2];
        qp_points8 places[2];
        for (int k = 0; k < 2; k++) tables[k]->price_merges(vertices, ends[0], ends[1], &costs[k], &places[k]);
        EXPECT_SAME(costs);
        EXPECT_SAME(places);
    }
}

static void test_layers(void **state) {
    (void)state;
    need_both();
    enum { ROWS = 7, MOST_WIDTH = 3 * QP_LAYER_BLOCK };
    for (uint64_t trial = 0, seed = 14; trial < TRIALS; trial++) {
        struct {
            uint32_t exact[ROWS * MOST_WIDTH];
            int32_t sums[ROWS], back[MOST_WIDTH];
            int16_t weight[ROWS * MOST_WIDTH];
        } layers[2] = {0};
        int16_t signals[MOST_WIDTH];
        qp_row_move moves[ROWS];
        const uint32_t bits = trial % 5 ? UINT32_MAX : 0x80008000; /* the one product whose double wraps */
        for (size_t i = 0; i < (size_t)ROWS * MOST_WIDTH; i++) {
            layers[0].exact[i] = (uint32_t)file_random(&seed) & bits;
            layers[0].weight[i] = (int16_t)(layers[0].exact[i] >> 16);
            signals[i % MOST_WIDTH] = (int16_t)(file_random(&seed) & bits);
            moves[i % ROWS] = (qp_row_move){(uint16_t)(3 * i % ROWS), (int16_t)(file_random(&seed) & bits),
                                            (int16_t)(file_random(&seed) & bits)};
        }
        layers[1] = layers[0];
        const size_t width = QP_LAYER_BLOCK * (1 + trial % 3), count = trial % (ROWS + 1);
        for (int k = 0; k < 2; k++) {
            tables[k]->layers->weigh_rows(layers[k].weight, count, width, signals, layers[k].sums);
            tables[k]->layers->move_rows((qp_weight_rows){layers[k].weight, layers[k].exact, width}, moves, count,
                                         signals, layers[k].back);
        }
        EXPECT_SAME(layers);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_boxes),          cmocka_unit_test(test_distances),
        cmocka_unit_test(test_nearest_facets), cmocka_unit_test(test_distances_are_right),
        cmocka_unit_test(test_octants),        cmocka_unit_test(test_bumps),
        cmocka_unit_test(test_exact_sums),     cmocka_unit_test(test_columns),
        cmocka_unit_test(test_sheets),         cmocka_unit_test(test_layers),
        cmocka_unit_test(test_merges),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
