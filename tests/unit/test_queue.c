/* The contract of server/jobs/queue.h, on SQLite and again on the PostgreSQL that tests/run.py starts. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/jobs/queue.h"
#include "server/jobs/schema.h"

#define HOUR_MS 3600000
#define NO_LIMIT INT32_MAX
#define REPORT "{\"bytes\":1}"
#define NAME "it's; a \"n\xC3\xA4me\" $1 {now} \\"

static const char *url; /* NULL: SQLite */
static char path[PATH_MAX];
static database *db;

/* ---- Fixtures ---- */

static database *connect_again(void) {
    database *fresh = NULL;
    return (url ? database_open_postgres(url, &fresh, NULL) : database_open_sqlite(path, &fresh, NULL)) ? NULL : fresh;
}

static int open_empty(void **state) {
    (void)state;
    strcpy(path, "/tmp/quadpress-queue-XXXXXX");
    const int fd = mkstemp(path);
    if (fd < 0 || close(fd) != 0) return -1;
    db = connect_again();
    if (!db) return -1;
    return url && database_script(db, "DROP SCHEMA public CASCADE; CREATE SCHEMA public", NULL) != QP_OK ? -1 : 0;
}

static int open_fresh(void **state) {
    return open_empty(state) == 0 && schema_migrate(db, schema_steps, SCHEMA_VERSION, NULL) == QP_OK ? 0 : -1;
}

static int remove_queue(void **state) {
    (void)state;
    database_close(db);
    db = NULL;
    return unlink(path);
}

static void reopen(void) {
    database_close(db);
    db = connect_again();
    assert_non_null(db);
}

static void run_sql(const char *sql) {
    qp_error err;
    if (database_script(db, sql, &err) != QP_OK) fail_msg("%s", err.message);
}

static job request(void) {
    job entry = {.name = NAME, .task = "encode", .options = "{}", .result_format = "qpz", .input_sha256 = "ab"};
    assert_int_equal(job_id_generate(&entry.id), 0);
    return entry;
}

static job_id add(int64_t priority) {
    job entry = request();
    entry.priority = priority;
    assert_int_equal(queue_add(db, &entry, NO_LIMIT, NULL), QUEUE_OK);
    assert_true(entry.state == JOB_QUEUED && entry.created > 0 && entry.serial > 0);
    return entry.id;
}

/* Without its report. */
static job get(job_id id) {
    job found = {0};
    assert_int_equal(queue_get(db, &id, &found, NULL), QUEUE_OK);
    job_release(&found);
    return found;
}

/* A negative lease has ended already. */
static queue_result try_claim(database *through, int64_t lease_ms, job *out) {
    return queue_claim(through, &(claimant){"node:1", "encode|decode", lease_ms}, out, NULL);
}

static job claim_for(job_id expected, int64_t lease_ms) {
    job claimed = {0};
    assert_int_equal(try_claim(db, lease_ms, &claimed), QUEUE_OK);
    assert_string_equal(claimed.id.text, expected.text);
    assert_true(claimed.state == JOB_RUNNING && claimed.started > 0);
    return claimed;
}

static job claim(job_id expected) {
    return claim_for(expected, HOUR_MS);
}

static queue_result succeed(job held) {
    held.outcome = (job_outcome){.report = REPORT, .result_bytes = (int64_t)5 << 32};
    return queue_finish(db, &held, NULL);
}

static queue_result give_up(job held) {
    held.outcome = (job_outcome){.error_code = "bad_input", .error_detail = "it's cut short"};
    return queue_finish(db, &held, NULL);
}

static void assert_nothing_to_claim(void) {
    assert_int_equal(try_claim(db, HOUR_MS, &(job){0}), QUEUE_MISS);
}

static void assert_state(job_id id, job_state state, int64_t attempts) {
    const job found = get(id);
    assert_int_equal(found.state, state);
    assert_int_equal(found.attempts, attempts);
    assert_int_equal(found.finished > 0, job_has_ended(&found));
}

