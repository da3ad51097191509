/* assimp loses the indices of a Draco mesh if they are asked for in 32 bits, so they are asked for in 16. Where those
 * do not suffice, the upper halves come from the Draco library that assimp itself uses. That has no C interface: its
 * objects are opaque storage here, and the array of faces is known by its size and by the lower halves. So a library
 * that is laid out otherwise ends in a refusal, never in another mesh. */
#include "proto/formats/assimp/assimp_task.h"
#include "proto/io/shared_library.h"

/* Several times what any of the classes takes. Zeroed, it is a decoder with no options. */
typedef struct object {
    _Alignas(max_align_t) uintptr_t words[1024];
} object;

typedef struct draco {
    void (*construct_mesh)(object *mesh);
    void (*construct_buffer)(object *buffer);
    void (*fill_buffer)(object *buffer, const void *data, size_t size);
    object (*decode)(object *decoder, object *buffer, object *mesh);
} draco;

/* The names are in the Itanium C++ ABI, which passes `this` first: Mesh(), DecoderBuffer(), DecoderBuffer::Init() and
 * Decoder::DecodeBufferToGeometry(). Linking them would make every start load Draco and the C++ runtime. */
static bool load(draco *library) {
    const qp_symbol symbols[] = {
        {"_ZN5draco4MeshC1Ev", &library->construct_mesh},
        {"_ZN5draco13DecoderBufferC1Ev", &library->construct_buffer},
        {"_ZN5draco13DecoderBuffer4InitEPKcm", &library->fill_buffer},
        {"_ZN5draco7Decoder22DecodeBufferToGeometryEPNS_13DecoderBufferEPNS_4MeshE", &library->decode}};
    return qp_shared_library_load((const char *[]){QP_ASSIMP_FILE, NULL}, symbols, sizeof symbols / sizeof *symbols);
}

/* A mesh starts with the table of its virtual functions, and that with its destructor. */
static void destroy(object *mesh) {
    void (*const *table)(object *);
    memcpy(&table, mesh->words, sizeof table);
    table[0](mesh);
}

static bool has_lower_halves(const struct aiMesh *mesh, const qp_triangle *faces) {
    for (size_t f = 0; f < mesh->mNumFaces; f++)
        for (size_t k = 0; k < 3; k++)
            if (mesh->mFaces[f].mNumIndices != 3 || mesh->mFaces[f].mIndices[k] != (faces[f].v[k] & UINT16_MAX))
                return false;
    return true;
}

/* A C++ vector holds where it begins, where it ends and where its room ends. */
static const qp_triangle *find_faces(const object *decoded, const struct aiMesh *mesh) {
    for (const uintptr_t *at = decoded->words; at + 3 <= decoded->words + sizeof decoded->words / sizeof *at; at++) {
        const qp_triangle *faces;
        memcpy(&faces, at, sizeof *at);
        if (faces && at[1] - at[0] == mesh->mNumFaces * sizeof *faces && at[2] >= at[1] &&
            has_lower_halves(mesh, faces))
            return faces;
    }
    return NULL;
}

bool qp_assimp_widen_indices(struct aiMesh *mesh, qp_span stream) {
    draco library;
    if (mesh->mNumVertices <= QP_DRACO_NARROW_VERTICES) return true;
    if (!load(&library)) return false;
    object decoder = {{0}};
    object buffer = {{0}};
    object decoded = {{0}};
    library.construct_buffer(&buffer);
    library.fill_buffer(&buffer, stream.at, qp_span_size(stream));
    library.construct_mesh(&decoded);
    (void)library.decode(&decoder, &buffer, &decoded);
    const qp_triangle *faces = find_faces(&decoded, mesh);
    for (size_t f = 0; faces && f < mesh->mNumFaces; f++) memcpy(mesh->mFaces[f].mIndices, &faces[f], sizeof *faces);
    destroy(&decoded);
    return faces;
}
