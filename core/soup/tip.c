/* The gate network gives a mixture of blobs in the gate's frame. Two lattice coordinates are coded under it, the
 * second given the first. They fix where on the surface the tip lies, and the height network predicts the third. */
#include "core/soup/tip.h"

enum { TREND_MEMORY = 24 };

/* One bell of the mixture, in three dimensions. */
typedef struct blob {
    qp_offset mean;   /* from the gate's start, in QP_FINE */
    int64_t scale[3]; /* along the frame, in QP_SHARE of the gate's unit */
    int64_t slope;    /* of the second coordinate on the first, in QP_SHARE */
    int64_t rest;     /* the second's scale once the first is known */
} blob;

typedef struct forecast {
    blob blobs[QP_BELLS];
    qp_mixture mixture;
    int32_t prior[QP_BELLS];
    qp_lattice_point tip; /* as far as it is coded */
    int spikes_hit;
} forecast;

static int64_t in_fine(const qp_gate *gate, int64_t share) {
    return share * gate->unit / QP_SHARE;
}

/* Two bells start from parallelograms: over the gate, and into the gap. The third starts from the gate's middle. */
static int64_t anchor_of(const qp_gate *gate, size_t bell, size_t k) {
    if (bell == 0) return (gate->end.v[k] - gate->behind.v[k]) * QP_FINE;
    if (bell == 1) return (gate->end.v[k] + gate->before.v[k]) * QP_FINE;
    return gate->end.v[k] * QP_FINE / 2 + gate->frame[1].v[k] * gate->unit / QP_HEADING_ONE;
}

static void place_blob(blob *b, const qp_gate *gate, size_t bell) {
    const int32_t *means = gate->pass.output + QP_GATE_MEANS + 3 * bell;
    for (size_t k = 0; k < 3; k++) {
        int64_t shift = 0;
        for (size_t f = 0; f < 3; f++) shift += qp_within(means[f], 32 * QP_SIGNAL) * gate->frame[f].v[k];
        b->mean.v[k] = anchor_of(gate, bell, k) + in_fine(gate, shift / (4 * QP_SIGNAL * QP_HEADING_ONE / QP_SHARE));
        b->scale[k] = qp_scale_from(gate->pass.output[QP_GATE_SCALES + 3 * bell + k]);
    }
}

/* The Cholesky factor of the blob's covariance in the first two axes. Returns the first's scale. */
static int64_t project_blob(blob *b, const qp_gate *gate) {
    qp_offset first, second;
    for (size_t f = 0; f < 3; f++) {
        first.v[f] = b->scale[f] * gate->frame[f].v[gate->axis[0]] / QP_HEADING_ONE;
        second.v[f] = b->scale[f] * gate->frame[f].v[gate->axis[1]] / QP_HEADING_ONE;
    }
    const int64_t scale = qp_whole_root(qp_offset_dot(first, first)) + 1, shared = qp_offset_dot(first, second) / scale;
    b->slope = qp_within(shared * QP_SHARE / scale, 16 * QP_SHARE);
    b->rest = qp_whole_root(qp_offset_dot(second, second) - shared * shared);
    return scale;
}

static void set_spikes(int64_t spike[QP_SPIKES], const qp_gate *gate, unsigned k) {
    spike[0] = gate->start.v[k];
    spike[1] = spike[0] + gate->end.v[k];
    spike[2] = spike[0] + gate->before.v[k];
}

static int64_t fine_offset(const forecast *f, const qp_gate *gate, unsigned k) {
    return ((int64_t)f->tip.v[k] - gate->start.v[k]) * QP_FINE;
}

static void code_across(const qp_sigmoid *sigmoid, qp_coder *coder, qp_gate *gate, forecast *f, size_t turn) {
    const unsigned k = gate->axis[turn], first = gate->axis[0];
    const size_t spikes = QP_GATE_SPIKES + turn * QP_SPIKES;
    for (size_t i = 0; i < QP_BELLS; i++) {
        blob *b = &f->blobs[i];
        const int64_t scale = turn == 0 ? project_blob(b, gate) : b->rest;
        const int64_t miss = turn == 0 ? 0 : qp_within(fine_offset(f, gate, first) - b->mean.v[first], 8 * gate->unit);
        const int64_t mean = (int64_t)gate->start.v[k] * QP_FINE + b->mean.v[k] + miss / 4 * b->slope / (QP_SHARE / 4);
        f->mixture.bell[i] = qp_bell_at(mean, in_fine(gate, scale));
    }
    set_spikes(f->mixture.spike, gate, k);
    qp_weigh_spikes(&f->mixture, gate->pass.output + spikes);
    f->tip.v[k] = qp_code_mixed(coder, sigmoid, &f->mixture, f->tip.v[k], gate->pass.pull + spikes);
    qp_mixture_observe(&f->mixture, sigmoid, (int64_t)f->tip.v[k] * QP_FINE);
    for (size_t i = 0; i < QP_SPIKES; i++) f->spikes_hit += gate->pass.pull[spikes + i] > QP_PULL / 4;
}

