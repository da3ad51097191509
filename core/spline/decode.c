/* From streams to meshes, or to repaired patches. */
#include "core/base/varint.h"
#include "core/spline/joints.h"
#include "core/spline/shape.h"
#include "core/spline/spline.h"
#include "core/spline/stream.h"

enum { MOST_LOD = 16 };

typedef struct reader {
    qp_cursor in;
    size_t parts_left;
    qp_part_counts left;
} reader;

static reader reader_of(const qp_stored_parts *stored) {
    return (reader){{stored->payload, stored->size, false}, stored->count, stored->counts};
}

static qp_status read_repaired(reader *r, qp_coded_quilt *out, qp_work *work) {
    QP_TRY(qp_work_enter(work, QP_STAGE_CODE, 0));
    const qp_cursor own = qp_next_stream(&r->in, --r->parts_left == 0);
    if (r->in.failed) return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "damaged splines: a part runs past their end");
    qp_coder coder = qp_coder_reading(own.next, own.left);
    QP_TRY(qp_code_quilt(&coder, NULL, r->left.patches, out, work->err));
    r->left.patches -= out->quilt.patches.count;
    return out->exact || qp_quilt_repair(&out->quilt, &out->seams) ? QP_OK : QP_FAIL_MEMORY(work->err);
}

static qp_status add_shape(reader *r, qp_coded_quilt *coded, unsigned lod, qp_shapes *out, qp_work *work) {
    QP_TRY(qp_work_enter(work, QP_STAGE_MESH, 0.5));
    if (!QP_PUSH(out, (qp_shape){0})) return QP_FAIL_MEMORY(work->err);
    qp_shape *shape = &out->items[out->count - 1];
    const double sag = ldexp(coded->sag, 2 * (int)(lod < MOST_LOD ? lod : MOST_LOD));
    const qp_status status = qp_shape_tile(shape, &coded->quilt, &coded->seams, sag, r->left.triangles, work->err);
    if (status == QP_ERR_LIMIT || (!lod && shape->mesh.triangles.count > r->left.triangles))
        return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "damaged splines: they make more triangles than the file declares");
    r->left.triangles -=
        shape->mesh.triangles.count < r->left.triangles ? shape->mesh.triangles.count : r->left.triangles;
    return status;
}

qp_status qp_spline_decode(const qp_stored_parts *stored, unsigned lod, qp_shapes *out, qp_work *work) {
    qp_status status = QP_OK;
    for (reader r = reader_of(stored); status == QP_OK && r.parts_left;) {
        qp_coded_quilt coded = {0};
        status = read_repaired(&r, &coded, work);
        if (status == QP_OK) status = add_shape(&r, &coded, lod, out, work);
        qp_coded_quilt_release(&coded);
    }
    return status;
}

qp_status qp_spline_describe(const qp_stored_parts *stored, qp_descriptions *out, qp_work *work) {
    for (reader r = reader_of(stored); r.parts_left;) {
        if (!QP_PUSH(out, (qp_description){0})) return QP_FAIL_MEMORY(work->err);
        qp_coded_quilt *coded = out->items[out->count - 1].splines = qp_calloc(1, sizeof *coded);
        if (!coded) return QP_FAIL_MEMORY(work->err);
        QP_TRY(read_repaired(&r, coded, work));
    }
    return QP_OK;
}
