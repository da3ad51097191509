/* From payloads to meshes, or to plain functions. */
#include "core/base/each.h"
#include "core/quadric/contour.h"
#include "core/quadric/quadric.h"
#include "core/quadric/stream.h"

typedef struct decoding {
    QP_ARRAY(qp_cursor) payloads;
    unsigned lod;
    qp_shape *shapes;
    qp_body *bodies;
} decoding;

static qp_status find_payloads(decoding *d, const qp_stored_parts *stored, qp_error *err) {
    qp_cursor in = {stored->payload, stored->size, false};
    while (d->payloads.count < stored->count) {
        const qp_cursor payload = qp_next_stream(&in, d->payloads.count + 1 == stored->count);
        if (in.failed || payload.left == 0)
            return QP_FAIL(err, QP_ERR_BAD_INPUT, "damaged function descriptions: they are cut short");
        if (!QP_PUSH(&d->payloads, payload)) return QP_FAIL_MEMORY(err);
    }
    return QP_OK;
}

static size_t size_of_part(void *user, size_t index) {
    const decoding *d = user;
    return d->payloads.items[index].left;
}

static qp_status read_part(qp_cursor in, unsigned lod, qp_part_frame *frame, qp_field *field, qp_work *work) {
    QP_TRY(qp_work_enter(work, QP_STAGE_CODE, 0));
    if (!qp_frame_read(frame, &in))
        return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "damaged function description: its place is out of range");
    return qp_field_read(field, in.next, in.left, lod, work);
}

/* ---- Meshes ---- */

static bool place_surface(qp_mesh *out, const qp_surface *surface, const qp_part_frame *frame) {
    if (!QP_RESERVE(&out->points, surface->points.count) || !QP_RESERVE(&out->triangles, surface->triangles.count))
        return false;
    out->points.count = surface->points.count;
    out->triangles.count = surface->triangles.count;
    for (size_t v = 0; v < surface->points.count; v++)
        out->points.items[v] = qp_frame_place(frame, surface->points.items[v]);
    for (size_t t = 0; t < surface->triangles.count; t++)
        for (size_t k = 0; k < 3; k++)
            out->triangles.items[t].v[frame->inward ? 2 - k : k] = surface->triangles.items[t].v[k];
    return true;
}

static qp_status decode_at(qp_cursor payload, unsigned lod, qp_mesh *out, qp_work *work) {
    qp_part_frame frame;
    qp_field field = {0};
    qp_surface surface = {0};
    qp_status status = read_part(payload, lod, &frame, &field, work);
    if (status == QP_OK) status = qp_work_enter(work, QP_STAGE_MESH, 0.2);
    if (status == QP_OK) status = qp_contour(&field, lod, &surface, work);
    if (status == QP_OK && !place_surface(out, &surface, &frame)) status = QP_FAIL_MEMORY(work->err);
    qp_surface_release(&surface);
    qp_field_release(&field);
    return status;
}

/* A part too thin to show at its level of detail gets a finer one. */
static qp_status decode_part(void *user, size_t index, qp_work *work) {
    const decoding *d = user;
    qp_mesh *mesh = &d->shapes[index].mesh;
    unsigned lod = d->lod < QP_FIELD_MAX_DEPTH ? d->lod : QP_FIELD_MAX_DEPTH;
    do QP_TRY(decode_at(d->payloads.items[index], lod, mesh, work));
    while (mesh->triangles.count == 0 && lod-- > 0);
    return QP_OK;
}

qp_status qp_quadric_decode(const qp_stored_parts *stored, unsigned lod, qp_shapes *out, qp_work *work) {
    decoding d = {.lod = lod};
    qp_status status = find_payloads(&d, stored, work->err);
    for (size_t i = 0; status == QP_OK && i < stored->count; i++)
        status = QP_PUSH(out, (qp_shape){0}) ? QP_OK : QP_FAIL_MEMORY(work->err);
    d.shapes = status == QP_OK ? out->items + out->count - stored->count : NULL;
    if (status == QP_OK) status = qp_run_each(&(qp_jobs){stored->count, &d, size_of_part, decode_part, 0}, work);
    qp_free(d.payloads.items);
    return status;
}

/* ---- Functions ---- */

static bool spell_out(const qp_field *field, qp_body *out) {
    if (!QP_PUSH(&out->functions, (qp_body_function){.kind = "ellipsoid"})) return false;
    qp_body_function *only = out->functions.items;
    qp_field_base(field, only->base.c);
    out->reach = qp_grid_at(field->depth, 0).half;
    for (unsigned level = QP_FIELD_FIRST_LEVEL; level <= field->depth; level++) {
        const qp_grid grid = qp_grid_at(field->depth, level);
        const qp_perturbations *list = &field->levels[level].perturbations;
        for (size_t i = 0; i < list->count; i++) {
            const double factor = (double)list->items[i].steps * field->levels[level].step / QP_FIELD_SUBUNITS;
            if (!QP_PUSH(&only->balls,
                         (qp_ball){qp_point_of_vec(qp_grid_centre(grid, list->items[i].key)), grid.width, factor}))
                return false;
        }
    }
    return qp_rules_of_one(&out->rules);
}

static qp_status read_body(void *user, size_t index, qp_work *work) {
    const decoding *d = user;
    qp_field field = {0};
    qp_status status = read_part(d->payloads.items[index], 0, &d->bodies[index].frame, &field, work);
    if (status == QP_OK && !spell_out(&field, &d->bodies[index])) status = QP_FAIL_MEMORY(work->err);
    qp_field_release(&field);
    return status;
}

qp_status qp_quadric_bodies(const qp_stored_parts *stored, qp_bodies *out, qp_work *work) {
    decoding d = {0};
    qp_status status = find_payloads(&d, stored, work->err);
    for (size_t i = 0; status == QP_OK && i < stored->count; i++)
        status = QP_PUSH(out, (qp_body){0}) ? QP_OK : QP_FAIL_MEMORY(work->err);
    d.bodies = status == QP_OK ? out->items + out->count - stored->count : NULL;
    if (status == QP_OK) status = qp_run_each(&(qp_jobs){stored->count, &d, size_of_part, read_body, 0}, work);
    qp_free(d.payloads.items);
    return status;
}

qp_status qp_quadric_describe(const qp_stored_parts *stored, qp_descriptions *out, qp_work *work) {
    return qp_describe_bodies(qp_quadric_bodies, stored, out, work);
}
