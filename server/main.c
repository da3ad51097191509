#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/cli/arguments.h"

#define MIB (1 << 20)

static const command *const commands[] = {&encode_command,
                                          &decode_command,
                                          &info_command,
                                          &export_command,
                                          &render_command,
                                          &compare_command,
                                          &curve_command,
                                          &voxelize_command,
                                          &morph_command,
                                          &proxy_command,
                                          &serve_command,
                                          &worker_command,
                                          NULL};

/* Page faults are dear, so what one stage frees should stay in the process for the next. */
static void keep_freed_memory(void) {
#if defined M_MMAP_THRESHOLD && !defined __SANITIZE_ADDRESS__ /* that has a heap of its own */
    /* Older glibc refuses a threshold over 32 MiB. */
    if (!mallopt(M_MMAP_THRESHOLD, 1024 * MIB)) mallopt(M_MMAP_THRESHOLD, 32 * MIB);
    mallopt(M_TRIM_THRESHOLD, 2047 * MIB);
    mallopt(M_TOP_PAD, 64 * MIB);
    /* One heap for all threads, whose first part may come in huge pages. Only what is touched becomes resident. */
    mallopt(M_ARENA_MAX, 1);
    const size_t size = (size_t)960 * MIB, page = (size_t)sysconf(_SC_PAGESIZE);
    char *heaps[2] = {malloc(size), malloc(size)};
    for (size_t i = 0; i < 2; i++) {
        if (heaps[i]) madvise(heaps[i] + page - (uintptr_t)heaps[i] % page, size - page, MADV_HUGEPAGE);
        free(heaps[i]);
    }
#endif
}

/* By default an idle OpenMP thread spins for milliseconds, which makes a job several times slower on a busy machine.
 * GCC's runtime reads this when it starts, and is linked statically so that this runs first. */
__attribute__((constructor(101))) static void shorten_spins(void) {
    if (!getenv("OMP_WAIT_POLICY")) setenv("GOMP_SPINCOUNT", "5000", 0);
}

/* Were one of them closed, the next file opened would take its number and receive messages. Read-only, so that
 * writing to it still fails. */
static void reserve_standard_descriptors(void) {
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDONLY) < 0) return;
}

static void print_overview(FILE *stream) {
    fputs("Usage: quadpress COMMAND [options]\n\n"
          "Compresses meshes to function descriptions, within a proved error bound.\n\n",
          stream);
    for (const command *const *known = commands; *known; known++)
        if ((*known)->summary) fprintf(stream, "  %-10s%s\n", (*known)->name, (*known)->summary);
    fputs("\nSee 'quadpress COMMAND --help' and 'quadpress --version'.\n"
          "QUADPRESS_SIMD=scalar|avx2 overrides the choice made from the CPU.\n",
          stream);
}

static exit_code refuse_command(const char *name) {
    char names[128] = "";
    for (const command *const *known = commands; *known; known++)
        if ((*known)->summary)
            snprintf(names + strlen(names), sizeof names - strlen(names), "%s%s", *names ? ", " : "", (*known)->name);
    return usage_error(NULL, "there is no command '%s'; the commands are %s", name, names);
}

static exit_code run_command(const command *chosen, char **words, size_t count) {
    invocation call;
    qp_error err;
    if (arguments_parse(chosen, words, count, &call, &err) != QP_OK) return usage_error(chosen, "%s", err.message);
    if (call.wants_help) {
        arguments_print_help(chosen);
        return EXIT_DONE;
    }
    if (chosen->computes) keep_freed_memory();
    return chosen->run(&call);
}

static exit_code dispatch(char **words, size_t count) {
    if (count == 0) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    if (strcmp(words[0], "--help") == 0 || strcmp(words[0], "-h") == 0 || strcmp(words[0], "help") == 0) {
        print_overview(stdout);
        return EXIT_DONE;
    }
    if (strcmp(words[0], "--version") == 0) {
        puts("quadpress " QP_VERSION);
        return EXIT_DONE;
    }
    for (const command *const *known = commands; *known; known++)
        if (strcmp((*known)->name, words[0]) == 0) return run_command(*known, words + 1, count - 1);
    return refuse_command(words[0]);
}

int main(int argc, char **argv) {
    reserve_standard_descriptors();
    signal(SIGXFSZ, SIG_IGN); /* a file size limit then shows as a failed write, with a message */
    const exit_code code = dispatch(argv + 1, argc > 0 ? (size_t)argc - 1 : 0);
    if (fflush(stdout) == 0) return (int)code;
    log_message("cannot write standard output: %s", strerror(errno));
    return EXIT_FAILED;
}
