#include "core/soup/echo.h"

enum { MOST_IMAGES = 5, MOST_AROUND = 12 };

/* The neighbours of a vertex in their order, or some of them. */
typedef struct ring {
    uint32_t vertex[MOST_AROUND + 1];
    size_t count;
} ring;

/* A hypothesis: the gate's ends are the images of two vertices. */
typedef struct likeness {
    const qp_front *front;
    const qp_gate *gate;
    uint32_t end[2], image[2];
    ring around[2];
} likeness;

static void list_around(const qp_front *front, uint32_t vertex, ring *out) {
    const qp_front_edge *edges = front->edges.items;
    uint32_t edge = front->vertices.items[vertex].edge;
    for (size_t i = 0; i < MOST_AROUND / 2 && edges[edge].twin != QP_NONE; i++) edge = qp_next_corner(edges[edge].twin);
    const uint32_t first = edge;
    out->vertex[0] = qp_edge_end(front, edge);
    out->count = 1;
    do {
        out->vertex[out->count++] = edges[qp_previous_corner(edge)].from;
        edge = edges[qp_previous_corner(edge)].twin;
    } while (edge != QP_NONE && edge != first && out->count <= MOST_AROUND);
}

static bool holds(const ring *r, uint32_t vertex) {
    for (size_t i = 0; i < r->count; i++)
        if (r->vertex[i] == vertex) return true;
    return false;
}

static bool coincide(const qp_echo *echo, qp_offset a, qp_offset b) {
    for (unsigned k = 0; k < 3; k++)
        if (llabs(a.v[k] - b.v[k]) > (k == echo->axis)) return false;
    return true;
}

static qp_echo_guess guess_from(const qp_echo *echo, const likeness *like, uint32_t image) {
    const qp_front_vertex *vertices = like->front->vertices.items;
    qp_offset tip = qp_offset_between(vertices[like->image[0]].point, vertices[image].point);
    if (echo->mirrored) tip.v[echo->axis] = -tip.v[echo->axis];
    return (qp_echo_guess){image, tip};
}

static bool is_beside(const ring *r, size_t at, uint32_t vertex) {
    return (at > 0 && r->vertex[at - 1] == vertex) || (at + 1 < r->count && r->vertex[at + 1] == vertex);
}

/* Of the vertices that are joined to both images, the one furthest out. It may lie inwards only where the
 * surface folds back, which shows in that another has been found behind the gate. */
static void guess_across(qp_echo *echo, const likeness *like) {
    int64_t furthest = INT64_MIN;
    bool folds = false;
    for (size_t end = 0; end < 2; end++) {
        const ring *r = &like->around[end];
        for (size_t i = 0; i < r->count; i++) {
            if (r->vertex[i] == like->image[!end]) continue;
            const qp_echo_guess guess = guess_from(echo, like, r->vertex[i]);
            const bool joined = is_beside(r, i, like->image[!end]) || (end && holds(&like->around[0], guess.image));
            const bool behind = coincide(echo, guess.tip, like->gate->behind);
            const int64_t out = qp_along(guess.tip, like->gate->frame[1]);
            echo->backed |= behind;
            folds |= behind && joined;
            if (behind || !joined || out <= furthest) continue;
            furthest = out;
            echo->guess[0] = guess;
        }
    }
    if (furthest == INT64_MIN || (furthest <= 0 && !folds)) echo->guess[0].image = QP_NONE;
}

static qp_echo_guess guess_beside(const qp_echo *echo, const likeness *like, size_t end) {
    const ring *r = &like->around[end];
    for (size_t i = 0; i < r->count; i++) {
        if (r->vertex[i] == like->image[!end] || !is_beside(r, i, echo->guess[0].image)) continue;
        const qp_echo_guess guess = guess_from(echo, like, r->vertex[i]);
        if (!coincide(echo, guess.tip, like->gate->behind)) return guess;
    }
    return (qp_echo_guess){.image = QP_NONE};
}

/* Keeps the first hypothesis that is backed, and then is true; or else the first at all. One end of the gate may be
 * its own mirror image. */
static bool try_images(qp_echo *best, likeness *like, unsigned axis) {
    const qp_front_vertex *vertices = like->front->vertices.items;
    const int64_t span = like->gate->end.v[axis];
    const int64_t image_span = (int64_t)vertices[like->image[1]].point.v[axis] - vertices[like->image[0]].point.v[axis];
    const int moved = (like->image[0] != like->end[0]) + (like->image[1] != like->end[1]);
    for (int shifted = 0; shifted < moved && like->image[0] != like->image[1]; shifted++) {
        const int64_t slack = shifted ? span - image_span : span + image_span;
        if (llabs(slack) > 1) continue;
        qp_echo echo = {.axis = axis, .slack = (int)slack, .mirrored = !shifted};
        for (size_t end = 0; end < 2; end++) list_around(like->front, like->image[end], &like->around[end]);
        guess_across(&echo, like);
        if (echo.guess[0].image == QP_NONE || (!echo.backed && best->guess[0].image != QP_NONE)) continue;
        for (size_t end = 0; end < 2; end++) echo.guess[1 + end] = guess_beside(&echo, like, end);
        *best = echo;
        if (echo.backed) return true;
    }
    return false;
}

