/* Pictures and depth buffers of a set. */
#ifndef QP_CORE_RENDER_PICTURE_H
#define QP_CORE_RENDER_PICTURE_H

#include "core/render/camera.h"

/* In linear light, from 0 to 1. */
typedef struct qp_colour {
    float red, green, blue;
} qp_colour;

/* sRGB, with an alpha that the colour has not been multiplied by. */
typedef struct qp_pixel {
    uint8_t red, green, blue, alpha;
} qp_pixel;

typedef struct qp_picture {
    qp_pixel *pixels; /* row by row, from the top */
    size_t width, height;
} qp_picture;

/* The colour of a point of the surface. Called on several threads. */
typedef qp_colour qp_paint(const void *user, qp_point at);

typedef struct qp_shot {
    const qp_set *set;
    qp_camera camera;
    size_t size;
    qp_paint *paint; /* NULL for clay */
    const void *user;
} qp_shot;

/* size * size distances from the camera, as shares of twice its half depth; infinite where nothing is met. */
qp_status qp_shoot_depths(const qp_shot *shot, float *out, qp_work *work);
/* Lit and anti-aliased, on a clear ground. Fills the first size * size pixels. */
qp_status qp_shoot_picture(const qp_shot *shot, qp_pixel *out, qp_work *work);

qp_pixel qp_pixel_of(qp_colour colour, float alpha);

#endif
