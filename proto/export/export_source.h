/* What the writers of POV-Ray and GLSL share. Both have // comments. */
#ifndef QP_PROTO_EXPORT_EXPORT_SOURCE_H
#define QP_PROTO_EXPORT_EXPORT_SOURCE_H

#include "proto/io/output.h"
#include "proto/qpz/roster.h"

/* Each @ stands for the next number, which is written with a point; each $ for one that is whole. */
void qp_put_source(qp_output *out, const char *pattern, const double *numbers);
/* A line of its own, whatever the name holds. */
void qp_put_part_comment(qp_output *out, const qp_roster *roster, const qp_roster_entry *entry, const char *remark);

/* The roster's set is ready. */
void qp_put_pov(qp_output *out, const qp_roster *roster);
void qp_put_glsl(qp_output *out, const qp_roster *roster);

#endif
