/* Method spline: gaps, tangents, creases, and the bound against the true surface. */
#include "core/spline/stream.h"
#include "proto/qpz/container.h"
#include "tests/support/damage.h"
#include "tests/support/models.h"
#include "tests/support/quilts.h"

#define DEGREES (180 / M_PI)

static const qp_quilt *quilt_of(const qp_model *model) {
    const qp_quilt *quilt = model->scene.shapes.items[model->scene.shapes.count - 1].quilt;
    assert_non_null(quilt);
    return quilt;
}

/* Holds the reported bound against the true patches, for the decoded mesh both ways and for the decoded patches. */
static trip patch_trip(qp_model *model, qp_encode_options options) {
    trip t = {.original = model};
    qp_buffer report;
    qp_error err;
    if (qp_encode(model, &options, &t.file, &report, &err) != QP_OK) fail_msg("encode: %s", err.message);
    t.report = json_loads((const char *)report.data, 0, NULL);
    qp_buffer_release(&report);
    t.decoded = decode_at_lod(&t, 0);
    if (options.lossless) return t;
    const double bound = reported(&t, "error", "max") * reported(&t, "input", "diagonal");
    assert_true(reported(&t, "error", "max") <= options.tolerance);
    const qp_quilt *truth = quilt_of(model);
    uint64_t seed = 1;
    for (size_t i = 0; i < 120; i++) {
        const size_t p = i % truth->patches.count;
        const double u = random_between(&seed, 0, 1), v = i % 5 ? random_between(&seed, 0, 1) : 0;
        const qp_point exact = plain_point(&truth->patches.items[p], u, v);
        assert_true(distance_to_mesh(&t.decoded->mesh, exact) <= bound);
        if (options.method == QP_METHOD_PATCH) continue;
        assert_true(qp_point_length(qp_point_sub(plain_point(&quilt_of(t.decoded)->patches.items[p], u, v), exact)) <=
                    bound);
    }
    assert_true(sampled_distance(&model->mesh, &t.decoded->mesh, 10) <= bound + qp_scene_quilt_error(&model->scene));
    return t;
}

/* Two by two, and each turned by one more quarter, so that seams run both ways. */
static qp_model *four_hills(double crease) {
    given_patch patches[4];
    for (unsigned p = 0; p < 4; p++) {
        patches[p] = make_hills(p % 2, p >= 2, 1, 1, 7);
        for (qp_control *c = patches[p].net; c < patches[p].net + 49; c++)
            c->at.v[2] += crease * fmax(c->at.v[0] - 1, 0);
        for (unsigned turn = 0; turn < p; turn++) patches[p] = patch_turned(&patches[p]);
    }
    return model_of_patches(patches, 4);
}

static qp_coded_quilt before_repair(const trip *t) {
    qp_container container;
    assert_int_equal(qp_container_read(&container, t->file.data, t->file.size, NULL), QP_OK);
    const qp_stored_parts *stored = &container.stored[qp_form_find(QP_FORM_SPLINE) - qp_methods];
    qp_coder coder = qp_coder_reading(stored->payload, stored->size);
    qp_coded_quilt coded;
    assert_int_equal(qp_code_quilt(&coder, NULL, stored->counts.patches, &coded, NULL), QP_OK);
    return coded;
}

static double degrees_between(qp_point a, qp_point b) {
    return DEGREES * atan2(qp_point_length(qp_point_cross(a, b)), qp_point_dot(a, b));
}

typedef struct seam_facts {
    size_t smooth, creases;
    double control_gap, gap, largest_smooth_angle, least_crease_angle;
} seam_facts;

