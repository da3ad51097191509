#include "core/soup/mixture.h"

enum { MIDDLE = QP_SIGMOID_REACH * QP_SIGMOID_STEPS, SURE = 1 << 30, LEAST_SCALE = QP_FINE / 32 };

/* The outputs of a network that predicts one value. */
enum { WEIGHTS = 0, MEANS = QP_BELLS, SCALES = 2 * QP_BELLS, SPIKES = 3 * QP_BELLS, OUTPUTS = SPIKES + QP_SPIKES };

void qp_sigmoid_init(qp_sigmoid *sigmoid) {
    const uint64_t one = UINT64_C(1) << 32, decay = 4034748382U; /* e^(-1/16) */
    uint64_t power = one;
    for (size_t i = 0; i <= MIDDLE; i++) {
        sigmoid->at[MIDDLE + i] = (int32_t)(one * SURE / (one + power));
        sigmoid->at[MIDDLE - i] = SURE - sigmoid->at[MIDDLE + i];
        power = power * decay >> 32;
    }
    sigmoid->at[2 * MIDDLE + 1] = sigmoid->at[2 * MIDDLE];
}

/* `z` is in QP_SHARE, and within the table's reach. */
static inline int64_t sigmoid_at(const qp_sigmoid *sigmoid, int64_t z) {
    const int32_t *at = &sigmoid->at[MIDDLE + (z >> 12)];
    return at[0] + ((at[1] - at[0]) * (z & 4095) >> 12);
}

bool qp_code_decision(qp_coder *coder, const qp_sigmoid *sigmoid, qp_pass *pass, size_t output, bool bit) {
    const int64_t odds = qp_within(pass->output[output], 11 * QP_SIGNAL) * (QP_SHARE / QP_SIGNAL);
    const int32_t chance = (int32_t)(sigmoid_at(sigmoid, odds) / (SURE / QP_SHARE));
    bit = qp_code_bit(coder, (uint32_t)chance, bit);
    pass->pull[output] = ((bit ? QP_SHARE : 0) - chance) / (QP_SHARE / QP_PULL);
    return bit;
}

qp_bell qp_bell_at(int64_t mean, int64_t scale) {
    const int64_t reach = (int64_t)QP_SOUP_REACH * QP_FINE;
    scale = qp_between(scale, LEAST_SCALE, reach);
    return (qp_bell){qp_within(mean, reach), scale, (INT64_C(1) << 56) / scale};
}

int64_t qp_scale_from(int32_t output) {
    return qp_fixed_exp2((int32_t)qp_between(output + 13 * QP_SIGNAL, 0, 21 * QP_SIGNAL));
}

static void normalise(const int64_t *sizes, size_t count, int32_t *weights) {
    int64_t sum = 0;
    for (size_t i = 0; i < count; i++) sum += sizes[i];
    const int64_t inverse = (INT64_C(1) << 62) / sum;
    for (size_t i = 0; i < count; i++) weights[i] = (int32_t)(sizes[i] * inverse >> 46);
}

static int64_t size_from(int32_t output) {
    return qp_fixed_exp2((int32_t)qp_within(output, 14 * QP_SIGNAL) + 20 * QP_SIGNAL);
}

void qp_weigh_bells(qp_mixture *mixture, const int32_t *outputs) {
    int64_t sizes[QP_BELLS];
    for (size_t i = 0; i < QP_BELLS; i++) sizes[i] = size_from(outputs[i]);
    normalise(sizes, QP_BELLS, mixture->weight);
}

void qp_weigh_spikes(qp_mixture *mixture, const int32_t *outputs) {
    int64_t sizes[QP_SPIKES + 1] = {[QP_SPIKES] = size_from(5 * QP_SIGNAL)};
    for (size_t i = 0; i < QP_SPIKES; i++) sizes[i] = size_from(2 * outputs[i]);
    normalise(sizes, QP_SPIKES + 1, mixture->spike_weight);
}

static inline int64_t standardise(const qp_bell *bell, int64_t value) {
    return qp_within(value - bell->mean, QP_SIGMOID_REACH * bell->scale) * bell->inverse >> 40;
}

/* The chance of `value` or less, in 2^-46. It never falls as the value rises. */
static inline int64_t mass_up_to(const qp_mixture *mixture, const qp_sigmoid *sigmoid, int64_t value) {
    int64_t mass = 0;
    for (size_t i = 0; i < QP_BELLS; i++)
        mass += mixture->weight[i] * sigmoid_at(sigmoid, standardise(&mixture->bell[i], value * QP_FINE + QP_FINE / 2));
    mass = (mass >> 16) * mixture->spike_weight[QP_SPIKES];
    for (size_t i = 0; i < QP_SPIKES; i++)
        mass += mixture->spike[i] <= value ? (int64_t)mixture->spike_weight[i] * SURE : 0;
    return mass;
}

/* The values in (low, high] that are still possible. */
typedef struct span {
    int64_t low, high, low_mass, high_mass;
} span;

/* Where the mixture has no mass, each cut costs one bit. */
static inline bool code_cut(qp_coder *coder, const qp_sigmoid *sigmoid, const qp_mixture *mixture, span *s, int64_t cut,
                            int32_t value) {
    const int64_t slack = INT64_C(1) << 26;
    cut = qp_between(cut, s->low + 1, s->high - 1);
    const int64_t mass = mass_up_to(mixture, sigmoid, cut);
    const int64_t chance = (mass - s->low_mass + slack) * QP_SHARE / (s->high_mass - s->low_mass + 2 * slack);
    const bool below = qp_code_bit(coder, (uint32_t)qp_between(chance, 8, QP_SHARE - 8), value <= cut);
    *s = below ? (span){s->low, cut, s->low_mass, mass} : (span){cut, s->high, mass, s->high_mass};
    return below;
}