/* Releases the list. */
static void assert_ids(job_list *list, const job_id *wanted, size_t count) {
    assert_int_equal(list->count, count);
    for (size_t i = 0; i < list->count && i < count; i++) assert_string_equal(list->items[i].id.text, wanted[i].text);
    job_list_release(list);
}

static void assert_recovers(recovery which, const job_id *wanted, size_t count) {
    job_list recovered = {0};
    assert_int_equal(queue_recover(db, which, &recovered, NULL), QUEUE_OK);
    assert_ids(&recovered, wanted, count);
}

/* ---- Claims and leases ---- */

static void outcomes_survive_reopening(void **state) {
    (void)state;
    const job_id good = add(0), bad = add(0);
    assert_int_equal(succeed(claim(good)), QUEUE_OK);
    assert_int_equal(give_up(claim(bad)), QUEUE_OK);
    reopen();
    job found = {0};
    assert_int_equal(queue_get(db, &good, &found, NULL), QUEUE_OK);
    assert_string_equal(found.name, NAME);
    assert_string_equal(found.node, "node:1");
    assert_string_equal(found.outcome.report, REPORT);
    assert_int_equal(found.outcome.result_bytes, (int64_t)5 << 32);
    job_release(&found);
    found = get(bad);
    assert_string_equal(found.outcome.error_code, "bad_input");
    assert_string_equal(found.outcome.error_detail, "it's cut short");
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
    const job stale = claim(id);
    assert_int_equal(queue_requeue(db, &stale, true, 0, NULL), QUEUE_OK);
    assert_state(id, JOB_QUEUED, 0);
    assert_int_equal(give_up(stale), QUEUE_MISS);

    const job fresh = claim(id);
    assert_true(fresh.claim > stale.claim && fresh.attempts == stale.attempts);
    assert_int_equal(give_up(stale), QUEUE_MISS);
    assert_int_equal(queue_renew(db, &stale, HOUR_MS, NULL), QUEUE_MISS);
    assert_int_equal(queue_requeue(db, &stale, false, 0, NULL), QUEUE_MISS);
    assert_int_equal(succeed(fresh), QUEUE_OK);
    assert_int_equal(succeed(stale), QUEUE_MISS);
    assert_int_equal(give_up(fresh), QUEUE_MISS);
    assert_int_equal(succeed(fresh), QUEUE_OK); /* a repeat */
    assert_state(id, JOB_DONE, 1);
}

static void only_a_lease_that_has_ended_is_recovered(void **state) {
    (void)state;
    const job_id lapsed = add(0), renewed = add(0), current = add(0);
    claim_for(lapsed, -HOUR_MS);
    job held = claim_for(renewed, -HOUR_MS);
    claim(current);
    held.progress = (job_progress){"solve", 600};
    assert_int_equal(queue_renew(db, &held, HOUR_MS, NULL), QUEUE_OK);
    assert_recovers((recovery){.spared = &lapsed, .spared_count = 1}, NULL, 0);
    assert_recovers((recovery){0}, &lapsed, 1);
    assert_state(lapsed, JOB_QUEUED, 1);
    const job seen = get(renewed);
    assert_string_equal(seen.progress.stage, "solve");
    assert_int_equal(seen.progress.permille, 600);
    assert_int_equal(succeed(held), QUEUE_OK);
    assert_recovers((recovery){.all = true}, &current, 1);
}

static void recovery_gives_up_after_the_last_attempt(void **state) {
    (void)state;
    const job_id id = add(1), waiting = add(0);
    for (int attempt = 1; attempt <= JOB_MAX_ATTEMPTS; attempt++) {
        const job lost = claim_for(id, -HOUR_MS);
        assert_recovers((recovery){0}, &id, 1);
        assert_int_equal(succeed(lost), QUEUE_MISS);
        assert_state(id, attempt < JOB_MAX_ATTEMPTS ? JOB_QUEUED : JOB_FAILED, attempt);
    }
    const job spent = get(id);
    assert_string_equal(spent.outcome.error_detail,
                        "the server node:1 died or fell silent while it ran this job (attempt 3 of 3)");
    assert_state(waiting, JOB_QUEUED, 0);
}

