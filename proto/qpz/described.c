#include "proto/qpz/described.h"

#include "core/ordered/ordered.h"
#include "core/scene/expand.h"

static qp_status read_layout(qp_described *out, qp_error *err) {
    QP_TRY(qp_layout_read(&out->layout, out->container.layout.next, out->container.layout.left, err));
    out->places = qp_malloc((out->layout.pieces.count + 1) * sizeof *out->places);
    if (!out->places) return QP_FAIL_MEMORY(err);
    QP_TRY(qp_match_pieces(&out->layout, out->container.stored, out->places, err));
    while (out->scene.shapes.count < out->layout.forms.count)
        if (!QP_PUSH(&out->scene.shapes, (qp_shape){0})) return QP_FAIL_MEMORY(err);
    return QP_OK;
}

static qp_status check_shapes(const qp_described *file, qp_error *err) {
    if (file->scene.shapes.count == file->outline->shapes.count) return QP_OK;
    return QP_FAIL(err, QP_ERR_BAD_INPUT, "damaged .qpz file: its outline is of other shapes");
}

qp_status qp_described_glance(qp_described *out, const void *src, size_t size, qp_error *err) {
    *out = (qp_described){0};
    qp_container *container = &out->container;
    QP_TRY(qp_container_read(container, src, size, err));
    QP_TRY(qp_outline_unpack(container->outline.next, container->outline.left, &out->outline, err));
    out->ordered = container->ordered.left > 0;
    if (!out->ordered) {
        QP_TRY(read_layout(out, err));
        QP_TRY(check_shapes(out, err));
    }
    return qp_outline_place(out->outline, &out->scene, err);
}

qp_status qp_described_open(qp_described *out, const void *src, size_t size, qp_work *work) {
    QP_TRY(qp_described_glance(out, src, size, work->err));
    const qp_cursor ordered = out->container.ordered;
    if (out->ordered)
        QP_TRY(qp_ordered_decode(ordered.next, ordered.left, out->container.shape_triangles, &out->scene, work));
    return check_shapes(out, work->err);
}

qp_status qp_described_read(qp_described *out, const void *src, size_t size, qp_work *work) {
    QP_TRY(qp_described_open(out, src, size, work));
    const qp_stored_parts *stored = out->container.stored;
    for (size_t m = 0; m < QP_METHOD_COUNT && !out->ordered; m++)
        if (stored[m].count) QP_TRY(qp_methods[m].describe(&stored[m], &out->descriptions[m], work));
    return QP_OK;
}

void qp_described_release(qp_described *file) {
    for (size_t m = 0; m < QP_METHOD_COUNT; m++) qp_descriptions_release(&file->descriptions[m]);
    qp_free(file->places);
    qp_layout_release(&file->layout);
    qp_scene_release(&file->scene);
    qp_outline_free(file->outline);
}

bool qp_show_part(const qp_described *file, size_t index, const qp_placement *placement, qp_shown_part *out) {
    if (index >= file->layout.pieces.count || file->layout.pieces.items[index].shape != placement->shape) return false;
    const qp_piece *piece = &file->layout.pieces.items[index];
    const qp_method_entry *entry = qp_form_find(file->layout.pieces.items[piece->original].form);
    qp_affine motion = QP_AFFINE_IDENTITY;
    if (piece->original != index) qp_motion_matrix(&piece->motion, motion.m);
    const size_t m = (size_t)(entry - qp_methods), place = file->places[index];
    const qp_description *all = file->descriptions[m].items;
    *out = (qp_shown_part){
        index, piece, entry->method, m, place, all ? &all[place] : NULL, qp_affine_compose(placement->matrix, &motion)};
    return true;
}
