/* What a .qpz file shows, part by part, with the solids of method quadric left as functions. */
#ifndef QP_PROTO_QPZ_ROSTER_H
#define QP_PROTO_QPZ_ROSTER_H

#include "core/base/map.h"
#include "core/cast/set.h"
#include "proto/api/run.h"

/* One part in one place. */
typedef struct qp_roster_entry {
    uint32_t shape, label, index; /* for its name */
    qp_method method;
    uint32_t actor;    /* or QP_NONE, and it is: */
    size_t first, end; /* these triangles of the set's mesh */
} qp_roster_entry;

/* A zeroed one can be released. */
typedef struct qp_roster {
    qp_set set; /* filled in, but not ready */
    QP_ARRAY(qp_roster_entry) entries;
    qp_outline *outline;
} qp_roster;

/* Safe on untrusted bytes. A solid that its transform flattens has no entry. Release `out` either way. */
qp_status qp_roster_read(qp_roster *out, const void *src, size_t size, qp_work *work);
void qp_roster_release(qp_roster *roster);

static inline const char *qp_roster_name(const qp_roster *roster, const qp_roster_entry *entry, qp_part_name *room) {
    return qp_name_part(roster->outline, entry->shape, entry->label, entry->index, room);
}

#endif
