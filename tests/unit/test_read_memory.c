/* Stands in for calloc() and realloc(), to fail them one by one and to see how much is asked for. The stand-ins serve
 * shared libraries too, and build on malloc() so that sanitizers still see every block. */
#include <errno.h>
#include <malloc.h>

#include "tests/support/models.h"

static volatile long calls_until_failure = -1;
static volatile size_t largest_request;

static void *allocate(size_t size) {
    /* Through a volatile pointer, or the compiler turns malloc() and memset() back into calloc(). */
    static void *(*volatile real_malloc)(size_t) = malloc;
    if (size > largest_request) largest_request = size;
    if (calls_until_failure-- != 0) return real_malloc(size);
    errno = ENOMEM;
    return NULL;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
__attribute__((visibility("default"))) void *calloc(size_t count, size_t size) {
    void *block = allocate(count * size);
    return block ? memset(block, 0, count * size) : NULL;
}

__attribute__((visibility("default"))) void *realloc(void *old, size_t size) {
    void *block = allocate(size);
    if (!block || !old) return block;
    const size_t old_size = malloc_usable_size(old);
    memcpy(block, old, old_size < size ? old_size : size);
    free(old);
    return block;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

static void fail_each_allocation(qp_bytes file) {
    for (long successes = 0;; successes++) {
        qp_model *model;
        qp_error err;
        calls_until_failure = successes;
        const qp_status status = file_try_read(file.items, file.count, &model, &err);
        const bool failed = calls_until_failure < 0;
        calls_until_failure = -1;
        qp_model_free(model);
        assert_int_equal(status, failed ? QP_ERR_MEMORY : QP_OK);
        if (failed) continue;
        assert_true(successes >= 3);
        break;
    }
    free(file.items);
}

static void every_failed_allocation_is_reported(void **state) {
    (void)state;
    fail_each_allocation(sample_text_ply());
    fail_each_allocation(sample_binary_ply(QP_LITTLE_ENDIAN));
    fail_each_allocation(sample_text_stl());
    fail_each_allocation(sample_binary_stl("", 4));
    fail_each_allocation(sample_text_off());
    fail_each_allocation(sample_dressed_obj());
    fail_each_allocation(sample_glb(NULL, NULL));
    fail_each_allocation(file_gzip(sample_obj()));
    fail_each_allocation(file_load(SEEDS "3mf/components.model"));
    fail_each_allocation(file_load(SEEDS "amf/constellation.amf"));

    qp_bytes concave = {0};
    for (const char *c = "v 0 0 0\nv 4 0 0\nv 4 4 0\nv 2 1 0\nv 0 4 0\nv nan 0 0\nf 1 2 3 4 5\n"; *c; c++)
        file_put_integer(&concave, *c, 2, QP_LITTLE_ENDIAN);
    fail_each_allocation(concave);
}

static void a_copy_of_arrays_survives_failed_allocations(void **state) {
    (void)state;
    const qp_arrays arrays = {4, 4, (const double *)SAMPLE_POINTS, .indices = (const uint32_t *)SAMPLE_TRIANGLES};
    for (long successes = 0; successes < 3; successes++) {
        qp_model *model;
        calls_until_failure = successes;
        assert_int_equal(qp_model_from_arrays(&arrays, NULL, &model, NULL), QP_ERR_MEMORY);
        assert_null(model);
    }
}

static qp_status pack_and_unpack(const qp_model *model, bool geometry_only) {
    qp_bytes packed = {0};
    qp_outline *outline = NULL;
    qp_status status = qp_outline_pack(model->outline, geometry_only, &packed, NULL);
    if (status == QP_OK) status = qp_outline_unpack(packed.items, packed.count, &outline, NULL);
    qp_outline_free(outline);
    free(packed.items);
    return status;
}

static qp_status pack_or_write(const qp_model *model, qp_format format) {
    if (format == QP_FORMAT_NONE)
        return pack_and_unpack(model, false) == QP_OK ? pack_and_unpack(model, true) : QP_ERR_MEMORY;
    folder beside = {0};
    qp_bytes file = {0};
    const qp_status status = model_try_write(model, format, &beside, &file);
    free(file.items);
    folder_release(&beside);
    return status;
}

/* The sinks allocate too, and their failure is one of output. */
static void packing_and_writing_survive_failed_allocations(void **state) {
    (void)state;
    static const qp_format FORMATS[] = {QP_FORMAT_NONE, QP_FORMAT_PLY, QP_FORMAT_OBJ, QP_FORMAT_GLB};
    qp_model *models[] = {model_of_dressed_obj(), file_read(sample_glb(NULL, NULL))};
    json_set_alloc_funcs(allocate, free);
    for (size_t i = 0; i < 8; i++) {
        size_t failures = 0;
        for (long successes = 0, left = -1; left < 0; successes++) {
            calls_until_failure = successes;
            const qp_status status = pack_or_write(models[i % 2], FORMATS[i / 2]);
            left = calls_until_failure;
            calls_until_failure = -1;
            assert_true(status == QP_OK || (left < 0 && (status == QP_ERR_MEMORY || status == QP_ERR_IO)));
            failures += status != QP_OK;
        }
        assert_true(failures >= 3);
    }
    json_set_alloc_funcs(malloc, free);
    qp_model_free(models[0]);
    qp_model_free(models[1]);
}

static void nothing_is_allocated_on_the_word_of_a_header(void **state) {
    (void)state;
    largest_request = 0;
    expect_refusal(file_replace(sample_binary_ply(QP_BIG_ENDIAN), "vertex 4", "vertex 900000000"), QP_ERR_BAD_INPUT,
                   "cut short");
    expect_refusal(file_replace(sample_text_ply(), "face 4", "face 300000000"), QP_ERR_BAD_INPUT, "cut short");
    expect_refusal(file_replace(sample_text_ply(), "3 0 2 1", "900000000 0 2 1"), QP_ERR_BAD_INPUT, "cut short");
    expect_refusal(sample_binary_stl("", 300000000), QP_ERR_BAD_INPUT, "cut short");
    expect_refusal(file_replace(sample_text_off(), "4 4 6", "900000000 300000000 0"), QP_ERR_BAD_INPUT, "cut short");
    assert_in_range(largest_request, 1, 16384);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_failed_allocation_is_reported),
        cmocka_unit_test(a_copy_of_arrays_survives_failed_allocations),
        cmocka_unit_test(packing_and_writing_survive_failed_allocations),
        cmocka_unit_test(nothing_is_allocated_on_the_word_of_a_header),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
