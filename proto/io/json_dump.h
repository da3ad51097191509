/* JSON as text in our own memory. That of json_dumps() belongs to an allocator which the host program may have chosen.
 */
#ifndef QP_PROTO_IO_JSON_DUMP_H
#define QP_PROTO_IO_JSON_DUMP_H

#include <jansson.h>

/* `flags` are jansson's. The caller frees it with qp_free(). NULL when memory ran out, or for a NULL value. */
char *qp_json_dump(const json_t *value, size_t flags);

#endif
