/* The steps of the routes that tell of the server itself. None needs a token, so none tells of any one job. */
#ifndef QP_SERVER_HTTP_NODE_ROUTES_H
#define QP_SERVER_HTTP_NODE_ROUTES_H

#include "server/http/request.h"

void answer_health(request *self);
void answer_ready(request *self);
void answer_metrics(request *self);
void answer_asset(request *self);

#endif
