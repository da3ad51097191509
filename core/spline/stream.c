#include "core/spline/stream.h"

#include "core/base/scale.h"
#include "core/base/table.h"
#include "core/scene/layout.h"
#include "core/spline/intake.h"
#include "core/spline/recent.h"
#include "core/spline/seam_stream.h"
#include "core/spline/spectrum.h"

enum { MOST_EXPONENT = 60 };

typedef struct quilt_coder {
    qp_coder *coder;
    const qp_quilt_plan *plan; /* when reading, what has been read of it */
    qp_coded_quilt *out;
    qp_change_model header, degree, count[2], label, fineness;
    qp_flag_model knot_repeats[2], is_rational, is_known, is_float;
    qp_recent width, weight;
    qp_spectrum_model spectrum;
    qp_table known_places; /* these two have the exact values so far */
    QP_ARRAY(double) known;
    bool out_of_memory;
} quilt_coder;

static uint32_t code_up_to(quilt_coder *c, qp_change_model *model, size_t value, uint32_t least, size_t most) {
    return (uint32_t)qp_code_within(c->coder, model, (int64_t)value, least, (int64_t)most);
}

/* ---- Values ---- */

static double code_exactly(quilt_coder *c, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    const uint32_t wanted = c->coder->out ? qp_table_add(&c->known_places, bits) : 0;
    const size_t count = c->known.count;
    c->out_of_memory |= wanted == QP_NONE;
    if (count && qp_code_flag(c->coder, &c->is_known, wanted < count)) {
        const uint64_t place = qp_code_bits(c->coder, qp_bit_length(count - 1), wanted);
        c->coder->failed |= place >= count;
        return place < count ? c->known.items[place] : 0;
    }
    value = qp_code_double(c->coder, &c->is_float, value);
    c->out_of_memory |= !QP_PUSH(&c->known, value);
    return value;
}

/* A positive number, as its exponent and `precision` bits of its mantissa; 1 is the cheapest. */
static double code_ratio(quilt_coder *c, qp_recent *recent, double value) {
    const int64_t octave = INT64_C(1) << c->plan->precision;
    int exponent;
    const double mantissa = frexp(fmin(fmax(value, 0x1p-59), 0x1p59), &exponent);
    const int64_t index = qp_code_recent(
        c->coder, recent, (exponent - 2) * octave + llround(2 * mantissa * (double)octave), MOST_EXPONENT * octave);
    const int64_t fraction = index & (octave - 1);
    return ldexp(1 + (double)fraction / (double)octave, (int)((index - fraction) / octave));
}

/* ---- Knots ---- */

static const qp_seam *earlier_seam(const quilt_coder *c, uint32_t side) {
    const qp_seam *seam = &c->out->seams.sides.items[side];
    return !c->plan->exact && seam->kind == QP_SEAM_SHARED && seam->other / 4 < side / 4 ? seam : NULL;
}

/* Spans are measured by the first, so those of uniform knots are all 1. */
static void code_knot_values(quilt_coder *c, const qp_knots *source, qp_knots *knots) {
    const size_t degree = knots->degree;
    double *at = knots->at;
    at[degree] = c->plan->exact ? code_exactly(c, source ? source->at[degree] : 0) : 0;
    for (size_t i = degree + 1; i <= knots->count; i++) {
        const double wanted = source ? source->at[i] : 1, width = source ? wanted - source->at[i - 1] : 1;
        const bool may_repeat = i > degree + 1 && i < knots->count;
        if (may_repeat && qp_code_flag(c->coder, &c->knot_repeats[at[i - 1] == at[i - 2]], width == 0))
            at[i] = at[i - 1];
        else if (c->plan->exact)
            at[i] = code_exactly(c, wanted);
        else if (i == degree + 1)
            at[i] = 1;
        else
            at[i] = at[i - 1] + code_ratio(c, &c->width, source ? width / (source->at[degree + 1] - source->at[0]) : 1);
        c->coder->failed |= width > 0 && source && !(at[i] > at[i - 1]);
    }
    for (size_t k = 0; k < degree; k++) {
        at[k] = at[degree];
        at[knots->count + 1 + k] = at[knots->count];
    }
}

