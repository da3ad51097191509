#include "core/patch/draft.h"

#include "core/mesh/edges.h"

/* ---- Set-up ---- */

static bool is_feature(const qp_soup *soup, uint32_t corner, uint32_t twin) {
    if (twin == QP_NONE || soup->labels.items[corner / 3] != soup->labels.items[twin / 3]) return true;
    for (size_t c = 0; c < soup->channel_count; c++) {
        const uint32_t *index = soup->channels[c].index.items;
        if (index[corner] != index[qp_next_corner(twin)] || index[qp_next_corner(corner)] != index[twin]) return true;
    }
    return false;
}

bool qp_find_sides(const qp_soup *full, qp_target *target, const qp_work *work) {
    const size_t corners = 3 * full->triangles.count;
    if (!(target->sides = QP_ALLOC(&target->arena, uint8_t, corners))) return false;
    qp_arena scratch = {0};
    const uint32_t *twin = qp_twins_find(&full->triangles, full->points.count, work, &scratch);
#pragma omp parallel for num_threads(qp_team(work, corners, 16384))
    for (uint32_t corner = 0; corner < (uint32_t)(twin ? corners : 0); corner++)
        target->sides[corner] = (uint8_t)((is_feature(full, corner, twin[corner]) ? QP_SIDE_FEATURE : 0) |
                                          (corner < twin[corner] ? QP_SIDE_FIRST : 0));
    qp_arena_release(&scratch);
    return twin != NULL;
}

static uint32_t *copy_of(const uint32_t *items, size_t count, qp_arena *arena) {
    uint32_t *copy = QP_ALLOC(arena, uint32_t, count);
    return copy ? memcpy(copy, items, count * sizeof *copy) : NULL;
}

bool qp_draft_make(qp_draft *out, const qp_soup *full, const qp_target *target) {
    const size_t vertices = full->points.count, corners = 3 * full->triangles.count;
    *out = (qp_draft){.full = full, .target = target, .triangle_count = full->triangles.count};
    qp_arena *arena = &out->arena;
    out->at = QP_ALLOC(arena, qp_vec, vertices);
    out->vertex = copy_of(qp_corner_vertices(&full->triangles), corners, arena);
    out->first_corner = QP_ALLOC(arena, uint32_t, vertices);
    out->next_corner = QP_ALLOC(arena, uint32_t, corners);
    out->feature = QP_ALLOC(arena, uint8_t, corners);
    out->locked = QP_ALLOC(arena, uint8_t, vertices);
    for (size_t c = 0; c < full->channel_count; c++) {
        out->index[c] = copy_of(full->channels[c].index.items, corners, arena);
        out->has_values |= c < target->part->channel_count && full->channels[c].width > 0;
    }
    if (arena->failed) return false;
    for (uint32_t v = 0; v < vertices; v++) {
        out->at[v] = qp_target_vertex(target, full, v);
        out->locked[v] = target->pins && target->pins[v] != QP_PIN_NONE;
    }
    for (uint32_t corner = 0; corner < corners; corner++)
        out->feature[corner] = target->sides[corner] & QP_SIDE_FEATURE;
    qp_draft_link(out);
    return true;
}

void qp_draft_link(qp_draft *draft) {
    memset(draft->first_corner, 0xFF, draft->full->points.count * sizeof *draft->first_corner);
    for (uint32_t corner = 0; corner < 3 * draft->full->triangles.count; corner++) {
        if (draft->vertex[corner] == QP_NONE) continue;
        draft->next_corner[corner] = draft->first_corner[draft->vertex[corner]];
        draft->first_corner[draft->vertex[corner]] = corner;
    }
}

void qp_draft_release(qp_draft *draft) {
    qp_arena_release(&draft->arena);
    *draft = (qp_draft){0};
}

/* ---- Collapses ---- */

size_t qp_draft_corners(qp_draft *draft, uint32_t vertex, uint32_t *corners, size_t room) {
    size_t count = 0;
    for (uint32_t *link = &draft->first_corner[vertex]; *link != QP_NONE;) {
        if (draft->vertex[*link] == QP_NONE) {
            *link = draft->next_corner[*link];
            continue;
        }
        if (count == room) return room + 1;
        corners[count++] = *link;
        link = &draft->next_corner[*link];
    }
    return count;
}

