/* libmicrohttpd and its GnuTLS, loaded when a server starts. Linked in, they would double the time that every command
 * and every job takes to start. */
#ifndef QP_SERVER_HTTP_MICROHTTPD_H
#define QP_SERVER_HTTP_MICROHTTPD_H

#include <gnutls/gnutls.h>
#include <microhttpd.h>

#include "core/public.h"

/* clang-format off */
#define MHD_FUNCTIONS(X) \
    X(add_response_header) X(create_post_processor) X(create_response_from_buffer) X(create_response_from_fd64) \
    X(destroy_post_processor) X(destroy_response) X(get_connection_info) X(get_connection_values_n) \
    X(get_daemon_info) X(get_reason_phrase_for) X(get_timeout) X(lookup_connection_value) X(post_process) \
    X(queue_response) X(resume_connection) X(run) X(start_daemon) X(stop_daemon) X(suspend_connection)
#define GNUTLS_FUNCTIONS(X) \
    X(certificate_allocate_credentials) X(certificate_free_credentials) X(certificate_set_x509_key_mem) X(strerror)
/* clang-format on */

#define MHD_MEMBER(name) __typeof__(MHD_##name) *name;       /* NOLINT(bugprone-macro-parentheses) */
#define GNUTLS_MEMBER(name) __typeof__(gnutls_##name) *name; /* NOLINT(bugprone-macro-parentheses) */

/* mhd.run() is MHD_run(), and so on. */
extern struct mhd_functions { MHD_FUNCTIONS(MHD_MEMBER) } mhd;
extern struct gnutls_functions { GNUTLS_FUNCTIONS(GNUTLS_MEMBER) } gnutls;

/* Fills both tables. Call it before any other thread starts. */
qp_status microhttpd_load(qp_error *err);

#endif
