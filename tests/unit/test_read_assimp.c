/* FBX, DAE and 3DS. The seeds hold a tetrahedron of area 9 and volume 1, or a 4 by 4 plate with holes of 1 and 0.5. */
#include <math.h>
#include <signal.h>
#include <sys/resource.h>

#include "proto/formats/reading/polygon_holes.h"
#include "server/cli/isolate.h"
#include "tests/support/models.h"

static qp_bytes text_fbx(const char *from, const char *to) {
    return file_replace(file_load(SEEDS "fbx/text.fbx"), from, to);
}

static qp_bytes plate(const char *from, const char *to) {
    return file_replace(file_load(SEEDS "dae/plate.dae"), from, to);
}

static qp_bytes cut_to(qp_bytes file, size_t size) {
    file.count = size;
    return file;
}

static void fbx_keeps_its_units_axes_instances_and_looks(void **state) {
    (void)state;
    const qp_bytes files[] = {file_load(SEEDS "fbx/binary.fbx"), text_fbx("\n", "\r\n"), text_fbx("\n", "\r")};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        qp_model *model = file_read(files[i]);
        assert_int_equal(model->format, QP_FORMAT_FBX);
        expect_frame(model, 0.0254, QP_AXIS_Z);
        assert_int_equal(model->scene.shapes.count, 1);
        assert_int_equal(model->scene.shapes.items[0].mesh.points.count, 4);
        assert_int_equal(model->outline->nodes.count, 2);
        expect_outline_text(model, model->outline->nodes.items[1].caption.name, "child");
        expect_outline_text(model, material_at(model, 0).name, "red");
        assert_true(qp_span_contains(qp_outline_span(model->outline, material_at(model, 0).mtl), "Kd 1 0 0\n"));
        assert_true(qp_span_contains(qp_outline_span(model->outline, material_at(model, 3).mtl), "map_Kd *0\n"));
        expect_sample_image(model);
        expect_surface(model, (surface){{9, 0, 0}, {11, 2, 8}, 18, 2}, 1e-6);
    }
}

static void the_error_of_floats_grows_with_the_distance(void **state) {
    (void)state;
    qp_model *near = file_read(file_load(SEEDS "fbx/text.fbx"));
    qp_model *far = file_read(text_fbx("\"A\", 10, 0, 0", "\"A\", 5432109.876, 0, 0"));
    const double moved = fabs(far->mesh.points.items[0].v[0] - 5432109.876);
    assert_true(qp_model_read_error(near) > 0.0 && qp_model_read_error(near) < 2e-6);
    assert_true(moved > 0.01 && qp_model_read_error(far) >= moved && qp_model_read_error(far) < 1.0);
    qp_model_free(near);
    qp_model_free(far);
}

static void dae_keeps_its_holes_units_and_instances(void **state) {
    (void)state;
    static const char *const CHANGES[][2] = {
        {"\n", "\r\n"}, {"count=\"1\" material", "count=\"9\" material"}, {"</scene>", "</scene><!-- a -- b -->"}};
    for (size_t i = 0; i < sizeof CHANGES / sizeof *CHANGES; i++) {
        qp_model *model = file_read(plate(CHANGES[i][0], CHANGES[i][1]));
        assert_int_equal(model->format, QP_FORMAT_DAE);
        assert_int_equal(model->extras, QP_EXTRA_MATERIAL_DETAIL);
        assert_int_equal(model->scene.shapes.count, 1);
        expect_frame(model, 0.0254, QP_AXIS_Z);
        const qp_shape *shape = model->scene.shapes.items;
        for (size_t c = 0; c < 3 * shape->mesh.triangles.count; c++) {
            const double x = shape->mesh.points.items[shape->mesh.triangles.items[c / 3].v[c % 3]].v[0];
            expect_corner(shape, QP_CHANNEL_UV, c, x == 0 || x == 4 ? (double[]){0, 0} : (double[]){0.5, 1});
        }
        expect_surface(model, (surface){{0, 0, -3}, {4, 4, 3}, 29, 29}, 1e-6);
    }
}

static void a_zipped_dae_embeds_its_texture(void **state) {
    (void)state;
    const qp_bytes listing = file_of("@@ doc.kml\n<kml/>\n@@ models/skin.png\n" SAMPLE_IMAGE "\n@@ models/a.dae\n");
    qp_model *model = file_read(file_zip(file_join(listing, plate("brass", "caf\xE9"))));
    expect_outline_text(model, material_at(model, 0).name, "caf\u00E9");
    expect_sample_image(model);
    qp_model_free(model);
}

