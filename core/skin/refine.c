#include "core/skin/refine.h"

#include "core/skin/chords.h"
#include "core/skin/settle.h"

enum { MOST_ROUNDS = 40, MOST_TRIANGLES = 1 << 23 };

/* In sags. Near an apex, halving an edge may never lower its error. */
#define SHORTEST_EDGE 4

typedef struct refiner {
    qp_skin *skin;
    const qp_solid *solid;
    QP_ARRAY(float) errors; /* of the edge that leaves each corner */
} refiner;

static void measure(refiner *r, uint32_t edge) {
    const qp_skin *skin = r->skin;
    const uint32_t back = skin->twins.items[edge], *vertex = qp_corner_vertices(&skin->mesh.triangles);
    const qp_point a = skin->mesh.points.items[vertex[edge]], b = skin->mesh.points.items[vertex[back]];
    const qp_implicit *f = r->solid->functions;
    const double error = qp_chord_error(&f[skin->faces.items[edge / 3] / 2], &f[skin->faces.items[back / 3] / 2], a, b);
    const bool sags = error > r->solid->sag && qp_point_length(qp_point_sub(a, b)) > SHORTEST_EDGE * r->solid->sag;
    r->errors.items[edge] = r->errors.items[back] = sags ? (float)fmin(error, 1e9) : 0;
}

/* Halving only the worst edge of both its triangles keeps them in shape. */
static bool is_worst(const refiner *r, uint32_t edge) {
    const float *errors = r->errors.items;
    const uint32_t back = r->skin->twins.items[edge];
    return errors[edge] >= errors[qp_next_corner(edge)] && errors[edge] >= errors[qp_previous_corner(edge)] &&
           errors[edge] >= errors[qp_next_corner(back)] && errors[edge] >= errors[qp_previous_corner(back)];
}

/* The triangle keeps the first half of the edge. Returns the second, in a new one. */
static uint32_t halve_triangle(refiner *r, uint32_t edge, uint32_t middle) {
    qp_skin *skin = r->skin;
    uint32_t *vertex = qp_corner_vertices(&skin->mesh.triangles);
    const uint32_t next = qp_next_corner(edge), added = 3 * (uint32_t)skin->faces.count;
    skin->mesh.triangles.items[skin->mesh.triangles.count++] =
        (qp_triangle){{middle, vertex[next], vertex[qp_previous_corner(edge)]}};
    skin->faces.items[skin->faces.count++] = skin->faces.items[edge / 3];
    skin->twins.count = r->errors.count = added + 3;
    vertex[next] = middle;
    r->errors.items[added + 1] = r->errors.items[next];
    qp_skin_pair(skin, added + 1, skin->twins.items[next]);
    qp_skin_pair(skin, added + 2, next);
    return added;
}

static bool halve(refiner *r, uint32_t edge) {
    qp_skin *skin = r->skin;
    const size_t triangles = skin->faces.count + 2;
    const uint32_t back = skin->twins.items[edge], middle = (uint32_t)skin->mesh.points.count;
    const uint32_t *vertex = qp_corner_vertices(&skin->mesh.triangles);
    const qp_point at = qp_point_middle(skin->mesh.points.items[vertex[edge]], skin->mesh.points.items[vertex[back]]);
    if (!QP_PUSH(&skin->mesh.points, at) || !QP_RESERVE(&skin->mesh.triangles, triangles) ||
        !QP_RESERVE(&skin->faces, triangles) || !QP_RESERVE(&skin->twins, 3 * triangles) ||
        !QP_RESERVE(&r->errors, 3 * triangles))
        return false;
    const uint32_t rest = halve_triangle(r, edge, middle), rest_back = halve_triangle(r, back, middle);
    qp_skin_pair(skin, edge, rest_back);
    qp_skin_pair(skin, back, rest);
    qp_settle_vertex(skin, r->solid, rest);
    const uint32_t changed[4] = {edge, back, rest + 2, rest_back + 2};
    for (size_t i = 0; i < 4; i++) measure(r, changed[i]);
    return true;
}

static qp_status refine(refiner *r, qp_error *err) {
    const qp_indices *twins = &r->skin->twins;
    if (!QP_RESERVE(&r->errors, twins->count)) return QP_FAIL_MEMORY(err);
    r->errors.count = twins->count;
    for (uint32_t edge = 0; edge < twins->count; edge++)
        if (edge < twins->items[edge]) measure(r, edge);
    for (size_t round = 0, before = 0; round < MOST_ROUNDS && before < twins->count; round++) {
        before = twins->count;
        for (uint32_t edge = 0; edge < before; edge++)
            if (r->errors.items[edge] > 0 && is_worst(r, edge) && !halve(r, edge)) return QP_FAIL_MEMORY(err);
        if (r->skin->faces.count > MOST_TRIANGLES)
            return QP_FAIL(err, QP_ERR_LIMIT, "the mesh of its quadrics is too large");
    }
    return QP_OK;
}

qp_status qp_refine_skin(qp_skin *skin, const qp_solid *solid, qp_error *err) {
    refiner r = {.skin = skin, .solid = solid};
    const qp_status status = refine(&r, err);
    qp_free(r.errors.items);
    return status;
}