static seam_facts measure_seams(const qp_quilt *quilt, const qp_seams *seams) {
    seam_facts facts = {.least_crease_angle = 180};
    for (uint32_t side = 0; side < seams->sides.count; side++) {
        const qp_seam *seam = &seams->sides.items[side];
        if (seam->kind != QP_SEAM_SHARED) continue;
        const bool smooth = seam->joint.kind != QP_JOINT_CREASE;
        ++*(smooth ? &facts.smooth : &facts.creases);
        const qp_nurbs *a = &quilt->patches.items[side / 4], *b = &quilt->patches.items[seam->other / 4];
        const qp_line own = qp_net_line(quilt, side, false), theirs = qp_net_line(quilt, seam->other, seam->reversed);
        for (size_t i = 0; i < own.count; i++)
            facts.control_gap = fmax(
                facts.control_gap,
                qp_point_length(qp_point_sub(a->net[qp_line_item(own, i)].at, b->net[qp_line_item(theirs, i)].at)));
        for (int step = 1; step < 40; step++) {
            double u[2], v[2];
            plain_side_place(side % 4, step / 40.0, &u[0], &v[0]);
            plain_side_place(seam->other % 4, seam->reversed ? 1 - step / 40.0 : step / 40.0, &u[1], &v[1]);
            facts.gap =
                fmax(facts.gap, qp_point_length(qp_point_sub(plain_point(a, u[0], v[0]), plain_point(b, u[1], v[1]))));
            const double angle = degrees_between(plain_normal(a, u[0], v[0]), plain_normal(b, u[1], v[1]));
            if (smooth) facts.largest_smooth_angle = fmax(facts.largest_smooth_angle, angle);
            if (!smooth) facts.least_crease_angle = fmin(facts.least_crease_angle, angle);
        }
    }
    return facts;
}

/* The seams before the repair, and in the decoded model. */
static void measure_repair(const trip *t, seam_facts *before, seam_facts *after) {
    qp_coded_quilt coded = before_repair(t);
    *before = measure_seams(&coded.quilt, &coded.seams);
    *after = measure_seams(quilt_of(t->decoded), &coded.seams);
    assert_true(before->gap > 1e-4 && before->largest_smooth_angle > 0.3);
    assert_true(after->control_gap == 0 && after->gap < 1e-12);
    print_message("gap %.2g to %.2g; angle across smooth seams %.2g to %.2g degrees\n", before->gap, after->gap,
                  before->largest_smooth_angle, after->largest_smooth_angle);
    qp_coded_quilt_release(&coded);
}

static long euler_characteristic(const qp_mesh *mesh, double *border_length) {
    const size_t edges = (3 * mesh->triangles.count + count_border_edges(mesh, border_length)) / 2;
    return (long)(mesh->points.count + mesh->triangles.count) - (long)edges;
}

static void test_gaps_close_and_tangents_return(void **state) {
    (void)state;
    const qp_encode_options options = {.tolerance = 2e-3};
    trip t = patch_trip(four_hills(0), options);
    assert_string_equal(method_of_part(&t, 0), "spline");
    assert_int_equal(reported_functions(&t, "patches"), 4);
    assert_true(t.file.size < 4 * 49 * 24 / 10);
    seam_facts before, after;
    measure_repair(&t, &before, &after);
    assert_true(after.smooth == 4 && after.creases == 0 && after.largest_smooth_angle < 1e-3);
    double border;
    assert_int_equal(euler_characteristic(&t.decoded->mesh, &border), 1);
    expect_same_anywhere(&t, options);
    qp_model *coarse = decode_at_lod(&t, 2);
    assert_true(4 * coarse->mesh.triangles.count < t.decoded->mesh.triangles.count);
    assert_int_equal(euler_characteristic(&coarse->mesh, &border), 1);
    qp_model_free(coarse);
    trip_release(&t);
}

static void test_creases_stay(void **state) {
    (void)state;
    trip t = patch_trip(four_hills(0.25), (qp_encode_options){.tolerance = 5e-4});
    seam_facts before, after;
    measure_repair(&t, &before, &after);
    assert_true(after.smooth == 2 && after.creases == 2 && after.largest_smooth_angle < 1e-3);
    assert_true(after.least_crease_angle > 9);
    trip_release(&t);
}

