#include "core/soup/sharing.h"

enum { MOST_CANDIDATES = 6 };

typedef struct sharing {
    qp_soup_job *job;
    qp_channel_model *model;
    qp_earlier_seams earlier;
    uint32_t *index;
    uint32_t *newest; /* for each vertex: its last value */
    uint8_t *values;  /* and how many it has, up to 4 */
    uint32_t *older;  /* for each value: the one before at its vertex */
    uint32_t *owner;  /* and that vertex */
    uint32_t *rank;   /* for each value of the writer's soup: its number here */
    uint32_t count;
    unsigned habit; /* the last three first answers */
} sharing;

/* The values that a corner may take: first those across its two edges. */
typedef struct candidates {
    uint32_t value[MOST_CANDIDATES];
    uint32_t edge[2], corner[2]; /* for those first: the edge crossed, and the corner reached */
    size_t count, adjacent;
    bool agreed; /* both edges offer the same */
    bool more;   /* the vertex has values that are not listed */
} candidates;

static bool offer(candidates *list, uint32_t value) {
    for (size_t i = 0; i < list->count; i++)
        if (list->value[i] == value) return false;
    list->value[list->count++] = value;
    return true;
}

static candidates list_candidates(const sharing *s, uint32_t corner) {
    const qp_front_edge *edges = s->job->front.edges.items;
    const uint32_t sides[2] = {corner, qp_previous_corner(corner)};
    candidates list = {.count = 0};
    for (size_t i = 0; i < 2; i++) {
        /* The gate comes first. */
        const uint32_t edge = sides[i ^ (corner % 3 == 1)], twin = edges[edge].twin;
        if (twin / 3 >= corner / 3) continue;
        list.edge[list.count] = edge;
        list.corner[list.count] = edge == corner ? qp_next_corner(twin) : twin;
        list.agreed = !offer(&list, s->index[list.corner[list.count]]);
    }
    list.adjacent = list.count;
    uint32_t value = s->newest[edges[corner].from];
    for (; value != QP_NONE && list.count < MOST_CANDIDATES; value = s->older[value]) offer(&list, value);
    list.more = value != QP_NONE;
    return list;
}

/* 0 while the other end of the edge is not coded; then 1 if the edge is continuous there, and 2 if not. */
static size_t far_end_state(const sharing *s, uint32_t corner, uint32_t edge) {
    const uint32_t twin = s->job->front.edges.items[edge].twin;
    const uint32_t mine = edge == corner ? qp_next_corner(edge) : edge;
    const uint32_t theirs = edge == corner ? twin : qp_next_corner(twin);
    return mine > corner ? 0 : s->index[mine] == s->index[theirs] ? 1 : 2;
}

static size_t crease_class(const qp_front *front, uint32_t face, uint32_t other) {
    const int32_t cosine = qp_cosine(front->faces.items[face].normal, front->faces.items[other].normal);
    const int32_t bend = qp_fixed_log2(qp_between(QP_HEADING_ONE - cosine, 1, 2 * QP_HEADING_ONE));
    return (size_t)qp_between(bend < 10 * QP_SIGNAL ? bend / (3 * QP_SIGNAL) : 2 * bend / QP_SIGNAL - 16, 0, 11);
}

static bool code_adjacent(sharing *s, uint32_t corner, const candidates *list, size_t rank, bool taken) {
    const qp_front *front = &s->job->front;
    const uint32_t edge = list->edge[rank], other = list->corner[rank];
    const uint32_t vertex = front->edges.items[corner].from;
    const uint32_t far_vertex = edge == corner ? qp_edge_end(front, edge) : front->edges.items[edge].from;
    const size_t state = far_end_state(s, corner, edge), choice = list->agreed ? 2 : list->adjacent - 1;
    const size_t earlier = !s->earlier.index ? 0 : s->earlier.index[corner] == s->earlier.index[other] ? 1 : 2;
    qp_sharing_weights *weights = &s->model->sharing[rank];
    qp_inputs inputs;
    inputs.count = 0;
    qp_add_input(&inputs, &weights->state[state][corner % 3][choice], 2 * QP_INPUT_ONE);
    qp_add_input(&inputs, &weights->counts[state][s->values[vertex] - 1][s->values[far_vertex] - 1], 2 * QP_INPUT_ONE);
    qp_add_input(&inputs, &weights->crease[state][crease_class(front, corner / 3, other / 3)], 2 * QP_INPUT_ONE);
    qp_add_input(&inputs,
                 &weights->earlier[earlier][s->earlier.labels[corner / 3] == s->earlier.labels[other / 3]][state],
                 2 * QP_INPUT_ONE);
    qp_add_context(&inputs, &weights->habit[s->habit]);
    taken = qp_code_modelled(s->job->coder, &s->job->model->logistic, &inputs, taken);
    if (rank == 0) s->habit = (2 * s->habit + taken) % 8;
    return taken;
}

