#include "tests/support/models.h"

#include <math.h>
#include <stdio.h>

#include "core/mesh/point.h"
#include "server/cli/isolate.h"

qp_bytes sample_dressed_obj(void) {
    return file_of("mtllib model.mtl\n"
                   "v 0 0 0 1 0 0\nv 2 1 0 0 1 0\nv 4 0 0 0 0 1\nv 2 4 0 1 1 0\nv 2 4 3 0.2 0.4 0.6\n"
                   "vt 0 0\nvt 0.5 0.25\nvt 1 0\nvt 0.5 1\nvn 0 0 1\n"
                   "o house\ng wall #1\nusemtl brick red\nf 1/1/1 2/2/1 3/3/1 4/4/1\n"
                   "g window\nusemtl glass\ns 2\nf 4 3 5\n");
}

qp_bytes sample_glb_json(void) {
    return file_of(
        "{'asset':{'version':'2.0','copyright':'ours'},'scene':0,'scenes':[{'name':'garden','nodes':[3,0]}],"
        "'extensionsUsed':['EXT_mesh_gpu_instancing','KHR_materials_ior'],"
        "'nodes':[{'name':'row','mesh':1,'extensions':{'EXT_mesh_gpu_instancing':{'attributes':{'TRANSLATION':4}}}},"
        "{'name':'right','mesh':0,'matrix':[-1,0,0,0,0,1,0,0,0,0,1,0,-0.1,0,0,1]},"
        "{'name':'left','mesh':0,'scale':[2,2,2],'extras':{'id':7}},"
        "{'name':'tree','children':[2,1],'translation':[0,0,10],'rotation':[0.5,0.5,0.5,0.5]}],"
        "'meshes':[{'name':'leaf','primitives':[{'attributes':{'POSITION':0,'NORMAL':1,'TEXCOORD_0':2},'indices':3,"
        "'material':0}]},{'primitives':[{'attributes':{'POSITION':0},'mode':6}]}],"
        "'materials':[{'name':'green','pbrMetallicRoughness':{'baseColorFactor':[0.1,0.8,0.30000001192092896,1],"
        "'baseColorTexture':{'index':0}},'extensions':{'KHR_materials_ior':{'ior':1.4}}}],"
        "'textures':[{'source':0,'sampler':0}],'samplers':[{'wrapS':33071}],"
        "'images':[{'name':'veins','bufferView':3,'mimeType':'image/png'}],"
        "'accessors':[{'bufferView':0,'componentType':5126,'type':'VEC3','count':4},"
        "{'bufferView':0,'byteOffset':12,'componentType':5126,'type':'VEC3','count':4},"
        "{'bufferView':0,'byteOffset':24,'componentType':5126,'type':'VEC2','count':4},"
        "{'bufferView':1,'componentType':5121,'type':'SCALAR','count':6},"
        "{'bufferView':2,'componentType':5126,'type':'VEC3','count':2}],"
        "'bufferViews':[{'buffer':0,'byteLength':128,'byteStride':32},{'buffer':0,'byteOffset':128,'byteLength':8},"
        "{'buffer':0,'byteOffset':136,'byteLength':24},{'buffer':0,'byteOffset':160,'byteLength':15}],"
        "'buffers':[{'byteLength':175}]}");
}

qp_bytes sample_glb_binary(void) {
    static const double VERTICES[4][8] = {
        {0, 0, 0, 0, 0, 1, 0, 1e-20}, {1, 0, 0, 0, 0, 1, 1, 0.1}, {1, 1, 0, 0, 0, 1, 1, 1}, {0, 1, 0, 0, 0, 1, 0, 1}};
    static const double MOVES[6] = {5, 0, 0, 0, 6, 0};
    qp_bytes file = {0};
    for (size_t i = 0; i < 32; i++) file_put_real(&file, VERTICES[i / 8][i % 8], 4, QP_LITTLE_ENDIAN);
    assert_true(qp_bytes_append(&file, (uint8_t[]){0, 1, 2, 0, 2, 3, 0, 0}, 8));
    for (size_t i = 0; i < 6; i++) file_put_real(&file, MOVES[i], 4, QP_LITTLE_ENDIAN);
    file_print(&file, SAMPLE_IMAGE);
    return file;
}

