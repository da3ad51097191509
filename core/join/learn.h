/* Finds a short list of rules that puts each cell of witnesses on its side. */
#ifndef QP_CORE_JOIN_LEARN_H
#define QP_CORE_JOIN_LEARN_H

#include "core/join/witnesses.h"

/* `rules` holds the last result or nothing. Its rules are preferred where they still hold, so that mending one fault
 * seldom makes another. False when memory ran out. */
bool qp_learn_rules(const qp_witnesses *witnesses, qp_indices *rules);

#endif
