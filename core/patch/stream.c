#include "core/patch/stream.h"

#include "core/base/scale.h"
#include "core/patch/factors.h"
#include "core/patch/tiers.h"

struct qp_patch_model {
    qp_soup_model *soup;
    qp_factor_model factors;
    qp_change_model scale, origin[3], levels, exact_count, kinds[QP_MOST_CHANNELS], channel_scales[QP_MOST_CHANNELS];
    qp_flag_model is_float;
};

static qp_status damaged(const qp_patch_stream *s, const char *what) {
    if (s->coder.out) return QP_FAIL_MEMORY(s->err);
    return QP_FAIL(s->err, QP_ERR_BAD_INPUT, "damaged patches: %s", what);
}

qp_status qp_patch_stream_open(qp_patch_stream *stream, qp_coder coder, size_t most_triangles, const qp_work *work) {
    *stream = (qp_patch_stream){coder, qp_calloc(1, sizeof *stream->model), most_triangles, work->err};
    if (!stream->model) return QP_FAIL_MEMORY(work->err);
    qp_logistic_init(&stream->model->factors.logistic);
    stream->model->soup = qp_soup_model_new(work->kernels);
    return stream->model->soup ? QP_OK : QP_FAIL_MEMORY(work->err);
}

static qp_status code_exact_vertices(qp_patch_stream *s, qp_patch *patch) {
    const size_t count =
        (size_t)qp_code_within(&s->coder, &s->model->exact_count, (int64_t)patch->exact.count, 1, QP_SOUP_REACH);
    for (size_t i = 0; i < count && !s->coder.failed; i++) {
        qp_point p = i < patch->exact.count ? patch->exact.items[i] : (qp_point){{0, 0, 0}};
        for (size_t axis = 0; axis < 3; axis++) {
            p.v[axis] = qp_code_double(&s->coder, &s->model->is_float, p.v[axis]);
            if (!(fabs(p.v[axis]) <= 1e100)) return damaged(s, "an exact vertex is out of range");
        }
        if (!s->coder.out && !QP_PUSH(&patch->exact, p)) return QP_FAIL_MEMORY(s->err);
    }
    const qp_soup_channel *tags = &patch->base.channels[patch->channel_count];
    for (size_t i = 0; i < tags->values.count; i++)
        if (tags->values.items[i] < 0 || (size_t)tags->values.items[i] > patch->exact.count)
            return damaged(s, "it lacks an exact vertex");
    return QP_OK;
}

static qp_status code_channels(qp_patch_stream *s, qp_patch *patch) {
    const qp_soup *base = &patch->base;
    const qp_soup_channel *last = base->channel_count ? &base->channels[base->channel_count - 1] : NULL;
    const bool tagged = last && last->role == QP_SOUP_TAG && last->width == 1;
    patch->channel_count = base->channel_count - tagged;
    if (patch->channel_count > QP_MOST_CHANNELS) return damaged(s, "it has too many channels");
    for (size_t c = 0; c < patch->channel_count; c++) {
        patch->kinds[c] = (qp_channel_kind)qp_code_within(&s->coder, &s->model->kinds[c], patch->kinds[c],
                                                          QP_CHANNEL_UV, QP_CHANNEL_NORMAL);
        if (base->channels[c].width)
            patch->channel_scales[c] = (int32_t)qp_code_within(
                &s->coder, &s->model->channel_scales[c], patch->channel_scales[c], -QP_SCALE_REACH, QP_SCALE_REACH);
    }
    return tagged ? code_exact_vertices(s, patch) : QP_OK;
}

static qp_status code_lift(qp_patch_stream *s, qp_patch *patch) {
    qp_soup *base = &patch->base;
    if (base->channel_count == 0)
        patch->lift.levels =
            (unsigned)qp_code_within(&s->coder, &s->model->levels, patch->lift.levels, 0, QP_PATCH_MOST_LEVELS);
    const size_t triangles = base->triangles.count << 2 * patch->lift.levels;
    if (triangles > s->triangles_left) return damaged(s, "it has more triangles than it declares");
    s->triangles_left -= triangles;
    if (patch->lift.levels == 0) return QP_OK;
    bool distinct = true;
    if (!s->coder.out && !qp_soup_sort(base, NULL, &distinct)) return QP_FAIL_MEMORY(s->err);
    if (!distinct) return damaged(s, "two vertices of a lifted base coincide");
    return qp_code_lift(&s->coder, &s->model->factors, base, &patch->lift, s->err);
}

qp_status qp_patch_stream_code(qp_patch_stream *stream, qp_patch *patch) {
    struct qp_patch_model *model = stream->model;
    patch->scale =
        (int32_t)qp_code_within(&stream->coder, &model->scale, patch->scale, -QP_SCALE_REACH, QP_SCALE_REACH);
    for (size_t axis = 0; axis < 3; axis++)
        patch->origin[axis] = qp_code_within(&stream->coder, &model->origin[axis], patch->origin[axis],
                                             -QP_PATCH_ORIGIN_REACH, QP_PATCH_ORIGIN_REACH);
    QP_TRY(stream->coder.out
               ? qp_soup_write(model->soup, &stream->coder, &patch->base, stream->err)
               : qp_soup_read(model->soup, &stream->coder, stream->triangles_left, &patch->base, stream->err));
    QP_TRY(code_channels(stream, patch));
    QP_TRY(code_lift(stream, patch));
    return stream->coder.failed ? damaged(stream, "they are cut short, or a value is out of range") : QP_OK;
}

qp_status qp_patch_stream_close(qp_patch_stream *stream, qp_status status) {
    if (stream->model) qp_soup_model_free(stream->model->soup);
    qp_free(stream->model);
    if (status != QP_OK || !stream->coder.out) return status;
    qp_coder_finish(&stream->coder);
    return stream->coder.failed ? QP_FAIL_MEMORY(stream->err) : QP_OK;
}
