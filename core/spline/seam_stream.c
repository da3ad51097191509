#include "core/spline/seam_stream.h"

#include "core/base/sets.h"
#include "core/spline/recent.h"

/* ---- Meetings ---- */

typedef struct meeting_coder {
    qp_coder *coder;
    qp_flag_model is_shared[4], is_pole[4], reversed[2], touches;
    qp_recent back[4];
    qp_change_model corner_back;
    qp_indices sets; /* of corners */
} meeting_coder;

static qp_seam code_side(meeting_coder *c, uint32_t side, qp_seam wanted) {
    if (side == 0 || !qp_code_flag(c->coder, &c->is_shared[side % 4], wanted.kind == QP_SEAM_SHARED)) {
        if (!qp_code_flag(c->coder, &c->is_pole[side % 4], wanted.kind == QP_SEAM_POLE)) return (qp_seam){0};
        qp_sets_join(c->sets.items, qp_side_corner(side, false), qp_side_corner(side, true));
        return (qp_seam){.kind = QP_SEAM_POLE};
    }
    const int64_t back = qp_code_recent(c->coder, &c->back[side % 4], (int64_t)side - 1 - wanted.other, side - 1);
    c->coder->failed |= back < 0;
    qp_seam seam = {.kind = QP_SEAM_SHARED, .other = back < 0 ? 0 : side - 1 - (uint32_t)back};
    /* Between patches that face alike, the two sides' numbers tell the direction. */
    const unsigned parity = (side ^ side / 2 ^ seam.other ^ seam.other / 2) & 1;
    seam.reversed = qp_code_flag(c->coder, &c->reversed[parity], wanted.reversed);
    for (unsigned end = 0; end < 2; end++)
        qp_sets_join(c->sets.items, qp_side_corner(side, end), qp_side_corner(seam.other, end != seam.reversed));
    return seam;
}

/* A corner costs nothing when a seam has already joined it to an earlier one. */
static uint32_t code_corner(meeting_coder *c, uint32_t corner, uint32_t wanted) {
    if (corner && qp_set_of(c->sets.items, corner) == corner && qp_code_flag(c->coder, &c->touches, wanted != corner))
        qp_sets_join(c->sets.items, corner,
                     corner - (uint32_t)qp_code_within(c->coder, &c->corner_back, corner - wanted, 1, corner));
    return qp_set_of(c->sets.items, corner);
}

bool qp_code_meetings(qp_coder *coder, const qp_seams *source, size_t patch_count, qp_seams *out) {
    meeting_coder c = {.coder = coder};
    bool done = true;
    for (uint32_t first = 0; done && !coder->failed && first < 4 * patch_count; first += 4) {
        for (uint32_t n = first; done && n < first + 4; n++) done = QP_PUSH(&c.sets, n);
        for (uint32_t n = first; done && n < first + 4; n++)
            done = QP_PUSH(&out->sides, code_side(&c, n, source ? source->sides.items[n] : (qp_seam){0}));
        for (uint32_t n = first; done && n < first + 4; n++)
            done = QP_PUSH(&out->corners, code_corner(&c, n, source ? source->corners.items[n] : n));
    }
    qp_free(c.sets.items);
    return done;
}

/* ---- Joints and contacts ---- */

typedef struct joint_coder {
    qp_coder *coder;
    const qp_seams *source;
    const qp_quilt *quilt;
    qp_seams *out;
    qp_flag_model is_smooth[2], has_ratio, more_contacts, at_end;
    qp_recent ratio;
    qp_change_model side[2];
} joint_coder;

static qp_joint code_joint(joint_coder *c, bool is_hinge, qp_joint wanted) {
    const int64_t half = QP_RATIO_STEPS / 2;
    if (!qp_code_flag(c->coder, &c->is_smooth[is_hinge], wanted.kind != QP_JOINT_CREASE)) return (qp_joint){0};
    if (!qp_code_flag(c->coder, &c->has_ratio, wanted.kind == QP_JOINT_RATIO)) return (qp_joint){QP_JOINT_TANGENT, 0};
    return (qp_joint){QP_JOINT_RATIO,
                      (uint32_t)(half + qp_code_recent(c->coder, &c->ratio, wanted.ratio - half, half - 1))};
}

static bool code_hinges(joint_coder *c, uint32_t patch, uint32_t direction) {
    const qp_knots *knots = &c->quilt->patches.items[patch].knots[direction];
    for (size_t s = 1; s < knots->span_count; s++) {
        if (!qp_is_hinge_knot(knots, s)) continue;
        qp_hinge hinge = {patch, direction, knots->spans[s - 1], {0}};
        const size_t place = c->out->hinges.count;
        const qp_hinge *next = c->source && place < c->source->hinges.count ? &c->source->hinges.items[place] : NULL;
        if (next && next->patch == patch && next->direction == direction && next->row == hinge.row) hinge = *next;
        hinge.joint = code_joint(c, true, hinge.joint);
        if (hinge.joint.kind != QP_JOINT_CREASE && !QP_PUSH(&c->out->hinges, hinge)) return false;
    }
    return true;
}

static uint32_t code_place(joint_coder *c, uint32_t side, uint32_t wanted) {
    const uint32_t end = qp_side_knots(c->quilt, side)->span_count * QP_PLACE_STEPS;
    if (qp_code_flag(c->coder, &c->at_end, wanted == 0 || wanted == end))
        return qp_code_bits(c->coder, 1, wanted == end) ? end : 0;
    const uint32_t place = (uint32_t)qp_code_bits(c->coder, qp_bit_length(end - 1), wanted);
    c->coder->failed |= place > end;
    return place;
}

static bool code_contacts(joint_coder *c) {
    const size_t sides = c->out->sides.count;
    for (size_t i = 0; !c->coder->failed; i++) {
        const bool given = c->source && i < c->source->contacts.count;
        if (!qp_code_flag(c->coder, &c->more_contacts, given)) break;
        qp_contact contact = given ? c->source->contacts.items[i] : (qp_contact){0};
        for (size_t k = 0; k < 2; k++) {
            contact.side[k] = (uint32_t)qp_code_within(c->coder, &c->side[k], contact.side[k], 0, (int64_t)sides - 1);
            contact.from[k] = code_place(c, contact.side[k], contact.from[k]);
            contact.to[k] = code_place(c, contact.side[k], contact.to[k]);
        }
        c->coder->failed |= i >= QP_CONTACTS_PER_SIDE * sides;
        if (!QP_PUSH(&c->out->contacts, contact)) return false;
    }
    return true;
}

bool qp_code_joints(qp_coder *coder, const qp_seams *source, const qp_quilt *quilt, qp_seams *out) {
    joint_coder c = {.coder = coder, .source = source, .quilt = quilt, .out = out};
    for (uint32_t side = 0; side < out->sides.count; side++) {
        qp_seam *seam = &out->sides.items[side];
        if (seam->kind != QP_SEAM_SHARED) continue;
        coder->failed |= !qp_knots_are_alike(qp_side_knots(quilt, side), qp_side_knots(quilt, seam->other));
        seam->joint = code_joint(&c, false, source ? source->sides.items[side].joint : seam->joint);
    }
    for (uint32_t n = 0; n < 2 * quilt->patches.count; n++)
        if (!code_hinges(&c, n / 2, n % 2)) return false;
    return code_contacts(&c);
}
