#include "proto/formats/obj/mtl_write.h"

#include <stdio.h>

#include "proto/formats/gltf/gltf.h"
#include "proto/formats/obj/mtl.h"
#include "proto/formats/wrapping/side_files.h"

enum { MOST_NAME_BYTES = QP_MOST_STEM_BYTES + 32 };

/* ---- Names ---- */

/* Side files are named after the output alone, never after anything in the model. */
static void choose_stem(qp_mtl_writer *m, const char *wanted) {
    if (!wanted || !*wanted || strlen(wanted) > QP_MOST_STEM_BYTES) wanted = "model";
    for (size_t i = 0; wanted[i]; i++) {
        const uint8_t c = (uint8_t)wanted[i];
        const bool is_safe = qp_is_letter(c) || qp_is_digit(c) || c >= 0x80 || (i > 0 && (c == '-' || c == '.'));
        m->stem[i] = (char)(is_safe ? c : '_');
    }
}

static void name_image(const qp_mtl_writer *m, size_t number, char name[MOST_NAME_BYTES]) {
    const qp_image_type type = qp_image_type_of(m->outline, &m->outline->images.items[number]);
    (void)snprintf(name, MOST_NAME_BYTES, "%s_%zu.%s", m->stem, number, type.extension);
}

/* A material's name as it will read back. */
static json_t *plain_name(const char *name) {
    const qp_span whole = qp_span_of(name);
    char *copy = qp_calloc(qp_span_size(whole) + 1, 1);
    for (size_t i = 0; copy && name[i]; i++) copy[i] = (char)qp_statement_byte(whole, whole.at + i);
    json_t *plain = copy ? json_string_nocheck(copy) : NULL;
    qp_free(copy);
    return plain;
}

static bool name_materials(qp_mtl_writer *m) {
    json_t *taken = json_object();
    m->names = json_array();
    bool done = m->names && json_object_set_new(taken, QP_MTL_NO_MATERIAL, json_null()) == 0;
    for (size_t i = 0; done && i < m->outline->materials.count; i++) {
        const char *given = qp_outline_text(m->outline, m->outline->materials.items[i].name);
        json_t *name = given ? plain_name(given) : json_sprintf("material_%zu", i);
        while (name && json_object_get(taken, json_string_value(name))) {
            json_t *longer = json_sprintf("%s_%zu", json_string_value(name), i);
            json_decref(name);
            name = longer;
        }
        done = json_array_append_new(m->names, name) == 0 &&
               json_object_set_new_nocheck(taken, qp_mtl_writer_name(m, i), json_null()) == 0;
    }
    json_decref(taken);
    return done;
}

/* ---- glTF materials ---- */

static void write_factors(qp_output *out, const char *keyword, const json_t *factors, size_t first, size_t count) {
    double values[3];
    for (size_t k = 0; k < count; k++) {
        const json_t *factor = json_is_array(factors) ? json_array_get(factors, first + k) : factors;
        values[k] = json_is_number(factor) ? json_number_value(factor) : 1.0;
    }
    qp_mtl_put_numbers(out, keyword, values, count);
}

/* Extensions for other image formats have a source of their own. */
static const json_t *source_of(const json_t *texture) {
    const json_t *source = json_object_get(texture, "source");
    json_t *extensions = json_object_get(texture, "extensions");
    for (void *at = json_object_iter(extensions); at && !source; at = json_object_iter_next(extensions, at))
        source = json_object_get(json_object_iter_value(at), "source");
    return source;
}

static bool write_texture(const qp_mtl_writer *m, qp_output *out, const char *keyword, const json_t *use) {
    const json_t *source =
        source_of(qp_gltf_element(json_object_get(m->shared, "textures"), json_object_get(use, "index")));
    const double number = json_is_number(source) ? json_number_value(source) : -1.0;
    if (number < 0.0 || number >= (double)m->outline->images.count) return true;
    const char *uri = qp_outline_text(m->outline, m->outline->images.items[(size_t)number].uri);
    char name[MOST_NAME_BYTES];
    name_image(m, (size_t)number, name);
    qp_bytes path = {0};
    const bool done = !uri || qp_uri_unescape(qp_span_of(uri), &path);
    qp_output_statement(out, keyword, path.items ? (qp_span){path.items, path.items + path.count} : qp_span_of(name));
    qp_free(path.items);
    return done;
}

static qp_status write_converted(const qp_mtl_writer *m, qp_output *out, qp_text text) {
    json_t *material = NULL;
    QP_TRY(qp_gltf_parse_text(m->outline, text, &material, m->writing->err));
    const json_t *pbr = json_object_get(material, "pbrMetallicRoughness");
    const json_t *emission = json_object_get(material, "emissiveFactor");
    const char *alpha_mode = json_string_value(json_object_get(material, "alphaMode"));
    write_factors(out, "Kd", json_object_get(pbr, "baseColorFactor"), 0, 3);
    if (alpha_mode && strcmp(alpha_mode, "BLEND") == 0)
        write_factors(out, "d", json_object_get(pbr, "baseColorFactor"), 3, 1);
    if (emission) write_factors(out, "Ke", emission, 0, 3);
    write_factors(out, "Pm", json_object_get(pbr, "metallicFactor"), 0, 1);
    write_factors(out, "Pr", json_object_get(pbr, "roughnessFactor"), 0, 1);
    const bool done = write_texture(m, out, "map_Kd", json_object_get(pbr, "baseColorTexture")) &&
                      write_texture(m, out, "map_Ke", json_object_get(material, "emissiveTexture")) &&
                      write_texture(m, out, "norm", json_object_get(material, "normalTexture"));
    json_decref(material);
    m->writing->losses |= QP_LOSS_MATERIAL_DETAIL;
    return done ? QP_OK : QP_FAIL_MEMORY(m->writing->err);
}

