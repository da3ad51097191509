#include "proto/formats/assimp/assimp_task.h"

#include <stdio.h>

enum { MOST_UV_SETS = 8, MOST_COLOUR_SETS = QP_MOST_CHANNELS - MOST_UV_SETS - 1, MOST_DEPTH = 4096 };

static void put_word(qp_output *out, size_t word) {
    qp_store_u32(qp_output_claim(out, QP_IMPORTED_WORD), (uint32_t)word);
}

static void put_floats(qp_output *out, const void *floats, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint32_t bits;
        memcpy(&bits, (const uint8_t *)floats + i * sizeof bits, sizeof bits);
        put_word(out, bits);
    }
}

static void put_bytes(qp_output *out, qp_span bytes) {
    put_word(out, qp_span_size(bytes));
    qp_output_bytes(out, bytes.at, qp_span_size(bytes));
}

void qp_assimp_relay_refusal(qp_output *out, qp_status status, const char *message) {
    put_word(out, status);
    put_bytes(out, qp_span_of(message));
}

/* ---- The scene as a whole ---- */

/* assimp makes these up for faces that have none. */
static bool is_stand_in(const struct aiMaterial *material) {
    const qp_span name = qp_assimp_material_name(material);
    return qp_span_equals(name, qp_span_of(AI_DEFAULT_MATERIAL_NAME)) || qp_span_equals(name, qp_span_of("%%%DEFAULT"));
}

static unsigned losses_of_mesh(const struct aiMesh *mesh) {
    unsigned extras = (mesh->mNumBones ? QP_EXTRA_SKINS : 0U) | (mesh->mNumAnimMeshes ? QP_EXTRA_MORPH_TARGETS : 0U) |
                      (mesh->mTangents ? QP_EXTRA_TANGENTS : 0U);
    for (size_t set = MOST_COLOUR_SETS; set < AI_MAX_NUMBER_OF_COLOR_SETS; set++)
        if (mesh->mColors[set]) extras |= QP_EXTRA_COLOURS;
    return extras;
}

static unsigned losses_of(const struct aiScene *scene) {
    unsigned extras = (scene->mNumAnimations ? QP_EXTRA_ANIMATION : 0U) | (scene->mNumCameras ? QP_EXTRA_CAMERAS : 0U) |
                      (scene->mNumLights ? QP_EXTRA_LIGHTS : 0U);
    for (size_t i = 0; i < scene->mNumMeshes; i++) extras |= losses_of_mesh(scene->mMeshes[i]);
    for (size_t i = 0; i < scene->mNumMaterials; i++)
        if (!is_stand_in(scene->mMaterials[i])) extras |= QP_EXTRA_MATERIAL_DETAIL;
    for (size_t i = 0; i < scene->mNumTextures; i++)
        if (scene->mTextures[i]->mHeight > 0) extras |= QP_EXTRA_MATERIALS;
    return extras;
}

/* NaN if the scene has no such number. */
static double setting_of(const struct aiScene *scene, const char *key) {
    const struct aiMetadata *settings = scene->mMetaData;
    for (size_t i = 0; settings && i < settings->mNumProperties; i++) {
        const struct aiMetadataEntry *entry = &settings->mValues[i];
        if (strcmp(settings->mKeys[i].data, key) != 0 || !entry->mData) continue;
        if (entry->mType == AI_INT32) return *(const int32_t *)entry->mData;
        if (entry->mType == AI_FLOAT) return *(const float *)entry->mData;
        if (entry->mType == AI_DOUBLE) return *(const double *)entry->mData;
    }
    return NAN;
}

static void put_frame(qp_output *out, const struct aiScene *scene) {
    const double axis = setting_of(scene, "UpAxis");
    const qp_axis first = setting_of(scene, "UpAxisSign") < 0.0 ? QP_AXIS_MINUS_X : QP_AXIS_X;
    put_floats(out, &(float){(float)setting_of(scene, "UnitScaleFactor")}, 1);
    put_word(out, axis >= 0.0 && axis <= 2.0 ? first + (unsigned)axis : QP_AXIS_NONE);
}

/* One with a height is raw pixels, and no file. */
static void put_images(qp_output *out, const struct aiScene *scene) {
    put_word(out, scene->mNumTextures);
    for (unsigned i = 0; i < scene->mNumTextures; i++) {
        const struct aiTexture *texture = scene->mTextures[i];
        const uint8_t *file = (const uint8_t *)texture->pcData;
        char path[16];
        (void)snprintf(path, sizeof path, "*%u", i);
        put_bytes(out, qp_span_of(path));
        put_bytes(out, file && texture->mHeight == 0 ? (qp_span){file, file + texture->mWidth} : qp_span_of(""));
    }
}

static void put_material(qp_output *out, const struct aiScene *scene, const struct aiMaterial *material) {
    qp_bytes text = {0};
    qp_collector collector = {&text, false};
    qp_output statements;
    qp_output_init(&statements, qp_collector_sink(&collector));
    qp_assimp_put_statements(&statements, scene, material);
    out->failed |= qp_output_finish(&statements, NULL) != QP_OK;
    put_bytes(out, qp_assimp_material_name(material));
    put_bytes(out, qp_span_of_bytes(&text));
    qp_free(text.items);
}