static uint32_t after(const qp_draft *draft, uint32_t corner) {
    return draft->vertex[qp_next_corner(corner)];
}
static uint32_t before(const qp_draft *draft, uint32_t corner) {
    return draft->vertex[qp_previous_corner(corner)];
}

size_t qp_draft_neighbours(qp_draft *draft, uint32_t vertex, uint32_t out[2 * QP_FAN_MOST]) {
    uint32_t corners[QP_FAN_MOST];
    const size_t corner_count = qp_draft_corners(draft, vertex, corners, QP_FAN_MOST);
    size_t count = 0;
    for (size_t i = 0; corner_count <= QP_FAN_MOST && i < 2 * corner_count; i++) {
        const uint32_t other = i % 2 ? before(draft, corners[i / 2]) : after(draft, corners[i / 2]);
        bool known = false;
        for (size_t j = 0; j < count; j++) known |= out[j] == other;
        out[count] = other;
        count += !known;
    }
    return count;
}

/* A dying triangle's corner at `kept`, and its third. */
static uint32_t kept_corner(const qp_draft *draft, const qp_fan *fan, size_t dying) {
    return after(draft, fan->dying[dying]) == fan->kept ? qp_next_corner(fan->dying[dying])
                                                        : qp_previous_corner(fan->dying[dying]);
}

static uint32_t tip_corner(const qp_draft *draft, const qp_fan *fan, size_t dying) {
    return after(draft, fan->dying[dying]) == fan->kept ? qp_previous_corner(fan->dying[dying])
                                                        : qp_next_corner(fan->dying[dying]);
}

/* Sorts one end's triangles into the fan, and says whether a feature meets that end. */
static bool add_end(qp_draft *draft, qp_fan *fan, uint32_t end, uint32_t other, bool *on_feature) {
    uint32_t corners[QP_FAN_MOST];
    const size_t count = qp_draft_corners(draft, end, corners, QP_FAN_MOST);
    if (count > QP_FAN_MOST) return false;
    for (size_t i = 0; i < count; i++) {
        const uint32_t corner = corners[i];
        *on_feature |= draft->feature[corner] || draft->feature[qp_previous_corner(corner)];
        fan->has_features |= *on_feature || draft->feature[qp_next_corner(corner)];
        if (after(draft, corner) != other && before(draft, corner) != other) {
            if (fan->count == QP_FAN_MOST) return false;
            fan->corner[fan->count++] = corner;
        } else if (end == fan->gone) {
            if (fan->dying_count == QP_FAN_MOST_DYING) return false;
            fan->dying[fan->dying_count++] = corner;
        }
    }
    return true;
}

/* The link condition: the ends share no neighbour but the tips, and no two triangles become one. */
static bool keeps_topology(const qp_draft *draft, const qp_fan *fan) {
    uint32_t ends[2][QP_FAN_MOST];
    for (size_t j = fan->gone_count; j < fan->count; j++) {
        ends[0][j] = after(draft, fan->corner[j]);
        ends[1][j] = before(draft, fan->corner[j]);
    }
    uint32_t tips[QP_FAN_MOST_DYING];
    for (size_t d = 0; d < fan->dying_count; d++) tips[d] = draft->vertex[tip_corner(draft, fan, d)];
    unsigned faults = 0; /* without branches, which would be guesses */
    for (size_t i = 0; i < fan->gone_count; i++) {
        const uint32_t p = after(draft, fan->corner[i]), q = before(draft, fan->corner[i]);
        unsigned shared = 0, allowed = 0;
        for (size_t j = fan->gone_count; j < fan->count; j++) {
            const unsigned p_shared = (p == ends[0][j]) | (p == ends[1][j]),
                           q_shared = (q == ends[0][j]) | (q == ends[1][j]);
            shared |= p_shared | q_shared << 1;
            faults |= p_shared & q_shared;
        }
        for (size_t d = 0; d < fan->dying_count; d++)
            allowed |= (unsigned)(p == tips[d]) | (unsigned)(q == tips[d]) << 1;
        faults |= shared & ~allowed;
    }
    return !faults;
}

