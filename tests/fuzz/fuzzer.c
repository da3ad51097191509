/* libFuzzer's entry points. FUZZ_TARGET in the environment names the target. */
#include <stdio.h>
#include <stdlib.h>

#include "proto/formats/assimp/assimp_task.h"
#include "proto/io/shared_library.h"
#include "tests/support/fuzz_targets.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const fuzz_target *target;

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc, (void)argv;
    const char *name = getenv("FUZZ_TARGET");
    target = name ? fuzz_target_named(name) : NULL;
    if (target) {
        /* Or each child would load it anew. */
        (void)qp_shared_library_load((const char *[]){QP_ASSIMP_FILE, NULL}, NULL, 0);
        return 0;
    }
    for (const fuzz_target *each = FUZZ_TARGETS; each->name; each++) puts(each->name);
    exit(name ? EXIT_FAILURE : EXIT_SUCCESS);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    (void)target->run(target, (qp_span){data, data + size});
    return 0;
}
