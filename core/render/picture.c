/* One ray goes through each pixel. Those that differ from a neighbour then get a whole packet. */
#include "core/render/picture.h"

enum { BAND_ROWS = 64, TILE_WIDTH = 4, TILE_HEIGHT = 2, SHADE_TAPS = 16 };

/* Neighbours differ when their normals are further apart than this, or their depths by this many pixels. */
#define SAME_COSINE 0.985F
#define SAME_DEPTH 4

typedef struct exposure {
    const qp_shot *shot;
    float *depths;
    qp_vec *normals; /* in the camera's axes, facing it; or NULL */
    qp_pixel *pixels;
    float pixel_depth; /* the width of a pixel, in the depths' unit */
} exposure;

typedef void row_pass(const exposure *e, qp_tracer *tracer, size_t row);

/* In bands, between which the work can be cancelled. */
static qp_status run_pass(const exposure *e, row_pass *pass, size_t step, double begin, qp_work *work) {
    const size_t size = e->shot->size;
    bool done = true;
    for (size_t band = 0; done && band < size; band += BAND_ROWS) {
        QP_TRY(qp_work_enter(work, QP_STAGE_OCTREE, begin + 0.5 * (double)band / (double)size));
        const size_t end = band + BAND_ROWS < size ? band + BAND_ROWS : size;
#pragma omp parallel reduction(&& : done) num_threads(work->threads)
        {
            QP_CHARGE_TO(work->ledger);
            qp_arena scratch = {0};
            qp_tracer tracer;
            done = qp_tracer_make(&tracer, e->shot->set, &scratch);
#pragma omp for schedule(dynamic)
            for (size_t row = band; row < end; row += step)
                if (done) pass(e, &tracer, row);
            qp_arena_release(&scratch);
        }
    }
    return done ? QP_OK : QP_FAIL_MEMORY(work->err);
}

/* ---- The first pass ---- */

static qp_vec facing(const qp_camera *c, qp_point normal) {
    const qp_point turned = {
        {qp_point_dot(normal, c->right), qp_point_dot(normal, c->up), qp_point_dot(normal, c->back)}};
    return qp_point_to_vec(qp_point_scale(turned, turned.v[2] < 0 ? -1 : 1));
}

static qp_beam beam_at(const qp_shot *shot, double x, double y) {
    return qp_camera_beam(&shot->camera, x / (double)shot->size, y / (double)shot->size);
}

static void cast_rows(const exposure *e, qp_tracer *tracer, size_t row) {
    const qp_shot *shot = e->shot;
    for (size_t column = 0; column < shot->size; column += TILE_WIDTH) {
        qp_beam beams[QP_LANES];
        qp_strike strikes[QP_LANES];
        size_t pixel[QP_LANES], count = 0;
        for (size_t y = row; y < row + TILE_HEIGHT && y < shot->size; y++) {
            for (size_t x = column; x < column + TILE_WIDTH && x < shot->size; x++) {
                beams[count] = beam_at(shot, (double)x + 0.5, (double)y + 0.5);
                pixel[count++] = y * shot->size + x;
            }
        }
        qp_set_cast(shot->set, tracer, beams, count, strikes);
        for (size_t i = 0; i < count; i++) {
            e->depths[pixel[i]] = (float)(strikes[i].distance / (2 * shot->camera.half_depth));
            if (e->normals) e->normals[pixel[i]] = facing(&shot->camera, strikes[i].normal);
        }
    }
}

qp_status qp_shoot_depths(const qp_shot *shot, float *out, qp_work *work) {
    return run_pass(&(exposure){shot, .depths = out}, cast_rows, TILE_HEIGHT, 0, work);
}

/* ---- Light ---- */

/* How much of the sky a point sees, judged from the depths on a spiral around it. */
static float openness(const exposure *e, size_t x, size_t y, float depth, qp_vec normal) {
    const float size = (float)e->shot->size, reach = size / 30;
    float hidden = 0;
    qp_vec arm = {{1, 0, 0}};
    for (size_t tap = 0; tap < SHADE_TAPS; tap++) {
        arm = (qp_vec){{-0.7374F * arm.v[0] - 0.6755F * arm.v[1], 0.6755F * arm.v[0] - 0.7374F * arm.v[1], 0}};
        const qp_vec offset = qp_scale(arm, 1 + reach * ((float)tap + 0.5F) / SHADE_TAPS);
        const size_t u = (size_t)qp_clamp((float)x + 0.5F + offset.v[0], 0, size - 1),
                     v = (size_t)qp_clamp((float)y + 0.5F + offset.v[1], 0, size - 1);
        const float other = e->depths[v * e->shot->size + u];
        if (!(other < INFINITY)) continue;
        const qp_vec to = {{(float)u - (float)x, (float)y - (float)v, (depth - other) / e->pixel_depth}};
        const float length = qp_length(to) + 0.5F;
        hidden += qp_max(qp_dot(to, normal) / length - 0.15F, 0) / (1 + length * length / (4 * reach * reach));
    }
    return qp_max(1 - 1.8F * hidden / SHADE_TAPS, 0.25F);
}

