/* The records of an IGES file in its usual form: lines of 80 columns, in five sections. */
#ifndef QP_PROTO_FORMATS_IGES_IGES_H
#define QP_PROTO_FORMATS_IGES_IGES_H

#include "proto/io/input.h"

/* One entry of the directory. Pointers are line numbers there, and so odd. */
typedef struct qp_iges_entity {
    const uint8_t *place;
    int64_t type, form, transform, colour;
    int64_t first_line, line_count; /* of its parameters */
    bool is_dependent;
    qp_span name;
} qp_iges_entity;

/* A zeroed one can be released. */
typedef struct qp_iges {
    qp_input *in;
    uint8_t separator, terminator;
    double metres_per_unit; /* or 0 */
    QP_ARRAY(qp_iges_entity) entities;
    QP_ARRAY(qp_span) parameter_lines;
} qp_iges;

/* Release `out` either way. */
qp_status qp_iges_open(qp_iges *out, qp_input *in);
void qp_iges_release(qp_iges *iges);

/* Refuses a pointer that leads to no entity. `from` is the one that has it. */
qp_status qp_iges_follow(const qp_iges *iges, const qp_iges_entity *from, double pointer, const qp_iges_entity **out);

/* An entity's parameters, after its type. One that is left out is 0, and a string is NaN. */
typedef QP_ARRAY(double) qp_iges_values;

/* Refuses fewer than `least`. The caller frees the values either way. */
qp_status qp_iges_parameters(const qp_iges *iges, const qp_iges_entity *entity, size_t least, qp_iges_values *out);

#endif
