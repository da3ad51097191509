/* Errors as colours, and the legend that explains them. */
#ifndef QP_CORE_RENDER_HEAT_H
#define QP_CORE_RENDER_HEAT_H

#include "core/render/picture.h"

/* `share` runs from 0 to 1. It goes from blue through yellow to red. */
qp_colour qp_heat_colour(float share);

/* The least round number that is no less than `value`, and whose quarters are short. */
double qp_heat_top(double value);

/* The rows of the legend under a picture of that size. */
size_t qp_legend_height(size_t size);
/* Draws a bar from 0 to `top`, which is labelled as a percentage, over the whole of `band`. */
void qp_draw_legend(const qp_picture *band, double top);

#endif
