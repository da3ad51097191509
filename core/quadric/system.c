#include "core/quadric/system.h"

#include "core/base/sort.h"

/* A block is 4 x 4 x 4 groups. An unknown uses the packets of the groups around its own, so two groups between
 * blocks of one colour would do. */
enum { BLOCK_KEY_BITS = 6 };

/* Past this share of its squared radius, a perturbation is under 1/300 of its peak. */
#define REACH2 0.85F

typedef struct layout {
    const qp_octree_level *level;
    const uint8_t *unknown;
    uint32_t *first_packet; /* of each group */
    qp_box *boxes;          /* of each packet */
} layout;

/* ---- Rows ---- */

/* Spare lanes repeat the last row, with no weight. */
static void fill_packet(qp_system *out, size_t packet, const qp_row *rows, const uint32_t *order, size_t count) {
    qp_rows8 *to = &out->packets[packet];
    unsigned strict = 0;
    for (size_t lane = 0; lane < QP_LANES; lane++) {
        const qp_row *row = &rows[order[lane < count ? lane : count - 1]];
        qp_set_lane(&to->at, lane, row->at);
        to->value[lane] = row->value;
        to->lo[lane] = row->lo;
        to->hi[lane] = row->hi;
        to->weight[lane] = lane < count ? row->weight : 0;
        strict |= (unsigned)(lane < count && row->strict) << lane;
    }
    out->strict[packet] = (uint8_t)strict;
}

static bool pack_rows(qp_system *out, layout *l, const qp_rows *rows, const qp_work *work, qp_arena *scratch) {
    const size_t groups = l->level->group_count;
    uint32_t *first_row = QP_ZEROS(scratch, uint32_t, 8 * groups + 2),
             *order = QP_ALLOC(scratch, uint32_t, rows->count);
    l->first_packet = QP_ALLOC(scratch, uint32_t, groups + 1);
    if (scratch->failed || rows->count >= QP_NONE) return false;
    uint32_t *cursor = first_row + 1;
    for (size_t i = 0; i < rows->count; i++) cursor[rows->items[i].cell]++;
    qp_counts_to_starts(cursor, 8 * groups);
    for (uint32_t i = 0; i < rows->count; i++) order[cursor[rows->items[i].cell]++] = i;
    for (size_t g = 0; g < groups; g++)
        l->first_packet[g] = (uint32_t)qp_packets_for(first_row[8 * g + 8] - first_row[8 * g]);

    out->packet_count = qp_counts_to_starts(l->first_packet, groups);
    out->packets = QP_ALLOC(&out->arena, qp_rows8, out->packet_count);
    out->strict = QP_ALLOC(&out->arena, uint8_t, out->packet_count);
    l->boxes = QP_ALLOC(scratch, qp_box, out->packet_count);
    if (scratch->failed || out->arena.failed) return false;
#pragma omp parallel for schedule(dynamic, 256) num_threads(qp_team(work, out->packet_count, 512))
    for (size_t g = 0; g < groups; g++) {
        for (uint32_t p = l->first_packet[g], row = first_row[8 * g]; p < l->first_packet[g + 1];
             p++, row += QP_LANES) {
            fill_packet(out, p, rows->items, order + row, first_row[8 * g + 8] - row);
            l->boxes[p] = qp_points8_box(&out->packets[p].at);
        }
    }
    return true;
}

/* ---- Columns ---- */

/* Lists the packets near a group, each with the octants that reach it in its low byte. */
typedef QP_ARRAY(uint64_t) contacts;

static bool find_contacts(const layout *l, uint32_t g, const qp_boxes8 *centres, const qp_kernels *kernels,
                          contacts *found) {
    const float width = l->level->grid.width;
    uint64_t around[QP_AROUND];
    qp_morton_around(l->level->groups[g].key, around);
    found->count = 0;
    for (size_t i = 0; i < QP_AROUND; i++) {
        const uint32_t other = qp_map_get(&l->level->group_by_key, around[i]);
        if (other == QP_NONE) continue;
        for (uint32_t p = l->first_packet[other]; p < l->first_packet[other + 1]; p++) {
            qp_floats8 gap2;
            const unsigned octants =
                kernels->box_gaps(centres, &l->boxes[p], REACH2 * QP_SUPPORT2 * width * width, &gap2);
            if (!QP_PUSH(found, (uint64_t)p << 8 | octants)) return false;
        }
    }
    return true;
}

