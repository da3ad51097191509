#include "core/cast/box_tree.h"

#include "core/base/clamp.h"
#include "core/base/morton.h"
#include "core/base/sort.h"

enum { PLACE_BITS = 9, SIZE_CLASSES = 32 };

static const qp_box NOTHING = {{{INFINITY, INFINITY, INFINITY}}, {{-INFINITY, -INFINITY, -INFINITY}}};

static uint64_t sort_key(const qp_box *item, const qp_box *all) {
    const float whole = qp_length(qp_sub(all->hi, all->lo)) + 1e-30F;
    int exponent;
    frexpf(qp_length(qp_sub(item->hi, item->lo)) / whole, &exponent);
    const qp_vec place = qp_scale(qp_sub(qp_midpoint(item->lo, item->hi), all->lo), (1 << PLACE_BITS) / whole);
    uint32_t cell[3];
    for (size_t axis = 0; axis < 3; axis++) cell[axis] = (uint32_t)qp_clamp(place.v[axis], 0, (1 << PLACE_BITS) - 1);
    return (uint64_t)qp_between(-exponent, 0, SIZE_CLASSES - 1) << 3 * PLACE_BITS |
           qp_morton(cell[0], cell[1], cell[2]);
}

bool qp_box_tree_make(qp_box_tree *out, const qp_box *items, size_t count, size_t per_leaf, qp_arena *arena) {
    *out =
        (qp_box_tree){.order = QP_ALLOC(arena, uint32_t, count), .count = count, .per_leaf = per_leaf, .first_leaf = 1};
    while (out->first_leaf * per_leaf < count) out->first_leaf *= 2;
    out->boxes = QP_ALLOC(arena, qp_box, 2 * out->first_leaf);
    qp_arena scratch = {0};
    uint64_t *keys = QP_ALLOC(&scratch, uint64_t, count);
    qp_box all = NOTHING;
    for (size_t i = 0; i < count; i++) all = qp_box_join(all, items[i]);
    for (size_t i = 0; keys && i < count; i++) keys[i] = sort_key(&items[i], &all) << 32 | i;
    const bool done = keys && !arena->failed && qp_sort_by_bits(keys, count, 32, 64);
    for (size_t i = 0; done && i < count; i++) out->order[i] = (uint32_t)keys[i];
    qp_arena_release(&scratch);
    for (size_t node = 2 * out->first_leaf - 1; done && node > 0; node--) {
        const bool is_leaf = node >= out->first_leaf;
        out->boxes[node] = is_leaf ? NOTHING : qp_box_join(out->boxes[2 * node], out->boxes[2 * node + 1]);
        for (size_t i = is_leaf ? qp_box_tree_start(out, node) : 0; is_leaf && i < qp_box_tree_start(out, node + 1);
             i++)
            out->boxes[node] = qp_box_join(out->boxes[node], items[out->order[i]]);
    }
    return done;
}

size_t qp_box_tree_seek(const qp_box_tree *tree, size_t node, const qp_box *box) {
    while (node) {
        const qp_box *own = &tree->boxes[node];
        bool overlaps = true;
        for (size_t axis = 0; axis < 3; axis++)
            overlaps &= own->lo.v[axis] <= box->hi.v[axis] && box->lo.v[axis] <= own->hi.v[axis];
        if (overlaps && node >= tree->first_leaf) break;
        node = overlaps ? 2 * node : qp_box_tree_skip(node);
    }
    return node;
}