static qp_offset less(qp_offset a, qp_offset b) {
    return (qp_offset){{a.v[0] - b.v[0], a.v[1] - b.v[1], a.v[2] - b.v[2]}};
}

/* Where the line of possible tips meets the plane through `point` that is parallel to the gate's triangle. */
static qp_offset meet_plane(const forecast *f, const qp_gate *gate, qp_offset point) {
    const unsigned last = gate->axis[2];
    qp_offset tip = point;
    for (size_t turn = 0; turn < 2; turn++) tip.v[gate->axis[turn]] = fine_offset(f, gate, gate->axis[turn]);
    tip.v[last] -= qp_along(less(tip, point), gate->frame[2]) / gate->frame[2].v[last];
    return tip;
}

static int64_t signal_along(const qp_gate *gate, qp_offset fine, qp_heading heading) {
    return qp_gate_signal(gate, qp_along(fine, heading) / QP_HEADING_ONE);
}

/* How far the guess is from the plane of an edge's triangle, and from the edge's start. */
static void feed_neighbour(qp_pass *pass, const qp_front *front, const qp_gate *gate, uint32_t edge, qp_offset guess) {
    if (edge == QP_NONE) edge = gate->edge;
    const qp_offset start = qp_offset_between(gate->start, qp_corner_point(front, edge));
    for (size_t k = 0; k < 3; k++) guess.v[k] -= start.v[k] * QP_FINE;
    const int64_t along = signal_along(gate, guess, gate->frame[0]), out = signal_along(gate, guess, gate->frame[1]);
    qp_feed(pass, qp_soften(4 * signal_along(gate, guess, front->faces.items[edge / 3].normal)));
    qp_feed(pass, qp_soften(qp_whole_root(along * along + out * out)) - QP_SIGNAL);
}

static void feed_height(qp_pass *pass, const qp_front *front, const qp_gate *gate, const forecast *f, qp_offset guess) {
    const qp_front_edge *edges = front->edges.items, *e = &edges[gate->edge];
    const unsigned last = gate->axis[2];
    const int side = gate->frame[2].v[last] < 0 ? -1 : 1;
    const blob *best = &f->blobs[qp_heaviest_bell(&f->mixture)];
    memcpy(pass->input, gate->pass.hidden[1], sizeof gate->pass.hidden[1]);
    pass->inputs = QP_NET_WIDTH;
    for (size_t i = 0; i < QP_NET_WIDTH; i++) pass->input[i] /= 2;
    feed_neighbour(pass, front, gate, gate->edge, guess);
    feed_neighbour(pass, front, gate, e->previous, guess);
    feed_neighbour(pass, front, gate, e->next, guess);
    feed_neighbour(pass, front, gate, edges[e->previous].previous, guess);
    feed_neighbour(pass, front, gate, edges[e->next].next, guess);
    feed_neighbour(pass, front, gate, edges[qp_next_corner(gate->edge)].twin, guess);
    feed_neighbour(pass, front, gate, edges[qp_previous_corner(gate->edge)].twin, guess);
    for (size_t axis = 0; axis < 2; axis++) {
        const int64_t miss = signal_along(gate, less(guess, best->mean), gate->frame[axis]);
        const int64_t tilt = side * gate->frame[axis].v[last] / (QP_HEADING_ONE / QP_SIGNAL);
        qp_feed(pass, qp_soften(signal_along(gate, guess, gate->frame[axis])));
        qp_feed(pass, qp_soften(2 * miss));
        qp_feed(pass, 2 * tilt);
        qp_feed(pass, qp_soften(4 * miss * tilt / QP_SIGNAL));
        qp_feed(pass, f->mixture.weight[axis] / (QP_SHARE / QP_SIGNAL));
    }
    qp_feed(pass, qp_fixed_log2(best->scale[2]) / 2 - 6 * QP_SIGNAL);
    qp_feed(pass, (side * gate->frame[2].v[last] - 14000) / 8);
    qp_feed(pass, qp_between(gate->log_unit, 0, 10 * QP_SIGNAL) / 2 - 2 * QP_SIGNAL);
    qp_feed(pass, f->spikes_hit * QP_SIGNAL / 2);
    qp_feed_flag(pass, gate->end.v[last] == 0);
    qp_feed_flag(pass, gate->behind.v[last] == 0);
    qp_feed_flag(pass, gate->behind.v[last] == gate->end.v[last]);
    qp_feed_flag(pass, gate->before.v[last] == 0);
}

