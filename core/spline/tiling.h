/* Triangles for a quilt, with no crack wherever its patches meet. */
#ifndef QP_CORE_SPLINE_TILING_H
#define QP_CORE_SPLINE_TILING_H

#include "core/spline/bends.h"
#include "core/spline/seams.h"

#define QP_MOST_TILES 40000000U

/* A place of a patch at which some triangles have a corner. */
typedef struct qp_peg {
    double place[2];
    uint32_t patch;
} qp_peg;

/* Each patch's places are covered by triangles of pegs, each within one box of its grid. A zeroed one is empty. */
typedef struct qp_tiling {
    qp_mesh mesh;
    qp_indices patch_of; /* each triangle */
    QP_ARRAY(qp_peg) pegs;
    uint32_t *vertex_of;   /* each peg */
    qp_grid_size *grids;   /* the first pegs */
    uint32_t *(*steps)[2]; /* for each patch and direction, the equal steps that each span has */
    qp_arena arena;
} qp_tiling;

/* Each grid is as coarse as keeps its triangles within `sag` of the patch. The seams must suit the quilt.
 * QP_ERR_LIMIT past `most_triangles`. Release `out` either way. */
qp_status qp_tiling_make(const qp_quilt *quilt, const qp_seams *seams, double sag, size_t most_triangles,
                         qp_tiling *out, qp_error *err);
void qp_tiling_release(qp_tiling *tiling);

#endif
