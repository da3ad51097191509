#include <math.h>

#include "proto/formats/reading/polygon.h"
#include "tests/support/files.h"

typedef QP_ARRAY(qp_point) outline;

static void add(outline *shape, double x, double y) {
    assert_true(QP_PUSH(shape, (qp_point){{x, y, 0}}));
}

static outline outline_of(const double *xy, size_t count) {
    outline shape = {0};
    for (size_t i = 0; i < count; i += 2) add(&shape, xy[i], xy[i + 1]);
    return shape;
}

#define OUTLINE(...) outline_of((const double[]){__VA_ARGS__}, sizeof((const double[]){__VA_ARGS__}) / sizeof(double))

static int compare_edges(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) - (*(const uint64_t *)a < *(const uint64_t *)b);
}

static uint64_t edge_key(uint64_t from, uint64_t to) {
    return from < to ? (from << 32 | to) << 1 : (to << 32 | from) << 1 | 1;
}

/* With the outline reversed for a lid, every edge must occur once in each direction. */
static void expect_closed(const qp_triangle *triangles, size_t corners) {
    const size_t count = 3 * (corners - 2) + corners;
    uint64_t *edges = test_malloc(count * sizeof *edges);
    for (size_t i = 0; i < corners; i++) edges[i] = edge_key((i + 1) % corners, i);
    for (size_t i = 0; i < 3 * (corners - 2); i++)
        edges[corners + i] = edge_key(triangles[i / 3].v[i % 3], triangles[i / 3].v[(i + 1) % 3]);
    qsort(edges, count, sizeof *edges, compare_edges);
    for (size_t i = 0; i < count; i += 2) assert_true(edges[i] % 2 == 0 && edges[i + 1] == edges[i] + 1);
    test_free(edges);
}

/* Given the edges, the triangles cover the polygon just once if none faces backwards. */
static void expect_no_overlap(const qp_point *points, const qp_triangle *triangles, size_t count) {
    qp_point sum = {{0}};
    double area = 0;
    for (size_t i = 0; i < count; i++) {
        const qp_point part = qp_triangle_normal(points, triangles[i]);
        for (int k = 0; k < 3; k++) sum.v[k] += part.v[k];
        area += sqrt(qp_point_dot(part, part));
    }
    assert_true(area <= sqrt(qp_point_dot(sum, sum)) * (1 + 1e-10));
}

static qp_status check(const qp_point *points, size_t corners, bool is_simple) {
    qp_triangle *fan = test_malloc((corners - 2) * sizeof *fan);
    for (uint32_t i = 0; i + 2 < corners; i++) fan[i] = (qp_triangle){{0, i + 1, i + 2}};
    const qp_status status = qp_polygon_triangulate(points, fan, (uint32_t)corners);
    if (status == QP_OK) expect_closed(fan, corners);
    if (status == QP_OK && is_simple) expect_no_overlap(points, fan, corners - 2);
    test_free(fan);
    return status;
}

static void check_once(outline shape) {
    assert_int_equal(check(shape.items, shape.count, true), QP_OK);
    free(shape.items);
}

/* From every first corner, in both directions, on a slope that faces each axis. */
static void check_every_way(outline shape) {
    qp_point *placed = test_malloc(shape.count * sizeof *placed);
    for (size_t way = 0; way < 6 * shape.count; way++) {
        for (size_t i = 0; i < shape.count; i++) {
            const double *v = shape.items[(way / 6 + (way % 2 ? shape.count - i : i)) % shape.count].v;
            placed[i].v[way % 3] = v[0] + 4e6;
            placed[i].v[(way + 1) % 3] = v[1];
            placed[i].v[(way + 2) % 3] = v[0] / 2 - v[1] / 4;
        }
        assert_int_equal(check(placed, shape.count, true), QP_OK);
    }
    test_free(placed);
    free(shape.items);
}

static void concave_outlines_are_covered_once(void **state) {
    (void)state;
    check_every_way(OUTLINE(0, 0, 2, 1, 4, 0, 2, 4));
    check_every_way(OUTLINE(0, 0, 6, 0, 6, 5, 4, 5, 4, 1, 2, 1, 2, 5, 0, 5));
}

static void keyholes_pinches_and_repeats_are_covered_once(void **state) {
    (void)state;
    check_every_way(OUTLINE(0, 0, 6, 0, 6, 6, 0, 6, 0, 0, 2, 2, 2, 4, 4, 4, 4, 2, 2, 2));
    check_every_way(OUTLINE(0, 0, 2, 0, 2, 2, 4, 2, 4, 4, 2, 4, 2, 2, 0, 2));
    check_every_way(OUTLINE(0, 0, 4, 0, 4, 0, 4, 4, 2, 1, 2, 1, 0, 4, 0, 0));
    check_every_way(OUTLINE(0, 0, 4, 0, 7, 0, 4, 0, 4, 4, 2, 4, 2, 1, 2, 4, 0, 4));
}

