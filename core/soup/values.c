/* A value is coded at the first corner that uses it, from the other two corners of its triangle and from the
 * triangle across from it. The two triangles are unfolded into a plane, where the channel should be nearly affine. */
#include "core/soup/values.h"

#include "core/soup/gate.h"

enum { MOST_RATIO = 16 * QP_SHARE };

typedef struct values {
    qp_soup_job *job;
    qp_soup_channel *channel;
    uint32_t known;         /* how many values are coded */
    int16_t *miss;          /* for each of them: the log of its miss */
    int32_t density, trend; /* running means of logs: value steps for a lattice step, and misses over the unit */
    int32_t bell[QP_BELLS]; /* and of which bell won */
    int handedness;         /* of the last UV triangle that had one */
} values;

/* A point beside an edge, in QP_SHARE of the edge's length. */
typedef struct unfolded {
    int64_t along, off;
} unfolded;

/* What is known around a corner. Where a value is missing, the one before it in this list stands in. */
typedef struct stencil {
    uint32_t first, second, across;
    size_t known; /* how many of the three are real */
    unfolded here, there;
    int64_t unit; /* the expected change along an edge, in QP_FINE */
    int32_t log_unit, log_expected;
    int64_t anchor[QP_MOST_CHANNEL_WIDTH][QP_BELLS];
} stencil;

static int64_t value_at(const values *v, uint32_t index, size_t k) {
    return index == QP_NONE ? 0 : v->channel->values.items[(size_t)index * v->channel->width + k];
}

static unfolded unfold(const qp_front *front, uint32_t edge) {
    const qp_front_edge *base = &front->edges.items[edge], *back = &front->edges.items[qp_previous_corner(edge)];
    const int64_t ratio =
        qp_fixed_exp2((int32_t)qp_within(back->log_length - base->log_length, 8 * QP_SIGNAL) + 16 * QP_SIGNAL);
    const qp_offset span =
        qp_offset_between(qp_corner_point(front, edge), qp_corner_point(front, qp_next_corner(edge)));
    const qp_offset wing =
        qp_offset_between(qp_corner_point(front, edge), qp_corner_point(front, qp_previous_corner(edge)));
    const int64_t length = qp_along(span, base->heading);
    if (length == 0) return (unfolded){QP_SHARE / 2, ratio};
    const qp_heading inward =
        qp_square_to(qp_offset_of(front->faces.items[edge / 3].normal), qp_offset_of(base->heading));
    return (unfolded){qp_within(qp_along(wing, base->heading) * QP_SHARE / length, MOST_RATIO),
                      qp_between(qp_along(wing, inward) * QP_SHARE / length, QP_SHARE / 256, MOST_RATIO)};
}

static void find_neighbours(const values *v, uint32_t corner, stencil *s) {
    const qp_front *front = &v->job->front;
    const uint32_t *index = v->channel->index.items;
    const uint32_t edge = qp_next_corner(corner), twin = front->edges.items[edge].twin;
    const uint32_t first = index[edge], second = index[qp_previous_corner(corner)];
    s->known = (size_t)(first < v->known) + (second < v->known);
    s->first = first < v->known ? first : second < v->known ? second : v->known - 1;
    s->second = s->across = s->known == 2 ? second : s->first;
    s->here = s->there = unfold(front, edge);
    if (s->known < 2 || twin == QP_NONE || index[twin] != second || index[qp_next_corner(twin)] != first ||
        index[qp_previous_corner(twin)] >= v->known)
        return;
    s->known = 3;
    s->across = index[qp_previous_corner(twin)];
    s->there = unfold(front, twin);
    s->there.along = QP_SHARE - s->there.along;
}

static int64_t distance(const values *v, uint32_t from, uint32_t to) {
    int64_t sum = 0;
    for (size_t k = 0; k < v->channel->width; k++) sum += llabs(value_at(v, to, k) - value_at(v, from, k));
    return sum;
}

static int32_t log_size(const qp_front *front, uint32_t corner) {
    const qp_front_edge *edges = front->edges.items;
    return (edges[corner].log_length + edges[qp_previous_corner(corner)].log_length) / 2;
}

static void set_unit(const values *v, uint32_t corner, stencil *s) {
    const qp_front *front = &v->job->front;
    s->log_unit = s->log_expected = log_size(front, corner) + v->density;
    if (s->known >= 2) {
        const int64_t sides =
            2 * distance(v, s->first, s->second) + distance(v, s->first, s->across) + distance(v, s->second, s->across);
        s->log_unit = (2 * (qp_fixed_log2(sides + 2) - 2 * QP_SIGNAL) + s->log_expected) / 3;
    }
    if (s->known == 0) s->log_unit = (int32_t)qp_between(s->log_unit + 5 * QP_SIGNAL, 8 * QP_SIGNAL, 30 * QP_SIGNAL);
    s->log_unit = (int32_t)qp_between(s->log_unit, 0, 30 * QP_SIGNAL);
    s->unit = qp_fixed_exp2(s->log_unit + 8 * QP_SIGNAL);
}

