/* Answers in JSON, and errors as application/problem+json (RFC 9457). */
#ifndef QP_SERVER_HTTP_REPLY_H
#define QP_SERVER_HTTP_REPLY_H

#include "server/http/request.h"

typedef enum problem {
    PROBLEM_BAD_REQUEST,
    PROBLEM_BAD_OPTION,
    PROBLEM_BAD_FORM,
    PROBLEM_EMPTY_UPLOAD,
    PROBLEM_UNAUTHORIZED,
    PROBLEM_FOREIGN_HOST,
    PROBLEM_FOREIGN_ORIGIN,
    PROBLEM_NO_ROUTE,
    PROBLEM_NO_JOB,
    PROBLEM_METHOD,
    PROBLEM_NOT_READY,
    PROBLEM_NO_RESULT,
    PROBLEM_TOO_LARGE,
    PROBLEM_KEY_TAKEN,
    PROBLEM_QUEUE_FULL,
    PROBLEM_TOO_MANY_UPLOADS,
    PROBLEM_UNAVAILABLE,
    PROBLEM_STOPPING,
    PROBLEM_DISK_FULL,
} problem;

/* Takes over `body`. */
void reply_json(request *self, unsigned status, json_t *body);
/* A 200 whose body is made off the loop. It defers the request. */
void reply_large_json(request *self, json_t *(*make)(const service_call *call));
/* Takes over `text`, which came from malloc() or is NULL. */
void reply_text(request *self, unsigned status, const char *type, char *text, size_t size);
void reply_empty(request *self, unsigned status);
void reply_problem(request *self, problem kind, const char *format, ...) __attribute__((format(printf, 3, 4)));

/* True, with the reply made, unless the request's service call succeeded. */
bool reply_if_call_failed(request *self);

/* Adds to the reply just made. */
void reply_header(request *self, const char *name, const char *value);

#endif