static void put_chunk(qp_bytes *file, const char *type, qp_bytes content) {
    file_put_integer(file, (int64_t)content.count, 4, QP_LITTLE_ENDIAN);
    assert_true(qp_bytes_append(file, type, 4) && qp_bytes_append(file, content.items, content.count));
    free(content.items);
}

qp_bytes glb_of(qp_bytes json, qp_bytes binary) {
    json = file_replace(json, "'", "\"");
    while (json.count % 4) file_print(&json, " ");
    while (binary.count % 4) file_put_integer(&binary, 0, 1, QP_LITTLE_ENDIAN);
    qp_bytes file = file_of("glTF");
    file_put_integer(&file, 2, 4, QP_LITTLE_ENDIAN);
    file_put_integer(&file, (int64_t)(28 + json.count + binary.count), 4, QP_LITTLE_ENDIAN);
    put_chunk(&file, "JSON", json);
    put_chunk(&file, "BIN", binary);
    return file;
}

qp_bytes sample_glb(const char *from, const char *to) {
    return glb_of(from ? file_replace(sample_glb_json(), from, to) : sample_glb_json(), sample_glb_binary());
}

json_t *glb_document(qp_bytes file) {
    json_t *document = json_loadb((char *)file.items + 20, qp_load_u32(file.items + 12, QP_LITTLE_ENDIAN), 0, NULL);
    assert_non_null(document);
    return document;
}

/* ---- Side files ---- */

void folder_add(folder *self, const char *name, qp_bytes bytes) {
    assert_true(self->count < sizeof self->files / sizeof *self->files && strlen(name) < sizeof self->files->name);
    memcpy(self->files[self->count].name, name, strlen(name) + 1);
    self->files[self->count++].bytes = bytes;
}

const qp_bytes *folder_find(const folder *self, const char *name) {
    for (size_t i = 0; i < self->count; i++)
        if (strcmp(self->files[i].name, name) == 0) return &self->files[i].bytes;
    return NULL;
}

static bool read_from_folder(void *user, const char *path, qp_sink content) {
    const qp_bytes *bytes = folder_find(user, path);
    return bytes && content.write(content.user, bytes->items, bytes->count);
}

qp_read_options folder_options(folder *self) {
    return (qp_read_options){read_from_folder, self, .isolate = isolate_task};
}

void folder_release(folder *self) {
    for (size_t i = 0; i < self->count; i++) free(self->files[i].bytes.items);
    *self = (folder){0};
}

static bool open_in_folder(void *user, const char *name, qp_sink *out) {
    folder *self = user;
    folder_add(self, name, (qp_bytes){0});
    *out = file_sink(&self->files[self->count - 1].bytes);
    return true;
}

static void note_warning(void *user, const char *sentence) {
    folder *self = user;
    const size_t used = strlen(self->warnings);
    (void)snprintf(self->warnings + used, sizeof self->warnings - used, "%s\n", sentence);
}

qp_run_options folder_run(folder *self) {
    return (qp_run_options){.warn = note_warning, .warn_user = self};
}

/* ---- Round trips ---- */

qp_model *model_read_in(folder *beside, qp_bytes file) {
    const qp_read_options options = folder_options(beside);
    qp_model *model;
    qp_error err;
    if (qp_model_read(file.items, file.count, &options, &model, &err) != QP_OK) fail_msg("%s", err.message);
    free(file.items);
    expect_valid_model(model);
    return model;
}

qp_model *model_of_dressed_obj(void) {
    folder beside = {0};
    folder_add(&beside, "model.mtl", file_of("# comment\n" SAMPLE_MTL));
    qp_model *model = model_read_in(&beside, sample_dressed_obj());
    folder_release(&beside);
    return model;
}

