/* Coefficients go from the highest frequency down. Where a side or a corner is known from an earlier patch, that and
 * the higher coefficients predict the lowest ones. Each net still has errors of its own, which the repair takes away.
 */
#include "core/spline/spectrum.h"

#include "core/base/series.h"

enum { LONGEST = 58, BAND_ONE_SIDE = 16, BAND_TWO_SIDES = 17, BAND_UNPLACED = 18 };

/* Under a half, since a smaller number is cheaper. */
#define ROUNDING_POINT 0.42

/* The orthonormal DCT-II of one length. */
typedef struct cosines {
    size_t count;
    double *of_quarter_steps; /* cos(pi n / (2 count)), times the factor of all frequencies but 0 */
} cosines;

typedef struct spectrum {
    qp_coder *coder;
    qp_spectrum_model *model;
    double step;
    cosines basis[2];
    qp_point *wanted, *coded, *spare;
    uint8_t *lengths;   /* in bits, three for each coefficient */
    qp_point *sides[4]; /* the spectra of those that are known */
    unsigned corner;    /* one that is known, or 4 */
    qp_point corner_at;
} spectrum;

/* ---- The transform ---- */

static bool make_cosines(cosines *c, size_t count, qp_arena *arena) {
    *c = (cosines){count, QP_ALLOC(arena, double, 4 * count)};
    for (size_t n = 0; c->of_quarter_steps && n < 4 * count; n++)
        c->of_quarter_steps[n] = sqrt(2 / (double)count) * qp_cos_turns((double)n / (4 * (double)count));
    return c->of_quarter_steps != NULL;
}

static double wave(const cosines *c, size_t frequency, size_t i) {
    const size_t period = 4 * c->count, step = frequency * (2 * i + 1);
    return frequency && period ? c->of_quarter_steps[step % period] : sqrt(1 / (double)c->count);
}

static void transform_line(const cosines *c, bool inverse, qp_point *line, size_t stride, qp_point *spare) {
    memset(spare, 0, c->count * sizeof *spare);
    for (size_t from = 0; from < c->count; from++) {
        const qp_point value = line[from * stride];
        for (size_t to = 0; qp_point_dot(value, value) != 0 && to < c->count; to++)
            spare[to] = qp_point_step(spare[to], value, inverse ? wave(c, from, to) : wave(c, to, from));
    }
    for (size_t i = 0; i < c->count; i++) line[i * stride] = spare[i];
}

static void transform(const spectrum *s, bool inverse, qp_point *net) {
    const size_t width = s->basis[0].count;
    for (size_t j = 0; j < s->basis[1].count; j++) transform_line(&s->basis[0], inverse, net + j * width, 1, s->spare);
    for (size_t i = 0; i < width; i++) transform_line(&s->basis[1], inverse, net + i, width, s->spare);
}

/* ---- Prediction ---- */

static bool take_known(spectrum *s, const qp_quilt *quilt, const qp_seams *seams, uint32_t p, qp_arena *arena) {
    s->corner = 4;
    for (uint32_t k = 0; k < 4; k++) {
        const uint32_t other = seams->corners.items[4 * p + k];
        const qp_nurbs *earlier = &quilt->patches.items[other / 4];
        if (other / 4 < p) {
            s->corner = k;
            s->corner_at = earlier->net[qp_corner_item(other, earlier->knots[0].count, earlier->knots[1].count)].at;
        }
        const qp_seam *seam = &seams->sides.items[4 * p + k];
        const bool shared = seam->kind == QP_SEAM_SHARED && seam->other / 4 < p;
        if (!shared && seam->kind != QP_SEAM_POLE) continue;
        s->sides[k] = QP_ZEROS(arena, qp_point, s->basis[k / 2].count);
        if (!s->sides[k]) return false;
        if (!shared) continue;
        const qp_line line = qp_net_line(quilt, seam->other, seam->reversed);
        for (size_t i = 0; i < line.count; i++)
            s->sides[k][i] = quilt->patches.items[seam->other / 4].net[qp_line_item(line, i)].at;
        transform_line(&s->basis[k / 2], false, s->sides[k], 1, s->spare);
    }
    return true;
}