static bool keeps_features(const qp_draft *draft, const qp_fan *fan, bool both_on_features) {
    for (size_t d = 0; d < fan->dying_count; d++) {
        const uint32_t tip = tip_corner(draft, fan, d);
        if (draft->feature[tip] && draft->feature[qp_previous_corner(tip)]) return false;
        if (both_on_features && !draft->feature[qp_next_corner(tip)]) return false;
    }
    return true;
}

/* Each label and value at `gone` must reach `kept` through a dying triangle, and find just one value there. */
static bool values_carry_over(const qp_draft *draft, const qp_fan *fan) {
    if (draft->full->channel_count == 0 && draft->target->part->labels.count == 0) return true;
    const uint32_t *labels = draft->full->labels.items;
    for (size_t i = 0; i < fan->gone_count; i++) {
        bool found = false;
        for (size_t d = 0; d < fan->dying_count; d++) found |= labels[fan->dying[d] / 3] == labels[fan->corner[i] / 3];
        if (!found) return false;
        for (size_t c = 0; c < draft->full->channel_count; c++) {
            const uint32_t *index = draft->index[c], value = qp_fan_value(draft, fan, c, fan->corner[i]);
            if (value == index[fan->corner[i]]) return false;
            for (size_t d = 0; d < fan->dying_count; d++)
                if (index[fan->dying[d]] == index[fan->corner[i]] && index[kept_corner(draft, fan, d)] != value)
                    return false;
        }
    }
    return true;
}

bool qp_fan_open(qp_draft *draft, uint32_t gone, uint32_t kept, qp_fan *fan) {
    bool gone_on_feature = false, kept_on_feature = false;
    fan->gone = gone;
    fan->kept = kept;
    fan->count = fan->gone_count = fan->dying_count = 0;
    fan->has_features = false;
    if (draft->locked[gone]) return false;
    if (gone == kept) return add_end(draft, fan, kept, QP_NONE, &kept_on_feature) && fan->count > 0;
    if (!add_end(draft, fan, gone, kept, &gone_on_feature) || fan->dying_count == 0) return false;
    fan->gone_count = fan->count;
    return add_end(draft, fan, kept, gone, &kept_on_feature) && fan->count > 0 && keeps_topology(draft, fan) &&
           keeps_features(draft, fan, gone_on_feature && kept_on_feature) && values_carry_over(draft, fan);
}

uint32_t qp_fan_value(const qp_draft *draft, const qp_fan *fan, size_t channel, uint32_t corner) {
    const uint32_t *index = draft->index[channel];
    for (size_t d = 0; d < fan->dying_count; d++)
        if (index[fan->dying[d]] == index[corner]) return index[kept_corner(draft, fan, d)];
    return index[corner];
}

/* The two other edges of a dying triangle become one. */
bool qp_fan_feature(const qp_draft *draft, const qp_fan *fan, uint32_t corner) {
    if (draft->feature[corner]) return true;
    const uint32_t start = draft->vertex[corner], end = after(draft, corner);
    const uint32_t far = start == fan->gone || start == fan->kept ? end
                         : end == fan->gone || end == fan->kept   ? start
                                                                  : QP_NONE;
    for (size_t d = 0; d < fan->dying_count; d++) {
        const uint32_t tip = tip_corner(draft, fan, d);
        if (draft->vertex[tip] == far && (draft->feature[tip] || draft->feature[qp_previous_corner(tip)])) return true;
    }
    return false;
}