/* The second patch leaves the seam at a speed that changes along it, so no one ratio holds. */
static void test_tangent_planes_return_without_a_ratio(void **state) {
    (void)state;
    given_patch patches[2] = {
        {{3, 3}, {4, 4}, {{0, 0, 0, 0, 1, 1, 1, 1}, {0, 0, 0, 0, 1, 1, 1, 1}}, .rational = false}};
    patches[1] = patches[0];
    for (size_t n = 0; n < 32; n++) {
        const size_t row = n / 4 % 4;
        const double step = n < 16 ? (double)(n % 4) - 3 : (double)(n % 4) * (0.6 + 0.3 * (double)row);
        const double bend = fabs(step) > 1.55 ? 0.3 * sin((double)n) : 0;
        patches[n / 16].net[n % 16] = (qp_control){
            {{step, (double)row, 0.4 * step + 0.5 * sin(2.0 * (double)row) + (n % 4 == 1 && n >= 16 ? 0 : bend)}}, 1};
    }
    trip t = patch_trip(model_of_patches(patches, 2), (qp_encode_options){.tolerance = 4e-3});
    qp_coded_quilt coded = before_repair(&t);
    assert_int_equal(coded.seams.sides.items[6].joint.kind, QP_JOINT_TANGENT);
    qp_coded_quilt_release(&coded);
    seam_facts before, after;
    measure_repair(&t, &before, &after);
    assert_true(after.largest_smooth_angle < 0.05);
    trip_release(&t);
}

static void test_a_rational_sphere_comes_back_closed_and_smooth(void **state) {
    (void)state;
    const given_patch sphere = make_rational_sphere();
    trip t = patch_trip(model_of_patches(&sphere, 1), (qp_encode_options){.tolerance = 3e-3});
    const qp_mesh *mesh = &t.decoded->mesh;
    assert_int_equal(expect_closed_manifold(&mesh->triangles, mesh->points.count), 2);
    assert_true(mesh_volume(mesh) > 4);
    const double bound = reported(&t, "error", "max") * reported(&t, "input", "diagonal");
    for (size_t v = 0; v < mesh->points.count; v++)
        assert_true(fabs(qp_point_length(mesh->points.items[v]) - 1) <= bound);
    const qp_nurbs *patch = quilt_of(t.decoded)->patches.items;
    for (int step = 2; step < 19; step++) {
        assert_true(degrees_between(plain_normal(patch, 0.25 - 1e-6, step / 20.0),
                                    plain_normal(patch, 0.25 + 1e-6, step / 20.0)) < 0.01);
        assert_true(degrees_between(plain_normal(patch, step / 20.0, 0.5 - 1e-6),
                                    plain_normal(patch, step / 20.0, 0.5 + 1e-6)) < 0.01);
    }
    trip_release(&t);
}

/* A wall of bricks: no two sides are alike, and most meet in T-junctions. */
static void test_t_junctions_and_other_knots_leave_no_crack(void **state) {
    (void)state;
    given_patch patches[] = {make_saddle(0, 0, 1, 2, 3),         make_saddle(1, 0, 0.5, 0.7, 1),
                             make_saddle(1, 0.7, 0.5, 1.3, 2),   make_saddle(1.5, 0, 0.5, 1.2, 4),
                             make_saddle(1.5, 1.2, 0.5, 0.8, 1), make_saddle(-1, 0, 1, 2, 2)};
    for (unsigned p = 1; p < 6; p += 2) patches[p] = patch_turned(&patches[p]);
    for (int finer = 0; finer < 3; finer++) {
        const double tolerance = 1e-2 / pow(5, finer);
        trip t = patch_trip(model_of_patches(patches, 6), (qp_encode_options){.tolerance = tolerance});
        double border, true_border;
        assert_int_equal(euler_characteristic(&t.original->mesh, &true_border), 1);
        assert_int_equal(euler_characteristic(&t.decoded->mesh, &border), 1);
        assert_true(true_border < 13.5 && fabs(border - true_border) < 0.3);
        trip_release(&t);
    }
}

/* Two halves of an egg, whose rims start at different points. Closing them must not cost so much that values are kept
 * exactly. */
static void test_a_closed_side_meets_an_unlike_one(void **state) {
    (void)state;
    given_patch patches[2] = {make_rational_sphere(), make_rational_sphere()};
    for (size_t k = 0; k < 2; k++) {
        patches[k].count[1] = 3;
        memcpy(patches[k].knots[1], (double[]){0, 0, 0, 1, 1, 1}, sizeof(double[6]));
        memmove(patches[k].net, patches[k].net + 18 * k, 27 * sizeof *patches[k].net);
    }
    for (qp_control *c = patches[1].net; c < patches[1].net + 27; c++)
        c->at = (qp_point){{0.8 * c->at.v[0] - 0.6 * c->at.v[1], 0.6 * c->at.v[0] + 0.8 * c->at.v[1], 3 * c->at.v[2]}};
    trip t = patch_trip(model_of_patches(patches, 2), (qp_encode_options){.tolerance = 1e-3});
    assert_int_equal(expect_closed_manifold(&t.decoded->mesh.triangles, t.decoded->mesh.points.count), 2);
    qp_coded_quilt coded = before_repair(&t);
    assert_true(!coded.exact && coded.seams.contacts.count == 2);
    qp_coded_quilt_release(&coded);
    trip_release(&t);
}

