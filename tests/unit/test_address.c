#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "server/http/address.h"

static void assert_address(const char *text, const char *formatted, bool loopback) {
    address parsed;
    char again[ADDRESS_TEXT_SIZE];
    assert_int_equal(address_parse("listen", text, &parsed, NULL), QP_OK);
    address_format(&parsed.any, again);
    assert_string_equal(again, formatted);
    assert_int_equal(address_is_loopback(&parsed), loopback);
}

static void loopback_is_told_from_the_rest(void **state) {
    (void)state;
    assert_address("127.9.0.1:65535", "127.9.0.1:65535", true);
    assert_address("localhost:0", "127.0.0.1:0", true);
    assert_address("[0::1]:80", "[::1]:80", true);
    assert_address("0.0.0.0:80", "0.0.0.0:80", false);
    assert_address("192.0.2.127:80", "192.0.2.127:80", false);
    assert_address("[::]:80", "[::]:80", false);
}

static void anything_else_is_refused(void **state) {
    (void)state;
    static const char *const wrong[] = {
        "",       "80",    ":80",      "127.0.0.1",      "127.0.0.1:",    "127.0.0.1:65536",
        "::1:80", "[]:80", "127.1:80", "example.org:80", "[127.0.0.1]:80"};
    address parsed;
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_int_equal(address_parse("listen", wrong[i], &parsed, NULL), QP_ERR_ARGUMENT);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(loopback_is_told_from_the_rest),
        cmocka_unit_test(anything_else_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
