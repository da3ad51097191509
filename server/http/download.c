#include "server/http/download.h"

#include <inttypes.h>
#include <string.h>

#include "proto/io/files.h"
#include "server/base/text.h"
#include "server/http/reply.h"

#define SAFE_IN_NAMES "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_."
#define NAME_SIZE sizeof((job *)0)->name

/* RFC 6266: the name in plain ASCII, and in full as percent-encoded UTF-8. Neither can hold a quote or a folder. */
static void add_file_name(request *self, const job *owner) {
    const char *name = qp_file_name(owner->name);
    name += strspn(name, ".");
    if (!*name) name = owner->id.text;
    const size_t length = (size_t)(qp_file_extension(name) - name);

    char plain[NAME_SIZE] = "", encoded[3 * NAME_SIZE] = "", value[4 * NAME_SIZE + 96];
    for (size_t i = 0, used = 0; i < length; i++) {
        const bool safe = strchr(SAFE_IN_NAMES, name[i]) != NULL;
        plain[i] = safe ? name[i] : '_';
        used += (size_t)snprintf(encoded + used, sizeof encoded - used, safe ? "%c" : "%%%02X", (uint8_t)name[i]);
    }
    snprintf(value, sizeof value, "attachment; filename=\"%s.%s\"; filename*=UTF-8''%s.%s", plain, owner->result_format,
             encoded, owner->result_format);
    reply_header(self, MHD_HTTP_HEADER_CONTENT_DISPOSITION, value);
}

static bool client_has(const request *self, const char *tag) {
    const char *known = request_header(self, MHD_HTTP_HEADER_IF_NONE_MATCH);
    return known && (strstr(known, tag) || strcmp(known, "*") == 0);
}

void download_reply(request *self) {
    service_call *call = &self->call;
    /* A claim writes its file once, so the two name the bytes for good. */
    char tag[JOB_ID_LENGTH + 32];
    snprintf(tag, sizeof tag, "\"%s-%" PRId64 "\"", call->job.id.text, call->job.claim);

    /* A 304 gets the same response, so that it states the true length; libmicrohttpd leaves its body out. */
    struct MHD_Response *response = mhd.create_response_from_fd64(call->file_size, call->fd);
    if (response) call->fd = -1;
    request_set_reply(self, client_has(self, tag) ? MHD_HTTP_NOT_MODIFIED : MHD_HTTP_OK, response);
    reply_header(self, MHD_HTTP_HEADER_ETAG, tag);
    reply_header(self, MHD_HTTP_HEADER_CONTENT_TYPE,
                 strcmp(call->job.result_format, "png") == 0 ? "image/png" : "application/octet-stream");
    add_file_name(self, &call->job);
}
