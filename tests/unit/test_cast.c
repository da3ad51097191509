/* Rays and points at functions agree with the decoded mesh, and with the exported formula. */
#include <string.h>

#include "core/mesh/parts.h"
#include "simd/rays.h"
#include "tests/support/solids.h"

enum { SIDE = 32, RAYS = SIDE * SIDE, POINTS = 200 };

static qp_point random_point(uint64_t *seed, double reach) {
    qp_point p;
    for (size_t k = 0; k < 3; k++) p.v[k] = random_between(seed, -reach, reach);
    return p;
}

/* One time in three they are whole numbers, so that rays run along walls and through corners. */
static qp_vec random_vec(uint64_t *seed, bool whole) {
    qp_point p = random_point(seed, 2);
    for (size_t k = 0; whole && k < 3; k++) p.v[k] = round(p.v[k]);
    return qp_point_to_vec(p);
}

static void test_vector_kernels_give_the_scalar_bits(void **state) {
    (void)state;
    if (!qp_kernels_avx2()) skip();
    const qp_ray_kernels *tables[2] = {qp_kernels_scalar()->rays, qp_kernels_avx2()->rays};
    unsigned hits = 0;
    for (uint64_t trial = 0, seed = 1; trial < 600; trial++) {
        const bool whole = trial % 3 == 0;
        qp_rays8 rays;
        qp_spans8 given, out[2][3];
        for (size_t lane = 0; lane < QP_LANES; lane++) {
            const qp_vec from = random_vec(&seed, whole);
            qp_set_ray(&rays, lane, from, random_vec(&seed, whole));
            given.near[lane] = 0, given.far[lane] = (float)lane;
        }
        qp_facet facet;
        float quadric[12];
        for (size_t k = 0; k < 3; k++) facet.corner[k] = random_vec(&seed, whole);
        for (size_t k = 0; k < 4; k++) memcpy(quadric + 3 * k, random_vec(&seed, whole).v, sizeof(qp_vec));
        const qp_box box = qp_facet_box(&facet);
        unsigned lanes[2][2];
        for (size_t k = 0; k < 2; k++) {
            lanes[k][0] = tables[k]->clip(&rays, &box, &given, &out[k][0]);
            out[k][1] = given;
            lanes[k][1] = tables[k]->meet_facet(&rays, &facet, &out[k][1]);
            tables[k]->meet_quadric(&rays, quadric, &out[k][2]);
        }
        assert_memory_equal(lanes[0], lanes[1], sizeof lanes[0]);
        assert_memory_equal(out[0], out[1], sizeof out[0]);
        hits += qp_lane_count(lanes[0][1]);
    }
    assert_true(hits > 50);
}

/* ---- Whole files ---- */

typedef struct scene {
    trip trip;
    qp_world *functions, *triangles;
    qp_point centre;
    double diagonal, tolerance;
} scene;

/* Releases the mesh. */
static scene scene_of(qp_mesh mesh, qp_encode_options options) {
    scene s = {.trip = round_trip_mesh(mesh, options)};
    assert_int_equal(qp_world_open(s.trip.file.data, s.trip.file.size, NULL, &s.functions, NULL), QP_OK);
    assert_int_equal(qp_world_from_model(s.trip.decoded, NULL, &s.triangles, NULL), QP_OK);
    qp_bounds own, true_bounds = qp_surface_bounds(&s.trip.decoded->mesh);
    qp_world_bounds(s.functions, own.lo.v, own.hi.v);
    s.centre = qp_point_middle(own.lo, own.hi);
    s.diagonal = qp_bounds_diagonal(&true_bounds);
    s.tolerance = options.tolerance * reported(&s.trip, "input", "diagonal");
    for (size_t k = 0; k < 3; k++)
        assert_true(fabs(own.lo.v[k] - true_bounds.lo.v[k]) < 2.5 * s.tolerance &&
                    fabs(own.hi.v[k] - true_bounds.hi.v[k]) < 2.5 * s.tolerance);
    return s;
}

static void scene_release(scene *s) {
    qp_world_free(s->functions);
    qp_world_free(s->triangles);
    trip_release(&s->trip);
}

