/* A value is coded at the first corner that uses it, one component at a time. */
#include "core/soup/values.h"

#include "core/soup/stencil.h"

typedef struct values {
    qp_soup_job *job;
    qp_partial_channel done;
    int16_t *miss;          /* for each coded value: the log of its miss */
    int32_t density, trend; /* running means of logs: value steps for a lattice step, and misses over the unit */
    int32_t bell[QP_BELLS]; /* and of which bell won */
    int32_t log_unit;       /* of the present value: the change to expect along an edge */
    int32_t log_expected;   /* the same, going by the density alone */
    int64_t unit;           /* in QP_FINE */
} values;

static int64_t distance(const values *v, uint32_t from, uint32_t to) {
    int64_t sum = 0;
    for (size_t k = 0; k < v->done.channel->width; k++)
        sum += llabs(qp_value_at(&v->done, to, k) - qp_value_at(&v->done, from, k));
    return sum;
}

static int32_t log_size(const qp_front *front, uint32_t corner) {
    const qp_front_edge *edges = front->edges.items;
    return (edges[corner].log_length + edges[qp_previous_corner(corner)].log_length) / 2;
}

static void set_unit(values *v, uint32_t corner, const qp_stencil *s) {
    const qp_front *front = &v->job->front;
    v->log_unit = v->log_expected = log_size(front, corner) + v->density;
    if (s->known >= 2) {
        const int64_t sides =
            2 * distance(v, s->first, s->second) + distance(v, s->first, s->across) + distance(v, s->second, s->across);
        v->log_unit = (2 * (qp_fixed_log2(sides + 2) - 2 * QP_SIGNAL) + v->log_expected) / 3;
    }
    if (s->known == 0) v->log_unit = (int32_t)qp_between(v->log_unit + 5 * QP_SIGNAL, 8 * QP_SIGNAL, 30 * QP_SIGNAL);
    v->log_unit = (int32_t)qp_between(v->log_unit, 0, 30 * QP_SIGNAL);
    v->unit = qp_fixed_exp2(v->log_unit + 8 * QP_SIGNAL);
}

static int64_t signal_of(const values *v, int64_t fine) {
    return qp_soften(qp_within(fine, 16 * v->unit) * 2 * QP_SIGNAL / v->unit);
}

static void feed_surroundings(qp_pass *pass, const values *v, const qp_stencil *s) {
    qp_feed_flag(pass, true);
    for (size_t known = 0; known < 3; known++) qp_feed_flag(pass, s->known == known);
    qp_feed(pass, s->echoed ? 2 * QP_SIGNAL : 0);
    qp_feed(pass, (int64_t)(s->triangles - 1) * QP_SIGNAL);
    qp_feed(pass, v->log_unit / 3 - QP_SIGNAL);
    qp_feed(pass, (v->log_expected - v->log_unit) / 2);
    qp_feed(pass, v->trend / 2 + QP_SIGNAL);
    for (size_t i = 0; i < 2; i++) {
        const qp_unfolded point = i ? s->there : s->here;
        qp_feed(pass, qp_soften((point.along - QP_SHARE / 2) / (QP_SHARE / QP_SIGNAL)));
        qp_feed(pass, qp_fixed_log2(point.off) / 2 - 8 * QP_SIGNAL);
        qp_feed(pass, 2 * v->bell[i]);
    }
    const uint32_t around[3] = {s->first, s->second, s->across};
    for (size_t i = 0; i < 3; i++) qp_feed(pass, s->known ? (v->miss[around[i]] - v->log_unit) / 3 + QP_SIGNAL : 0);
}

/* Signed values go in with their sizes, which tell the scale. */
static void feed_difference(qp_pass *pass, const values *v, int64_t fine) {
    const int64_t signal = signal_of(v, fine);
    qp_feed(pass, signal);
    qp_feed(pass, llabs(signal));
    qp_feed_flag(pass, llabs(fine) < QP_FINE / 2);
}

static void feed_component(qp_pass *pass, const values *v, const qp_stencil *s, size_t k) {
    const int64_t first = qp_value_at(&v->done, s->first, k) * QP_FINE;
    const int64_t second = qp_value_at(&v->done, s->second, k) * QP_FINE;
    const int64_t across = qp_value_at(&v->done, s->across, k) * QP_FINE, *anchor = s->anchor[k];
    feed_difference(pass, v, anchor[0] - anchor[1]);
    feed_difference(pass, v, anchor[2] - anchor[1]);
    feed_difference(pass, v, second - first);
    feed_difference(pass, v, across - first);
    feed_difference(pass, v, across - second);
}

