#include "core/soup/labels.h"

static uint32_t true_label(const qp_soup_job *job, size_t face) {
    const qp_soup_source *source = job->source;
    return source && source->soup->labels.count ? source->soup->labels.items[source->corner[3 * face] / 3] : 0;
}

/* One of the last few, or else a step from the very last. */
static uint32_t code_label(qp_soup_job *job, uint32_t label) {
    qp_label_model *model = &job->model->labels;
    size_t rank = 0;
    while (rank < QP_RECENT_LABELS && !qp_code_flag(job->coder, &model->as_recent[rank], model->recent[rank] == label))
        rank++;
    if (rank < QP_RECENT_LABELS) {
        label = model->recent[rank];
    } else {
        const int64_t last = model->recent[0];
        label = (uint32_t)last + (uint32_t)qp_code_signed(job->coder, &model->change, label - last);
        rank--;
    }
    memmove(model->recent + 1, model->recent, rank * sizeof *model->recent);
    model->recent[0] = label;
    return label;
}

/* `on_boundary` marks the vertices where labels are known to meet; a boundary is likely to go on from there. */
static uint32_t code_face(qp_soup_job *job, const uint32_t *labels, uint32_t face, bool *on_boundary) {
    const qp_front_edge *edges = job->front.edges.items + 3 * face;
    const uint32_t truth = true_label(job, face);
    uint32_t around[3];
    size_t count = 0, seen = 0;
    for (size_t k = 0; k < 3; k++) {
        if (edges[k].twin / 3 >= face) continue;
        around[count] = labels[edges[k].twin / 3];
        count += count == 0 || (around[count] != around[0] && around[count] != around[count - 1]);
        seen++;
    }
    const size_t near = (size_t)on_boundary[edges[0].from] + on_boundary[edges[1].from];
    size_t rank = 0;
    for (; rank < count; rank++) {
        qp_flag_model *odds = &job->model->labels.as_neighbour[count > 1 ? 2 + (rank > 0) : seen > 1][near];
        if (qp_code_flag(job->coder, odds, around[rank] == truth)) break;
    }
    const uint32_t label = rank < count ? around[rank] : code_label(job, truth);
    for (size_t k = 0; k < 3; k++)
        if (edges[k].twin / 3 < face && labels[edges[k].twin / 3] != label)
            on_boundary[edges[k].from] = on_boundary[edges[(k + 1) % 3].from] = true;
    return label;
}

bool qp_code_labels(qp_soup_job *job, uint32_t *labels) {
    const size_t count = job->front.faces.count;
    bool uniform = true;
    for (size_t face = 1; face < count && uniform; face++) uniform = true_label(job, face) == true_label(job, 0);
    if (qp_code_flag(job->coder, &job->model->labels.uniform, uniform)) {
        const uint32_t label = code_label(job, true_label(job, 0));
        for (size_t face = 0; face < count; face++) labels[face] = label;
        return true;
    }
    bool *on_boundary = QP_ZEROS(&job->arena, bool, job->front.vertices.count);
    if (!on_boundary) return false;
    for (uint32_t face = 0; face < count; face++) labels[face] = code_face(job, labels, face, on_boundary);
    return true;
}
