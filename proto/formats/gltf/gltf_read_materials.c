/* glTF's materials, textures and samplers, which stay JSON, and its images. */
#include "proto/formats/gltf/gltf_reader.h"

/* A string as a name, and any value as JSON text. Both give 0 for NULL. */
static qp_status keep_name(const qp_gltf_reader *r, const json_t *string, qp_text *out) {
    const bool done =
        qp_outline_add_name(r->builder->outline, json_string_value(string), json_string_length(string), out);
    return done ? QP_OK : QP_FAIL_MEMORY(r->in->err);
}

static qp_status keep_value(const qp_gltf_reader *r, const json_t *value, qp_text *out) {
    return qp_gltf_keep_text(r->builder->outline, value, out, r->in->err);
}

qp_status qp_gltf_caption(const qp_gltf_reader *r, const json_t *object, qp_caption *out) {
    QP_TRY(keep_name(r, json_object_get(object, "name"), &out->name));
    return keep_value(r, json_object_get(object, "extras"), &out->custom);
}

/* Others may refer to parts of the document that are not kept. So do variants. */
bool qp_gltf_extension_is_kept(const char *name) {
    return (strstr(name, "_materials_") || strstr(name, "_texture_")) && strcmp(name, "KHR_materials_variants") != 0;
}

static void drop_other_extensions(const qp_gltf_reader *r, json_t *value) {
    for (size_t i = 0; i < json_array_size(value); i++) drop_other_extensions(r, json_array_get(value, i));
    json_t *extensions = json_object_get(value, "extensions");
    const char *key;
    json_t *member;
    void *next;
    json_object_foreach_safe(extensions, next, key, member) {
        if (qp_gltf_extension_is_kept(key)) continue;
        r->builder->extras |= QP_EXTRA_EXTENSIONS;
        (void)json_object_del(extensions, key);
    }
    if (json_object_size(extensions) == 0) (void)json_object_del(value, "extensions");
    json_object_foreach(value, key, member) {
        if (strcmp(key, "extras") != 0) drop_other_extensions(r, member);
    }
}

static qp_status read_material(const qp_gltf_reader *r, json_t *source) {
    qp_material material = {0};
    if (!json_is_object(source)) return QP_REFUSE(r->in, "a material is not an object");
    QP_TRY(keep_name(r, json_object_get(source, "name"), &material.name));
    (void)json_object_del(source, "name");
    drop_other_extensions(r, source);
    /* Even an empty one is kept, since glTF's defaults are not those of MTL. */
    if (json_object_size(source) > 0)
        QP_TRY(keep_value(r, source, &material.gltf));
    else if (!qp_outline_add_name(r->builder->outline, "{}", 2, &material.gltf))
        return QP_FAIL_MEMORY(r->in->err);
    return QP_PUSH(&r->builder->outline->materials, material) ? QP_OK : QP_FAIL_MEMORY(r->in->err);
}

static qp_status read_image_bytes(qp_gltf_reader *r, const json_t *source, qp_image *image) {
    qp_outline *outline = r->builder->outline;
    const json_t *uri = json_object_get(source, "uri");
    const char *text = json_string_value(uri);
    if (!text) {
        qp_span view;
        QP_TRY(qp_gltf_view(r, json_object_get(source, "bufferView"), &view));
        QP_TRY(qp_gltf_spend(r, qp_span_size(view)));
        return qp_bytes_append(&outline->image_bytes, view.at, qp_span_size(view)) ? QP_OK : QP_FAIL_MEMORY(r->in->err);
    }
    if (!qp_span_starts_with(qp_span_of(text), "data:")) {
        const qp_status status = qp_gltf_side_file(r, qp_side_file_unpack, text, &outline->image_bytes);
        if (status != QP_ERR_IO) QP_TRY(status);
        return outline->image_bytes.count > image->offset ? QP_OK : keep_name(r, uri, &image->uri);
    }
    const char *type = text + strlen("data:");
    if (!image->media_type && !qp_outline_add_name(outline, type, strcspn(type, ";,"), &image->media_type))
        return QP_FAIL_MEMORY(r->in->err);
    return qp_uri_data(r->in, text, &outline->image_bytes);
}

static qp_status read_image(qp_gltf_reader *r, const json_t *source) {
    qp_outline *outline = r->builder->outline;
    qp_image image = {.offset = outline->image_bytes.count};
    QP_TRY(keep_name(r, json_object_get(source, "name"), &image.name));
    QP_TRY(keep_name(r, json_object_get(source, "mimeType"), &image.media_type));
    QP_TRY(read_image_bytes(r, source, &image));
    image.size = outline->image_bytes.count - image.offset;
    if (image.size == 0 && !image.uri) return QP_REFUSE(r->in, "image %zu is empty", outline->images.count);
    if (json_object_get(source, "extras")) r->builder->extras |= QP_EXTRA_PROPERTIES;
    return QP_PUSH(&outline->images, image) ? QP_OK : QP_FAIL_MEMORY(r->in->err);
}

static bool copy_member(json_t *to, const json_t *from, const char *key) {
    json_t *value = json_object_get(from, key);
    return !value || (json_is_array(value) && json_array_size(value) == 0) || json_object_set(to, key, value) == 0;
}

static qp_status read_shared(const qp_gltf_reader *r) {
    const json_t *asset = json_object_get(r->root, "asset");
    if (json_object_get(asset, "extras")) r->builder->extras |= QP_EXTRA_PROPERTIES;
    json_t *shared = json_object();
    qp_status status = QP_ERR_MEMORY;
    if (shared && copy_member(shared, r->root, "textures") && copy_member(shared, r->root, "samplers") &&
        copy_member(shared, asset, "copyright") && copy_member(shared, r->root, "extras")) {
        drop_other_extensions(r, shared);
        status = keep_value(r, shared, &r->builder->outline->gltf);
    }
    json_decref(shared);
    return status == QP_OK ? QP_OK : QP_FAIL_MEMORY(r->in->err);
}

qp_status qp_gltf_read_materials(qp_gltf_reader *r) {
    const json_t *materials = json_object_get(r->root, "materials");
    const json_t *images = json_object_get(r->root, "images");
    for (size_t i = 0; i < json_array_size(materials); i++) QP_TRY(read_material(r, json_array_get(materials, i)));
    for (size_t i = 0; i < json_array_size(images); i++) QP_TRY(read_image(r, json_array_get(images, i)));
    return read_shared(r);
}
