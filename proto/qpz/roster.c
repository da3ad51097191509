#include "proto/qpz/roster.h"

#include "core/base/map.h"
#include "core/join/join.h"
#include "core/mesh/corners.h"
#include "core/quadric/quadric.h"
#include "proto/model/model.h"
#include "proto/qpz/described.h"

enum { MOST_ENTRIES = 4000000 };

typedef struct reader {
    qp_roster *out;
    qp_described file;
    size_t first_body[QP_METHOD_COUNT];
    qp_shapes meshes[QP_METHOD_COUNT];
    qp_work *work;
} reader;

static qp_bodies_reader *bodies_of(qp_part_form form) {
    return form == QP_FORM_FIELD ? qp_quadric_bodies : form == QP_FORM_JOINED ? qp_join_bodies : NULL;
}

static qp_status read_parts(reader *r) {
    qp_work *work = r->work;
    for (size_t m = 0; m < QP_METHOD_COUNT && !r->file.ordered; m++) {
        const qp_stored_parts *stored = &r->file.container.stored[m];
        qp_bodies_reader *read = bodies_of(qp_methods[m].form);
        r->first_body[m] = r->out->set.bodies.count;
        if (stored->count)
            QP_TRY(read ? read(stored, &r->out->set.bodies, work)
                        : qp_methods[m].decode(stored, 0, &r->meshes[m], work));
    }
    return QP_OK;
}

/* ---- Placing ---- */

static qp_status add_entry(reader *r, qp_roster_entry entry) {
    if (r->out->entries.count == MOST_ENTRIES)
        return QP_FAIL(r->work->err, QP_ERR_LIMIT, "it shows over %d parts", MOST_ENTRIES);
    return QP_PUSH(&r->out->entries, entry) ? QP_OK : QP_FAIL_MEMORY(r->work->err);
}

static qp_status place_mesh(reader *r, qp_roster_entry entry, const qp_mesh *mesh, const qp_affine *to_world,
                            bool turned) {
    qp_mesh *all = &r->out->set.mesh;
    const size_t points = all->points.count + mesh->points.count,
                 most = r->file.container.shape_triangles + QP_MAX_EXPANSION;
    entry.first = all->triangles.count;
    entry.end = entry.first + mesh->triangles.count;
    if (entry.end > most || entry.end > QP_MAX_TRIANGLES || points > 3 * most || points > QP_MAX_VERTICES)
        return QP_FAIL(r->work->err, QP_ERR_LIMIT, "its instances make too many triangles");
    if (!QP_RESERVE(&all->points, points) || !QP_RESERVE(&all->triangles, entry.end))
        return QP_FAIL_MEMORY(r->work->err);
    for (size_t t = 0; t < mesh->triangles.count; t++, all->triangles.count++)
        for (uint32_t k = 0; k < 3; k++)
            all->triangles.items[all->triangles.count].v[k] =
                (uint32_t)all->points.count + mesh->triangles.items[t].v[turned ? qp_turned_corner(k) : k];
    for (size_t v = 0; v < mesh->points.count; v++) {
        const qp_point p = all->points.items[all->points.count++] = qp_affine_point(to_world, mesh->points.items[v]);
        if (!isfinite(p.v[0] + p.v[1] + p.v[2]))
            return QP_FAIL(r->work->err, QP_ERR_BAD_INPUT, "damaged .qpz file: a part is out of range");
    }
    return add_entry(r, entry);
}

static qp_status place_body(reader *r, qp_roster_entry entry, size_t body, const qp_affine *to_world) {
    qp_set *set = &r->out->set;
    const qp_part_frame *frame = &set->bodies.items[body].frame;
    qp_affine out_of_frame = {{{0}}};
    for (size_t axis = 0; axis < 3; axis++) {
        out_of_frame.m[axis][axis] = qp_scale_value(frame->scale);
        out_of_frame.m[axis][3] = qp_scale_value(frame->scale) * (double)frame->origin[axis];
    }
    qp_actor actor = {(uint32_t)body, .to_world = qp_affine_compose(to_world->m, &out_of_frame)};
    if (!qp_affine_invert(&actor.to_world, &actor.to_own)) return QP_OK;
    entry.actor = (uint32_t)set->actors.count;
    return QP_PUSH(&set->actors, actor) ? add_entry(r, entry) : QP_FAIL_MEMORY(r->work->err);
}

static qp_status place_part(reader *r, const qp_shown_part *part, bool mirrored) {
    const qp_piece *piece = part->piece;
    const qp_roster_entry entry = {piece->shape, piece->label, (uint32_t)part->index, part->method, .actor = QP_NONE};
    if (bodies_of(qp_methods[part->entry].form))
        return place_body(r, entry, r->first_body[part->entry] + part->place, &part->to_world);
    const bool turned = (piece->original != part->index && piece->motion.reversed) != mirrored;
    return place_mesh(r, entry, &r->meshes[part->entry].items[part->place].mesh, &part->to_world, turned);
}

static qp_status place_shape(reader *r, const qp_placement *placement) {
    const uint32_t shape = placement->shape;
    const bool mirrored = qp_placement_mirrors(placement);
    const qp_affine to_world = qp_affine_compose(placement->matrix, &QP_AFFINE_IDENTITY);
    const qp_mesh *whole = &r->file.scene.shapes.items[shape].mesh;
    if (whole->triangles.count)
        QP_TRY(place_mesh(r, (qp_roster_entry){shape, 0, shape, QP_METHOD_PATCH, .actor = QP_NONE}, whole, &to_world,
                          mirrored));
    qp_shown_part part;
    for (size_t i = qp_first_piece_of(&r->file.layout, shape); qp_show_part(&r->file, i, placement, &part); i++)
        QP_TRY(place_part(r, &part, mirrored));
    return QP_OK;
}

qp_status qp_roster_read(qp_roster *out, const void *src, size_t size, qp_work *work) {
    *out = (qp_roster){0};
    reader r = {.out = out, .work = work};
    qp_status status = qp_described_open(&r.file, src, size, work);
    if (status == QP_OK) status = read_parts(&r);
    for (size_t p = 0; status == QP_OK && p < r.file.scene.placements.count; p++)
        status = place_shape(&r, &r.file.scene.placements.items[p]);
    out->outline = r.file.outline;
    r.file.outline = NULL;
    for (size_t m = 0; m < QP_METHOD_COUNT; m++) qp_shapes_release(&r.meshes[m]);
    qp_described_release(&r.file);
    return status;
}

void qp_roster_release(qp_roster *roster) {
    qp_set_release(&roster->set);
    qp_free(roster->entries.items);
    qp_outline_free(roster->outline);
    *roster = (qp_roster){0};
}
