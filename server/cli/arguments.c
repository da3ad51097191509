#include "server/cli/arguments.h"

#include <ctype.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"
#include "proto/options/options.h"
#include "server/base/log.h"
#include "server/base/machine.h"

#define HELP_COLUMN 24

static const flag threads_flag = {"threads", "N", "threads for each mesh (default: share out the CPUs)", 0};
static const flag help_flag = {"help", NULL, "show this text", 'h'};

typedef struct parser {
    invocation *call;
    char **words;
    size_t count, next;
    setting threads;
} parser;

/* ---- Flags ---- */

/* `spelling` is "--name" or "-x". */
static bool spells(const char *spelling, const flag *known) {
    if (spelling[1] == '-') return strcmp(spelling + 2, known->name) == 0;
    return known->letter && spelling[1] == known->letter && !spelling[2];
}

/* A flag where a value should be is a forgotten value. Negative numbers and "-" are values. */
static qp_status take_value(parser *self, const char *spelling, const char **value, qp_error *err) {
    if (!*value && self->next < self->count && strncmp(self->words[self->next], "--", 2) != 0)
        *value = self->words[self->next++];
    return *value && **value ? QP_OK : QP_FAIL(err, QP_ERR_ARGUMENT, "%s needs a value", spelling);
}

static qp_status take_setting(parser *self, const flag *known, const char *value, setting *out, qp_error *err) {
    snprintf(out->source, sizeof out->source, "--%s", known->name);
    if (known->value) QP_TRY(take_value(self, out->source, &value, err));
    out->text = value ? value : "true";
    return QP_OK;
}

static qp_status take_flag(parser *self, const char *word, qp_error *err) {
    const command *chosen = self->call->command;
    const char *equals = strchr(word, '='), *value = equals ? equals + 1 : NULL;
    char spelling[64];
    snprintf(spelling, sizeof spelling, "%.*s", (int)strcspn(word, "="), word);

    if (spells(spelling, &threads_flag)) return take_setting(self, &threads_flag, value, &self->threads, err);
    for (size_t i = 0; chosen->flags[i].name; i++)
        if (spells(spelling, &chosen->flags[i]))
            return take_setting(self, &chosen->flags[i], value, &self->call->settings[i], err);

    const qp_option *option = chosen->takes_encode_options && word[1] == '-' ? qp_option_find(spelling + 2) : NULL;
    if (!option) return QP_FAIL(err, QP_ERR_ARGUMENT, "%s has no option %s", chosen->name, spelling);
    if (option->value) QP_TRY(take_value(self, spelling, &value, err));
    return qp_option_set(option, value, &self->call->options, err);
}

static qp_status take_words(parser *self, qp_error *err) {
    bool flags_ended = false;
    while (self->next < self->count) {
        char *word = self->words[self->next++];
        if (flags_ended || word[0] != '-' || word[1] == '\0')
            self->words[self->call->operand_count++] = word;
        else if (strcmp(word, "--") == 0)
            flags_ended = true;
        else
            QP_TRY(take_flag(self, word, err));
    }
    return QP_OK;
}

static bool asks_for_help(char **words, size_t count) {
    for (size_t i = 0; i < count && strcmp(words[i], "--") != 0; i++)
        if (words[i][0] == '-' && spells(words[i], &help_flag)) return true;
    return false;
}

/* ---- The environment ---- */

/* An empty variable counts as unset, which is what a container's template leaves behind. */
static const char *read_variable(const char *name) {
    const char *text = getenv(name);
    return text && *text ? text : NULL;
}

static void default_from_environment(const flag *known, setting *out) {
    if (out->text) return;
    snprintf(out->source, sizeof out->source, "QUADPRESS_%s", known->name);
    for (char *c = out->source; *c; c++) *c = (char)(*c == '-' ? '_' : toupper((unsigned char)*c));
    out->text = read_variable(out->source);
}

static qp_status take_run_options(const setting *threads, qp_run_options *run, qp_error *err) {
    int64_t count = 0;
    if (threads->text) QP_TRY(qp_parse_integer(threads->source, threads->text, 1, QP_MAX_THREADS, &count, err));
    run->threads = (unsigned)count;

    const char *simd = read_variable("QUADPRESS_SIMD");
    unsigned place = 0;
    if (simd) QP_TRY(qp_parse_choice("QUADPRESS_SIMD", simd, "auto|scalar|avx2", &place, err));
    run->simd = (qp_simd)place;
    return QP_OK;
}

qp_status arguments_parse(const command *chosen, char **words, size_t count, invocation *out, qp_error *err) {
    *out = (invocation){.command = chosen, .operands = words, .wants_help = asks_for_help(words, count)};
    if (out->wants_help) return QP_OK;
    parser self = {.call = out, .words = words, .count = count};
    QP_TRY(take_words(&self, err));
    if (chosen->reads_environment) {
        for (size_t i = 0; chosen->flags[i].name; i++) default_from_environment(&chosen->flags[i], &out->settings[i]);
        default_from_environment(&threads_flag, &self.threads);
    }
    QP_TRY(take_run_options(&self.threads, &out->options.run, err));
    if (chosen->computes && out->options.run.threads == 0) out->options.run.threads = machine_find_limits().cpus;
    if (out->operand_count < chosen->least_operands)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "%s needs an input file", chosen->name);
    if (out->operand_count > chosen->most_operands)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "%s does not expect '%.128s'", chosen->name, words[chosen->most_operands]);
    return qp_options_check(&out->options, err);
}

/* ---- Help ---- */

static void print_flag(const flag *known) {
    int width = known->letter ? printf("  -%c, --%s", known->letter, known->name) : printf("  --%s", known->name);
    if (known->value) width += printf(" %s", known->value);
    if (width + 2 > HELP_COLUMN) {
        putchar('\n');
        width = 0;
    }
    printf("%*s%s\n", HELP_COLUMN - width, "", known->help);
}

void arguments_print_help(const command *chosen) {
    printf("Usage: quadpress %s %s\n\n", chosen->name, chosen->usage);
    if (chosen->summary) printf("%s.\n\n", chosen->summary);
    for (const flag *known = chosen->flags; known->name; known++) print_flag(known);
    for (const qp_option *option = qp_option_table; chosen->takes_encode_options && option->name; option++)
        print_flag(&(flag){option->name, option->value, option->help, 0});
    print_flag(&threads_flag);
    print_flag(&help_flag);
    if (chosen->reads_environment) puts("\nEach flag is also a variable: --max-upload is QUADPRESS_MAX_UPLOAD.");
}

exit_code usage_error(const command *chosen, const char *format, ...) {
    char message[3 * PATH_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    log_message("%s", message);
    fprintf(stderr, "Try 'quadpress %s%s--help'.\n", chosen ? chosen->name : "", chosen ? " " : "");
    return EXIT_USAGE;
}
