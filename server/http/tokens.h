/* The bearer tokens that a server accepts. Only their digests are kept, and no message quotes one. */
#ifndef QP_SERVER_HTTP_TOKENS_H
#define QP_SERVER_HTTP_TOKENS_H

#include <nettle/sha2.h>

#include "server/jobs/job.h"

#define TOKEN_LEAST_LENGTH 16

typedef struct token {
    uint8_t digest[SHA256_DIGEST_SIZE];
    char client[JOB_CLIENT_SIZE];
} token;

typedef QP_ARRAY(token) token_list;

/* A line is "TOKEN" or "TOKEN NAME"; '#' starts a comment. Both replace the list, or fail and leave it as it was. */
qp_status tokens_parse(token_list *self, const char *text, qp_error *err);
qp_status tokens_load(token_list *self, const char *path, qp_error *err);

/* NULL unless `text` is one of them. The time taken depends on nothing but its length and their number. */
const token *tokens_find(const token_list *self, const char *text);

#endif
