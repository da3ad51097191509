#include "server/jobs/retry.h"

#include <inttypes.h>

#include "server/base/text.h"

#define MOST_UNITS 300

/* Grows with the square of the tries. Up to a quarter more, by the job's random id, keeps jobs that failed together
 * from returning together. */
static int64_t delay_after(const job *ended, int64_t tries, int64_t unit_ms) {
    const int64_t units = tries * tries < MOST_UNITS ? tries * tries : MOST_UNITS;
    return units * unit_ms * (64 + ended->id.text[0] % 16) / 64;
}

retry_plan retry_decide(job *ended, attempt_end end, int64_t unit_ms) {
    if (end == ATTEMPT_SETTLED) return (retry_plan){0};
    if (end == ATTEMPT_WITHDRAWN) return (retry_plan){.requeue = true, .refund = true};
    const bool is_free = end == ATTEMPT_HINDERED && ended->claim <= RETRY_FREE_CLAIMS;
    if (!is_free)
        text_append(ended->outcome.error_detail, sizeof ended->outcome.error_detail, " (attempt %" PRId64 " of %d)",
                    ended->attempts, JOB_MAX_ATTEMPTS);
    return (retry_plan){.requeue = is_free || ended->attempts < JOB_MAX_ATTEMPTS,
                        .refund = is_free,
                        .delay_ms = delay_after(ended, is_free ? ended->claim : ended->attempts, unit_ms)};
}
