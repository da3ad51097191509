#include <math.h>

#include "tests/support/models.h"

static const qp_format WRITTEN[] = {QP_FORMAT_PLY, QP_FORMAT_OBJ, QP_FORMAT_STL};

static qp_bytes write_as(const qp_model *model, qp_format format, bool warns) {
    qp_bytes file = {0};
    folder told = {0};
    assert_int_equal(
        qp_model_write(model, format, &(qp_write_options){.run = folder_run(&told)}, file_sink(&file), NULL), QP_OK);
    assert_int_equal(told.warnings[0] != '\0', warns);
    return file;
}

/* A band of triangles in a unit cube at `offset`, large enough to fill the output buffer several times. */
static qp_model *random_model(double offset, double rounding) {
    enum { COORDINATES = 9000 };
    static double positions[COORDINATES];
    static uint32_t indices[COORDINATES];
    uint64_t seed = 8;
    for (uint32_t i = 0; i < COORDINATES; i++) {
        positions[i] = offset + ldexp((double)file_random(&seed), -64);
        indices[i] = (i / 3 + i % 3) % (COORDINATES / 3);
    }
    qp_model *model;
    assert_int_equal(qp_model_from_arrays(&(qp_arrays){COORDINATES / 3, COORDINATES / 3, positions, .indices = indices},
                                          NULL, &model, NULL),
                     QP_OK);
    model->rounding = rounding;
    return model;
}

/* Returns the size of the file. */
static size_t check_round_trip(qp_format format, double offset, double rounding) {
    qp_model *model = random_model(offset, rounding);
    qp_model *back = file_read(write_as(model, format, false));
    assert_int_equal(back->format, format);
    assert_int_equal(back->mesh.triangles.count, model->mesh.triangles.count);
    for (size_t i = 0; i < 3 * model->mesh.triangles.count; i++) {
        const double *a = model->mesh.points.items[model->mesh.triangles.items[i / 3].v[i % 3]].v;
        const double *b = back->mesh.points.items[back->mesh.triangles.items[i / 3].v[i % 3]].v;
        assert_true(hypot(hypot(a[0] - b[0], a[1] - b[1]), a[2] - b[2]) <= rounding);
    }
    const size_t size = back->source_bytes;
    qp_model_free(back);
    qp_model_free(model);
    return size;
}

static void expect_bytes(qp_bytes got, qp_bytes want) {
    assert_int_equal(got.count, want.count);
    assert_memory_equal(got.items, want.items, want.count);
    free(got.items);
    free(want.items);
}

static void the_sample_is_written_byte_for_byte(void **state) {
    (void)state;
    qp_model *model = file_read(sample_text_off());
    expect_bytes(write_as(model, QP_FORMAT_PLY, false), sample_binary_ply(QP_LITTLE_ENDIAN));
    expect_bytes(write_as(model, QP_FORMAT_OBJ, false), sample_obj());
    qp_model_free(model);
}

static void stl_has_unit_normals_and_does_not_pass_for_text(void **state) {
    (void)state;
    qp_model *model = file_read(sample_text_off());
    const qp_bytes file = write_as(model, QP_FORMAT_STL, false);
    assert_memory_not_equal(file.items, "solid", 5);
    for (size_t k = 0; k < 3; k++) assert_true(qp_load_f32(file.items + 84 + 4 * k, QP_LITTLE_ENDIAN) == (k == 2));
    expect_sample(file, QP_FORMAT_STL, 0);
    qp_model_free(model);
}

static void no_vertex_moves_further_than_allowed(void **state) {
    (void)state;
    for (size_t i = 0; i < 3; i++)
        for (int step = 0; step < 12; step++) check_round_trip(WRITTEN[i], -0.5, 1e-7 * pow(3, step));
}

static void ply_takes_doubles_only_when_floats_fall_short(void **state) {
    (void)state;
    const size_t with_floats = check_round_trip(QP_FORMAT_PLY, 0, 1e-6);
    assert_true(check_round_trip(QP_FORMAT_PLY, 0, 0) > with_floats);
    assert_true(check_round_trip(QP_FORMAT_PLY, 5e6, 1e-3) > with_floats);
    assert_true(check_round_trip(QP_FORMAT_PLY, 1e100, 1e95) > with_floats);
}

static void obj_grows_with_the_precision_asked_for(void **state) {
    (void)state;
    assert_true(check_round_trip(QP_FORMAT_OBJ, 5e6, 1e-2) < check_round_trip(QP_FORMAT_OBJ, 5e6, 1e-5));
    assert_true(check_round_trip(QP_FORMAT_OBJ, 0, 1e-9) < check_round_trip(QP_FORMAT_OBJ, 0, 0));
}

static void stl_warns_when_floats_fall_short(void **state) {
    (void)state;
    qp_model *model = random_model(5e6, 1e-3);
    free(write_as(model, QP_FORMAT_STL, true).items);
    qp_model_free(model);
}

static void stl_refuses_what_no_float_holds(void **state) {
    (void)state;
    qp_model *model = random_model(1e100, 1e95);
    qp_bytes file = {0};
    assert_int_equal(qp_model_write(model, QP_FORMAT_STL, NULL, file_sink(&file), NULL), QP_ERR_LIMIT);
    assert_int_equal(file.count, 0);
    qp_model_free(model);
}

static bool refuse(void *user, const void *data, size_t size) {
    (void)user;
    (void)data;
    (void)size;
    return false;
}

static void a_failing_sink_or_an_unwritten_format_is_an_error(void **state) {
    (void)state;
    qp_model *model = random_model(0, 0);
    const qp_sink sink = {refuse, NULL};
    for (size_t i = 0; i < 3; i++) {
        folder told = {0};
        assert_int_equal(qp_model_write(model, WRITTEN[i], &(qp_write_options){.run = folder_run(&told)}, sink, NULL),
                         QP_ERR_IO);
        assert_string_equal(told.warnings, "");
    }
    assert_int_equal(qp_model_write(model, QP_FORMAT_OFF, NULL, sink, NULL), QP_ERR_UNSUPPORTED);
    assert_int_equal(qp_model_write(model, QP_FORMAT_NONE, NULL, sink, NULL), QP_ERR_ARGUMENT);
    qp_model_free(model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sample_is_written_byte_for_byte),
        cmocka_unit_test(stl_has_unit_normals_and_does_not_pass_for_text),
        cmocka_unit_test(no_vertex_moves_further_than_allowed),
        cmocka_unit_test(ply_takes_doubles_only_when_floats_fall_short),
        cmocka_unit_test(obj_grows_with_the_precision_asked_for),
        cmocka_unit_test(stl_warns_when_floats_fall_short),
        cmocka_unit_test(stl_refuses_what_no_float_holds),
        cmocka_unit_test(a_failing_sink_or_an_unwritten_format_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
