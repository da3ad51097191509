#include "server/http/microhttpd.h"

#include "core/base/error.h"
#include "proto/io/shared_library.h"

struct mhd_functions mhd;
struct gnutls_functions gnutls;

#define MHD_SYMBOL(name) {"MHD_" #name, &mhd.name},
#define GNUTLS_SYMBOL(name) {"gnutls_" #name, &gnutls.name},

qp_status microhttpd_load(qp_error *err) {
    /* The search for a symbol goes on to the libraries that this one needs. */
    const qp_symbol symbols[] = {MHD_FUNCTIONS(MHD_SYMBOL) GNUTLS_FUNCTIONS(GNUTLS_SYMBOL)};
    if (qp_shared_library_load((const char *const[]){"libmicrohttpd.so.12", NULL}, symbols,
                               sizeof symbols / sizeof *symbols))
        return QP_OK;
    return QP_FAIL(err, QP_ERR_UNSUPPORTED, "the server needs libmicrohttpd.so.12, built with GnuTLS");
}
