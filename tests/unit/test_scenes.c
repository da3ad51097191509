/* Many parts, copies, instances, and shapes that touch. */
#include "core/mesh/parts.h"
#include "tests/support/codec.h"

static size_t count_parts(const qp_mesh *mesh) {
    qp_parts parts;
    assert_true(qp_parts_split(mesh, &parts));
    const size_t count = parts.count;
    qp_parts_release(&parts);
    return count;
}

static void test_parts_are_welded_and_losses_named(void **state) {
    (void)state;
    qp_mesh box = make_box(1, 2, 3), loose = {0};
    for (uint32_t corner = 0; corner < 36; corner++)
        assert_true(QP_PUSH(&loose.points, box.points.items[box.triangles.items[corner / 3].v[corner % 3]]));
    for (uint32_t t = 0; t < 12; t++)
        assert_true(QP_PUSH(&loose.triangles, (qp_triangle){{3 * t, 3 * t + 1, 3 * t + 2}}));
    loose.points.items[0].v[0] = -0.0;
    assert_true(QP_PUSH(&loose.triangles, (qp_triangle){{0, 3, 1}}));
    assert_true(QP_PUSH(&loose.points, (qp_point){{50, 50, 50}}));
    qp_mesh_release(&box);
    trip t = round_trip_mesh(loose, (qp_encode_options){0});
    assert_int_equal(reported(&t, "input", "vertices"), 8);
    assert_float_equal(reported(&t, "input", "diagonal"), sqrt(14), 1e-6);
    assert_int_equal(expect_closed_manifold(&t.decoded->mesh.triangles, t.decoded->mesh.points.count), 2);
    assert_int_equal(json_array_size(json_object_get(t.report, "warnings")), 2);
    trip_release(&t);
}

static void test_baked_copies_are_stored_once(void **state) {
    (void)state;
    qp_mesh mesh = {0};
    for (uint64_t i = 0; i < 12; i++) {
        qp_mesh copy = make_blob(8, 1);
        if (i % 3 == 2) {
            mesh_stretch(&copy, -1, 1, 1);
            mesh_flip(&copy);
        }
        mesh_turn(&copy, i);
        mesh_shift(&copy, 3.0 * (double)(i % 4), (double)(i - i % 4), 0);
        mesh_append(&mesh, copy);
    }
    trip t = round_trip_mesh(mesh, (qp_encode_options){0});
    assert_null(reported_part(&t, 1));
    assert_int_equal(json_integer_value(json_object_get(reported_part(&t, 0), "instances")), 12);
    assert_float_equal(mesh_volume(&t.decoded->mesh) / mesh_volume(&t.original->mesh), 1, 0.01);
    trip_release(&t);
}

static void test_thousands_of_parts_share_their_statistics(void **state) {
    (void)state;
    enum { COUNT = 2000 };
    qp_mesh mesh = {0};
    for (uint64_t i = 0, seed = 1; i < COUNT; i++) {
        qp_mesh box =
            make_box(random_between(&seed, 0.5, 3), random_between(&seed, 0.5, 3), random_between(&seed, 0.5, 3));
        mesh_shift(&box, 4.0 * (double)(i % 40), 0.1 * (double)(i - i % 40), 0);
        mesh_append(&mesh, box);
    }
    const qp_encode_options options = {.tolerance = 2e-4, .run.threads = 3};
    trip t = round_trip_mesh(mesh, options);
    assert_int_equal(count_parts(&t.decoded->mesh), COUNT);
    assert_true(t.file.size < (size_t)20 * COUNT);
    expect_same_anywhere(&t, options);
    trip_release(&t);
}

static void test_the_largest_instance_sets_the_tolerance(void **state) {
    (void)state;
    qp_mesh meshes[] = {make_blob(16, 2), make_box(1, 1, 1)};
    const test_node nodes[] = {{0, 0, 0.1}, {0, 30, 10}, {0, 5, -2}};
    trip t = round_trip(model_of_nodes(meshes, 2, nodes, 3), (qp_encode_options){.tolerance = 0.002});
    assert_int_equal(t.decoded->scene.placements.count, 3);
    assert_int_equal(json_integer_value(json_object_get(reported_part(&t, 0), "instances")), 3);
    assert_int_equal(t.decoded->scene.shapes.items[1].mesh.triangles.count, 12);
    trip_release(&t);
}

/* Two tiles of one sheet, with the second stored `shift` to the left of where it stands. */
static qp_model *tiles(double shift) {
    qp_mesh meshes[2];
    for (int tile = 0; tile < 2; tile++) {
        meshes[tile] = make_sheet(16, 0);
        for (qp_point *p = meshes[tile].points.items; p < meshes[tile].points.items + meshes[tile].points.count; p++)
            *p = (qp_point){{p->v[0] + tile * (1 - shift), p->v[1], 0.1 * sin(3 * (p->v[0] + tile) + 4 * p->v[1])}};
    }
    return model_of_nodes(meshes, 2, (const test_node[]){{0, 0, 1}, {1, shift, 1}}, 2);
}

static void test_shapes_that_shared_vertices_still_meet(void **state) {
    (void)state;
    for (int trial = 0; trial < 6; trial++) {
        trip t = round_trip(tiles(trial % 2), (qp_encode_options){.tolerance = 0.003, .keep = (qp_keep)(trial / 2)});
        qp_parts parts;
        assert_true(qp_parts_split(&t.decoded->mesh, &parts));
        assert_int_equal(parts.count, 1);
        assert_int_equal(t.decoded->mesh.points.count - parts.vertices, 17);
        qp_parts_release(&parts);
        trip_release(&t);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_parts_are_welded_and_losses_named),
        cmocka_unit_test(test_baked_copies_are_stored_once),
        cmocka_unit_test(test_thousands_of_parts_share_their_statistics),
        cmocka_unit_test(test_the_largest_instance_sets_the_tolerance),
        cmocka_unit_test(test_shapes_that_shared_vertices_still_meet),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
