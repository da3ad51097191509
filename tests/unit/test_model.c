#include <math.h>
#include <stdio.h>

#include "proto/formats/formats.h"
#include "tests/support/models.h"

static const double POSITIONS[9] = {0, 0, 0, 1, 0, 0, 0, 0.1, 0};
static const uint32_t INDICES[3] = {2, 0, 1};

static void expect_arrays_refused(const double *positions, const uint32_t *indices, size_t triangle_count,
                                  qp_status status, const char *part_of_message) {
    qp_model *model;
    qp_error err;
    assert_int_equal(
        qp_model_from_arrays(&(qp_arrays){3, triangle_count, positions, .indices = indices}, NULL, &model, &err),
        status);
    assert_null(model);
    assert_non_null(strstr(err.message, part_of_message));
}

static void formats_are_named_by_their_extensions(void **state) {
    (void)state;
    static const char *const NAMES[] = {"none", "ply", "obj", "stl", "off"};
    for (qp_format format = QP_FORMAT_NONE; format <= QP_FORMAT_OFF; format++)
        assert_string_equal(qp_format_name(format), NAMES[format]);
}

static void arrays_are_copied(void **state) {
    (void)state;
    qp_model *model;
    size_t count;
    assert_int_equal(qp_model_from_arrays(&(qp_arrays){3, 1, POSITIONS, .indices = INDICES}, NULL, &model, NULL),
                     QP_OK);
    assert_ptr_not_equal(qp_model_positions(model, NULL), POSITIONS);
    assert_memory_equal(qp_model_positions(model, &count), POSITIONS, sizeof POSITIONS);
    assert_int_equal(count, 3);
    assert_memory_equal(qp_model_indices(model, &count), INDICES, sizeof INDICES);
    assert_int_equal(count, 1);
    assert_int_equal(qp_model_format(model), QP_FORMAT_NONE);
    qp_model_free(model);
}

static void bad_arrays_are_refused(void **state) {
    (void)state;
    expect_arrays_refused((const double[9]){[4] = NAN}, INDICES, 1, QP_ERR_BAD_INPUT, "vertex 1");
    expect_arrays_refused(POSITIONS, (const uint32_t[]){0, 1, 3}, 1, QP_ERR_BAD_INPUT, "index 3 is out of range");
    expect_arrays_refused(POSITIONS, INDICES, 0, QP_ERR_BAD_INPUT, "no faces");
    expect_arrays_refused(POSITIONS, INDICES, SIZE_MAX, QP_ERR_LIMIT, "limits");
    expect_arrays_refused(NULL, INDICES, 1, QP_ERR_ARGUMENT, "NULL");
}

static void reading_needs_no_error_record(void **state) {
    (void)state;
    qp_model *model;
    assert_int_equal(qp_model_read("v x", 3, NULL, &model, NULL), QP_ERR_BAD_INPUT);
    assert_int_equal(qp_model_read(NULL, 3, NULL, &model, NULL), QP_ERR_ARGUMENT);
    assert_null(model);
}

static void the_lists_of_written_formats_follow_the_table(void **state) {
    (void)state;
    char names[64] = "";
    for (qp_format format = QP_FORMAT_PLY, found; qp_format_find(format); format++) {
        const char *name = qp_format_name(format);
        if (qp_written_format_named("", name, &found, NULL) != QP_OK) continue;
        assert_int_equal(found, format);
        assert_non_null(strstr(QP_WRITTEN_ENDINGS, name));
        (void)snprintf(names + strlen(names), sizeof names - strlen(names), "%s%s", *names ? "|" : "", name);
    }
    assert_string_equal(names, QP_WRITTEN_FORMATS);
}