qp_status model_try_write(const qp_model *model, qp_format format, folder *beside, qp_bytes *file) {
    const qp_write_options options = {
        .open_side_file = open_in_folder, .side_file_user = beside, .run = folder_run(beside)};
    return qp_model_write(model, format, &options, file_sink(file), NULL);
}

qp_bytes model_write_in(folder *beside, const qp_model *model, qp_format format) {
    qp_bytes file = {0};
    assert_int_equal(model_try_write(model, format, beside, &file), QP_OK);
    return file;
}

qp_model *model_reassemble(qp_model *model, bool geometry_only) {
    qp_bytes packed = {0};
    assert_int_equal(qp_outline_pack(model->outline, geometry_only, &packed, NULL), QP_OK);
    qp_scene shapes = {.shapes = model->scene.shapes};
    model->scene = (qp_scene){.placements = model->scene.placements};
    qp_model_free(model);
    for (size_t s = 0; geometry_only && s < shapes.shapes.count; s++) shapes.shapes.items[s].labels.count = 0;
    qp_model *assembled;
    assert_int_equal(qp_model_assemble(&shapes, packed.items, packed.count, 0.0, &assembled, NULL), QP_OK);
    free(packed.items);
    return assembled;
}

/* ---- Expectations ---- */

void expect_text(qp_bytes got, const char *want) {
    if (got.count != strlen(want) || memcmp(got.items, want, got.count) != 0)
        fail_msg("got:\n%.*s", (int)got.count, (const char *)got.items);
}

static void expect_valid_channel(const qp_channel *channel, size_t corners) {
    assert_int_equal(channel->index.count, corners);
    for (size_t i = 0; i < channel->values.count; i++) assert_true(isfinite(channel->values.items[i]));
    for (size_t i = 0; i < corners; i++) {
        const uint32_t index = channel->index.items[i];
        assert_int_equal(index == QP_NO_VALUE, channel->index.items[i - i % 3] == QP_NO_VALUE);
        assert_true(index == QP_NO_VALUE || index < channel->values.count / channel->width);
    }
}

static void expect_valid_polygons(const qp_polygons *polygons, size_t triangles) {
    size_t first = 0;
    size_t at = 0;
    for (size_t f = 0; f < polygons->sizes.count; first += polygons->sizes.items[f++] - 2)
        for (size_t i = 0; i < polygons->sizes.items[f]; i++)
            assert_in_range(polygons->corners.items[at++] / 3, first, first + polygons->sizes.items[f] - 3);
    assert_int_equal(at, polygons->corners.count);
    assert_true(first == 0 || first == triangles);
}

void expect_valid_model(const qp_model *model) {
    assert_int_equal(model->scene.shapes.count, model->outline->shapes.count);
    for (size_t s = 0; s < model->scene.shapes.count; s++) {
        const qp_shape *shape = &model->scene.shapes.items[s];
        const size_t triangles = shape->mesh.triangles.count;
        for (size_t i = 0; i < 3 * triangles; i++)
            assert_true(shape->mesh.triangles.items[i / 3].v[i % 3] < shape->mesh.points.count);
        for (size_t c = 0; c < shape->channel_count; c++) expect_valid_channel(&shape->channels[c], 3 * triangles);
        expect_valid_polygons(&shape->polygons, triangles);
        assert_true(shape->labels.count == 0 || shape->labels.count == triangles);
        for (size_t t = 0; t < shape->labels.count; t++)
            assert_true(shape->labels.items[t] < model->outline->labels.count);
    }
    for (size_t i = 0; i < 3 * model->mesh.points.count; i++)
        assert_true(isfinite(model->mesh.points.items[i / 3].v[i % 3]));
}

static void expect_near(const char *what, double got, double want, double tolerance) {
    if (!(fabs(got - want) <= tolerance)) fail_msg("the %s is %.17g, not %.17g", what, got, want);
}