/* A warm key light from the upper left, a cool fill from the right, and the sky. */
static qp_colour lit(qp_colour own, qp_vec normal, float open) {
    const float key = qp_max(qp_dot(normal, (qp_vec){{-0.48F, 0.62F, 0.62F}}), 0) * (0.4F + 0.6F * open);
    const float fill = qp_max(qp_dot(normal, (qp_vec){{0.84F, 0.05F, 0.54F}}), 0) * open,
                sky = (0.15F + 0.04F * normal.v[1]) * open;
    float gloss = qp_max(qp_dot(normal, (qp_vec){{-0.2667F, 0.3444F, 0.9F}}), 0);
    for (size_t squaring = 0; squaring < 6; squaring++) gloss *= gloss;
    return (qp_colour){own.red * (0.88F * key + 0.16F * fill + sky) + 0.14F * gloss,
                       own.green * (0.84F * key + 0.19F * fill + sky) + 0.14F * gloss,
                       own.blue * (0.76F * key + 0.26F * fill + sky) + 0.14F * gloss};
}

static uint8_t encode_light(float light) {
    light = qp_clamp(light, 0, 1);
    return (uint8_t)(255 * (light < 0.0031308F ? 12.92F * light : 1.055F * powf(light, 1 / 2.4F) - 0.055F) + 0.5F);
}

qp_pixel qp_pixel_of(qp_colour colour, float alpha) {
    return (qp_pixel){encode_light(colour.red), encode_light(colour.green), encode_light(colour.blue),
                      (uint8_t)(255 * alpha + 0.5F)};
}

/* ---- The second pass ---- */

static bool is_at_edge(const exposure *e, size_t x, size_t y) {
    const size_t size = e->shot->size, own = y * size + x;
    const size_t beside[4] = {own - (x > 0), own + (x + 1 < size), own - (y > 0) * size, own + (y + 1 < size) * size};
    for (const size_t *other = beside; other < beside + 4; other++) {
        if (e->depths[own] == INFINITY && e->depths[*other] == INFINITY) continue;
        if (fabsf(e->depths[own] - e->depths[*other]) > SAME_DEPTH * e->pixel_depth ||
            qp_dot(e->normals[own], e->normals[*other]) < SAME_COSINE)
            return true;
    }
    return false;
}

static qp_pixel develop(const exposure *e, size_t x, size_t y, const qp_beam *beams, const qp_strike *strikes,
                        const qp_vec *normals, size_t count) {
    const qp_shot *shot = e->shot;
    qp_colour sum = {0};
    float met = 0;
    for (size_t i = 0; i < count; i++) {
        if (!(strikes[i].distance < INFINITY)) continue;
        const qp_colour own =
            shot->paint ? shot->paint(shot->user, qp_point_step(beams[i].from, beams[i].along, strikes[i].distance))
                        : (qp_colour){0.62F, 0.65F, 0.70F};
        const float depth = (float)(strikes[i].distance / (2 * shot->camera.half_depth));
        const qp_colour seen = lit(own, normals[i], openness(e, x, y, depth, normals[i]));
        sum = (qp_colour){sum.red + seen.red, sum.green + seen.green, sum.blue + seen.blue};
        met++;
    }
    return met > 0 ? qp_pixel_of((qp_colour){sum.red / met, sum.green / met, sum.blue / met}, met / (float)count)
                   : (qp_pixel){0};
}

static void develop_row(const exposure *e, qp_tracer *tracer, size_t y) {
    const qp_shot *shot = e->shot;
    for (size_t x = 0, own = y * shot->size; x < shot->size; x++, own++) {
        qp_beam beams[QP_LANES] = {beam_at(shot, (double)x + 0.5, (double)y + 0.5)};
        qp_strike strikes[QP_LANES] = {{.distance = e->depths[own] * 2 * shot->camera.half_depth}};
        qp_vec normals[QP_LANES] = {e->normals[own]};
        const bool edge = is_at_edge(e, x, y);
        /* No two share a row or a column. */
        for (size_t i = 0; edge && i < QP_LANES; i++)
            beams[i] = beam_at(shot, (double)x + ((double)i + 0.5) / QP_LANES,
                               (double)y + ((double)((3 * i + 2) % QP_LANES) + 0.5) / QP_LANES);
        if (edge) qp_set_cast(shot->set, tracer, beams, QP_LANES, strikes);
        for (size_t i = 0; edge && i < QP_LANES; i++) normals[i] = facing(&shot->camera, strikes[i].normal);
        e->pixels[own] = develop(e, x, y, beams, strikes, normals, edge ? QP_LANES : 1);
    }
}

qp_status qp_shoot_picture(const qp_shot *shot, qp_pixel *out, qp_work *work) {
    qp_arena scratch = {0};
    const exposure e = {shot, QP_ALLOC(&scratch, float, shot->size * shot->size),
                        QP_ALLOC(&scratch, qp_vec, shot->size * shot->size), out,
                        (float)(shot->camera.half_width / shot->camera.half_depth / (double)shot->size)};
    qp_status status = scratch.failed ? QP_FAIL_MEMORY(work->err) : run_pass(&e, cast_rows, TILE_HEIGHT, 0, work);
    if (status == QP_OK) status = run_pass(&e, develop_row, 1, 0.5, work);
    qp_arena_release(&scratch);
    return status;
}