/* Later components see how the one before was predicted, and what it turned out to be. */
static void code_components(values *v, const qp_stencil *s, int32_t *value) {
    qp_soup_model *model = v->job->model;
    const bool uv = v->done.channel->role == QP_SOUP_UV;
    int64_t missed = 0;
    for (size_t k = 0; k < v->done.channel->width; k++) {
        qp_pass pass = {.inputs = 0};
        qp_guesses guesses = {.unit = v->unit,
                              .spike = {qp_value_at(&v->done, s->first, k), qp_value_at(&v->done, s->second, k)}};
        guesses.spike[2] =
            s->known == 3 || s->echoed ? s->anchor[k][2] / QP_FINE : qp_value_at(&v->done, v->done.known - 1, k);
        memcpy(guesses.anchor, s->anchor[k], sizeof guesses.anchor);
        feed_surroundings(&pass, v, s);
        feed_component(&pass, v, s, k);
        if (k > 0) {
            qp_feed_flag(&pass, true);
            feed_component(&pass, v, s, k - 1);
            for (size_t i = 0; i < QP_BELLS; i++)
                feed_difference(&pass, v, 2 * ((int64_t)value[k - 1] * QP_FINE - s->anchor[k - 1][i]));
            feed_difference(&pass, v, (value[k - 1] - qp_value_at(&v->done, s->first, k - 1)) * QP_FINE);
            feed_difference(&pass, v, (value[k - 1] - qp_value_at(&v->done, s->second, k - 1)) * QP_FINE);
        }
        qp_net *net = &model->net[uv ? QP_NET_UV : QP_NET_SMOOTH];
        const qp_outcome outcome = qp_code_guessed(v->job->coder, &model->sigmoid, net, &pass, &guesses, value[k]);
        value[k] = outcome.value;
        missed += llabs(outcome.miss);
        for (size_t i = 0; i < QP_BELLS; i++) qp_follow(&v->bell[i], i == outcome.bell ? QP_SIGNAL : 0, 16);
    }
    v->miss[v->done.known] = (int16_t)(qp_fixed_log2(missed + QP_FINE / 2) - 8 * QP_SIGNAL);
}

static void code_predicted(values *v, uint32_t corner, int32_t *value) {
    qp_stencil s;
    qp_stencil_gather(&s, &v->done, corner);
    set_unit(v, corner, &s);
    code_components(v, &s, value);
    if (s.known < 2) { /* the start of a chart says little about the values after it */
        v->miss[v->done.known] = (int16_t)(s.known ? v->log_unit + v->trend : v->miss[v->done.known] - 8 * QP_SIGNAL);
        return;
    }
    const int64_t sides = distance(v, s.first, v->done.known) + distance(v, s.second, v->done.known);
    const int32_t density = qp_fixed_log2(sides + 1) - QP_SIGNAL - log_size(&v->job->front, corner);
    qp_follow(&v->density, density, v->done.known < 8 ? 2 : 8);
    qp_follow(&v->trend, v->miss[v->done.known] - v->log_unit, 16);
}

static int32_t code_tag(values *v, uint32_t corner, int32_t tag) {
    qp_channel_model *model = &v->job->model->channel[QP_SOUP_TAG];
    const uint32_t *index = v->done.channel->index.items;
    const uint32_t others[2] = {index[qp_next_corner(corner)], index[qp_previous_corner(corner)]};
    const bool on_border = v->job->front.vertices.items[v->job->front.edges.items[corner].from].on_border;
    size_t tagged = 0;
    for (size_t i = 0; i < 2; i++) tagged += others[i] < v->done.known && qp_value_at(&v->done, others[i], 0) != 0;
    if (!qp_code_flag(v->job->coder, &model->tagged[on_border][tagged], tag != 0)) return 0;
    return (int32_t)qp_within(qp_code_signed(v->job->coder, &model->tag, tag), QP_SOUP_REACH);
}

qp_status qp_code_values(qp_soup_job *job, const qp_soup_channel *truth, qp_soup_channel *channel) {
    const size_t width = channel->width;
    if (width == 0) return QP_OK;
    values v = {.job = job, .done = {&job->front, channel, .handedness = 1, .flip = {1, 1, 1, 1}}};
    v.miss = QP_ALLOC(&job->arena, int16_t, channel->count);
    v.done.at_vertex = QP_ALLOC(&job->arena, uint32_t, job->front.vertices.count);
    if (!v.miss || !v.done.at_vertex || !QP_RESERVE(&channel->values, channel->count * width))
        return QP_FAIL_MEMORY(job->err);
    memset(v.done.at_vertex, 0xFF, job->front.vertices.count * sizeof *v.done.at_vertex);
    channel->values.count = channel->count * width;
    for (uint32_t c = 0; c < channel->index.count && !job->coder->failed; c++) {
        if (channel->index.items[c] != v.done.known) continue;
        int32_t *value = channel->values.items + v.done.known * width;
        for (size_t k = 0; k < width; k++)
            value[k] = truth ? truth->values.items[truth->index.items[job->source->corner[c]] * width + k] : 0;
        if (channel->role == QP_SOUP_TAG)
            value[0] = code_tag(&v, c, value[0]);
        else
            code_predicted(&v, c, value);
        v.done.at_vertex[job->front.edges.items[c].from] = v.done.known++;
    }
    return qp_soup_job_status(job);
}
