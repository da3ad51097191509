#include "core/patch/lattice.h"

#include "core/base/map.h"
#include "core/base/scale.h"
#include "core/base/sort.h"
#include "core/mesh/corners.h"
#include "core/mesh/parts.h"
#include "core/mesh/point.h"
#include "core/patch/density.h"

/* Of the tolerance. Rounding then moves a vertex by under 0.96 of it. */
#define STEP 1.1
/* A part is at least this many steps across, so that a small one keeps its shape. */
#define LEAST_SPAN 12
/* In steps: doubles hold a vertex this far out to 2^-10 of one. */
#define FURTHEST 0x1p42

/* How far a texture may slide along the surface, in tolerances; and the UV lattice's step, in those of positions. */
#define UV_SLIDE 1.5
#define UV_STEP 0.8
/* A dense or tiled texture shows a slide sooner. It is held to this many times the tolerance, as a fraction of the
 * image, as far as tightening the slide and the lattice that much can do it. */
#define UV_LIMIT 4
#define MOST_TIGHTENING 4
#define LEAST_UV_STEPS 1024
#define MOST_UV_STEPS 0x1p24
#define COLOUR_STEPS 255
#define COLOUR_SLACK 4
#define NORMAL_STEPS 64
#define NORMAL_SLACK 8

static double finest_step(const qp_bounds *bounds) {
    return fmax(fmax(qp_bounds_reach(bounds) / FURTHEST, qp_bounds_span(bounds) / (QP_SOUP_REACH / 2.0)), 1e-80);
}

qp_status qp_lattice_check(const qp_part_task *task, qp_error *err) {
    const qp_bounds bounds = qp_mesh_bounds(&task->part->mesh, 1);
    if (task->tolerance < finest_step(&bounds) || task->tolerance > 1e80)
        return QP_FAIL(err, QP_ERR_LIMIT,
                       "the tolerance is out of range for method patch: %.3g in the file's units, "
                       "where this part needs at least %.3g",
                       task->tolerance, 1.01 * finest_step(&bounds));
    return QP_OK;
}

/* ---- Positions ---- */

/* Rounding a vertex carries its UVs along. */
static double tightening(const qp_part_task *task, double tolerance) {
    double density = 0;
    for (size_t c = 0; c < task->part->channel_count; c++)
        if (task->part->channels[c].kind == QP_CHANNEL_UV)
            density = fmax(density, qp_uv_density_range(&task->part->mesh, &task->part->channels[c], tolerance).high);
    return fmin(fmax(density / (UV_LIMIT * task->fraction), 1), MOST_TIGHTENING);
}

/* Parts that meet must round alike, so one with pins keeps the common step. */
double qp_lattice_tolerance(const qp_part_task *task, const qp_bounds *bounds) {
    double tolerance = task->tolerance;
    while (!task->pins && qp_bounds_span(bounds) < LEAST_SPAN * tolerance && tolerance > 2 * finest_step(bounds))
        tolerance /= 2;
    return tolerance;
}

static void choose_lattice(const qp_part_task *task, qp_patch *patch, qp_target *target) {
    const qp_bounds bounds = qp_mesh_bounds(&task->part->mesh, 1);
    const double tolerance = qp_lattice_tolerance(task, &bounds);
    patch->scale = qp_scale_below(
        STEP * (task->pins ? tolerance : fmax(tolerance / tightening(task, tolerance), finest_step(&bounds))));
    const double step = qp_scale_value(patch->scale);
    target->limit = nextafterf((float)(tolerance / step), 0);
    target->reach = (float)(qp_bounds_span(&bounds) / (2 * step) + 2);
    for (size_t axis = 0; axis < 3; axis++) {
        const double middle = round((bounds.lo.v[axis] + bounds.hi.v[axis]) / (2 * step));
        patch->origin[axis] = llround(middle / QP_PATCH_ORIGIN_STEPS);
        target->centre.v[axis] = middle - (double)(patch->origin[axis] * QP_PATCH_ORIGIN_STEPS);
    }
}

