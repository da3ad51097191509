/* Fails the library's allocations one at a time. Each must end in QP_ERR_MEMORY, and leak nothing. */
#include "tests/support/quilts.h"
#include "tests/support/solids.h"

/* The Makefile links this program with --wrap, which reaches the library but not the OpenMP runtime. */
void *__real_malloc(size_t size), *__real_calloc(size_t count, size_t size), *__real_realloc(void *old, size_t size);
void *__wrap_malloc(size_t size), *__wrap_calloc(size_t count, size_t size), *__wrap_realloc(void *old, size_t size);

enum { TRIALS = 40 };

static long calls_until_failure = -1;

void *__wrap_malloc(size_t size) {
    return calls_until_failure-- == 0 ? NULL : __real_malloc(size);
}
void *__wrap_calloc(size_t count, size_t size) {
    return calls_until_failure-- == 0 ? NULL : __real_calloc(count, size);
}
void *__wrap_realloc(void *old, size_t size) {
    return calls_until_failure-- == 0 ? NULL : __real_realloc(old, size);
}

/* Fails about TRIALS of the allocations of encoding, and of decoding. Releases the mesh. */
static void fail_allocations(qp_mesh mesh, qp_encode_options options) {
    options.run.threads = 1;
    trip t = round_trip_mesh(mesh, options);
    for (int decoding = 0; decoding < 2; decoding++) {
        for (long successes = -1, stride = 1, total = 1; successes < total; successes += successes < 0 ? 1 : stride) {
            qp_buffer file = {0};
            qp_model *model = NULL;
            calls_until_failure = successes;
            const qp_status status =
                decoding ? qp_decode(t.file.data, t.file.size, &(qp_decode_options){.run = options.run}, &model, NULL)
                         : qp_encode(t.original, &options, &file, NULL, NULL);
            if (successes < 0) total = -1 - calls_until_failure;
            stride = 1 + total / TRIALS;
            calls_until_failure = -1;
            assert_int_equal(status, successes < 0 ? QP_OK : QP_ERR_MEMORY);
            qp_buffer_release(&file);
            qp_model_free(model);
        }
    }
    trip_release(&t);
}

static void test_quadric(void **state) {
    (void)state;
    qp_mesh mesh = make_blob(10, 1);
    for (size_t axis = 0; axis < 3; axis++) mesh.points.items[100].v[axis] *= 1.4;
    fail_allocations(mesh, (qp_encode_options){.tolerance = 0.02, .method = QP_METHOD_QUADRIC});
}

static void test_joined_quadrics(void **state) {
    (void)state;
    qp_mesh mesh = make_capsule(0.4, 12);
    mesh_turn(&mesh, 1);
    fail_allocations(mesh, (qp_encode_options){.tolerance = 0.02, .method = QP_METHOD_QUADRIC});
}

static void test_patch(void **state) {
    (void)state;
    qp_mesh mesh = make_sheet(20, 0.1), box = make_box(0.1, 0.1, 0.1);
    mesh_shift(&box, 0, 0, 0.3);
    mesh_append(&mesh, box);
    fail_allocations(mesh, (qp_encode_options){.tolerance = 0.003});
}

static void test_topology(void **state) {
    (void)state;
    fail_allocations(make_sheet(4, 0.1), (qp_encode_options){.keep = QP_KEEP_TOPOLOGY});
}

typedef qp_status call_fn(const trip *t, const qp_run_options *run);

static void fail_call(const trip *t, call_fn *call) {
    const qp_run_options run = {.threads = 1};
    calls_until_failure = -1;
    assert_int_equal(call(t, &run), QP_OK);
    for (long total = -1 - calls_until_failure, successes = 0; successes < total; successes += 1 + 2 * total / TRIALS) {
        calls_until_failure = successes;
        const qp_status status = call(t, &run);
        calls_until_failure = -1;
        assert_int_equal(status, QP_ERR_MEMORY);
    }
}

static qp_status read_and_encode_patches(const trip *t, const qp_run_options *run) {
    qp_model *model = NULL, *back = NULL;
    qp_buffer file = {0};
    qp_status status = qp_model_read(t->file.data, t->file.size, NULL, &model, NULL);
    if (status == QP_OK)
        status = qp_encode(model, &(qp_encode_options){.tolerance = 0.01, .run = *run}, &file, NULL, NULL);
    if (status == QP_OK) status = qp_decode(file.data, file.size, &(qp_decode_options){.run = *run}, &back, NULL);
    qp_buffer_release(&file);
    qp_model_free(model);
    qp_model_free(back);
    return status;
}

static void test_splines(void **state) {
    (void)state;
    const given_patch patches[] = {make_saddle(0, 0, 0.1, 0.1, 2), make_saddle(0.1, 0, 0.1, 0.1, 2),
                                   make_saddle(0.2, 0, 0.1, 0.04, 1)};
    qp_bytes files[] = {obj_of_patches(patches, 3), file_load(SEEDS "iges/parts.igs")};
    for (size_t i = 0; i < 2; i++) {
        fail_call(&(trip){.file = {files[i].items, files[i].count}}, read_and_encode_patches);
        free(files[i].items);
    }
}

static const qp_encode_options CAOEN = {.tolerance = 0.06, .method = QP_METHOD_CAOEN, .run.threads = 1};

static qp_status encode_caoen(const trip *t, const qp_run_options *run) {
    (void)run;
    qp_buffer file;
    const qp_status status = qp_encode(t->original, &CAOEN, &file, NULL, NULL);
    qp_buffer_release(&file);
    return status;
}

static qp_status morph(const trip *t, const qp_run_options *run) {
    qp_model *model;
    const qp_status status = qp_morph(t->file.data, t->file.size, t->file.data, t->file.size, 0.5, run, &model, NULL);
    qp_model_free(model);
    return status;
}

static void test_caoen(void **state) {
    (void)state;
    trip t = round_trip_mesh(make_sphere(6), CAOEN);
    fail_call(&t, encode_caoen);
    fail_call(&t, morph);
    trip_release(&t);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_quadric), cmocka_unit_test(test_joined_quadrics),
                                       cmocka_unit_test(test_patch),   cmocka_unit_test(test_topology),
                                       cmocka_unit_test(test_splines), cmocka_unit_test(test_caoen)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
