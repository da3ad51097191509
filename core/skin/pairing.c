/* qp_skin_pair_edges. Where two wedges of the solid touch along an edge, each gets an edge of its own. */
#include "core/base/map.h"
#include "core/mesh/edges.h"
#include "core/skin/skin.h"

/* `forth` and `back` are the two corners that run each way. */
static void pair_wedges(qp_skin *skin, const qp_implicit *functions, const uint32_t forth[2], const uint32_t back[2]) {
    const uint32_t *vertex = qp_corner_vertices(&skin->mesh.triangles), *faces = skin->faces.items;
    const qp_point from = skin->mesh.points.items[vertex[forth[0]]], to = skin->mesh.points.items[vertex[back[0]]];
    const qp_point into_face =
        qp_point_cross(qp_face_normal(functions, faces[forth[0] / 3], from), qp_point_sub(to, from));
    const bool second = qp_point_dot(qp_face_normal(functions, faces[back[0] / 3], from), into_face) > 0;
    qp_skin_pair(skin, forth[0], back[second]);
    qp_skin_pair(skin, forth[1], back[!second]);
}

/* `earlier` chains the corners of each edge, from `corner` down. */
static bool pair_four(qp_skin *skin, const qp_implicit *functions, const uint32_t *earlier, uint32_t corner) {
    const uint32_t *vertex = qp_corner_vertices(&skin->mesh.triangles);
    uint32_t ways[2][2] = {{0}};
    size_t count[2] = {0, 0};
    for (uint32_t c = corner; c != QP_NONE; c = earlier[c]) {
        const bool reversed = vertex[c] != vertex[corner];
        if (count[reversed] == 2) return false;
        ways[reversed][count[reversed]++] = c;
    }
    if (count[0] != 2 || count[1] != 2) return false;
    pair_wedges(skin, functions, ways[0], ways[1]);
    return true;
}

static qp_status pair_edges(qp_skin *skin, const qp_implicit *functions, qp_arena *scratch, qp_error *err) {
    const size_t corners = 3 * skin->mesh.triangles.count;
    qp_edges edges;
    if (!qp_edges_build(&edges, &skin->mesh.triangles, skin->mesh.points.count, scratch) ||
        !QP_RESERVE(&skin->twins, corners))
        return QP_FAIL_MEMORY(err);
    memcpy(skin->twins.items, edges.twin, (skin->twins.count = corners) * sizeof *edges.twin);
    uint32_t *earlier = edges.twin, *latest = edges.corner;
    for (uint32_t c = 0; c < corners; c++) {
        if (skin->twins.items[c] != QP_NONE || latest[edges.of_corner[c]] == c) continue;
        earlier[c] = latest[edges.of_corner[c]];
        latest[edges.of_corner[c]] = c;
    }
    for (size_t e = 0; e < edges.count; e++)
        if (skin->twins.items[latest[e]] == QP_NONE && !pair_four(skin, functions, earlier, latest[e]))
            return QP_FAIL(err, QP_ERR_BOUND, "its quadrics enclose no closed surface");
    return QP_OK;
}

qp_status qp_skin_pair_edges(qp_skin *skin, const qp_implicit *functions, qp_error *err) {
    if (skin->mesh.triangles.count == 0) return QP_FAIL(err, QP_ERR_BOUND, "its quadrics enclose nothing");
    qp_arena scratch = {0};
    const qp_status status = pair_edges(skin, functions, &scratch, err);
    qp_arena_release(&scratch);
    return status;
}
