/* What the fuzzers run, and the tests replay on the seeds. A target aborts if a promise of the library is broken. */
#ifndef QP_TESTS_SUPPORT_FUZZ_TARGETS_H
#define QP_TESTS_SUPPORT_FUZZ_TARGETS_H

#include "proto/io/input.h"
#include "proto/quadpress.h"

typedef struct fuzz_target fuzz_target;

struct fuzz_target {
    const char *name; /* also that of its folder of seeds; NULL after the last */
    /* Gives QP_ERR_ARGUMENT for bytes that are another target's. */
    qp_status (*run)(const fuzz_target *self, qp_span bytes);
    qp_format format;
};

extern const fuzz_target FUZZ_TARGETS[];

/* NULL if there is none. */
const fuzz_target *fuzz_target_named(const char *name);

#endif
