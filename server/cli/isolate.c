#include "server/cli/isolate.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "proto/io/files.h"
#include "server/base/files.h"

/* ---- The child ---- */

/* Never raises a limit that is already there. */
static void lower_limit(unsigned resource, uint64_t wanted) {
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur <= wanted) return;
    limit.rlim_cur = wanted;
    (void)setrlimit(resource, &limit);
}

/* The address space that came with the fork; 0 if that is unknown. */
static uint64_t inherited_bytes(void) {
    char pages[32] = "";
    const int fd = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    if (fd < 0) return 0;
    const bool is_read = read(fd, pages, sizeof pages - 1) > 0;
    close(fd);
    return is_read ? strtoull(pages, NULL, 10) * (uint64_t)sysconf(_SC_PAGESIZE) : 0;
}

static bool write_to_pipe(void *user, const void *data, size_t size) {
    return qp_write_descriptor(*(const int *)user, data, size) == 0;
}

/* The parent's handlers would remove its temporary files, and its output is no place for a library's last words. */
static void cut_ties(void) {
    for (int number = 1; number < NSIG; number++) {
        struct sigaction present;
        if (sigaction(number, NULL, &present) == 0 && (present.sa_handler != SIG_IGN || number == SIGXCPU))
            (void)signal(number, SIG_DFL);
    }
    const int nowhere = open("/dev/null", O_RDWR | O_CLOEXEC);
    for (int fd = STDIN_FILENO; nowhere >= 0 && fd <= STDERR_FILENO; fd++) (void)dup2(nowhere, fd);
}

static _Noreturn void run_child(const qp_task *task, pid_t parent, int pipe_end) {
    int fd = fcntl(pipe_end, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (fd < 0 || prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent) _exit(EXIT_FAILURE);
    cut_ties();
    const uint64_t inherited = inherited_bytes();
    if (inherited > 0) lower_limit(RLIMIT_AS, inherited + task->memory_bytes);
    lower_limit(RLIMIT_CPU, task->cpu_seconds);
    lower_limit(RLIMIT_CORE, 0);
    _exit(task->run(task->user, (qp_sink){write_to_pipe, &fd}) ? EXIT_SUCCESS : EXIT_FAILURE);
}

/* ---- The parent ---- */

/* Where children are reaped unseen there is no status, and a result that is cut short tells of a crash. */
static qp_status outcome_of(pid_t child) {
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
    if (!WIFSIGNALED(status)) return WEXITSTATUS(status) == EXIT_SUCCESS ? QP_OK : QP_ERR_BAD_INPUT;
    if (WTERMSIG(status) == SIGXCPU) return QP_ERR_LIMIT;
    return WTERMSIG(status) == SIGKILL ? QP_ERR_MEMORY : QP_ERR_BAD_INPUT; /* the kernel kills for want of memory */
}

qp_status isolate_task(void *user, const qp_task *task, qp_sink result) {
    (void)user;
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) return QP_ERR_IO;
    const pid_t parent = getpid();
    const pid_t child = fork();
    if (child == 0) {
        close(ends[0]);
        run_child(task, parent, ends[1]);
    }
    close(ends[1]);
    const bool is_whole = child > 0 && qp_pass_on(ends[0], result);
    close(ends[0]);
    if (child < 0) return QP_ERR_IO;
    if (!is_whole) (void)kill(child, SIGKILL);
    const qp_status outcome = outcome_of(child);
    return is_whole ? outcome : QP_ERR_IO;
}
