#include "tests/support/fuzz_targets.h"

#include <stdio.h>
#include <zlib.h>

#include "proto/formats/formats.h"
#include "proto/io/bytes.h"
#include "proto/options/defaults.h"
#include "proto/qpz/container.h"
#include "server/cli/isolate.h"
#include "tests/support/archives.h"

/* A small file may rightly stand for a large mesh, on which a fuzzer would only lose its time. */
enum { MOST_TRIANGLES = 5000 };

/* ---- The promises ---- */

static void require(bool holds, const char *promise) {
    if (holds) return;
    fprintf(stderr, "broken promise: %s\n", promise);
    abort();
}

static void check_mesh(const qp_mesh *mesh) {
    for (size_t i = 0; i < mesh->points.count; i++)
        require(qp_point_is_finite(&mesh->points.items[i]), "finite points");
    for (size_t i = 0; i < 3 * mesh->triangles.count; i++)
        require(mesh->triangles.items[i / 3].v[i % 3] < mesh->points.count, "vertices in range");
}

static void check_shape(const qp_shape *shape) {
    check_mesh(&shape->mesh);
    require(shape->labels.count == 0 || shape->labels.count == shape->mesh.triangles.count,
            "a label for each triangle");
    for (const qp_channel *c = shape->channels; c < shape->channels + shape->channel_count; c++) {
        require(c->index.count == 3 * shape->mesh.triangles.count, "an index for each corner");
        for (size_t i = 0; i < c->values.count; i++) require(isfinite(c->values.items[i]), "finite values");
        for (size_t i = 0; i < c->index.count; i++)
            require(c->index.items[i] == QP_NO_VALUE || c->index.items[i] < qp_channel_size(c), "values in range");
    }
}

static bool discard(void *user, const void *data, size_t size) {
    (void)user, (void)data, (void)size;
    return true;
}

static bool open_nowhere(void *user, const char *name, qp_sink *out) {
    (void)user;
    require(!strchr(name, '/'), "side files in the output's folder");
    *out = (qp_sink){discard, NULL};
    return true;
}

static void check_outline(const qp_outline *outline) {
    qp_bytes packed = {0};
    qp_outline *back = NULL;
    if (qp_outline_pack(outline, false, &packed, NULL) == QP_OK)
        require(qp_outline_unpack(packed.items, packed.count, &back, NULL) == QP_OK, "an outline that unpacks");
    qp_outline_free(back);
    free(packed.items);
}

/* Frees the model. */
static qp_status judge(qp_status status, qp_model *model, const qp_error *err) {
    static const qp_format WRITTEN[] = {QP_FORMAT_PLY, QP_FORMAT_OBJ, QP_FORMAT_STL, QP_FORMAT_GLB};
    require((status == QP_OK) == (model != NULL), "a model just after a success");
    if (!model) {
        require(err->status == status && err->message[0], "a cause for each refusal");
        return status;
    }
    check_mesh(&model->mesh);
    for (size_t s = 0; s < model->scene.shapes.count; s++) check_shape(&model->scene.shapes.items[s]);
    if (model->mesh.triangles.count + model->outline->nodes.count <= MOST_TRIANGLES) {
        check_outline(model->outline);
        for (size_t i = 0; i < sizeof WRITTEN / sizeof *WRITTEN; i++)
            (void)qp_model_write(model, WRITTEN[i], &(qp_write_options){.open_side_file = open_nowhere},
                                 (qp_sink){discard, NULL}, NULL);
    }
    if (qp_scene_quilt_error(&model->scene) > 0)
        (void)qp_model_write(model, QP_FORMAT_OBJ, &(qp_write_options){.as_patches = true}, (qp_sink){discard, NULL},
                             NULL);
    qp_model_free(model);
    return status;
}

static qp_status read_with(qp_span bytes, qp_read_options options) {
    qp_model *model = NULL;
    qp_error err = {0};
    const qp_status status = qp_model_read(bytes.at, qp_span_size(bytes), &options, &model, &err);
    return judge(status, model, &err);
}

/* ---- The targets ---- */

static qp_status run_any(qp_span bytes) {
    return read_with(bytes, (qp_read_options){.isolate = isolate_task});
}

static qp_status run_format(const fuzz_target *self, qp_span bytes) {
    qp_span text = bytes;
    qp_bytes storage = {0};
    const qp_format_entry *entry = NULL;
    const bool is_ours = qp_format_detect(&text, &storage, &entry, NULL) == QP_OK && entry->format == self->format;
    free(storage.items);
    return is_ours ? run_any(bytes) : QP_ERR_ARGUMENT;
}

static qp_status run_wrapped(const fuzz_target *self, qp_span bytes) {
    (void)self;
    return qp_is_packed(bytes) || qp_is_archive(bytes) ? run_any(bytes) : QP_ERR_ARGUMENT;
}

/* A listing, since no mutation of a zip's content would pass its checksum. */
static qp_status run_package(const fuzz_target *self, qp_span bytes) {
    (void)self;
    qp_bytes zip = {0};
    const qp_status status = archive_of_listing(bytes, &zip) ? run_any(qp_span_of_bytes(&zip)) : QP_ERR_MEMORY;
    free(zip.items);
    return status;
}