static bool fill_block(qp_block *block, const layout *l, const qp_kernels *kernels, contacts *found, size_t *longest) {
    qp_unknown *unknown = block->unknowns;
    for (uint32_t g = block->first_group; g < block->end_group; g++) {
        if (!l->unknown[g]) continue;
        qp_boxes8 centres;
        qp_octant_centres(qp_grid_centre(qp_grid_coarser(l->level->grid), l->level->groups[g].key),
                          l->level->grid.width, &centres.lo);
        centres.hi = centres.lo;
        if (!find_contacts(l, g, &centres, kernels, found)) return false;
        if (!QP_RESERVE(&block->packets, block->packets.count + 8 * found->count + 1)) return false;
        for (unsigned rest = l->unknown[g]; rest; rest &= rest - 1) {
            const unsigned o = qp_first_lane(rest);
            uint32_t *column = block->packets.items + block->packets.count, count = 0;
            for (size_t i = 0; i < found->count; i++) {
                column[count] = (uint32_t)(found->items[i] >> 8);
                count += (uint32_t)found->items[i] >> o & 1;
            }
            *unknown++ = (qp_unknown){.centre = qp_lane(&centres.lo, o),
                                      .cell = 8 * g + o,
                                      .first = (uint32_t)block->packets.count,
                                      .count = count};
            block->packets.count += count;
            if (count > *longest) *longest = count;
        }
    }
    return true;
}

static bool make_blocks(qp_system *out, const layout *l, qp_arena *scratch) {
    const qp_octree_group *groups = l->level->groups;
    size_t count = 0;
    for (size_t g = 0; g < l->level->group_count; g++) {
        out->unknown_count += qp_lane_count(l->unknown[g]);
        count += g == 0 || (groups[g].key ^ groups[g - 1].key) >> BLOCK_KEY_BITS;
    }
    out->unknowns = QP_ALLOC(&out->arena, qp_unknown, out->unknown_count);
    out->blocks = QP_ZEROS(&out->arena, qp_block, count);
    qp_block *in_order = QP_ALLOC(scratch, qp_block, count);
    if (out->arena.failed || scratch->failed) return false;
    count = 0;
    qp_unknown *next = out->unknowns;
    for (uint32_t g = 0; g < l->level->group_count;) {
        qp_block block = {.first_group = g, .unknowns = next};
        for (; g < l->level->group_count && !((groups[g].key ^ groups[block.first_group].key) >> BLOCK_KEY_BITS); g++)
            block.count += qp_lane_count(l->unknown[g]);
        block.end_group = g;
        next += block.count;
        if (block.count) in_order[count++] = block;
    }
    uint32_t placed = 0;
    for (unsigned colour = 0; colour < QP_COLOURS; colour++) {
        for (size_t b = 0; b < count; b++)
            if ((groups[in_order[b].first_group].key >> BLOCK_KEY_BITS) % QP_COLOURS == colour)
                out->blocks[placed++] = in_order[b];
        out->colour_starts[colour + 1] = placed;
    }
    return true;
}

static bool fill_blocks(qp_system *out, const layout *l, const qp_work *work) {
    bool done = true;
    size_t longest = 0;
#pragma omp parallel num_threads(qp_team(work, out->unknown_count, 256)) reduction(&& : done) reduction(max : longest)
    {
        QP_CHARGE_TO(work->ledger);
        contacts found = {0};
#pragma omp for schedule(dynamic) nowait
        for (size_t b = 0; b < out->colour_starts[QP_COLOURS]; b++)
            done = done && fill_block(&out->blocks[b], l, work->kernels, &found, &longest);
        qp_free(found.items);
    }
    out->longest_column = longest;
    return done;
}

bool qp_system_build(qp_system *out, const qp_octree_level *level, const uint8_t *unknown, const qp_rows *rows,
                     const qp_work *work) {
    *out = (qp_system){.sharpness = 1.0F / (QP_SUPPORT2 * level->grid.width * level->grid.width)};
    qp_arena scratch = {0};
    layout l = {.level = level, .unknown = unknown};
    const bool done =
        pack_rows(out, &l, rows, work, &scratch) && make_blocks(out, &l, &scratch) && fill_blocks(out, &l, work);
    qp_arena_release(&scratch);
    return done;
}

void qp_system_release(qp_system *system) {
    for (size_t b = 0; b < system->colour_starts[QP_COLOURS]; b++) qp_free(system->blocks[b].packets.items);
    qp_arena_release(&system->arena);
    *system = (qp_system){0};
}