/* ---- Meshes ---- */

static void put_channel(qp_output *out, qp_channel_kind kind, const void *values, size_t stride, size_t count) {
    put_word(out, kind);
    for (size_t i = 0; i < count; i++) put_floats(out, (const uint8_t *)values + i * stride, qp_imported_width(kind));
}

static void put_channels(qp_output *out, const struct aiMesh *mesh) {
    size_t count = mesh->mNormals != NULL;
    for (size_t set = 0; set < MOST_UV_SETS; set++) count += mesh->mTextureCoords[set] != NULL;
    for (size_t set = 0; set < MOST_COLOUR_SETS; set++) count += mesh->mColors[set] != NULL;
    put_word(out, count);
    for (size_t set = 0; set < MOST_UV_SETS; set++)
        if (mesh->mTextureCoords[set])
            put_channel(out, QP_CHANNEL_UV, mesh->mTextureCoords[set], sizeof(struct aiVector3D), mesh->mNumVertices);
    for (size_t set = 0; set < MOST_COLOUR_SETS; set++)
        if (mesh->mColors[set])
            put_channel(out, QP_CHANNEL_COLOUR, mesh->mColors[set], sizeof(struct aiColor4D), mesh->mNumVertices);
    if (mesh->mNormals)
        put_channel(out, QP_CHANNEL_NORMAL, mesh->mNormals, sizeof(struct aiVector3D), mesh->mNumVertices);
}

static void put_mesh(qp_output *out, const struct aiScene *scene, const struct aiMesh *mesh) {
    const unsigned material = mesh->mMaterialIndex;
    put_bytes(out, qp_assimp_span(&mesh->mName));
    put_word(out, material < scene->mNumMaterials && !is_stand_in(scene->mMaterials[material]) ? material : QP_NONE);
    put_word(out, mesh->mNumVertices);
    put_floats(out, mesh->mVertices, 3 * (size_t)mesh->mNumVertices);
    put_channels(out, mesh);
    put_word(out, mesh->mNumFaces);
    for (size_t f = 0; f < mesh->mNumFaces; f++) put_word(out, mesh->mFaces[f].mNumIndices);
    for (size_t f = 0; f < mesh->mNumFaces; f++)
        for (size_t k = 0; k < mesh->mFaces[f].mNumIndices; k++) put_word(out, mesh->mFaces[f].mIndices[k]);
}

/* ---- Nodes ---- */

/* Of a node and all below it; SIZE_MAX if they are nested too deep. */
static size_t count_nodes(const struct aiNode *node, unsigned depth) {
    size_t count = 1;
    for (size_t i = 0; i < node->mNumChildren; i++) {
        const size_t below = depth < MOST_DEPTH ? count_nodes(node->mChildren[i], depth + 1) : SIZE_MAX;
        if (below == SIZE_MAX) return SIZE_MAX;
        count += below;
    }
    return count;
}

/* The root's matrix is only assimp's conversion of the unit and the axes, which is left out. */
static void put_node(qp_output *out, const struct aiNode *node, uint32_t parent, uint32_t *count) {
    static const float UNMOVED[QP_POSE_VALUES] = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0};
    const uint32_t number = (*count)++;
    put_bytes(out, parent == QP_NONE ? qp_span_of("") : qp_assimp_span(&node->mName));
    put_word(out, parent);
    put_floats(out, parent == QP_NONE ? (const void *)UNMOVED : &node->mTransformation, QP_POSE_VALUES);
    put_word(out, node->mNumMeshes);
    for (size_t i = 0; i < node->mNumMeshes; i++) put_word(out, node->mMeshes[i]);
    for (size_t i = 0; i < node->mNumChildren; i++) put_node(out, node->mChildren[i], number, count);
}

void qp_assimp_relay_scene(qp_output *out, const struct aiScene *scene) {
    const size_t nodes = scene->mRootNode ? count_nodes(scene->mRootNode, 0) : 0;
    if (nodes > QP_MAX_OUTLINE_ROWS) {
        char message[96];
        (void)snprintf(message, sizeof message, "the nodes are past the limits of %u in all and %d deep",
                       QP_MAX_OUTLINE_ROWS, MOST_DEPTH);
        qp_assimp_relay_refusal(out, QP_ERR_LIMIT, message);
        return;
    }
    put_word(out, QP_OK);
    put_word(out, losses_of(scene));
    put_frame(out, scene);
    put_images(out, scene);
    put_word(out, scene->mNumMaterials);
    for (size_t i = 0; i < scene->mNumMaterials; i++) put_material(out, scene, scene->mMaterials[i]);
    put_word(out, scene->mNumMeshes);
    for (size_t i = 0; i < scene->mNumMeshes; i++) put_mesh(out, scene, scene->mMeshes[i]);
    put_word(out, nodes);
    if (nodes > 0) put_node(out, scene->mRootNode, QP_NONE, &(uint32_t){0});
}
