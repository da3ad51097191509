/* The mesh and the stream of joined solids, from rules that are given. */
#include "core/csg/bounded.h"
#include "core/csg/stream.h"
#include "core/skin/skin.h"
#include "tests/support/solids.h"

static const qp_point X = {{1, 0, 0}}, Y = {{0, 1, 0}}, Z = {{0, 0, 1}};

static void add_box(qp_csg *csg, qp_point lo, qp_point hi) {
    int sides[7] = {0};
    for (size_t k = 0; k < 3; k++) {
        sides[2 * k] = -add_primitive(csg, QP_PLANE, k == 0 ? X : k == 1 ? Y : Z, &lo.v[k]);
        sides[2 * k + 1] = add_primitive(csg, QP_PLANE, k == 0 ? X : k == 1 ? Y : Z, &hi.v[k]);
    }
    add_rule(csg, true, sides);
}

static qp_csg slab(double thickness) {
    qp_csg csg = {.size = 24, .fineness = QP_USUAL_FINENESS};
    add_box(&csg, (qp_point){{-100, -60, 0}}, (qp_point){{100, 60, thickness}});
    return csg;
}

static void test_a_box_has_twelve_triangles_however_thin(void **state) {
    (void)state;
    for (int halvings = 0; halvings < 10; halvings += 3) {
        qp_csg csg = slab(ldexp(100, -halvings));
        add_rule(&csg, false, (int[]){0});
        qp_mesh mesh = mesh_of_csg(&csg, 0);
        assert_int_equal(mesh.triangles.count, 12);
        assert_int_equal(expect_closed_manifold(&mesh.triangles, mesh.points.count), 2);
        assert_float_equal(mesh_volume(&mesh) / (200 * 120 * ldexp(100, -halvings)), 1, 1e-6);
        qp_mesh_release(&mesh);
        qp_csg_release(&csg);
    }
}

static void test_a_hole_is_round_and_flat_faces_have_no_inner_vertices(void **state) {
    (void)state;
    qp_csg csg = slab(30);
    const qp_indices box = csg.rules;
    csg.rules = (qp_indices){0};
    add_rule(&csg, false, (int[]){add_primitive(&csg, QP_CYLINDER, Z, (double[]){0, 0, 40}), 0});
    for (size_t i = 0; i < box.count; i++) assert_true(QP_PUSH(&csg.rules, box.items[i]));
    add_rule(&csg, false, (int[]){0});
    qp_mesh mesh = mesh_of_csg(&csg, 0);
    assert_int_equal(expect_closed_manifold(&mesh.triangles, mesh.points.count), 0);
    size_t on_hole = 0;
    for (const qp_point *p = mesh.points.items; p < mesh.points.items + mesh.points.count; p++)
        on_hole += fabs(hypot(p->v[0], p->v[1]) - 40) < 1e-4;
    assert_int_equal(on_hole + 8, mesh.points.count);
    /* A sag of 0.25 takes 29 chords at the least. */
    assert_in_range(on_hole, 2 * 29, 2 * 2 * 29);
    free(box.items);
    qp_mesh_release(&mesh);
    qp_csg_release(&csg);
}

static void test_random_solids_are_closed_and_follow_their_rules(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 6; seed++) {
        qp_csg csg = make_random_heap(seed, 7);
        csg.fineness = 2;
        qp_mesh mesh = mesh_of_csg(&csg, 0), coarse = mesh_of_csg(&csg, 1);
        const long euler = expect_closed_manifold(&mesh.triangles, mesh.points.count);
        assert_int_equal(expect_closed_manifold(&coarse.triangles, coarse.points.count), euler);
        assert_true(coarse.triangles.count < mesh.triangles.count * 2 / 3);
        size_t right = 0;
        for (size_t t = 0; t < mesh.triangles.count; t++) {
            const uint32_t *v = mesh.triangles.items[t].v;
            const qp_point *p = mesh.points.items,
                           normal = qp_point_unit(qp_triangle_normal(p, mesh.triangles.items[t]));
            const qp_point centre =
                qp_point_scale(qp_point_step(qp_point_step(p[v[0]], p[v[1]], 1), p[v[2]], 1), 1.0 / 3);
            right += csg_encloses(&csg, qp_point_step(centre, normal, -0.75)) &&
                     !csg_encloses(&csg, qp_point_step(centre, normal, 0.75));
        }
        /* The rest are at the tips of wedges. */
        assert_true(right > mesh.triangles.count * 97 / 100);
        qp_mesh_release(&mesh);
        qp_mesh_release(&coarse);
        qp_csg_release(&csg);
    }
}

/* Two blocks on a slab share two planes, and touch only where those cross. */
static void test_wedges_that_touch_along_an_edge_stay_closed(void **state) {
    (void)state;
    qp_csg csg = slab(20);
    const int x = add_primitive(&csg, QP_PLANE, X, (double[]){5}), y = add_primitive(&csg, QP_PLANE, Y, (double[]){7});
    const int top = add_primitive(&csg, QP_PLANE, Z, (double[]){90});
    add_rule(&csg, true, (int[]){-1, -3, x, y, -6, top, 0});
    add_rule(&csg, true, (int[]){2, 4, -x, -y, -6, top, 0});
    add_rule(&csg, false, (int[]){0});
    qp_mesh mesh = mesh_of_csg(&csg, 0);
    assert_float_equal(mesh_volume(&mesh) / (200 * 120 * 20 + 70 * (105 * 67 + 95 * 53)), 1, 1e-6);
    assert_true(mesh.triangles.count < 60);
    qp_mesh_release(&mesh);
    qp_csg_release(&csg);
}

