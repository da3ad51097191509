/* Every cut and every flipped byte of the golden files, and a sample of both behind a mended checksum.
 * GOLDEN_SAMPLES=0 takes all of those too. */
#include <glob.h>

#include "proto/qpz/container.h"
#include "tests/support/files.h"
#include "tests/support/fuzz_targets.h"

enum { SIGNATURE_SIZE = 4, CHECKSUM_AT = 5, USUAL_SAMPLES = 8 };

typedef void file_check(const char *path, qp_bytes file);

static void check_each_file(file_check *check) {
    glob_t found;
    assert_int_equal(glob(GOLDEN_FILES "*.qpz", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const qp_bytes file = file_load(found.gl_pathv[i]);
        check(found.gl_pathv[i], file);
        free(file.items);
    }
    globfree(&found);
}

/* From a block of just that size, so that a sanitizer sees any access past it. */
static void expect_refused(const char *path, const uint8_t *bytes, size_t size, bool has_signature) {
    const qp_status wanted = has_signature ? QP_ERR_BAD_INPUT : QP_ERR_UNKNOWN_FORMAT;
    uint8_t *copy = malloc(size + !size);
    assert_non_null(copy);
    memcpy(copy, bytes, size);
    qp_model *model;
    qp_buffer text;
    qp_error err = {0};
    if (qp_info(copy, size, NULL, &text, NULL) != wanted || qp_decode(copy, size, NULL, &model, &err) != wanted ||
        model || !strstr(err.message, has_signature ? "cut short" : "not a .qpz file"))
        fail_msg("%s, damaged and of %zu bytes: %s", path, size, err.message);
    free(copy);
}

static void cut_everywhere(const char *path, qp_bytes file) {
    for (size_t size = 0; size < file.count; size++) expect_refused(path, file.items, size, size > 0);
}

static void flip_everywhere(const char *path, qp_bytes file) {
    static const uint8_t FLIPS[] = {1, 2, 4, 8, 16, 32, 64, 128, 255};
    for (size_t at = 0; at < file.count; at++) {
        for (size_t i = 0; i < sizeof FLIPS; i++) {
            file.items[at] ^= FLIPS[i];
            expect_refused(path, file.items, file.count, at >= SIGNATURE_SIZE);
            file.items[at] ^= FLIPS[i];
        }
    }
}

/* The fuzzer's target mends the checksum, and checks any model that it gets. What stood there picks its calls. */
static bool survives_as_refused(qp_bytes file, size_t size, uint64_t *seed) {
    const fuzz_target *target = fuzz_target_named("qpz");
    file.items[CHECKSUM_AT] = (uint8_t)file_random(seed);
    return target->run(target, (qp_span){file.items, file.items + size}) != QP_OK;
}

static void damage_behind_the_checksum(const char *path, qp_bytes file) {
    const char *asked = getenv("GOLDEN_SAMPLES");
    const size_t samples = asked ? strtoul(asked, NULL, 10) : USUAL_SAMPLES;
    const size_t stride = samples ? file.count / samples + 1 : 1;
    uint64_t seed = file.count;
    size_t refused = 0;
    for (size_t at = QP_CONTAINER_HEAD_SIZE; at < file.count; at += stride) {
        const uint8_t flip = (uint8_t)(1U << file_random(&seed) % 8);
        if (!survives_as_refused(file, at, &seed)) fail_msg("%s opens when cut to %zu bytes", path, at);
        file.items[at] ^= flip;
        refused += survives_as_refused(file, file.count, &seed);
        file.items[at] ^= flip;
    }
    if (refused == 0) fail_msg("no flip of %s was noticed", path);
}

static void every_cut_is_refused(void **state) {
    (void)state;
    check_each_file(cut_everywhere);
}

static void every_flip_is_refused(void **state) {
    (void)state;
    check_each_file(flip_everywhere);
}

static void damage_behind_a_good_checksum_is_safe(void **state) {
    (void)state;
    check_each_file(damage_behind_the_checksum);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_cut_is_refused),
        cmocka_unit_test(every_flip_is_refused),
        cmocka_unit_test(damage_behind_a_good_checksum_is_safe),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