/* A side that is shared with an earlier patch has that one's knots. */
static void code_knots(quilt_coder *c, uint32_t side, const qp_knots *source, qp_knots *knots) {
    const qp_seam *seam = earlier_seam(c, side) ? earlier_seam(c, side) : earlier_seam(c, side + 1);
    const qp_knots *theirs = seam ? qp_side_knots(&c->out->quilt, seam->other) : NULL;
    knots->degree = theirs ? theirs->degree : code_up_to(c, &c->degree, source ? source->degree : 0, 1, QP_MOST_DEGREE);
    knots->count = theirs ? theirs->count
                          : code_up_to(c, &c->count[side / 2 % 2], source ? source->count : 0, knots->degree + 1,
                                       QP_MOST_CONTROLS_ALONG);
    const size_t last = knots->count + knots->degree;
    knots->at = QP_ALLOC(&c->out->quilt.arena, double, last + 1);
    if (!knots->at) return;
    for (size_t i = 0; theirs && i <= last; i++)
        knots->at[i] = seam->reversed ? theirs->at[last] - theirs->at[last - i] : theirs->at[i];
    if (!theirs) code_knot_values(c, source, knots);
    c->coder->failed |= !qp_knots_settle(knots, &c->out->quilt.arena) || (source && !qp_knots_are_alike(source, knots));
}

/* ---- Nets ---- */

/* Weights are measured by the first. They are still 0 where no shared side has given them. */
static void code_weights(quilt_coder *c, uint32_t p, const qp_nurbs *source) {
    const qp_quilt *quilt = &c->out->quilt;
    const qp_nurbs *patch = &quilt->patches.items[p];
    const bool rational = qp_code_flag(c->coder, &c->is_rational, source && qp_nurbs_is_rational(source));
    for (uint32_t side = 4 * p; side < 4 * p + 4; side++) {
        const qp_seam *seam = earlier_seam(c, side);
        if (!seam) continue;
        const qp_line own = qp_net_line(quilt, side, false), theirs = qp_net_line(quilt, seam->other, seam->reversed);
        c->coder->failed |= own.count != theirs.count;
        for (size_t i = 0; rational && !c->coder->failed && i < own.count; i++)
            patch->net[qp_line_item(own, i)].weight =
                quilt->patches.items[seam->other / 4].net[qp_line_item(theirs, i)].weight;
    }
    for (size_t n = 0; n < qp_net_size(patch) && !c->coder->failed; n++)
        if (patch->net[n].weight == 0)
            patch->net[n].weight =
                rational && n ? code_ratio(c, &c->weight, source ? source->net[n].weight / source->net->weight : 1) : 1;
}

static void code_exact_net(quilt_coder *c, const qp_nurbs *source, const qp_nurbs *patch) {
    const bool rational = qp_code_flag(c->coder, &c->is_rational, source && qp_nurbs_is_rational(source));
    for (size_t n = 0; n < qp_net_size(patch) && !c->coder->failed; n++) {
        const qp_control wanted = source ? source->net[n] : patch->net[n];
        for (size_t k = 0; k < 3; k++) patch->net[n].at.v[k] = code_exactly(c, wanted.at.v[k]);
        patch->net[n].weight = rational || n == 0 ? code_exactly(c, wanted.weight) : patch->net->weight;
    }
}

static void code_rounded_net(quilt_coder *c, uint32_t p, const qp_nurbs *source) {
    const int32_t fineness =
        (int32_t)code_up_to(c, &c->fineness, source ? c->plan->fineness[p] : 0, 0, QP_MOST_FINENESS);
    const double step = qp_scale_value(c->plan->step_scale - fineness * (QP_SCALE_OCTAVE / QP_FINENESS_OCTAVE));
    code_weights(c, p, source);
    c->out_of_memory |= !c->coder->failed && !qp_code_spectrum(c->coder, &c->spectrum, &c->out->quilt, &c->out->seams,
                                                               p, source ? source->net : NULL, step);
}

