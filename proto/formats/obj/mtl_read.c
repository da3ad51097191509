#include "proto/formats/obj/mtl.h"
#include "proto/formats/wrapping/side_files.h"
#include "proto/io/unicode.h"

static bool append_line(qp_bytes *text, qp_span line) {
    return qp_bytes_append(text, line.at, qp_span_size(line)) && QP_PUSH(text, '\n');
}

/* ---- Textures ---- */

/* Makes an image of what was last added to the image bytes, from `offset` on. */
static qp_status end_image(qp_builder *builder, qp_text path, size_t offset) {
    qp_outline *outline = builder->outline;
    const qp_image image = {.uri = path, .offset = offset, .size = outline->image_bytes.count - offset};
    const bool done = image.size == 0 || (qp_name_map_put(&builder->images, qp_outline_span(outline, path),
                                                          (uint32_t)outline->images.count) &&
                                          QP_PUSH(&outline->images, image));
    return done ? QP_OK : QP_FAIL_MEMORY(builder->in->err);
}

static bool is_embedded(const qp_builder *builder, qp_text path) {
    return qp_name_map_get(&builder->images, qp_outline_span(builder->outline, path)) != QP_NONE;
}

qp_status qp_mtl_embed(qp_builder *builder, qp_span path, qp_span content) {
    const size_t offset = builder->outline->image_bytes.count;
    qp_text name = 0;
    QP_TRY(qp_builder_name(builder, path, &name));
    if (!name || is_embedded(builder, name)) return QP_OK;
    if (!qp_bytes_append_span(&builder->outline->image_bytes, content)) return QP_FAIL_MEMORY(builder->in->err);
    return end_image(builder, name, offset);
}

/* If the texture is embedded, or can be, `*path` becomes that of its image. */
static qp_status embed_from_archive(qp_builder *builder, qp_span *path) {
    qp_outline *outline = builder->outline;
    qp_text name = 0;
    QP_TRY(qp_builder_name(builder, *path, &name));
    if (!name) return QP_OK;
    if (!is_embedded(builder, name)) {
        const size_t offset = outline->image_bytes.count;
        const qp_status status = qp_side_file_unpack(builder->source, *path, &outline->image_bytes, builder->in->err);
        if (status == QP_ERR_IO) return QP_OK;
        QP_TRY(status);
        QP_TRY(end_image(builder, name, offset));
    }
    *path = qp_outline_span(outline, name);
    return QP_OK;
}

/* ---- Materials ---- */

static qp_status copy_statements(qp_builder *builder, qp_span statements, qp_bytes *copy) {
    for (qp_input in = qp_input_over(statements); qp_input_more(&in);) {
        const qp_span line = qp_input_rest_of_line(&in);
        qp_span path = qp_mtl_texture_of(line);
        const qp_span head = {line.at, path.at};
        QP_TRY(embed_from_archive(builder, &path));
        if (!qp_bytes_append_span(copy, head) || !append_line(copy, path)) return QP_FAIL_MEMORY(builder->in->err);
    }
    return QP_OK;
}

qp_status qp_mtl_define(qp_builder *builder, uint32_t material, qp_span statements) {
    qp_outline *outline = builder->outline;
    qp_bytes copy = {0};
    qp_status status = copy_statements(builder, statements, &copy);
    if (status == QP_OK &&
        !qp_outline_add_bytes(outline, copy.items, copy.count, &outline->materials.items[material].mtl))
        status = QP_FAIL_MEMORY(builder->in->err);
    qp_free(copy.items);
    return status;
}

/* Defines a material by what was written to `out`, whose sink fills `text`, and frees that. */
static qp_status define_as_written(qp_builder *builder, uint32_t material, qp_output *out, qp_bytes *text) {
    qp_output_flush(out);
    const qp_status status =
        out->failed ? QP_FAIL_MEMORY(builder->in->err) : qp_mtl_define(builder, material, qp_span_of_bytes(text));
    qp_free(text->items);
    return status;
}

qp_status qp_mtl_define_colour(qp_builder *builder, uint32_t material, const double colour[4]) {
    qp_bytes text = {0};
    qp_output out;
    qp_collector collector = {&text, false};
    qp_output_init(&out, qp_collector_sink(&collector));
    qp_mtl_put_numbers(&out, "Kd", colour, 3);
    if (colour[3] != 1.0) qp_mtl_put_numbers(&out, "d", &colour[3], 1);
    return define_as_written(builder, material, &out, &text);
}

qp_status qp_mtl_define_texture(qp_builder *builder, uint32_t material, qp_span path) {
    qp_bytes text = {0};
    qp_output out;
    qp_collector collector = {&text, false};
    qp_output_init(&out, qp_collector_sink(&collector));
    qp_output_statement(&out, "map_Kd", path);
    return define_as_written(builder, material, &out, &text);
}

qp_status qp_mtl_add(qp_builder *builder, qp_span name, uint32_t *material) {
    qp_material added = {0};
    *material = (uint32_t)builder->outline->materials.count;
    if (*material == QP_MAX_OUTLINE_ROWS)
        return QP_REFUSE_AT(builder->in, builder->in->at, QP_ERR_LIMIT, "more materials than the limit of %u",
                            QP_MAX_OUTLINE_ROWS);
    QP_TRY(qp_builder_name(builder, name, &added.name));
    return QP_PUSH(&builder->outline->materials, added) ? QP_OK : QP_FAIL_MEMORY(builder->in->err);
}

/* ---- Libraries ---- */

/* The first definition of a name holds. */
static qp_status end_material(qp_builder *builder, uint32_t material, qp_bytes *statements) {
    const qp_span text = qp_span_of_bytes(statements);
    statements->count = 0;
    if (material == QP_NONE || builder->outline->materials.items[material].mtl) return QP_OK;
    return qp_mtl_define(builder, material, text);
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
    qp_status status = qp_side_file_read(builder->source, path, &file, builder->in->err);
    if (status == QP_OK && qp_span_starts_with(qp_span_of_bytes(&file), QP_LFS_SIGNATURE)) status = QP_ERR_IO;
    if (status == QP_OK && file.count > 0) {
        qp_span bytes = {file.items, file.items + file.count};
        status = qp_unicode_to_utf8(&bytes, &converted, builder->in->err);
        if (status == QP_OK) status = read_materials(builder, bytes, &statements);
    }
    qp_free(file.items);
    qp_free(converted.items);
    qp_free(statements.items);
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
    return qp_mtl_define_texture(builder, label.material, path);
}
