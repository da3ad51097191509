/* Libraries that are loaded when a file first needs them, so that no other run pays for their start. */
#ifndef QP_PROTO_IO_SHARED_LIBRARY_H
#define QP_PROTO_IO_SHARED_LIBRARY_H

#include <stdbool.h>
#include <stddef.h>

#define QP_MESHOPT_FILES ((const char *const[]){"libmeshoptimizer.so.2d", "libmeshoptimizer.so", NULL})

/* `pointer` is the address of a pointer to a function. */
typedef struct qp_symbol {
    const char *name;
    void *pointer;
} qp_symbol;

/* Sets the pointers from the first of `files`, which end in NULL, that has all the symbols. That library stays loaded
 * for good. False if there is none. */
bool qp_shared_library_load(const char *const *files, const qp_symbol *symbols, size_t count);

#endif
