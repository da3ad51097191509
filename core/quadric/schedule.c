/* Nothing here calls powf(), whose last bit differs between C libraries. */
#include "core/quadric/schedule.h"

#include "core/quadric/probes.h"

/* An error estimated as value / slope can be this share of the true one. */
#define ESTIMATE 0.95F

/* `fineness` is 1 for cells of eight tolerances, and doubles with each level. */
static qp_schedule coarse_level(float width, float tolerance, float fineness) {
    const float fourth_root = sqrtf(sqrtf(fineness));
    return (qp_schedule){
        .worth_solving = 0.1F * tolerance,
        .unfinished = (width > 2 * QP_BAND_WIDTH ? 0.2F : 0.5F) * tolerance,
        .least_slope = 0.7F,
        .side_weight = 0.19F,
        .solve = {.step = 0.82F * sqrtf(fourth_root), .bit_price = 5.8F * fourth_root, .ridge = 0.035F, .sweeps = 20}};
}

static qp_schedule banded_level(float width, float tolerance, float fineness) {
    const bool narrow = width < QP_BAND_WIDTH;
    const float band = QP_BAND * tolerance;
    /* Where narrow perturbations are needed at all, they come cheap and in small steps. They then draw a crease as a
     * line; the fewest that hold the band would be a row of beads. */
    const float discount = !narrow ? 1 : 2 * width >= QP_BAND_WIDTH ? 0.1F : 0.3F;
    return (qp_schedule){.banded = true,
                         .narrow = narrow,
                         .reach = narrow ? band : 0.85F * tolerance,
                         .worth_solving = narrow ? ESTIMATE * band : 0.5F * tolerance,
                         /* Below this, only rows that truly fail are worth a wart. */
                         .unfinished = 2 * width >= QP_BAND_WIDTH ? ESTIMATE * band : INFINITY,
                         .least_slope = 0.5F,
                         .side_weight = 3 * fineness,
                         .sign_weight = 10 * fineness * fineness * fineness / QP_PROBES_PER_FACE,
                         .solve = {.step = narrow ? 0.25F : 0.5F,
                                   .bit_price = 3.8F * discount * sqrtf(fineness),
                                   .ridge = 0.09F * fineness * fineness,
                                   .sweeps = 10,
                                   .raises = narrow ? 6 : 3,
                                   .exact_steps = true}};
}

qp_schedule qp_schedule_for(float width, float tolerance, qp_effort effort, bool repairing) {
    const float fineness = 8 * tolerance / width, area = width * width, tolerance2 = tolerance * tolerance;
    qp_schedule s =
        width <= QP_BAND_WIDTH ? banded_level(width, tolerance, fineness) : coarse_level(width, tolerance, fineness);
    s.surface_weight = area / QP_PROBES_PER_FACE;
    s.side_weight *= area;
    s.sign_weight *= area;
    s.step = (int32_t)qp_clamp(s.solve.step * tolerance * QP_FIELD_SUBUNITS + 0.5F, 1, QP_FIELD_MAX_STEP);
    s.solve.bit_price *= tolerance2 * tolerance2;
    s.solve.ridge *= area;
    s.solve.stiffness = 1.5F * area;
    s.solve.largest = qp_min(3 * width + tolerance, 0.5F * QP_FIELD_MAX_FACTOR / QP_FIELD_SUBUNITS);
    s.solve.sweeps = repairing ? 0
                               : s.solve.sweeps *
                                     (effort == QP_EFFORT_FAST   ? 2
                                      : effort == QP_EFFORT_BEST ? 10
                                                                 : 5) /
                                     5;
    return s;
}
