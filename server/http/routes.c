#include "server/http/routes.h"

#include <string.h>

#include "proto/quadpress.h"
#include "server/http/job_routes.h"
#include "server/http/reply.h"
#include "server/http/upload.h"

static void answer_health(request *self) {
    reply_json(self, MHD_HTTP_OK, json_pack("{s:s, s:s}", "status", "ok", "version", QP_VERSION));
}

static const route routes[] = {
    {"POST", "/v1/jobs", .open = upload_open, .parameter = upload_parameter, .begin_body = upload_begin_body,
     .body = upload_body, .answer = upload_answer},
    {"GET", "/v1/jobs", .parameter = take_list_parameter, .answer = answer_list},
    {"GET", "/v1/jobs/*", .parameter = take_wait_parameter, .answer = answer_job},
    {"DELETE", "/v1/jobs/*", .answer = answer_delete},
    {"GET", "/v1/jobs/*/result", .parameter = take_wait_parameter, .answer = answer_result},
    {"GET", "/healthz", .answer = answer_health},
};

typedef enum match { MATCH_NONE, MATCH_FULL, MATCH_BUT_FOR_ID } match;

/* The path arrives percent-decoded, so only a well-formed id may get past this point. */
static match match_path(const char *pattern, const char *path, job_id *id) {
    const char *star = strchr(pattern, '*');
    if (!star) return strcmp(pattern, path) == 0 ? MATCH_FULL : MATCH_NONE;
    const size_t before = (size_t)(star - pattern);
    if (strncmp(pattern, path, before) != 0) return MATCH_NONE;
    const size_t length = strcspn(path + before, "/");
    if (strcmp(star + 1, path + before + length) != 0) return MATCH_NONE;
    return job_id_parse(path + before, length, id) ? MATCH_FULL : MATCH_BUT_FOR_ID;
}

static void add_allowed(char *list, size_t capacity, const char *method) {
    const size_t used = strlen(list);
    snprintf(list + used, capacity - used, "%s%s%s", used ? ", " : "", method,
             strcmp(method, "GET") == 0 ? ", HEAD" : "");
}

const route *routes_find(request *self, const char *method, const char *path) {
    /* libmicrohttpd leaves the body out of the answer to a HEAD. */
    const char *wanted = strcmp(method, "HEAD") == 0 ? "GET" : method;
    char allowed[64] = "";
    for (size_t i = 0; i < sizeof routes / sizeof *routes; i++) {
        const match found = match_path(routes[i].path, path, &self->call.job.id);
        if (found == MATCH_NONE) continue;
        if (found == MATCH_BUT_FOR_ID) {
            reply_problem(self, PROBLEM_NO_JOB, "there is no such job; an id is %d hexadecimal digits", JOB_ID_LENGTH);
            return NULL;
        }
        if (strcmp(routes[i].method, wanted) == 0) return &routes[i];
        add_allowed(allowed, sizeof allowed, routes[i].method);
    }
    if (*allowed) {
        reply_problem(self, PROBLEM_METHOD, "this path takes %s, not %.16s", allowed, method);
        reply_header(self, MHD_HTTP_HEADER_ALLOW, allowed);
    } else {
        reply_problem(self, PROBLEM_NO_ROUTE, "there is nothing at %.128s; POST a mesh to /v1/jobs", path);
    }
    return NULL;
}