static void geometry_that_assimp_passes_over_is_noted(void **state) {
    (void)state;
    qp_model *model =
        file_read(plate("</library_geometries>", "<geometry id=\"rail\"><spline/></geometry></library_geometries>"));
    assert_int_equal(model->extras, QP_EXTRA_MATERIAL_DETAIL | QP_EXTRA_FREE_FORM | QP_EXTRA_UNPLACED);
    qp_model_free(model);
}

/* Only one of its two objects has a node, and its master scale is 2.5. */
static void a_3ds_file_keeps_its_coordinates_and_every_object(void **state) {
    (void)state;
    qp_model *model = file_read(file_load(SEEDS "3ds/two.3ds"));
    assert_int_equal(model->format, QP_FORMAT_3DS);
    assert_int_equal(model->outline->materials.count, 0);
    expect_frame(model, 0, QP_AXIS_Z);
    expect_outline_text(model, model->outline->shapes.items[0].name, "near");
    expect_surface(model, (surface){{0, 0, 0}, {11, 2, 3}, 18, 2}, 1e-6);
}

static void refusals_name_the_cause(void **state) {
    (void)state;
    expect_refusal(cut_to(file_load(SEEDS "fbx/binary.fbx"), 900), QP_ERR_BAD_INPUT,
                   "FBX, byte 900: the file is cut short");
    expect_refusal(cut_to(file_load(SEEDS "fbx/text.fbx"), 900), QP_ERR_BAD_INPUT, "cut short");
    expect_refusal(cut_to(file_load(SEEDS "dae/plate.dae"), 900), QP_ERR_BAD_INPUT, "cut short");
    expect_refusal(cut_to(file_load(SEEDS "3ds/two.3ds"), 90), QP_ERR_BAD_INPUT, "3DS, byte 90: the file is cut short");
    const qp_bytes bent = file_load(SEEDS "3ds/two.3ds");
    ((uint8_t *)memmem(bent.items, bent.count, "\x20\x41", 2))[8] = 9;
    expect_refusal(bent, QP_ERR_BAD_INPUT, "a vertex index is out of range");
    expect_refusal(text_fbx("a: 0,0,0,1,", "a: 0,0,0,x,"), QP_ERR_BAD_INPUT, "\"x\" as a real number");
    expect_refusal(text_fbx("7400", "6100"), QP_ERR_UNSUPPORTED, "version 6100");
    expect_refusal(text_fbx("a: 0,0,0,1,", "a: 0,0,0,nan,"), QP_ERR_BAD_INPUT, "not a finite number");
    expect_refusal(text_fbx("a: 0,2,-2", "a: 0,9,-2"), QP_ERR_BAD_INPUT, "index out of range");
    expect_refusal(plate("2.5 2.5 0 3.5 2.5 0 3.5 3.5 0", "6 6 0 7 6 0 7 7 0"), QP_ERR_BAD_INPUT,
                   "hole does not lie inside");
    expect_refusal(plate("<translate>", "<instance_node url=\"#part\"/><translate>"), QP_ERR_BAD_INPUT, "damaged");
}

static void holes_of_any_number_leave_the_right_area(void **state) {
    (void)state;
    uint64_t seed = 7;
    for (int round = 0; round < 50; round++) {
        qp_rings rings = {0};
        qp_indices polygon = {0};
        int area = 0;
        for (int cell = -1; cell < 25; cell++) {
            if (cell >= 0 && file_random(&seed) % 3 == 0) continue;
            const int side = cell < 0 ? 21 : 1 + (int)(file_random(&seed) % 3);
            const int step = cell >= 0 && file_random(&seed) % 2 ? 3 : 1;
            const int corner[2] = {cell < 0 ? 0 : 1 + cell % 5 * 4, cell < 0 ? 0 : 1 + cell / 5 * 4};
            for (int i = 0, k = 0; i < 4; i++, k = (k + step) % 4)
                assert_true(QP_PUSH(&rings.points, (qp_point){{corner[0] + side * (k == 1 || k == 2),
                                                               corner[1] + side * (k >= 2), 3}}));
            assert_true(QP_PUSH(&rings.sizes, 4));
            area += cell < 0 ? side * side : -side * side;
        }
        assert_int_equal(qp_polygon_join_holes(&rings, &(int64_t){10}, &polygon), QP_ERR_LIMIT);
        assert_int_equal(qp_polygon_join_holes(&rings, &(int64_t){QP_MOST_HOLE_STEPS}, &polygon), QP_OK);
        qp_bytes obj = {0};
        for (size_t i = 0; i < rings.points.count; i++)
            file_print(&obj, "v %g %g 3\n", rings.points.items[i].v[0], rings.points.items[i].v[1]);
        for (size_t i = 0; i < polygon.count; i++) file_print(&obj, "%s %u", i ? "" : "f", polygon.items[i] + 1);
        expect_surface(file_read(obj), (surface){{0, 0, 3}, {21, 21, 3}, area, area}, 1e-9);
        free(rings.points.items);
        free(rings.sizes.items);
        free(polygon.items);
    }
}

