/* Materials, textures and images for GLB. Those from glTF go back as they came; those from MTL are converted. */
#include "proto/formats/gltf/glb_writer.h"
#include "proto/formats/obj/mtl.h"
#include "proto/formats/wrapping/side_files.h"

static void add_image(qp_glb_writer *g, const qp_image *image) {
    json_t *object = qp_glb_captioned(g, (qp_caption){.name = image->name});
    if (image->size == 0) {
        qp_glb_set_text(g, object, "uri", image->uri);
        qp_glb_set_text(g, object, "mimeType", image->media_type);
    } else {
        json_int_t view;
        uint8_t *bytes = qp_glb_view(g, image->size, 0, QP_GLB_NO_TARGET, &view);
        if (bytes) memcpy(bytes, g->outline->image_bytes.items + image->offset, image->size);
        qp_glb_set(g, object, "bufferView", json_integer(view));
        qp_glb_set(g, object, "mimeType", json_string(qp_image_type_of(g->outline, image).media_type));
    }
    (void)qp_glb_append(g, g->root, "images", object);
}

static void note_extensions(qp_glb_writer *g, json_t *set, const json_t *owner) {
    json_t *extensions = json_object_get(owner, "extensions");
    for (void *at = json_object_iter(extensions); at; at = json_object_iter_next(extensions, at))
        qp_glb_set(g, set, json_object_iter_key(at), json_null());
}

/* Notes the extensions in and below `value`, and returns how many sets of texture coordinates it needs. */
static uint32_t survey(qp_glb_writer *g, json_t *value) {
    const json_t *set = json_object_get(value, "texCoord");
    uint32_t needed = set || json_object_get(value, "index")
                          ? 1 + (uint32_t)fmin(fmax(json_number_value(set), 0.0), QP_MOST_CHANNELS - 1)
                          : 0;
    note_extensions(g, g->used, value);
    for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at)) {
        const uint32_t below =
            strcmp(json_object_iter_key(at), "extras") == 0 ? 0 : survey(g, json_object_iter_value(at));
        if (below > needed) needed = below;
    }
    return needed;
}

static void copy_member(qp_glb_writer *g, json_t *to, const json_t *from, const char *key) {
    json_t *value = json_object_get(from, key);
    if (value) qp_glb_set(g, to, key, json_incref(value));
}

static void add_shared(qp_glb_writer *g) {
    json_t *shared = qp_glb_parse(g, g->outline->gltf);
    const json_t *textures = json_object_get(shared, "textures");
    const json_t *samplers = json_object_get(shared, "samplers");
    for (size_t i = 0; i < json_array_size(samplers); i++) (void)survey(g, json_array_get(samplers, i));
    for (size_t i = 0; i < json_array_size(textures); i++) {
        json_t *texture = json_array_get(textures, i);
        (void)survey(g, texture);
        if (!json_object_get(texture, "source")) note_extensions(g, g->required, texture);
    }
    copy_member(g, g->root, shared, "textures");
    copy_member(g, g->root, shared, "samplers");
    copy_member(g, g->root, shared, "extras");
    copy_member(g, json_object_get(g->root, "asset"), shared, "copyright");
    json_decref(shared);
}

/* ---- From MTL ---- */

/* Reads `count` numbers, or one that stands for all, and brings them into [0, most]. */
static bool find_numbers(const char *statements, const char *keyword, double *out, size_t count, double most) {
    qp_input arguments;
    double values[3] = {NAN, NAN, NAN};
    if (!qp_mtl_find(statements, keyword, &arguments)) return false;
    if (qp_input_values(&arguments, values, 3) == 1) values[1] = values[2] = values[0];
    for (size_t k = 0; k < count; k++)
        if (isnan(values[k])) return false;
    for (size_t k = 0; k < count; k++) out[k] = fmin(fmax(values[k], 0.0), most);
    return true;
}

/* A path of another machine is cut to the file's name. */
static qp_span relative_part(qp_span path) {
    if (*path.at != '/' && *path.at != '\\' && !memchr(path.at, ':', qp_span_size(path))) return path;
    qp_span name = {path.end, path.end};
    while (name.at > path.at && !strchr("/\\:", name.at[-1])) name.at--;
    return name;
}

/* These two give -1 for an image that glTF cannot use. */
static json_int_t embedded_image(const qp_glb_writer *g, uint32_t image) {
    const char *extension = qp_image_type_of(g->outline, &g->outline->images.items[image]).extension;
    return strcmp(extension, "png") == 0 || strcmp(extension, "jpg") == 0 ? (json_int_t)image : -1;
}

