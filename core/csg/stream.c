/* A part is its frame and its rules. Each function is spelt out where a rule first names it. */
#include "core/csg/stream.h"

enum { COARSEST_DIGITS = -24, FURTHEST_CELL = 1 << 20 };

void qp_csg_stream_open(qp_csg_stream *stream, qp_coder coder) {
    *stream = (qp_csg_stream){.coder = coder, .size.last = 24, .fineness.last = QP_USUAL_FINENESS};
    stream->digits[0].last = stream->digits[1].last = 7;
    stream->digits[2].last = 1;
    /* Even odds of each further leading zero make all values alike, and a few values should not change that much. */
    for (qp_parameter_model *model = stream->number; model < stream->number + QP_ROLE_COUNT; model++) {
        model->known = (qp_flag_model){.seen = 2};
        model->large = (qp_flag_model){.lean = -28000, .seen = 3};
        for (size_t i = 0; i < QP_RANK_CONTEXTS; i++) model->smaller[i] = (qp_flag_model){.seen = 4};
    }
}

/* ---- Numbers ---- */

static size_t code_below(qp_coder *coder, size_t count, size_t value) {
    size_t first = 0;
    while (count > 1) {
        const size_t upper = count / 2, lower = count - upper;
        const bool high = qp_code_bit(coder, (uint32_t)(upper * QP_CERTAIN / count), value >= first + lower);
        first += high ? lower : 0;
        count = high ? upper : lower;
    }
    return first;
}

static size_t context_of(size_t rank, size_t contexts) {
    return rank < contexts ? rank : contexts - 1;
}

/* An integer that mostly has no more than `usual` binary digits. */
static int64_t code_whole(qp_coder *coder, qp_parameter_model *model, int usual, int64_t value) {
    const uint64_t magnitude = (uint64_t)llabs(value);
    const unsigned wanted = qp_bit_length(magnitude), top = usual < 0 ? 0 : (unsigned)usual;
    unsigned length = top;
    if (qp_code_flag(coder, &model->large, wanted > top))
        for (length++; length < 60 && qp_code_bit(coder, QP_CERTAIN / 2, wanted > length);) length++;
    else
        while (length &&
               qp_code_flag(coder, &model->smaller[context_of(top - length, QP_RANK_CONTEXTS)], wanted < length))
            length--;
    if (length == 0) return 0;
    const int64_t size = (int64_t)(UINT64_C(1) << (length - 1) | qp_code_bits(coder, length - 1, magnitude));
    return qp_code_bits(coder, 1, value < 0) ? -size : size;
}

/* ---- Quadrics ---- */

/* Parameters of one group have the same number of digits after the point. */
static size_t group_of(qp_role role) {
    return role == QP_ROLE_TILT ? 0 : qp_role_is_angle(role) ? 1 : 2;
}

static int digits_needed(const qp_lexicon *lexicon, const qp_primitive *p, size_t group, int likely) {
    const qp_kind_facts *facts = &qp_kinds[p->kind];
    int digits = COARSEST_DIGITS;
    for (size_t i = 0; i < facts->count; i++) {
        const qp_role role = facts->role[i];
        if (group_of(role) != group || qp_lexicon_find(lexicon, role, qp_word_at(p, i)) < lexicon->count[role])
            continue;
        while (digits < QP_MOST_DIGITS && ldexp(p->x[i], digits) != round(ldexp(p->x[i], digits))) digits++;
    }
    /* Saying that a lone number has one digit less costs more than that digit. */
    return p->kind == QP_PLANE && group == 2 && digits < likely ? likely : digits;
}