/* The value that the corner shares, or QP_NONE for a new one. */
static uint32_t code_choice(sharing *s, uint32_t corner, uint32_t truth) {
    qp_coder *coder = s->job->coder;
    const candidates list = list_candidates(s, corner);
    for (size_t rank = 0; rank < list.count; rank++) {
        const bool taken = list.value[rank] == truth;
        if (rank < list.adjacent ? code_adjacent(s, corner, &list, rank, taken)
                                 : qp_code_flag(coder, &s->model->apart[list.adjacent][rank > list.adjacent], taken))
            return list.value[rank];
    }
    if (!list.more || !qp_code_flag(coder, &s->model->older, truth != QP_NONE)) return QP_NONE;
    const uint64_t age = qp_code_count(coder, &s->model->age, s->count - 1 - truth);
    if (age < s->count && s->owner[s->count - 1 - age] == s->job->front.edges.items[corner].from)
        return s->count - 1 - (uint32_t)age;
    coder->failed = true;
    return QP_NONE;
}

static uint32_t add_value(sharing *s, uint32_t vertex) {
    s->older[s->count] = s->newest[vertex];
    s->owner[s->count] = vertex;
    if (s->values[vertex] < 4) s->values[vertex]++;
    return s->newest[vertex] = s->count++;
}

qp_status qp_code_sharing(qp_soup_job *job, const qp_soup_channel *truth, qp_earlier_seams earlier,
                          qp_soup_channel *channel) {
    const size_t corners = job->front.edges.count, vertices = job->front.vertices.count;
    if (!QP_RESERVE(&channel->index, corners)) return QP_FAIL_MEMORY(job->err);
    channel->index.count = corners;
    sharing s = {
        .job = job, .model = &job->model->channel[channel->role], .earlier = earlier, .index = channel->index.items};
    if (qp_code_flag(job->coder, &s.model->seamless, truth && truth->count == vertices)) {
        for (size_t c = 0; c < corners; c++) s.index[c] = job->front.edges.items[c].from;
        channel->count = vertices;
        return QP_OK;
    }
    qp_arena arena = {0};
    s.newest = QP_ALLOC(&arena, uint32_t, vertices);
    s.values = QP_ZEROS(&arena, uint8_t, vertices);
    s.older = QP_ALLOC(&arena, uint32_t, corners);
    s.owner = QP_ALLOC(&arena, uint32_t, corners);
    s.rank = QP_ALLOC(&arena, uint32_t, truth ? truth->count : 1);
    const bool failed = arena.failed;
    if (!failed) {
        memset(s.newest, 0xFF, vertices * sizeof *s.newest);
        memset(s.rank, 0xFF, (truth ? truth->count : 1) * sizeof *s.rank);
    }
    for (uint32_t c = 0; c < corners && !failed; c++) {
        uint32_t *rank = &s.rank[truth ? truth->index.items[job->source->corner[c]] : 0];
        const uint32_t shared = code_choice(&s, c, *rank);
        s.index[c] = *rank = shared != QP_NONE ? shared : add_value(&s, job->front.edges.items[c].from);
    }
    channel->count = s.count;
    qp_arena_release(&arena);
    if (failed) return QP_FAIL_MEMORY(job->err);
    return qp_soup_job_status(job);
}
