#include "core/skin/settle.h"

#include "core/base/map.h"
#include "core/base/sets.h"
#include "core/skin/chords.h"

enum { MOST_MEETING = 8, NEWTON_STEPS = 5 };

/* In sags: the furthest that a vertex moves, and the mean widths under which a strip is no face. */
#define FURTHEST_MOVE (4 * QP_LAX_SAGS)
#define NARROW_DIVIDER 4
#define NARROW_BESIDE_CURVE 0.8
#define NARROW 0.15

void qp_settle_vertex(qp_skin *skin, const qp_solid *solid, uint32_t corner) {
    uint32_t meeting[MOST_MEETING], c = corner;
    size_t count = 0;
    do {
        size_t i = 0;
        while (i < count && meeting[i] != skin->faces.items[c / 3] / 2) i++;
        if (i == count && count < MOST_MEETING) meeting[count++] = skin->faces.items[c / 3] / 2;
    } while ((c = qp_skin_turn(skin, c)) != corner);

    qp_point *home = &skin->mesh.points.items[qp_corner_vertices(&skin->mesh.triangles)[corner]], at = *home;
    for (unsigned round = 0; round < NEWTON_STEPS; round++) {
        qp_point normals[MOST_MEETING];
        double distances[MOST_MEETING];
        for (size_t i = 0; i < count; i++)
            distances[i] = qp_implicit_distance(&solid->functions[meeting[i]], at, &normals[i]);
        const qp_point step =
            count > 1 ? qp_meeting_step(normals, distances, count, 2e-3) : qp_point_scale(normals[0], -distances[0]);
        at = qp_point_step(at, step, 1);
        if (qp_point_dot(step, step) < 1e-10) break;
    }
    if (qp_point_length(qp_point_sub(at, *home)) <= FURTHEST_MOVE * solid->sag) *home = at;
}

/* ---- Strips ---- */

/* For each triangle, the mean width of its connected face, in sags. */
static double *face_widths(const qp_skin *skin, double sag, qp_arena *scratch) {
    const size_t count = skin->faces.count;
    const uint32_t *faces = skin->faces.items, *vertex = qp_corner_vertices(&skin->mesh.triangles);
    const qp_point *points = skin->mesh.points.items;
    uint32_t *parent = QP_ALLOC(scratch, uint32_t, count);
    double *width = QP_ZEROS(scratch, double, count), *border = QP_ZEROS(scratch, double, count);
    if (scratch->failed) return NULL;
    qp_sets_init(parent, count);
    for (uint32_t c = 0; c < 3 * count; c++)
        if (c < skin->twins.items[c] && faces[c / 3] == faces[skin->twins.items[c] / 3])
            qp_sets_join(parent, c / 3, skin->twins.items[c] / 3);
    for (uint32_t t = 0; t < count; t++) {
        const uint32_t face = parent[t] = qp_set_of(parent, t);
        width[face] += qp_point_length(qp_triangle_normal(points, skin->mesh.triangles.items[t]));
        for (uint32_t c = 3 * t; c < 3 * t + 3; c++)
            if (faces[t] != faces[skin->twins.items[c] / 3])
                border[face] += qp_point_length(qp_point_sub(points[vertex[c]], points[vertex[skin->twins.items[c]]]));
    }
    for (size_t t = count; t-- > 0;) width[t] = width[parent[t]] / (border[parent[t]] * sag + 1e-30);
    return width;
}

/* Neighbours take over the triangles of narrow faces, from the edges inward. Those get an infinite width. */
static void flood_strips(qp_skin *skin, const qp_solid *solid, double *width, bool curved_only, uint32_t *queue) {
    uint32_t *faces = skin->faces.items;
    const double limits[2] = {curved_only ? NARROW_BESIDE_CURVE : NARROW, NARROW_DIVIDER};
    size_t count = 0;
    for (uint32_t t = 0; t < skin->faces.count; t++) {
        const qp_implicit *f = &solid->functions[faces[t] / 2];
        if (width[t] >= limits[f->divider] && !(curved_only && f->flat)) queue[count++] = t;
    }
    for (size_t i = 0; i < count; i++) {
        for (uint32_t c = 3 * queue[i]; c < 3 * queue[i] + 3; c++) {
            const uint32_t other = skin->twins.items[c] / 3;
            if (!(width[other] < limits[solid->functions[faces[other] / 2].divider])) continue;
            faces[other] = faces[queue[i]];
            width[other] = INFINITY;
            queue[count++] = other;
        }
    }
}

bool qp_settle(qp_skin *skin, const qp_solid *solid) {
    qp_arena scratch = {0};
    const uint32_t *vertex = qp_corner_vertices(&skin->mesh.triangles);
    bool *settled = QP_ZEROS(&scratch, bool, skin->mesh.points.count);
    uint32_t *queue = QP_ALLOC(&scratch, uint32_t, skin->faces.count);
    for (uint32_t c = 0; !scratch.failed && c < 3 * skin->faces.count; c++) {
        if (!settled[vertex[c]]) qp_settle_vertex(skin, solid, c);
        settled[vertex[c]] = true;
    }
    double *width = scratch.failed ? NULL : face_widths(skin, solid->sag, &scratch);
    if (width) flood_strips(skin, solid, width, true, queue);
    if (width) flood_strips(skin, solid, width, false, queue);
    qp_arena_release(&scratch);
    return width != NULL;
}
