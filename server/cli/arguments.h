/* Flags go anywhere among the operands, as --name VALUE, --name=VALUE or -x VALUE; "--" ends them. */
#ifndef QP_SERVER_CLI_ARGUMENTS_H
#define QP_SERVER_CLI_ARGUMENTS_H

#include "server/cli/command.h"

/* `words` follow the command's name. The operands are moved to their front. */
qp_status arguments_parse(const command *chosen, char **words, size_t count, invocation *out, qp_error *err);

void arguments_print_help(const command *chosen);

/* Prints the message, and where to find help. Returns EXIT_USAGE. */
exit_code usage_error(const command *chosen, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