static void attributes_come_back_through_a_lossless_file(void **state) {
    (void)state;
    static const double NORMALS[9] = {0, 0, 1, 0, 0.6, 0.8, 0.6, 0, 0.8}, UVS[6] = {0, 0, 1, 0.25, 0.5, 1};
    static const double COLOURS[12] = {1, 0, 0, 1, 0, 1, 0, 0.5, 0, 0, 1, 0};
    qp_model *model, *decoded;
    qp_buffer file;
    qp_arrays got;
    assert_int_equal(qp_model_from_arrays(&(qp_arrays){3, 1, POSITIONS, INDICES, NORMALS, UVS, .colours = COLOURS},
                                          NULL, &model, NULL),
                     QP_OK);
    assert_int_equal(qp_encode(model, &(qp_encode_options){.lossless = true}, &file, NULL, NULL), QP_OK);
    assert_int_equal(qp_decode(file.data, file.size, NULL, &decoded, NULL), QP_OK);
    assert_int_equal(qp_model_to_arrays(decoded, NULL, &got, NULL), QP_OK);
    qp_model_free(decoded);
    assert_true(got.vertex_count == 3 && got.triangle_count == 1);
    assert_memory_equal(got.positions, POSITIONS, sizeof POSITIONS);
    assert_memory_equal(got.indices, INDICES, sizeof INDICES);
    assert_memory_equal(got.normals, NORMALS, sizeof NORMALS);
    assert_memory_equal(got.uvs, UVS, sizeof UVS);
    assert_memory_equal(got.colours, COLOURS, sizeof COLOURS);
    qp_arrays_release(&got);
    qp_buffer_release(&file);
    qp_model_free(model);

    qp_error err;
    const qp_arrays broken = {3, 1, POSITIONS, INDICES, .uvs = (const double[6]){[5] = INFINITY}};
    assert_int_equal(qp_model_from_arrays(&broken, NULL, &model, &err), QP_ERR_BAD_INPUT);
    assert_string_equal(err.message, "vertex 2 has a texture coordinate that is not a finite number");
}

static void a_vertex_on_a_seam_is_repeated(void **state) {
    (void)state;
    qp_model *model = file_read(file_of("v 0 0 0 1 0 0\nv 1 0 0 1 0 0\nv 0 1 0 1 0 0\nv 1 1 0 0 0 1\nvt 0 0\nvt 1 "
                                        "0.5\nf 1/1 2/1 3/1\nf 3/2 2/1 4/2\n"));
    qp_arrays got;
    assert_int_equal(qp_model_to_arrays(model, NULL, &got, NULL), QP_OK);
    assert_int_equal(got.vertex_count, 5);
    assert_null(got.normals);
    assert_memory_equal(got.indices, ((uint32_t[]){0, 1, 2, 4, 1, 3}), 6 * sizeof(uint32_t));
    assert_memory_equal(got.positions + 12, ((double[]){0, 1, 0}), 3 * sizeof(double));
    assert_memory_equal(got.uvs + 4, ((double[]){0, 0, 1, 0.5, 1, 0.5}), 6 * sizeof(double));
    assert_memory_equal(got.colours + 12, ((double[]){0, 0, 1, 1, 1, 0, 0, 1}), 8 * sizeof(double));
    qp_arrays_release(&got);
    qp_model_free(model);
}

static void encoding_warns_without_a_report(void **state) {
    (void)state;
    qp_model *model = file_read(file_of(SAMPLE_OBJ_POINTS SAMPLE_OBJ_FACES "l 1 2\n"));
    folder told = {0};
    qp_buffer file;
    assert_int_equal(qp_encode(model, &(qp_encode_options){.run = folder_run(&told)}, &file, NULL, NULL), QP_OK);
    assert_string_equal(told.warnings, "the input's lines and points are not kept\n");
    qp_buffer_release(&file);
    qp_model_free(model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(formats_are_named_by_their_extensions),
        cmocka_unit_test(arrays_are_copied),
        cmocka_unit_test(bad_arrays_are_refused),
        cmocka_unit_test(reading_needs_no_error_record),
        cmocka_unit_test(the_lists_of_written_formats_follow_the_table),
        cmocka_unit_test(attributes_come_back_through_a_lossless_file),
        cmocka_unit_test(a_vertex_on_a_seam_is_repeated),
        cmocka_unit_test(encoding_warns_without_a_report),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
