/* Method caoen: its kernel, its normals, its fit, and morphs. */
#include "core/caoen/surface.h"
#include "tests/support/damage.h"

static const qp_encode_options COARSE = {.tolerance = 0.035, .method = QP_METHOD_CAOEN};

static qp_site random_site(uint64_t *seed, qp_domain domain) {
    return qp_domain_site(
        domain, (qp_point){{random_between(seed, -1, 1), random_between(seed, -1, 1), random_between(seed, -1, 1)}});
}

static qp_caoen *random_surface(uint64_t *seed, unsigned kind, size_t count, unsigned most_level) {
    qp_caoen *surface = qp_caoen_new((qp_caoen){0}, count);
    assert_non_null(surface);
    surface->blend = kind & 1 ? QP_BLEND_POWER : QP_BLEND_EXPONENTIAL;
    surface->normalised = kind & 2;
    surface->domain.aspect = kind & 4 ? 20 : 0;
    for (; surface->count < count; surface->count++) {
        qp_key key = qp_key_at(surface->domain, random_site(seed, surface->domain),
                               4 + (unsigned)(file_random(seed) % (most_level - 3)));
        for (size_t k = 0; k < 3; k++) key.target.v[k] = random_between(seed, -9, 9);
        qp_caoen_set_key(surface, surface->count, key);
    }
    return surface;
}

static void test_scalar_and_vector_blends_agree_with_the_formula(void **state) {
    (void)state;
    const qp_kernels *tables[2] = {qp_kernels_scalar(), qp_kernels_avx2() ? qp_kernels_avx2() : qp_kernels_scalar()};
    uint64_t seed = 1;
    for (unsigned trial = 0; trial < 1000; trial++) {
        qp_caoen *surface = random_surface(&seed, trial % 8 & 5, trial % 35, trial % 3 ? 16 : QP_MOST_KEY_LEVEL);
        const qp_site site =
            trial % 7 || !surface->count ? random_site(&seed, surface->domain) : qp_key_site(surface, 0);
        float factors[2][40] = {{0}};
        for (size_t k = 0; k < 2; k++) qp_caoen_factors(surface, tables[k], site, factors[k] + 1);
        assert_memory_equal(factors[0], factors[1], sizeof factors[0]);
        for (size_t k = 0; k < surface->count; k++) {
            const double s = 1 - qp_site_distance2(site, qp_key_site(surface, k)) / 2, q = surface->sharpness[k];
            const double want = surface->blend == QP_BLEND_POWER ? pow(fmax(s, 0), q) : exp(q * (s - 1));
            assert_true(fabs(factors[0][k + 1] - want) < 1e-6 + 1e-7 * q);
        }
        free(surface);
    }
}

/* Files decode alike only while SLEEF gives these very bits. */
static void test_blends_are_pinned(void **state) {
    (void)state;
    uint64_t seed = 2, hash = 0;
    for (unsigned trial = 0; trial < 200; trial++) {
        qp_caoen *surface = random_surface(&seed, trial % 8, 24, 20);
        const qp_point p = qp_caoen_point(surface, qp_kernels_scalar(), random_site(&seed, surface->domain));
        uint64_t bits[3];
        memcpy(bits, &p, sizeof bits);
        for (size_t k = 0; k < 3; k++) hash = hash * 1000003 + bits[k];
        free(surface);
    }
    assert_int_equal(hash, UINT64_C(0x7BC169044A2ABD0D));
}

static void test_derivatives_are_exact_for_every_blend(void **state) {
    (void)state;
    const qp_kernels *kernels = test_work(1).kernels;
    uint64_t seed = 3;
    for (unsigned trial = 0; trial < 400; trial++) {
        qp_caoen *surface = random_surface(&seed, trial % 8, 60, 12);
        const qp_site site = random_site(&seed, surface->domain);
        qp_site tangents[2];
        qp_domain_tangents(surface->domain, site, tangents);
        const qp_jet jet = qp_caoen_jet(surface, kernels, site, tangents);
        for (size_t k = 0; k < 2; k++) {
            qp_point ends[2];
            for (size_t end = 0; end < 2; end++)
                ends[end] = qp_caoen_point(
                    surface, kernels,
                    qp_domain_settle(surface->domain, qp_site_step(site, tangents[k], end ? 2e-3 : -2e-3)));
            const qp_point slope = qp_point_scale(qp_point_sub(ends[1], ends[0]), 250);
            assert_true(qp_point_length(qp_point_sub(slope, jet.along[k])) < 0.02 + 1e-3 * qp_point_length(slope));
        }
        free(surface);
    }
}

