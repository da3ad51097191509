/* The C library, in the "C" locale, is the reference. */
#include <math.h>
#include <stdio.h>

#include "proto/io/decimal.h"
#include "tests/support/files.h"

static size_t parse(const char *text, double *value) {
    const uint8_t *start = (const uint8_t *)text;
    unsigned marks = 0;
    const uint8_t *end = qp_decimal_parse(start, start + strlen(text), value, &marks);
    return end ? (size_t)(end - start) : 0;
}

static void expect_as_strtod(const char *text) {
    char *end;
    const double want = strtod(text, &end);
    double got = 0;
    assert_int_equal(parse(text, &got), end - text);
    if (got != want || signbit(got) != signbit(want)) fail_msg("%s gives %a, not %a", text, got, want);
}

static void edge_cases_round_correctly(void **state) {
    (void)state;
    static const char *const CASES[] = {"0",
                                        "-0.0",
                                        "5.",
                                        ".5",
                                        "+1e22",
                                        "1e23",
                                        "9007199254740993",
                                        "9007199254740992.5",
                                        "9007199254740993.001",
                                        "4503599627370496.5",
                                        "4503599627370497.5",
                                        "18446744073709551616",
                                        "0.000000000000000000000000000001",
                                        "1.7976931348623157e308",
                                        "1.7976931348623159e308",
                                        "4.9e-324",
                                        "2.4703282292062327e-324",
                                        "2.2250738585072011e-308",
                                        "0e999999999999999999999",
                                        "1e-99999999999999999999",
                                        "1e99999999999999999999",
                                        "1e",
                                        "1e+",
                                        "1.5.2",
                                        "2,",
                                        "",
                                        ".",
                                        "e5"};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) expect_as_strtod(CASES[i]);
}

static void a_distant_digit_breaks_a_tie(void **state) {
    (void)state;
    char text[1100];
    for (int last = 0; last < 2; last++) {
        (void)snprintf(text, sizeof text, "9007199254740993.%01000d", last);
        expect_as_strtod(text);
    }
}

static void random_decimals_round_correctly(void **state) {
    (void)state;
    uint64_t seed = 6;
    for (int i = 0; i < 100000; i++) {
        char text[64];
        const size_t digits = 1 + file_random(&seed) % 24;
        for (size_t k = 0; k <= digits; k++) text[k] = (char)('0' + file_random(&seed) % 10);
        text[file_random(&seed) % (digits + 1)] = '.';
        const int range = i % 8 ? 30 : 330;
        (void)snprintf(text + digits + 1, 16, "e%d", (int)(file_random(&seed) % 100000) % (2 * range) - range);
        expect_as_strtod(text);
    }
}

static void commas_and_fortran_exponents_are_read(void **state) {
    (void)state;
    double value = 0;
    assert_int_equal(parse("-1,25D+02", &value), 9);
    assert_true(value == -125);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(edge_cases_round_correctly),
        cmocka_unit_test(a_distant_digit_breaks_a_tie),
        cmocka_unit_test(random_decimals_round_correctly),
        cmocka_unit_test(commas_and_fortran_exponents_are_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