void qp_fan_close(qp_draft *draft, const qp_fan *fan, qp_vec at) {
    draft->at[fan->kept] = at;
    if (fan->gone == fan->kept) return;
    for (size_t i = 0; fan->has_features && i < fan->count; i++) {
        const uint32_t leaving = fan->corner[i], arriving = qp_previous_corner(leaving);
        draft->feature[leaving] = qp_fan_feature(draft, fan, leaving);
        draft->feature[arriving] = qp_fan_feature(draft, fan, arriving);
    }
    for (size_t i = 0; i < fan->gone_count; i++) {
        const uint32_t corner = fan->corner[i];
        for (size_t c = 0; c < draft->full->channel_count; c++)
            draft->index[c][corner] = qp_fan_value(draft, fan, c, corner);
        draft->vertex[corner] = fan->kept;
        draft->next_corner[corner] = draft->first_corner[fan->kept];
        draft->first_corner[fan->kept] = corner;
    }
    for (size_t d = 0; d < fan->dying_count; d++)
        for (uint32_t k = 0; k < 3; k++) draft->vertex[fan->dying[d] - fan->dying[d] % 3 + k] = QP_NONE;
    draft->first_corner[fan->gone] = QP_NONE;
}

/* ---- What is left ---- */

/* Numbers the values that the live corners use, by first use. `kept` receives the old number of each. */
static bool renumber(const qp_draft *draft, const uint32_t *old, size_t value_count, uint32_t *out, qp_indices *kept) {
    uint32_t *number = qp_malloc(value_count * sizeof *number);
    if (!number) return false;
    memset(number, 0xFF, value_count * sizeof *number);
    kept->count = 0;
    bool done = true;
    for (size_t corner = 0; done && corner < 3 * draft->full->triangles.count; corner++) {
        if (draft->vertex[corner] == QP_NONE) continue;
        if (number[old[corner]] == QP_NONE) {
            number[old[corner]] = (uint32_t)kept->count;
            done = QP_PUSH(kept, old[corner]);
        }
        *out++ = number[old[corner]];
    }
    qp_free(number);
    return done;
}

static bool live_triangles(const qp_draft *draft, qp_triangles *out, qp_indices *vertices) {
    if (!QP_RESERVE(out, draft->triangle_count)) return false;
    out->count = draft->triangle_count;
    return renumber(draft, draft->vertex, draft->full->points.count, qp_corner_vertices(out), vertices);
}

bool qp_draft_surface(const qp_draft *draft, qp_surface *out, qp_indices *vertices) {
    *out = (qp_surface){0};
    bool done = live_triangles(draft, &out->triangles, vertices);
    for (size_t v = 0; done && v < vertices->count; v++) done = QP_PUSH(&out->points, draft->at[vertices->items[v]]);
    return done;
}

static bool live_channel(const qp_draft *draft, size_t c, qp_soup_channel *to) {
    const qp_soup_channel *from = &draft->full->channels[c];
    *to = (qp_soup_channel){.role = from->role, .width = from->width};
    qp_indices kept = {0};
    bool done = QP_RESERVE(&to->index, 3 * draft->triangle_count) &&
                renumber(draft, draft->index[c], from->count, to->index.items, &kept);
    to->index.count = done ? 3 * draft->triangle_count : 0;
    to->count = kept.count;
    for (size_t i = 0; done && i < kept.count * from->width; i++)
        done = QP_PUSH(&to->values,
                       from->values.items[kept.items[i / from->width] * (size_t)from->width + i % from->width]);
    qp_free(kept.items);
    return done;
}

bool qp_draft_soup(const qp_draft *draft, qp_soup *out, qp_indices *vertices) {
    const qp_soup *full = draft->full;
    *out = (qp_soup){.channel_count = full->channel_count};
    bool done = live_triangles(draft, &out->triangles, vertices);
    for (size_t i = 0; done && i < vertices->count; i++) {
        const uint32_t v = vertices->items[i];
        qp_lattice_point point = full->points.items[v];
        /* Single precision holds the place of a vertex that has moved, but maybe not that of one that has not. */
        const bool moved = qp_distance2(draft->at[v], qp_target_vertex(draft->target, full, v)) > 0;
        for (size_t axis = 0; moved && axis < 3; axis++)
            point.v[axis] = (int32_t)(draft->at[v].v[axis] + draft->target->centre.v[axis]);
        done = QP_PUSH(&out->points, point);
    }
    for (size_t t = 0; done && t < full->triangles.count; t++)
        if (draft->vertex[3 * t] != QP_NONE) done = QP_PUSH(&out->labels, full->labels.items[t]);
    for (size_t c = 0; done && c < full->channel_count; c++) done = live_channel(draft, c, &out->channels[c]);
    return done;
}