static bool is_going(const quilt_coder *c) {
    return !c->coder->failed && !c->out_of_memory && !c->out->quilt.arena.failed;
}

static void code_patch(quilt_coder *c, uint32_t p) {
    qp_quilt *quilt = &c->out->quilt;
    const qp_nurbs *source = c->plan->quilt ? &c->plan->quilt->patches.items[p] : NULL;
    qp_nurbs patch = {0};
    if (c->plan->with_labels)
        patch.label = code_up_to(c, &c->label, source ? source->label : 0, 0, (1U << QP_LABEL_BITS) - 1);
    for (uint32_t d = 0; d < 2 && is_going(c); d++)
        code_knots(c, 4 * p + 2 * d, source ? &source->knots[d] : NULL, &patch.knots[d]);
    c->coder->failed |= (quilt->control_count += qp_net_size(&patch)) > QP_MOST_CONTROLS;
    c->coder->failed |= (quilt->work += qp_nurbs_work(&patch)) > QP_MOST_NURBS_WORK;
    if (!is_going(c)) return;
    patch.net = QP_ZEROS(&quilt->arena, qp_control, qp_net_size(&patch));
    c->out_of_memory |= !patch.net || !QP_PUSH(&quilt->patches, patch);
    if (c->out_of_memory) return;
    if (c->plan->exact)
        code_exact_net(c, source, &patch);
    else
        code_rounded_net(c, p, source);
    c->coder->failed |= qp_check_controls(patch.net, qp_net_size(&patch), NULL) != QP_OK;
}

/* ---- The whole ---- */

static int32_t code_scale(quilt_coder *c, int32_t scale) {
    return (int32_t)qp_code_within(c->coder, &c->header, scale, -QP_SCALE_REACH, QP_SCALE_REACH);
}

static void code_all(quilt_coder *c, qp_quilt_plan *plan, size_t most_patches) {
    const size_t most = most_patches < QP_MOST_CONTROLS / 4 ? most_patches : QP_MOST_CONTROLS / 4;
    const uint32_t count = code_up_to(c, &c->header, plan->quilt ? plan->quilt->patches.count : 0, 1, most);
    c->out->exact = plan->exact = qp_code_bits(c->coder, 1, plan->exact);
    plan->with_labels = qp_code_bits(c->coder, 1, plan->with_labels);
    plan->precision = code_up_to(c, &c->header, plan->precision, 0, QP_MOST_PRECISION);
    c->out->sag = qp_scale_value(code_scale(c, plan->sag_scale));
    if (!plan->exact) plan->step_scale = code_scale(c, plan->step_scale);
    c->out_of_memory = !qp_code_meetings(c->coder, plan->seams, count, &c->out->seams);
    for (uint32_t p = 0; p < count && is_going(c); p++) code_patch(c, p);
    if (is_going(c)) c->out_of_memory = !qp_code_joints(c->coder, plan->seams, &c->out->quilt, &c->out->seams);
}

qp_status qp_code_quilt(qp_coder *coder, const qp_quilt_plan *plan, size_t most_patches, qp_coded_quilt *out,
                        qp_error *err) {
    *out = (qp_coded_quilt){0};
    qp_quilt_plan own = plan ? *plan : (qp_quilt_plan){0};
    quilt_coder c = {.coder = coder, .plan = &own, .out = out};
    qp_logistic_init(&c.spectrum.logistic);
    code_all(&c, &own, most_patches);
    if (plan) qp_coder_finish(coder);
    qp_free(c.spectrum.last_lengths.items);
    qp_free(c.known.items);
    qp_table_release(&c.known_places);
    if (c.out_of_memory || out->quilt.arena.failed) return QP_FAIL_MEMORY(err);
    return coder->failed
               ? QP_FAIL(err, QP_ERR_BAD_INPUT, "damaged splines: they are cut short, or a value is out of range")
               : QP_OK;
}

void qp_coded_quilt_release(qp_coded_quilt *coded) {
    qp_quilt_release(&coded->quilt);
    qp_seams_release(&coded->seams);
}