/* ---- Fitting ---- */

static qp_mesh lumpy_ring(void) {
    qp_mesh mesh = make_torus(0.3, 30, 12);
    for (qp_point *p = mesh.points.items; p < mesh.points.items + mesh.points.count; p++)
        p->v[2] += 0.25 * p->v[0] * p->v[1];
    return mesh;
}

static trip closed_trip(qp_mesh mesh, qp_encode_options options, long euler) {
    const double volume = mesh_volume(&mesh);
    trip t = round_trip_mesh(mesh, options);
    assert_string_equal(method_of_part(&t, 0), "caoen");
    assert_int_equal(expect_closed_manifold(&t.decoded->mesh.triangles, t.decoded->mesh.points.count), euler);
    assert_true(fabs(mesh_volume(&t.decoded->mesh) / volume - 1) < 0.2);
    return t;
}

static qp_point json_point(const json_t *array, size_t first) {
    qp_point p;
    for (size_t k = 0; k < 3; k++) p.v[k] = json_number_value(json_array_get(array, first + k));
    return p;
}

/* Of a surface on the sphere, from the exported formula alone. */
static qp_point exported_point(const json_t *part, qp_point x) {
    const bool is_power = strcmp(json_string_value(json_object_get(part, "blend")), "power") == 0;
    const json_t *keys = json_object_get(part, "key_points");
    qp_point sum = {{0, 0, 0}};
    double total = 0;
    for (size_t k = 0; k < json_array_size(keys); k++) {
        const json_t *key = json_array_get(keys, k);
        const double s = qp_point_dot(x, json_point(json_object_get(key, "w"), 0)),
                     q = json_number_value(json_object_get(key, "q"));
        const double factor = is_power ? pow(fmax(s, 0), q) : exp(q * (s - 1));
        sum = qp_point_step(sum, json_point(json_object_get(key, "t"), 0), factor);
        total += factor;
    }
    return qp_point_step(json_point(json_object_get(part, "centre"), 0), sum,
                         json_is_true(json_object_get(part, "normalised")) ? 1 / total : 1);
}

static void test_a_blob_fits_and_exports_its_formula(void **state) {
    (void)state;
    qp_mesh mesh = make_blob(14, 5);
    mesh_shift(&mesh, 300, -20, 1);
    const qp_encode_options options = {.tolerance = 0.05, .method = QP_METHOD_CAOEN, .effort = QP_EFFORT_BEST};
    trip t = closed_trip(mesh, options, 2);
    json_t *json = exported(&t), *part = json_array_get(json_object_get(json, "parts"), 0);
    assert_int_equal(json_array_size(json_object_get(part, "key_points")), reported_functions(&t, "key_points"));
    uint64_t seed = 4;
    for (size_t i = 0; i < 50; i++) {
        const qp_site x = random_site(&seed, (qp_domain){0});
        const qp_point p = exported_point(part, (qp_point){{x.x[0], x.x[1], x.x[2]}});
        assert_true(distance_to_mesh(&t.decoded->mesh, p) <
                    0.25 * options.tolerance * reported(&t, "input", "diagonal"));
    }
    json_decref(json);
    trip_release(&t);
}

static void test_a_ring_fits_alike_anywhere(void **state) {
    (void)state;
    trip t = closed_trip(lumpy_ring(), COARSE, 0);
    expect_same_anywhere(&t, COARSE);
    expect_safe_when_damaged(&t, QP_FORM_CAOEN, 40);
    trip_release(&t);
}