static void corners_in_line_give_no_flat_triangles(void **state) {
    (void)state;
    qp_model *model = file_read(file_of("v 0 0 0\nv 1 0 0\nv 2 0 0\nv 2 1 0\nv 2 2 0\nv 1 2 0\nv 0 2 0\nv 0 1 0\n"
                                        "f 1 2 3 4 5 6 7 8\nf 1 2 3 6\n"));
    assert_int_equal(model->mesh.triangles.count, 8);
    for (size_t i = 0; i < 8; i++)
        assert_true(qp_triangle_normal(model->mesh.points.items, model->mesh.triangles.items[i]).v[2] > 0);
    qp_model_free(model);
}

/* Columns of random heights above and below an axis: many corners are in line, or nearly so once it is turned. */
static outline skyline(uint64_t *seed, double angle) {
    outline shape = {0};
    for (int i = 0; i < 12; i++) {
        const double y = (double)(1 + file_random(seed) % 3) * (i < 6 ? -1 : 1);
        for (int side = 0; side < 2; side++) {
            const int x = i < 6 ? i + side : 12 - i - side;
            add(&shape, x * cos(angle) - y * sin(angle), x * sin(angle) + y * cos(angle));
        }
    }
    return shape;
}

static void random_skylines_are_covered_once(void **state) {
    (void)state;
    uint64_t seed = 3;
    for (int round = 0; round < 20; round++) check_every_way(skyline(&seed, 0));
    for (int round = 0; round < 2000; round++) check_once(skyline(&seed, round));
}

static void large_combs_spirals_and_stars_stay_within_the_work_limit(void **state) {
    (void)state;
    enum { HALF = 10000 };
    outline comb = OUTLINE(HALF, -1, 0, -1);
    outline spiral = {0};
    outline star = {0};
    uint64_t seed = 4;
    for (int i = 0; i < 2 * HALF; i++) {
        add(&comb, i * 0.5, i % 2 ? 1000 : 0);
        const double angle = 0.1 * (i < HALF ? i : 2 * HALF - 1 - i);
        const double radius = angle + (i < HALF ? 8 : 5);
        add(&spiral, radius * cos(angle), radius * sin(angle));
        const double reach = (double)(1 + file_random(&seed) % 1000);
        add(&star, reach * cos(i * M_PI / HALF), reach * sin(i * M_PI / HALF));
    }
    check_once(comb);
    check_once(spiral);
    check_once(star);
}

static void tangled_outlines_keep_their_edges(void **state) {
    (void)state;
    static const double SCALES[] = {0, 1e-300, 1, 4e307};
    uint64_t seed = 5;
    for (size_t round = 0; round < 2000; round++) {
        qp_point points[40];
        const size_t corners = 4 + round % 37;
        for (size_t i = 0; i < 3 * corners; i++)
            points[i / 3].v[i % 3] = ((double)(file_random(&seed) % 9) - 4) * SCALES[round % 4];
        assert_int_equal(check(points, corners, false), QP_OK);
    }
}

/* Every blade of this pinwheel touches all the others at the hub, so each search for an ear meets them all. */
static void an_outline_that_needs_quadratic_work_is_refused(void **state) {
    (void)state;
    enum { BLADES = 14000 };
    qp_bytes file = {0};
    for (int i = 0; i < 2 * BLADES; i++) file_print(&file, "v %d 100000 0\n", -i);
    file_print(&file, "v 0 0 0\nf");
    for (int i = 0; i < BLADES; i++) file_print(&file, " -1 %d %d", 2 * i + 1, 2 * i + 2);
    expect_refusal(file, QP_ERR_LIMIT, "line 28002: a face of 42000 corners is too intricate");
}

static void a_face_past_the_corner_limit_is_refused(void **state) {
    (void)state;
    qp_bytes file = file_of(SAMPLE_OBJ_POINTS "f");
    for (uint32_t i = 0; i <= QP_MAX_POLYGON_CORNERS; i++) assert_true(qp_bytes_append(&file, " 1", 2));
    expect_refusal(file, QP_ERR_LIMIT, "line 5: a face has 1000001 corners");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(concave_outlines_are_covered_once),
        cmocka_unit_test(keyholes_pinches_and_repeats_are_covered_once),
        cmocka_unit_test(corners_in_line_give_no_flat_triangles),
        cmocka_unit_test(random_skylines_are_covered_once),
        cmocka_unit_test(large_combs_spirals_and_stars_stay_within_the_work_limit),
        cmocka_unit_test(tangled_outlines_keep_their_edges),
        cmocka_unit_test(an_outline_that_needs_quadratic_work_is_refused),
        cmocka_unit_test(a_face_past_the_corner_limit_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
