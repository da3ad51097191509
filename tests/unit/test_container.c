/* What a file says of itself, and cancelling. */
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
        cmocka_unit_test(test_progress_rises_and_can_cancel),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
