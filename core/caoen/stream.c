/* Cao En surfaces to bytes and back. */
#include "core/caoen/caoen.h"
#include "core/caoen/facets.h"
#include "core/entropy/numbers.h"

enum { MAGNITUDE_CLASSES = 8 };

typedef struct stream {
    qp_coder coder;
    qp_change_model scale, origin[3], aspect, count, level;
    qp_flag_model is_power, is_normalised;
    qp_change_model target[MAGNITUDE_CLASSES];
} stream;

/* Keys come in the order of the fit, in which their targets shrink; `usual` follows that size. */
static qp_key code_key(stream *s, qp_key key, uint64_t *usual) {
    key.level = (unsigned)qp_code_within(&s->coder, &s->level, key.level, 0, QP_MOST_KEY_LEVEL);
    for (size_t k = 0; k < 2; k++)
        key.cell.at[k] = (uint32_t)qp_code_bits(&s->coder, qp_key_bits(key.level), key.cell.at[k]);
    for (size_t k = 0; k < 3; k++) {
        const unsigned length = qp_bit_length(*usual / 32);
        qp_change_model *model = &s->target[length / 2 < MAGNITUDE_CLASSES ? length / 2 : MAGNITUDE_CLASSES - 1];
        model->last = 0;
        const int64_t steps = qp_code_within(&s->coder, model, llround(key.target.v[k] / QP_KEY_STEP),
                                             -QP_MOST_KEY_STEPS, QP_MOST_KEY_STEPS);
        key.target.v[k] = (double)steps * QP_KEY_STEP;
        *usual = *usual - *usual / 8 + (uint64_t)llabs(steps);
    }
    return key;
}

/* A surface that is written stays as it is. */
static void code_head(stream *s, qp_caoen *surface) {
    const int64_t furthest = (int64_t)QP_FRAME_FURTHEST;
    qp_part_frame *frame = &surface->frame;
    frame->scale = (int32_t)qp_code_within(&s->coder, &s->scale, frame->scale, -QP_SCALE_REACH, QP_SCALE_REACH);
    for (size_t k = 0; k < 3; k++)
        frame->origin[k] = qp_code_within(&s->coder, &s->origin[k], frame->origin[k], -furthest, furthest);
    surface->domain.aspect =
        (unsigned)qp_code_within(&s->coder, &s->aspect, surface->domain.aspect, 0, QP_ASPECT_STEPS - 1);
    surface->blend =
        qp_code_flag(&s->coder, &s->is_power, surface->blend == QP_BLEND_POWER) ? QP_BLEND_POWER : QP_BLEND_EXPONENTIAL;
    surface->normalised = qp_code_flag(&s->coder, &s->is_normalised, surface->normalised);
    surface->count = (size_t)qp_code_within(&s->coder, &s->count, (int64_t)surface->count, 1, QP_MOST_KEYS);
}

static void code_keys(stream *s, qp_caoen *surface) {
    uint64_t usual = 4096;
    for (size_t k = 0; k < surface->count; k++) qp_caoen_set_key(surface, k, code_key(s, surface->keys[k], &usual));
}

qp_status qp_caoen_write(qp_part_result *const *results, size_t count, qp_bytes *out, qp_work *work) {
    stream s = {.coder = qp_coder_writing(out)};
    for (size_t i = 0; i < count; i++) {
        const size_t before = out->count;
        code_head(&s, results[i]->coded);
        code_keys(&s, results[i]->coded);
        if (i + 1 == count) qp_coder_finish(&s.coder);
        results[i]->bytes = out->count - before;
    }
    return s.coder.failed ? QP_FAIL_MEMORY(work->err) : QP_OK;
}

/* ---- Reading ---- */

/* The caller frees `*out` either way. */
static qp_status read_surface(stream *s, qp_caoen **out, size_t *keys_left, qp_error *err) {
    qp_caoen head = {0};
    code_head(s, &head);
    qp_caoen *surface = *out = qp_caoen_new(head, head.count);
    if (!surface) return QP_FAIL_MEMORY(err);
    code_keys(s, surface);
    if (s->coder.failed || surface->count > *keys_left)
        return QP_FAIL(err, QP_ERR_BAD_INPUT, "damaged Cao En surface: it is cut short, or a value is out of range");
    *keys_left -= surface->count;
    return QP_OK;
}

static qp_status add_shape(const qp_caoen *surface, unsigned lod, size_t *triangles_left, qp_shapes *out,
                           qp_work *work) {
    qp_facets facets;
    const size_t most = lod || *triangles_left > QP_MOST_CAOEN_TRIANGLES ? QP_MOST_CAOEN_TRIANGLES : *triangles_left;
    qp_status status = qp_caoen_facets(surface, lod, INFINITY, most, &facets, work);
    if (status == QP_ERR_LIMIT)
        status = QP_FAIL(work->err, QP_ERR_BAD_INPUT, "damaged Cao En surface: it makes more triangles than declared");
    if (status == QP_OK && !QP_PUSH(out, (qp_shape){.mesh = facets.mesh})) status = QP_FAIL_MEMORY(work->err);
    if (status == QP_OK) {
        for (qp_point *p = facets.mesh.points.items; p < facets.mesh.points.items + facets.mesh.points.count; p++)
            *p = qp_frame_place(&surface->frame, qp_point_to_vec(*p));
        if (!lod) *triangles_left -= facets.mesh.triangles.count;
        facets.mesh = (qp_mesh){0};
    }
    qp_facets_release(&facets);
    return status;
}

qp_status qp_caoen_decode(const qp_stored_parts *stored, unsigned lod, qp_shapes *out, qp_work *work) {
    stream s = {.coder = qp_coder_reading(stored->payload, stored->size)};
    qp_part_counts left = stored->counts;
    qp_status status = QP_OK;
    for (size_t i = 0; status == QP_OK && i < stored->count; i++) {
        qp_caoen *surface = NULL;
        status = qp_work_enter(work, QP_STAGE_MESH, (double)i / (double)stored->count);
        if (status == QP_OK) status = read_surface(&s, &surface, &left.key_points, work->err);
        if (status == QP_OK) status = add_shape(surface, lod, &left.triangles, out, work);
        qp_free(surface);
    }
    return status;
}

qp_status qp_caoen_describe(const qp_stored_parts *stored, qp_descriptions *out, qp_work *work) {
    stream s = {.coder = qp_coder_reading(stored->payload, stored->size)};
    size_t keys_left = stored->counts.key_points;
    for (size_t i = 0; i < stored->count; i++) {
        if (!QP_PUSH(out, (qp_description){0})) return QP_FAIL_MEMORY(work->err);
        QP_TRY(read_surface(&s, &out->items[out->count - 1].caoen, &keys_left, work->err));
    }
    return QP_OK;
}
