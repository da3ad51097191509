#include "core/spline/joints.h"

#include "core/base/sets.h"

/* Conditions are met one at a time, over and over (Kaczmarz). Those of a ratio settle in a few sweeps. */
enum { MOST_SWEEPS = 48, SAMPLES_PER_DEGREE = 2 };

/* Of the first sweep's squared moves. */
#define SETTLED 0x1p-50
/* The sine of a quarter of a degree. Planes that differ by more make a crease. */
#define SMOOTH_SINE 0.00436

/* A row of control points on a joint, as each of the two sides has it; the later side comes first. */
typedef struct joint_view {
    const qp_knots *knots; /* along the first line */
    uint32_t patch[2];
    qp_line line[2];
} joint_view;

static joint_view view_of_seam(const qp_quilt *quilt, uint32_t side, const qp_seam *seam) {
    return (joint_view){qp_side_knots(quilt, side),
                        {side / 4, seam->other / 4},
                        {qp_net_line(quilt, side, false), qp_net_line(quilt, seam->other, seam->reversed)}};
}

static joint_view view_of_hinge(const qp_quilt *quilt, const qp_hinge *hinge) {
    const uint32_t side = 4 * hinge->patch + (hinge->direction ? 0 : 2);
    qp_line line = qp_net_line(quilt, side, false);
    line.first += hinge->row * line.inwards;
    return (joint_view){qp_side_knots(quilt, side),
                        {hinge->patch, hinge->patch},
                        {line, {line.first, line.step, -line.inwards, line.count}}};
}

/* During a repair, the first of the control points that are in one place stands for them all. */
typedef struct nets {
    const qp_quilt *quilt;
    qp_grid_size *grids;
    qp_control **control; /* NULL outside a repair */
    uint32_t *sets;
    double *moved; /* the sum of the squares of a sweep's moves */
} nets;

/* In the net of that side: the i-th point on the joint, or its neighbour off it. */
static size_t item_of(const joint_view *view, size_t side, size_t i, bool inner) {
    return (size_t)((ptrdiff_t)qp_line_item(view->line[side], i) + (inner ? view->line[side].inwards : 0));
}

static qp_point *shared_point(const nets *m, const joint_view *view, size_t side, size_t i, bool inner) {
    return &m->control[m->sets[m->grids[view->patch[side]].first + item_of(view, side, i, inner)]]->at;
}

static qp_control control_of(const nets *m, const joint_view *view, size_t side, size_t i, bool inner) {
    qp_control own = m->quilt->patches.items[view->patch[side]].net[item_of(view, side, i, inner)];
    if (m->control) own.at = *shared_point(m, view, side, i, inner);
    return own;
}

/* ---- Tangent planes ---- */

/* What spans the two tangent planes at one place of a joint. */
typedef struct cross_section {
    qp_blending share[2]; /* of each side's inner points in `away` */
    qp_point along, away[2];
} cross_section;

static size_t sample_count(const joint_view *view) {
    return (size_t)view->knots->span_count * SAMPLES_PER_DEGREE * (view->knots->degree + 1);
}

/* A patch leaves its edge towards the curve of its next row of control points. */
static void take_section(const nets *m, const joint_view *view, size_t sample, cross_section *out) {
    qp_blending values, slopes;
    qp_blending_slopes(view->knots, view->knots->span_count * ((double)sample + 0.5) / (double)sample_count(view),
                       &values, &slopes);
    const qp_point origin = control_of(m, view, 0, values.first, false).at;
    qp_control rows[3] = {0}, rate = {0};
    for (size_t row = 0; row < 3; row++) {
        for (size_t k = 0; k <= view->knots->degree; k++) {
            const qp_control c = control_of(m, view, row % 2, values.first + k, row < 2);
            rows[row].at = qp_point_step(rows[row].at, qp_point_sub(c.at, origin), values.value[k] * c.weight);
            rows[row].weight += values.value[k] * c.weight;
            if (row < 2) out->share[row].value[k] = values.value[k] * c.weight;
            if (row < 2) continue;
            rate.at = qp_point_step(rate.at, qp_point_sub(c.at, origin), slopes.value[k] * c.weight);
            rate.weight += slopes.value[k] * c.weight;
        }
        rows[row].at = qp_point_scale(rows[row].at, 1 / rows[row].weight);
    }
    out->along = qp_point_unit(qp_point_step(rate.at, rows[2].at, -rate.weight));
    for (size_t side = 0; side < 2; side++) {
        const qp_point away = qp_point_sub(rows[side].at, rows[2].at);
        out->away[side] = qp_point_step(away, out->along, -qp_point_dot(away, out->along));
        out->share[side].first = values.first;
        for (size_t k = 0; k <= view->knots->degree; k++) out->share[side].value[k] /= rows[side].weight;
    }
}