static void test_rules_that_enclose_more_far_away_are_noticed(void **state) {
    (void)state;
    for (int other_nappe = 0; other_nappe < 2; other_nappe++) {
        qp_csg csg = {.size = 24};
        const int cone = add_primitive(&csg, QP_CONE, Z, (double[]){0, 0, -0.02, 30});
        const int low = add_primitive(&csg, QP_PLANE, Z, (double[]){0}),
                  high = add_primitive(&csg, QP_PLANE, Z, (double[]){50});
        add_rule(&csg, true, (int[]){cone, -low, high, 0});
        if (other_nappe) add_rule(&csg, true, (int[]){cone, -add_primitive(&csg, QP_PLANE, Z, (double[]){9000}), 0});
        add_rule(&csg, false, (int[]){0});
        bool bounded;
        assert_true(qp_csg_is_bounded(&csg, &bounded));
        assert_int_equal(bounded, !other_nappe);
        qp_csg_release(&csg);
    }
}

static bool read_back(const uint8_t *data, size_t size, qp_csg *out) {
    qp_csg_stream stream;
    qp_csg_stream_open(&stream, qp_coder_reading(data, size));
    return qp_csg_stream_code(&stream, &(qp_csg){0}, out);
}

static qp_bytes written(qp_csg *csg) {
    for (qp_csg_function *f = csg->functions.items; f < csg->functions.items + csg->functions.count; f++)
        for (size_t i = 0; i < QP_MOST_PARAMETERS; i++) f->primitive.x[i] = round(256 * f->primitive.x[i]) / 256;
    qp_bytes bytes = {0};
    qp_csg_stream stream;
    qp_csg echo;
    qp_csg_stream_open(&stream, qp_coder_writing(&bytes));
    assert_true(qp_csg_stream_code(&stream, csg, &echo));
    qp_coder_finish(&stream.coder);
    qp_csg_release(&echo);
    return bytes;
}

static void test_the_stream_gives_back_every_number(void **state) {
    (void)state;
    qp_csg csg = make_random_part(3), back;
    csg.frame = (qp_part_frame){-700, {5, -900000000000, 0}, true};
    qp_csg_function *last = &csg.functions.items[csg.functions.count - 1];
    *last = (qp_csg_function){{QP_GENERAL, 0, 5, {{32, -64, 0}}, {1, 2, -3, 0, 0.5, 0, 30, 1, 1, -7}}, .finer = 2};
    assert_true(QP_PUSH(&last->dents, (qp_dent){4, {1, -2, 3}, -77}) &&
                QP_PUSH(&last->dents, (qp_dent){3, {9, 0, 0}, 1}));
    qp_bytes bytes = written(&csg);
    assert_true(read_back(bytes.items, bytes.count, &back));
    assert_true(back.frame.scale == -700 && back.frame.origin[1] == csg.frame.origin[1] && back.frame.inward);
    assert_int_equal(back.rules.count, csg.rules.count);
    assert_memory_equal(back.rules.items, csg.rules.items, csg.rules.count * sizeof(uint32_t));
    for (size_t f = 0; f < csg.functions.count; f++) {
        const qp_csg_function *a = &csg.functions.items[f], *b = &back.functions.items[f];
        const qp_quadric own = qp_primitive_quadric(&a->primitive, X), read = qp_primitive_quadric(&b->primitive, X);
        for (size_t i = 0; i < QP_QUADRIC_TERMS; i++) assert_true(own.c[i] == read.c[i]);
        assert_true(a->finer == b->finer && a->dents.count == b->dents.count);
        if (a->dents.count) assert_memory_equal(a->dents.items, b->dents.items, a->dents.count * sizeof(qp_dent));
    }
    free(bytes.items);
    qp_csg_release(&back);
    qp_csg_release(&csg);
}

/* Whatever still reads as a solid must mesh or be refused. */
static void test_damaged_streams_are_safe(void **state) {
    (void)state;
    qp_csg csg = make_random_heap(1, 3);
    csg.fineness = 0;
    qp_bytes bytes = written(&csg);
    size_t refused = 0, meshed = 0;
    for (size_t i = 0; i < 2 * bytes.count; i++) {
        const size_t size = i < bytes.count ? i : bytes.count;
        uint8_t *copy = memcpy(malloc(size + 1), bytes.items, size);
        if (i >= bytes.count) copy[i - size] ^= (uint8_t)(1U << i % 8);
        qp_csg back;
        qp_skin skin = {0};
        const bool read = read_back(copy, size, &back);
        refused += !read;
        if (read && back.size <= csg.size) meshed += qp_skin_make(&back, 0, &skin, NULL) == QP_OK;
        qp_skin_release(&skin);
        qp_csg_release(&back);
        free(copy);
    }
    assert_true(refused >= bytes.count - 4 && meshed > 0);
    free(bytes.items);
    qp_csg_release(&csg);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_box_has_twelve_triangles_however_thin),
        cmocka_unit_test(test_a_hole_is_round_and_flat_faces_have_no_inner_vertices),
        cmocka_unit_test(test_random_solids_are_closed_and_follow_their_rules),
        cmocka_unit_test(test_wedges_that_touch_along_an_edge_stay_closed),
        cmocka_unit_test(test_rules_that_enclose_more_far_away_are_noticed),
        cmocka_unit_test(test_the_stream_gives_back_every_number),
        cmocka_unit_test(test_damaged_streams_are_safe),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
