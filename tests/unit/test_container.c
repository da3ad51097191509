/* What a file says of itself, the rules of its sections, and cancelling. */
#include "proto/qpz/container.h"
#include "tests/support/codec.h"

/* Parts of both methods, a lifted one and a copy. */
static trip sample(void) {
    qp_mesh mesh = make_sphere(14), sheet = make_sheet(20, 0.1);
    mesh_stretch(&mesh, 0.1, 0.1, 0.15);
    mesh_shift(&sheet, 0.3, 0, 0);
    mesh_append(&mesh, sheet);
    for (int i = 0; i < 2; i++) {
        qp_mesh box = make_box(0.1, 0.2, 0.1);
        mesh_shift(&box, 0, 0.3 + 0.3 * i, 0);
        mesh_append(&mesh, box);
    }
    trip t = round_trip_mesh(mesh, (qp_encode_options){.tolerance = 0.003});
    assert_int_equal(reported_functions(&t, "quadrics"), 1);
    return t;
}

static void test_info_agrees_with_the_report(void **state) {
    (void)state;
    trip t = sample();
    qp_buffer text;
    assert_int_equal(qp_info(t.file.data, t.file.size, NULL, &text, NULL), QP_OK);
    json_t *info = json_loads((const char *)text.data, 0, NULL);
    assert_true(json_equal(json_object_get(info, "functions"),
                           json_object_get(json_object_get(t.report, "output"), "functions")));
    assert_true(json_number_value(json_object_get(json_object_get(info, "error"), "max")) ==
                reported(&t, "error", "max"));
    assert_int_equal(json_integer_value(json_object_get(info, "triangles")), t.decoded->mesh.triangles.count);
    assert_int_equal(json_array_size(json_object_get(info, "methods")), 2);
    const json_t *parts = json_object_get(info, "parts");
    json_t *reported_parts = json_object_get(json_object_get(t.report, "output"), "parts"), *part;
    size_t index;
    json_array_foreach(reported_parts, index, part) {
        assert_int_equal(json_object_del(part, "bytes") + json_object_del(part, "triangles"), 0);
    }
    assert_int_equal(json_array_size(parts), 3);
    assert_true(json_equal(parts, reported_parts));
    json_decref(info);
    qp_buffer_release(&text);
    trip_release(&t);
}

/* ---- Sections ---- */

/* A golden file, with `bytes` put in before its first section or after its last. */
static qp_bytes with_section(bool first, const char *bytes, size_t size) {
    qp_bytes golden = file_load(GOLDEN_FILES "joined.qpz"), file = {0};
    const size_t at = first ? QP_CONTAINER_HEAD_SIZE : golden.count;
    assert_true(qp_bytes_append(&file, golden.items, at) && qp_bytes_append(&file, (const uint8_t *)bytes, size) &&
                qp_bytes_append(&file, golden.items + at, golden.count - at));
    free(golden.items);
    return file;
}

#define WITH_SECTION(first, literal) with_section(first, literal, sizeof(literal) - 1)

/* Seals the file, and frees it. */
static void expect_file_refused(qp_bytes file, qp_status status, const char *part_of_message) {
    qp_model *model;
    qp_error err;
    qp_container_seal(file.items, file.count);
    assert_int_equal(qp_decode(file.items, file.count, NULL, &model, &err), status);
    if (!strstr(err.message, part_of_message)) fail_msg("no \"%s\" in: %s", part_of_message, err.message);
    free(file.items);
}