size_t qp_heaviest_bell(const qp_mixture *mixture) {
    size_t best = 0;
    for (size_t i = 1; i < QP_BELLS; i++) best = mixture->weight[i] > mixture->weight[best] ? i : best;
    return best;
}

/* Cuts at the likeliest value, strides away from it in doubling steps, then bisects. */
int32_t qp_code_mixed(qp_coder *coder, const qp_sigmoid *sigmoid, const qp_mixture *mixture, int32_t value,
                      int32_t spike_pulls[QP_SPIKES]) {
    const qp_bell *likeliest = &mixture->bell[qp_heaviest_bell(mixture)];
    span s = {-QP_SOUP_REACH - 1, QP_SOUP_REACH, 0, (int64_t)QP_SHARE * SURE};
    const bool below = code_cut(coder, sigmoid, mixture, &s, likeliest->mean >> 8, value);
    for (int64_t stride = 1 + 2 * likeliest->scale / QP_FINE; s.high - s.low > stride; stride *= 2)
        if (code_cut(coder, sigmoid, mixture, &s, below ? s.high - stride : s.low + stride, value) != below) break;
    while (s.high - s.low > 1) code_cut(coder, sigmoid, mixture, &s, s.low + (s.high - s.low) / 2, value);

    for (size_t i = 0; i < QP_SPIKES; i++) {
        const int64_t before = mixture->spike_weight[i];
        const int64_t after = mixture->spike[i] == s.high ? (before << 46) / (s.high_mass - s.low_mass + 1) : 0;
        spike_pulls[i] = (int32_t)((after - before) / (QP_SHARE / QP_PULL));
    }
    return (int32_t)s.high;
}

/* Far from every bell, the floor under the masses leaves the widest ones to answer for the value. */
void qp_mixture_observe(qp_mixture *mixture, const qp_sigmoid *sigmoid, int64_t value) {
    int64_t sizes[QP_BELLS];
    for (size_t i = 0; i < QP_BELLS; i++) {
        const qp_bell *bell = &mixture->bell[i];
        const int64_t half = QP_FINE / 2 + bell->scale / 1024;
        const int64_t mass =
            sigmoid_at(sigmoid, standardise(bell, value + half)) - sigmoid_at(sigmoid, standardise(bell, value - half));
        const int64_t per_step = half < QP_FINE ? mass * 16 : mass * 16 * (QP_FINE / 2) / half;
        sizes[i] = (mixture->weight[i] + 1) * (per_step + qp_bit_length((uint64_t)bell->scale));
    }
    normalise(sizes, QP_BELLS, mixture->weight);
}

/* The mass of a step of width w from l to h is sigmoid(h) * sigmoid(-l) * (1 - e^-w). */
qp_bell_pull qp_bell_pull_to(const qp_bell *bell, const qp_sigmoid *sigmoid, int64_t value, int32_t weight) {
    const int64_t low = standardise(bell, value - QP_FINE / 2), high = standardise(bell, value + QP_FINE / 2);
    const int64_t under = sigmoid_at(sigmoid, low), over = SURE - sigmoid_at(sigmoid, high);
    /* w / (e^w - 1) is close to (1 - w / 6)^3. */
    const int64_t rest = qp_between(QP_SHARE - (QP_FINE * bell->inverse >> 40) / 6, 0, QP_SHARE);
    const int64_t widen = (low * under - high * over) / SURE - (rest * rest * rest >> 32);
    return (qp_bell_pull){
        (int32_t)((under - over) / (SURE / QP_PULL) * 2 * weight / QP_SHARE),
        (int32_t)(qp_within(widen / (QP_SHARE / QP_PULL), 5 * QP_PULL) * weight * 11 / 16 / QP_SHARE)};
}

qp_outcome qp_code_guessed(qp_coder *coder, const qp_sigmoid *sigmoid, qp_net *net, qp_pass *pass,
                           const qp_guesses *guesses, int32_t value) {
    qp_net_think(net, pass);
    qp_net_answer(net, pass, 0, OUTPUTS);
    qp_mixture before;
    qp_weigh_bells(&before, pass->output + WEIGHTS);
    qp_weigh_spikes(&before, pass->output + SPIKES);
    for (size_t i = 0; i < QP_SPIKES; i++) before.spike[i] = guesses->spike[i];
    for (size_t i = 0; i < QP_BELLS; i++)
        before.bell[i] = qp_bell_at(guesses->anchor[i] + pass->output[MEANS + i] * guesses->unit / (4 * QP_SIGNAL),
                                    qp_scale_from(pass->output[SCALES + i]) * guesses->unit / QP_SHARE);
    value = qp_code_mixed(coder, sigmoid, &before, value, pass->pull + SPIKES);

    const int64_t fine = (int64_t)value * QP_FINE;
    qp_mixture after = before;
    qp_mixture_observe(&after, sigmoid, fine);
    for (size_t i = 0; i < QP_BELLS; i++) {
        const qp_bell_pull pull = qp_bell_pull_to(&after.bell[i], sigmoid, fine, after.weight[i]);
        pass->pull[WEIGHTS + i] = (after.weight[i] - before.weight[i]) / (QP_SHARE / QP_PULL);
        pass->pull[MEANS + i] = pull.mean;
        pass->pull[SCALES + i] = pull.scale;
    }
    qp_net_learn(net, pass);
    const size_t best = qp_heaviest_bell(&after);
    return (qp_outcome){value, fine - after.bell[best].mean, best};
}
