#include "core/ordered/faces.h"

#include <string.h>

typedef struct polygon {
    uint32_t *corners;
    uint32_t size, first; /* the first corner of its triangles */
} polygon;

/* Where the fan (0, 1, 2), (0, 2, 3), ... first has each corner. */
static uint32_t fan_corner(uint32_t i) {
    return i < 3 ? i : 3 * i - 4;
}

static bool is_fan(const polygon *p) {
    for (uint32_t i = 0; i < p->size; i++)
        if (p->corners[i] != p->first + fan_corner(i)) return false;
    return true;
}

static bool follows(const polygon *p, const uint32_t *pattern) {
    for (uint32_t i = 0; i < p->size; i++)
        if (p->corners[i] != p->first + pattern[i]) return false;
    return true;
}

static bool code_polygon_corners(qp_tape *tape, qp_face_model *model, const polygon *p) {
    uint32_t *pattern = p->size <= QP_REMEMBERED_CORNERS ? model->pattern[p->size] : NULL;
    const bool fan = qp_code_flag(&tape->coder, &model->fan[p->size == 3], is_fan(p));
    const bool as_before = !fan && pattern && qp_code_flag(&tape->coder, &model->as_before, follows(p, pattern));
    uint32_t corner = 0;
    for (uint32_t i = 0; i < p->size; i++) {
        if (fan || as_before)
            corner = fan ? fan_corner(i) : pattern[i];
        else
            corner += (uint32_t)qp_code_signed(&tape->coder, &model->corner[i < 3 ? i : 3],
                                               (int64_t)p->corners[i] - p->first - corner);
        if (corner >= 3 * (p->size - 2)) return qp_tape_damaged(tape);
        if (pattern && !fan) pattern[i] = corner;
        if (qp_tape_reads(tape)) p->corners[i] = p->first + corner;
    }
    return true;
}

static bool append_polygon(qp_polygons *polygons, uint32_t size) {
    if (!QP_PUSH(&polygons->sizes, size) || !QP_RESERVE(&polygons->corners, polygons->corners.count + size))
        return false;
    memset(polygons->corners.items + polygons->corners.count, 0, size * sizeof *polygons->corners.items);
    polygons->corners.count += size;
    return true;
}

bool qp_code_polygons(qp_tape *tape, qp_face_model *model, qp_shape *shape, uint8_t *joined) {
    qp_polygons *polygons = &shape->polygons;
    const size_t triangles = shape->mesh.triangles.count;
    const bool reads = qp_tape_reads(tape);
    if (triangles == 0 || !qp_code_flag(&tape->coder, &model->has_polygons, polygons->sizes.count > 0)) return true;
    uint64_t size = 4;
    unsigned changes = 0;
    for (size_t i = 0, t = 0, corners = 0; t < triangles; i++, t += size - 2, corners += size) {
        if (!reads && i == polygons->sizes.count) return qp_tape_damaged(tape);
        const uint64_t wanted = reads ? 3 : polygons->sizes.items[i];
        const bool same =
            qp_code_flag(&tape->coder, &model->same_size[size < 6 ? size - 3 : 3][changes & 3], wanted == size);
        changes = changes << 1 | !same;
        if (!same) size = qp_code_count(&tape->coder, &model->size, wanted - 3) + 3;
        if (size < 3 || size - 2 > triangles - t) return qp_tape_damaged(tape);
        if (reads && !append_polygon(polygons, (uint32_t)size)) return qp_tape_no_memory(tape);
        if (corners + size > polygons->corners.count) return qp_tape_damaged(tape);
        const polygon p = {polygons->corners.items + corners, (uint32_t)size, (uint32_t)(3 * t)};
        if (!code_polygon_corners(tape, model, &p)) return false;
        if (tape->coder.failed) return qp_tape_step(tape);
        memset(joined + t + 1, 1, size - 3);
    }
    return true;
}

static void code_label_change(qp_tape *tape, qp_face_model *model, uint32_t label) {
    if (qp_code_flag(&tape->coder, &model->earlier_label, label == model->label_before))
        label = model->label_before;
    else
        label =
            model->label + (uint32_t)qp_code_signed(&tape->coder, &model->label_change, (int64_t)label - model->label);
    model->label_before = model->label;
    model->label = label;
}

bool qp_code_shape_labels(qp_tape *tape, qp_face_model *model, qp_shape *shape, const uint8_t *joined) {
    qp_indices *labels = &shape->labels;
    const size_t triangles = shape->mesh.triangles.count;
    const bool reads = qp_tape_reads(tape);
    if (triangles == 0 || !qp_code_flag(&tape->coder, &model->has_labels, labels->count > 0)) return true;
    if (!reads && labels->count != triangles) return qp_tape_damaged(tape);
    unsigned changes = 0;
    for (size_t t = 0; t < triangles; t++) {
        const uint32_t label = reads ? 0 : labels->items[t];
        const bool changed = qp_code_flag(&tape->coder, &model->new_label[joined[t] || t == 0][t ? changes & 1 : 2],
                                          label != model->label);
        if (!joined[t]) changes = changed && t > 0;
        if (changed) code_label_change(tape, model, label);
        if (reads && !QP_PUSH(labels, model->label)) return qp_tape_no_memory(tape);
    }
    return true;
}
