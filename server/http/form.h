/* Streams a multipart/form-data body that holds one file and any number of short fields. The file is the part that
 * has a file name, or the part called "file". */
#ifndef QP_SERVER_HTTP_FORM_H
#define QP_SERVER_HTTP_FORM_H

#include "core/public.h"
#include "server/http/microhttpd.h"

typedef struct form form;

/* A handler that returns false ends the call in progress with QP_ERR_CANCELLED. */
typedef struct form_handlers {
    bool (*field)(void *user, const char *key, const char *value);
    void (*file_name)(void *user, const char *name);
    bool (*file_data)(void *user, const char *data, size_t size);
    void *user;
} form_handlers;

/* `*out` is NULL, with QP_OK, when the request is no such form. */
qp_status form_open(struct MHD_Connection *connection, const form_handlers *handlers, form **out, qp_error *err);
qp_status form_feed(form *self, const char *data, size_t size, qp_error *err);
/* Fails unless the body ended where a form may end. */
qp_status form_finish(form *self, qp_error *err);
void form_free(form *self);

#endif
