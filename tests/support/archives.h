/* Zip archives from a listing, in which a line "@@ PATH" starts each file. Fuzzers use it too, so it needs no cmocka.
 */
#ifndef QP_TESTS_SUPPORT_ARCHIVES_H
#define QP_TESTS_SUPPORT_ARCHIVES_H

#include "proto/io/input.h"

/* Fills the empty `zip` with stored entries. The line feed before a further "@@" is no part of a file. False when
 * memory ran out. */
bool archive_of_listing(qp_span listing, qp_bytes *zip);

#endif