void expect_surface(qp_model *model, surface want, double tolerance) {
    const qp_point *points = model->mesh.points.items;
    surface got = {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}, 0, 0};
    expect_valid_model(model);
    for (size_t t = 0; t < model->mesh.triangles.count; t++) {
        const qp_triangle triangle = model->mesh.triangles.items[t];
        got.area += qp_point_length(qp_triangle_normal(points, triangle)) / 2;
        got.volume += qp_point_dot(qp_triangle_normal(points, triangle), points[triangle.v[0]]) / 6;
        for (size_t i = 0; i < 9; i++) {
            got.low[i % 3] = fmin(got.low[i % 3], points[triangle.v[i / 3]].v[i % 3]);
            got.high[i % 3] = fmax(got.high[i % 3], points[triangle.v[i / 3]].v[i % 3]);
        }
    }
    qp_model_free(model);
    for (size_t k = 0; k < 3; k++) {
        expect_near("least coordinate", got.low[k], want.low[k], tolerance);
        expect_near("greatest coordinate", got.high[k], want.high[k], tolerance);
    }
    expect_near("area", got.area, want.area, tolerance);
    expect_near("volume", got.volume, want.volume, tolerance);
}

void expect_losses(const char *path, const loss_case *cases, surface want) {
    for (; cases->from; cases++) {
        qp_model *model = file_read(file_replace(file_load(path), cases->from, cases->to));
        assert_int_equal(model->extras, cases->extras);
        expect_surface(model, want, 1e-12);
    }
}

void expect_frame(const qp_model *model, double metres_per_unit, qp_axis up) {
    expect_near("unit", qp_model_metres_per_unit(model), metres_per_unit, 0);
    assert_int_equal(qp_model_up(model), up);
}

void expect_outline_text(const qp_model *model, qp_text text, const char *want) {
    assert_string_equal(text ? qp_outline_text(model->outline, text) : "", want);
}

qp_material material_at(const qp_model *model, size_t triangle) {
    const qp_indices *labels = &model->scene.shapes.items[0].labels;
    const uint32_t material = qp_outline_label(model->outline, labels->count ? labels->items[triangle] : 0).material;
    assert_true(material < model->outline->materials.count);
    return model->outline->materials.items[material];
}

void expect_sample_image(const qp_model *model) {
    assert_int_equal(model->outline->images.count, 1);
    expect_text(model->outline->image_bytes, SAMPLE_IMAGE);
}

static const double *value_at(const qp_shape *shape, qp_channel_kind kind, size_t corner, size_t *width) {
    for (const qp_channel *c = shape->channels; c < shape->channels + shape->channel_count; c++) {
        if (c->kind != kind) continue;
        *width = c->width;
        return c->index.items[corner] == QP_NO_VALUE ? NULL : c->values.items + c->index.items[corner] * *width;
    }
    return NULL;
}

void expect_corner(const qp_shape *shape, qp_channel_kind kind, size_t corner, const double *want) {
    size_t width = 0;
    const double *got = value_at(shape, kind, corner, &width);
    assert_int_equal(got != NULL, want != NULL);
    for (size_t k = 0; got && want && k < width; k++)
        if (got[k] != want[k]) fail_msg("kind %d, corner %zu: %.17g is not %.17g", kind, corner, got[k], want[k]);
}

void expect_same_corners(const qp_shape *got, const qp_shape *want) {
    assert_int_equal(got->mesh.triangles.count, want->mesh.triangles.count);
    for (size_t i = 0; i < 3 * want->mesh.triangles.count; i++) {
        assert_memory_equal(&got->mesh.points.items[got->mesh.triangles.items[i / 3].v[i % 3]],
                            &want->mesh.points.items[want->mesh.triangles.items[i / 3].v[i % 3]], sizeof(qp_point));
        size_t width;
        for (qp_channel_kind kind = QP_CHANNEL_UV; kind <= QP_CHANNEL_NORMAL; kind++)
            expect_corner(got, kind, i, value_at(want, kind, i, &width));
    }
}
