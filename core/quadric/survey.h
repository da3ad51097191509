/* What the function and the solid look like in the cells of one octree level. */
#ifndef QP_CORE_QUADRIC_SURVEY_H
#define QP_CORE_QUADRIC_SURVEY_H

#include "core/quadric/level.h"
#include "core/quadric/probes.h"
#include "core/quadric/schedule.h"

typedef struct qp_survey {
    const qp_level_task *task;
    const qp_octree_level *level;
    const qp_work *work;
    qp_schedule schedule;
    qp_function function;
    qp_probes faces, vertices;
    bool sees_vertices; /* errors peak there, so no cell is finished before they have been looked at */
    qp_samples centres;
    float *distance; /* from each cell's centre to the surface, once measured */
    uint8_t *inside; /* the measured cells whose centres are inside */
    qp_arena arena;
} qp_survey;

/* These two are false when memory ran out. Release out->arena either way. */
bool qp_survey_make(qp_survey *out, const qp_level_task *task, const qp_work *work);
/* Brings it up to date after the field has had these changes at this level. */
bool qp_survey_update(qp_survey *survey, const qp_perturbations *changes);

/* Measures the empty cells of a set, or all of them. */
void qp_survey_measure(qp_survey *survey, const uint8_t *cells, bool surface_too);

/* Sets `cells` to the empty ones where the function has the wrong sign, or so nearly that it may between centres. */
void qp_survey_wrong_cells(qp_survey *survey, uint8_t *cells);
/* Adds the cells where the function's zeros seem further than `reach` from the surface. */
void qp_survey_cells_off(const qp_survey *survey, float reach, uint8_t *cells);

/* A surface cell's centre that is nearer than this share of its width says too little to be worth a ray. */
#define QP_SURVEY_NEAR 0.2F

static inline bool qp_seems_off(qp_sample probe, float reach) {
    return probe.value * probe.value > reach * reach * qp_dot(probe.gradient, probe.gradient);
}

#endif
