#include "core/skin/skin.h"

#include "core/skin/globe.h"
#include "core/skin/refine.h"
#include "core/skin/settle.h"
#include "core/skin/stitch.h"
#include "core/skin/thin.h"

enum { MOST_LOD = 8 };

static qp_status make_from_shards(const qp_solid *solid, qp_skin *out, qp_error *err) {
    qp_status status = qp_stitch(solid, 0, out, err);
    if (status == QP_ERR_BOUND) {
        qp_skin first = *out;
        *out = (qp_skin){0};
        qp_skin_release(&first);
        status = qp_stitch(solid, 1, out, err);
    }
    if (status != QP_OK) return status;
    if (!qp_settle(out, solid)) return QP_FAIL_MEMORY(err);
    QP_TRY(qp_refine_skin(out, solid, err));
    return qp_thin(out, solid) ? QP_OK : QP_FAIL_MEMORY(err);
}

/* A coarser level is thinned from the proved mesh, so that it keeps every wall and hole. */
static qp_status make_coarse(qp_solid solid, double sag, qp_skin *out, qp_error *err) {
    QP_TRY(make_from_shards(&solid, out, err));
    if (sag == solid.sag) return QP_OK;
    QP_TRY(qp_skin_pair_edges(out, solid.functions, err));
    solid.sag = sag;
    return qp_thin(out, &solid) ? QP_OK : QP_FAIL_MEMORY(err);
}

qp_status qp_skin_make(const qp_csg *csg, unsigned lod, qp_skin *out, qp_error *err) {
    const double sag = qp_csg_sag((int)csg->fineness), coarse = ldexp(sag, 2 * (lod < MOST_LOD ? (int)lod : MOST_LOD));
    if (qp_csg_is_globe(csg))
        return qp_globe_make(&csg->functions.items[0].primitive,
                             coarse * qp_csg_sag((int)csg->functions.items[0].finer), out, err);
    qp_arena scratch = {0};
    const qp_solid solid = qp_solid_of(csg, qp_implicits_make(csg, &scratch), sag);
    const qp_status status = solid.functions ? make_coarse(solid, coarse, out, err) : QP_FAIL_MEMORY(err);
    qp_arena_release(&scratch);
    return status;
}

void qp_skin_release(qp_skin *skin) {
    qp_mesh_release(&skin->mesh);
    qp_free(skin->faces.items);
    qp_free(skin->specks.items);
    qp_free(skin->twins.items);
    *skin = (qp_skin){0};
}
