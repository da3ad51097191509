/* The frame of a public call: its threads, progress, warnings and memory limit. */
#ifndef QP_PROTO_API_RUN_H
#define QP_PROTO_API_RUN_H

#include "core/base/work.h"
#include "proto/model/outline.h"
#include "proto/quadpress.h"

/* A copy of the options, or the defaults for NULL. */
#define QP_OR_DEFAULTS(type, options) ((options) ? *(options) : (type){0})

enum { QP_RESERVED_WORDS = 8 };

/* Refuses a struct in which a later version's field is set. */
qp_status qp_check_reserved(const uint64_t reserved[QP_RESERVED_WORDS], qp_error *err);

/* `options` may be NULL. */
qp_status qp_work_begin(qp_work *work, const qp_run_options *options, qp_error *err);

/* One public call, from its beginning to its end. It must not move. */
typedef struct qp_run {
    qp_work work;
    qp_run_options options;
    qp_ledger ledger, *outer_ledger;
    bool cancelled;
} qp_run;

/* `reserved` is that of the struct around `options`, or NULL. Without a limit of its own, a call counts against that of
 * the call which it is part of. */
qp_status qp_run_begin(qp_run *run, const qp_run_options *options, const uint64_t *reserved, qp_error *err);
/* Follows each qp_run_begin() that succeeded. Gives `status`, unless a cancel or the memory limit was its cause. */
qp_status qp_run_end(qp_run *run, qp_status status);

void qp_run_warn(const qp_run *run, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Behind a sink that reports progress before each piece, and fails when told to stop. */
typedef struct qp_watched_sink {
    qp_sink sink;
    qp_work *work;
    size_t expected, written; /* the first is a guess, above 0 */
} qp_watched_sink;

qp_sink qp_watch(qp_watched_sink *watched);

/* A part goes by the name of its label or its shape, or else as "part-N", counting from 1. */
typedef struct qp_part_name {
    char numbered[32];
} qp_part_name;

const char *qp_name_part(const qp_outline *outline, size_t shape, size_t label, size_t index, qp_part_name *room);

#endif
