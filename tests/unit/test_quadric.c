/* Method quadric, through the public calls. */
#include <string.h>

#include "core/mesh/parts.h"
#include "core/quadric/quadric.h"
#include "tests/support/solids.h"

static qp_encode_options at(double tolerance) {
    return (qp_encode_options){.tolerance = tolerance, .method = QP_METHOD_QUADRIC, .run.threads = 3};
}

static long euler_of(const qp_model *model) {
    return expect_closed_manifold(&model->mesh.triangles, model->mesh.points.count);
}

static void test_a_blob_comes_back_small_closed_and_alike_anywhere(void **state) {
    (void)state;
    trip t = round_trip_mesh(make_blob(48, 1), at(0.003));
    assert_int_equal(euler_of(t.decoded), 2);
    assert_true(t.file.size < 900);
    assert_true(t.decoded->mesh.triangles.count <= 2 * t.original->mesh.triangles.count);
    assert_float_equal(mesh_volume(&t.decoded->mesh) / mesh_volume(&t.original->mesh), 1, 0.005);
    assert_true(reported(&t, "error", "rms") < 0.4 * 0.003);
    expect_same_anywhere(&t, at(0.003));
    trip_release(&t);
}

static void test_every_effort_keeps_a_tunnel(void **state) {
    (void)state;
    for (qp_effort effort = QP_EFFORT_NORMAL; effort <= QP_EFFORT_BEST; effort++) {
        qp_encode_options options = at(0.006);
        options.effort = effort;
        trip t = round_trip_mesh(make_torus(0.3, 64, 24), options);
        assert_int_equal(euler_of(t.decoded), 0);
        trip_release(&t);
    }
}

static void test_an_ellipsoid_far_from_the_origin_is_one_quadric(void **state) {
    (void)state;
    qp_mesh mesh = make_sphere(60);
    mesh_stretch(&mesh, 1, 0.5, 0.3);
    mesh_turn(&mesh, 2);
    mesh_shift(&mesh, 6e5, -5e6, 200);
    trip t = round_trip_mesh(mesh, at(0.002));
    assert_int_equal(reported_functions(&t, "quadrics"), 1);
    assert_int_equal(reported_functions(&t, "perturbations"), 0);
    assert_true(t.file.size < 100);
    trip_release(&t);
}

static void test_inward_winding_is_kept(void **state) {
    (void)state;
    qp_mesh mesh = make_blob(24, 3);
    mesh_flip(&mesh);
    trip t = round_trip_mesh(mesh, at(0.01));
    assert_float_equal(mesh_volume(&t.decoded->mesh) / mesh_volume(&t.original->mesh), 1, 0.02);
    assert_true(reported(&t, "error", "normal_degrees") < 15);
    trip_release(&t);
}

/* As one function, also where the public calls would join several. Checks the result. */
static qp_status encode_as_field(const qp_mesh *mesh, double tolerance, qp_error *err) {
    qp_parts parts;
    assert_true(qp_parts_split(mesh, &parts));
    qp_work work = test_work(3);
    work.err = err;
    const qp_part_task task = {&(qp_shape){.mesh = parts.meshes[0]}, .tolerance = tolerance * mesh_diagonal(mesh),
                               .triangle_budget = 2 * mesh->triangles.count, .samples = 100,
                               .solid = &(qp_solid_memo){.work = &work}};
    qp_part_result result = {0};
    const qp_status status = qp_quadric_encode(&task, &result, &work);
    qp_bytes bytes = {0};
    qp_shapes shapes = {0};
    if (status == QP_OK) {
        assert_int_equal(qp_write_streams(&(qp_part_result *){&result}, 1, &bytes, &work), QP_OK);
        const qp_stored_parts stored = {QP_FORM_FIELD, 1, result.counts, bytes.items, bytes.count};
        assert_int_equal(qp_quadric_decode(&stored, 0, &shapes, &work), QP_OK);
        expect_closed_manifold(&shapes.items[0].mesh.triangles, shapes.items[0].mesh.points.count);
        assert_true(sampled_distance(mesh, &shapes.items[0].mesh, 600) <= result.bound &&
                    result.bound <= task.tolerance);
    }
    qp_shapes_release(&shapes);
    free(bytes.items);
    qp_part_result_release(&result, qp_form_find(QP_FORM_FIELD));
    qp_parts_release(&parts);
    return status;
}

/* These need repairs: sharp edges, solids that touch along an edge, spikes, and a surface that passes through itself.
 */