/* ---- Finding ---- */

/* Also false where smoothing it would move the surface by over a weld: that is a crease at this tolerance. */
static bool is_smooth(const nets *m, const joint_view *view, double weld) {
    for (size_t sample = 0; sample < sample_count(view); sample++) {
        cross_section section;
        take_section(m, view, sample, &section);
        const double shorter = fmin(qp_point_length(section.away[0]), qp_point_length(section.away[1]));
        const qp_point a = qp_point_unit(section.away[0]), b = qp_point_unit(section.away[1]);
        const double sine = qp_point_length(qp_point_cross(a, b));
        if (!(qp_point_dot(a, b) < 0 && sine <= SMOOTH_SINE && sine * shorter <= 4 * weld)) return false;
    }
    return true;
}

static qp_joint joint_of(const nets *m, const joint_view *view, double weld) {
    if (!is_smooth(m, view, weld)) return (qp_joint){QP_JOINT_CREASE, 0};
    double overlap = 0, size = 0;
    for (size_t i = 0; i < view->line[0].count; i++) {
        const qp_point inner = control_of(m, view, 0, i, true).at;
        const qp_point step = qp_point_sub(control_of(m, view, 1, i, true).at, inner);
        overlap += qp_point_dot(qp_point_sub(control_of(m, view, 0, i, false).at, inner), step);
        size += qp_point_dot(step, step);
    }
    const double ratio = round(QP_RATIO_STEPS * overlap / size);
    bool holds = ratio >= 1 && ratio < QP_RATIO_STEPS;
    for (size_t i = 0; holds && i < view->line[0].count; i++) {
        const qp_control on = control_of(m, view, 0, i, false), start = control_of(m, view, 0, 0, false);
        const qp_control inner[2] = {control_of(m, view, 0, i, true), control_of(m, view, 1, i, true)};
        const qp_point between =
            qp_point_step(inner[0].at, qp_point_sub(inner[1].at, inner[0].at), ratio / QP_RATIO_STEPS);
        holds = qp_point_length(qp_point_sub(between, on.at)) <= weld;
        /* Points in line make curves in line only if the three rows have like weights. */
        for (size_t side = 0; side < 2; side++)
            holds &= fabs(inner[side].weight / control_of(m, view, side, 0, true).weight * start.weight / on.weight -
                          1) < 1e-4;
    }
    return holds ? (qp_joint){QP_JOINT_RATIO, (uint32_t)ratio} : (qp_joint){QP_JOINT_TANGENT, 0};
}

bool qp_joints_find(const qp_quilt *quilt, double weld, qp_seams *seams) {
    const nets m = {.quilt = quilt};
    for (uint32_t side = 0; side < seams->sides.count; side++) {
        qp_seam *seam = &seams->sides.items[side];
        if (seam->kind != QP_SEAM_SHARED) continue;
        const joint_view view = view_of_seam(quilt, side, seam);
        seam->joint = joint_of(&m, &view, weld);
    }
    for (uint32_t n = 0; n < 2 * quilt->patches.count; n++) {
        const qp_knots *knots = &quilt->patches.items[n / 2].knots[n % 2];
        for (size_t s = 1; s < knots->span_count; s++) {
            if (!qp_is_hinge_knot(knots, s)) continue;
            qp_hinge hinge = {n / 2, n % 2, knots->spans[s - 1], {QP_JOINT_CREASE, 0}};
            const joint_view view = view_of_hinge(quilt, &hinge);
            hinge.joint = joint_of(&m, &view, weld);
            if (hinge.joint.kind != QP_JOINT_CREASE && !QP_PUSH(&seams->hinges, hinge)) return false;
        }
    }
    return true;
}

/* ---- Repair ---- */

static void move(const nets *m, const joint_view *view, size_t side, size_t i, bool inner, qp_point by) {
    qp_point *point = shared_point(m, view, side, i, inner);
    *point = qp_point_step(*point, by, 1);
    *m->moved += qp_point_dot(by, by);
}

