/* The encoder's options as text. The command line, its help and the HTTP query all go through this one table.
 * Parsing takes the whole text or nothing, and ignores the locale. */
#ifndef QP_PROTO_OPTIONS_OPTIONS_H
#define QP_PROTO_OPTIONS_OPTIONS_H

#include "proto/options/defaults.h"
#include "proto/quadpress.h"

typedef struct qp_option {
    const char *name;
    const char *value; /* how help shows the value: a letter, or the choices as "a|b"; NULL for a switch */
    const char *help;
    qp_status (*parse)(const struct qp_option *option, const char *text, qp_encode_options *options, qp_error *err);
} qp_option;

/* Ends with a row whose name is NULL. */
extern const qp_option qp_option_table[];

/* NULL when there is no such option. */
const qp_option *qp_option_find(const char *name);

/* `text` is NULL when the option came without a value, which turns a switch on. A failure is QP_ERR_ARGUMENT, with
 * a message that begins with the option's name, and leaves `options` as they were. */
qp_status qp_option_set(const qp_option *option, const char *text, qp_encode_options *options, qp_error *err);

/* Refuses options that contradict each other. */
qp_status qp_options_check(const qp_encode_options *options, qp_error *err);

/* The same rules for the settings of the programs. `name` is for the message. */
qp_status qp_parse_integer(const char *name, const char *text, int64_t least, int64_t most, int64_t *out,
                           qp_error *err);
/* A finite decimal number, with an optional sign and exponent. */
qp_status qp_parse_number(const char *name, const char *text, double *out, qp_error *err);
/* NULL, "", "true" and "1" are on; "false" and "0" are off. */
qp_status qp_parse_switch(const char *name, const char *text, bool *out, qp_error *err);
/* The place of `text` among `choices`, which are written as "a|b|c". */
qp_status qp_parse_choice(const char *name, const char *text, const char *choices, unsigned *out, qp_error *err);

#endif