static void code_parameters(qp_csg_stream *s, int reach_bits, qp_primitive *p) {
    const qp_kind_facts *facts = &qp_kinds[p->kind];
    int digits = 0;
    for (size_t i = 0, group = SIZE_MAX; i < facts->count; i += qp_word_width(facts->role[i])) {
        const qp_role role = facts->role[i];
        const size_t count = s->lexicon.count[role];
        qp_word word = qp_word_at(p, i);
        const size_t index = qp_lexicon_find(&s->lexicon, role, word);
        if (count && qp_code_flag(&s->coder, &s->number[role].known, index < count)) {
            qp_set_word(p, i, s->lexicon.words[role][code_below(&s->coder, count, index)]);
            continue;
        }
        if (group != group_of(role)) {
            qp_change_model *model = &s->digits[group = group_of(role)];
            digits = digits_needed(&s->lexicon, p, group, model->last < 2 ? (int)model->last : 2);
            digits = (int)qp_code_within(&s->coder, model, digits, COARSEST_DIGITS, QP_MOST_DIGITS);
        }
        if (role == QP_ROLE_TILT) word.upright = (unsigned)code_below(&s->coder, 3, word.upright);
        const int usual = digits + (qp_role_is_angle(role)        ? 0
                                    : role == QP_ROLE_COEFFICIENT ? p->span + 1
                                                                  : reach_bits);
        for (size_t k = 0; k < qp_word_width(role); k++)
            word.value[k] = ldexp(
                (double)code_whole(&s->coder, &s->number[role], usual, llround(ldexp(word.value[k], digits))), -digits);
        qp_set_word(p, i, word);
        qp_lexicon_add(&s->lexicon, role, word);
    }
}

static qp_primitive code_primitive(qp_csg_stream *s, int reach_bits, qp_primitive p) {
    qp_kind kind = QP_PLANE;
    while (kind + 1 < QP_KIND_COUNT && qp_code_flag(&s->coder, &s->kind[s->last_kind][kind], p.kind > kind)) kind++;
    s->last_kind = p.kind = kind;
    if (kind == QP_GENERAL) {
        p.span = reach_bits - (int)qp_code_within(&s->coder, &s->span, reach_bits - p.span, -4, reach_bits);
        for (size_t k = 0; k < 3; k++) {
            const int64_t cell = code_whole(&s->coder, &s->number[QP_ROLE_PLACE], reach_bits - p.span,
                                            llround(ldexp(p.anchor.v[k], -p.span)));
            s->coder.failed |= llabs(cell) > FURTHEST_CELL;
            p.anchor.v[k] = ldexp((double)cell, p.span);
        }
    }
    code_parameters(s, reach_bits, &p);
    s->coder.failed |= !qp_primitive_is_sound(&p);
    return p;
}

/* ---- Functions ---- */

static qp_dent code_dent(qp_csg_stream *s, qp_dent dent) {
    const int64_t before = s->dent_level.last;
    dent.level = (int32_t)qp_code_within(&s->coder, &s->dent_level, dent.level, 0, QP_WIDEST_DENT);
    for (size_t k = 0; k < 3; k++) {
        if (dent.level != before) s->dent_cell[k].last = 0;
        dent.cell[k] =
            (int32_t)qp_code_within(&s->coder, &s->dent_cell[k], dent.cell[k], -FURTHEST_CELL, FURTHEST_CELL);
    }
    const unsigned wanted = qp_bit_length((uint64_t)abs(dent.steps));
    unsigned length = 1;
    while (1 << length < QP_MOST_DENT_STEPS &&
           qp_code_flag(&s->coder, &s->dent_larger[context_of(length - 1, QP_RANK_CONTEXTS)], wanted > length))
        length++;
    const int32_t size = (int32_t)(1U << (length - 1) | qp_code_bits(&s->coder, length - 1, (uint64_t)abs(dent.steps)));
    dent.steps = qp_code_bits(&s->coder, 1, dent.steps < 0) ? -size : size;
    return dent;
}

