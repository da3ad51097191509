/* assimp's materials as MTL statements. */
#include <assimp/material.h>
#include <stdio.h>

#include "proto/formats/assimp/assimp_task.h"
#include "proto/formats/obj/mtl.h"

/* The first property of a key and a kind of texture, if it has that type and at least that size. */
static const struct aiMaterialProperty *find(const struct aiMaterial *material, const char *key, unsigned texture,
                                             enum aiPropertyTypeInfo type, size_t size) {
    for (size_t i = 0; i < material->mNumProperties; i++) {
        const struct aiMaterialProperty *property = material->mProperties[i];
        if (property->mSemantic == texture && strcmp(property->mKey.data, key) == 0)
            return property->mType == type && property->mDataLength >= size ? property : NULL;
    }
    return NULL;
}

/* A string follows its length of four bytes. */
static qp_span find_string(const struct aiMaterial *material, const char *key, unsigned texture) {
    const struct aiMaterialProperty *property = find(material, key, texture, aiPTI_String, sizeof(uint32_t));
    if (!property) return qp_span_of("");
    const char *text = property->mData + sizeof(uint32_t);
    return (qp_span){(const uint8_t *)text,
                     (const uint8_t *)text + strnlen(text, property->mDataLength - sizeof(uint32_t))};
}

qp_span qp_assimp_material_name(const struct aiMaterial *material) {
    return find_string(material, "?mat.name", aiTextureType_NONE);
}

static void put_factor(qp_output *out, const char *keyword, const struct aiMaterial *material, const char *key,
                       size_t count) {
    const struct aiMaterialProperty *property =
        find(material, key, aiTextureType_NONE, aiPTI_Float, count * sizeof(float));
    double values[3];
    for (size_t k = 0; property && k < count; k++) {
        float value;
        memcpy(&value, property->mData + k * sizeof value, sizeof value);
        if (!isfinite(value)) return;
        values[k] = value;
    }
    if (property) qp_mtl_put_numbers(out, keyword, values, count);
}

static void put_texture(qp_output *out, const char *keyword, const struct aiScene *scene, qp_span path) {
    char number[16];
    for (unsigned i = 0; i < scene->mNumTextures; i++) {
        if (!qp_span_equals(qp_assimp_span(&scene->mTextures[i]->mFilename), path)) continue;
        (void)snprintf(number, sizeof number, "*%u", i);
        path = qp_span_of(number);
        break;
    }
    qp_output_statement(out, keyword, path);
}

void qp_assimp_put_statements(qp_output *out, const struct aiScene *scene, const struct aiMaterial *material) {
    static const struct {
        const char *keyword, *key;
        size_t count;
    } FACTORS[] = {{"Ka", "$clr.ambient", 3},        {"Ks", "$clr.specular", 3}, {"Ke", "$clr.emissive", 3},
                   {"Ns", "$mat.shininess", 1},      {"d", "$mat.opacity", 1},   {"Pm", "$mat.metallicFactor", 1},
                   {"Pr", "$mat.roughnessFactor", 1}};
    static const struct {
        const char *keyword;
        enum aiTextureType kind, other_kind; /* the second is for physically based materials */
    } TEXTURES[] = {{"map_Kd", aiTextureType_DIFFUSE, aiTextureType_BASE_COLOR},
                    {"map_Ka", aiTextureType_AMBIENT, aiTextureType_AMBIENT_OCCLUSION},
                    {"map_Ks", aiTextureType_SPECULAR, aiTextureType_NONE},
                    {"map_Ke", aiTextureType_EMISSIVE, aiTextureType_EMISSION_COLOR},
                    {"map_Ns", aiTextureType_SHININESS, aiTextureType_NONE},
                    {"map_d", aiTextureType_OPACITY, aiTextureType_NONE},
                    {"map_Pm", aiTextureType_METALNESS, aiTextureType_NONE},
                    {"map_Pr", aiTextureType_DIFFUSE_ROUGHNESS, aiTextureType_NONE},
                    {"norm", aiTextureType_NORMALS, aiTextureType_NORMAL_CAMERA},
                    {"bump", aiTextureType_HEIGHT, aiTextureType_NONE},
                    {"disp", aiTextureType_DISPLACEMENT, aiTextureType_NONE}};
    /* In these formats a texture takes the place of the colour, where in MTL it multiplies it. */
    if (qp_span_size(find_string(material, "$tex.file", aiTextureType_DIFFUSE)) > 0)
        qp_mtl_put_numbers(out, "Kd", (double[]){1, 1, 1}, 3);
    else
        put_factor(out, "Kd", material, "$clr.diffuse", 3);
    for (size_t i = 0; i < sizeof FACTORS / sizeof *FACTORS; i++)
        put_factor(out, FACTORS[i].keyword, material, FACTORS[i].key, FACTORS[i].count);
    for (size_t i = 0; i < sizeof TEXTURES / sizeof *TEXTURES; i++) {
        qp_span path = find_string(material, "$tex.file", TEXTURES[i].kind);
        if (path.at == path.end) path = find_string(material, "$tex.file", TEXTURES[i].other_kind);
        if (path.at < path.end) put_texture(out, TEXTURES[i].keyword, scene, path);
    }
}
