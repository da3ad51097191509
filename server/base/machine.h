/* What this process may use of the machine. Neither OpenMP nor libuv 1.44 sees a container's limits. */
#ifndef QP_SERVER_BASE_MACHINE_H
#define QP_SERVER_BASE_MACHINE_H

#include <stdint.h>

typedef struct machine_limits {
    unsigned cpus; /* a quota is rounded up */
    uint64_t memory;
} machine_limits;

/* The CPU affinity and the physical memory, lowered by the process's control groups. */
machine_limits machine_find_limits(void);

/* Lowers `limits` by each control group, version 1 or 2, from the process's own up to the root. `membership` is the
 * text of /proc/self/cgroup, and `mount` is /sys/fs/cgroup. */
machine_limits machine_apply_cgroups(machine_limits limits, const char *membership, const char *mount);

/* The bytes of a process that are in memory; 0 when it is gone. */
uint64_t machine_resident_bytes(int pid);
/* Those of its first child, if the kernel lists children. */
uint64_t machine_child_resident_bytes(int pid);

#endif