static void test_patches_that_share_only_a_corner_keep_it(void **state) {
    (void)state;
    const given_patch patches[] = {make_saddle(0, 0, 1, 1, 1), make_saddle(1, 1, 1, 1, 2)};
    trip t = patch_trip(model_of_patches(patches, 2), (qp_encode_options){.tolerance = 5e-3});
    const qp_nurbs *decoded = quilt_of(t.decoded)->patches.items;
    assert_true(qp_same_point(&decoded[0].net[8].at, &decoded[1].net[0].at));
    trip_release(&t);
}

static void expect_same_patches(const qp_quilt *got, const qp_quilt *want, double slack) {
    assert_int_equal(got->patches.count, want->patches.count);
    for (size_t p = 0; p < want->patches.count; p++) {
        const qp_nurbs *a = &got->patches.items[p], *b = &want->patches.items[p];
        for (size_t d = 0; d < 2; d++) {
            assert_true(qp_knots_are_alike(&a->knots[d], &b->knots[d]));
            for (size_t i = 0; i <= a->knots[d].count + a->knots[d].degree; i++)
                assert_true(a->knots[d].at[i] == b->knots[d].at[i]);
        }
        for (size_t i = 0; i < qp_net_size(a); i++)
            assert_true(qp_point_length(qp_point_sub(a->net[i].at, b->net[i].at)) <= slack &&
                        a->net[i].weight == b->net[i].weight);
    }
}

static qp_model *through_free_form_obj(const qp_model *model) {
    qp_bytes file = {0};
    assert_int_equal(
        qp_model_write(model, QP_FORMAT_OBJ, &(qp_write_options){.as_patches = true}, file_sink(&file), NULL), QP_OK);
    return file_read(file);
}

static void test_lossless_keeps_every_value(void **state) {
    (void)state;
    const given_patch patches[] = {make_rational_sphere(), make_hills(2, 0, 1, 1, 6)};
    trip t = patch_trip(model_of_patches(patches, 2), (qp_encode_options){.lossless = true});
    qp_model *back = through_free_form_obj(t.decoded);
    expect_same_patches(quilt_of(back), quilt_of(t.original), 0);
    qp_model_free(back);
    trip_release(&t);
}

static qp_model *hills_beside_polygons(void) {
    const given_patch patches[] = {make_hills(0, 0, 1, 1, 5), make_hills(1, 0, 1, 1, 5)};
    return file_read(file_join(file_of(SAMPLE_OBJ_POINTS SAMPLE_OBJ_FACES), obj_of_patches(patches, 2)));
}

static void test_free_form_obj_has_patches_polygons_and_names(void **state) {
    (void)state;
    trip t = patch_trip(hills_beside_polygons(), (qp_encode_options){.tolerance = 1e-3});
    assert_string_equal(method_of_part(&t, 1), "spline");
    assert_int_equal(json_array_size(json_object_get(t.report, "warnings")), 0);
    qp_model *back = through_free_form_obj(t.decoded);
    assert_int_equal(back->scene.shapes.items[0].mesh.triangles.count, 4);
    expect_same_patches(quilt_of(back), quilt_of(t.decoded), 1e-8);
    expect_outline_text(back, qp_outline_label(back->outline, quilt_of(back)->patches.items[1].label).group, "piece1");
    json_t *json = exported(&t), *part = json_array_get(json_object_get(json, "parts"), 1);
    assert_int_equal(
        json_array_size(json_object_get(json_array_get(json_object_get(part, "patches"), 1), "control_points")), 25);
    assert_true(json_is_true(json_object_get(json_array_get(json_object_get(part, "seams"), 0), "smooth")));
    json_decref(json);
    qp_model_free(back);
    trip_release(&t);
}

