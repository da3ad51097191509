#include "core/base/scale.h"
#include "core/patch/method.h"
#include "core/patch/stream.h"

/* Takes what it wants of a patch; the caller releases the rest. False when memory ran out. */
typedef bool patch_taker(void *user, qp_patch *patch);

static qp_status read_each(const qp_stored_parts *stored, patch_taker *take, void *user, qp_work *work) {
    qp_patch_stream stream;
    qp_status status =
        qp_patch_stream_open(&stream, qp_coder_reading(stored->payload, stored->size), stored->counts.triangles, work);
    for (size_t i = 0; status == QP_OK && i < stored->count; i++) {
        qp_patch patch = {0};
        status = qp_work_enter(work, QP_STAGE_CODE, (double)i / (double)stored->count);
        if (status == QP_OK) status = qp_patch_stream_code(&stream, &patch);
        if (status == QP_OK && !take(user, &patch)) status = QP_FAIL_MEMORY(work->err);
        qp_patch_release(&patch);
    }
    return qp_patch_stream_close(&stream, status);
}

typedef struct decoding {
    unsigned lod;
    qp_shapes *shapes;
} decoding;

static bool take_shape(void *user, qp_patch *patch) {
    const decoding *d = user;
    return QP_PUSH(d->shapes, (qp_shape){0}) &&
           qp_patch_to_shape(patch, d->lod, &d->shapes->items[d->shapes->count - 1]);
}

qp_status qp_patch_decode(const qp_stored_parts *stored, unsigned lod, qp_shapes *out, qp_work *work) {
    return read_each(stored, take_shape, &(decoding){lod, out}, work);
}

static bool take_description(void *user, qp_patch *patch) {
    qp_descriptions *out = user;
    qp_shape base;
    bool done = qp_patch_to_shape(patch, QP_PATCH_MOST_LEVELS, &base) &&
                QP_PUSH(out, (qp_description){.base = base.mesh, .levels = patch->lift.levels});
    if (done) base.mesh = (qp_mesh){0};
    qp_shape_release(&base);
    if (!done) return false;
    qp_description *to = &out->items[out->count - 1];
    for (uint32_t v = 0; done && v < patch->lift.sharp.count; v++)
        done = !patch->lift.sharp.items[v] || QP_PUSH(&to->sharp, v);
    for (unsigned level = 1; level <= patch->lift.levels; level++) {
        const double step = qp_scale_value(patch->scale) * patch->lift.step[level] / QP_PATCH_SUBSTEPS;
        for (uint32_t v = 0; done && v < patch->lift.factors[level].count; v++)
            done = !patch->lift.factors[level].items[v] ||
                   QP_PUSH(&to->heights, (qp_height){level, v, step * patch->lift.factors[level].items[v]});
    }
    return done;
}

qp_status qp_patch_describe(const qp_stored_parts *stored, qp_descriptions *out, qp_work *work) {
    return read_each(stored, take_description, out, work);
}
