#include "core/scene/normals.h"

#include <string.h>

#include "core/mesh/corners.h"
#include "core/mesh/point.h"

#define COS_SAME 0.9994    /* 2 degrees */
#define COS_IMPLIED 0.9659 /* 15 degrees */
enum { REMEMBERED = 16 };

/* Within 0.005 of the angle, and unlike acos() the same in every C library. */
static double angle_of(double cosine) {
    const double size = fmin(fabs(cosine), 1), angle = (1.5707 - 0.2050 * size + 0.0505 * size * size) * sqrt(1 - size);
    return cosine < 0 ? M_PI - angle : angle;
}

/* Weighting by angles makes the result independent of how a face was cut into triangles. */
static void sum_normals(const qp_mesh *mesh, const uint32_t *index, qp_point *sums) {
    const qp_point *points = mesh->points.items;
    for (size_t t = 0; t < mesh->triangles.count; t++) {
        const uint32_t *v = mesh->triangles.items[t].v;
        qp_point edge[3];
        for (size_t k = 0; k < 3; k++) edge[k] = qp_point_unit(qp_point_sub(points[v[(k + 1) % 3]], points[v[k]]));
        const qp_point normal = qp_point_unit(qp_point_cross(edge[0], edge[1]));
        for (size_t k = 0; k < 3; k++)
            sums[index[3 * t + k]] =
                qp_point_step(sums[index[3 * t + k]], normal, angle_of(-qp_point_dot(edge[k], edge[(k + 2) % 3])));
    }
}

bool qp_imply_normals(const qp_mesh *mesh, qp_shading shading, qp_channel *normals) {
    const size_t corners = 3 * mesh->triangles.count;
    if (!QP_RESERVE(&normals->index, corners)) return false;
    size_t count = 0;
    for (uint32_t corner = 0; corner < corners; corner++) {
        uint32_t *index = &normals->index.items[corner];
        if (shading != QP_SHADING_HARD_EDGES)
            *index = shading == QP_SHADING_FLAT ? corner / 3 : qp_corner_vertices(&mesh->triangles)[corner];
        if (*index >= count) count = (size_t)*index + 1;
    }
    if (count == 0 || !QP_RESERVE(&normals->values, 3 * count)) return count == 0;
    normals->kind = QP_CHANNEL_NORMAL;
    normals->width = 3;
    normals->index.count = corners;
    normals->values.count = 3 * count;
    qp_point *values = memset(normals->values.items, 0, count * sizeof *values);
    sum_normals(mesh, normals->index.items, values);
    for (size_t i = 0; i < count; i++)
        values[i] = qp_point_length(values[i]) > 0 ? qp_point_unit(values[i]) : (qp_point){{0, 0, 1}};
    return true;
}

static qp_point given_normal(const qp_channel *normals, uint32_t corner) {
    const double *n = &normals->values.items[3 * (size_t)normals->index.items[corner]];
    return qp_point_unit((qp_point){{n[0], n[1], n[2]}});
}

/* Numbers the groups of a vertex's corners that have one normal. Returns how many there are. */
static size_t find_wedges(const qp_mesh *mesh, const qp_channel *normals, const qp_fans *fans, uint32_t *wedge) {
    uint32_t count = 0;
    for (size_t v = 0; v < mesh->points.count; v++) {
        qp_point known[REMEMBERED];
        const uint32_t first = count;
        for (uint32_t i = fans->first[v]; i < fans->first[v + 1]; i++) {
            const qp_point normal = given_normal(normals, fans->corners[i]);
            uint32_t w = count - first > REMEMBERED ? count - REMEMBERED : first;
            while (w < count && qp_point_dot(known[w % REMEMBERED], normal) < COS_SAME) w++;
            if (w == count) known[count++ % REMEMBERED] = normal;
            wedge[fans->corners[i]] = w;
        }
    }
    return count;
}

/* Without `implied`, against each triangle's own normal. */
static bool agree(const qp_mesh *mesh, const qp_channel *normals, const uint32_t *wedge, const qp_point *implied,
                  double cosine) {
    size_t off = 0;
    for (uint32_t corner = 0; corner < 3 * mesh->triangles.count; corner++) {
        const qp_point own = qp_triangle_normal(mesh->points.items, mesh->triangles.items[corner / 3]);
        off += qp_point_length(own) > 0 && qp_point_dot(given_normal(normals, corner),
                                                        qp_point_unit(implied ? implied[wedge[corner]] : own)) < cosine;
    }
    return 100 * off <= 3 * mesh->triangles.count;
}

static bool find_shading(const qp_mesh *mesh, qp_channel *normals, qp_shading *shading, uint32_t *wedge,
                         qp_arena *scratch) {
    qp_fans fans;
    if (!qp_fans_build(&fans, &mesh->triangles, mesh->points.count, scratch)) return false;
    const size_t count = find_wedges(mesh, normals, &fans, wedge);
    qp_point *implied = QP_ZEROS(scratch, qp_point, count);
    if (!implied) return false;
    sum_normals(mesh, wedge, implied);
    if (count > mesh->points.count && agree(mesh, normals, wedge, NULL, COS_SAME))
        *shading = QP_SHADING_FLAT;
    else if (agree(mesh, normals, wedge, implied, COS_IMPLIED))
        *shading = count == mesh->points.count ? QP_SHADING_SMOOTH : QP_SHADING_HARD_EDGES;
    if (*shading == QP_SHADING_HARD_EDGES)
        *normals = (qp_channel){.kind = QP_CHANNEL_NORMAL, .index = {wedge, 3 * mesh->triangles.count, 0}};
    return true;
}

bool qp_find_shading(const qp_mesh *mesh, qp_channel *normals, qp_shading *shading, qp_arena *arena) {
    *shading = QP_SHADING_STORED;
    qp_arena scratch = {0};
    uint32_t *wedge = QP_ALLOC(arena, uint32_t, 3 * mesh->triangles.count);
    const bool done = wedge && find_shading(mesh, normals, shading, wedge, &scratch);
    qp_arena_release(&scratch);
    return done;
}
