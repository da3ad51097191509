#include "server/base/machine.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/options/defaults.h"
#include "proto/quadpress.h"
#include "server/base/files.h"

/* The number at `place` among the words of a small file. 0 stands for "max", -1 and a missing file alike. */
static uint64_t read_number(const char *folder, const char *name, unsigned place) {
    char path[PATH_MAX], text[128] = "";
    const int fd = files_path(path, "%s/%s", folder, name) == 0 ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (fd < 0) return 0;
    const ssize_t got = read(fd, text, sizeof text - 1);
    close(fd);
    const char *word = got > 0 ? text : NULL;
    for (; word && place > 0; place--) word = strchr(word + 1, ' ');
    const long long value = word ? strtoll(word, NULL, 10) : 0;
    return value > 0 ? (uint64_t)value : 0;
}

static void lower_cpus(machine_limits *limits, uint64_t quota, uint64_t period) {
    const uint64_t cpus = quota && period ? (quota + period - 1) / period : UINT64_MAX;
    if (cpus < limits->cpus) limits->cpus = (unsigned)cpus;
}

static void lower_memory(machine_limits *limits, uint64_t bytes) {
    if (bytes && bytes < limits->memory) limits->memory = bytes;
}

static void apply_group(machine_limits *limits, const char *folder) {
    lower_cpus(limits, read_number(folder, "cpu.max", 0), read_number(folder, "cpu.max", 1));
    lower_cpus(limits, read_number(folder, "cpu.cfs_quota_us", 0), read_number(folder, "cpu.cfs_period_us", 0));
    lower_memory(limits, read_number(folder, "memory.max", 0));
    lower_memory(limits, read_number(folder, "memory.limit_in_bytes", 0));
}

/* A line is "NUMBER:CONTROLLERS:PATH", and version 2 names no controllers. A container may be told its path on the
 * host while its own group is mounted as the root, which the walk upward also finds. */
static void apply_hierarchy(machine_limits *limits, const char *line, const char *mount) {
    const char *controllers = line + strcspn(line, ":\n");
    if (*controllers++ != ':') return;
    const int length = (int)strcspn(controllers, ":\n");
    if (controllers[length] != ':') return;
    if (length && !memmem(controllers, (size_t)length, "cpu", 3) && !memmem(controllers, (size_t)length, "memory", 6))
        return;
    const char *group = controllers + length + 1;
    char folder[PATH_MAX];
    if (files_path(folder, "%s/%.*s%.*s", mount, length, controllers, (int)strcspn(group, "\n"), group) != 0) return;
    for (char *below_root = folder + strlen(mount) + 1 + length;;) {
        apply_group(limits, folder);
        char *slash = strrchr(below_root, '/');
        if (!slash) return;
        *slash = '\0';
    }
}

machine_limits machine_apply_cgroups(machine_limits limits, const char *membership, const char *mount) {
    for (const char *line = membership; *line; line += strspn(line, "\n")) {
        apply_hierarchy(&limits, line, mount);
        line += strcspn(line, "\n");
    }
    return limits;
}

machine_limits machine_find_limits(void) {
    cpu_set_t allowed;
    const long cpus =
        sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : sysconf(_SC_NPROCESSORS_ONLN);
    machine_limits limits = {.cpus = cpus > 0 ? (unsigned)cpus : 1,
                             .memory = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE)};
    if (limits.cpus > QP_MAX_THREADS) limits.cpus = QP_MAX_THREADS;
    char *membership = NULL;
    if (files_read_text("/proc/self/cgroup", &membership) == 0)
        limits = machine_apply_cgroups(limits, membership, "/sys/fs/cgroup");
    free(membership);
    return limits;
}

uint64_t machine_resident_bytes(int pid) {
    char folder[32];
    snprintf(folder, sizeof folder, "/proc/%d", pid);
    return read_number(folder, "statm", 1) * (uint64_t)sysconf(_SC_PAGESIZE);
}

uint64_t machine_child_resident_bytes(int pid) {
    char folder[48];
    snprintf(folder, sizeof folder, "/proc/%d/task/%d", pid, pid);
    const uint64_t child = read_number(folder, "children", 0);
    return child ? machine_resident_bytes((int)child) : 0;
}
