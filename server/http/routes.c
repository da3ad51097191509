#include "server/http/routes.h"

#include <string.h>

#include "server/base/text.h"
#include "server/http/job_routes.h"
#include "server/http/node_routes.h"
#include "server/http/reply.h"
#include "server/http/upload.h"

const route route_table[] = {
    {"POST", "/v1/jobs", .open = upload_open, .parameter = upload_parameter, .begin_body = upload_begin_body,
     .body = upload_body, .answer = upload_answer},
    {"GET", "/v1/jobs", .parameter = take_list_parameter, .answer = answer_list},
    {"GET", "/v1/jobs/{id}", .parameter = take_wait_parameter, .answer = answer_job},
    {"DELETE", "/v1/jobs/{id}", .answer = answer_delete},
    {"GET", "/v1/jobs/{id}/result", .parameter = take_wait_parameter, .answer = answer_result},
    {"GET", "/v1/queue", .answer = answer_queue},
    {"GET", "/healthz", .answer = answer_health},
    {"GET", "/readyz", .answer = answer_ready},
    {"GET", "/metrics", .answer = answer_metrics},
    {"GET", "/openapi.json", .answer = answer_asset, .asset = &asset_openapi},
    {"GET", "/", .answer = answer_asset, .asset = &asset_page},
    {"GET", "/web/style.css", .answer = answer_asset, .asset = &asset_style},
    {"GET", "/web/icon.svg", .answer = answer_asset, .asset = &asset_icon},
    {"GET", "/web/app.js", .answer = answer_asset, .asset = &asset_app},
    {"GET", "/web/api.js", .answer = answer_asset, .asset = &asset_api},
    {"GET", "/web/view.js", .answer = answer_asset, .asset = &asset_view},
    {0},
};

typedef enum match { MATCH_NONE, MATCH_FULL, MATCH_BUT_FOR_ID } match;

/* The path arrives percent-decoded, so only a well-formed id may get past this point. */
static match match_path(const char *pattern, const char *path, job_id *id) {
    const char *slot = strstr(pattern, "{id}");
    if (!slot) return strcmp(pattern, path) == 0 ? MATCH_FULL : MATCH_NONE;
    const size_t before = (size_t)(slot - pattern);
    if (strncmp(pattern, path, before) != 0) return MATCH_NONE;
    const size_t length = strcspn(path + before, "/");
    if (strcmp(slot + strlen("{id}"), path + before + length) != 0) return MATCH_NONE;
    return job_id_parse(path + before, length, id) ? MATCH_FULL : MATCH_BUT_FOR_ID;
}

const route *routes_find(request *self, const char *method, const char *path) {
    /* libmicrohttpd leaves the body out of the answer to a HEAD. */
    const char *wanted = strcmp(method, "HEAD") == 0 ? "GET" : method;
    char allowed[64] = "";
    for (const route *known = route_table; known->path; known++) {
        const match found = match_path(known->path, path, &self->call.job.id);
        if (found == MATCH_NONE) continue;
        if (found == MATCH_BUT_FOR_ID) {
            self->call.job.id = (job_id){0};
            reply_problem(self, PROBLEM_NO_JOB, "there is no such job; an id is %d hexadecimal digits", JOB_ID_LENGTH);
            return NULL;
        }
        if (strcmp(known->method, wanted) == 0) return known;
        text_append(allowed, sizeof allowed, "%s%s%s", *allowed ? ", " : "", known->method,
                    strcmp(known->method, "GET") == 0 ? ", HEAD" : "");
    }
    if (*allowed) {
        reply_problem(self, PROBLEM_METHOD, "this path takes %s, not %.16s", allowed, method);
        reply_header(self, MHD_HTTP_HEADER_ALLOW, allowed);
    } else {
        reply_problem(self, PROBLEM_NO_ROUTE, "there is nothing at %.128s; POST a mesh to /v1/jobs", path);
    }
    return NULL;
}
