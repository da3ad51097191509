#include "proto/export/export_source.h"

#include "core/base/table.h"
#include "proto/export/export.h"

void qp_put_source(qp_output *out, const char *pattern, const double *numbers) {
    for (; *pattern; pattern++) {
        if (*pattern != '@' && *pattern != '$') {
            qp_output_char(out, *pattern);
            continue;
        }
        const double value = *numbers++;
        if (*pattern == '$') {
            qp_output_unsigned(out, (uint64_t)value);
        } else if (value == floor(value) && fabs(value) < 1e15) {
            qp_output_text(out, value < 0 ? "-" : "");
            qp_output_unsigned(out, (uint64_t)fabs(value));
            qp_output_text(out, ".0");
        } else {
            qp_output_double(out, value, 0);
        }
    }
}

/* Only printable ASCII is safe: a backslash would join lines in GLSL, and compilers differ on the rest. */
void qp_put_part_comment(qp_output *out, const qp_roster *roster, const qp_roster_entry *entry, const char *remark) {
    qp_part_name room;
    qp_output_text(out, "// Part \"");
    for (const char *c = qp_roster_name(roster, entry, &room); *c; c++)
        qp_output_char(out, *c >= ' ' && *c < 0x7F && *c != '\\' ? *c : '_');
    qp_output_text(out, "\", of method ");
    qp_output_text(out, qp_method_name(entry->method));
    qp_output_text(out, remark);
    qp_output_char(out, '\n');
}

/* Once each, however many instances it has. */
static bool warn_of_other_parts(const qp_roster *roster, qp_export_format format, const qp_run *run) {
    qp_table named = {0};
    bool done = true;
    for (const qp_roster_entry *e = roster->entries.items; done && e < roster->entries.items + roster->entries.count;
         e++) {
        if (e->actor != QP_NONE || qp_table_has(&named, e->index)) continue;
        qp_part_name room;
        qp_run_warn(run, "part '%s' is not of method quadric, and is %s", qp_roster_name(roster, e, &room),
                    format == QP_EXPORT_POV ? "written as triangles" : "left out");
        done = qp_table_add(&named, e->index) != QP_NONE;
    }
    qp_table_release(&named);
    return done;
}

static qp_status write_source(qp_roster *roster, qp_export_format format, qp_sink sink, qp_run *run) {
    qp_error *err = run->work.err;
    if (format == QP_EXPORT_GLSL && roster->set.actors.count == 0)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                       "it has no part of method quadric, and only those can be written as GLSL");
    QP_TRY(qp_set_make_ready(&roster->set, &run->work));
    qp_output out;
    qp_output_init(&out, sink);
    (format == QP_EXPORT_POV ? qp_put_pov : qp_put_glsl)(&out, roster);
    QP_TRY(qp_output_finish(&out, err));
    return run->options.warn && !warn_of_other_parts(roster, format, run) ? QP_FAIL_MEMORY(err) : QP_OK;
}

qp_status qp_export_source(const void *src, size_t size, qp_export_format format, qp_sink sink, qp_run *run) {
    qp_roster roster;
    qp_status status = qp_roster_read(&roster, src, size, &run->work);
    if (status == QP_OK) status = write_source(&roster, format, sink, run);
    qp_roster_release(&roster);
    return status;
}