static void test_a_box_that_faces_inward_keeps_its_winding(void **state) {
    (void)state;
    qp_mesh mesh = make_box(1, 2, 1.5);
    mesh_flip(&mesh);
    trip t = closed_trip(mesh, COARSE, 2);
    trip_release(&t);
}

static void test_it_competes_at_best_effort(void **state) {
    (void)state;
    qp_encode_options options = {.tolerance = 0.006, .effort = QP_EFFORT_BEST};
    qp_mesh mesh = make_sphere(30);
    for (qp_point *p = mesh.points.items; p < mesh.points.items + mesh.points.count; p++) {
        const double x = p->v[0], y = p->v[1], z = p->v[2];
        *p = (qp_point){{x + 0.5 * y * y, y + 0.5 * z * x, 0.7 * z + 0.6 * x * x - 0.4 * y * y}};
    }
    trip t = closed_trip(mesh, options, 2);
    qp_buffer usual;
    options.effort = QP_EFFORT_NORMAL;
    assert_int_equal(qp_encode(t.original, &options, &usual, NULL, NULL), QP_OK);
    assert_true(t.file.size < usual.size);
    qp_buffer_release(&usual);
    trip_release(&t);
}

/* A slab of 5 by 3 cubes, less two. */
static qp_mesh two_holes(void) {
    qp_mesh mesh = {0};
    for (int n = 0; n < 15 * 6; n++) {
        const int cell[3] = {n / 6 % 5, n / 30, 0}, axis = n % 3, side = n / 3 % 2;
        int next[3] = {cell[0], cell[1], 0};
        next[axis] += side ? 1 : -1;
        const bool next_is_solid = next[0] >= 0 && next[0] < 5 && next[1] >= 0 && next[1] < 3 && next[2] == 0 &&
                                   !(next[0] % 2 && next[1] == 1);
        if ((cell[0] % 2 && cell[1] == 1) || next_is_solid) continue;
        const uint32_t first = (uint32_t)mesh.points.count;
        for (int k = 0; k < 4; k++) {
            qp_point p = {{cell[0], cell[1], 0}};
            p.v[axis] += side;
            p.v[(axis + 2 - side) % 3] += k & 1;
            p.v[(axis + 1 + side) % 3] += k >> 1;
            assert_true(QP_PUSH(&mesh.points, p));
        }
        assert_true(QP_PUSH(&mesh.triangles, (qp_triangle){{first, first + 1, first + 3}}) &&
                    QP_PUSH(&mesh.triangles, (qp_triangle){{first, first + 3, first + 2}}));
    }
    return mesh;
}

static void test_refusals_say_why(void **state) {
    (void)state;
    expect_encode_refusal(two_holes(), COARSE, QP_ERR_UNSUPPORTED, "has genus 2");
    expect_encode_refusal(make_sheet(3, 0.1), COARSE, QP_ERR_NOT_SOLID, "");
    expect_encode_refusal(make_sphere(8), (qp_encode_options){.tolerance = 1e-5, .method = QP_METHOD_CAOEN},
                          QP_ERR_LIMIT, "out of reach");
    expect_encode_refusal(make_sphere(8), (qp_encode_options){.lossless = true, .method = QP_METHOD_CAOEN},
                          QP_ERR_UNSUPPORTED, "lossless");
    expect_encode_refusal(make_box(1, 1, 1), (qp_encode_options){.tolerance = 2.1e-4, .method = QP_METHOD_CAOEN},
                          QP_ERR_BOUND, "key points, of at most 1024");
    qp_mesh rough = make_sphere(84);
    uint64_t seed = 1;
    for (qp_point *p = rough.points.items; p < rough.points.items + rough.points.count; p++)
        *p = qp_point_scale(*p, random_between(&seed, 0.9, 1.1));
    expect_encode_refusal(rough, (qp_encode_options){.tolerance = 1e-3, .method = QP_METHOD_CAOEN}, QP_ERR_BOUND,
                          "out of reach");
}

/* ---- Morphs ---- */

static qp_model *morph_of(const trip *a, const trip *b, double at) {
    qp_model *model;
    qp_error err;
    if (qp_morph(a->file.data, a->file.size, b->file.data, b->file.size, at, NULL, &model, &err) != QP_OK)
        fail_msg("%s", err.message);
    return model;
}

