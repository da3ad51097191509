/* PostgreSQL's client library, loaded on demand. Linked in, it and the libraries that it needs would add
 * milliseconds to the start of every command and every job. */
#ifndef QP_SERVER_DATABASE_LIBPQ_H
#define QP_SERVER_DATABASE_LIBPQ_H

#include <libpq-fe.h>

#include "core/public.h"

/* clang-format off */
#define LIBPQ_FUNCTIONS(X) \
    X(PQclear) X(PQconnectdbParams) X(PQconninfoFree) X(PQconninfoParse) X(PQconsumeInput) X(PQerrorMessage) \
    X(PQfinish) X(PQflush) X(PQfreemem) X(PQgetResult) X(PQgetisnull) X(PQgetvalue) X(PQisBusy) X(PQnfields) \
    X(PQnotifies) X(PQntuples) X(PQparameterStatus) X(PQresultErrorMessage) X(PQresultStatus) X(PQsendQuery) \
    X(PQsendQueryParams) X(PQsetNoticeProcessor) X(PQsetnonblocking) X(PQsocket) X(PQstatus) X(PQtransactionStatus)
/* clang-format on */

typedef struct libpq {
#define LIBPQ_MEMBER(name) __typeof__(name) *name; /* NOLINT(bugprone-macro-parentheses) */
    LIBPQ_FUNCTIONS(LIBPQ_MEMBER)
#undef LIBPQ_MEMBER
} libpq;

/* The library stays loaded for good. */
qp_status libpq_load(libpq *out, qp_error *err);

#endif