static bool round_points(const qp_mesh *mesh, qp_patch *patch, qp_target *target) {
    const size_t count = mesh->points.count;
    if (!QP_RESERVE(&patch->base.points, count) || !QP_RESERVE(&target->surface.points, count)) return false;
    patch->base.points.count = target->surface.points.count = count;
    const double step = qp_scale_value(patch->scale);
    for (size_t v = 0; v < count; v++) {
        qp_lattice_point *rounded = &patch->base.points.items[v];
        for (size_t axis = 0; axis < 3; axis++) {
            const double steps = mesh->points.items[v].v[axis] / step,
                         origin = (double)(patch->origin[axis] * QP_PATCH_ORIGIN_STEPS);
            rounded->v[axis] = (int32_t)(floor(steps + 0.5) - origin);
            target->surface.points.items[v].v[axis] = (float)(steps - origin - target->centre.v[axis]);
        }
        const qp_point back = qp_patch_place(patch, qp_point_of_lattice(*rounded));
        target->moved = fmax(target->moved, qp_point_length(qp_point_sub(back, mesh->points.items[v])));
    }
    return true;
}

static bool copy_triangles(const qp_shape *part, qp_soup *base, qp_surface *surface) {
    const size_t count = part->mesh.triangles.count;
    if (!QP_RESERVE(&base->triangles, count) || !QP_RESERVE(&base->labels, count) ||
        !QP_RESERVE(&surface->triangles, count))
        return false;
    base->triangles.count = base->labels.count = surface->triangles.count = count;
    for (size_t t = 0; t < count; t++) {
        base->triangles.items[t] = surface->triangles.items[t] = part->mesh.triangles.items[t];
        base->labels.items[t] = part->labels.count ? part->labels.items[t] : 0;
    }
    return true;
}

/* ---- Attributes ---- */

static double largest_value(const qp_channel *channel) {
    double largest = 1e-30;
    for (size_t corner = 0; corner < channel->index.count; corner++)
        for (size_t i = 0; i < channel->width; i++)
            largest =
                fmax(largest, fabs(channel->values.items[channel->width * (size_t)channel->index.items[corner] + i]));
    return largest;
}

static double uv_steps(const qp_part_task *task, const qp_channel *uvs, double step) {
    const double density = qp_uv_density_range(&task->part->mesh, uvs, step).low;
    return density > 0 ? fmin(fmax(1 / (UV_STEP * density), LEAST_UV_STEPS), MOST_UV_STEPS) : 4 * LEAST_UV_STEPS;
}

static float uv_slack(const qp_part_task *task, const qp_channel *uvs, size_t triangle, double tolerance,
                      double steps) {
    const double slide = UV_SLIDE * tolerance * qp_uv_density(&task->part->mesh, uvs, triangle);
    const double allowed = fmin(slide, fmax(UV_LIMIT * task->fraction, slide / MOST_TIGHTENING));
    return (float)fmin(fmax(allowed * steps, UV_SLIDE), 1e18);
}

/* Sets the channel's slack too. The number is whole, so 0 and 1 stay exact, unless values are beyond a million. */
static int32_t choose_channel_scale(const qp_part_task *task, const qp_channel *channel, double step, double tolerance,
                                    float *slack) {
    const bool uvs = channel->kind == QP_CHANNEL_UV, normals = channel->kind == QP_CHANNEL_NORMAL;
    const double steps = uvs ? uv_steps(task, channel, step) : normals ? NORMAL_STEPS : COLOUR_STEPS;
    const int32_t scale = qp_scale_below(fmax(fmin(steps, QP_SOUP_REACH / 2.0 / largest_value(channel)), 1e-80));
    for (size_t t = 0; t < task->part->mesh.triangles.count; t++)
        slack[t] = uvs       ? uv_slack(task, channel, t, tolerance, qp_scale_value(scale))
                   : normals ? NORMAL_SLACK
                             : COLOUR_SLACK;
    return scale;
}

/* Corners of a vertex share a value when theirs round alike. */
static bool round_channel(const qp_channel *from, double steps, const qp_fans *fans, size_t vertex_count,
                          qp_soup_channel *to) {
    enum { REMEMBERED = 16 };
    const size_t width = from->width, corner_count = from->index.count;
    if (!QP_RESERVE(&to->index, corner_count) || !QP_RESERVE(&to->values, width * corner_count + 1)) return false;
    to->index.count = corner_count;
    for (size_t v = 0; v < vertex_count; v++) {
        for (uint32_t i = fans->first[v]; i < fans->first[v + 1]; i++) {
            const uint32_t corner = fans->corners[i], given = from->index.items[corner];
            int32_t *value = to->values.items + width * to->count;
            for (size_t k = 0; k < width; k++)
                value[k] = (int32_t)fmax(fmin(round(from->values.items[width * given + k] * steps), QP_SOUP_REACH),
                                         -QP_SOUP_REACH);
            uint32_t index = (uint32_t)to->count;
            for (uint32_t j = i; j > fans->first[v] && index == to->count && i - j < REMEMBERED; j--) {
                const uint32_t other = fans->corners[j - 1], known = to->index.items[other];
                if (memcmp(value, to->values.items + width * known, width * sizeof *value) == 0) index = known;
            }
            to->index.items[corner] = index;
            to->count += index == to->count;
        }
    }
    to->values.count = width * to->count;
    return true;
}