/* ---- Files ---- */

static qp_status open_side_file(const qp_mtl_writer *m, const char *name, qp_sink *sink) {
    const qp_write_options *options = m->writing->options;
    if (options->open_side_file(options->side_file_user, name, sink)) return QP_OK;
    return QP_FAIL(m->writing->err, QP_ERR_IO, "%s could not be written", name);
}

static qp_status write_images(const qp_mtl_writer *m) {
    if (m->outline->images.count > QP_MAX_IMAGE_FILES)
        return QP_FAIL(m->writing->err, QP_ERR_LIMIT, "more images than the limit of %u files; write GLB",
                       QP_MAX_IMAGE_FILES);
    for (size_t i = 0; i < m->outline->images.count; i++) {
        const qp_image *image = &m->outline->images.items[i];
        if (image->size == 0) continue;
        char name[MOST_NAME_BYTES];
        qp_sink sink;
        name_image(m, i, name);
        QP_TRY(open_side_file(m, name, &sink));
        if (!sink.write(sink.user, m->outline->image_bytes.items + image->offset, image->size))
            return QP_FAIL(m->writing->err, QP_ERR_IO, "%s could not be written", name);
    }
    return QP_OK;
}

/* One of which only the name is known is left for the missing library to define. */
static bool is_defined_here(const qp_outline *outline, size_t material) {
    return outline->materials.items[material].mtl || outline->materials.items[material].gltf ||
           !outline->missing_libraries;
}

static void write_lines(qp_output *out, const char *keyword, const char *lines) {
    for (qp_input in = qp_input_over(qp_span_of(lines ? lines : "")); qp_input_more(&in);)
        qp_output_statement(out, keyword, qp_input_rest_of_line(&in));
}

/* An embedded texture gets the name of the file that it is written to. */
static void write_statements(const qp_mtl_writer *m, qp_output *out, qp_span statements) {
    for (qp_input in = qp_input_over(statements); qp_input_more(&in);) {
        const qp_span line = qp_input_rest_of_line(&in);
        const qp_span path = qp_mtl_texture_of(line);
        const uint32_t image = qp_name_map_get(&m->images, path);
        if (image == QP_NONE) {
            qp_output_statement(out, "", line);
            continue;
        }
        char name[MOST_NAME_BYTES];
        name_image(m, image, name);
        for (const uint8_t *at = line.at; at < path.at; at++) qp_output_char(out, (char)qp_statement_byte(line, at));
        qp_output_statement(out, "", qp_span_of(name));
    }
}

static qp_status write_library(const qp_mtl_writer *m) {
    char name[MOST_NAME_BYTES];
    (void)snprintf(name, sizeof name, "%s.mtl", m->stem);
    qp_output_statement(m->writing->out, "mtllib", qp_span_of(name));
    qp_sink sink;
    QP_TRY(open_side_file(m, name, &sink));
    qp_output out;
    qp_output_init(&out, sink);
    for (size_t i = 0; i < m->outline->materials.count; i++) {
        const qp_material *material = &m->outline->materials.items[i];
        if (!is_defined_here(m->outline, i)) continue;
        qp_output_statement(&out, "newmtl", qp_span_of(qp_mtl_writer_name(m, i)));
        write_statements(m, &out, qp_outline_span(m->outline, material->mtl));
        if (material->gltf) QP_TRY(write_converted(m, &out, material->gltf));
        qp_output_char(&out, '\n');
    }
    return qp_output_finish(&out, m->writing->err);
}

qp_status qp_mtl_write(qp_mtl_writer *m, qp_writing *writing) {
    const qp_outline *outline = writing->model->outline;
    *m = (qp_mtl_writer){.writing = writing, .outline = outline};
    if (!name_materials(m) || !qp_mtl_map_images(outline, &m->images)) return QP_FAIL_MEMORY(writing->err);
    write_lines(writing->out, "mtllib", qp_outline_text(outline, outline->missing_libraries));
    bool has_library = false;
    for (size_t i = 0; i < outline->materials.count; i++) has_library |= is_defined_here(outline, i);
    if (!writing->options->open_side_file) {
        if (has_library || outline->image_bytes.count > 0) writing->losses |= QP_LOSS_SIDE_FILES;
        return QP_OK;
    }
    choose_stem(m, writing->options->stem);
    QP_TRY(qp_gltf_parse_text(outline, outline->gltf, &m->shared, writing->err));
    QP_TRY(write_images(m));
    return has_library ? write_library(m) : QP_OK;
}

void qp_mtl_writer_release(qp_mtl_writer *m) {
    json_decref(m->names);
    json_decref(m->shared);
    qp_name_map_release(&m->images);
    *m = (qp_mtl_writer){0};
}
