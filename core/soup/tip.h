/* The position of a new vertex across a gate. */
#ifndef QP_CORE_SOUP_TIP_H
#define QP_CORE_SOUP_TIP_H

#include "core/soup/gate.h"

/* The gate network has thought. Adds the vertex to the front, and sets the pulls in the gate's pass. */
uint32_t qp_code_tip(qp_soup_model *model, qp_coder *coder, qp_front *front, qp_gate *gate, qp_lattice_point truth);

#endif
