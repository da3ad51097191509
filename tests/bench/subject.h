/* The mesh that a benchmark is given. */
#ifndef QP_TESTS_BENCH_SUBJECT_H
#define QP_TESTS_BENCH_SUBJECT_H

#include <stdio.h>

#include "proto/model/model.h"
#include "server/base/files.h"

/* Ends the program if the file is no mesh. */
static inline qp_model *read_subject(const char *path) {
    qp_bytes file;
    qp_model *model = NULL;
    qp_error err = {.message = "cannot read the file"};
    const bool read =
        files_read(path, &file) == 0 && qp_model_read(file.items, file.count, NULL, &model, &err) == QP_OK;
    free(file.items);
    if (read) return model;
    fprintf(stderr, "%s: %s\n", path, err.message);
    exit(1);
}

static inline void need(bool done) {
    if (done) return;
    fprintf(stderr, "out of memory, or cannot write\n");
    exit(1);
}

#endif
