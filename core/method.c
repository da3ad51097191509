#include "core/method.h"

#include <string.h>

#include "core/patch/lattice.h"
#include "core/patch/method.h"
#include "core/quadric/quadric.h"

const qp_method_entry qp_methods[QP_METHOD_COUNT] = {
    {QP_METHOD_QUADRIC, qp_quadric_suits, qp_quadric_promises, qp_quadric_encode, qp_quadric_discard, qp_quadric_write,
     qp_quadric_decode, qp_quadric_describe},
    {QP_METHOD_PATCH, qp_lattice_check, NULL, qp_patch_encode, qp_patch_discard, qp_patch_write, qp_patch_decode,
     qp_patch_describe},
};

const qp_method_entry *qp_method_find(qp_method method) {
    for (size_t m = 0; m < QP_METHOD_COUNT; m++)
        if (qp_methods[m].method == method) return &qp_methods[m];
    return NULL;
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

void qp_part_result_release(qp_part_result *result, const qp_method_entry *method) {
    if (method) method->discard(result->coded);
    free(result->levels);
    memset(result, 0, sizeof *result);
}

static qp_status weigh(const qp_method_entry *method, qp_part_result *result, qp_work *work) {
    qp_bytes bytes = {0};
    const qp_status status = method->write(&result, 1, &bytes, work);
    free(bytes.items);
    return status;
}

/* Replaces `best` if this method does the job, and in fewer bytes. */
static qp_status contend(const qp_part_task *task, const qp_method_entry *method, const qp_method_entry **winner,
                         qp_part_result *best, qp_work *work) {
    qp_part_result result = {0};
    qp_status status = method->encode(task, &result, work);
    if (status == QP_OK && task->effort == QP_EFFORT_BEST) status = weigh(method, &result, work);
    const bool serves = status == QP_OK && (!task->has_fallback || result.counts.triangles <= task->triangle_budget);
    if (serves && (!*winner || result.bytes < best->bytes)) {
        qp_part_result_release(best, *winner);
        *best = result;
        *winner = method;
    } else {
        qp_part_result_release(&result, method);
    }
    return task->has_fallback && (status == QP_ERR_BOUND || status == QP_ERR_LIMIT) ? QP_OK : status;
}

qp_status qp_encode_part(qp_part_task task, qp_method asked, const qp_method_entry **chosen, qp_part_result *out,
                         qp_work *work) {
    *chosen = qp_method_find(asked);
    if (*chosen) return (*chosen)->encode(&task, out, work);
    for (const qp_method_entry *method = qp_methods; method < qp_methods + QP_METHOD_COUNT; method++) {
        task.has_fallback = method->promises != NULL;
        const qp_status suits = task.has_fallback ? method->suits(&task, NULL) : QP_OK;
        if (suits == QP_ERR_MEMORY) return QP_FAIL_MEMORY(work->err);
        if (suits != QP_OK || (task.has_fallback && !method->promises(&task))) continue;
        QP_TRY(contend(&task, method, chosen, out, work));
        if (*chosen && task.effort != QP_EFFORT_BEST) break;
    }
    return QP_OK;
}

/* ---- What methods give ---- */

void qp_shapes_release(qp_shapes *shapes) {
    for (size_t i = 0; i < shapes->count; i++) qp_shape_release(&shapes->items[i]);
    free(shapes->items);
    *shapes = (qp_shapes){0};
}

void qp_descriptions_release(qp_descriptions *descriptions) {
    for (size_t i = 0; i < descriptions->count; i++) {
        qp_description *description = &descriptions->items[i];
        free(description->terms.items);
        qp_mesh_release(&description->base);
        free(description->sharp.items);
        free(description->heights.items);
    }
    free(descriptions->items);
    *descriptions = (qp_descriptions){0};
}

qp_quadric qp_quadric_through(const qp_quadric *quadric, const double matrix[3][4]) {
    static const uint8_t FACTORS[10][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2},
                                           {1, 2}, {0, 3}, {1, 3}, {2, 3}, {3, 3}};
    static const double ONE[4] = {0, 0, 0, 1};
    qp_quadric out = {{0}};
    for (size_t from = 0; from < 10; from++) {
        const double *a = FACTORS[from][0] < 3 ? matrix[FACTORS[from][0]] : ONE,
                     *b = FACTORS[from][1] < 3 ? matrix[FACTORS[from][1]] : ONE;
        for (size_t to = 0; quadric->c[from] != 0 && to < 10; to++) {
            const size_t i = FACTORS[to][0], j = FACTORS[to][1];
            out.c[to] += quadric->c[from] * (i == j ? a[i] * b[i] : a[i] * b[j] + a[j] * b[i]);
        }
    }
    return out;
}