static void restore_ratio(const nets *m, const joint_view *view, double ratio) {
    const double norm = 1 + ratio * ratio + (1 - ratio) * (1 - ratio);
    for (size_t i = 0; i < view->line[0].count; i++) {
        const qp_point on = control_of(m, view, 0, i, false).at;
        const qp_point own = qp_point_sub(control_of(m, view, 0, i, true).at, on);
        const qp_point theirs = qp_point_sub(control_of(m, view, 1, i, true).at, on);
        const qp_point off = qp_point_scale(qp_point_step(qp_point_scale(own, 1 - ratio), theirs, ratio), 1 / norm);
        if (qp_point_dot(off, off) == 0) continue;
        move(m, view, 0, i, false, off);
        move(m, view, 0, i, true, qp_point_scale(off, ratio - 1));
        move(m, view, 1, i, true, qp_point_scale(off, -ratio));
    }
}

/* Lifts the two inner curves alike, until the line between them passes through the joint. */
static void restore_tangents(const nets *m, const joint_view *view) {
    for (size_t sample = 0; sample < sample_count(view); sample++) {
        cross_section section;
        take_section(m, view, sample, &section);
        const qp_point step = qp_point_sub(section.away[1], section.away[0]);
        const double ratio = -qp_point_dot(section.away[0], step) / qp_point_dot(step, step);
        if (!(ratio > 0 && ratio < 1)) continue;
        const qp_point off = qp_point_step(section.away[0], step, ratio);
        double norm = 0;
        for (size_t n = 0; n < 2 * (view->knots->degree + 1); n++) {
            const double share = section.share[n % 2].value[n / 2] *= n % 2 ? ratio : 1 - ratio;
            norm += share * share;
        }
        for (size_t n = 0; n < 2 * (view->knots->degree + 1); n++)
            move(m, view, n % 2, section.share[0].first + n / 2, true,
                 qp_point_scale(off, -section.share[n % 2].value[n / 2] / norm));
    }
}

static void restore_joint(const nets *m, joint_view view, qp_joint joint) {
    if (joint.kind == QP_JOINT_RATIO) restore_ratio(m, &view, (double)joint.ratio / QP_RATIO_STEPS);
    if (joint.kind == QP_JOINT_TANGENT) restore_tangents(m, &view);
}

/* Puts the first of each set at the set's mean. */
static void close_gaps(const nets *m, const qp_seams *seams, uint32_t *others) {
    uint32_t count = 0;
    for (size_t p = 0; p < m->quilt->patches.count; p++) {
        const qp_nurbs *patch = &m->quilt->patches.items[p];
        m->grids[p] = (qp_grid_size){count, patch->knots[0].count, patch->knots[1].count};
        for (size_t i = 0; i < qp_net_size(patch); i++) m->control[count++] = &patch->net[i];
    }
    qp_sets_init(m->sets, count);
    qp_seams_weld(seams, m->grids, m->sets);
    for (uint32_t item = 0; item < count; item++) {
        const uint32_t first = m->sets[item] = qp_set_of(m->sets, item);
        qp_point *mean = &m->control[first]->at;
        if (first != item)
            *mean = qp_point_step(*mean, qp_point_sub(m->control[item]->at, *mean), 1.0 / (1 + ++others[first]));
    }
}

static double sweep_joints(nets m, const qp_seams *seams) {
    double moved = 0;
    m.moved = &moved;
    for (uint32_t side = 0; side < seams->sides.count; side++) {
        const qp_seam *seam = &seams->sides.items[side];
        if (seam->kind == QP_SEAM_SHARED) restore_joint(&m, view_of_seam(m.quilt, side, seam), seam->joint);
    }
    for (size_t h = 0; h < seams->hinges.count; h++)
        restore_joint(&m, view_of_hinge(m.quilt, &seams->hinges.items[h]), seams->hinges.items[h].joint);
    return moved;
}

static void restore_joints(const nets *m, const qp_seams *seams) {
    const double first = sweep_joints(*m, seams);
    for (size_t sweep = 1; sweep < MOST_SWEEPS; sweep++)
        if (sweep_joints(*m, seams) <= SETTLED * first) return;
}

bool qp_quilt_repair(qp_quilt *quilt, const qp_seams *seams) {
    qp_arena scratch = {0};
    const size_t count = quilt->control_count;
    const nets m = {quilt, QP_ALLOC(&scratch, qp_grid_size, quilt->patches.count),
                    QP_ALLOC(&scratch, qp_control *, count), QP_ALLOC(&scratch, uint32_t, count), NULL};
    uint32_t *others = QP_ZEROS(&scratch, uint32_t, count);
    const bool ready = !scratch.failed;
    if (ready) close_gaps(&m, seams, others);
    if (ready) restore_joints(&m, seams);
    for (size_t item = 0; ready && item < count; item++) m.control[item]->at = m.control[m.sets[item]]->at;
    qp_arena_release(&scratch);
    return ready;
}
