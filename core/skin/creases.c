#include "core/skin/creases.h"

#include "core/base/map.h"
#include "core/base/sets.h"
#include "core/mesh/edges.h"

static bool is_smooth(const qp_csg *csg, const qp_skin *skin, const qp_implicit *functions, uint32_t corner,
                      uint32_t twin) {
    const uint32_t *vertex = qp_corner_vertices(&skin->mesh.triangles);
    const uint32_t own = skin->faces.items[corner / 3], other = skin->faces.items[twin / 3];
    const qp_point at = qp_point_middle(skin->mesh.points.items[vertex[corner]], skin->mesh.points.items[vertex[twin]]);
    return own == other || qp_point_dot(qp_face_normal(functions, own, at), qp_face_normal(functions, other, at)) >=
                               qp_csg_crease_cosine(csg->crease);
}

bool qp_find_wedges(const qp_csg *csg, const qp_skin *skin, qp_indices *out) {
    const size_t corners = 3 * skin->mesh.triangles.count;
    qp_arena scratch = {0};
    qp_edges edges;
    const qp_implicit *functions = qp_implicits_make(csg, &scratch);
    const bool ready = functions && qp_edges_build(&edges, &skin->mesh.triangles, skin->mesh.points.count, &scratch) &&
                       QP_RESERVE(out, corners);
    uint32_t *wedge = out->items, count = 0;
    if (ready) qp_sets_init(wedge, out->count = corners);
    for (uint32_t c = 0; ready && c < corners; c++)
        if (edges.twin[c] != QP_NONE && is_smooth(csg, skin, functions, c, edges.twin[c]))
            qp_sets_join(wedge, c, qp_next_corner(edges.twin[c]));
    if (ready) count = qp_sets_number(wedge, corners);
    qp_arena_release(&scratch);
    return count > 0;
}
