#include "core/join/hard_edges.h"

#include "core/base/map.h"

/* An edge that bends by under 10 degrees looks the same either way. */
#define VISIBLE_COSINE 0.985
/* Of the length of all hard edges. */
#define MOST_WRONG 0.02

/* The normals' channel is indexed by the part's corners, which the shell may have turned over. */
static bool is_hard(const qp_shell *shell, const uint32_t *wedge, bool turned, uint32_t corner) {
    uint32_t ends[4] = {corner, qp_next_corner(shell->twin[corner]), qp_next_corner(corner), shell->twin[corner]};
    for (size_t k = 0; turned && k < 4; k++) ends[k] = qp_turned_corner(ends[k]);
    return wedge[ends[0]] != wedge[ends[1]] && wedge[ends[2]] != wedge[ends[3]];
}

bool qp_choose_crease(const qp_regions *regions, const qp_shape *part, qp_csg *csg) {
    const qp_shell *shell = regions->shell;
    double wrong[QP_CREASE_STEPS + 1] = {0}, hard_length = 0;
    for (uint32_t c = 0; shell->twin && c < 3 * shell->mesh.triangles.count; c++) {
        const uint32_t twin = shell->twin[c];
        if (twin == QP_NONE || twin < c) continue;
        const bool hard = is_hard(shell, part->channels[0].index.items, csg->frame.inward, c);
        if (!hard && regions->owner[c / 3] == regions->owner[twin / 3]) continue;
        const double cosine = qp_cosine_across(regions, c), length = qp_shell_edge_length(shell, c);
        const double given = qp_point_dot(shell->facets[c / 3].normal, shell->facets[twin / 3].normal);
        hard_length += hard ? length : 0;
        for (unsigned crease = 1; (hard ? given : cosine) < VISIBLE_COSINE && crease <= QP_CREASE_STEPS; crease++)
            wrong[crease] += hard != (cosine < qp_csg_crease_cosine(crease)) ? length : 0;
    }
    csg->crease = 3;
    for (unsigned crease = 4; crease <= QP_CREASE_STEPS; crease++)
        if (wrong[crease] < wrong[csg->crease]) csg->crease = crease;
    return shell->twin && wrong[csg->crease] <= MOST_WRONG * hard_length;
}