static json_int_t add_image_file(qp_glb_writer *g, qp_span path) {
    if (!qp_span_ends_with(path, ".png") && !qp_span_ends_with(path, ".jpg") && !qp_span_ends_with(path, ".jpeg"))
        return -1;
    qp_bytes uri = {0};
    json_int_t image = -1;
    if (qp_glb_check(g, qp_uri_escape(relative_part(path), &uri)))
        image = qp_glb_append(g, g->root, "images", json_pack("{ss%}", "uri", uri.items, uri.count));
    qp_free(uri.items);
    return image;
}

static bool add_texture(qp_glb_writer *g, json_t *owner, const char *key, qp_span path) {
    const uint32_t embedded = qp_name_map_get(&g->images, path);
    const json_int_t image = embedded == QP_NONE ? add_image_file(g, path) : embedded_image(g, embedded);
    if (image < 0) return false;
    const json_int_t texture = qp_glb_append(g, g->root, "textures", json_pack("{sI}", "source", image));
    qp_glb_set(g, owner, key, json_pack("{sI}", "index", texture));
    return true;
}

static json_t *convert(qp_glb_writer *g, const char *statements) {
    double colour[4] = {1, 1, 1, 1};
    double emission[3] = {0};
    double metallic = 0.0;
    double roughness = 1.0;
    double number = 0.0;
    (void)find_numbers(statements, "kd", colour, 3, 1.0);
    if (!find_numbers(statements, "d", &colour[3], 1, 1.0) && find_numbers(statements, "tr", &number, 1, 1.0))
        colour[3] = 1.0 - number;
    (void)find_numbers(statements, "pm", &metallic, 1, 1.0);
    /* The microfacet width that matches a Phong exponent n is sqrt(2 / (n + 2)), and glTF's roughness is its root. */
    if (!find_numbers(statements, "pr", &roughness, 1, 1.0) && find_numbers(statements, "ns", &number, 1, 1e6))
        roughness = sqrt(sqrt(2.0 / (number + 2.0)));

    json_t *material = json_object();
    json_t *pbr = json_pack("{sf sf}", "metallicFactor", metallic, "roughnessFactor", roughness);
    qp_glb_set(g, pbr, "baseColorFactor", qp_glb_numbers(g, colour, 4));
    (void)add_texture(g, pbr, "baseColorTexture", qp_mtl_texture(statements, "map_kd"));
    qp_glb_set(g, material, "pbrMetallicRoughness", pbr);
    (void)add_texture(g, material, "normalTexture", qp_mtl_texture(statements, "norm"));
    if (add_texture(g, material, "emissiveTexture", qp_mtl_texture(statements, "map_ke")))
        emission[0] = emission[1] = emission[2] = 1.0;
    (void)find_numbers(statements, "ke", emission, 3, 1.0);
    if (emission[0] + emission[1] + emission[2] > 0.0)
        qp_glb_set(g, material, "emissiveFactor", qp_glb_numbers(g, emission, 3));
    if (colour[3] < 1.0) qp_glb_set(g, material, "alphaMode", json_string("BLEND"));
    if (statements) g->writing->losses |= QP_LOSS_MATERIAL_DETAIL;
    return material;
}

static void add_material(qp_glb_writer *g, const qp_material *source) {
    json_t *material =
        source->gltf ? qp_glb_parse(g, source->gltf) : convert(g, qp_outline_text(g->outline, source->mtl));
    if (g->status == QP_OK && material && !json_is_object(material))
        g->status = QP_FAIL(g->writing->err, QP_ERR_BAD_INPUT, "a material is damaged");
    const uint32_t needed = survey(g, material);
    (void)qp_glb_check(g, QP_PUSH(&g->uv_sets_needed, needed));
    qp_glb_set_text(g, material, "name", source->name);
    (void)qp_glb_append(g, g->root, "materials", material);
}

void qp_glb_add_materials(qp_glb_writer *g) {
    for (size_t i = 0; i < g->outline->images.count; i++) add_image(g, &g->outline->images.items[i]);
    (void)qp_glb_check(g, qp_mtl_map_images(g->outline, &g->images));
    add_shared(g);
    for (size_t i = 0; i < g->outline->materials.count; i++) add_material(g, &g->outline->materials.items[i]);
}
