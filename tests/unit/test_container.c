/* Damaged files, and cancelling. */
#include <string.h>
#include <zlib.h>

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

static bool discard(void *user, const void *data, size_t size) {
    (void)user, (void)data, (void)size;
    return true;
}

/* Decodes and exports from a buffer of exactly that size. */
static qp_status open_copy(const uint8_t *bytes, size_t size, qp_error *err) {
    uint8_t *copy = malloc(size + !size);
    assert_non_null(copy);
    memcpy(copy, bytes, size);
    qp_model *model;
    const qp_status status = qp_decode(copy, size, &(qp_decode_options){.run.threads = 1}, &model, err);
    assert_true((status == QP_OK) == (model != NULL));
    qp_export_json(copy, size, &(qp_run_options){.threads = 1}, (qp_sink){discard, NULL}, NULL);
    qp_model_free(model);
    free(copy);
    return status;
}

static void seal(uint8_t *file, size_t size) {
    const uLong sum = crc32_z(0, file + 9, size - 9);
    for (size_t i = 0; i < 4; i++) file[5 + i] = (uint8_t)(sum >> 8 * i);
}

static void test_every_cut_and_flip_is_refused(void **state) {
    (void)state;
    trip t = sample();
    qp_error err;
    for (size_t i = 0; i < t.file.size; i++) {
        assert_int_not_equal(open_copy(t.file.data, i, &err), QP_OK);
        t.file.data[i] ^= 0x10;
        assert_int_equal(open_copy(t.file.data, t.file.size, &err), i < 4    ? QP_ERR_UNKNOWN_FORMAT
                                                                    : i == 4 ? QP_ERR_UNSUPPORTED
                                                                             : QP_ERR_BAD_INPUT);
        t.file.data[i] ^= 0x10;
    }
    trip_release(&t);
}

static void test_damage_behind_a_good_checksum_is_safe(void **state) {
    (void)state;
    trip t = sample();
    size_t refused = 0;
    for (uint64_t i = 9, seed = 1; i < t.file.size; i++) {
        const uint8_t flip = (uint8_t)(1U << file_random(&seed) % 8);
        t.file.data[i] ^= flip;
        seal(t.file.data, t.file.size);
        refused += open_copy(t.file.data, t.file.size, NULL) != QP_OK;
        t.file.data[i] ^= flip;
    }
    assert_true(refused > t.file.size / 3);
    trip_release(&t);
}

static void test_unknown_sections_are_skipped_or_named(void **state) {
    (void)state;
    trip t = sample();
    for (uint8_t tag = 41; tag <= 42; tag++) {
        qp_bytes file = {0};
        qp_error err;
        assert_true(qp_bytes_append(&file, t.file.data, t.file.size) &&
                    qp_bytes_append(&file, (const uint8_t[]){tag, 2, 0, 0}, 4));
        seal(file.items, file.count);
        assert_int_equal(open_copy(file.items, file.count, &err), tag % 2 ? QP_OK : QP_ERR_UNSUPPORTED);
        if (tag % 2 == 0) assert_non_null(strstr(err.message, "section 42"));
        free(file.items);
    }
    trip_release(&t);
}

static void test_info_agrees_with_the_report(void **state) {
    (void)state;
    trip t = sample();
    qp_buffer text;
    assert_int_equal(qp_info(t.file.data, t.file.size, &text, NULL), QP_OK);
    json_t *info = json_loads((const char *)text.data, 0, NULL);
    assert_true(json_equal(json_object_get(info, "functions"),
                           json_object_get(json_object_get(t.report, "output"), "functions")));
    assert_true(json_number_value(json_object_get(json_object_get(info, "error"), "max")) ==
                reported(&t, "error", "max"));
    assert_int_equal(json_integer_value(json_object_get(info, "triangles")), t.decoded->mesh.triangles.count);
    assert_int_equal(json_array_size(json_object_get(info, "methods")), 2);
    json_decref(info);
    qp_buffer_release(&text);
    trip_release(&t);
}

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
        cmocka_unit_test(test_every_cut_and_flip_is_refused),
        cmocka_unit_test(test_damage_behind_a_good_checksum_is_safe),
        cmocka_unit_test(test_unknown_sections_are_skipped_or_named),
        cmocka_unit_test(test_info_agrees_with_the_report),
        cmocka_unit_test(test_progress_rises_and_can_cancel),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
