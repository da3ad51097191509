#include "core/scene/expand.h"

#include <string.h>

#include "core/base/sort.h"
#include "core/mesh/corners.h"
#include "core/mesh/point.h"
#include "core/spline/nurbs.h"

static qp_status damaged(qp_error *err, const char *what) {
    return QP_FAIL(err, QP_ERR_BAD_INPUT, "damaged layout: %s", what);
}

qp_status qp_match_pieces(const qp_layout *layout, const qp_stored_parts *stored, uint32_t *places, qp_error *err) {
    uint32_t taken[QP_METHOD_COUNT] = {0};
    for (size_t p = 0; p < layout->pieces.count; p++) {
        const qp_piece *piece = &layout->pieces.items[p];
        const qp_method_entry *method = qp_form_find(layout->pieces.items[piece->original].form);
        if (!method) return damaged(err, "it names a method that has no parts");
        places[p] = piece->original == p ? taken[method - qp_methods]++ : places[piece->original];
    }
    for (size_t m = 0; m < QP_METHOD_COUNT; m++)
        if (taken[m] != stored[m].count) return damaged(err, "it does not match the number of parts");
    return QP_OK;
}

/* Brings back the normals that were left out or cut down to hard edges, as the piece's channel of that number. */
static qp_status restore_normals(qp_shape *part, const qp_piece *piece, const qp_shape_form *form, qp_error *err) {
    unsigned place = 0, c = 0;
    for (; c < form->channel_count && form->kind[c] != QP_CHANNEL_NORMAL; c++) place += piece->channels >> c & 1;
    const bool hard = piece->shading == QP_SHADING_HARD_EDGES;
    if (!(piece->channels >> c & 1) || place + hard > part->channel_count ||
        part->channel_count + !hard > QP_MOST_CHANNELS)
        return damaged(err, "a part's normals have no channel");
    for (unsigned i = part->channel_count; !hard && i > place; i--) part->channels[i] = part->channels[i - 1];
    if (!hard) part->channels[place] = (qp_channel){0};
    part->channel_count += !hard;
    return qp_imply_normals(&part->mesh, piece->shading, &part->channels[place]) ? QP_OK : QP_FAIL_MEMORY(err);
}

/* One piece on its way into its shape. */
typedef struct placing {
    const qp_shape *part;
    const qp_piece *piece;
    bool moved;
    double matrix[3][4];
} placing;

static size_t source_corner(const placing *p, size_t corner) {
    return p->moved && p->piece->motion.reversed ? qp_turned_corner((uint32_t)corner) : corner;
}

static bool append_mesh(qp_shape *shape, const placing *p) {
    const qp_mesh *from = &p->part->mesh;
    qp_mesh *to = &shape->mesh;
    const uint32_t first = (uint32_t)to->points.count;
    const size_t triangles = to->triangles.count + from->triangles.count;
    if (!QP_RESERVE(&to->points, first + from->points.count) || !QP_RESERVE(&to->triangles, triangles) ||
        !QP_RESERVE(&shape->labels, triangles))
        return false;
    for (size_t v = 0; v < from->points.count; v++)
        to->points.items[to->points.count++] =
            p->moved ? qp_transform(p->matrix, from->points.items[v]) : from->points.items[v];
    for (size_t t = 0; t < from->triangles.count; t++, to->triangles.count++) {
        for (size_t k = 0; k < 3; k++)
            to->triangles.items[to->triangles.count].v[k] = first + from->triangles.items[t].v[source_corner(p, k)];
        shape->labels.items[shape->labels.count++] =
            p->piece->label + (p->part->labels.count ? p->part->labels.items[t] % (1U << QP_LABEL_BITS) : 0);
    }
    return true;
}

static qp_point turned_normal(const placing *p, const double *n) {
    qp_point out = {{n[0], n[1], n[2]}};
    for (size_t row = 0; p->moved && row < 3; row++)
        out.v[row] = p->matrix[row][0] * n[0] + p->matrix[row][1] * n[1] + p->matrix[row][2] * n[2];
    return qp_point_unit(out);
}