static bool raise_signal(void *user, qp_sink result) {
    return result.write(result.user, "begun", 5) && raise(*(const int *)user) == 0;
}

static bool tell_limits(void *user, qp_sink result) {
    (void)user;
    struct rlimit limits[2];
    return getrlimit(RLIMIT_CPU, limits) == 0 && getrlimit(RLIMIT_AS, limits + 1) == 0 &&
           result.write(result.user, limits, sizeof limits);
}

static void a_task_runs_apart_and_within_limits(void **state) {
    (void)state;
    qp_bytes sent = {0};
    assert_int_equal(isolate_task(NULL, &(qp_task){raise_signal, &(int){SIGSEGV}, 1 << 30, 9}, file_sink(&sent)),
                     QP_ERR_BAD_INPUT);
    assert_int_equal(isolate_task(NULL, &(qp_task){raise_signal, &(int){SIGXCPU}, 1 << 30, 9}, file_sink(&sent)),
                     QP_ERR_LIMIT);
    expect_text(sent, "begunbegun");
    sent.count = 0;
    assert_int_equal(isolate_task(NULL, &(qp_task){tell_limits, NULL, 1 << 30, 9}, file_sink(&sent)), QP_OK);
    const struct rlimit *limits = (const struct rlimit *)sent.items;
    assert_int_equal(limits[0].rlim_cur, 9);
    assert_in_range(limits[1].rlim_cur, 1 << 30, RLIM_INFINITY - 1);
    free(sent.items);
}

static void without_isolation_assimp_runs_here(void **state) {
    (void)state;
    const qp_bytes file = file_load(SEEDS "dae/plate.dae");
    qp_model *model;
    assert_int_equal(qp_model_read(file.items, file.count, NULL, &model, NULL), QP_OK);
    expect_surface(model, (surface){{0, 0, -3}, {4, 4, 3}, 29, 29}, 1e-6);
    free(file.items);
}

/* Each thread must get its own file's answer, though assimp keeps one last error. The two faults are among the
 * few after which it does not leak. */
static void calls_into_assimp_may_run_at_once(void **state) {
    (void)state;
    const qp_bytes files[] = {file_load(SEEDS "dae/plate.dae"), file_load(SEEDS "fbx/text.fbx"),
                              file_replace(file_load(SEEDS "fbx/text.fbx"), "FBXVersion:", "Version:"),
                              file_replace(file_load(SEEDS "fbx/text.fbx"), "Objects:", "Subjects:")};
    enum { FILES = sizeof files / sizeof *files };
    qp_error alone[FILES] = {0};
    qp_model *model;
    for (size_t i = 0; i < FILES; i++) {
        assert_int_equal(qp_model_read(files[i].items, files[i].count, NULL, &model, &alone[i]),
                         i < 2 ? QP_OK : QP_ERR_BAD_INPUT);
        qp_model_free(model);
    }
    assert_string_not_equal(alone[2].message, alone[3].message);
    size_t wrong = 0;
#pragma omp parallel for num_threads(FILES) schedule(static, 1) private(model) reduction(+ : wrong)
    for (size_t turn = 0; turn < (size_t)100 * FILES; turn++) {
        const size_t i = turn % FILES;
        qp_error err = {0};
        wrong += qp_model_read(files[i].items, files[i].count, NULL, &model, &err) != alone[i].status ||
                 strcmp(err.message, alone[i].message) != 0;
        qp_model_free(model);
    }
    assert_int_equal(wrong, 0);
    for (size_t i = 0; i < FILES; i++) free(files[i].items);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fbx_keeps_its_units_axes_instances_and_looks),
        cmocka_unit_test(the_error_of_floats_grows_with_the_distance),
        cmocka_unit_test(dae_keeps_its_holes_units_and_instances),
        cmocka_unit_test(a_zipped_dae_embeds_its_texture),
        cmocka_unit_test(geometry_that_assimp_passes_over_is_noted),
        cmocka_unit_test(a_3ds_file_keeps_its_coordinates_and_every_object),
        cmocka_unit_test(refusals_name_the_cause),
        cmocka_unit_test(holes_of_any_number_leave_the_right_area),
        cmocka_unit_test(a_task_runs_apart_and_within_limits),
        cmocka_unit_test(without_isolation_assimp_runs_here),
        cmocka_unit_test(calls_into_assimp_may_run_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
