#include "core/ordered/shape.h"

#include "core/ordered/length.h"

/* One shape, and what its channels need of its positions. */
typedef struct shape_state {
    qp_shape_coder *coder;
    qp_tape *tape;
    qp_shape *shape;
    qp_shape_request *request;
    qp_layer positions;
    qp_arena arena;
} shape_state;

static bool claim_items(qp_shape_coder *coder, uint64_t items) {
    if (items > coder->items_left) return qp_tape_damaged(&coder->tape);
    coder->items_left -= items;
    return true;
}

static bool code_layer(qp_shape_coder *coder, size_t sort, qp_layer *layer, qp_arena *arena) {
    if (!coder->layers[sort]) coder->layers[sort] = QP_ZEROS(&coder->arena, qp_layer_model, 1);
    if (!coder->layers[sort]) return qp_tape_no_memory(&coder->tape);
    return qp_code_layer(&coder->tape, coder->layers[sort], &coder->memory, layer, arena);
}

/* ---- Positions ---- */

static bool code_counts(qp_shape_coder *coder, qp_mesh *mesh) {
    qp_tape *tape = &coder->tape;
    const bool same = mesh->triangles.count == coder->last_triangles && mesh->points.count == coder->last_vertices;
    if (!qp_code_flag(&tape->coder, &coder->same_counts, same)) {
        coder->last_triangles = qp_code_count(&tape->coder, &coder->triangle_count, mesh->triangles.count);
        coder->last_vertices = qp_code_count(&tape->coder, &coder->vertex_count, mesh->points.count);
    }
    const uint64_t triangles = coder->last_triangles, vertices = coder->last_vertices;
    if (triangles > QP_MAX_TRIANGLES || triangles > coder->triangles_left || vertices > QP_MAX_VERTICES)
        return qp_tape_damaged(tape);
    coder->triangles_left -= triangles;
    if (!claim_items(coder, QP_ITEMS_PER_SHAPE + triangles + vertices)) return false;
    if (!qp_tape_reads(tape)) return true;
    if (!QP_RESERVE(&mesh->triangles, (size_t)triangles) || !QP_RESERVE(&mesh->points, (size_t)vertices))
        return qp_tape_no_memory(tape);
    mesh->triangles.count = (size_t)triangles;
    mesh->points.count = (size_t)vertices;
    return true;
}

static void measure_positions(const shape_state *s) {
    const qp_mesh *mesh = &s->shape->mesh;
    for (size_t v = 0; v < mesh->points.count; v++) {
        const double *decoded = qp_layer_decoded(&s->positions, v);
        s->request->moved = fmax(s->request->moved, qp_distance_between(decoded, mesh->points.items[v].v, 3));
        if (s->request->points) memcpy(s->request->points[v].v, decoded, sizeof(qp_point));
    }
}

static bool code_positions(shape_state *s, const uint8_t *joined) {
    const qp_mesh *mesh = &s->shape->mesh;
    s->positions = (qp_layer){.list = {.index = qp_corner_vertices(&mesh->triangles),
                                       .triangle_count = mesh->triangles.count,
                                       .value_count = (uint32_t)mesh->points.count,
                                       .joined = joined},
                              .values = (double *)mesh->points.items,
                              .width = 3,
                              .limit = s->request ? s->request->limits->position : 0,
                              .may_be_exact = s->request && s->request->alone};
    if (!code_layer(s->coder, 0, &s->positions, &s->arena)) return false;
    if (s->request) measure_positions(s);
    return true;
}

/* ---- Channels ---- */

static bool code_channel_header(const shape_state *s, qp_channel *channel, const qp_channel *before) {
    const size_t triangles = s->shape->mesh.triangles.count, vertices = s->shape->mesh.points.count;
    const uint64_t kind =
        qp_code_count(&s->tape->coder, &s->coder->channel_kind[before ? before->kind + 1 : 0], channel->kind);
    if (kind >= QP_CHANNEL_KINDS) return qp_tape_damaged(s->tape);
    qp_channel_model *model = &s->coder->channels[kind];
    unsigned width = kind == QP_CHANNEL_UV ? 2 : 3;
    if (kind == QP_CHANNEL_COLOUR) width += qp_code_flag(&s->tape->coder, &model->wide, channel->width == 4);
    const int64_t more = (int64_t)(channel->values.count / width) - (int64_t)vertices;
    const uint64_t count = vertices + (uint64_t)qp_code_signed(&s->tape->coder, &model->value_count, more);
    if (count > QP_MAX_VERTICES) return qp_tape_damaged(s->tape);
    if (!claim_items(s->coder, triangles + count)) return false;
    if (!qp_tape_reads(s->tape))
        return (channel->width == width && channel->index.count == 3 * triangles) || qp_tape_damaged(s->tape);
    channel->kind = (qp_channel_kind)kind;
    channel->width = width;
    if (!QP_RESERVE(&channel->values, (size_t)count * width) || !QP_RESERVE(&channel->index, 3 * triangles))
        return qp_tape_no_memory(s->tape);
    channel->values.count = (size_t)count * width;
    channel->index.count = 3 * triangles;
    if (triangles) memset(channel->index.items, 0, 3 * triangles * sizeof *channel->index.items);
    return true;
}

