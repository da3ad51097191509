/* Times the reading of a file in memory, on one thread, beside assimp without any of its post-processing.
 *     readers FILE EXTENSION */
#include <assimp/cimport.h>

#include "core/base/clock.h"
#include "tests/bench/subject.h"

enum { ROUNDS = 5 };

int main(int argc, char **argv) {
    qp_bytes file;
    if (argc != 3 || files_read(argv[1], &file) != 0) {
        fprintf(stderr, "usage: readers FILE EXTENSION\n");
        return 2;
    }
    double ours = INFINITY, theirs = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        qp_model *model = NULL;
        const double began = qp_now_ms();
        const qp_status status = qp_model_read(file.items, file.count, NULL, &model, NULL);
        const double between = qp_now_ms();
        const struct aiScene *scene =
            aiImportFileFromMemory((const char *)file.items, (unsigned)file.count, 0, argv[2]);
        theirs = fmin(theirs, qp_now_ms() - between);
        ours = fmin(ours, between - began);
        need(status == QP_OK && scene);
        aiReleaseImport(scene);
        qp_model_free(model);
    }
    printf("| Text %s | %.1f | %.1f | %.1f |\n", argv[2], ours, theirs, theirs / ours);
    free(file.items);
    return 0;
}
