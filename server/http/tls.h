/* The certificate and key of a server that speaks HTTPS. */
#ifndef QP_SERVER_HTTP_TLS_H
#define QP_SERVER_HTTP_TLS_H

#include "core/public.h"

#define TLS_PRIORITIES "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"

/* PEM text. */
typedef struct tls_identity {
    char *certificate, *key;
} tls_identity;

/* Also checks that the two are sound and belong together. Release `out` after a failure too. */
qp_status tls_identity_load(tls_identity *out, const char *certificate_path, const char *key_path, qp_error *err);
void tls_identity_release(tls_identity *self);

#endif