static void test_an_odd_section_is_skipped_and_listed(void **state) {
    (void)state;
    for (int first = 0; first < 2; first++) {
        const qp_bytes file = WITH_SECTION(first, "\x29\x0A\x07preview\x01\x02");
        qp_model *model;
        qp_buffer text;
        qp_container_seal(file.items, file.count);
        assert_int_equal(qp_decode(file.items, file.count, NULL, &model, NULL), QP_OK);
        assert_int_equal(qp_info(file.items, file.count, NULL, &text, NULL), QP_OK);
        json_t *info = json_loads((const char *)text.data, 0, NULL), *wanted = json_pack("[s]", "preview");
        assert_true(json_equal(json_object_get(info, "skipped"), wanted));
        assert_int_equal(json_integer_value(json_object_get(info, "triangles")), model->mesh.triangles.count);
        json_decref(wanted);
        json_decref(info);
        qp_buffer_release(&text);
        qp_model_free(model);
        free(file.items);
    }
}

static void test_an_even_section_is_refused_by_name(void **state) {
    (void)state;
    expect_file_refused(WITH_SECTION(false, "\x08\x06\x05skins"), QP_ERR_UNSUPPORTED, "\"skins\" (section 8)");
    expect_file_refused(WITH_SECTION(false, "\x1C\x05\x04tori"), QP_ERR_UNSUPPORTED, "\"tori\" (section 28)");
    expect_file_refused(WITH_SECTION(true, "\x80\x01\x04\x03x\n\""), QP_ERR_UNSUPPORTED, "\"x??\" (section 128)");
    /* It may be what makes sense of the known section before it. */
    expect_file_refused(WITH_SECTION(true, "\x04\x00\x08\x02\x01x"), QP_ERR_UNSUPPORTED, "\"x\" (section 8)");
}

static void test_a_later_version_is_refused_by_number(void **state) {
    (void)state;
    const qp_bytes file = WITH_SECTION(false, "\xFF");
    file.items[4] = 2;
    expect_file_refused(file, QP_ERR_UNSUPPORTED, "version 2");
}

static void test_broken_rules_are_named(void **state) {
    (void)state;
    expect_file_refused(WITH_SECTION(false, "\x29\x01\x00"), QP_ERR_BAD_INPUT, "has no name");
    expect_file_refused(WITH_SECTION(false, "\x29\x03\x01x"), QP_ERR_BAD_INPUT, "runs past the end");
    expect_file_refused(WITH_SECTION(false, "\xA9\x00\x02\x01x"), QP_ERR_BAD_INPUT, "malformed");
    expect_file_refused(WITH_SECTION(false, "\x04\x01x"), QP_ERR_BAD_INPUT, "repeated or out of order");
    expect_file_refused(WITH_SECTION(false, "\x18\x00"), QP_ERR_BAD_INPUT, "a section is empty");
}

/* ---- Progress ---- */

typedef struct watcher {
    long calls_left;
    double last;
} watcher;

static bool watch(void *user, const char *stage, double fraction) {
    watcher *w = user;
    assert_true(*stage && fraction >= w->last && fraction <= 1);
    w->last = fraction;
    return w->calls_left-- != 0;
}

static void test_progress_rises_and_can_cancel(void **state) {
    (void)state;
    trip t = sample();
    for (long calls = 0;; calls += 5) {
        watcher w = {calls, 0};
        qp_buffer file;
        const qp_encode_options options = {.tolerance = 0.003,
                                           .run = {.threads = 1, .progress = watch, .progress_user = &w}};
        const qp_status status = qp_encode(t.original, &options, &file, NULL, NULL);
        assert_int_equal(status, w.calls_left < 0 ? QP_ERR_CANCELLED : QP_OK);
        qp_buffer_release(&file);
        if (status != QP_OK) continue;
        assert_true(calls > 10 && w.last > 0.9);
        break;
    }
    trip_release(&t);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_info_agrees_with_the_report),
        cmocka_unit_test(test_an_odd_section_is_skipped_and_listed),
        cmocka_unit_test(test_an_even_section_is_refused_by_name),
        cmocka_unit_test(test_a_later_version_is_refused_by_number),
        cmocka_unit_test(test_broken_rules_are_named),
        cmocka_unit_test(test_progress_rises_and_can_cancel),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
