/* Convex collision proxies. */
#include "tests/support/quilts.h"

static qp_proxy *proxy_of(const qp_model *model, qp_proxy_options options) {
    qp_proxy *proxy;
    qp_error err;
    if (qp_proxy_fit(model, &options, &proxy, &err) != QP_OK) fail_msg("%s", err.message);
    return proxy;
}

static json_t *formula_of(const qp_proxy *proxy) {
    qp_bytes text = {0};
    assert_int_equal(qp_proxy_write_json(proxy, file_sink(&text), NULL), QP_OK);
    json_t *json = json_loadb((const char *)text.items, text.count, 0, NULL);
    assert_non_null(json);
    free(text.items);
    return json;
}

static double formula_at(const json_t *formula, qp_point p) {
    const json_t *keys = json_object_get(formula, "w"), *centre = json_object_get(formula, "centre");
    double sum = 0;
    for (size_t i = 0; i < json_array_size(keys); i++) {
        double s = 0;
        for (size_t k = 0; k < 3; k++)
            s += (p.v[k] - json_number_value(json_array_get(centre, k))) *
                 json_number_value(json_array_get(json_array_get(keys, i), k));
        sum += pow(fmax(s, 0), json_number_value(json_object_get(formula, "q")));
    }
    return sum;
}

/* Returns the volume of the proxy's mesh. Releases the mesh. */
static double expect_contained(qp_mesh mesh, qp_proxy_options options) {
    qp_model *model = model_of(&mesh), *shell;
    qp_proxy *proxy = proxy_of(model, options);
    json_t *formula = formula_of(proxy);
    assert_int_equal(qp_proxy_to_model(proxy, NULL, &shell, NULL), QP_OK);
    assert_int_equal(expect_closed_manifold(&shell->mesh.triangles, shell->mesh.points.count), 2);
    double largest = 0;
    for (size_t v = 0; v < mesh.points.count; v++) {
        assert_true(qp_proxy_contains(proxy, mesh.points.items[v].v));
        largest = fmax(largest, formula_at(formula, mesh.points.items[v]));
    }
    assert_true(largest > 0.999 && largest < 1);
    for (size_t t = 0; t < shell->mesh.triangles.count; t++) {
        const uint32_t *v = shell->mesh.triangles.items[t].v;
        assert_false(qp_proxy_contains(
            proxy, qp_point_middle(shell->mesh.points.items[v[0]], shell->mesh.points.items[v[1]]).v));
    }
    const double volume = mesh_volume(&shell->mesh);
    json_decref(formula);
    qp_proxy_free(proxy);
    qp_model_free(shell);
    qp_model_free(model);
    qp_mesh_release(&mesh);
    return volume;
}

static void test_it_contains_any_mesh_and_hugs_a_convex_one(void **state) {
    (void)state;
    qp_mesh box = make_box(1, 2, 30), ball = make_sphere(20), far = make_blob(10, 2), line = make_sheet(2, 0);
    mesh_turn(&box, 4);
    const double box_volume = mesh_volume(&box), ball_volume = mesh_volume(&ball);
    const double box_ratio = expect_contained(box, (qp_proxy_options){.sharpness = 128}) / box_volume;
    const double ball_ratio = expect_contained(ball, (qp_proxy_options){0}) / ball_volume;
    print_message("volumes: %.3f of the box's, %.3f of the ball's\n", box_ratio, ball_ratio);
    assert_true(box_ratio > 1 && box_ratio < 1.1 && ball_ratio > 1 && ball_ratio < 1.15);
    mesh_shift(&far, 1e7, -3e6, 0);
    mesh_stretch(&line, 1, 0, 0);
    (void)expect_contained(far, (qp_proxy_options){.key_points = 6, .sharpness = 2});
    (void)expect_contained(make_torus(0.2, 20, 8), (qp_proxy_options){.key_points = 60, .sharpness = 256});
    assert_true(expect_contained(make_sheet(3, 0), (qp_proxy_options){0}) < 1e-3);
    assert_true(expect_contained(line, (qp_proxy_options){0}) < 1e-6);
}

static void test_it_contains_the_true_surface_of_patches(void **state) {
    (void)state;
    const given_patch sphere = make_rational_sphere();
    qp_model *model = model_of_patches(&sphere, 1);
    qp_proxy *proxy = proxy_of(model, (qp_proxy_options){.key_points = 6, .sharpness = 2});
    uint64_t seed = 1;
    for (size_t i = 0; i < 10000; i++) {
        const qp_point p = {{random_between(&seed, -1, 1), random_between(&seed, -1, 1), random_between(&seed, -1, 1)}};
        assert_true(qp_proxy_contains(proxy, qp_point_unit(p).v));
    }
    qp_proxy_free(proxy);
    qp_model_free(model);
}

static void test_rays_agree_with_inside_tests(void **state) {
    (void)state;
    qp_mesh mesh = make_blob(10, 3);
    qp_model *model = model_of(&mesh);
    qp_proxy *proxy = proxy_of(model, (qp_proxy_options){0});
    uint64_t seed = 2;
    size_t outcomes[3] = {0};
    for (size_t i = 0; i < 400; i++) {
        qp_point origin, direction;
        for (size_t k = 0; k < 3; k++) {
            origin.v[k] = random_between(&seed, -2, 2);
            direction.v[k] = random_between(&seed, -2, 2) - origin.v[k];
        }
        direction = qp_point_unit(direction);
        const bool inside = qp_proxy_contains(proxy, origin.v);
        qp_ray_hit hit;
        const bool hits = qp_proxy_cast(proxy, origin.v, direction.v, &hit);
        outcomes[hits + (hits && inside)]++;
        assert_true(hits || !inside);
        for (int step = 1; step <= 100; step++)
            assert_int_equal(
                qp_proxy_contains(proxy, qp_point_step(origin, direction, fmin(hit.distance, 6) * step / 100 - 1e-9).v),
                inside);
        if (!hits) continue;
        const qp_point at = qp_point_step(origin, direction, hit.distance),
                       normal = {{hit.normal[0], hit.normal[1], hit.normal[2]}};
        assert_true(qp_proxy_contains(proxy, qp_point_step(at, normal, -1e-9).v) &&
                    !qp_proxy_contains(proxy, qp_point_step(at, normal, 1e-9).v));
        for (size_t v = 0; v < mesh.points.count; v++)
            assert_true(qp_point_dot(qp_point_sub(mesh.points.items[v], at), normal) < 0);
    }
    assert_true(outcomes[0] > 20 && outcomes[1] > 20 && outcomes[2] > 20);
    assert_false(qp_proxy_cast(proxy, (double[]){0, 0, 0}, (double[]){0, 0, 0}, NULL) ||
                 qp_proxy_contains(proxy, (double[]){NAN, 0, 0}));
    qp_proxy_free(proxy);
    assert_int_equal(qp_proxy_fit(model, &(qp_proxy_options){.sharpness = 12}, &proxy, NULL), QP_ERR_ARGUMENT);
    assert_int_equal(qp_proxy_fit(model, &(qp_proxy_options){.key_points = 5}, &proxy, NULL), QP_ERR_ARGUMENT);
    qp_model_free(model);
    qp_mesh_release(&mesh);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_it_contains_any_mesh_and_hugs_a_convex_one),
                                       cmocka_unit_test(test_it_contains_the_true_surface_of_patches),
                                       cmocka_unit_test(test_rays_agree_with_inside_tests)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
