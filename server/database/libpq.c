#include "server/database/libpq.h"

#include "core/base/error.h"
#include "proto/io/shared_library.h"

#define LIBPQ_SYMBOL(name) {#name, &out->name},

qp_status libpq_load(libpq *out, qp_error *err) {
    const qp_symbol symbols[] = {LIBPQ_FUNCTIONS(LIBPQ_SYMBOL)};
    if (qp_shared_library_load((const char *const[]){"libpq.so.5", NULL}, symbols, sizeof symbols / sizeof *symbols))
        return QP_OK;
    return QP_FAIL(err, QP_ERR_UNSUPPORTED, "PostgreSQL needs libpq.so.5, from the package libpq5");
}
