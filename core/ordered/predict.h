/* Predicts a value from earlier ones. All of it is in fixed point, so that every compiler and CPU predicts alike. */
#ifndef QP_CORE_ORDERED_PREDICT_H
#define QP_CORE_ORDERED_PREDICT_H

#include "core/ordered/walk.h"
#include "core/scene/scene.h"

/* A plan scales the largest value to this many bits, which leaves room for sums. */
#define QP_FIXED_BITS 50

typedef enum qp_predictor { QP_BY_MESH, QP_BY_LAST, QP_BY_TREND, QP_PREDICTORS } qp_predictor;

enum { QP_SETTINGS = 8 };

typedef struct qp_fixed_values {
    int64_t *numbers; /* `width` for each vertex */
    unsigned width;
    double scale, inverse; /* powers of two */
} qp_fixed_values;

typedef struct qp_prediction {
    qp_surroundings around;
    unsigned setting; /* below QP_SETTINGS: how much there is to go by */
    int64_t by[QP_PREDICTORS][QP_MOST_CHANNEL_WIDTH];
    int64_t inward[QP_MOST_CHANNEL_WIDTH]; /* from the mesh's prediction to the mean of the neighbours */
    int64_t reach;                         /* how far that prediction is from the first neighbour */
} qp_prediction;

int64_t qp_to_fixed(const qp_fixed_values *fixed, double value);
/* Reads only the values of vertices that come before this one in the walk. */
void qp_predict_value(const qp_walk *walk, const qp_fixed_values *fixed, uint32_t vertex, qp_prediction *prediction);

/* For three numbers and at least one wing: the normal of the wings, in at most 15 bits. */
void qp_wing_normal(const qp_fixed_values *fixed, const qp_surroundings *around, int64_t normal[3]);
/* The size of the third number of a unit vector. */
double qp_unit_remainder(double a, double b);

#endif