static bool code_function(qp_csg_stream *s, const qp_csg_function *source, qp_csg *coded) {
    const int reach_bits = (int)(coded->size + 11) / 4;
    if (!QP_PUSH(&coded->functions, (qp_csg_function){.primitive = code_primitive(s, reach_bits, source->primitive)}))
        return false;
    qp_csg_function *f = &coded->functions.items[coded->functions.count - 1];
    f->divider = f->primitive.kind == QP_PLANE && qp_code_flag(&s->coder, &s->divider, source->divider);
    for (size_t i = 0; !s->coder.failed && qp_code_flag(&s->coder, &s->dented[i > 0], i < source->dents.count); i++) {
        if (!QP_PUSH(&f->dents, code_dent(s, i < source->dents.count ? source->dents.items[i] : (qp_dent){0})))
            return false;
        s->coder.failed |= ++s->dents > QP_MOST_DENTS;
    }
    const bool curved = f->primitive.kind != QP_PLANE || f->dents.count;
    while (curved && f->finer < QP_MOST_FINER &&
           qp_code_flag(&s->coder, &s->finer[f->finer > 0], f->finer < source->finer))
        f->finer++;
    s->coder.failed |= coded->functions.count > QP_MOST_FUNCTIONS;
    return true;
}

/* ---- Rules ---- */

static bool code_condition(qp_csg_stream *s, const qp_csg *source, uint32_t condition, size_t rank, qp_csg *coded) {
    static const qp_csg_function NONE = {0};
    const size_t known = coded->functions.count;
    size_t f = known;
    if (known && !qp_code_flag(&s->coder, &s->fresh[rank > 0], condition / 2 == known))
        f = code_below(&s->coder, known, condition / 2);
    else if (!code_function(s, f < source->functions.count ? &source->functions.items[f] : &NONE, coded))
        return false;
    const bool flat = coded->functions.items[f].primitive.kind == QP_PLANE;
    const bool positive = flat ? qp_code_bits(&s->coder, 1, condition & 1)
                               : qp_code_flag(&s->coder, &s->positive[2 * (f == known) + s->inside], condition & 1);
    return QP_PUSH(&coded->rules, qp_condition(f, positive));
}

static bool code_rules(qp_csg_stream *s, const qp_csg *source, qp_csg *coded) {
    for (size_t size = 1; size && !s->coder.failed;) {
        const size_t at = coded->rules.count;
        const uint32_t head = at < source->rules.count ? source->rules.items[at] : 0;
        const bool before = s->inside;
        s->inside = qp_code_flag(&s->coder, &s->rule_inside[before], qp_rule_is_inside(&head));
        if (!QP_PUSH(&coded->rules, 0)) return false;
        for (size = 0; !s->coder.failed && qp_code_flag(&s->coder, &s->rule_goes_on[context_of(size, 4)][s->inside],
                                                        size < qp_rule_size(&head));
             size++) {
            if (!code_condition(s, source, source->rules.count ? source->rules.items[at + 1 + size] : 0, size, coded))
                return false;
            s->coder.failed |= coded->rules.count > QP_MOST_RULE_WORDS;
        }
        coded->rules.items[at] = qp_rule_head(size, s->inside);
        s->coder.failed |= size == 0 && (at == 0 || s->inside == before);
    }
    return true;
}

bool qp_csg_stream_code(qp_csg_stream *s, const qp_csg *source, qp_csg *coded) {
    qp_coder *coder = &s->coder;
    const int64_t furthest = (int64_t)QP_FRAME_FURTHEST;
    *coded = (qp_csg){0};
    coded->frame.scale =
        (int32_t)qp_code_within(coder, &s->scale, source->frame.scale, -QP_SCALE_REACH, QP_SCALE_REACH);
    for (size_t k = 0; k < 3; k++)
        coded->frame.origin[k] = qp_code_within(coder, &s->origin[k], source->frame.origin[k], -furthest, furthest);
    coded->frame.inward = qp_code_flag(coder, &s->inward, source->frame.inward);
    coded->size = (unsigned)qp_code_within(coder, &s->size, source->size, 0, QP_MOST_SIZE);
    coded->fineness = (unsigned)qp_code_within(coder, &s->fineness, source->fineness, 0, QP_FINEST_MESH);
    coded->crease = (unsigned)qp_code_within(coder, &s->crease, source->crease, 0, QP_CREASE_STEPS);
    qp_lexicon_begin(&s->lexicon);
    s->dents = 0;
    s->out_of_memory = !code_rules(s, source, coded) || (coder->out && coder->failed);
    return !s->out_of_memory && !coder->failed;
}
