/* How patches meet. Side or corner k of patch p has the number 4 p + k. Sides 0 and 1 run along u, at the least and the
 * greatest v; sides 2 and 3 run along v. A corner's k has bit 0 for the greatest u, and bit 1 for the greatest v. */
#ifndef QP_CORE_SPLINE_SEAMS_H
#define QP_CORE_SPLINE_SEAMS_H

#include "core/base/map.h"
#include "core/spline/nurbs.h"

/* A ratio, and a contact's places, are whole numbers of one over these. */
#define QP_RATIO_STEPS 65536U
#define QP_PLACE_STEPS (1U << 21)
/* On average, at the most. */
#define QP_CONTACTS_PER_SIDE 16U

typedef enum qp_joint_kind {
    QP_JOINT_CREASE,
    QP_JOINT_RATIO,   /* each control point on it divides the step between its two neighbours in one ratio */
    QP_JOINT_TANGENT, /* the two tangent planes agree in some other way */
} qp_joint_kind;

typedef struct qp_joint {
    qp_joint_kind kind;
    uint32_t ratio; /* the share of that step on the later side; from 1 to QP_RATIO_STEPS - 1 */
} qp_joint;

typedef enum qp_seam_kind {
    QP_SEAM_OPEN, /* it meets no earlier side */
    QP_SEAM_POLE, /* it is one point */
    QP_SEAM_SHARED,
} qp_seam_kind;

/* Sides that are shared have the same degree, knots, control points and weights, in the same or the opposite order. */
typedef struct qp_seam {
    qp_seam_kind kind;
    uint32_t other; /* an earlier side */
    bool reversed;
    qp_joint joint;
} qp_seam;

/* A row of control points inside a patch, at a knot that stands `degree` times, that is no crease. */
typedef struct qp_hinge {
    uint32_t patch, direction, row; /* of the knots, and the row's number in that direction */
    qp_joint joint;
} qp_hinge;

/* Stretches of two sides that run together without being shared: at a T-junction, or with other knots. */
typedef struct qp_contact {
    uint32_t side[2];
    uint32_t from[2], to[2]; /* places; the first side's rise */
} qp_contact;

/* A zeroed one is empty. */
typedef struct qp_seams {
    QP_ARRAY(qp_seam) sides;
    qp_indices corners; /* for each, the first corner that it meets, or itself */
    QP_ARRAY(qp_hinge) hinges;
    QP_ARRAY(qp_contact) contacts;
} qp_seams;

static inline void qp_seams_release(qp_seams *seams) {
    qp_free(seams->sides.items);
    qp_free(seams->corners.items);
    qp_free(seams->hinges.items);
    qp_free(seams->contacts.items);
    *seams = (qp_seams){0};
}

/* Finds what meets within the distance `weld`. False when memory ran out. Release `out` either way. */
bool qp_seams_find(const qp_quilt *quilt, double weld, qp_seams *out);
/* A step of that. */
bool qp_contacts_find(const qp_quilt *quilt, double weld, qp_seams *seams);

/* ---- Sides ---- */

/* Every `step`th item of a grid in which u runs fastest. */
typedef struct qp_line {
    ptrdiff_t first, step, inwards; /* the last leads to the next line of the same kind */
    uint32_t count;
} qp_line;

static inline qp_line qp_side_line(uint32_t side, uint32_t width, uint32_t height, bool reversed) {
    const ptrdiff_t across = side & 2 ? 1 : width, far = (side & 2 ? width : height) - 1;
    qp_line line = {side & 1 ? far * across : 0, side & 2 ? width : 1, side & 1 ? -across : across,
                    side & 2 ? height : width};
    if (reversed) line = (qp_line){line.first + (line.count - 1) * line.step, -line.step, line.inwards, line.count};
    return line;
}

static inline size_t qp_line_item(qp_line line, size_t i) {
    return (size_t)(line.first + (ptrdiff_t)i * line.step);
}

static inline qp_line qp_net_line(const qp_quilt *quilt, uint32_t side, bool reversed) {
    const qp_knots *knots = quilt->patches.items[side / 4].knots;
    return qp_side_line(side, knots[0].count, knots[1].count, reversed);
}

static inline const qp_knots *qp_side_knots(const qp_quilt *quilt, uint32_t side) {
    return &quilt->patches.items[side / 4].knots[side / 2 % 2];
}

/* The corner at its start or its end. */
static inline uint32_t qp_side_corner(uint32_t side, bool end) {
    return side - side % 4 + (side & 2 ? (side & 1) + 2 * end : 2 * (side & 1) + end);
}

static inline size_t qp_corner_item(uint32_t corner, uint32_t width, uint32_t height) {
    return (corner & 1 ? width - 1 : 0) + (corner & 2 ? (size_t)width * (height - 1) : 0);
}

/* The place in its patch of a place along a side. */
static inline void qp_side_place(const qp_quilt *quilt, uint32_t side, double along, double place[2]) {
    place[side / 2 % 2] = along;
    place[1 - side / 2 % 2] = side & 1 ? qp_side_knots(quilt, side ^ 2)->span_count : 0;
}

/* Each patch has a grid of items, which are numbered on from those of the patch before. */
typedef struct qp_grid_size {
    uint32_t first, width, height;
} qp_grid_size;

/* Joins the sets of the items that seams and corners put in one place. */
void qp_seams_weld(const qp_seams *seams, const qp_grid_size *grids, uint32_t *sets);

#endif
