#include "core/skin/globe.h"

enum { MOST_STEPS = 1024 };

/* Rings run from one pole, 0, to the other, 2 * steps. One that is r from the nearer pole has 4 * r vertices. */
static uint32_t vertex_at(uint32_t steps, uint32_t ring, uint32_t quarter, uint32_t place) {
    const uint32_t r = ring <= steps ? ring : 2 * steps - ring, before = r ? 1 + 2 * r * (r - 1) : 0;
    const uint32_t first = ring <= steps ? before : 4 * steps * steps + 2 - before - (r ? 4 * r : 1);
    return r ? first + (quarter * r + place) % (4 * r) : first;
}

/* Close to sin(t * pi / 2), which spreads the vertices evenly. */
static double ease(double t) {
    return t * (1.5707 - t * t * (0.6416 - 0.0709 * t * t));
}

static void place_vertices(const qp_primitive *p, uint32_t steps, qp_point *points) {
    const bool round = p->kind == QP_SPHERE;
    const qp_basis basis = round ? (qp_basis){{{{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}}}} : qp_primitive_basis(p);
    const double *centre = round ? p->x : p->x + 3;
    for (uint32_t ring = 0; ring <= 2 * steps; ring++) {
        const uint32_t r = ring <= steps ? ring : 2 * steps - ring;
        for (uint32_t i = 0; i < (r ? 4 * r : 1); i++) {
            const uint32_t quarter = r ? i / r : 0, place = i - quarter * r;
            qp_point d = {
                {ease((double)(r - place) / steps), ease((double)place / steps), ease(1 - (double)ring / steps)}};
            for (uint32_t turn = 0; turn < quarter; turn++) d = (qp_point){{-d.v[1], d.v[0], d.v[2]}};
            d = qp_point_unit(d);
            qp_point at = {{centre[0], centre[1], centre[2]}};
            for (size_t k = 0; k < 3; k++) at = qp_point_step(at, basis.along[k], d.v[k] * p->x[round ? 3 : 6 + k]);
            points[vertex_at(steps, ring, quarter, place)] = at;
        }
    }
}

static void join_rings(uint32_t steps, uint32_t inner, uint32_t outer, qp_triangles *out) {
    const uint32_t r = inner < outer ? outer : 2 * steps - outer, second = inner < outer ? 1 : 2;
    for (uint32_t quarter = 0; quarter < 4; quarter++) {
        for (uint32_t i = 0; i + 1 < 2 * r; i++) {
            qp_triangle *t = &out->items[out->count++];
            t->v[0] = vertex_at(steps, inner, quarter, i / 2);
            t->v[second] = vertex_at(steps, outer, quarter, (i + 1) / 2);
            t->v[3 - second] = vertex_at(steps, i % 2 ? inner : outer, quarter, i / 2 + 1);
        }
    }
}

qp_status qp_globe_make(const qp_primitive *primitive, double sag, qp_skin *out, qp_error *err) {
    const double *x = primitive->x, radius = primitive->kind == QP_SPHERE ? x[3] : fmax(x[6], fmax(x[7], x[8]));
    /* The longest edge spans 2.2 / steps radians. */
    const double wanted = 2 + 2.2 * sqrt(radius / (8 * sag));
    if (wanted > MOST_STEPS) return QP_FAIL(err, QP_ERR_LIMIT, "the mesh of its quadric is too large");
    const uint32_t steps = (uint32_t)wanted, triangles = 8 * steps * steps;
    if (!QP_RESERVE(&out->mesh.points, triangles / 2 + 2) || !QP_RESERVE(&out->mesh.triangles, triangles) ||
        !QP_RESERVE(&out->faces, triangles))
        return QP_FAIL_MEMORY(err);
    out->mesh.points.count = triangles / 2 + 2;
    place_vertices(primitive, steps, out->mesh.points.items);
    for (uint32_t ring = 0; ring < 2 * steps; ring++)
        join_rings(steps, ring < steps ? ring : ring + 1, ring < steps ? ring + 1 : ring, &out->mesh.triangles);
    while (out->faces.count < triangles) out->faces.items[out->faces.count++] = qp_condition(0, true);
    return QP_OK;
}
