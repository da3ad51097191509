#include "core/soup/soup.h"

#include "core/soup/labels.h"
#include "core/soup/sharing.h"
#include "core/soup/values.h"

void qp_soup_release(qp_soup *soup) {
    qp_free(soup->points.items);
    qp_free(soup->triangles.items);
    qp_free(soup->labels.items);
    for (size_t i = 0; i < QP_SOUP_MOST_CHANNELS; i++) {
        qp_free(soup->channels[i].values.items);
        qp_free(soup->channels[i].index.items);
    }
    *soup = (qp_soup){0};
}

qp_soup_model *qp_soup_model_new(const qp_kernels *kernels) {
    qp_soup_model *model = qp_calloc(1, sizeof *model);
    if (!model) return NULL;
    for (size_t i = 0; i < QP_SOUP_NETS; i++) qp_net_init(&model->net[i], qp_soup_priors[i], kernels->layers);
    qp_sigmoid_init(&model->sigmoid);
    qp_logistic_init(&model->logistic);
    return model;
}

void qp_soup_model_free(qp_soup_model *model) {
    qp_free(model);
}

static bool suits(qp_soup_role role, unsigned width) {
    if (role == QP_SOUP_SMOOTH) return width >= 1 && width <= QP_MOST_CHANNEL_WIDTH;
    return role < QP_SOUP_ROLES && width == (role == QP_SOUP_UV ? 2U : role == QP_SOUP_TAG ? 1U : 0U);
}

static bool has_layout(const qp_soup *soup, const qp_layout_model *layout) {
    bool same = soup->channel_count == layout->count;
    for (size_t i = 0; same && i < layout->count; i++)
        same = soup->channels[i].role == layout->role[i] && soup->channels[i].width == layout->width[i];
    return same;
}

/* The channels' roles and widths, which are mostly those of the soup before. */
static qp_status code_layout(qp_soup_job *job, const qp_soup *truth, qp_soup *out) {
    qp_layout_model *layout = &job->model->layout;
    if (!qp_code_flag(job->coder, &layout->unchanged, has_layout(truth, layout))) {
        const unsigned count = (unsigned)qp_code_bits(job->coder, 4, truth->channel_count);
        if (count > QP_SOUP_MOST_CHANNELS) return QP_FAIL_SOUP(job);
        for (layout->count = 0; layout->count < count; layout->count++) {
            const qp_soup_role role = (qp_soup_role)qp_code_bits(job->coder, 2, truth->channels[layout->count].role);
            const unsigned width = (unsigned)qp_code_bits(job->coder, 3, truth->channels[layout->count].width);
            if (!suits(role, width)) return QP_FAIL_SOUP(job);
            layout->role[layout->count] = role;
            layout->width[layout->count] = width;
        }
    }
    out->channel_count = layout->count;
    for (size_t i = 0; i < layout->count; i++)
        out->channels[i] = (qp_soup_channel){.role = layout->role[i], .width = layout->width[i]};
    return QP_OK;
}

/* Leaves the geometry in the job's front, and the rest in `out`. When reading, `truth` is empty. */
static qp_status code_soup(qp_soup_job *job, const qp_soup *truth, qp_soup *out) {
    QP_TRY(code_layout(job, truth, out));
    QP_TRY(qp_code_walk(job));
    if (!QP_RESERVE(&out->labels, job->front.faces.count) || !qp_code_labels(job, out->labels.items))
        return QP_FAIL_MEMORY(job->err);
    out->labels.count = job->front.faces.count;
    qp_earlier_seams earlier = {out->labels.items, NULL};
    for (size_t i = 0; i < out->channel_count; i++) {
        const qp_soup_channel *channel = job->source ? &truth->channels[i] : NULL;
        QP_TRY(qp_code_sharing(job, channel, earlier, &out->channels[i]));
        QP_TRY(qp_code_values(job, channel, &out->channels[i]));
        if (out->channels[i].count > job->front.vertices.count) earlier.index = out->channels[i].index.items;
    }
    return qp_soup_job_status(job);
}

static void turn_over(uint32_t corners[3]) {
    const uint32_t first = corners[0];
    corners[0] = corners[1];
    corners[1] = first;
}

static qp_status copy_geometry(const qp_front *front, qp_soup *out, qp_error *err) {
    if (!QP_RESERVE(&out->points, front->vertices.count) || !QP_RESERVE(&out->triangles, front->faces.count))
        return QP_FAIL_MEMORY(err);
    out->points.count = front->vertices.count;
    out->triangles.count = front->faces.count;
    for (size_t v = 0; v < out->points.count; v++) out->points.items[v] = front->vertices.items[v].point;
    for (size_t t = 0; t < out->triangles.count; t++) {
        for (size_t k = 0; k < 3; k++) out->triangles.items[t].v[k] = front->edges.items[3 * t + k].from;
        if (!front->faces.items[t].turned) continue;
        turn_over(out->triangles.items[t].v);
        for (size_t i = 0; i < out->channel_count; i++) turn_over(out->channels[i].index.items + 3 * t);
    }
    return QP_OK;
}

static bool is_in_reach(const int32_t *numbers, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (llabs(numbers[i]) > QP_SOUP_REACH) return false;
    return true;
}

/* Only what would otherwise be stored wrongly without a word. */
static bool is_writable(const qp_soup *soup) {
    bool good = soup->triangles.count > 0 && soup->channel_count <= QP_SOUP_MOST_CHANNELS;
    for (size_t v = 0; good && v < soup->points.count; v++) good = is_in_reach(soup->points.items[v].v, 3);
    for (size_t t = 0; good && t < soup->triangles.count; t++) {
        const uint32_t *v = soup->triangles.items[t].v;
        good = v[0] != v[1] && v[1] != v[2] && v[2] != v[0];
    }
    for (size_t i = 0; good && i < soup->channel_count; i++) {
        const qp_soup_channel *channel = &soup->channels[i];
        good =
            suits(channel->role, channel->width) && is_in_reach(channel->values.items, channel->count * channel->width);
    }
    return good;
}

static void release_job(qp_soup_job *job) {
    qp_front_release(&job->front);
    qp_lines_release(&job->lines);
    qp_arena_release(&job->arena);
}

qp_status qp_soup_write(qp_soup_model *model, qp_coder *coder, const qp_soup *soup, qp_error *err) {
    if (!is_writable(soup)) return QP_FAIL(err, QP_ERR_ARGUMENT, "the triangles are empty, degenerate or out of range");
    qp_soup_source source;
    qp_soup_job job = {
        .model = model, .coder = coder, .source = &source, .most_triangles = QP_MAX_TRIANGLES, .err = err};
    qp_soup coded = {0};
    const bool ready = qp_source_init(&source, soup, &job.arena);
    const qp_status status = ready ? code_soup(&job, soup, &coded) : (qp_status)QP_FAIL_MEMORY(err);
    qp_soup_release(&coded);
    release_job(&job);
    return status;
}

qp_status qp_soup_read(qp_soup_model *model, qp_coder *coder, size_t most_triangles, qp_soup *out, qp_error *err) {
    const qp_soup nothing = {0};
    qp_soup_job job = {.model = model, .coder = coder, .err = err};
    job.most_triangles = most_triangles < QP_MAX_TRIANGLES ? most_triangles : QP_MAX_TRIANGLES;
    *out = nothing;
    qp_status status = code_soup(&job, &nothing, out);
    if (status == QP_OK) status = copy_geometry(&job.front, out, err);
    release_job(&job);
    return status;
}
