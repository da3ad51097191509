/* The lists in a file's description. Each is NULL when memory ran out. */
#ifndef QP_PROTO_QPZ_CONTENTS_H
#define QP_PROTO_QPZ_CONTENTS_H

#include <jansson.h>

#include "proto/qpz/described.h"

/* A few bytes can stand for millions of parts, so longer lists are cut short. */
#define QP_LONGEST_LIST 100000U

json_t *qp_list_methods(const qp_described *file);
/* The stored ones, in the order and with the names of the encoder's report. */
json_t *qp_list_parts(const qp_described *file);
/* The names of the sections that this version does not read. */
json_t *qp_list_skipped(const qp_described *file);

#endif
