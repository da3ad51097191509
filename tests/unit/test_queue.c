/* The contract of server/jobs/queue.h. Only the fixture and the last two tests know which database is behind it. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <limits.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/jobs/queue.h"

static char path[PATH_MAX];
static queue *jobs;
static const job_outcome success = {.report = "{\"bytes\":1}"};
static const job_outcome failure = {.error_code = "bad_input", .error_detail = "it's cut short"};

static int open_fresh(void **state) {
    (void)state;
    strcpy(path, "/tmp/quadpress-queue-XXXXXX");
    const int fd = mkstemp(path);
    if (fd < 0 || close(fd) != 0) return -1;
    jobs = queue_open_sqlite(path, NULL);
    return jobs ? 0 : -1;
}

static void close_queue(void) {
    if (jobs) jobs->close(jobs);
    jobs = NULL;
}

static int remove_queue(void **state) {
    (void)state;
    close_queue();
    return unlink(path);
}

static job_id add(int64_t priority) {
    job entry = {.name = "it's; a \"name\"", .task = "encode", .options = "{}", .priority = priority};
    assert_int_equal(job_id_generate(&entry.id), 0);
    assert_int_equal(jobs->add(jobs, &entry, NULL), QUEUE_OK);
    assert_true(entry.state == JOB_QUEUED && entry.created > 0 && entry.serial > 0);
    return entry.id;
}

static job get(job_id id) {
    job found = {0};
    assert_int_equal(jobs->get(jobs, &id, &found, NULL), QUEUE_OK);
    return found;
}

static int64_t claim(job_id expected) {
    job claimed = {0};
    assert_int_equal(jobs->claim(jobs, &claimed, NULL), QUEUE_OK);
    assert_string_equal(claimed.id.text, expected.text);
    assert_true(claimed.state == JOB_RUNNING && claimed.started > 0);
    return claimed.claim;
}

static void assert_nothing_to_claim(void) {
    assert_int_equal(jobs->claim(jobs, &(job){0}, NULL), QUEUE_MISS);
}

static void assert_state(job_id id, job_state state, int64_t attempts) {
    job found = get(id);
    job_release(&found);
    assert_int_equal(found.state, state);
    assert_int_equal(found.attempts, attempts);
    assert_int_equal(found.finished > 0, job_has_ended(&found));
}

static void outcomes_survive_reopening(void **state) {
    (void)state;
    const job_id good = add(0), bad = add(0);
    assert_int_equal(jobs->finish(jobs, &good, claim(good), &success, NULL), QUEUE_OK);
    assert_int_equal(jobs->finish(jobs, &bad, claim(bad), &failure, NULL), QUEUE_OK);
    close_queue();
    jobs = queue_open_sqlite(path, NULL);
    assert_non_null(jobs);

    job found = get(good);
    assert_string_equal(found.name, "it's; a \"name\"");
    assert_string_equal(found.outcome.report, success.report);
    job_release(&found);
    found = get(bad);
    assert_string_equal(found.outcome.error_code, failure.error_code);
    assert_string_equal(found.outcome.error_detail, failure.error_detail);
    assert_state(good, JOB_DONE, 1);
    assert_state(bad, JOB_FAILED, 1);
}

static void claims_go_by_priority_then_age(void **state) {
    (void)state;
    const job_id low = add(-1), early = add(0), high = add(5), late = add(0);
    claim(high);
    claim(early);
    claim(late);
    claim(low);
    assert_nothing_to_claim();
}

static void a_stale_claim_changes_nothing(void **state) {
    (void)state;
    const job_id id = add(0);
    const int64_t stale = claim(id);
    assert_int_equal(jobs->requeue(jobs, &id, stale, true, NULL), QUEUE_OK);
    assert_state(id, JOB_QUEUED, 0);
    assert_int_equal(jobs->finish(jobs, &id, stale, &failure, NULL), QUEUE_MISS);

    const int64_t fresh = claim(id);
    assert_true(fresh > stale);
    assert_int_equal(jobs->finish(jobs, &id, stale, &failure, NULL), QUEUE_MISS);
    assert_int_equal(jobs->requeue(jobs, &id, stale, false, NULL), QUEUE_MISS);
    assert_int_equal(jobs->finish(jobs, &id, fresh, &success, NULL), QUEUE_OK);
    assert_int_equal(jobs->finish(jobs, &id, fresh, &failure, NULL), QUEUE_MISS);
    assert_state(id, JOB_DONE, 1);
}

static void recovery_gives_up_after_the_last_attempt(void **state) {
    (void)state;
    const job_id id = add(1), waiting = add(0);
    for (int attempt = 1; attempt <= JOB_MAX_ATTEMPTS; attempt++) {
        const int64_t lost = claim(id);
        job_list recovered = {0};
        assert_int_equal(jobs->recover(jobs, &recovered, NULL), QUEUE_OK);
        assert_int_equal(recovered.count, 1);
        job_list_release(&recovered);
        assert_int_equal(jobs->finish(jobs, &id, lost, &success, NULL), QUEUE_MISS);
        assert_state(id, attempt < JOB_MAX_ATTEMPTS ? JOB_QUEUED : JOB_FAILED, attempt);
    }
    const job spent = get(id);
    assert_string_equal(spent.outcome.error_code, "too_many_attempts");
    assert_state(waiting, JOB_QUEUED, 0);
}

static void a_cancelled_job_stays_cancelled_until_erased(void **state) {
    (void)state;
    const job_id running = add(0), queued = add(0);
    const int64_t held = claim(running);
    job out = {0};
    assert_int_equal(jobs->erase(jobs, &running, &out, NULL), QUEUE_MISS);
    assert_int_equal(jobs->cancel(jobs, &running, &out, NULL), QUEUE_OK);
    assert_int_equal(jobs->cancel(jobs, &queued, &out, NULL), QUEUE_OK);
    assert_nothing_to_claim();
    assert_int_equal(jobs->finish(jobs, &running, held, &success, NULL), QUEUE_MISS);
    assert_int_equal(jobs->cancel(jobs, &running, &out, NULL), QUEUE_MISS);
    assert_state(running, JOB_CANCELLED, 1);
    assert_int_equal(jobs->erase(jobs, &running, &out, NULL), QUEUE_OK);
    assert_int_equal(jobs->get(jobs, &running, &out, NULL), QUEUE_MISS);
}

static void assert_page(queue_filter filter, const job_id *wanted, size_t count) {
    job_list page = {0};
    assert_int_equal(jobs->list(jobs, &filter, &page, NULL), QUEUE_OK);
    assert_int_equal(page.count, count);
    for (size_t i = 0; i < page.count && i < count; i++) assert_string_equal(page.items[i].id.text, wanted[i].text);
    job_list_release(&page);
}

static void pages_are_newest_first(void **state) {
    (void)state;
    const job_id a = add(0), b = add(9), c = add(0);
    claim(b);
    assert_page((queue_filter){.limit = 2}, (job_id[]){c, b}, 2);
    assert_page((queue_filter){.limit = 9, .before_serial = get(b).serial}, &a, 1);
    assert_page((queue_filter){.limit = 9, .by_state = true, .state = JOB_QUEUED}, (job_id[]){c, a}, 2);
    assert_page((queue_filter){.limit = 9, .by_state = true, .state = JOB_DONE}, NULL, 0);
}

static void an_id_is_taken_once(void **state) {
    (void)state;
    job twin = {.id = add(0)};
    qp_error err;
    assert_int_equal(jobs->add(jobs, &twin, &err), QUEUE_FAULT);
    assert_non_null(strstr(err.message, "job database"));
}

static void assert_open_fails(const char *cause) {
    qp_error err;
    jobs = queue_open_sqlite(path, &err);
    assert_null(jobs);
    assert_non_null(strstr(err.message, cause));
}

static void a_newer_schema_is_refused(void **state) {
    (void)state;
    close_queue();
    sqlite3 *db = NULL;
    assert_int_equal(sqlite3_open(path, &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, "PRAGMA user_version = 999", NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(db);
    assert_open_fails("schema version 999");
}

static void a_damaged_file_is_refused(void **state) {
    (void)state;
    close_queue();
    assert_int_equal(truncate(path, 200), 0);
    assert_open_fails("malformed");
}

#define QUEUE_TEST(name) cmocka_unit_test_setup_teardown(name, open_fresh, remove_queue)

int main(void) {
    const struct CMUnitTest tests[] = {
        QUEUE_TEST(outcomes_survive_reopening),
        QUEUE_TEST(claims_go_by_priority_then_age),
        QUEUE_TEST(a_stale_claim_changes_nothing),
        QUEUE_TEST(recovery_gives_up_after_the_last_attempt),
        QUEUE_TEST(a_cancelled_job_stays_cancelled_until_erased),
        QUEUE_TEST(pages_are_newest_first),
        QUEUE_TEST(an_id_is_taken_once),
        QUEUE_TEST(a_newer_schema_is_refused),
        QUEUE_TEST(a_damaged_file_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
