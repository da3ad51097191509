/* Finds parts that are rigidly moved copies of earlier ones. */
#ifndef QP_CORE_SCENE_COPIES_H
#define QP_CORE_SCENE_COPIES_H

#include "core/base/work.h"
#include "core/entropy/coder.h"
#include "core/scene/scene.h"

/* A rotation, maybe a mirroring, and a shift, in whole numbers: the form that is stored. */
typedef struct qp_motion {
    int32_t turn[4]; /* a quaternion (w, x, y, z) of any length, each under 2^30 in size; all 0 is no turn */
    bool mirrored;   /* x is negated before the turn */
    bool reversed;   /* the copy's triangles list their corners the other way round */
    int32_t shift_exponent;
    int64_t shift[3]; /* in units of 2^shift_exponent; under 2^60 in size */
} qp_motion;

/* Uses only arithmetic that is the same everywhere. */
void qp_motion_matrix(const qp_motion *motion, double matrix[3][4]);
/* Writes or reads one, after `previous` (zeroed at first), which makes a repeated turn cheap. False for damage. */
bool qp_code_motion(qp_coder *coder, const qp_motion *previous, qp_motion *motion);

/* What a motion must carry where. */
typedef struct qp_pairs {
    const qp_point *from, *to;
    size_t count;
} qp_pairs;

/* Finds a short motion, with the `mirrored` and `reversed` that it already has, which brings `points` (at least one)
 * within `allowance` and the unit or zero vectors `normals` within a degree. False when it finds none. */
bool qp_fit_motion(const qp_pairs *points, const qp_pairs *normals, double allowance, qp_motion *motion, double *error);

typedef struct qp_copy {
    uint32_t original; /* the part's own index when it is no copy */
    qp_motion motion;
    double error; /* how far a moved vertex of the original is from its counterpart, at most */
} qp_copy;

/* Each part is welded and connected, with vertices numbered by first use. A copy has the same triangles in the same
 * order, though maybe reversed; the same UVs and colours; normals that turn with it, to a degree; labels that are all
 * one value in both, or else equal; and an error within both parts' `allowances`. An original is no copy. Time is
 * near linear, also for thousands of different parts with one connectivity. False when memory ran out. */
bool qp_find_copies(const qp_shape *parts, const double *allowances, size_t count, qp_copy *copies);

#endif
