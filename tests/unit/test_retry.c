#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <string.h>

#include "server/jobs/retry.h"

static retry_plan decide(attempt_end end, int64_t attempts, int64_t claim) {
    return retry_decide(&(job){.id = {"f"}, .attempts = attempts, .claim = claim}, end, 1000);
}

static void faults_wait_longer_each_time_and_run_out(void **state) {
    (void)state;
    assert_false(decide(ATTEMPT_SETTLED, 1, 1).requeue);
    const retry_plan first = decide(ATTEMPT_FAULTED, 1, 7), second = decide(ATTEMPT_FAULTED, 2, 8);
    assert_true(first.requeue && second.requeue && !first.refund && !second.refund);
    assert_in_range(first.delay_ms, 1000, 1250);
    assert_in_range(second.delay_ms, 4000, 5000);
    assert_false(decide(ATTEMPT_FAULTED, JOB_MAX_ATTEMPTS, 9).requeue);
    const retry_plan withdrawn = decide(ATTEMPT_WITHDRAWN, JOB_MAX_ATTEMPTS, 999);
    assert_true(withdrawn.requeue && withdrawn.refund && withdrawn.delay_ms == 0);
}

static void a_disk_that_stays_full_fails_the_job_after_about_an_hour(void **state) {
    (void)state;
    int64_t waited_ms = 0, attempts = 0, claim = 0;
    for (retry_plan plan = {.requeue = true}; plan.requeue && claim < 1000; attempts -= plan.refund) {
        waited_ms += plan.delay_ms;
        plan = decide(ATTEMPT_HINDERED, ++attempts, ++claim);
    }
    assert_int_equal(claim, RETRY_FREE_CLAIMS + JOB_MAX_ATTEMPTS);
    assert_in_range(waited_ms / 60000, 55, 85);
}

static void the_longest_error_still_says_which_attempt_it_was(void **state) {
    (void)state;
    job ended = {.attempts = 3};
    job_outcome_fail(&ended.outcome, "worker_crashed", "%01000d", 0);
    retry_decide(&ended, ATTEMPT_FAULTED, 0);
    assert_non_null(strstr(ended.outcome.error_detail, "0 (attempt 3 of 3)"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(faults_wait_longer_each_time_and_run_out),
        cmocka_unit_test(a_disk_that_stays_full_fails_the_job_after_about_an_hour),
        cmocka_unit_test(the_longest_error_still_says_which_attempt_it_was),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
