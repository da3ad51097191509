/* Solids that are built from known quadrics come back as those, through the public calls. */
#include "core/mesh/parts.h"
#include "tests/support/solids.h"

static qp_encode_options at(double tolerance) {
    return (qp_encode_options){.tolerance = tolerance, .run.threads = 3};
}

/* The exported tree must agree with the original wherever that is further than the tolerance, also far away. */
static void expect_tree_encloses_the_same(const trip *t, const json_t *part) {
    const qp_mesh *mesh = &t->original->mesh;
    const qp_bounds box = qp_mesh_bounds(mesh, 1);
    const double tolerance = reported(t, "error", "tolerance") * reported(t, "input", "diagonal");
    size_t inside = 0;
    for (uint64_t i = 0, seed = 5; i < 150; i++) {
        qp_point p;
        const double margin = i % 3 ? 0.02 : i % 2 ? 1 : 100;
        for (size_t k = 0; k < 3; k++)
            p.v[k] = box.lo.v[k] + (box.hi.v[k] - box.lo.v[k]) * random_between(&seed, -margin, 1 + margin);
        const bool positive = solid_at(part, p) > 0;
        assert_true(positive == mesh_encloses(mesh, p) || distance_to_mesh(mesh, p) < 1.5 * tolerance);
        inside += positive;
    }
    assert_true(inside > 3);
}

/* Checks the kinds, in the order of qp_kind, and the tree. Releases the mesh. */
static trip recover(qp_mesh mesh, qp_encode_options options, const size_t *kinds) {
    const long euler = expect_closed_manifold(&mesh.triangles, mesh.points.count);
    trip t = round_trip_mesh(mesh, options);
    assert_string_equal(method_of_part(&t, 0), "quadric");
    assert_int_equal(expect_closed_manifold(&t.decoded->mesh.triangles, t.decoded->mesh.points.count), euler);
    json_t *json = exported(&t);
    const json_t *part = json_array_get(json_object_get(json, "parts"), 0);
    assert_int_equal(json_array_size(json_object_get(part, "functions")), reported_functions(&t, "quadrics"));
    for (qp_kind kind = QP_PLANE; kinds && kind < QP_KIND_COUNT; kind++)
        if (count_of_kind(part, qp_kinds[kind].name) != kinds[kind])
            fail_msg("%zu of kind %s, not %zu", count_of_kind(part, qp_kinds[kind].name), qp_kinds[kind].name,
                     kinds[kind]);
    expect_tree_encloses_the_same(&t, part);
    json_decref(json);
    return t;
}

static void test_random_parts_give_back_their_quadrics(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 3; seed++) {
        qp_csg csg = make_random_part(seed);
        size_t kinds[QP_KIND_COUNT] = {0};
        for (size_t f = 0; f < csg.functions.count; f++) kinds[csg.functions.items[f].primitive.kind]++;
        qp_mesh mesh = mesh_of_csg(&csg, 0);
        mesh_turn(&mesh, seed);
        if (seed % 2) mesh_jitter(&mesh, 0.1, seed);
        trip t = recover(mesh, at(0.002), kinds);
        assert_int_equal(reported_functions(&t, "perturbations"), 0);
        assert_true(t.file.size < 70 + 8 * csg.functions.count);
        if (seed == 0) expect_same_anywhere(&t, at(0.002));
        trip_release(&t);
        qp_csg_release(&csg);
    }
}

static void test_random_heaps_need_few_more_quadrics_than_made_them(void **state) {
    (void)state;
    for (uint64_t seed = 10; seed < 12; seed++) {
        qp_csg csg = make_random_heap(seed, 6);
        trip t = recover(mesh_of_csg(&csg, 0), at(0.002), NULL);
        assert_in_range(reported_functions(&t, "quadrics"), 3, csg.functions.count + 3);
        trip_release(&t);
        qp_csg_release(&csg);
    }
}

/* Two rings of vertices for each face, and a sag of nearly the tolerance. */
static void test_a_coarse_shaft_has_its_true_radii(void **state) {
    (void)state;
    const profile_point profile[] = {{0.2, 0}, {1, 0}, {1, 0.3}, {0.7, 0.3}, {0.5, 0.8}, {0.5, 2}, {0.2, 2}, {0.2, 0}};
    trip t = recover(make_lathe(profile, 8, 64), at(0.001), (size_t[QP_KIND_COUNT]){3, 0, 3, 1});
    const double tolerance = 0.001 * reported(&t, "input", "diagonal");
    for (const qp_point *p = t.decoded->mesh.points.items;
         p < t.decoded->mesh.points.items + t.decoded->mesh.points.count; p++) {
        double least = INFINITY;
        for (size_t i = 0; i < 7; i++)
            least = fmin(least, hypot(hypot(p->v[0], p->v[1]) - profile[i].radius, p->v[2] - profile[i].height));
        /* Every vertex is on a sharp edge, or on the cone. */
        assert_true(least < 0.5 * tolerance || (p->v[2] > 0.3 && p->v[2] < 0.8));
    }
    trip_release(&t);
}

