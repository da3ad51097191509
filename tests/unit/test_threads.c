/* How work is shared among threads. */
#include "core/base/chunks.h"
#include "core/base/each.h"
#include "tests/support/shapes.h"

enum { JOBS = 9, LARGE = 3 };

typedef struct ledger {
    unsigned failing; /* a bit for each job */
    int threads[JOBS];
} ledger;

static size_t size_of(void *user, size_t index) {
    (void)user;
    return index == LARGE ? 500 : 100;
}

static qp_status run(void *user, size_t index, qp_work *work) {
    ledger *l = user;
    l->threads[index] += work->threads;
    return l->failing >> index & 1 ? QP_FAIL(work->err, QP_ERR_BAD_INPUT, "no good") : QP_OK;
}

static void test_a_large_job_gets_all_threads(void **state) {
    (void)state;
    for (size_t worth = 400; worth <= 600; worth += 200) {
        ledger l = {0};
        qp_work work = test_work(2);
        assert_int_equal(qp_run_each(&(qp_jobs){JOBS, &l, size_of, run, worth}, &work), QP_OK);
        for (size_t i = 0; i < JOBS; i++) assert_int_equal(l.threads[i], i == LARGE && worth == 400 ? 2 : 1);
    }
}

static void test_the_first_failure_is_reported(void **state) {
    (void)state;
    for (unsigned failing = 1; failing < 1 << JOBS; failing += 5) {
        qp_error err;
        qp_work work = test_work(1 + (int)(failing % 3));
        work.err = &err;
        assert_int_equal(qp_run_each(&(qp_jobs){JOBS, &(ledger){.failing = failing}, size_of, run, 400}, &work),
                         QP_ERR_BAD_INPUT);
        char wanted[64];
        snprintf(wanted, sizeof wanted, "part %d of %d: no good", __builtin_ctz(failing) + 1, JOBS);
        assert_string_equal(err.message, wanted);
    }
}

static size_t yield_thirds(const void *user, qp_range range, void *out) {
    (void)user;
    size_t count = 0, *items = out;
    for (size_t i = range.begin; i < range.end; i++) {
        if (i % 3) continue;
        if (items) items[count] = i;
        count++;
    }
    return count;
}

static void test_gathering_keeps_the_order(void **state) {
    (void)state;
    static size_t items[4000];
    const qp_work work = test_work(3);
    for (size_t count = 0; count < 12000; count = 7 * count + 4) {
        qp_gathering gathering = {.yield = yield_thirds, .count = count};
        assert_int_equal(qp_gathering_count(&gathering, &work), (count + 2) / 3);
        qp_gathering_fill(&gathering, items, sizeof *items, &work);
        for (size_t i = 0; 3 * i < count; i++) assert_int_equal(items[i], 3 * i);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_large_job_gets_all_threads),
        cmocka_unit_test(test_the_first_failure_is_reported),
        cmocka_unit_test(test_gathering_keeps_the_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
