#ifndef QP_SERVER_BASE_JSON_H
#define QP_SERVER_BASE_JSON_H

#include <jansson.h>

/* Fifteen digits show 0.0005 as that; jansson's default of seventeen gives 0.00050000000000000001. */
#define JSON_ONE_LINE (JSON_COMPACT | JSON_REAL_PRECISION(15))
#define JSON_READABLE (JSON_INDENT(2) | JSON_REAL_PRECISION(15))

#endif
