#include <math.h>

#include "tests/support/files.h"

static const double POSITIONS[9] = {0, 0, 0, 1, 0, 0, 0, 0.1, 0};
static const uint32_t INDICES[3] = {2, 0, 1};

static void expect_arrays_refused(const double *positions, const uint32_t *indices, size_t triangle_count,
                                  qp_status status, const char *part_of_message) {
    qp_model *model;
    qp_error err;
    assert_int_equal(qp_model_from_arrays(positions, 3, indices, triangle_count, &model, &err), status);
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
    assert_int_equal(qp_model_from_arrays(POSITIONS, 3, INDICES, 1, &model, NULL), QP_OK);
    assert_ptr_not_equal(qp_model_positions(model, NULL), POSITIONS);
    assert_memory_equal(qp_model_positions(model, &count), POSITIONS, sizeof POSITIONS);
    assert_int_equal(count, 3);
    assert_memory_equal(qp_model_indices(model, &count), INDICES, sizeof INDICES);
    assert_int_equal(count, 1);
    assert_int_equal(model->format, QP_FORMAT_NONE);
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
    assert_int_equal(qp_model_read("v x", 3, &model, NULL), QP_ERR_BAD_INPUT);
    assert_int_equal(qp_model_read(NULL, 3, &model, NULL), QP_ERR_ARGUMENT);
    assert_null(model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(formats_are_named_by_their_extensions),
        cmocka_unit_test(arrays_are_copied),
        cmocka_unit_test(bad_arrays_are_refused),
        cmocka_unit_test(reading_needs_no_error_record),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