/* A ray that grazes the surface may meet it much sooner or later, but never further from it than the tolerance. */
static void expect_same_depths(const scene *s, uint64_t seed) {
    static qp_point origins[RAYS], directions[RAYS];
    static qp_ray_hit cast[RAYS], meshed[RAYS], again[RAYS];
    const qp_point back = qp_point_unit(random_point(&seed, 1)),
                   right = qp_point_unit(qp_point_cross(back, random_point(&seed, 1)));
    for (size_t i = 0; i < RAYS; i++) {
        const size_t row = i / SIDE;
        origins[i] = qp_point_step(qp_point_step(s->centre, back, s->diagonal), right,
                                   ((double)(i % SIDE) / SIDE - 0.5) * 0.8 * s->diagonal);
        origins[i] =
            qp_point_step(origins[i], qp_point_cross(back, right), ((double)row / SIDE - 0.5) * 0.8 * s->diagonal);
        directions[i] = qp_point_scale(back, -3);
    }
    assert_int_equal(qp_query_rays(s->functions, origins->v, directions->v, RAYS, NULL, cast, NULL), QP_OK);
    assert_int_equal(qp_query_rays(s->triangles, origins->v, directions->v, RAYS, NULL, meshed, NULL), QP_OK);
    assert_int_equal(
        qp_query_rays(s->functions, origins->v, directions->v, RAYS, &(qp_run_options){.threads = 1}, again, NULL),
        QP_OK);
    assert_memory_equal(cast, again, sizeof cast);
    size_t seen = 0, grazing = 0;
    for (size_t i = 0; i < RAYS; i++) {
        const qp_point normal = {{cast[i].normal[0], cast[i].normal[1], cast[i].normal[2]}};
        const qp_point flat = {{meshed[i].normal[0], meshed[i].normal[1], meshed[i].normal[2]}};
        if (cast[i].distance == INFINITY && meshed[i].distance == INFINITY) continue;
        seen++;
        if (fabs(cast[i].distance - meshed[i].distance) * qp_point_dot(normal, back) <= s->tolerance &&
            qp_point_dot(normal, flat) > 0.85)
            continue;
        grazing++;
        const qp_point first = qp_point_step(origins[i], back, -fmin(cast[i].distance, meshed[i].distance));
        assert_true(distance_to_mesh(&s->trip.decoded->mesh, first) <= s->tolerance);
    }
    assert_true(seen > RAYS / 20 && grazing <= seen / 25);
}

static void expect_same_points(const scene *s, bool has_formula) {
    qp_point points[POINTS], gradients[POINTS], beside[POINTS];
    double values[POINTS], others[POINTS], distances[POINTS];
    bool inside[POINTS];
    const double step = 1e-6 * s->diagonal;
    for (uint64_t i = 0, seed = 3; i < POINTS; i++) {
        points[i] = beside[i] = qp_point_step(s->centre, random_point(&seed, i % 10 ? 0.3 : 5), s->diagonal);
        beside[i].v[i % 3] += step;
    }
    assert_int_equal(qp_query_inside(s->functions, points->v, POINTS, NULL, inside, NULL), QP_OK);
    assert_int_equal(qp_query_values(s->functions, points->v, POINTS, NULL, values, gradients->v, NULL), QP_OK);
    assert_int_equal(qp_query_values(s->functions, beside->v, POINTS, NULL, others, NULL, NULL), QP_OK);
    assert_int_equal(qp_query_values(s->triangles, points->v, POINTS, NULL, distances, NULL, NULL), QP_OK);
    json_t *json = exported(&s->trip);
    size_t enclosed = 0;
    for (size_t i = 0; i < POINTS; i++) {
        enclosed += inside[i];
        assert_true(inside[i] == (values[i] > 0));
        assert_true(inside[i] == (distances[i] > 0) || fabs(distances[i]) < s->tolerance);
        if (i % 8 == 0)
            assert_float_equal(fabs(distances[i]) / s->diagonal,
                               distance_to_mesh(&s->trip.decoded->mesh, points[i]) / s->diagonal, 1e-5);
        if (i % 8 == 0) assert_true((distances[i] > 0) == mesh_encloses(&s->trip.decoded->mesh, points[i]));
        if (!has_formula) continue;
        const double formula = solid_at(json_array_get(json_object_get(json, "parts"), 0), points[i]);
        assert_true(fabs(values[i] - formula) <= 1e-6 * (fabs(formula) + s->diagonal));
        assert_true(fabs((others[i] - values[i]) / step - gradients[i].v[i % 3]) <
                    1e-2 * (1 + qp_point_length(gradients[i])));
    }
    assert_true(enclosed > 3);
    json_decref(json);
}