/* `from` is the part's channel number `c`, or NULL if it has none of these. */
static bool append_channel(qp_channel *to, const qp_channel *from, unsigned c, const placing *p) {
    const size_t corners = 3 * p->part->mesh.triangles.count, first = to->values.count / to->width;
    if (!QP_RESERVE(&to->index, to->index.count + corners) ||
        (from && !QP_RESERVE(&to->values, to->values.count + from->values.count)))
        return false;
    for (size_t i = 0; from && i < from->values.count; i += from->width) {
        const double *value = &from->values.items[i];
        const qp_point normal = to->kind == QP_CHANNEL_NORMAL ? turned_normal(p, value) : (qp_point){{0}};
        for (size_t k = 0; k < to->width; k++)
            to->values.items[to->values.count++] = to->kind == QP_CHANNEL_NORMAL && k < 3 ? normal.v[k] : value[k];
    }
    for (size_t corner = 0; corner < corners; corner++) {
        const bool absent =
            !from || (p->part->labels.count && p->part->labels.items[corner / 3] >> (QP_LABEL_BITS + c) & 1);
        to->index.items[to->index.count++] =
            absent ? QP_NO_VALUE : (uint32_t)first + from->index.items[source_corner(p, corner)];
    }
    return true;
}

static qp_status append_piece(qp_shape *shape, const placing *p, qp_error *err) {
    if (!append_mesh(shape, p)) return QP_FAIL_MEMORY(err);
    unsigned next = 0;
    for (unsigned c = 0; c < shape->channel_count; c++) {
        qp_channel *to = &shape->channels[c];
        const qp_channel *from = p->piece->channels >> c & 1 ? &p->part->channels[next] : NULL;
        if (from && (next == p->part->channel_count || from->kind != to->kind || from->width != to->width))
            return damaged(err, "a part's channels are not its shape's");
        if (!append_channel(to, from, next, p)) return QP_FAIL_MEMORY(err);
        next += from != NULL;
    }
    return QP_OK;
}

/* Patches are all that their shape has. */
static qp_status hand_over_quilt(qp_shape *shape, qp_shape *part, const qp_piece *piece, bool is_first, qp_error *err) {
    if (shape->quilt || (!is_first && piece->form == QP_FORM_SPLINE)) return damaged(err, "patches share their shape");
    if (!part->quilt) return QP_OK;
    shape->quilt = part->quilt;
    shape->quilt_error = part->quilt_error;
    part->quilt = NULL;
    for (size_t p = 0; p < shape->quilt->patches.count; p++) shape->quilt->patches.items[p].label += piece->label;
    return QP_OK;
}

static bool make_shapes(const qp_layout *layout, qp_scene *scene) {
    for (const qp_shape_form *form = layout->forms.items; form < layout->forms.items + layout->forms.count; form++) {
        qp_shape shape = {.channel_count = form->channel_count};
        for (size_t c = 0; c < form->channel_count; c++)
            shape.channels[c] = (qp_channel){.kind = (qp_channel_kind)form->kind[c], .width = form->width[c]};
        if (!QP_PUSH(&scene->shapes, shape)) return false;
    }
    return true;
}

/* Reorders items of `width` numbers; the low half of each key says which comes there. */
static void reorder(uint32_t *items, size_t width, const uint64_t *order, size_t count, uint32_t *spare) {
    memcpy(spare, items, count * width * sizeof *items);
    for (size_t i = 0; i < count; i++)
        memcpy(items + i * width, spare + (uint32_t)order[i] * width, width * sizeof *items);
}