static void test_another_method_is_bound_by_the_true_surface_too(void **state) {
    (void)state;
    const given_patch patch = make_saddle(0, 0, 1, 1, 1);
    trip t = patch_trip(model_of_patches(&patch, 1), (qp_encode_options){.tolerance = 1e-3, .method = QP_METHOD_PATCH});
    assert_non_null(
        strstr(json_string_value(json_array_get(json_object_get(t.report, "warnings"), 0)), "patches are not kept"));
    qp_bytes file = {0};
    assert_int_equal(
        qp_model_write(t.decoded, QP_FORMAT_OBJ, &(qp_write_options){.as_patches = true}, file_sink(&file), NULL),
        QP_ERR_UNSUPPORTED);
    trip_release(&t);
}

static void test_far_from_the_origin(void **state) {
    (void)state;
    given_patch patch = make_hills(0, 0, 1, 1, 6);
    for (size_t i = 0; i < 36; i++) patch.net[i].at.v[0] += 4e6;
    trip t = patch_trip(model_of_patches(&patch, 1), (qp_encode_options){.tolerance = 1e-3});
    assert_true(t.file.size < 200);
    trip_release(&t);
}

static void expect_model_refusal(qp_model *model, qp_encode_options options, qp_status status, const char *words) {
    qp_buffer file;
    qp_error err;
    assert_int_equal(qp_encode(model, &options, &file, NULL, &err), status);
    if (!strstr(err.message, words)) fail_msg("\"%s\" lacks \"%s\"", err.message, words);
    qp_model_free(model);
}

static void test_refusals_say_why(void **state) {
    (void)state;
    const given_patch patch = make_saddle(0, 0, 1, 1, 1);
    expect_encode_refusal(make_box(1, 1, 1), (qp_encode_options){.method = QP_METHOD_SPLINE}, QP_ERR_UNSUPPORTED,
                          "needs patches");
    expect_model_refusal(hills_beside_polygons(), (qp_encode_options){.method = QP_METHOD_SPLINE}, QP_ERR_UNSUPPORTED,
                         "also has polygons");
    expect_model_refusal(hills_beside_polygons(), (qp_encode_options){.lossless = true}, QP_ERR_UNSUPPORTED,
                         "lossless");
    expect_model_refusal(model_of_patches(&patch, 1), (qp_encode_options){.tolerance = 1e-10}, QP_ERR_LIMIT,
                         "too fine");
    expect_model_refusal(model_of_patches(&patch, 1), (qp_encode_options){.tolerance = 1e-5, .method = QP_METHOD_PATCH},
                         QP_ERR_LIMIT, "stored as triangles");
}

static void test_damaged_streams_are_safe(void **state) {
    (void)state;
    const given_patch patches[] = {make_rational_sphere(), make_saddle(2, 0, 1, 1, 2), make_saddle(3, 0, 1, 1, 2),
                                   make_saddle(4, 0, 1, 0.4, 1)};
    for (int lossless = 0; lossless < 2; lossless++) {
        trip t = patch_trip(model_of_patches(patches + lossless, 4 - (size_t)lossless),
                            (qp_encode_options){.tolerance = lossless ? 0 : 0.02, .lossless = lossless});
        expect_safe_when_damaged(&t, QP_FORM_SPLINE, lossless ? 40 : 400);
        trip_release(&t);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_gaps_close_and_tangents_return),
        cmocka_unit_test(test_creases_stay),
        cmocka_unit_test(test_tangent_planes_return_without_a_ratio),
        cmocka_unit_test(test_a_rational_sphere_comes_back_closed_and_smooth),
        cmocka_unit_test(test_t_junctions_and_other_knots_leave_no_crack),
        cmocka_unit_test(test_a_closed_side_meets_an_unlike_one),
        cmocka_unit_test(test_patches_that_share_only_a_corner_keep_it),
        cmocka_unit_test(test_lossless_keeps_every_value),
        cmocka_unit_test(test_free_form_obj_has_patches_polygons_and_names),
        cmocka_unit_test(test_another_method_is_bound_by_the_true_surface_too),
        cmocka_unit_test(test_far_from_the_origin),
        cmocka_unit_test(test_refusals_say_why),
        cmocka_unit_test(test_damaged_streams_are_safe),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
