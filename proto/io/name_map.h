/* A hash map from strings to numbers. A zeroed one is empty. */
#ifndef QP_PROTO_IO_NAME_MAP_H
#define QP_PROTO_IO_NAME_MAP_H

#include <jansson.h>

#include "core/base/map.h"
#include "proto/io/input.h"

typedef struct qp_name_map {
    json_t *object;
} qp_name_map;

/* QP_NONE if the key has no number. */
static inline uint32_t qp_name_map_get(const qp_name_map *map, qp_span key) {
    const json_t *known = json_object_getn(map->object, key.at ? (const char *)key.at : "", qp_span_size(key));
    return known ? (uint32_t)json_integer_value(known) : QP_NONE;
}

/* False when memory ran out, here and below. */
static inline bool qp_name_map_put(qp_name_map *map, qp_span key, uint32_t number) {
    if (!map->object) map->object = json_object();
    return json_object_setn_new_nocheck(map->object, key.at ? (const char *)key.at : "", qp_span_size(key),
                                        json_integer(number)) == 0;
}

/* Gives the number that the key has, which is `*number` if the key is new. */
static inline bool qp_name_map_meet(qp_name_map *map, qp_span key, uint32_t *number) {
    const uint32_t known = qp_name_map_get(map, key);
    if (known != QP_NONE) *number = known;
    return known != QP_NONE || qp_name_map_put(map, key, *number);
}

static inline size_t qp_name_map_size(const qp_name_map *map) {
    return json_object_size(map->object);
}

static inline void qp_name_map_release(qp_name_map *map) {
    json_decref(map->object);
    map->object = NULL;
}

#endif