/* Files name a group or a material once, before all its triangles. */
static bool sort_by_label(qp_shape *shape) {
    const size_t count = shape->labels.count;
    uint32_t bits = 0;
    for (size_t t = 0; t < count; t++) bits |= shape->labels.items[t];
    if (bits == 0) {
        shape->labels.count = 0;
        return true;
    }
    qp_arena scratch = {0};
    uint64_t *order = QP_ALLOC(&scratch, uint64_t, count);
    uint32_t *spare = QP_ALLOC(&scratch, uint32_t, 3 * count);
    for (size_t t = 0; order && t < count; t++) order[t] = (uint64_t)shape->labels.items[t] << 32 | t;
    const bool done = !scratch.failed && qp_sort_by_bits(order, count, 32, 32 + qp_bit_length(bits));
    if (done) reorder(shape->labels.items, 1, order, count, spare);
    if (done) reorder(qp_corner_vertices(&shape->mesh.triangles), 3, order, count, spare);
    for (size_t c = 0; done && c < shape->channel_count; c++)
        reorder(shape->channels[c].index.items, 3, order, count, spare);
    qp_arena_release(&scratch);
    return done;
}

static qp_status place_pieces(const qp_layout *layout, const uint32_t *places, qp_shapes *parts, size_t triangles_left,
                              qp_scene *scene, qp_error *err) {
    if (!make_shapes(layout, scene)) return QP_FAIL_MEMORY(err);
    for (size_t i = 0; i < layout->pieces.count; i++) {
        const qp_piece *piece = &layout->pieces.items[i];
        qp_shape *part = &parts[qp_form_find(layout->pieces.items[piece->original].form) - qp_methods].items[places[i]];
        placing p = {part, piece, piece->original != i, {{0}}};
        if (p.moved) qp_motion_matrix(&piece->motion, p.matrix);
        if (!p.moved && piece->shading != QP_SHADING_STORED)
            QP_TRY(restore_normals(part, piece, &layout->forms.items[piece->shape], err));
        if (part->mesh.triangles.count > triangles_left)
            return damaged(err, "it makes more triangles than the file declares");
        triangles_left -= part->mesh.triangles.count;
        QP_TRY(append_piece(&scene->shapes.items[piece->shape], &p, err));
        QP_TRY(hand_over_quilt(&scene->shapes.items[piece->shape], part, piece,
                               i == 0 || piece[-1].shape != piece->shape, err));
    }
    for (size_t s = 0; s < scene->shapes.count; s++)
        if (!sort_by_label(&scene->shapes.items[s])) return QP_FAIL_MEMORY(err);
    return QP_OK;
}

static qp_status decode_method(const qp_method_entry *method, const qp_stored_parts *stored, unsigned lod,
                               qp_shapes *parts, qp_work *work) {
    if (stored->count) QP_TRY(method->decode(stored, lod, parts, work));
    size_t triangles = 0;
    for (size_t i = 0; i < parts->count; i++) triangles += parts->items[i].mesh.triangles.count;
    /* A build that rounds differently must not pass off another mesh as the proved one. */
    if (lod == 0 && triangles != stored->counts.triangles)
        return QP_FAIL(work->err, QP_ERR_BAD_INPUT,
                       "its parts of method %s decode to %zu triangles, but the bound was proved on %zu",
                       qp_method_name(method->method), triangles, stored->counts.triangles);
    return QP_OK;
}

qp_status qp_expand_parts(const qp_layout *layout, const qp_stored_parts *stored, size_t most_triangles, unsigned lod,
                          qp_scene *scene, qp_work *work) {
    qp_shapes parts[QP_METHOD_COUNT] = {0};
    uint32_t *places = qp_malloc((layout->pieces.count + 1) * sizeof *places);
    qp_status status = places ? qp_match_pieces(layout, stored, places, work->err) : QP_FAIL_MEMORY(work->err);
    for (size_t m = 0; status == QP_OK && m < QP_METHOD_COUNT; m++)
        status = decode_method(&qp_methods[m], &stored[m], lod, &parts[m], work);
    if (status == QP_OK)
        status = place_pieces(layout, places, parts, lod ? QP_MAX_TRIANGLES : most_triangles, scene, work->err);
    for (size_t m = 0; m < QP_METHOD_COUNT; m++) qp_shapes_release(&parts[m]);
    qp_free(places);
    return status;
}
