#include "proto/formats/mtl.h"
#include "proto/formats/side_files.h"
#include "proto/formats/unicode.h"

static bool append_line(qp_bytes *text, qp_span line) {
    return qp_bytes_append(text, line.at, qp_span_size(line)) && QP_PUSH(text, '\n');
}

/* The first definition of a name holds. */
static qp_status end_material(const qp_builder *builder, uint32_t material, qp_bytes *statements) {
    const size_t size = statements->count;
    statements->count = 0;
    if (material == QP_NONE) return QP_OK;
    qp_text *text = &builder->outline->materials.items[material].mtl;
    const bool done = *text || qp_outline_add_bytes(builder->outline, statements->items, size, text);
    return done ? QP_OK : QP_FAIL_MEMORY(builder->in->err);
}

static qp_status read_materials(qp_builder *builder, qp_span bytes, qp_bytes *statements) {
    qp_input in = qp_input_over(bytes);
    in.comments = true;
    qp_input_trim_padding(&in);
    uint32_t material = QP_NONE;
    while (qp_input_more(&in)) {
        if (qp_input_accept(&in, "newmtl")) {
            QP_TRY(end_material(builder, material, statements));
            QP_TRY(qp_builder_material(builder, qp_input_rest_of_line(&in), &material));
        } else if (!append_line(statements, qp_input_rest_of_line(&in))) {
            return QP_FAIL_MEMORY(builder->in->err);
        }
    }
    return end_material(builder, material, statements);
}

static qp_status read_library(qp_builder *builder, qp_span path) {
    qp_bytes file = {0};
    qp_bytes converted = {0};
    qp_bytes statements = {0};
    qp_status status = qp_side_file_read(builder->resolver, path, &file, builder->in->err);
    if (status == QP_OK && file.count > 0) {
        qp_span bytes = {file.items, file.items + file.count};
        status = qp_unicode_to_utf8(&bytes, &converted, builder->in->err);
        if (status == QP_OK) status = read_materials(builder, bytes, &statements);
    }
    free(file.items);
    free(converted.items);
    free(statements.items);
    return status;
}

static qp_status note_missing(qp_builder *builder, qp_span path) {
    builder->extras |= QP_EXTRA_MATERIAL_LIBRARY;
    return append_line(&builder->missing_libraries, path) ? QP_OK : QP_FAIL_MEMORY(builder->in->err);
}

/* A space parts two names only after ".mtl": more often it is inside one. */
static qp_span next_path(qp_input *list) {
    qp_span path = qp_input_word(list);
    while (!qp_span_ends_with(path, ".mtl") && qp_input_more_on_line(list)) path.end = qp_input_word(list).end;
    return path;
}

qp_status qp_mtl_read(qp_builder *builder, qp_span names) {
    for (qp_input list = qp_input_over(names); qp_input_more_on_line(&list);) {
        const qp_span path = next_path(&list);
        bool is_new;
        QP_TRY(qp_builder_meet_library(builder, path, &is_new));
        const qp_status status = is_new ? read_library(builder, path) : QP_OK;
        QP_TRY(status == QP_ERR_IO ? note_missing(builder, path) : status);
    }
    return QP_OK;
}

qp_status qp_mtl_use_texture(qp_builder *builder, qp_span path) {
    qp_label label = {0};
    QP_TRY(qp_builder_material(builder, (qp_span){path.at, path.at}, &label.material));
    QP_TRY(qp_builder_label(builder, label));
    qp_bytes statement = {0};
    qp_status status = QP_ERR_MEMORY;
    if (qp_bytes_append(&statement, "map_Kd ", strlen("map_Kd ")) && append_line(&statement, path))
        status = end_material(builder, label.material, &statement);
    free(statement.items);
    return status == QP_OK ? QP_OK : QP_FAIL_MEMORY(builder->in->err);
}

bool qp_mtl_find(const char *statements, const char *keyword, qp_input *arguments) {
    if (!statements) return false;
    for (*arguments = qp_input_over(qp_span_of(statements)); qp_input_more(arguments); qp_input_skip_line(arguments))
        if (qp_input_accept(arguments, keyword)) return true;
    return false;
}

/* An option has a word and up to two more numbers. */
static void skip_option(qp_input *in) {
    (void)qp_input_word(in);
    (void)qp_input_word(in);
    double number;
    for (qp_input ahead = *in; qp_input_number(&ahead, &number) == QP_OK && qp_input_more_on_line(&ahead);) *in = ahead;
}

qp_span qp_mtl_texture(const char *statements, const char *keyword) {
    qp_input in;
    if (!qp_mtl_find(statements, keyword, &in)) return qp_span_of("");
    while (qp_input_more_on_line(&in) && *in.at == '-') skip_option(&in);
    return qp_input_rest_of_line(&in);
}
