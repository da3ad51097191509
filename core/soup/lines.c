#include "core/soup/lines.h"

void qp_lines_release(qp_lines *lines) {
    qp_free(lines->links.items);
    qp_free(lines->table);
}

static uint32_t *slot_of(const qp_lines *lines, qp_lattice_point point, size_t axis) {
    const uint64_t key = (uint64_t)(uint32_t)point.v[(axis + 1) % 3] << 32 | (uint32_t)point.v[(axis + 2) % 3];
    return &lines->table[(axis << lines->bits) + (qp_hash(key) >> (64 - lines->bits))];
}

static bool grow_table(qp_lines *lines, const qp_front *front) {
    qp_free(lines->table);
    lines->bits = qp_bit_length(front->vertices.count) + 3;
    lines->table = qp_calloc((size_t)3 << lines->bits, sizeof *lines->table);
    if (!lines->table) return false;
    for (uint32_t v = 0; v < lines->links.count; v++)
        for (size_t axis = 0; axis < 3; axis++) *slot_of(lines, front->vertices.items[v].point, axis) = v + 1;
    return true;
}

static void link_vertex(qp_lines *lines, const qp_front *front, uint32_t vertex, size_t axis) {
    const qp_lattice_point point = front->vertices.items[vertex].point;
    uint32_t *slot = slot_of(lines, point, axis), *next = &lines->links.items[vertex].next[axis];
    const uint32_t other = *slot - 1;
    *slot = vertex + 1;
    *next = vertex;
    if (other == QP_NONE) return;
    const qp_offset apart = qp_offset_between(point, front->vertices.items[other].point);
    if (apart.v[(axis + 1) % 3] || apart.v[(axis + 2) % 3]) return;
    *next = lines->links.items[other].next[axis];
    lines->links.items[other].next[axis] = vertex;
}

bool qp_lines_update(qp_lines *lines, const qp_front *front) {
    const size_t count = front->vertices.count;
    if (!QP_RESERVE(&lines->links, count)) return false;
    if (3 * count > (size_t)1 << lines->bits && !grow_table(lines, front)) return false;
    for (; lines->links.count < count; lines->links.count++)
        for (size_t axis = 0; axis < 3; axis++) link_vertex(lines, front, (uint32_t)lines->links.count, axis);
    return true;
}