/* The ends are the two surfaces. Halfway, a map that was not lined up would have lost its volume. */
static void expect_morph(const trip *a, const trip *b, long euler) {
    assert_int_not_equal(reported_functions(a, "key_points"), reported_functions(b, "key_points"));
    for (int end = 0; end < 2; end++) {
        const qp_mesh *want = &(end ? b : a)->decoded->mesh;
        qp_model *model = morph_of(a, b, end);
        assert_true(sampled_distance(&model->mesh, want, 60) < 0.3 * COARSE.tolerance * mesh_diagonal(want));
        qp_model_free(model);
    }
    qp_model *half = morph_of(a, b, 0.5);
    const qp_mesh *mesh = &half->mesh;
    assert_int_equal(expect_closed_manifold(&mesh->triangles, mesh->points.count), euler);
    const double mean = (cbrt(fabs(mesh_volume(&a->decoded->mesh))) + cbrt(fabs(mesh_volume(&b->decoded->mesh)))) / 2;
    assert_true(cbrt(mesh_volume(mesh)) > 0.95 * mean);
    const double *normals = half->scene.shapes.items->channels[0].values.items;
    double agreement = 0;
    for (const qp_triangle *t = mesh->triangles.items; t < mesh->triangles.items + mesh->triangles.count; t++) {
        const double *n = normals + 3 * (size_t)t->v[0];
        agreement +=
            qp_point_dot(qp_point_unit(qp_triangle_normal(mesh->points.items, *t)), (qp_point){{n[0], n[1], n[2]}});
    }
    assert_true(agreement > 0.97 * (double)mesh->triangles.count);
    qp_model_free(half);
}

static void test_morphs(void **state) {
    (void)state;
    qp_mesh egg = make_sphere(10), ring = make_torus(0.25, 20, 10);
    mesh_turn(&egg, 3);
    mesh_stretch(&egg, 2, 1.5, 1);
    mesh_flip(&egg);
    mesh_stretch(&ring, -1.5, 1.5, 1.5);
    mesh_flip(&ring);
    const qp_encode_options finer = {.tolerance = 0.018, .method = QP_METHOD_CAOEN};
    trip t[4] = {round_trip_mesh(make_box(1, 1.2, 2), finer), round_trip_mesh(egg, COARSE),
                 round_trip_mesh(lumpy_ring(), finer), round_trip_mesh(ring, COARSE)};
    expect_morph(&t[0], &t[1], 2);
    expect_morph(&t[2], &t[3], 0);
    trip plain = round_trip_mesh(make_box(1, 1, 1), (qp_encode_options){.method = QP_METHOD_PATCH});
    const struct {
        const trip *other;
        double at;
        const char *words;
    } cases[] = {
        {&t[2], 0.5, "genus"}, {&plain, 0.5, "second file has a part of method patch"}, {&t[1], 1.5, "from 0 to 1"}};
    for (size_t i = 0; i < 3; i++) {
        qp_model *model;
        qp_error err;
        assert_int_not_equal(qp_morph(t[0].file.data, t[0].file.size, cases[i].other->file.data,
                                      cases[i].other->file.size, cases[i].at, NULL, &model, &err),
                             QP_OK);
        assert_non_null(strstr(err.message, cases[i].words));
    }
    for (size_t i = 0; i < 4; i++) trip_release(&t[i]);
    trip_release(&plain);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_scalar_and_vector_blends_agree_with_the_formula),
        cmocka_unit_test(test_blends_are_pinned),
        cmocka_unit_test(test_derivatives_are_exact_for_every_blend),
        cmocka_unit_test(test_a_blob_fits_and_exports_its_formula),
        cmocka_unit_test(test_a_ring_fits_alike_anywhere),
        cmocka_unit_test(test_a_box_that_faces_inward_keeps_its_winding),
        cmocka_unit_test(test_it_competes_at_best_effort),
        cmocka_unit_test(test_refusals_say_why),
        cmocka_unit_test(test_morphs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