static bool copy_seams(const qp_channel *from, qp_soup_channel *to) {
    for (size_t corner = 0; corner < from->index.count; corner++) {
        if (!QP_PUSH(&to->index, from->index.items[corner])) return false;
        if (from->index.items[corner] >= to->count) to->count = (size_t)from->index.items[corner] + 1;
    }
    return true;
}

static bool round_channels(const qp_part_task *task, qp_patch *patch, qp_target *target, qp_arena *scratch) {
    const qp_shape *part = task->part;
    const double step = qp_scale_value(patch->scale);
    qp_fans fans;
    if (part->channel_count && !qp_fans_build(&fans, &part->mesh.triangles, part->mesh.points.count, scratch))
        return false;
    patch->channel_count = patch->base.channel_count = part->channel_count;
    for (size_t c = 0; c < part->channel_count; c++) {
        const qp_channel *from = &part->channels[c];
        qp_soup_channel *to = &patch->base.channels[c];
        patch->kinds[c] = from->kind;
        to->width = from->width;
        to->role = from->width == 0 ? QP_SOUP_SEAMS : from->kind == QP_CHANNEL_UV ? QP_SOUP_UV : QP_SOUP_SMOOTH;
        if (from->width == 0) {
            if (!copy_seams(from, to)) return false;
            continue;
        }
        target->slack[c] = QP_ALLOC(&target->arena, float, part->mesh.triangles.count);
        if (!target->slack[c]) return false;
        patch->channel_scales[c] = choose_channel_scale(task, from, step, target->limit * step, target->slack[c]);
        target->steps_in_one[c] = qp_scale_value(patch->channel_scales[c]);
        if (!round_channel(from, target->steps_in_one[c], &fans, part->mesh.points.count, to)) return false;
    }
    return true;
}

static bool tag_exact_vertices(const qp_part_task *task, qp_patch *patch) {
    const qp_mesh *mesh = &task->part->mesh;
    if (!task->pins || !memchr(task->pins, QP_PIN_EXACT, mesh->points.count)) return true;
    qp_soup_channel *tags = &patch->base.channels[patch->base.channel_count++];
    *tags = (qp_soup_channel){.role = QP_SOUP_TAG, .width = 1, .count = mesh->points.count};
    for (size_t v = 0; v < mesh->points.count; v++) {
        const bool exact = task->pins[v] == QP_PIN_EXACT;
        if (exact && !QP_PUSH(&patch->exact, mesh->points.items[v])) return false;
        if (!QP_PUSH(&tags->values, exact ? (int32_t)patch->exact.count : 0)) return false;
    }
    for (size_t corner = 0; corner < 3 * mesh->triangles.count; corner++)
        if (!QP_PUSH(&tags->index, qp_corner_vertices(&mesh->triangles)[corner])) return false;
    return true;
}

bool qp_lattice_round(const qp_part_task *task, qp_patch *patch, qp_target *target) {
    *patch = (qp_patch){0};
    *target = (qp_target){.part = task->part, .pins = task->pins};
    choose_lattice(task, patch, target);
    qp_arena scratch = {0};
    const bool done = round_points(&task->part->mesh, patch, target) &&
                      copy_triangles(task->part, &patch->base, &target->surface) &&
                      round_channels(task, patch, target, &scratch) && tag_exact_vertices(task, patch);
    qp_arena_release(&scratch);
    return done;
}

void qp_target_release(qp_target *target) {
    qp_surface_release(&target->surface);
    qp_arena_release(&target->arena);
}

qp_vec qp_target_vertex(const qp_target *target, const qp_soup *base, uint32_t vertex) {
    if (target->pins && target->pins[vertex] == QP_PIN_EXACT) return target->surface.points.items[vertex];
    return qp_point_to_vec(qp_point_sub(qp_point_of_lattice(base->points.items[vertex]), target->centre));
}