/* The anchors: affine in the unfolded plane; a similar triangle for UVs, else a point on the edge; a parallelogram. */
static void set_anchors(values *v, stencil *s) {
    int64_t span[QP_MOST_CHANNEL_WIDTH] = {0}, wing[QP_MOST_CHANNEL_WIDTH] = {0};
    for (size_t k = 0; k < v->channel->width; k++) {
        span[k] = value_at(v, s->second, k) - value_at(v, s->first, k);
        wing[k] = value_at(v, s->across, k) - value_at(v, s->first, k);
    }
    const int64_t area = span[1] * wing[0] - span[0] * wing[1];
    if (area) v->handedness = area > 0 ? 1 : -1;
    const int64_t reach = qp_within(s->here.off * QP_SHARE / s->there.off, 4 * QP_SHARE);
    for (size_t k = 0; k < v->channel->width; k++) {
        const int64_t first = value_at(v, s->first, k) * QP_FINE;
        const int64_t foot = first + span[k] * s->here.along / (QP_SHARE / QP_FINE);
        const int64_t rise = wing[k] * QP_FINE - span[k] * s->there.along / (QP_SHARE / QP_FINE);
        const int64_t turn = (k == 0 ? -span[1] : span[0]) * v->handedness * s->here.off / (QP_SHARE / QP_FINE);
        const bool uv = v->channel->role == QP_SOUP_UV;
        int64_t *anchor = s->anchor[k];
        anchor[1] = uv ? foot + turn : first + span[k] * qp_between(s->here.along, 0, QP_SHARE) / (QP_SHARE / QP_FINE);
        anchor[0] = s->known == 3 ? foot - rise * reach / QP_SHARE : anchor[1];
        anchor[2] = s->known == 3 ? first + (span[k] - wing[k]) * QP_FINE : foot - (uv ? turn : 0);
    }
}

static int64_t signal_of(const stencil *s, int64_t fine) {
    return qp_soften(qp_within(fine, 16 * s->unit) * 2 * QP_SIGNAL / s->unit);
}

static void feed_surroundings(qp_pass *pass, const values *v, const stencil *s) {
    qp_feed_flag(pass, true);
    for (size_t known = 0; known < 3; known++) qp_feed_flag(pass, s->known == known);
    qp_feed(pass, s->log_unit / 3 - QP_SIGNAL);
    qp_feed(pass, (s->log_expected - s->log_unit) / 2);
    qp_feed(pass, v->trend / 2 + QP_SIGNAL);
    for (size_t i = 0; i < 2; i++) {
        const unfolded point = i ? s->there : s->here;
        qp_feed(pass, qp_soften((point.along - QP_SHARE / 2) / (QP_SHARE / QP_SIGNAL)));
        qp_feed(pass, qp_fixed_log2(point.off) / 2 - 8 * QP_SIGNAL);
        qp_feed(pass, 2 * v->bell[i]);
    }
    const uint32_t around[3] = {s->first, s->second, s->across};
    for (size_t i = 0; i < 3; i++) qp_feed(pass, s->known ? (v->miss[around[i]] - s->log_unit) / 3 + QP_SIGNAL : 0);
}

/* Signed values go in with their sizes, which tell the scale. */
static void feed_difference(qp_pass *pass, const stencil *s, int64_t fine) {
    const int64_t signal = signal_of(s, fine);
    qp_feed(pass, signal);
    qp_feed(pass, llabs(signal));
    qp_feed_flag(pass, llabs(fine) < QP_FINE / 2);
}

static void feed_component(qp_pass *pass, const values *v, const stencil *s, size_t k) {
    const int64_t first = value_at(v, s->first, k) * QP_FINE, second = value_at(v, s->second, k) * QP_FINE;
    const int64_t across = value_at(v, s->across, k) * QP_FINE, *anchor = s->anchor[k];
    feed_difference(pass, s, anchor[0] - anchor[1]);
    feed_difference(pass, s, anchor[2] - anchor[1]);
    feed_difference(pass, s, second - first);
    feed_difference(pass, s, across - first);
    feed_difference(pass, s, across - second);
}

static void follow(int32_t *mean, int32_t value, int32_t memory) {
    *mean += (value - *mean) / memory;
}

