/* Lines on standard error. Whatever the arguments hold, each call gives one clean line. Any thread may call. */
#ifndef QP_SERVER_BASE_LOG_H
#define QP_SERVER_BASE_LOG_H

#include <stdint.h>

/* For the user of a command: "quadpress: message". */
void log_message(const char *format, ...) __attribute__((format(printf, 1, 2)));

typedef struct log_field {
    const char *key;
    const char *text; /* NULL: the value is `number`. An empty text is left out */
    int64_t number;
} log_field;

/* For the server's log: a JSON object of the time, the level, the event and the fields up to one without a key. */
void log_event(const char *level, const char *event, const log_field *fields);

#define TEXT_FIELD(name, value) ((log_field){.key = (name), .text = (value)})
#define NUMBER_FIELD(name, value) ((log_field){.key = (name), .number = (int64_t)(value)})
#define LOG_AT(level, event, ...) log_event((level), (event), (const log_field[]){__VA_ARGS__, {0}})
#define LOG_INFO(event, ...) LOG_AT("info", (event), __VA_ARGS__)
#define LOG_WARNING(event, ...) LOG_AT("warning", (event), __VA_ARGS__)
#define LOG_ERROR(event, ...) LOG_AT("error", (event), __VA_ARGS__)

#endif
