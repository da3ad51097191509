#include <float.h>
#include <math.h>

#include "proto/io/output.h"
#include "tests/support/files.h"

/* Valid until the next call. */
static const char *spell(double value, double tolerance) {
    static qp_output out;
    qp_output_init(&out, (qp_sink){0});
    qp_output_double(&out, value, tolerance);
    qp_output_char(&out, '\0');
    return (const char *)out.buffer;
}

static void numbers_have_just_the_digits_that_they_need(void **state) {
    (void)state;
    static const struct {
        double value, tolerance;
        const char *text;
    } CASES[] = {{0, 0, "0"},
                 {-0.0, 0, "-0"},
                 {0.1, 0, "0.1"},
                 {-1200, 0, "-1200"},
                 {0.00025, 0, "0.00025"},
                 {0.1 + 0.2, 0, "0.30000000000000004"},
                 {1.5e-20, 0, "1.5e-20"},
                 {1e23, 0, "1e23"},
                 {DBL_MAX, 0, "1.7976931348623157e308"},
                 {M_PI, 0.001, "3.142"},
                 {9.9999, 0.01, "10"},
                 {-0.0001, 0.01, "0"},
                 {5432109.87654, 0.0006, "5432109.877"},
                 {0.25, 1e-30, "0.25"}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++)
        assert_string_equal(spell(CASES[i].value, CASES[i].tolerance), CASES[i].text);
}

static void numbers_read_back_within_the_tolerance(void **state) {
    (void)state;
    uint64_t seed = 7;
    for (int i = 0; i < 60000; i++) {
        const int exponent = i % 8 ? (int)(file_random(&seed) % 140) - 130 : (int)(file_random(&seed) % 2060) - 1100;
        const double value = ldexp((double)(int64_t)file_random(&seed), exponent);
        const double tolerance = i % 3 ? 0 : ldexp(fabs(value), -(int)(file_random(&seed) % 60));
        const char *text = spell(value, tolerance);
        if (!(fabs(strtod(text, NULL) - value) <= tolerance))
            fail_msg("%a within %a is not %s", value, tolerance, text);
    }
}

static void output_longer_than_the_buffer_arrives_in_order(void **state) {
    (void)state;
    qp_bytes want = {0};
    qp_bytes got = {0};
    qp_output out;
    qp_output_init(&out, file_sink(&got));
    for (uint64_t i = 0; i < 10000; i++) {
        const uint64_t value = (UINT64_MAX - i) >> i % 64;
        file_print(&want, "%llu, ", (unsigned long long)value);
        qp_output_unsigned(&out, value);
        qp_output_text(&out, ", ");
    }
    qp_output_bytes(&out, want.items, want.count);
    assert_int_equal(qp_output_finish(&out, NULL), QP_OK);
    assert_int_equal(got.count, 2 * want.count);
    assert_memory_equal(got.items, want.items, want.count);
    assert_memory_equal(got.items + want.count, want.items, want.count);
    free(want.items);
    free(got.items);
}

static bool count_and_fail(void *calls, const void *data, size_t size) {
    (void)data;
    (void)size;
    ++*(int *)calls;
    return false;
}

static void a_sink_that_failed_is_not_called_again(void **state) {
    (void)state;
    int calls = 0;
    qp_output out;
    qp_output_init(&out, (qp_sink){count_and_fail, &calls});
    for (size_t i = 0; i < QP_OUTPUT_CAPACITY; i++) qp_output_text(&out, "four");
    assert_int_equal(qp_output_finish(&out, NULL), QP_ERR_IO);
    assert_int_equal(calls, 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_have_just_the_digits_that_they_need),
        cmocka_unit_test(numbers_read_back_within_the_tolerance),
        cmocka_unit_test(output_longer_than_the_buffer_arrives_in_order),
        cmocka_unit_test(a_sink_that_failed_is_not_called_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