/* Later components see how the one before was predicted, and what it turned out to be. */
static void code_components(values *v, const stencil *s, int32_t *value) {
    qp_soup_model *model = v->job->model;
    const bool uv = v->channel->role == QP_SOUP_UV;
    int64_t missed = 0;
    for (size_t k = 0; k < v->channel->width; k++) {
        qp_pass pass = {.inputs = 0};
        qp_guesses guesses = {.unit = s->unit, .spike = {value_at(v, s->first, k), value_at(v, s->second, k)}};
        guesses.spike[2] = s->known == 3 ? s->anchor[k][2] / QP_FINE : value_at(v, v->known - 1, k);
        memcpy(guesses.anchor, s->anchor[k], sizeof guesses.anchor);
        feed_surroundings(&pass, v, s);
        feed_component(&pass, v, s, k);
        if (k > 0) {
            qp_feed_flag(&pass, true);
            feed_component(&pass, v, s, k - 1);
            for (size_t i = 0; i < QP_BELLS; i++)
                feed_difference(&pass, s, 2 * ((int64_t)value[k - 1] * QP_FINE - s->anchor[k - 1][i]));
            feed_difference(&pass, s, (value[k - 1] - value_at(v, s->first, k - 1)) * QP_FINE);
            feed_difference(&pass, s, (value[k - 1] - value_at(v, s->second, k - 1)) * QP_FINE);
        }
        qp_net *net = &model->net[uv ? QP_NET_UV : QP_NET_SMOOTH];
        const qp_outcome outcome = qp_code_guessed(v->job->coder, &model->sigmoid, net, &pass, &guesses, value[k]);
        value[k] = outcome.value;
        missed += llabs(outcome.miss);
        for (size_t i = 0; i < QP_BELLS; i++) follow(&v->bell[i], i == outcome.bell ? QP_SIGNAL : 0, 16);
    }
    v->miss[v->known] = (int16_t)(qp_fixed_log2(missed + QP_FINE / 2) - 8 * QP_SIGNAL);
}

static void code_predicted(values *v, uint32_t corner, int32_t *value) {
    stencil s;
    find_neighbours(v, corner, &s);
    set_unit(v, corner, &s);
    set_anchors(v, &s);
    code_components(v, &s, value);
    if (s.known < 2) {
        v->miss[v->known] = (int16_t)(s.known ? s.log_unit + v->trend : v->miss[v->known] - 8 * QP_SIGNAL);
        return;
    }
    const int64_t sides = distance(v, s.first, v->known) + distance(v, s.second, v->known);
    const int32_t density = qp_fixed_log2(sides + 1) - QP_SIGNAL - log_size(&v->job->front, corner);
    follow(&v->density, density, v->known < 8 ? 2 : 8);
    follow(&v->trend, v->miss[v->known] - s.log_unit, 16);
}

static int32_t code_tag(values *v, uint32_t corner, int32_t tag) {
    qp_channel_model *model = &v->job->model->channel[QP_SOUP_TAG];
    const uint32_t *index = v->channel->index.items;
    const uint32_t others[2] = {index[qp_next_corner(corner)], index[qp_previous_corner(corner)]};
    const bool on_border = v->job->front.vertices.items[v->job->front.edges.items[corner].from].on_border;
    size_t tagged = 0;
    for (size_t i = 0; i < 2; i++) tagged += others[i] < v->known && value_at(v, others[i], 0) != 0;
    if (!qp_code_tallied(v->job->coder, &model->tagged[on_border][tagged], tag != 0)) return 0;
    return (int32_t)qp_within(qp_code_signed(v->job->coder, &model->tag, tag), QP_SOUP_REACH);
}

qp_status qp_code_values(qp_soup_job *job, const qp_soup_channel *truth, qp_soup_channel *channel) {
    const size_t width = channel->width;
    if (width == 0) return QP_OK;
    values v = {
        .job = job, .channel = channel, .miss = QP_ALLOC(&job->arena, int16_t, channel->count), .handedness = 1};
    if (!v.miss || !QP_RESERVE(&channel->values, channel->count * width)) return QP_FAIL_MEMORY(job->err);
    channel->values.count = channel->count * width;
    for (uint32_t c = 0; c < channel->index.count && !job->coder->failed; c++) {
        if (channel->index.items[c] != v.known) continue;
        int32_t *value = channel->values.items + v.known * width;
        for (size_t k = 0; k < width; k++)
            value[k] = truth ? truth->values.items[truth->index.items[job->source->corner[c]] * width + k] : 0;
        if (channel->role == QP_SOUP_TAG)
            value[0] = code_tag(&v, c, value[0]);
        else
            code_predicted(&v, c, value);
        v.known++;
    }
    return qp_soup_job_status(job);
}
