/* What a command declares, and what it is handed once its arguments are parsed. */
#ifndef QP_SERVER_CLI_COMMAND_H
#define QP_SERVER_CLI_COMMAND_H

#include "proto/quadpress.h"

typedef enum exit_code { EXIT_DONE = 0, EXIT_FAILED = 1, EXIT_USAGE = 2 } exit_code;

#define MAX_FLAGS 24

typedef struct flag {
    const char *name;
    const char *value; /* how help shows the value; NULL for a switch */
    const char *help;
    char letter; /* 0 when there is no short form */
} flag;

/* A flag's value, and where it came from. */
typedef struct setting {
    const char *text; /* NULL when not given */
    char source[40];  /* "--workers" or "QUADPRESS_WORKERS", for messages */
} setting;

typedef struct invocation invocation;

typedef struct command {
    const char *name;
    const char *usage;
    const char *summary;   /* NULL hides the command */
    flag flags[MAX_FLAGS]; /* besides --threads and --help; up to the first without a name */
    size_t least_operands, most_operands;
    bool takes_encode_options;
    bool reads_environment; /* each flag is also a QUADPRESS_* variable */
    bool computes;          /* runs the codec in this process */
    exit_code (*run)(const invocation *call);
} command;

struct invocation {
    const command *command;
    char **operands;
    size_t operand_count;
    setting settings[MAX_FLAGS]; /* in the order of the command's flags */
    qp_encode_options options;   /* `run` is filled for every command */
    bool wants_help;
};

extern const command encode_command, decode_command, info_command, export_command, serve_command, worker_command;
extern const command render_command, compare_command, curve_command, voxelize_command;
extern const command morph_command, proxy_command;

#endif
