/* From a payload to a mesh, or to the formula, in the input's coordinates. */
#include "core/quadric/contour.h"
#include "core/quadric/frame.h"
#include "core/quadric/quadric.h"
#include "core/quadric/stream.h"

static qp_status read_part(const uint8_t *payload, size_t size, unsigned lod, qp_frame *frame, qp_field *field,
                           qp_work *work) {
    QP_TRY(qp_work_enter(work, QP_STAGE_CODE, 0));
    qp_cursor in = {payload, size, false};
    if (!qp_frame_read(frame, &in))
        return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "damaged function description: its place is out of range");
    return qp_field_read(field, in.next, in.left, lod, work);
}

static bool place_surface(qp_mesh *out, const qp_surface *surface, const qp_frame *frame) {
    if (!QP_RESERVE(&out->points, surface->points.count) || !QP_RESERVE(&out->triangles, surface->triangles.count))
        return false;
    out->points.count = surface->points.count;
    out->triangles.count = surface->triangles.count;
    const double unit = qp_frame_unit(frame);
    for (size_t v = 0; v < surface->points.count; v++)
        for (size_t axis = 0; axis < 3; axis++)
            out->points.items[v].v[axis] = ((double)frame->origin[axis] + surface->points.items[v].v[axis]) * unit;
    for (size_t t = 0; t < surface->triangles.count; t++)
        for (size_t k = 0; k < 3; k++)
            out->triangles.items[t].v[frame->inward ? 2 - k : k] = surface->triangles.items[t].v[k];
    return true;
}

/* Sets `*lod` to the next one to try when the part is too thin to show at this one, and otherwise to 0. */
static qp_status decode_at(const uint8_t *payload, size_t size, unsigned *lod, qp_mesh *out, qp_work *work) {
    qp_frame frame;
    qp_field field = {0};
    qp_surface surface = {0};
    qp_status status = read_part(payload, size, *lod, &frame, &field, work);
    if (status == QP_OK) status = qp_work_enter(work, QP_STAGE_MESH, 0.2);
    if (status == QP_OK) status = qp_contour(&field, *lod, &surface, work);
    if (status == QP_OK && !place_surface(out, &surface, &frame)) status = QP_FAIL_MEMORY(work->err);
    *lod = surface.triangles.count ? 0 : *lod < field.depth ? *lod : field.depth;
    qp_surface_release(&surface);
    qp_field_release(&field);
    return status;
}

qp_status qp_quadric_decode(const uint8_t *payload, size_t size, unsigned lod, qp_mesh *out, qp_work *work) {
    do QP_TRY(decode_at(payload, size, &lod, out, work));
    while (lod-- > 0);
    return QP_OK;
}

/* The same quadric for coordinates p = (origin + local) * unit, with its values multiplied by `gain`. */
static qp_quadric in_input_coordinates(const double c[10], const qp_frame *frame, double gain) {
    const double unit = qp_frame_unit(frame);
    const double x = -(double)frame->origin[0], y = -(double)frame->origin[1], z = -(double)frame->origin[2];
    qp_quadric out;
    for (size_t i = 0; i < 6; i++) out.c[i] = gain * c[i] / (unit * unit);
    out.c[6] = gain * (2 * c[0] * x + c[3] * y + c[4] * z + c[6]) / unit;
    out.c[7] = gain * (c[3] * x + 2 * c[1] * y + c[5] * z + c[7]) / unit;
    out.c[8] = gain * (c[4] * x + c[5] * y + 2 * c[2] * z + c[8]) / unit;
    out.c[9] = gain * (x * (c[0] * x + c[3] * y + c[4] * z + c[6]) + y * (c[1] * y + c[5] * z + c[7]) +
                       z * (c[2] * z + c[8]) + c[9]);
    return out;
}

/* Values are scaled by the unit too, so near the surface they stay roughly distances. */
static bool spell_out(const qp_field *field, const qp_frame *frame, qp_formula *out) {
    const double unit = qp_frame_unit(frame);
    double base[10];
    qp_field_base(field, base);
    out->base = in_input_coordinates(base, frame, unit);
    out->inward = frame->inward;
    out->resolution = unit;
    for (unsigned level = QP_FIELD_FIRST_LEVEL; level <= field->depth; level++) {
        const qp_grid grid = qp_grid_at(field->depth, level);
        const qp_perturbations *list = &field->levels[level].perturbations;
        const double k = 1 / ((double)QP_SUPPORT2 * grid.width * grid.width);
        for (size_t i = 0; i < list->count; i++) {
            const qp_vec centre = qp_grid_centre(grid, list->items[i].key);
            const double x = centre.v[0], y = centre.v[1], z = centre.v[2];
            const double ball[10] = {-k, -k,        -k,        0,         0,
                                     0,  2 * k * x, 2 * k * y, 2 * k * z, 1 - k * (x * x + y * y + z * z)};
            const double factor = unit * list->items[i].steps * field->levels[level].step / QP_FIELD_SUBUNITS;
            if (!QP_PUSH(&out->terms, (qp_formula_term){factor, in_input_coordinates(ball, frame, 1)})) return false;
        }
    }
    return true;
}

qp_status qp_quadric_describe(const uint8_t *payload, size_t size, qp_formula *out, qp_work *work) {
    qp_frame frame;
    qp_field field = {0};
    qp_status status = read_part(payload, size, 0, &frame, &field, work);
    if (status == QP_OK && !spell_out(&field, &frame, out)) status = QP_FAIL_MEMORY(work->err);
    qp_field_release(&field);
    return status;
}