static void test_a_pointed_cone_loses_its_other_nappe(void **state) {
    (void)state;
    qp_mesh mesh = make_lathe((profile_point[]){{0, 0}, {1, 0}, {0, 0.9}}, 3, 80);
    mesh_turn(&mesh, 1);
    trip t = recover(mesh, at(0.002), (size_t[QP_KIND_COUNT]){[QP_PLANE] = 1, [QP_CONE] = 1});
    trip_release(&t);
}

static void test_tangent_faces_join_without_steps(void **state) {
    (void)state;
    qp_mesh meshes[2] = {make_capsule(0.4, 12), make_rounded_box(0.2, 10)};
    const size_t kinds[2][QP_KIND_COUNT] = {{0, 2, 1}, {6, 8, 12}};
    for (size_t i = 0; i < 2; i++) {
        mesh_turn(&meshes[i], i);
        trip t = recover(meshes[i], (qp_encode_options){.tolerance = 0.002, .method = QP_METHOD_QUADRIC}, kinds[i]);
        const qp_mesh *mesh = &t.decoded->mesh;
        for (size_t k = 0; k < mesh->triangles.count; k++) {
            const qp_point normal = qp_point_unit(qp_triangle_normal(mesh->points.items, mesh->triangles.items[k]));
            /* Both are convex, around the origin. A step would face sideways. */
            assert_true(qp_point_dot(normal, mesh->points.items[mesh->triangles.items[k].v[0]]) > 0.2);
        }
        trip_release(&t);
    }
}

static void test_noise_under_the_tolerance_is_left_out(void **state) {
    (void)state;
    qp_mesh mesh = make_fine_block(30);
    mesh_jitter(&mesh, 0.3 * 0.003 * mesh_diagonal(&mesh), 1);
    mesh_turn(&mesh, 2);
    trip t = recover(mesh, at(0.003), (size_t[QP_KIND_COUNT]){6});
    assert_int_equal(t.decoded->mesh.triangles.count, 12);
    trip_release(&t);
}

static void test_a_free_form_face_gets_perturbations(void **state) {
    (void)state;
    trip t = recover(make_wavy_block(), (qp_encode_options){.tolerance = 0.002, .method = QP_METHOD_QUADRIC}, NULL);
    assert_in_range(reported_functions(&t, "quadrics"), 6, 7);
    assert_in_range(reported_functions(&t, "perturbations"), 5, 250);
    trip_release(&t);
}

static void test_a_saddle_is_one_general_quadric(void **state) {
    (void)state;
    qp_mesh mesh = make_fine_block(20);
    for (qp_point *p = mesh.points.items; p < mesh.points.items + mesh.points.count; p++)
        p->v[2] += (p->v[2] + 0.3) * 0.5 * (p->v[0] * p->v[0] - p->v[1] * p->v[1]);
    trip t = recover(mesh, at(0.002), (size_t[QP_KIND_COUNT]){[QP_PLANE] = 5, [QP_GENERAL] = 1});
    trip_release(&t);
}

static void test_inward_winding_and_a_far_origin_are_kept(void **state) {
    (void)state;
    qp_mesh mesh = make_capsule(0.5, 10);
    mesh_flip(&mesh);
    mesh_shift(&mesh, 3e6, -2e5, 40);
    trip t = round_trip_mesh(mesh, at(0.003));
    assert_in_range(reported_functions(&t, "quadrics"), 3, 5);
    assert_true(reported(&t, "error", "normal_degrees") < 8);
    trip_release(&t);
}

static void test_auto_is_no_larger_than_patch(void **state) {
    (void)state;
    const profile_point prism[] = {{0, 0}, {1, 0}, {1, 1}, {0, 1}};
    qp_mesh meshes[] = {make_box(1, 2, 3), make_lathe(prism, 4, 5), make_lathe(prism, 4, 20), make_rounded_box(0.05, 4),
                        make_capsule(0.5, 3)};
    for (size_t i = 0; i < sizeof meshes / sizeof *meshes; i++) {
        if (i % 2) mesh_turn(&meshes[i], i);
        trip patch =
            round_trip(model_of(&meshes[i]), (qp_encode_options){.tolerance = 0.003, .method = QP_METHOD_PATCH});
        trip chosen = round_trip_mesh(meshes[i], at(0.003));
        assert_true(chosen.file.size <= patch.file.size);
        trip_release(&patch);
        trip_release(&chosen);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_random_parts_give_back_their_quadrics),
        cmocka_unit_test(test_random_heaps_need_few_more_quadrics_than_made_them),
        cmocka_unit_test(test_a_coarse_shaft_has_its_true_radii),
        cmocka_unit_test(test_a_pointed_cone_loses_its_other_nappe),
        cmocka_unit_test(test_tangent_faces_join_without_steps),
        cmocka_unit_test(test_noise_under_the_tolerance_is_left_out),
        cmocka_unit_test(test_a_free_form_face_gets_perturbations),
        cmocka_unit_test(test_a_saddle_is_one_general_quadric),
        cmocka_unit_test(test_inward_winding_and_a_far_origin_are_kept),
        cmocka_unit_test(test_auto_is_no_larger_than_patch),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