/* The coordinate is negated where the normal points down its axis, so that to the network up is always outside. */
static int64_t code_height(qp_soup_model *model, qp_coder *coder, const qp_front *front, const qp_gate *gate,
                           forecast *f) {
    const unsigned last = gate->axis[2];
    const int32_t side = gate->frame[2].v[last] < 0 ? -1 : 1;
    const int64_t start = (int64_t)gate->start.v[last] * QP_FINE;
    const blob *best = &f->blobs[qp_heaviest_bell(&f->mixture)];
    const qp_offset guess = meet_plane(f, gate, best->mean);
    qp_guesses guesses = {.anchor = {guess.v[last], meet_plane(f, gate, (qp_offset){{0}}).v[last], best->mean.v[last]},
                          .unit = gate->unit / 2};
    set_spikes(guesses.spike, gate, last);
    for (size_t i = 0; i < QP_BELLS; i++) guesses.anchor[i] = side * (start + guesses.anchor[i]);
    for (size_t i = 0; i < QP_SPIKES; i++) guesses.spike[i] *= side;
    qp_pass pass = {.inputs = 0};
    feed_height(&pass, front, gate, f, guess);
    const qp_outcome outcome =
        qp_code_guessed(coder, &model->sigmoid, &model->net[QP_NET_HEIGHT], &pass, &guesses, side * f->tip.v[last]);
    f->tip.v[last] = side * outcome.value;
    return outcome.miss;
}

/* The blobs are judged in the gate's frame, where their axes are independent. */
static qp_surprise pull_blobs(const qp_sigmoid *sigmoid, qp_gate *gate, forecast *f) {
    const qp_offset tip = {{fine_offset(f, gate, 0), fine_offset(f, gate, 1), fine_offset(f, gate, 2)}};
    qp_mixture *mixture = &f->mixture;
    qp_bell bells[QP_BELLS][3];
    memcpy(mixture->weight, f->prior, sizeof f->prior);
    for (size_t axis = 0; axis < 3; axis++) {
        for (size_t i = 0; i < QP_BELLS; i++) {
            const int64_t mean = qp_along(less(f->blobs[i].mean, tip), gate->frame[axis]) / QP_HEADING_ONE;
            mixture->bell[i] = bells[i][axis] = qp_bell_at(mean, in_fine(gate, f->blobs[i].scale[axis]));
        }
        qp_mixture_observe(mixture, sigmoid, 0);
    }
    for (size_t i = 0; i < QP_BELLS; i++) {
        const int32_t weight = mixture->weight[i];
        gate->pass.pull[QP_GATE_WEIGHTS + i] = (weight - f->prior[i]) / (QP_SHARE / QP_PULL);
        for (size_t axis = 0; axis < 3 && weight > QP_SHARE / 128; axis++) {
            const qp_bell_pull pull = qp_bell_pull_to(&bells[i][axis], sigmoid, 0, weight);
            gate->pass.pull[QP_GATE_MEANS + 3 * i + axis] = pull.mean;
            gate->pass.pull[QP_GATE_SCALES + 3 * i + axis] = pull.scale;
        }
    }
    const size_t best = qp_heaviest_bell(mixture);
    const int64_t miss = llabs(bells[best][0].mean) + llabs(bells[best][1].mean);
    return (qp_surprise){.across = (int16_t)(qp_fixed_log2(miss + QP_FINE / 2) - 8 * QP_SIGNAL), .bell = (uint8_t)best};
}

uint32_t qp_code_tip(qp_soup_model *model, qp_coder *coder, qp_front *front, qp_gate *gate, qp_lattice_point truth) {
    forecast f = {.tip = truth};
    qp_net_answer(&model->net[QP_NET_GATE], &gate->pass, QP_GATE_WEIGHTS, QP_GATE_OUTPUTS);
    qp_weigh_bells(&f.mixture, gate->pass.output + QP_GATE_WEIGHTS);
    memcpy(f.prior, f.mixture.weight, sizeof f.prior);
    for (size_t i = 0; i < QP_BELLS; i++) place_blob(&f.blobs[i], gate, i);
    for (size_t turn = 0; turn < 2; turn++) code_across(&model->sigmoid, coder, gate, &f, turn);
    const int64_t height_miss = code_height(model, coder, front, gate, &f);

    qp_surprise surprise = pull_blobs(&model->sigmoid, gate, &f);
    surprise.height = (int16_t)(qp_fixed_log2(llabs(height_miss) + QP_FINE / 2) - 8 * QP_SIGNAL);
    qp_tip_trend *trend = &model->walk.trend;
    qp_follow(&trend->across, surprise.across - gate->log_unit, TREND_MEMORY);
    qp_follow(&trend->height, surprise.height - gate->log_unit, TREND_MEMORY);
    qp_follow(&trend->spike, f.spikes_hit * QP_SIGNAL, TREND_MEMORY);
    for (size_t i = 0; i < QP_BELLS; i++)
        qp_follow(&trend->bell[i], f.mixture.weight[i] / (QP_SHARE / QP_SIGNAL), TREND_MEMORY);
    return qp_front_add_vertex(front, f.tip, surprise);
}