/* What is left of a side's coefficient `along`, less the share of the coded ones across it from `first` on. */
static qp_point rest_of_side(const spectrum *s, size_t side, size_t along, size_t first) {
    const cosines *across = &s->basis[1 - side / 2];
    const size_t width = s->basis[0].count, end = side % 2 ? across->count - 1 : 0;
    qp_point rest = s->sides[side][along];
    for (size_t f = first; f < across->count; f++)
        rest = qp_point_step(rest, s->coded[side / 2 ? along * width + f : f * width + along], -wave(across, f, end));
    return rest;
}

static qp_point rest_of_corner(const spectrum *s) {
    const size_t width = s->basis[0].count, i = s->corner & 1 ? width - 1 : 0,
                 j = s->corner & 2 ? s->basis[1].count - 1 : 0;
    qp_point rest = s->corner_at;
    for (size_t n = 1; n < width * s->basis[1].count; n++)
        rest = qp_point_step(rest, s->coded[n], -wave(&s->basis[0], n % width, i) * wave(&s->basis[1], n / width, j));
    return rest;
}

/* Returns the band. A pole does not say where it is, so the mean comes from a corner. */
static size_t predict(const spectrum *s, const size_t frequency[2], qp_point *guess) {
    const double root = sqrt((double)(s->basis[0].count * s->basis[1].count));
    if (frequency[0] + frequency[1] == 0) {
        *guess = qp_point_scale(s->corner < 4 ? rest_of_corner(s) : s->model->last_mean, root);
        return s->corner < 4 ? BAND_TWO_SIDES : BAND_UNPLACED;
    }
    for (size_t d = 0; d < 2; d++) {
        const size_t along = frequency[d], across = frequency[1 - d];
        const cosines *basis = &s->basis[1 - d];
        const bool near = s->sides[2 * d] != NULL, far = s->sides[2 * d + 1] != NULL;
        if (along > 0 && across == 0 && (near || far)) {
            *guess = qp_point_scale(rest_of_side(s, 2 * d + !near, along, 1), 1 / wave(basis, 0, 0));
            return BAND_ONE_SIDE;
        }
        if (along > 0 && across == 1 && near && far) {
            const qp_point apart = qp_point_sub(rest_of_side(s, 2 * d, along, 2), rest_of_side(s, 2 * d + 1, along, 2));
            *guess = qp_point_scale(apart, 0.5 / wave(basis, 1, 0));
            return BAND_TWO_SIDES;
        }
    }
    *guess = (qp_point){{0, 0, 0}};
    return 4 * (frequency[0] < 3 ? frequency[0] : 3) + (frequency[1] < 3 ? frequency[1] : 3);
}

/* ---- Numbers ---- */

static size_t context_of(int64_t value) {
    return (size_t)(value < 0 ? 0 : value >= QP_LENGTH_CONTEXTS ? QP_LENGTH_CONTEXTS - 1 : value);
}

/* Its length in bits goes one step at a time. Each hint is twice a length that it may be near, or negative. */
static int64_t code_number(const spectrum *s, size_t band, const int *hints, int64_t value) {
    qp_spectrum_model *model = s->model;
    const uint64_t magnitude = value < 0 ? -(uint64_t)value : (uint64_t)value;
    const bool predicted = band == BAND_ONE_SIDE || band == BAND_TWO_SIDES;
    unsigned length = 0;
    for (; length < LONGEST; length++) {
        qp_inputs inputs = {.count = 0};
        qp_add_context(&inputs, &model->by_band[band][context_of(length)]);
        qp_add_context(&inputs, &model->by_length[predicted][context_of(length)]);
        for (size_t h = 0; h < QP_HINTS; h++)
            if (hints[h] >= 0)
                qp_add_context(
                    &inputs, &model->by_hint[predicted][h][length > 0][context_of(8 + 2 * (int64_t)length - hints[h])]);
        if (!qp_code_modelled(s->coder, &model->logistic, &inputs, qp_bit_length(magnitude) > length)) break;
    }
    if (length == 0) return 0;
    const int64_t coded = (int64_t)(UINT64_C(1) << (length - 1) | qp_code_bits(s->coder, length - 1, magnitude));
    return qp_code_bits(s->coder, 1, value < 0) ? -coded : coded;
}

