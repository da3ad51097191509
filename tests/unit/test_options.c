#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <string.h>

#include "proto/options/options.h"

static qp_encode_options parsed(const char *name, const char *text) {
    qp_encode_options options = {0};
    assert_int_equal(qp_option_set(qp_option_find(name), text, &options, NULL), QP_OK);
    return options;
}

static void assert_refused(const char *name, const char *text) {
    qp_encode_options options = {.tolerance = 0.25, .max_error = 3, .method = QP_METHOD_PATCH};
    qp_error err;
    if (qp_option_set(qp_option_find(name), text, &options, &err) != QP_ERR_ARGUMENT)
        fail_msg("%s took '%s'", name, text);
    assert_memory_equal(err.message, name, strlen(name));
    assert_true(options.tolerance == 0.25 && options.max_error == 3 && options.method == QP_METHOD_PATCH);
}

static void numbers_parse_exactly(void **state) {
    (void)state;
    assert_true(parsed("tolerance", "0.001").tolerance == 0.001);
    assert_true(parsed("tolerance", "2.5E-4").tolerance == 2.5e-4);
    assert_true(parsed("tolerance", ".5").tolerance == 0.5);
    assert_true(parsed("max-error", "+1e+3").max_error == 1000);
}

static void only_a_whole_decimal_is_a_number(void **state) {
    (void)state;
    static const char *const wrong[] = {NULL,  "",    " 0.1", "0.1 ", "0,1", "0.1mm", "0x1p-4", "nan",   "inf",
                                        "1e-", "e-3", ".",    "-",    "0",   "-0.1",  "1e999",  "1e-999"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++) {
        assert_refused("tolerance", wrong[i]);
        assert_refused("max-error", wrong[i]);
    }
    assert_refused("tolerance", "1");
}

static void every_choice_has_its_value(void **state) {
    (void)state;
    assert_int_equal(parsed("method", "auto").method, QP_METHOD_AUTO);
    assert_int_equal(parsed("method", "quadric").method, QP_METHOD_QUADRIC);
    assert_int_equal(parsed("method", "patch").method, QP_METHOD_PATCH);
    assert_int_equal(parsed("method", "caoen").method, QP_METHOD_CAOEN);
    assert_int_equal(parsed("method", "spline").method, QP_METHOD_SPLINE);
    assert_int_equal(parsed("keep", "geometry").keep, QP_KEEP_GEOMETRY);
    assert_int_equal(parsed("keep", "attributes").keep, QP_KEEP_ATTRIBUTES);
    assert_int_equal(parsed("keep", "topology").keep, QP_KEEP_TOPOLOGY);
    assert_int_equal(parsed("effort", "fast").effort, QP_EFFORT_FAST);
    assert_int_equal(parsed("effort", "normal").effort, QP_EFFORT_NORMAL);
    assert_int_equal(parsed("effort", "best").effort, QP_EFFORT_BEST);
}

static void near_misses_are_no_choice(void **state) {
    (void)state;
    static const char *const wrong[] = {NULL, "", "quad", "quadrics", "Quadric", "auto|quadric", "|"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++) assert_refused("method", wrong[i]);
    assert_null(qp_option_find("tol"));
    assert_null(qp_option_find(""));
}

static void a_switch_needs_no_value(void **state) {
    (void)state;
    assert_true(parsed("lossless", NULL).lossless && parsed("lossless", "").lossless);
    assert_true(parsed("lossless", "true").lossless && parsed("lossless", "1").lossless);
    assert_false(parsed("lossless", "false").lossless || parsed("lossless", "0").lossless);
    assert_refused("lossless", "maybe");
}

static void contradictions_are_refused(void **state) {
    (void)state;
    assert_int_equal(qp_options_check(&(qp_encode_options){.lossless = true}, NULL), QP_OK);
    assert_int_equal(qp_options_check(&(qp_encode_options){.max_error = 1}, NULL), QP_OK);
    assert_int_equal(qp_options_check(&(qp_encode_options){.tolerance = 0.1, .max_error = 1}, NULL), QP_ERR_ARGUMENT);
    assert_int_equal(qp_options_check(&(qp_encode_options){.lossless = true, .max_error = 1}, NULL), QP_ERR_ARGUMENT);
    assert_int_equal(qp_options_check(&(qp_encode_options){.lossless = true, .tolerance = 0.1}, NULL), QP_ERR_ARGUMENT);
}

static void integers_keep_to_their_range(void **state) {
    (void)state;
    int64_t value = 0;
    assert_int_equal(qp_parse_integer("n", "-5", -5, 10, &value, NULL), QP_OK);
    assert_true(value == -5);
    assert_int_equal(qp_parse_integer("n", "010", -5, 10, &value, NULL), QP_OK);
    static const char *const wrong[] = {"", "-", "11", "-6", "1.0", " 1", "1 ", "0x1", "--1"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_int_equal(qp_parse_integer("n", wrong[i], -5, 10, &value, NULL), QP_ERR_ARGUMENT);
    assert_int_equal(qp_parse_integer("n", "9223372036854775808", 0, INT64_MAX, &value, NULL), QP_ERR_ARGUMENT);
    assert_int_equal(value, 10);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_parse_exactly),        cmocka_unit_test(only_a_whole_decimal_is_a_number),
        cmocka_unit_test(every_choice_has_its_value),   cmocka_unit_test(near_misses_are_no_choice),
        cmocka_unit_test(a_switch_needs_no_value),      cmocka_unit_test(contradictions_are_refused),
        cmocka_unit_test(integers_keep_to_their_range),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
