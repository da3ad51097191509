/* The one call into assimp. It sees a file system of a single file, so no path in a model leads anywhere. */
#include <assimp/cfileio.h>
#include <assimp/cimport.h>
#include <assimp/config.h>
#include <stdio.h>

#include "proto/formats/assimp/assimp_task.h"
#include "proto/io/shared_library.h"

/* ---- The file layer ---- */

typedef struct sole_file {
    char name[16];
    qp_span bytes;
} sole_file;

typedef struct open_file {
    struct aiFile callbacks; /* first, so that they find the rest */
    qp_input in;
} open_file;

static qp_input *cursor_of(struct aiFile *file) {
    return &((open_file *)file)->in;
}

static size_t read_file(struct aiFile *file, char *buffer, size_t size, size_t count) {
    qp_input *in = cursor_of(file);
    if (size == 0) return 0;
    if (count > qp_input_left(in) / size) count = qp_input_left(in) / size;
    if (count > 0) memcpy(buffer, in->at, size * count);
    in->at += size * count;
    return count;
}

static size_t refuse_to_write(struct aiFile *file, const char *buffer, size_t size, size_t count) {
    (void)file, (void)buffer, (void)size, (void)count;
    return 0;
}

static size_t tell_place(struct aiFile *file) {
    return (size_t)(cursor_of(file)->at - cursor_of(file)->start);
}

static size_t tell_size(struct aiFile *file) {
    return (size_t)(cursor_of(file)->end - cursor_of(file)->start);
}

/* A step back comes as an offset that has wrapped around. */
static enum aiReturn seek(struct aiFile *file, size_t offset, enum aiOrigin origin) {
    const size_t place = offset + (origin == aiOrigin_CUR   ? tell_place(file)
                                   : origin == aiOrigin_END ? tell_size(file)
                                                            : 0);
    if (place > tell_size(file)) return aiReturn_FAILURE;
    cursor_of(file)->at = cursor_of(file)->start + place;
    return aiReturn_SUCCESS;
}

static void flush_nothing(struct aiFile *file) {
    (void)file;
}

static struct aiFile *open_sole_file(struct aiFileIO *system, const char *name, const char *mode) {
    const sole_file *sole = (const sole_file *)system->UserData;
    open_file *file = strcmp(name, sole->name) == 0 && *mode == 'r' ? qp_malloc(sizeof *file) : NULL;
    if (!file) return NULL;
    *file = (open_file){{read_file, refuse_to_write, tell_place, tell_size, seek, flush_nothing, NULL},
                        qp_input_over(sole->bytes)};
    return &file->callbacks;
}

static void close_file(struct aiFileIO *system, struct aiFile *file) {
    (void)system;
    qp_free(file);
}

/* ---- The log ---- */

/* assimp leaves out an FBX mesh that it cannot parse, and bends wrong 3DS indices into range. Only its log tells. */
typedef struct log_watch {
    char error[sizeof(qp_error)]; /* the message before, if that was an error */
    char fault[sizeof(qp_error)]; /* the first that cost geometry */
} log_watch;

static void watch_log(const char *message, char *user) {
    log_watch *watch = (log_watch *)user;
    const char *colon = strstr(message, ": ");
    const char *text = colon ? colon + 2 : message;
    const int length = (int)strcspn(text, "\n");
    if (!*watch->fault && *watch->error && strstr(text, "source object for") && strstr(text, "Model link"))
        memcpy(watch->fault, watch->error, sizeof watch->fault);
    if (!*watch->fault && strstr(text, "3DS: Vertex index overflow") == text)
        (void)snprintf(watch->fault, sizeof watch->fault, "a vertex index is out of range");
    (void)snprintf(watch->error, sizeof watch->error, "%.*s", strstr(message, "Error") == message ? length : 0, text);
}

/* ---- The call ---- */

