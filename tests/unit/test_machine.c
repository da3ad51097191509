/* The control groups here are a folder of the test's own, laid out like /sys/fs/cgroup. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/base/files.h"
#include "server/base/machine.h"

#define GIB ((uint64_t)1 << 30)

static char mount[64];

static int make_mount(void **state) {
    (void)state;
    strcpy(mount, "/tmp/quadpress-cgroup-XXXXXX");
    return mkdtemp(mount) ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *info, int kind, struct FTW *place) {
    (void)info, (void)kind, (void)place;
    return remove(path);
}

static int remove_mount(void **state) {
    (void)state;
    return nftw(mount, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static void put(const char *name, const char *text) {
    char path[PATH_MAX], folder[PATH_MAX];
    assert_true(files_path(path, "%s/%s", mount, name) == 0 && files_parent(folder, path) == 0);
    assert_int_equal(files_make_folders(folder), 0);
    FILE *file = fopen(path, "w");
    assert_true(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void assert_limits(const char *membership, unsigned cpus, uint64_t memory) {
    const machine_limits found = machine_apply_cgroups((machine_limits){64, 256 * GIB}, membership, mount);
    assert_int_equal(found.cpus, cpus);
    assert_int_equal(found.memory, memory);
}

static void version_2_takes_the_least_on_the_way_to_the_root(void **state) {
    (void)state;
    put("pods/one/cpu.max", "max 100000\n");
    put("pods/one/memory.max", "max\n");
    assert_limits("0::/pods/one\n", 64, 256 * GIB);
    put("pods/cpu.max", "250000 100000\n");
    put("pods/one/memory.max", "2147483648\n");
    assert_limits("0::/pods/one\n", 3, 2 * GIB);
    assert_limits("0::/\n", 64, 256 * GIB);
    put("cpu.max", "5000 100000\n");
    assert_limits("0::/\n", 1, 256 * GIB);
}

static void version_1_is_found_under_a_path_that_only_the_host_has(void **state) {
    (void)state;
    const char *membership = "5:pids:/docker/a\n4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n0::/\n";
    put("cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
    put("cpu,cpuacct/cpu.cfs_period_us", "100000\n");
    put("memory/memory.limit_in_bytes", "9223372036854771712\n");
    assert_limits(membership, 64, 256 * GIB);
    put("cpu,cpuacct/cpu.cfs_quota_us", "400000\n");
    put("memory/memory.limit_in_bytes", "1073741824\n");
    assert_limits(membership, 4, GIB);
}

static void nonsense_and_larger_quotas_change_nothing(void **state) {
    (void)state;
    put("a/cpu.max", "12800000 100000\n");
    put("b/cpu.max", "100000");
    put("b/memory.max", "");
    assert_limits("0::/a\n\nwords\n1:cpu\n0::/b", 64, 256 * GIB);
}

static void a_childs_memory_is_seen(void **state) {
    (void)state;
    assert_int_equal(machine_child_resident_bytes(getpid()), 0);
    const pid_t child = fork();
    if (child == 0) _exit(raise(SIGSTOP));
    assert_true(child > 0 && waitpid(child, NULL, WUNTRACED) == child);
    const uint64_t direct = machine_resident_bytes(child), through_parent = machine_child_resident_bytes(getpid());
    assert_true(kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child);
    assert_true(direct > 0);
    assert_int_equal(through_parent, direct);
    assert_int_equal(machine_resident_bytes(child), 0);
}

#define MOUNT_TEST(name) cmocka_unit_test_setup_teardown(name, make_mount, remove_mount)

int main(void) {
    const struct CMUnitTest tests[] = {
        MOUNT_TEST(version_2_takes_the_least_on_the_way_to_the_root),
        MOUNT_TEST(version_1_is_found_under_a_path_that_only_the_host_has),
        MOUNT_TEST(nonsense_and_larger_quotas_change_nothing),
        cmocka_unit_test(a_childs_memory_is_seen),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
