/* Calendar times, as milliseconds since 1970. */
#ifndef QP_SERVER_BASE_TIMESTAMP_H
#define QP_SERVER_BASE_TIMESTAMP_H

#include <stdint.h>
#include <stdio.h>
#include <time.h>

#define TIMESTAMP_SIZE 40

static inline int64_t timestamp_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* RFC 3339 in UTC, such as 2024-05-01T12:30:00.250Z. */
static inline void timestamp_format(int64_t ms, char out[TIMESTAMP_SIZE]) {
    const time_t seconds = (time_t)(ms / 1000);
    struct tm parts = {0};
    gmtime_r(&seconds, &parts);
    const size_t used = strftime(out, TIMESTAMP_SIZE, "%Y-%m-%dT%H:%M:%S", &parts);
    snprintf(out + used, TIMESTAMP_SIZE - used, ".%03dZ", (int)(ms % 1000));
}

#endif
