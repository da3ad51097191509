#include "proto/options/options.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"

#define DIGITS "0123456789"
#define MAX_NUMBER_LENGTH 64
#define SPELL(token) #token
#define SPELL_VALUE(macro) SPELL(macro)

/* ---- Values ---- */

qp_status qp_parse_integer(const char *name, const char *text, int64_t least, int64_t most, int64_t *out,
                           qp_error *err) {
    const char *digits = text + (*text == '-');
    errno = 0;
    const long long value = strtoll(text, NULL, 10);
    if (!*digits || digits[strspn(digits, DIGITS)] || errno != 0 || value < least || value > most)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "%s must be a whole number from %" PRId64 " to %" PRId64 ", not '%.64s'",
                       name, least, most, text);
    *out = value;
    return QP_OK;
}

qp_status qp_parse_number(const char *name, const char *text, double *out, qp_error *err) {
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain) return QP_FAIL_MEMORY(err);
    char *end = NULL;
    errno = 0;
    const double value = strtod_l(text, &end, plain);
    const bool in_range = errno == 0;
    freelocale(plain);

    /* strtod also takes leading space, hexadecimal, "inf" and "nan". */
    const size_t length = strspn(text, DIGITS ".eE+-");
    if (length == 0 || length > MAX_NUMBER_LENGTH || text[length] || *end)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "%s must be a number such as 0.5 or 1e-3, not '%.64s'", name, text);
    if (!in_range) return QP_FAIL(err, QP_ERR_ARGUMENT, "%s is out of range: '%s'", name, text);
    *out = value;
    return QP_OK;
}

qp_status qp_parse_switch(const char *name, const char *text, bool *out, qp_error *err) {
    const bool on = !text || !*text || strcmp(text, "true") == 0 || strcmp(text, "1") == 0;
    if (!on && strcmp(text, "false") != 0 && strcmp(text, "0") != 0)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "%s must be true or false, not '%.64s'", name, text);
    *out = on;
    return QP_OK;
}

qp_status qp_parse_choice(const char *name, const char *text, const char *choices, unsigned *out, qp_error *err) {
    const char *choice = choices;
    for (unsigned place = 0; *choice; place++) {
        const size_t length = strcspn(choice, "|");
        if (strlen(text) == length && memcmp(text, choice, length) == 0) {
            *out = place;
            return QP_OK;
        }
        choice += length + (choice[length] == '|');
    }
    return QP_FAIL(err, QP_ERR_ARGUMENT, "%s must be %s, not '%.64s'", name, choices, text);
}

/* ---- The encoder's options ---- */

static qp_status parse_tolerance(const qp_option *option, const char *text, qp_encode_options *options, qp_error *err) {
    double value = 0;
    QP_TRY(qp_parse_number(option->name, text, &value, err));
    if (value <= 0 || value >= 1)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "%s must be above 0 and below 1 (a fraction of the diagonal), not '%s'",
                       option->name, text);
    options->tolerance = value;
    return QP_OK;
}

static qp_status parse_max_error(const qp_option *option, const char *text, qp_encode_options *options, qp_error *err) {
    double value = 0;
    QP_TRY(qp_parse_number(option->name, text, &value, err));
    if (value <= 0) return QP_FAIL(err, QP_ERR_ARGUMENT, "%s must be above 0, not '%s'", option->name, text);
    options->max_error = value;
    return QP_OK;
}

static qp_status parse_lossless(const qp_option *option, const char *text, qp_encode_options *options, qp_error *err) {
    return qp_parse_switch(option->name, text, &options->lossless, err);
}

/* In these three, `values` is in the order of the choices in the table. */
static qp_status parse_method(const qp_option *option, const char *text, qp_encode_options *options, qp_error *err) {
    static const qp_method values[] = {QP_METHOD_AUTO, QP_METHOD_QUADRIC, QP_METHOD_PATCH, QP_METHOD_CAOEN,
                                       QP_METHOD_SPLINE};
    unsigned place = 0;
    QP_TRY(qp_parse_choice(option->name, text, option->value, &place, err));
    assert(place < sizeof values / sizeof *values);
    options->method = values[place];
    return QP_OK;
}

static qp_status parse_keep(const qp_option *option, const char *text, qp_encode_options *options, qp_error *err) {
    static const qp_keep values[] = {QP_KEEP_GEOMETRY, QP_KEEP_ATTRIBUTES, QP_KEEP_TOPOLOGY};
    unsigned place = 0;
    QP_TRY(qp_parse_choice(option->name, text, option->value, &place, err));
    assert(place < sizeof values / sizeof *values);
    options->keep = values[place];
    return QP_OK;
}

static qp_status parse_effort(const qp_option *option, const char *text, qp_encode_options *options, qp_error *err) {
    static const qp_effort values[] = {QP_EFFORT_FAST, QP_EFFORT_NORMAL, QP_EFFORT_BEST};
    unsigned place = 0;
    QP_TRY(qp_parse_choice(option->name, text, option->value, &place, err));
    assert(place < sizeof values / sizeof *values);
    options->effort = values[place];
    return QP_OK;
}

const qp_option qp_option_table[] = {
    {"tolerance", "T",
     "largest error, as a fraction of the bounding-box diagonal (default " SPELL_VALUE(QP_DEFAULT_TOLERANCE) ")",
     parse_tolerance},
    {"max-error", "D", "largest error, in the file's own units", parse_max_error},
    {"lossless", NULL, "keep every value and the order of vertices and faces", parse_lossless},
    {"method", "auto|quadric|patch|caoen|spline", "how to describe the surface (default auto)", parse_method},
    {"keep", "geometry|attributes|topology", "what must survive besides the shape (default attributes)", parse_keep},
    {"effort", "fast|normal|best", "time against size; the bound holds at each (default normal)", parse_effort},
    {NULL, NULL, NULL, NULL},
};

const qp_option *qp_option_find(const char *name) {
    for (const qp_option *option = qp_option_table; option->name; option++)
        if (strcmp(option->name, name) == 0) return option;
    return NULL;
}

qp_status qp_option_set(const qp_option *option, const char *text, qp_encode_options *options, qp_error *err) {
    if (!text && option->value) return QP_FAIL(err, QP_ERR_ARGUMENT, "%s needs a value", option->name);
    return option->parse(option, text, options, err);
}

qp_status qp_options_check(const qp_encode_options *options, qp_error *err) {
    const bool relative = options->tolerance != 0, absolute = options->max_error != 0;
    if (relative && absolute)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "tolerance and max-error both set the bound; give one of them");
    if (options->lossless && (relative || absolute))
        return QP_FAIL(err, QP_ERR_ARGUMENT, "lossless allows no error; leave out %s",
                       relative ? "tolerance" : "max-error");
    return QP_OK;
}
