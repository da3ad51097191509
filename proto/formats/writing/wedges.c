#include "proto/formats/writing/wedges.h"

typedef struct splitter {
    qp_wedges *wedges;
    const uint32_t *vertices; /* of each corner */
    const qp_channel *channels[QP_MOST_CHANNELS];
    size_t channel_count;
    uint32_t *table; /* a hash set of the wedges after the first of their vertex; 0 is free */
    unsigned bits;
} splitter;

bool qp_corners_agree(const qp_channel *channel, uint32_t a, uint32_t b) {
    const double *first = qp_corner_value(channel, a);
    const double *second = qp_corner_value(channel, b);
    if (first == second || !first || !second) return first == second;
    for (size_t k = 0; k < channel->width; k++)
        if (first[k] != second[k]) return false;
    return true;
}

static bool are_one_wedge(const splitter *s, uint32_t a, uint32_t b) {
    for (size_t c = 0; c < s->channel_count; c++)
        if (!qp_corners_agree(s->channels[c], a, b)) return false;
    return s->vertices[a] == s->vertices[b];
}

static size_t first_slot(const splitter *s, uint32_t corner) {
    uint64_t hash = qp_hash(s->vertices[corner]);
    for (size_t c = 0; c < s->channel_count; c++) {
        const double *value = qp_corner_value(s->channels[c], corner);
        for (size_t k = 0; value && k < s->channels[c]->width; k++) {
            const double number = value[k] + 0.0; /* both zeros are one value */
            uint64_t bits;
            memcpy(&bits, &number, sizeof bits);
            hash = qp_hash(hash + bits);
        }
    }
    return (size_t)(qp_hash(hash) >> (64 - s->bits));
}

static bool assign_wedge(const splitter *s, uint32_t corner) {
    qp_wedges *w = s->wedges;
    const uint32_t vertex = s->vertices[corner];
    if (w->corners.items[vertex] == QP_NONE) w->corners.items[vertex] = corner;
    w->of_corner[corner] = vertex;
    if (are_one_wedge(s, w->corners.items[vertex], corner)) return true;
    size_t slot = first_slot(s, corner);
    while (s->table[slot] && !are_one_wedge(s, w->corners.items[s->table[slot]], corner))
        slot = (slot + 1) & (((size_t)1 << s->bits) - 1);
    if (!s->table[slot]) {
        s->table[slot] = (uint32_t)w->corners.count;
        if (!QP_PUSH(&w->corners, corner)) return false;
    }
    w->of_corner[corner] = s->table[slot];
    return true;
}

bool qp_wedges_split(qp_wedges *wedges, const qp_mesh *mesh, const qp_channel *const *channels, size_t channel_count) {
    qp_wedges_release(wedges);
    wedges->mesh = mesh;
    wedges->count = mesh->points.count;
    splitter s = {.wedges = wedges, .vertices = (const uint32_t *)mesh->triangles.items, .bits = 2};
    for (size_t c = 0; c < channel_count; c++)
        if (channels[c]) s.channels[s.channel_count++] = channels[c];
    if (s.channel_count == 0) return true;

    const size_t corners = 3 * mesh->triangles.count;
    while (((size_t)1 << s.bits) < corners + corners / 2) s.bits++;
    s.table = qp_calloc((size_t)1 << s.bits, sizeof *s.table);
    wedges->of_corner = qp_calloc(corners + 1, sizeof *wedges->of_corner);
    bool done = s.table && wedges->of_corner && QP_RESERVE(&wedges->corners, mesh->points.count + 1);
    while (done && wedges->corners.count < mesh->points.count) wedges->corners.items[wedges->corners.count++] = QP_NONE;
    for (uint32_t corner = 0; done && corner < corners; corner++) done = assign_wedge(&s, corner);
    wedges->count = wedges->corners.count;
    qp_free(s.table);
    return done;
}

void qp_wedges_release(qp_wedges *wedges) {
    qp_free(wedges->of_corner);
    qp_free(wedges->corners.items);
    memset(wedges, 0, sizeof *wedges);
}
