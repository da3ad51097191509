/* Who may make a request. */
#ifndef QP_SERVER_HTTP_ACCESS_H
#define QP_SERVER_HTTP_ACCESS_H

#include "server/http/request.h"

/* With tokens, everything under /v1 needs one, and its name becomes the request's client. Without, the Host and Origin
 * headers must be this server's own: else any web page could use the server through its visitor's browser. False,
 * with the reply made, when the request is refused. */
bool access_allows(request *self, const char *path);

#endif