/* Whether the channel's indices are `others`; if so, they are filled. */
static bool code_sharing(qp_tape *tape, qp_flag_model *odds, qp_indices *index, const uint32_t *others) {
    const size_t bytes = index->count * sizeof *others;
    if (bytes == 0 || !qp_code_flag(&tape->coder, odds, memcmp(index->items, others, bytes) == 0)) return false;
    if (qp_tape_reads(tape)) memcpy(index->items, others, bytes);
    return true;
}

static void code_presence(qp_tape *tape, qp_channel_model *model, qp_indices *index) {
    bool complete = true, present = true;
    for (size_t corner = 0; corner < index->count; corner += 3) complete &= index->items[corner] != QP_NO_VALUE;
    if (qp_code_flag(&tape->coder, &model->complete, complete)) return;
    for (size_t corner = 0; corner < index->count; corner += 3) {
        present = qp_code_flag(&tape->coder, &model->present[present], index->items[corner] != QP_NO_VALUE);
        if (!present && qp_tape_reads(tape)) memset(index->items + corner, 0xFF, 3 * sizeof *index->items);
    }
}

/* The triangles that have values, as a list of their own. */
static bool list_present(const shape_state *s, const qp_indices *index, qp_corner_list *list, qp_arena *arena) {
    uint32_t *guide = QP_ALLOC(arena, uint32_t, index->count);
    uint8_t *joined = QP_ALLOC(arena, uint8_t, index->count / 3);
    list->index = QP_ALLOC(arena, uint32_t, index->count);
    if (arena->failed) return qp_tape_no_memory(s->tape);
    list->guide = guide;
    list->guide_count = s->positions.merged_count;
    list->joined = joined;
    for (size_t corner = 0; corner < index->count; corner += 3) {
        if (index->items[corner] == QP_NO_VALUE) continue;
        const size_t t = list->triangle_count++;
        joined[t] = s->positions.list.joined[corner / 3];
        for (size_t k = 0; k < 3; k++) {
            if (index->items[corner + k] >= list->value_count) return qp_tape_damaged(s->tape);
            list->index[3 * t + k] = index->items[corner + k];
            guide[3 * t + k] = s->positions.merged[corner + k];
        }
    }
    return true;
}

static void spread_present(const uint32_t *listed, qp_indices *index) {
    for (size_t corner = 0; corner < index->count; corner++)
        if (index->items[corner] != QP_NO_VALUE) index->items[corner] = *listed++;
}

static bool code_channel(const shape_state *s, size_t c) {
    qp_channel *channel = &s->shape->channels[c];
    const qp_channel *before = c ? channel - 1 : NULL;
    if (!code_channel_header(s, channel, before)) return false;
    qp_channel_model *model = &s->coder->channels[channel->kind];
    qp_layer layer = {.list = {.value_count = (uint32_t)(channel->values.count / channel->width)},
                      .values = channel->values.items,
                      .width = channel->width,
                      .limit = s->request ? s->request->limits->channel[c] : 0,
                      .through_one = true,
                      .may_be_exact = true};
    layer.indices_known = code_sharing(s->tape, &model->as_positions, &channel->index, s->positions.list.index) ||
                          (before && code_sharing(s->tape, &model->as_before, &channel->index, before->index.items));
    if (!layer.indices_known) code_presence(s->tape, model, &channel->index);
    qp_arena arena = {0};
    const bool ok = list_present(s, &channel->index, &layer.list, &arena) &&
                    code_layer(s->coder, 1 + channel->kind, &layer, &arena);
    if (ok && qp_tape_reads(s->tape)) spread_present(layer.list.index, &channel->index);
    qp_arena_release(&arena);
    return ok;
}

static bool code_channels(const shape_state *s) {
    const uint64_t count = qp_code_count(&s->tape->coder, &s->coder->channel_count, s->shape->channel_count);
    unsigned normals = 0;
    if (count > QP_MOST_CHANNELS) return qp_tape_damaged(s->tape);
    s->shape->channel_count = (unsigned)count;
    for (size_t c = 0; c < count; c++) {
        if (!code_channel(s, c)) return false;
        normals += s->shape->channels[c].kind == QP_CHANNEL_NORMAL;
    }
    return normals <= 1 || qp_tape_damaged(s->tape);
}

bool qp_code_ordered_shape(qp_shape_coder *coder, qp_shape *shape, qp_shape_request *request) {
    shape_state s = {.coder = coder, .tape = &coder->tape, .shape = shape, .request = request};
    if (!code_counts(coder, &shape->mesh)) return false;
    uint8_t *joined = QP_ZEROS(&s.arena, uint8_t, shape->mesh.triangles.count);
    if (!joined) return qp_tape_no_memory(s.tape);
    const bool ok = qp_code_polygons(s.tape, &coder->faces, shape, joined) &&
                    qp_code_shape_labels(s.tape, &coder->faces, shape, joined) && code_positions(&s, joined) &&
                    code_channels(&s) && qp_tape_step(s.tape);
    qp_arena_release(&s.arena);
    return ok;
}