static void check(qp_mesh mesh, qp_encode_options options, bool has_formula) {
    scene s = scene_of(mesh, options);
    expect_same_depths(&s, 1);
    expect_same_depths(&s, 2);
    expect_same_points(&s, has_formula);
    scene_release(&s);
}

static void test_one_perturbed_function(void **state) {
    (void)state;
    check(make_blob(24, 2), (qp_encode_options){.tolerance = 0.004, .method = QP_METHOD_QUADRIC}, true);
}

static void test_joined_quadrics(void **state) {
    (void)state;
    qp_csg csg = make_random_part(4);
    qp_mesh mesh = mesh_of_csg(&csg, 0);
    mesh_turn(&mesh, 1);
    check(mesh, (qp_encode_options){.tolerance = 0.002, .method = QP_METHOD_QUADRIC}, true);
    qp_csg_release(&csg);
}

static void test_a_perturbed_face_among_planes(void **state) {
    (void)state;
    scene s = scene_of(make_wavy_block(), (qp_encode_options){.tolerance = 0.002, .method = QP_METHOD_QUADRIC});
    assert_true(reported_functions(&s.trip, "quadrics") > 1 && reported_functions(&s.trip, "perturbations") > 0);
    for (uint64_t seed = 0; seed < 4; seed++) expect_same_depths(&s, seed);
    expect_same_points(&s, true);
    scene_release(&s);
}

static void test_copies_and_triangles_together_far_from_the_origin(void **state) {
    (void)state;
    qp_mesh mesh = make_capsule(0.8, 8), copy = make_capsule(0.8, 8), sheet = make_sheet(6, 0.2);
    mesh_turn(&copy, 3);
    mesh_shift(&copy, 2.7, 0, 0);
    mesh_shift(&sheet, 0, 1, 0);
    mesh_append(&mesh, copy);
    mesh_append(&mesh, sheet);
    mesh_shift(&mesh, 4e6, -3e6, 0);
    scene s = scene_of(mesh, (qp_encode_options){.tolerance = 0.002});
    assert_in_range(reported_functions(&s.trip, "quadrics"), 3, 5);
    assert_true(reported_functions(&s.trip, "patches") > 0);
    for (uint64_t seed = 5; seed < 8; seed++) expect_same_depths(&s, seed);
    scene_release(&s);
}

static void test_rays_from_inside_and_bad_arguments(void **state) {
    (void)state;
    scene s = scene_of(make_sphere(40), (qp_encode_options){.tolerance = 0.001});
    const double origins[] = {0, 0, 0.5, 0, 0, 1e12, 0, 0, 2}, directions[] = {0, 0, 7, 0, 0, -1, 0, 0, 1};
    qp_ray_hit hits[3];
    assert_int_equal(qp_query_rays(s.functions, origins, directions, 3, NULL, hits, NULL), QP_OK);
    assert_true(fabs(hits[0].distance - 0.5) < s.tolerance && hits[0].normal[2] > 0.999);
    assert_true(fabs(hits[1].distance - (1e12 - 1)) < s.tolerance);
    assert_true(hits[2].distance == INFINITY && hits[2].normal[2] == 0);
    qp_error err;
    assert_int_equal(qp_query_rays(s.functions, origins, (double[]){0, 0, 0}, 1, NULL, hits, &err), QP_ERR_ARGUMENT);
    assert_non_null(strstr(err.message, "direction 0"));
    assert_int_equal(qp_query_inside(s.functions, (double[]){0, NAN, 0}, 1, NULL, &(bool){0}, NULL), QP_ERR_ARGUMENT);
    assert_int_equal(qp_query_values(s.functions, NULL, 0, NULL, NULL, NULL, NULL), QP_OK);
    qp_world *none;
    assert_int_equal(qp_world_open(s.trip.file.data, s.trip.file.size - 1, NULL, &none, NULL), QP_ERR_BAD_INPUT);
    assert_null(none);
    scene_release(&s);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_vector_kernels_give_the_scalar_bits),
        cmocka_unit_test(test_one_perturbed_function),
        cmocka_unit_test(test_joined_quadrics),
        cmocka_unit_test(test_a_perturbed_face_among_planes),
        cmocka_unit_test(test_copies_and_triangles_together_far_from_the_origin),
        cmocka_unit_test(test_rays_from_inside_and_bad_arguments),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
