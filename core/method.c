#include "core/method.h"

#include <string.h>

#include "core/caoen/caoen.h"
#include "core/join/join.h"
#include "core/patch/lattice.h"
#include "core/patch/method.h"
#include "core/quadric/quadric.h"
#include "core/spline/spline.h"
#include "core/spline/stream.h"

/* For a form that codes each part to a qp_bytes of its own. */
static void discard_bytes(void *coded) {
    if (coded) qp_free(((qp_bytes *)coded)->items);
    qp_free(coded);
}

qp_status qp_write_streams(qp_part_result *const *results, size_t count, qp_bytes *out, qp_work *work) {
    for (size_t i = 0; i < count; i++) {
        const qp_bytes *stream = results[i]->coded;
        results[i]->bytes = stream->count;
        if ((i + 1 < count && !qp_put_varint(out, stream->count)) ||
            !qp_bytes_append(out, stream->items, stream->count))
            return QP_FAIL_MEMORY(work->err);
    }
    return QP_OK;
}

const qp_method_entry qp_methods[QP_METHOD_COUNT] = {
    {QP_FORM_SPLINE, QP_METHOD_SPLINE, qp_spline_suits, NULL, qp_spline_encode, discard_bytes, qp_write_streams,
     qp_spline_decode, qp_spline_describe},
    {QP_FORM_JOINED, QP_METHOD_QUADRIC, qp_join_suits, qp_join_promises, qp_join_encode, qp_join_discard, qp_join_write,
     qp_join_decode, qp_join_describe},
    {QP_FORM_FIELD, QP_METHOD_QUADRIC, qp_quadric_suits, qp_quadric_promises, qp_quadric_encode, discard_bytes,
     qp_write_streams, qp_quadric_decode, qp_quadric_describe},
    {QP_FORM_CAOEN, QP_METHOD_CAOEN, qp_caoen_suits, qp_caoen_promises, qp_caoen_encode, qp_free, qp_caoen_write,
     qp_caoen_decode, qp_caoen_describe},
    {QP_FORM_PATCH, QP_METHOD_PATCH, qp_lattice_check, NULL, qp_patch_encode, qp_patch_discard, qp_patch_write,
     qp_patch_decode, qp_patch_describe},
};

const qp_method_entry *qp_method_find(qp_method method) {
    for (size_t m = QP_METHOD_COUNT; m-- > 0;)
        if (qp_methods[m].method == method) return &qp_methods[m];
    return NULL;
}

const qp_method_entry *qp_form_find(qp_part_form form) {
    for (size_t m = 0; m < QP_METHOD_COUNT; m++)
        if (qp_methods[m].form == form) return &qp_methods[m];
    return NULL;
}

qp_status qp_method_suits(qp_method method, qp_part_task task, const qp_work *work) {
    task.solid = &(qp_solid_memo){.work = work};
    qp_status status = QP_ERR_UNSUPPORTED;
    for (size_t m = 0; status != QP_OK && m < QP_METHOD_COUNT; m++)
        if (qp_methods[m].method == method) status = qp_methods[m].suits(&task, work->err);
    return status;
}

const char *qp_method_name(qp_method method) {
    switch (method) {
    case QP_METHOD_AUTO: return "auto";
    case QP_METHOD_QUADRIC: return "quadric";
    case QP_METHOD_PATCH: return "patch";
    case QP_METHOD_CAOEN: return "caoen";
    case QP_METHOD_SPLINE: return "spline";
    }
    return "unknown";
}

/* ---- Choosing ---- */

qp_status qp_task_solid(const qp_part_task *task, qp_solid_facts *facts, qp_error *err) {
    qp_solid_memo *memo = task->solid;
    if (!memo->known) memo->status = qp_solid_check(&task->part->mesh, &memo->facts, memo->work, &memo->error);
    memo->known = true;
    *facts = memo->facts;
    if (err && memo->status != QP_OK) *err = memo->error;
    return memo->status;
}

void qp_part_result_release(qp_part_result *result, const qp_method_entry *method) {
    if (method) method->discard(result->coded);
    qp_free(result->levels);
    memset(result, 0, sizeof *result);
}

static qp_status weigh(const qp_method_entry *method, qp_part_result *result, qp_work *work) {
    qp_bytes bytes = {0};
    const qp_status status = method->write(&result, 1, &bytes, work);
    qp_free(bytes.items);
    return status;
}

typedef struct contest {
    const qp_method_entry *winner;
    qp_part_result *best;
    bool open; /* the winner must still beat all later forms */
} contest;

/* Replaces the best result if this form does the job, and in fewer bytes. */
static qp_status contend(const qp_part_task *task, const qp_method_entry *method, contest *c, qp_work *work) {
    qp_part_result result = {0};
    qp_status status = method->encode(task, &result, work);
    c->open |= result.doubtful;
    if (status == QP_OK && c->open && (c->winner || task->has_fallback)) status = weigh(method, &result, work);
    const bool within_budget = task->is_forced || !method->promises || result.counts.triangles <= task->triangle_budget;
    if (status == QP_OK && within_budget && (!c->winner || result.bytes < c->best->bytes)) {
        qp_part_result_release(c->best, c->winner);
        *c->best = result;
        c->winner = method;
    } else {
        qp_part_result_release(&result, method);
    }
    return task->has_fallback && (status == QP_ERR_BOUND || status == QP_ERR_LIMIT) ? QP_OK : status;
}

qp_status qp_encode_part(qp_part_task task, qp_method asked, const qp_method_entry **chosen, qp_part_result *out,
                         qp_work *work) {
    if (task.part->quilt) asked = QP_METHOD_SPLINE;
    task.solid = &(qp_solid_memo){.work = work};
    task.is_forced = asked != QP_METHOD_AUTO;
    const qp_method_entry *last = task.is_forced ? qp_method_find(asked) : &qp_methods[QP_METHOD_COUNT - 1];
    contest c = {.best = out, .open = task.effort == QP_EFFORT_BEST};
    qp_status status = QP_OK;
    for (const qp_method_entry *method = qp_methods; status == QP_OK && method <= last && (!c.winner || c.open);
         method++) {
        if (task.is_forced && method->method != asked) continue;
        if (!task.is_forced && method->promises && !method->promises(&task)) continue;
        task.has_fallback = method != last || c.winner;
        const qp_status suits = task.has_fallback ? method->suits(&task, NULL) : QP_OK;
        if (suits == QP_ERR_MEMORY) status = QP_FAIL_MEMORY(work->err);
        if (suits == QP_OK) status = contend(&task, method, &c, work);
    }
    *chosen = c.winner;
    return status;
}

/* ---- What methods give ---- */

void qp_shapes_release(qp_shapes *shapes) {
    for (size_t i = 0; i < shapes->count; i++) qp_shape_release(&shapes->items[i]);
    qp_free(shapes->items);
    *shapes = (qp_shapes){0};
}

void qp_descriptions_release(qp_descriptions *descriptions) {
    for (size_t i = 0; i < descriptions->count; i++) {
        qp_description *description = &descriptions->items[i];
        for (size_t f = 0; f < description->functions.count; f++) qp_free(description->functions.items[f].terms.items);
        qp_free(description->functions.items);
        qp_free(description->rules.items);
        qp_mesh_release(&description->base);
        qp_free(description->sharp.items);
        qp_free(description->heights.items);
        qp_free(description->caoen);
        if (description->splines) qp_coded_quilt_release(description->splines);
        qp_free(description->splines);
    }
    qp_free(descriptions->items);
    *descriptions = (qp_descriptions){0};
}