static void a_delayed_job_is_passed_over(void **state) {
    (void)state;
    const job_id delayed = add(9), other = add(0);
    const job held = claim(delayed);
    assert_int_equal(queue_requeue(db, &held, false, HOUR_MS, NULL), QUEUE_OK);
    claim(other);
    assert_nothing_to_claim();
    run_sql("UPDATE jobs SET due = due - 3600001");
    claim(delayed);
    assert_state(delayed, JOB_RUNNING, 2);
}

enum { RACERS = 4, RACE_JOBS = 120 };

static void *claim_all(void *user) {
    int *claims = user;
    database *own = connect_again();
    job held = {0};
    while (own && try_claim(own, HOUR_MS, &held) == QUEUE_OK) ++*claims;
    database_close(own);
    return NULL;
}

static void racing_connections_claim_each_job_once(void **state) {
    (void)state;
    job_id ids[RACE_JOBS];
    for (int i = 0; i < RACE_JOBS; i++) ids[i] = add(i % 3);
    pthread_t threads[RACERS];
    int claims[RACERS] = {0}, total = 0;
    for (int i = 0; i < RACERS; i++) assert_int_equal(pthread_create(&threads[i], NULL, claim_all, &claims[i]), 0);
    for (int i = 0; i < RACERS; i++) {
        pthread_join(threads[i], NULL);
        total += claims[i];
    }
    assert_int_equal(total, RACE_JOBS);
    for (int i = 0; i < RACE_JOBS; i++) assert_state(ids[i], JOB_RUNNING, 1);
}

/* ---- Clients' calls ---- */

static void a_cancelled_job_stays_cancelled_until_erased(void **state) {
    (void)state;
    const job_id running = add(0), queued = add(0);
    const job held = claim(running);
    job out = {0};
    assert_int_equal(queue_erase(db, &running, &out, NULL), QUEUE_MISS);
    assert_int_equal(queue_erase(db, &queued, &out, NULL), QUEUE_MISS);
    assert_int_equal(queue_cancel(db, &running, &out, NULL), QUEUE_OK);
    assert_int_equal(queue_cancel(db, &queued, &out, NULL), QUEUE_OK);
    assert_nothing_to_claim();
    assert_int_equal(queue_renew(db, &held, HOUR_MS, NULL), QUEUE_MISS);
    assert_int_equal(succeed(held), QUEUE_MISS);
    assert_int_equal(queue_cancel(db, &running, &out, NULL), QUEUE_MISS);
    assert_state(running, JOB_CANCELLED, 1);
    assert_int_equal(queue_erase(db, &running, &out, NULL), QUEUE_OK);
    assert_int_equal(queue_get(db, &running, &out, NULL), QUEUE_MISS);
}

