#ifndef QP_SERVER_HTTP_DOWNLOAD_H
#define QP_SERVER_HTTP_DOWNLOAD_H

#include "server/http/request.h"

/* Replies with the result file that the request's service call has opened, or with 304 if the client has it. */
void download_reply(request *self);

#endif
