#ifndef QP_SERVER_HTTP_ROUTES_H
#define QP_SERVER_HTTP_ROUTES_H

#include "server/http/request.h"

/* Ends with a row whose path is NULL. */
extern const route route_table[];

/* NULL, with a 404 or a 405 as the reply, when nothing serves the request. */
const route *routes_find(request *self, const char *method, const char *path);

#endif