static void test_awkward_solids_hold_the_bound(void **state) {
    (void)state;
    qp_mesh meshes[4] = {make_box(1, 0.7, 0.2), make_box(1, 1, 1), make_sphere(16), make_sphere(24)},
            other = make_box(1, 1, 1);
    mesh_turn(&meshes[0], 4);
    mesh_shift(&other, 1, 1, 0);
    mesh_append(&meshes[1], other);
    for (size_t v = 100; v < 400; v += 97)
        for (size_t axis = 0; axis < 3; axis++) meshes[2].points.items[v].v[axis] *= 1.6;
    for (qp_point *p = meshes[3].points.items; p < meshes[3].points.items + meshes[3].points.count; p++)
        if (p->v[2] > 0) p->v[2] -= 2.6 * exp(-6 * (p->v[0] * p->v[0] + p->v[1] * p->v[1]));
    for (size_t i = 0; i < 4; i++) {
        assert_int_equal(encode_as_field(&meshes[i], 0.01, NULL), QP_OK);
        trip t = round_trip_mesh(meshes[i], at(0.01));
        euler_of(t.decoded);
        trip_release(&t);
    }
}

static void test_levels_of_detail_get_coarser(void **state) {
    (void)state;
    trip t = round_trip_mesh(make_blob(64, 5), at(0.0015));
    size_t triangles = t.decoded->mesh.triangles.count;
    for (unsigned lod = 1; lod < 40; lod += lod < 2 ? 1 : 30) {
        qp_model *coarse = decode_at_lod(&t, lod);
        assert_int_equal(euler_of(coarse), 2);
        assert_true(coarse->mesh.triangles.count < triangles);
        assert_float_equal(mesh_volume(&coarse->mesh) / mesh_volume(&t.original->mesh), 1, lod < 3 ? 0.02 : 0.3);
        triangles = coarse->mesh.triangles.count;
        qp_model_free(coarse);
    }
    trip_release(&t);
}

/* The second blob is a turned copy, so its function is the first one's through a matrix. */
static void test_exported_functions_tell_inside_from_outside_everywhere(void **state) {
    (void)state;
    qp_mesh mesh = make_blob(20, 6), copy = make_blob(20, 6);
    mesh_turn(&copy, 7);
    mesh_shift(&copy, 3, 0.5, 0);
    mesh_append(&mesh, copy);
    trip t = round_trip_mesh(mesh, at(0.004));
    json_t *json = exported(&t);
    const json_t *parts = json_object_get(json, "parts");
    assert_int_equal(json_array_size(parts), 2);
    assert_int_equal(reported_functions(&t, "quadrics"), 1);
    size_t inside = 0;
    for (uint64_t i = 0, seed = 8; i < 600; i++) {
        const double reach = i % 4 ? 1.3 : 8;
        const qp_point p = {{random_between(&seed, -reach, reach + 3), random_between(&seed, -reach, reach),
                             random_between(&seed, -reach, reach)}};
        if (distance_to_mesh(&t.original->mesh, p) < 1.2 * 0.004 * reported(&t, "input", "diagonal")) continue;
        const bool positive = fmax(solid_at(json_array_get(parts, 0), p), solid_at(json_array_get(parts, 1), p)) > 0;
        assert_int_equal(positive, mesh_encloses(&t.original->mesh, p));
        inside += positive;
    }
    assert_true(inside > 50);
    json_decref(json);
    trip_release(&t);
}

static void test_refusals_name_their_cause(void **state) {
    (void)state;
    expect_encode_refusal(make_sheet(3, 0.1), at(0.01), QP_ERR_NOT_SOLID, "open along 12 border edges");
    qp_mesh mesh = make_sphere(6);
    mesh.triangles.items[40] =
        (qp_triangle){{mesh.triangles.items[40].v[0], mesh.triangles.items[40].v[2], mesh.triangles.items[40].v[1]}};
    expect_encode_refusal(mesh, at(0.01), QP_ERR_NOT_SOLID, "winding is mixed across 3 edges");
    mesh = make_sheet(3, 0.1);
    mesh_flip(&mesh);
    mesh_append(&mesh, make_sheet(3, 0.1));
    expect_encode_refusal(mesh, at(0.01), QP_ERR_NOT_SOLID, "encloses no volume");
    mesh = make_sphere(6);
    mesh_shift(&mesh, 5, 0, 0);
    mesh_append(&mesh, make_sheet(2, 0));
    expect_encode_refusal(mesh, at(0.01), QP_ERR_NOT_SOLID, "part 2 of 2");
    expect_encode_refusal(make_sphere(6), at(1e-6), QP_ERR_LIMIT, "too fine");
    qp_error err;
    mesh = make_box(1, 1, 1e-4);
    assert_int_equal(encode_as_field(&mesh, 1e-3, &err), QP_ERR_UNSUPPORTED);
    assert_non_null(strstr(err.message, "as thin as the tolerance"));
    qp_mesh_release(&mesh);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_blob_comes_back_small_closed_and_alike_anywhere),
        cmocka_unit_test(test_every_effort_keeps_a_tunnel),
        cmocka_unit_test(test_an_ellipsoid_far_from_the_origin_is_one_quadric),
        cmocka_unit_test(test_inward_winding_is_kept),
        cmocka_unit_test(test_awkward_solids_hold_the_bound),
        cmocka_unit_test(test_levels_of_detail_get_coarser),
        cmocka_unit_test(test_exported_functions_tell_inside_from_outside_everywhere),
        cmocka_unit_test(test_refusals_name_their_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
