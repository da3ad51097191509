#include "core/base/table.h"

bool qp_table_grow(qp_table *table) {
    qp_table larger = {.count = table->count};
    if (!qp_map_init(&larger.map, (size_t)1 << (table->count ? table->map.bits : 7), &larger.arena)) return false;
    for (size_t i = 0; table->count && i < (size_t)1 << table->map.bits; i++)
        if (table->map.slots[i].value != QP_NONE)
            qp_map_put(&larger.map, table->map.slots[i].key, table->map.slots[i].value);
    qp_arena_release(&table->arena);
    *table = larger;
    return true;
}