typedef struct assimp {
    __typeof__(aiCreatePropertyStore) *create_settings;
    __typeof__(aiSetImportPropertyInteger) *set;
    __typeof__(aiReleasePropertyStore) *release_settings;
    __typeof__(aiImportFileExWithProperties) *import;
    __typeof__(aiReleaseImport) *release_scene;
    __typeof__(aiGetErrorString) *last_error;
    __typeof__(aiAttachLogStream) *attach_log;
    __typeof__(aiDetachLogStream) *detach_log;
} assimp;

static bool load(assimp *library) {
    const qp_symbol symbols[] = {{"aiCreatePropertyStore", &library->create_settings},
                                 {"aiSetImportPropertyInteger", &library->set},
                                 {"aiReleasePropertyStore", &library->release_settings},
                                 {"aiImportFileExWithProperties", &library->import},
                                 {"aiReleaseImport", &library->release_scene},
                                 {"aiGetErrorString", &library->last_error},
                                 {"aiAttachLogStream", &library->attach_log},
                                 {"aiDetachLogStream", &library->detach_log}};
    return qp_shared_library_load((const char *[]){QP_ASSIMP_FILE, NULL}, symbols, sizeof symbols / sizeof *symbols);
}

/* With no post-processing, polygons and instances stay as they are. */
static const struct aiScene *import_scene(const assimp *library, const qp_import *import, log_watch *watch) {
    sole_file sole = {.bytes = import->file};
    (void)snprintf(sole.name, sizeof sole.name, "model.%s", import->extension);
    struct aiFileIO system = {open_sole_file, close_file, (aiUserData)&sole};
    struct aiPropertyStore *settings = library->create_settings();
    library->set(settings, AI_CONFIG_IMPORT_NO_SKELETON_MESHES, true);
    library->set(settings, AI_CONFIG_IMPORT_COLLADA_USE_COLLADA_NAMES, true);
    library->set(settings, AI_CONFIG_IMPORT_FBX_EMBEDDED_TEXTURES_LEGACY_NAMING, true);
    const struct aiLogStream log = {watch_log, (char *)watch};
    library->attach_log(&log);
    const struct aiScene *scene = library->import(sole.name, 0, &system, settings);
    (void)library->detach_log(&log);
    library->release_settings(settings);
    return scene;
}

static void relay_error(qp_output *out, const char *error) {
    char message[sizeof(qp_error)];
    (void)snprintf(message, sizeof message, "assimp cannot read it: %.280s", error);
    if (strstr(error, "bad_alloc"))
        qp_assimp_relay_refusal(out, QP_ERR_LIMIT, "assimp ran past the limit on memory for a file of this size");
    else
        qp_assimp_relay_refusal(out, QP_ERR_BAD_INPUT, message);
}

static void relay(qp_output *out, const struct aiScene *scene, const qp_import *import) {
    bool is_whole = true;
    for (size_t i = 0; is_whole && i < scene->mNumMeshes && i < import->draco_count; i++)
        is_whole = qp_assimp_widen_indices(scene->mMeshes[i], import->draco_streams[i]);
    if (is_whole)
        qp_assimp_relay_scene(out, scene);
    else
        qp_assimp_relay_refusal(out, QP_ERR_UNSUPPORTED,
                                "the indices of a Draco mesh of over 65,536 vertices cannot be had; split it");
}

bool qp_assimp_run(void *import, qp_sink result) {
    qp_output out;
    qp_output_init(&out, result);
    assimp library;
    if (!load(&library)) {
        qp_assimp_relay_refusal(&out, QP_ERR_UNSUPPORTED, "reading it needs " QP_ASSIMP_FILE ", which is missing");
        return qp_output_finish(&out, NULL) == QP_OK;
    }
    log_watch watch = {"", ""};
    const struct aiScene *scene = import_scene(&library, import, &watch);
    if (scene && !*watch.fault)
        relay(&out, scene, import);
    else
        relay_error(&out, *watch.fault ? watch.fault : library.last_error());
    library.release_scene(scene);
    return qp_output_finish(&out, NULL) == QP_OK;
}