static bool pass_bytes(const qp_span *bytes, qp_sink sink) {
    return sink.write(sink.user, bytes->at, qp_span_size(*bytes));
}

static bool give_side_file(void *user, const char *path, qp_sink content) {
    (void)path;
    return pass_bytes(user, content);
}

static qp_status run_mtl(const fuzz_target *self, qp_span bytes) {
    (void)self;
    return read_with(qp_span_of("mtllib a.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"),
                     (qp_read_options){.read_side_file = give_side_file, .side_file_user = &bytes});
}

static qp_status stand_in_for_task(void *user, const qp_task *task, qp_sink result) {
    (void)task;
    return pass_bytes(user, result) ? QP_OK : QP_ERR_IO;
}

/* The bytes stand for whatever assimp may send, for a document with a hole. */
static qp_status run_imported(const fuzz_target *self, qp_span bytes) {
    (void)self;
    return read_with(qp_span_of("<COLLADA><library_geometries><geometry><mesh><polygons><ph/></polygons></mesh>"
                                "</geometry></library_geometries></COLLADA>"),
                     (qp_read_options){.isolate = stand_in_for_task, .isolate_user = &bytes});
}

static void cast_and_query(const uint8_t *file, size_t size, const qp_run_options *run) {
    qp_world *world = NULL;
    if (qp_world_open(file, size, run, &world, NULL) != QP_OK) return;
    qp_buffer png;
    if (qp_render(world, &(qp_render_options){.view.size = QP_MIN_PICTURE_SIZE, .run = *run}, &png, NULL) == QP_OK)
        qp_buffer_release(&png);
    (void)qp_query_values(world, (double[]){0.1, 0.2, 0.3}, 1, run, &(double){0}, (double[3]){0}, NULL);
    qp_world_free(world);
}

static qp_status decode(const uint8_t *file, size_t size, unsigned choice) {
    const qp_decode_options options = {.lod = choice % 8 == 1, .run.threads = 1};
    qp_container container;
    if (qp_container_read(&container, file, size, NULL) == QP_OK && container.shape_triangles > MOST_TRIANGLES)
        return QP_ERR_ARGUMENT;
    qp_buffer json;
    if (qp_info(file, size, NULL, &json, NULL) == QP_OK) qp_buffer_release(&json);
    if (choice % 8 == 0)
        (void)qp_export(file, size, &(qp_export_options){.run = options.run}, (qp_sink){discard, NULL}, NULL);
    if (choice % 8 == 2) cast_and_query(file, size, &options.run);
    if (choice % 8 == 3)
        (void)qp_export(file, size,
                        &(qp_export_options){choice & 8 ? QP_EXPORT_POV : QP_EXPORT_GLSL, .run = options.run},
                        (qp_sink){discard, NULL}, NULL);
    qp_model *model = NULL;
    qp_error err = {0};
    if (choice % 8 == 2) {
        const qp_status morphed = qp_morph(file, size, file, size, 0.5, &options.run, &model, &err);
        (void)judge(morphed, model, &err);
    }
    const qp_status status = qp_decode(file, size, &options, &model, &err);
    return judge(status, model, &err);
}

/* The checksum is put right first. What stood in its place chooses the calls, since all of them would be slow. */
static qp_status run_qpz(const fuzz_target *self, qp_span bytes) {
    enum { CHECKSUM_AT = 5 };
    (void)self;
    const size_t size = qp_span_size(bytes);
    uint8_t *file = size > 0 ? malloc(size) : NULL;
    if (!file) return QP_ERR_ARGUMENT;
    memcpy(file, bytes.at, size);
    if (size >= QP_CONTAINER_HEAD_SIZE) qp_container_seal(file, size);
    const qp_status status = decode(file, size, size >= QP_CONTAINER_HEAD_SIZE ? bytes.at[CHECKSUM_AT] : 0);
    free(file);
    return status;
}

const fuzz_target FUZZ_TARGETS[] = {
    {"ply", run_format, QP_FORMAT_PLY},
    {"obj", run_format, QP_FORMAT_OBJ},
    {"stl", run_format, QP_FORMAT_STL},
    {"off", run_format, QP_FORMAT_OFF},
    {"gltf", run_format, QP_FORMAT_GLTF},
    {"glb", run_format, QP_FORMAT_GLB},
    {"3mf", run_format, QP_FORMAT_3MF},
    {"amf", run_format, QP_FORMAT_AMF},
    {"fbx", run_format, QP_FORMAT_FBX},
    {"dae", run_format, QP_FORMAT_DAE},
    {"3ds", run_format, QP_FORMAT_3DS},
    {"bpt", run_format, QP_FORMAT_BPT},
    {"iges", run_format, QP_FORMAT_IGES},
    {"mtl", run_mtl, QP_FORMAT_NONE},
    {"wrapped", run_wrapped, QP_FORMAT_NONE},
    {"package", run_package, QP_FORMAT_NONE},
    {"imported", run_imported, QP_FORMAT_NONE},
    {"qpz", run_qpz, QP_FORMAT_NONE},
    {0},
};

const fuzz_target *fuzz_target_named(const char *name) {
    for (const fuzz_target *target = FUZZ_TARGETS; target->name; target++)
        if (strcmp(target->name, name) == 0) return target;
    return NULL;
}
