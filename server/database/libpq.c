#include "server/database/libpq.h"

#include <dlfcn.h>

#include "core/base/error.h"

qp_status libpq_load(libpq *out, qp_error *err) {
    void *library = dlopen("libpq.so.5", RTLD_NOW);
    bool whole = library != NULL;
#define LIBPQ_FIND(name) whole = whole && (out->name = (__typeof__(out->name))dlsym(library, #name));
    LIBPQ_FUNCTIONS(LIBPQ_FIND)
#undef LIBPQ_FIND
    return whole ? QP_OK : QP_FAIL(err, QP_ERR_UNSUPPORTED, "PostgreSQL needs the package libpq5: %s", dlerror());
}