static bool search_axis(qp_echo *best, likeness *like, const qp_lines *lines, unsigned axis) {
    const qp_line_links *links = lines->links.items;
    like->image[0] = like->end[0];
    for (size_t i = 0; i < MOST_IMAGES && (i == 0 || like->image[0] != like->end[0]); i++) {
        like->image[1] = like->end[1];
        for (size_t j = 0; j < MOST_IMAGES && (j == 0 || like->image[1] != like->end[1]); j++) {
            if (i + j > 0 && try_images(best, like, axis)) return true;
            like->image[1] = links[like->image[1]].next[axis];
        }
        like->image[0] = links[like->image[0]].next[axis];
    }
    return false;
}

static bool points_at(const qp_echo *echo, size_t rank, qp_offset point) {
    return echo->guess[rank].image != QP_NONE && coincide(echo, echo->guess[rank].tip, point);
}

void qp_echo_find(qp_echo *echo, const qp_front *front, const qp_lines *lines, qp_gate *gate,
                  const qp_echo_model *model) {
    likeness like;
    like.front = front;
    like.gate = gate;
    like.end[0] = front->edges.items[gate->edge].from;
    like.end[1] = qp_edge_end(front, gate->edge);
    *echo = (qp_echo){.guess = {{.image = QP_NONE}, {.image = QP_NONE}, {.image = QP_NONE}}};
    for (unsigned i = 0; i < 3; i++)
        if (search_axis(echo, &like, lines, (model->axis + i) % 3)) break;
    for (size_t end = 0; end < 2; end++)
        echo->ends_echoed += front->vertices.items[like.end[end]].image != like.end[end];
    echo->length_class = (size_t)qp_between(gate->log_unit / QP_SIGNAL, 0, QP_ECHO_LENGTHS - 1);
    const int32_t trust = echo->guess[0].image == QP_NONE ? 0 : QP_SIGNAL / 2 + model->trust * (1 + 2 * echo->backed);
    const bool before = points_at(echo, 0, gate->before), after = points_at(echo, 0, gate->after);
    qp_feed(&gate->pass, before ? trust : after ? 0 : -trust);
    qp_feed(&gate->pass, after ? trust : 0);
    qp_feed_flag(&gate->pass, points_at(echo, 1, gate->before));
}

static bool code_hit(qp_soup_model *model, qp_coder *coder, const qp_echo *echo, size_t rank, size_t asked, bool hit) {
    qp_echo_weights *weights = &model->echo.weights[rank];
    uint8_t *history = &model->echo.history[rank];
    qp_inputs inputs;
    inputs.count = 0;
    qp_add_input(&inputs, &weights->kind[echo->backed][echo->mirrored][asked], 3 * QP_INPUT_ONE);
    qp_add_input(&inputs, &weights->history[*history % 8], 2 * QP_INPUT_ONE);
    qp_add_input(&inputs, &weights->trust, model->echo.trust - QP_SIGNAL / 2);
    qp_add_input(&inputs, &weights->ends[echo->ends_echoed], 2 * QP_INPUT_ONE);
    qp_add_input(&inputs, &weights->length[echo->length_class], 2 * QP_INPUT_ONE);
    hit = qp_code_modelled(coder, &model->logistic, &inputs, hit);
    *history = (uint8_t)(2 * *history + hit);
    if (rank == 0) qp_follow(&model->echo.trust, hit ? QP_SIGNAL : 0, 16);
    return hit;
}

static int64_t code_rounding(qp_echo_model *model, qp_coder *coder, const qp_echo *echo, int64_t rounding) {
    qp_flag_model *odds = model->rounding[echo->mirrored][echo->slack + 1];
    if (qp_code_flag(coder, &odds[0], rounding == 0)) return 0;
    return qp_code_flag(coder, &odds[1], rounding > 0) ? 1 : -1;
}

static uint32_t add_image(qp_front *front, const qp_gate *gate, qp_echo_guess guess) {
    qp_front_vertex *vertices = front->vertices.items;
    qp_lattice_point tip;
    for (size_t k = 0; k < 3; k++) tip.v[k] = (int32_t)qp_within(gate->start.v[k] + guess.tip.v[k], QP_SOUP_REACH);
    const uint32_t vertex = qp_front_add_vertex(front, tip, vertices[guess.image].surprise);
    vertices[vertex].image = guess.image;
    vertices[guess.image].image = vertex;
    return vertex;
}

uint32_t qp_code_echo(qp_soup_model *model, qp_coder *coder, qp_front *front, const qp_gate *gate, const qp_echo *echo,
                      qp_lattice_point truth) {
    const qp_offset true_tip = qp_offset_between(gate->start, truth);
    for (size_t rank = 0, asked = 0; rank < QP_ECHO_GUESSES; rank++) {
        qp_echo_guess guess = echo->guess[rank];
        if (guess.image == QP_NONE || points_at(echo, rank, gate->before) || points_at(echo, rank, gate->after))
            continue;
        if (!code_hit(model, coder, echo, rank, asked++, points_at(echo, rank, true_tip))) continue;
        int64_t *along = &guess.tip.v[echo->axis];
        *along += code_rounding(&model->echo, coder, echo, true_tip.v[echo->axis] - *along);
        model->echo.axis = echo->axis;
        return add_image(front, gate, guess);
    }
    return QP_NONE;
}
