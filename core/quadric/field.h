/* The function description of one solid (Vyatkin and Dolgovesov), positive inside:
 *
 *     F(p) = base quadric + sum of factor * max(0, 1 - |p - centre|^2 / (QP_SUPPORT2 * width^2))^3
 *
 * Each perturbation is tied to the centre and width of an octree cell, so only its factor is stored. Lengths are in
 * the units of grid.h, and near the surface F is roughly a distance. */
#ifndef QP_CORE_QUADRIC_FIELD_H
#define QP_CORE_QUADRIC_FIELD_H

#include "core/base/array.h"
#include "core/octree/grid.h"

#define QP_FIELD_MIN_DEPTH 7U
#define QP_FIELD_MAX_DEPTH 17U
#define QP_FIELD_FIRST_LEVEL 3U

/* Steps and the base quadric's coefficients count in this fraction of a unit. */
#define QP_FIELD_SUBUNITS 32
/* In subunits: the largest factor, which single precision still holds exactly, and the largest coefficient. */
#define QP_FIELD_MAX_FACTOR (1 << 24)
#define QP_FIELD_MAX_COEFFICIENT (1 << 27)

#define QP_FIELD_MAX_STEP 1023

typedef struct qp_perturbation {
    uint64_t key;
    int32_t steps; /* the factor, in steps of its level; never 0 */
} qp_perturbation;

typedef QP_ARRAY(qp_perturbation) qp_perturbations;

typedef struct qp_field_level {
    int32_t step;
    qp_perturbations perturbations; /* in Morton order */
} qp_field_level;

/* Asks for a finer mesh in and around a cell four units wide, where the usual one would break the bound. */
#define QP_MARK_STRENGTHS 4U
typedef struct qp_mark {
    uint64_t key;
    uint32_t strength; /* from 1 */
} qp_mark;

/* A zeroed field can be released. */
typedef struct qp_field {
    unsigned depth;
    int32_t base[10]; /* in the order of set_quadric, for coordinates divided by a quarter of the cube's side */
    qp_field_level levels[QP_FIELD_MAX_DEPTH + 1];
    QP_ARRAY(qp_mark) marks;
    unsigned coarseness; /* how far the mesh may stray from the surface, in quarters of an octave; under 32 */
} qp_field;

void qp_field_release(qp_field *field);
size_t qp_field_perturbation_count(const qp_field *field);

/* The base quadric for plain coordinates. */
void qp_field_base(const qp_field *field, double coefficients[10]);
void qp_field_base_floats(const qp_field *field, float coefficients[10]);

/* Adds `changes`, in Morton order too, to a level's factors. False when memory ran out. */
bool qp_field_change(qp_field *field, unsigned level, const qp_perturbations *changes);

/* The index of the first perturbation whose key is at least `key`. */
size_t qp_perturbations_seek(const qp_perturbations *list, uint64_t key);

static inline qp_grid qp_field_mark_grid(const qp_field *field) {
    return qp_grid_at(field->depth, field->depth - 2);
}

#endif
