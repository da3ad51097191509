/* The stored form of joined solids: one arithmetic-coded stream, whose statistics all parts share. */
#ifndef QP_CORE_CSG_STREAM_H
#define QP_CORE_CSG_STREAM_H

#include "core/csg/lexicon.h"
#include "core/csg/model.h"
#include "core/entropy/numbers.h"

#define QP_RANK_CONTEXTS 6U

typedef struct qp_parameter_model {
    qp_flag_model known, large, smaller[QP_RANK_CONTEXTS];
} qp_parameter_model;

typedef struct qp_csg_stream {
    qp_coder coder;
    bool out_of_memory;
    qp_change_model scale, origin[3], size, fineness, crease, digits[3], span, dent_level, dent_cell[3];
    qp_flag_model inward, rule_inside[2], rule_goes_on[4][2], fresh[2], positive[4], kind[QP_KIND_COUNT][QP_KIND_COUNT];
    qp_flag_model divider, finer[2], dented[2], dent_larger[QP_RANK_CONTEXTS];
    qp_parameter_model number[QP_ROLE_COUNT];
    qp_kind last_kind;
    bool inside;  /* of the last rule */
    size_t dents; /* of the part so far */
    qp_lexicon lexicon;
} qp_csg_stream;

void qp_csg_stream_open(qp_csg_stream *stream, qp_coder coder);

/* Writes `source`, or reads if that is empty. Either way it fills `coded`, which the caller releases. The functions of
 * `source` must be rounded, and in the order in which its rules first name them. Safe on any bytes; false when memory
 * ran out or they are damaged. */
bool qp_csg_stream_code(qp_csg_stream *stream, const qp_csg *source, qp_csg *coded);

#endif
