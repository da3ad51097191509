#include "proto/qpz/contents.h"

#include "proto/api/run.h"
#include "proto/reports/json_text.h"

static json_t *add_method(json_t *methods, qp_method method, size_t parts, size_t bytes) {
    return qp_json_append(methods, json_pack("{ss sI sI}", "method", qp_method_name(method), "parts", (json_int_t)parts,
                                             "bytes", (json_int_t)bytes));
}

/* The forms of one method stand together in the table. */
json_t *qp_list_methods(const qp_described *file) {
    const qp_container *container = &file->container;
    json_t *methods = json_array();
    if (file->ordered)
        return add_method(methods, QP_METHOD_PATCH, file->outline->shapes.count, container->ordered.left);
    size_t parts = 0, bytes = 0;
    for (size_t m = 0; m < QP_METHOD_COUNT; m++) {
        parts += container->stored[m].count;
        bytes += container->stored[m].size;
        if (parts == 0 || qp_method_find(qp_methods[m].method) != &qp_methods[m]) continue;
        methods = add_method(methods, qp_methods[m].method, parts, bytes);
        parts = bytes = 0;
    }
    return methods;
}

/* A shape that is kept in order counts as one piece. */
static qp_piece piece_at(const qp_described *file, uint32_t index) {
    return file->ordered ? (qp_piece){.shape = index, .original = index, .form = QP_FORM_PATCH}
                         : file->layout.pieces.items[index];
}

static json_t *list_parts(const qp_described *file, size_t count, size_t *placements, size_t *instances) {
    for (size_t p = 0; p < file->scene.placements.count; p++) placements[file->scene.placements.items[p].shape]++;
    for (uint32_t i = 0; i < count; i++) instances[piece_at(file, i).original] += placements[piece_at(file, i).shape];
    json_t *parts = json_array();
    for (uint32_t i = 0; parts && i < count && json_array_size(parts) < QP_LONGEST_LIST; i++) {
        const qp_piece piece = piece_at(file, i);
        if (piece.original != i) continue;
        qp_part_name room;
        const char *name = qp_name_part(file->outline, piece.shape, piece.label, json_array_size(parts), &room);
        parts = qp_json_append(parts, json_pack("{ss ss sI}", "name", name, "method",
                                                qp_method_name(qp_form_find(piece.form)->method), "instances",
                                                (json_int_t)instances[i]));
    }
    return parts;
}

json_t *qp_list_parts(const qp_described *file) {
    const size_t shapes = file->outline->shapes.count, count = file->ordered ? shapes : file->layout.pieces.count;
    size_t *counts = qp_calloc(shapes + count + 1, sizeof *counts);
    json_t *parts = counts ? list_parts(file, count, counts, counts + shapes) : NULL;
    qp_free(counts);
    return parts;
}

json_t *qp_list_skipped(const qp_described *file) {
    json_t *names = json_array();
    qp_cursor rest = file->container.sections;
    qp_section_name name;
    while (names && json_array_size(names) < QP_LONGEST_LIST && qp_container_next_skipped(&rest, &name))
        names = qp_json_append(names, json_string(name.text));
    return names;
}
