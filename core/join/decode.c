/* From the stream to meshes, or to plain functions. */
#include "core/base/each.h"
#include "core/csg/bounded.h"
#include "core/csg/stream.h"
#include "core/join/join.h"
#include "core/skin/creases.h"

typedef struct decoding {
    QP_ARRAY(qp_csg) parts;
    unsigned lod;
    qp_shape *shapes;
    size_t triangles, most_triangles;
} decoding;

static qp_status read_parts(decoding *d, const qp_stored_parts *stored, qp_work *work) {
    QP_TRY(qp_work_enter(work, QP_STAGE_CODE, 0));
    qp_csg_stream stream;
    qp_csg_stream_open(&stream, qp_coder_reading(stored->payload, stored->size));
    for (size_t functions = 0; d->parts.count < stored->count;) {
        if (!QP_PUSH(&d->parts, (qp_csg){0})) return QP_FAIL_MEMORY(work->err);
        qp_csg *part = &d->parts.items[d->parts.count - 1];
        const bool read = qp_csg_stream_code(&stream, &(qp_csg){0}, part);
        if (stream.out_of_memory) return QP_FAIL_MEMORY(work->err);
        if (!read || (functions += part->functions.count) > stored->counts.quadrics)
            return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "damaged joined quadrics: they are cut short, or out of range");
    }
    return QP_OK;
}

static void release_parts(decoding *d) {
    for (size_t i = 0; i < d->parts.count; i++) qp_csg_release(&d->parts.items[i]);
    qp_free(d->parts.items);
}

/* ---- Meshes ---- */

static size_t size_of_part(void *user, size_t index) {
    const qp_csg *part = &((const decoding *)user)->parts.items[index];
    return part->functions.count * (size_t)qp_csg_reach(part->size);
}

static void turn_over(uint32_t *corners, size_t count) {
    for (uint32_t *t = corners; t < corners + count; t += 3) {
        const uint32_t second = t[1];
        t[1] = t[2];
        t[2] = second;
    }
}

/* Takes the skin's mesh. */
static bool place_skin(const qp_csg *csg, qp_skin *skin, qp_shape *out) {
    qp_indices *wedges = &out->channels[0].index;
    out->channel_count = csg->crease > 0;
    out->channels[0].kind = QP_CHANNEL_NORMAL;
    if (csg->crease && !qp_find_wedges(csg, skin, wedges)) return false;
    out->mesh = skin->mesh;
    skin->mesh = (qp_mesh){0};
    for (qp_point *p = out->mesh.points.items; p < out->mesh.points.items + out->mesh.points.count; p++)
        *p = qp_frame_place(&csg->frame, qp_point_to_vec(*p));
    if (csg->frame.inward) turn_over(qp_corner_vertices(&out->mesh.triangles), 3 * out->mesh.triangles.count);
    if (csg->frame.inward && csg->crease) turn_over(wedges->items, wedges->count);
    return true;
}

static qp_status decode_part(void *user, size_t index, qp_work *work) {
    decoding *d = user;
    QP_TRY(qp_work_enter(work, QP_STAGE_MESH, 0));
    qp_skin skin = {0};
    qp_error cause;
    qp_status status = qp_skin_make(&d->parts.items[index], d->lod, &skin, &cause);
    if (status == QP_OK &&
        __atomic_add_fetch(&d->triangles, skin.mesh.triangles.count, __ATOMIC_RELAXED) > d->most_triangles)
        status = QP_FAIL(&cause, QP_ERR_BAD_INPUT, "they make more triangles than the file declares");
    if (status == QP_OK && !place_skin(&d->parts.items[index], &skin, &d->shapes[index])) status = QP_ERR_MEMORY;
    qp_skin_release(&skin);
    if (status == QP_ERR_MEMORY) return QP_FAIL_MEMORY(work->err);
    return status == QP_OK ? QP_OK : QP_FAIL(work->err, QP_ERR_BAD_INPUT, "damaged joined quadrics: %s", cause.message);
}

qp_status qp_join_decode(const qp_stored_parts *stored, unsigned lod, qp_shapes *out, qp_work *work) {
    decoding d = {.lod = lod, .most_triangles = stored->counts.triangles};
    qp_status status = read_parts(&d, stored, work);
    for (size_t i = 0; status == QP_OK && i < stored->count; i++)
        status = QP_PUSH(out, (qp_shape){0}) ? QP_OK : QP_FAIL_MEMORY(work->err);
    d.shapes = status == QP_OK ? out->items + out->count - stored->count : NULL;
    if (status == QP_OK) status = qp_run_each(&(qp_jobs){stored->count, &d, size_of_part, decode_part, 0}, work);
    release_parts(&d);
    return status;
}

/* ---- Functions ---- */

static bool spell_out_function(const qp_csg_function *f, const char *kind, qp_body *out) {
    if (!QP_PUSH(&out->functions,
                 (qp_body_function){kind, .base = qp_primitive_quadric(&f->primitive, (qp_point){{0, 0, 0}})}))
        return false;
    for (size_t i = 0; i < f->dents.count; i++) {
        const qp_dent *dent = &f->dents.items[i];
        if (!QP_PUSH(&out->functions.items[out->functions.count - 1].balls,
                     (qp_ball){qp_dent_centre(dent), qp_dent_width(dent), dent->steps * QP_DENT_STEP}))
            return false;
    }
    return true;
}

/* Rules that may enclose more far away get a first one, that all is outside beyond a ball. */
static bool spell_out(const qp_csg *csg, qp_body *out) {
    bool bounded;
    *out = (qp_body){csg->frame, .reach = qp_csg_reach(csg->size)};
    if (!qp_csg_is_bounded(csg, &bounded)) return false;
    for (const qp_csg_function *f = csg->functions.items; f < csg->functions.items + csg->functions.count; f++)
        if (!spell_out_function(f, f->divider ? "divider" : qp_kinds[f->primitive.kind].name, out)) return false;
    if (!bounded &&
        !(spell_out_function(&(qp_csg_function){.primitive = {QP_SPHERE, .x[3] = out->reach}}, "bounds", out) &&
          QP_PUSH(&out->rules, qp_rule_head(1, false)) &&
          QP_PUSH(&out->rules, qp_condition(csg->functions.count, false))))
        return false;
    for (size_t i = 0; i < csg->rules.count; i++)
        if (!QP_PUSH(&out->rules, csg->rules.items[i])) return false;
    return true;
}

qp_status qp_join_bodies(const qp_stored_parts *stored, qp_bodies *out, qp_work *work) {
    decoding d = {0};
    qp_status status = read_parts(&d, stored, work);
    for (size_t i = 0; status == QP_OK && i < stored->count; i++)
        if (!QP_PUSH(out, (qp_body){0}) || !spell_out(&d.parts.items[i], &out->items[out->count - 1]))
            status = QP_FAIL_MEMORY(work->err);
    release_parts(&d);
    return status;
}

qp_status qp_join_describe(const qp_stored_parts *stored, qp_descriptions *out, qp_work *work) {
    return qp_describe_bodies(qp_join_bodies, stored, out, work);
}
