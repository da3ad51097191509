/* Damage to one form's stream, behind the container's checksum. */
#ifndef QP_TESTS_SUPPORT_DAMAGE_H
#define QP_TESTS_SUPPORT_DAMAGE_H

#include "core/method.h"
#include "tests/support/codec.h"

/* Cuts the stream short or flips a bit, so many times. It must be refused as damaged, or give a valid mesh. */
void expect_safe_when_damaged(const trip *t, qp_part_form form, size_t trials);

#endif
