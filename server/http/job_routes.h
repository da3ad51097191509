/* The steps of the routes that read, list and remove jobs. */
#ifndef QP_SERVER_HTTP_JOB_ROUTES_H
#define QP_SERVER_HTTP_JOB_ROUTES_H

#include "server/http/request.h"

qp_status take_wait_parameter(request *self, const char *key, const char *value, qp_error *err);
void answer_job(request *self);
void answer_result(request *self);

qp_status take_list_parameter(request *self, const char *key, const char *value, qp_error *err);
void answer_list(request *self);
void answer_queue(request *self);

void answer_delete(request *self);

#endif