static void assert_page(queue_filter filter, const job_id *wanted, size_t count) {
    job_list page = {0};
    assert_int_equal(queue_list(db, &filter, &page, NULL), QUEUE_OK);
    assert_ids(&page, wanted, count);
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

static void the_limit_counts_only_jobs_that_wait(void **state) {
    (void)state;
    claim(add(0));
    run_sql("UPDATE jobs SET created = created - 7200000");
    add(0);
    run_sql("UPDATE jobs SET created = created - 3600000");
    job entry = request();
    assert_int_equal(queue_add(db, &entry, 1, NULL), QUEUE_MISS);
    assert_int_equal(queue_add(db, &entry, 2, NULL), QUEUE_OK);
    queue_depth depth;
    assert_int_equal(queue_measure(db, &depth, NULL), QUEUE_OK);
    assert_true(depth.queued == 2 && depth.running == 1);
    assert_in_range(depth.oldest_wait_ms, HOUR_MS - 1000, 2 * HOUR_MS);
}

static void an_id_is_taken_once_and_a_key_once_for_each_client(void **state) {
    (void)state;
    job first = request(), repeat = request(), other = request(), found = {0};
    job *const all[] = {&first, &repeat, &other};
    for (size_t i = 0; i < 3; i++) strcpy(all[i]->idempotency_key, "key");
    strcpy(other.client, "another");
    assert_int_equal(queue_add(db, &first, NO_LIMIT, NULL), QUEUE_OK);
    assert_int_equal(queue_add(db, &repeat, NO_LIMIT, NULL), QUEUE_MISS);
    assert_int_equal(queue_add(db, &other, NO_LIMIT, NULL), QUEUE_OK);
    assert_int_equal(queue_get_by_key(db, &repeat, &found, NULL), QUEUE_OK);
    assert_string_equal(found.id.text, first.id.text);

    qp_error err;
    assert_int_equal(queue_add(db, &(job){.id = first.id}, NO_LIMIT, &err), QUEUE_FAULT);
    assert_non_null(strstr(err.message, "job database"));
    assert_state(first.id, JOB_QUEUED, 0);
}

static void a_twin_is_done_by_this_version_with_the_same_input_and_options(void **state) {
    (void)state;
    job like = request(), found = {0};
    assert_int_equal(give_up(claim(add(0))), QUEUE_OK);
    const job held = claim(add(0));
    assert_int_equal(queue_get_twin(db, &like, &found, NULL), QUEUE_MISS);
    assert_int_equal(succeed(held), QUEUE_OK);
    assert_int_equal(queue_get_twin(db, &like, &found, NULL), QUEUE_OK);
    assert_string_equal(found.id.text, held.id.text);
    job_release(&found);
    char *const texts[] = {like.input_sha256, like.task, like.options};
    for (size_t i = 0; i < 3; i++) {
        texts[i][0]++;
        assert_int_equal(queue_get_twin(db, &like, &found, NULL), QUEUE_MISS);
        texts[i][0]--;
    }
    run_sql("UPDATE jobs SET result_version = '0.0.0'");
    assert_int_equal(queue_get_twin(db, &like, &found, NULL), QUEUE_MISS);
}

/* ---- Upkeep ---- */

static void only_jobs_that_ended_long_ago_expire(void **state) {
    (void)state;
    const job_id old = add(0), running = add(0), recent = add(0), queued = add(0);
    assert_int_equal(succeed(claim(old)), QUEUE_OK);
    claim(running);
    run_sql("UPDATE jobs SET created = 1, started = 1, finished = finished - 7200000");
    assert_int_equal(succeed(claim(recent)), QUEUE_OK);
    job_list rows = {0};
    assert_int_equal(queue_expire(db, HOUR_MS, 9, &rows, NULL), QUEUE_OK);
    assert_ids(&rows, &old, 1);
    assert_page((queue_filter){.limit = 9}, (job_id[]){queued, recent, running}, 3);
    assert_int_equal(queue_get_many(db, (job_id[]){old, recent}, 2, &rows, NULL), QUEUE_OK);
    assert_ids(&rows, &recent, 1);
}

static void the_first_folder_stays(void **state) {
    (void)state;
    job_id first = request().id, second = request().id, found;
    assert_int_equal(queue_get_folder(db, &found, NULL), QUEUE_MISS);
    assert_int_equal(queue_set_folder(db, &first, NULL), QUEUE_OK);
    assert_int_equal(queue_set_folder(db, &second, NULL), QUEUE_OK);
    assert_int_equal(queue_get_folder(db, &found, NULL), QUEUE_OK);
    assert_string_equal(found.text, first.text);
}

/* ---- Versions ---- */

static void a_later_step_is_taken_once_and_jobs_carry_on(void **state) {
    (void)state;
    schema_step steps[SCHEMA_VERSION + 1] = {[SCHEMA_VERSION] = {"ALTER TABLE jobs ADD COLUMN later TEXT", NULL}};
    memcpy(steps, schema_steps, sizeof schema_steps);
    assert_int_equal(schema_migrate(db, schema_steps, SCHEMA_VERSION, NULL), QP_OK);
    const job_id earlier = add(0);
    for (int again = 0; again < 2; again++)
        assert_int_equal(schema_migrate(db, steps, SCHEMA_VERSION + 1, NULL), QP_OK);
    run_sql("UPDATE jobs SET later = 'there'");
    claim(earlier);
    claim(add(0));
}

static void a_migration_that_fails_changes_nothing(void **state) {
    (void)state;
    run_sql("CREATE TABLE facts (in_the_way TEXT)");
    assert_int_equal(schema_migrate(db, schema_steps, SCHEMA_VERSION, NULL), QP_ERR_IO);
    reopen();
    run_sql("DROP TABLE facts");
    assert_int_equal(schema_migrate(db, schema_steps, SCHEMA_VERSION, NULL), QP_OK);
    claim(add(0));
}

static void a_newer_schema_is_refused(void **state) {
    (void)state;
    qp_error err;
    run_sql(url ? "UPDATE schema_version SET version = 999" : "PRAGMA user_version = 999");
    assert_int_equal(schema_migrate(db, schema_steps, SCHEMA_VERSION, &err), QP_ERR_UNSUPPORTED);
    assert_non_null(strstr(err.message, "schema version 999"));
}

/* ---- One kind of database ---- */

static void a_damaged_file_is_refused(void **state) {
    (void)state;
    database_close(db);
    assert_int_equal(truncate(path, 200), 0);
    qp_error err;
    assert_int_equal(database_open_sqlite(path, &db, &err), QP_ERR_IO);
    assert_non_null(strstr(err.message, "malformed"));
}

static void a_locked_row_is_skipped(void **state) {
    (void)state;
    const job_id locked = add(9), other = add(0);
    database *rival = connect_again();
    assert_int_equal(database_script(rival, "BEGIN; SELECT 1 FROM jobs WHERE priority = 9 FOR UPDATE", NULL), QP_OK);
    claim(other);
    assert_int_equal(database_script(rival, "COMMIT", NULL), QP_OK);
    database_close(rival);
    claim(locked);
}

#define QUEUE_TEST(name) cmocka_unit_test_setup_teardown(name, open_fresh, remove_queue)
#define SCHEMA_TEST(name) cmocka_unit_test_setup_teardown(name, open_empty, remove_queue)

int main(void) {
    const struct CMUnitTest on_both[] = {
        QUEUE_TEST(outcomes_survive_reopening),
        QUEUE_TEST(claims_go_by_priority_then_age),
        QUEUE_TEST(a_stale_claim_changes_nothing),
        QUEUE_TEST(only_a_lease_that_has_ended_is_recovered),
        QUEUE_TEST(recovery_gives_up_after_the_last_attempt),
        QUEUE_TEST(a_delayed_job_is_passed_over),
        QUEUE_TEST(racing_connections_claim_each_job_once),
        QUEUE_TEST(a_cancelled_job_stays_cancelled_until_erased),
        QUEUE_TEST(pages_are_newest_first),
        QUEUE_TEST(the_limit_counts_only_jobs_that_wait),
        QUEUE_TEST(an_id_is_taken_once_and_a_key_once_for_each_client),
        QUEUE_TEST(a_twin_is_done_by_this_version_with_the_same_input_and_options),
        QUEUE_TEST(only_jobs_that_ended_long_ago_expire),
        QUEUE_TEST(the_first_folder_stays),
        SCHEMA_TEST(a_later_step_is_taken_once_and_jobs_carry_on),
        SCHEMA_TEST(a_migration_that_fails_changes_nothing),
        QUEUE_TEST(a_newer_schema_is_refused),
    };
    const struct CMUnitTest on_sqlite[] = {QUEUE_TEST(a_damaged_file_is_refused)};
    const struct CMUnitTest on_postgres[] = {QUEUE_TEST(a_locked_row_is_skipped)};

    int failed = cmocka_run_group_tests_name("SQLite", on_both, NULL, NULL);
    failed += cmocka_run_group_tests(on_sqlite, NULL, NULL);
    url = getenv("TEST_POSTGRES");
    if (!url) {
        print_error("TEST_POSTGRES is not set; run this through `make test ONLY=test_queue`\n");
        return 1;
    }
    failed += cmocka_run_group_tests_name("PostgreSQL", on_both, NULL, NULL);
    return failed + cmocka_run_group_tests(on_postgres, NULL, NULL);
}