static void find_hints(const spectrum *s, size_t n, size_t axis, int *hints) {
    const size_t width = s->basis[0].count, size = width * s->basis[1].count;
    const uint8_t *own = s->lengths + 3 * n, *last = NULL;
    if (s->model->last_width == width && s->model->last_lengths.count == 3 * size)
        last = s->model->last_lengths.items + 3 * n;
    int longest = 0, sum = 0;
    for (size_t k = 0; k < 4; k++) {
        const size_t ahead = 1 + k / 2, offset = k % 2 ? ahead * width : ahead;
        const int length = (k % 2 ? n + offset < size : n % width + ahead < width) ? own[3 * offset + axis] : 0;
        longest = length > longest ? length : longest;
        sum += length;
    }
    hints[0] = longest + (sum + 3) / 4;
    hints[1] = axis ? own[0] + own[axis - 1] : -1;
    hints[2] = last ? 2 * last[axis] : -1;
    hints[3] = last ? last[(axis + 1) % 3] + last[(axis + 2) % 3] : -1;
}

static void code_coefficient(const spectrum *s, size_t n) {
    qp_point guess;
    const size_t band = predict(s, (size_t[]){n % s->basis[0].count, n / s->basis[0].count}, &guess);
    for (size_t axis = 0; axis < 3; axis++) {
        const double off = s->wanted ? (s->wanted[n].v[axis] - guess.v[axis]) / s->step : 0;
        int hints[QP_HINTS];
        find_hints(s, n, axis, hints);
        const int64_t steps =
            code_number(s, band, hints, (int64_t)copysign(fmin(floor(fabs(off) + ROUNDING_POINT), 0x1p57), off));
        s->coded[n].v[axis] = guess.v[axis] + (double)steps * s->step;
        s->lengths[3 * n + axis] = (uint8_t)qp_bit_length((uint64_t)llabs(steps));
    }
}

static bool code_net(spectrum *s, qp_nurbs *patch, const qp_control *source) {
    const size_t size = qp_net_size(patch);
    for (size_t n = 0; source && n < size; n++) s->wanted[n] = source[n].at;
    if (source) transform(s, false, s->wanted);
    for (size_t n = size; n-- > 0 && !s->coder->failed;) code_coefficient(s, n);
    s->model->last_mean = qp_point_scale(s->coded[0], 1 / sqrt((double)size));
    transform(s, true, s->coded);
    for (size_t n = 0; n < size; n++) patch->net[n].at = s->coded[n];
    s->model->last_width = patch->knots[0].count;
    s->model->last_lengths.count = 0;
    return qp_bytes_append(&s->model->last_lengths, s->lengths, 3 * size);
}

bool qp_code_spectrum(qp_coder *coder, qp_spectrum_model *model, qp_quilt *quilt, const qp_seams *seams, uint32_t p,
                      const qp_control *source, double step) {
    qp_nurbs *patch = &quilt->patches.items[p];
    const size_t size = qp_net_size(patch);
    qp_arena scratch = {0};
    spectrum s = {.coder = coder,
                  .model = model,
                  .step = step,
                  .wanted = source ? QP_ALLOC(&scratch, qp_point, size) : NULL,
                  .coded = QP_ZEROS(&scratch, qp_point, size),
                  .spare = QP_ALLOC(&scratch, qp_point, patch->knots[0].count + patch->knots[1].count),
                  .lengths = QP_ZEROS(&scratch, uint8_t, 3 * size)};
    const bool done = !scratch.failed && make_cosines(&s.basis[0], patch->knots[0].count, &scratch) &&
                      make_cosines(&s.basis[1], patch->knots[1].count, &scratch) &&
                      take_known(&s, quilt, seams, p, &scratch) && code_net(&s, patch, source);
    qp_arena_release(&scratch);
    return done;
}
