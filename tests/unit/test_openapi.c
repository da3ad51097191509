/* proto/openapi.json against the program's own tables. tests/e2e/test_server_operations.py checks the answers. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <ctype.h>
#include <string.h>

#include "proto/formats/formats.h"
#include "proto/options/options.h"
#include "server/base/text.h"
#include "server/http/routes.h"
#include "server/jobs/task.h"

static json_t *document;

static int load(void **state) {
    (void)state;
    document = json_loadb(asset_openapi.begin, asset_size(&asset_openapi), JSON_REJECT_DUPLICATES, NULL);
    return document ? 0 : -1;
}

static int unload(void **state) {
    (void)state;
    json_decref(document);
    return 0;
}

static json_t *operation(const char *method, const char *path) {
    char lower[16] = "";
    for (size_t i = 0; method[i]; i++) lower[i] = (char)tolower(method[i]);
    return json_object_get(json_object_get(json_object_get(document, "paths"), path), lower);
}

/* The page's own files are no part of the API. */
static void it_has_every_route_and_no_other(void **state) {
    (void)state;
    size_t served = 0, described = 0;
    for (const route *known = route_table; known->path; known++) {
        if (strncmp(known->path, "/web/", 5) == 0) continue;
        if (!operation(known->method, known->path)) fail_msg("%s %s is not described", known->method, known->path);
        served++;
    }
    json_t *paths = json_object_get(document, "paths");
    for (void *entry = json_object_iter(paths); entry; entry = json_object_iter_next(paths, entry))
        described += json_object_size(json_object_iter_value(entry));
    assert_int_equal(described, served);
    assert_string_equal(json_string_value(json_object_get(json_object_get(document, "info"), "version")), QP_VERSION);
}

/* `choices` is "a|b", or anything else for a parameter that has none. */
static void assert_described(const char *method, const char *name, const char *choices) {
    const json_t *parameters = json_object_get(operation(method, "/v1/jobs"), "parameters"), *schema = NULL;
    for (size_t i = 0; i < json_array_size(parameters); i++) {
        const json_t *each = json_array_get(parameters, i);
        if (strcmp(json_string_value(json_object_get(each, "name")), name) == 0)
            schema = json_object_get(each, "schema");
    }
    if (!schema) fail_msg("%s is not described", name);
    const json_t *values = json_object_get(schema, "enum");
    char joined[200] = "";
    for (size_t i = 0; i < json_array_size(values); i++)
        text_append(joined, sizeof joined, "%s%s", i ? "|" : "", json_string_value(json_array_get(values, i)));
    assert_string_equal(joined, choices && strchr(choices, '|') ? choices : "");
}

static void it_has_every_option_with_its_choices(void **state) {
    (void)state;
    for (const qp_option *option = qp_option_table; option->name; option++)
        assert_described("POST", option->name, option->value);
    assert_described("POST", "task", TASK_CHOICES);
    assert_described("GET", "state", JOB_STATE_CHOICES);
}

static void it_and_the_help_list_the_formats_that_have_a_writer(void **state) {
    (void)state;
    char written[64] = "";
    for (qp_format format = QP_FORMAT_PLY; qp_format_find(format); format++)
        if (qp_format_find(format)->write)
            text_append(written, sizeof written, "%s%s", *written ? "|" : "", qp_format_name(format));
    assert_string_equal(written, QP_WRITTEN_FORMATS);
    assert_described("POST", "format", QP_WRITTEN_FORMATS "|binvox|json");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_has_every_route_and_no_other),
        cmocka_unit_test(it_has_every_option_with_its_choices),
        cmocka_unit_test(it_and_the_help_list_the_formats_that_have_a_writer),
    };
    return cmocka_run_group_tests(tests, load, unload);
}
