#include "server/base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "server/base/json.h"
#include "server/base/text.h"
#include "server/base/timestamp.h"

/* Room for two paths of full length and a cause. */
#define MAX_LINE 9000
#define MAX_FIELD 1024

void log_message(const char *format, ...) {
    char raw[MAX_LINE], clean[MAX_LINE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    text_clean(clean, sizeof clean, raw, strlen(raw));
    fprintf(stderr, "quadpress: %s\n", clean);
}

static json_t *field_to_json(const log_field *field) {
    if (!field->text) return json_integer(field->number);
    char clean[MAX_FIELD];
    text_clean(clean, sizeof clean, field->text, strlen(field->text));
    return json_string(clean);
}

void log_event(const char *level, const char *event, const log_field *fields) {
    char now[TIMESTAMP_SIZE];
    timestamp_format(timestamp_now(), now);
    json_t *line = json_pack("{s:s, s:s, s:s}", "time", now, "level", level, "event", event);
    for (const log_field *field = fields; field->key; field++)
        if (!field->text || *field->text) json_object_set_new(line, field->key, field_to_json(field));
    char *text = json_dumps(line, JSON_ONE_LINE);
    if (text) fprintf(stderr, "%s\n", text);
    free(text);
    json_decref(line);
}
