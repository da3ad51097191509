#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdlib.h>
#include <string.h>

#include "server/http/tokens.h"

#define FIRST "0123456789abcdef"
#define SECOND "A+/=#~.-_0123456789"

static void files_are_read_as_editors_save_them(void **state) {
    (void)state;
    token_list list = {0};
    const char *text = "\xEF\xBB\xBF# farm\r\n\r\n  " FIRST "\tlighting # who\r\n" SECOND " # no name";
    assert_int_equal(tokens_parse(&list, text, NULL), QP_OK);
    assert_int_equal(list.count, 2);
    assert_ptr_equal(tokens_find(&list, FIRST), &list.items[0]);
    assert_ptr_equal(tokens_find(&list, SECOND), &list.items[1]);
    assert_string_equal(list.items[0].client, "lighting");
    assert_string_equal(list.items[1].client, "");
    const char *const strangers[] = {"", "lighting", "0123456789abcde", "0123456789abcdef0", "0123456789ABCDEF"};
    for (size_t i = 0; i < sizeof strangers / sizeof *strangers; i++) assert_null(tokens_find(&list, strangers[i]));
    free(list.items);
}

static void a_bad_file_names_its_line_but_no_token_and_changes_nothing(void **state) {
    (void)state;
    const char *const cases[][2] = {{"", "no token"},
                                    {SECOND "\n0123456789", "line 2 is under 16"},
                                    {SECOND " two names", "line 1 must be"},
                                    {"\n\n" SECOND "\xC3\xA9", "line 3 must be"},
                                    {SECOND " " FIRST FIRST FIRST FIRST "x", "line 1 must be"}};
    token_list list = {0};
    assert_int_equal(tokens_parse(&list, FIRST, NULL), QP_OK);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        qp_error err;
        assert_int_equal(tokens_parse(&list, cases[i][0], &err), QP_ERR_BAD_INPUT);
        assert_non_null(strstr(err.message, cases[i][1]));
        assert_null(strstr(err.message, "0123"));
        assert_true(tokens_find(&list, FIRST) && !tokens_find(&list, SECOND));
    }
    free(list.items);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(files_are_read_as_editors_save_them),
        cmocka_unit_test(a_bad_file_names_its_line_but_no_token_and_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
