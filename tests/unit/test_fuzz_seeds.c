/* Replays the fuzzers' seeds. One whose name starts with "bad-" must be refused, and every other must be read. */
#include <glob.h>
#include <stdio.h>

#include "tests/support/files.h"
#include "tests/support/fuzz_targets.h"

/* From a block of just that size, so that a sanitizer sees any access past it. */
static qp_status replay(const fuzz_target *target, const uint8_t *bytes, size_t size) {
    uint8_t *copy = malloc(size);
    assert_non_null(copy);
    memcpy(copy, bytes, size);
    const qp_status status = target->run(target, (qp_span){copy, copy + size});
    free(copy);
    return status;
}

static void replay_folder(const fuzz_target *target) {
    char pattern[64];
    glob_t found;
    (void)snprintf(pattern, sizeof pattern, SEEDS "%s/*", target->name);
    if (glob(pattern, 0, NULL, &found) != 0) fail_msg("%s has no seeds", target->name);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const qp_bytes seed = file_load(found.gl_pathv[i]);
        const qp_status status = replay(target, seed.items, seed.count);
        if (status == QP_ERR_ARGUMENT || (status != QP_OK) != (strstr(found.gl_pathv[i], "/bad-") != NULL))
            fail_msg("%s gives %s", found.gl_pathv[i], qp_status_code(status));
        free(seed.items);
    }
    globfree(&found);
}

static void each_seed_is_read_or_refused_as_its_name_says(void **state) {
    (void)state;
    for (const fuzz_target *target = FUZZ_TARGETS; target->name; target++) replay_folder(target);
}

/* Sound seeds are made here, so that they follow the format. A wrong checksum must not stop the target. */
static void the_decoder_is_reached_and_survives_damage(void **state) {
    (void)state;
    static const qp_encode_options MODES[] = {{.tolerance = 0.02}, {.keep = QP_KEEP_TOPOLOGY}, {.lossless = true}};
    const fuzz_target *target = fuzz_target_named("qpz");
    qp_model *model = file_read(file_load(SEEDS "3mf/components.model"));
    uint64_t seed = 5;
    for (size_t m = 0; m < sizeof MODES / sizeof *MODES; m++) {
        qp_buffer file;
        size_t refusals = 0;
        assert_int_equal(qp_encode(model, &MODES[m], &file, NULL, NULL), QP_OK);
        file.data[5] ^= 1;
        assert_int_equal(replay(target, file.data, file.size), QP_OK);
        for (int round = 0; round < 40; round++) {
            const uint64_t bits = file_random(&seed);
            file.data[bits % file.size] ^= (uint8_t)(1U << (bits >> 61));
            refusals += replay(target, file.data, file.size) != QP_OK;
            file.data[bits % file.size] ^= (uint8_t)(1U << (bits >> 61));
        }
        assert_true(refusals > 0);
        qp_buffer_release(&file);
    }
    qp_model_free(model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_seed_is_read_or_refused_as_its_name_says),
        cmocka_unit_test(the_decoder_is_reached_and_survives_damage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
