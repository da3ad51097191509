#include "server/http/tls.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"
#include "server/base/files.h"
#include "server/http/microhttpd.h"

static qp_status read_pem(const char *what, const char *path, char **out, qp_error *err) {
    const int error = files_read_text(path, out);
    return error ? QP_FAIL(err, QP_ERR_IO, "cannot read the TLS %s %s: %s", what, path, strerror(error)) : QP_OK;
}

static gnutls_datum_t datum_of(char *text) {
    return (gnutls_datum_t){(unsigned char *)text, (unsigned)strlen(text)};
}

/* libmicrohttpd would refuse a bad pair as well, but without saying why. */
qp_status tls_identity_load(tls_identity *out, const char *certificate_path, const char *key_path, qp_error *err) {
    *out = (tls_identity){0};
    QP_TRY(read_pem("certificate", certificate_path, &out->certificate, err));
    QP_TRY(read_pem("key", key_path, &out->key, err));
    gnutls_certificate_credentials_t trial;
    if (gnutls.certificate_allocate_credentials(&trial) < 0) return QP_FAIL_MEMORY(err);
    const gnutls_datum_t certificate = datum_of(out->certificate), key = datum_of(out->key);
    const int code = gnutls.certificate_set_x509_key_mem(trial, &certificate, &key, GNUTLS_X509_FMT_PEM);
    gnutls.certificate_free_credentials(trial);
    if (code >= 0) return QP_OK;
    return QP_FAIL(err, QP_ERR_BAD_INPUT, "the TLS certificate and key must be a matching pair in PEM, unencrypted: %s",
                   gnutls.strerror(code));
}

void tls_identity_release(tls_identity *self) {
    free(self->certificate);
    free(self->key);
    *self = (tls_identity){0};
}
