/* The steps of POST /v1/jobs: the options are checked, the body streams to disk, and the job is committed. */
#ifndef QP_SERVER_HTTP_UPLOAD_H
#define QP_SERVER_HTTP_UPLOAD_H

#include "server/http/request.h"

void upload_open(request *self);
qp_status upload_parameter(request *self, const char *key, const char *value, qp_error *err);
void upload_begin_body(request *self);
bool upload_body(request *self, const char *data, size_t size);
void upload_answer(request *self);

/* Removes what was written, unless it was submitted. Takes any request. */
void upload_release(request *self);

#endif
