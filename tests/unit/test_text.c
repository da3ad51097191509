#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <string.h>

#include "proto/io/files.h"
#include "server/base/text.h"

#define BAD "\xEF\xBF\xBD"

static void assert_cleans(const char *text, size_t capacity, const char *wanted) {
    char out[64];
    text_clean(out, capacity, text, strlen(text));
    assert_string_equal(out, wanted);
}

static void text_passes_unchanged(void **state) {
    (void)state;
    static const char text[] = "a \"b\" \\ \xC3\xA9 \xE5\x85\x94 \xF0\x9F\x90\x87 \xF4\x8F\xBF\xBF";
    assert_cleans(text, 64, text);
}

static void controls_and_broken_sequences_are_replaced(void **state) {
    (void)state;
    assert_cleans("x\r\n\x1B\x7Fy", 64, "x" BAD BAD BAD BAD "y");
    assert_cleans("\xC2\x9B\xE2\x80\xA8", 64, BAD BAD);          /* a C1 control, and a line separator */
    assert_cleans("\xC0\xAF", 64, BAD BAD);                      /* an overlong '/' */
    assert_cleans("\xED\xA0\x80", 64, BAD BAD BAD);              /* a surrogate */
    assert_cleans("\xF4\x90\x80\x80", 64, BAD BAD BAD BAD);      /* past U+10FFFF */
    assert_cleans("\xE5\x85z\xE5\x85", 64, BAD BAD "z" BAD BAD); /* cut short */
}

static void a_cut_falls_between_characters(void **state) {
    (void)state;
    assert_cleans("x\xE5\x85\x94", 5, "x\xE5\x85\x94");
    assert_cleans("x\xE5\x85\x94", 4, "x");
    assert_cleans("x\xFF", 4, "x");
    assert_cleans("x", 1, "");
}

static void extensions_belong_to_the_file_name(void **state) {
    (void)state;
    assert_string_equal(qp_file_extension("a.d/b.tar.PLY"), ".PLY");
    assert_string_equal(qp_file_extension("a.d/b"), "");
    assert_string_equal(qp_file_extension("a/.hidden"), "");
    assert_string_equal(qp_file_name("a/b/"), "");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_passes_unchanged),
        cmocka_unit_test(controls_and_broken_sequences_are_replaced),
        cmocka_unit_test(a_cut_falls_between_characters),
        cmocka_unit_test(extensions_belong_to_the_file_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
