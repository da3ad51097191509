/* What every long call promises: progress, a cancel at any report, a memory limit, and the refusal of a later version's
 * options. A sanitizer finds what one of those leaks. */
#include <stdio.h>
#include <zlib.h>

#include "tests/support/disk.h"
#include "tests/support/models.h"
#include "tests/support/solids.h"

enum { MOST_CANCELS = 10 };

/* The subjects of the calls, and one call's settings and outputs. */
typedef struct trial {
    const qp_model *model;
    qp_buffer file;
    const qp_world *world;
    const qp_proxy *proxy;
    qp_encode_options encoding;
    unsigned format;
    disk *disk;

    qp_run_options run;
    uint64_t later_option;
    qp_error err;
    qp_buffer bytes, sunk;
    qp_model *made;
} trial;

typedef qp_status call_fn(trial *t);

#define OPTIONS(type, t, ...) (&(type){.run = (t)->run, .reserved[7] = (t)->later_option, __VA_ARGS__})

/* For the calls that have no options but these. */
static const qp_run_options *run_of(trial *t) {
    t->run.reserved[0] = t->later_option;
    return &t->run;
}

/* ---- The sweeps ---- */

/* Gives a checksum of the outputs, and releases them. */
static uLong attempt(call_fn *call, trial *t, qp_status *status) {
    *status = call(t);
    if (*status != QP_OK) {
        assert_int_equal(t->err.status, *status);
        assert_true(!t->bytes.data && !t->made);
    }
    if (t->made) assert_int_equal(qp_model_write(t->made, QP_FORMAT_GLB, NULL, qp_buffer_sink(&t->bytes), NULL), QP_OK);
    const uLong sum = crc32_z(0, t->bytes.data, t->bytes.size) ^ crc32_z(0, t->sunk.data, t->sunk.size);
    qp_buffer_release(&t->bytes);
    qp_buffer_release(&t->sunk);
    qp_model_free(t->made);
    t->made = NULL;
    return sum;
}

typedef struct watcher {
    size_t reports, stop_at;
    double fraction;
} watcher;

static bool watch(void *user, const char *stage, double fraction) {
    watcher *self = user;
    assert_true(*stage && fraction >= self->fraction && fraction <= 1 && self->reports < self->stop_at);
    self->fraction = fraction;
    return ++self->reports < self->stop_at;
}

static void sweep_cancels(call_fn *call, trial t) {
    qp_status status;
    watcher whole = {.stop_at = SIZE_MAX};
    t.run = (qp_run_options){.threads = 1, .progress = watch, .progress_user = &whole};
    attempt(call, &t, &status);
    assert_int_equal(status, QP_OK);
    assert_true(whole.reports > 0);
    const size_t cancels = whole.reports < MOST_CANCELS ? whole.reports : MOST_CANCELS;
    for (size_t i = 1; i <= cancels; i++) {
        t.run.progress_user = &(watcher){.stop_at = i == 1 ? 1 : whole.reports * i / cancels};
        attempt(call, &t, &status);
        assert_int_equal(status, QP_ERR_CANCELLED);
    }
}

/* Raises the limit until it suffices, which must then give the same result as none. Returns that limit. */
static uint64_t sweep_limits(call_fn *call, trial t) {
    qp_status status;
    t.run = (qp_run_options){.threads = 2};
    const uLong unlimited = attempt(call, &t, &status);
    assert_int_equal(status, QP_OK);
    for (t.run.memory_limit = 1;; t.run.memory_limit += t.run.memory_limit / 2 + 64) {
        const uLong limited = attempt(call, &t, &status);
        if (status == QP_OK) {
            assert_int_equal(limited, unlimited);
            return t.run.memory_limit;
        }
        char limit[64];
        (void)snprintf(limit, sizeof limit, "memory limit of %llu bytes", (unsigned long long)t.run.memory_limit);
        assert_int_equal(status, QP_ERR_MEMORY_LIMIT);
        assert_non_null(strstr(t.err.message, limit));
    }
}

static uint64_t sweep_maybe_free(call_fn *call, trial t) {
    sweep_cancels(call, t);
    const uint64_t enough = sweep_limits(call, t);
    qp_status status;
    t.later_option = 1;
    attempt(call, &t, &status);
    assert_int_equal(status, QP_ERR_UNSUPPORTED);
    assert_null(qp_ledger_current());
    return enough;
}

static void sweep(call_fn *call, trial t) {
    assert_true(sweep_maybe_free(call, t) > 1);
}

/* ---- Reading and writing ---- */

static qp_status read_model(trial *t) {
    return qp_model_read(t->file.data, t->file.size, OPTIONS(qp_read_options, t, ), &t->made, &t->err);
}

static void sweep_reading(qp_bytes file) {
    sweep(read_model, (trial){.file = {file.items, file.count}});
    free(file.items);
}

static void reading(void **state) {
    (void)state;
    static const char *const FILES[] = {
        SEEDS "3mf/components.model", SEEDS "amf/constellation.amf", SEEDS "fbx/binary.fbx", SEEDS "dae/plate.dae",
        SEEDS "3ds/two.3ds",          SEEDS "bpt/two.bpt",           SEEDS "iges/parts.igs", SEEDS "glb/draco.glb",
        SEEDS "gltf/meshopt.gltf",    SEEDS "wrapped/obj.zip",       SEEDS "wrapped/stl.zst"};
    for (size_t i = 0; i < sizeof FILES / sizeof *FILES; i++) sweep_reading(file_load(FILES[i]));
    sweep_reading(sample_text_ply());
    sweep_reading(sample_text_off());
    sweep_reading(file_gzip(sample_dressed_obj()));
    sweep_reading(sample_glb(NULL, NULL));
}

static qp_status write_model(trial *t) {
    return qp_model_write(t->model, (qp_format)t->format, OPTIONS(qp_write_options, t, ), qp_buffer_sink(&t->sunk),
                          &t->err);
}

static void writing(void **state) {
    (void)state;
    static const qp_format FORMATS[] = {QP_FORMAT_PLY, QP_FORMAT_OBJ, QP_FORMAT_STL, QP_FORMAT_GLB};
    qp_model *model = file_read(sample_glb(NULL, NULL));
    for (size_t i = 0; i < 4; i++) sweep(write_model, (trial){model, .format = FORMATS[i]});
    qp_model_free(model);
}

static bool count_midway(void *user, const char *stage, double fraction) {
    (void)stage;
    *(size_t *)user += fraction > 0.1 && fraction < 0.9;
    return true;
}

static void a_large_file_reports_on_its_way_and_counts_in_full(void **state) {
    (void)state;
    qp_mesh mesh = make_sheet(200, 0.1);
    qp_model *model = model_of(&mesh);
    size_t writes = 0, reads = 0;
    trial t = {model, .format = QP_FORMAT_PLY, .run = {.progress = count_midway, .progress_user = &writes}};
    assert_int_equal(write_model(&t), QP_OK);
    trial back = {.file = t.sunk, .run = {.progress = count_midway, .progress_user = &reads}};
    qp_status status;
    attempt(read_model, &back, &status);
    assert_true(status == QP_OK && writes > 2 && reads > 2);
    const size_t held = mesh.points.count * sizeof(qp_point) + mesh.triangles.count * sizeof(qp_triangle);
    assert_in_range(sweep_limits(read_model, back), held, 2 * held);
    qp_buffer_release(&t.sunk);
    qp_model_free(model);
    qp_mesh_release(&mesh);
}

static qp_status read_file(trial *t) {
    return qp_file_read(disk_path(t->disk, "model.obj"), run_of(t), &t->bytes, &t->err);
}

static qp_status read_model_file(trial *t) {
    return qp_model_read_file(disk_path(t->disk, "model.obj"), OPTIONS(qp_read_options, t, ), &t->made, &t->err);
}

static qp_status write_file(trial *t) {
    const qp_status status = qp_file_write(disk_path(t->disk, "out"), "bytes", 5, run_of(t), &t->err);
    assert_string_equal(disk_clear(t->disk), status == QP_OK ? "out " : "");
    return status;
}

static qp_status write_model_file(trial *t) {
    const qp_status status = qp_model_write_file(t->model, QP_FORMAT_NONE, OPTIONS(qp_write_options, t, ),
                                                 disk_path(t->disk, "out.obj"), &t->err);
    assert_string_equal(disk_clear(t->disk), status == QP_OK ? "out.mtl out.obj " : "");
    return status;
}

static void files(void **state) {
    (void)state;
    disk d;
    disk_open(&d);
    qp_model *model = model_of_dressed_obj();
    const trial t = {model, .disk = &d};
    sweep(write_file, t);
    sweep(write_model_file, t);
    disk_put(&d, "model.obj", sample_dressed_obj());
    disk_put(&d, "model.mtl", file_of(SAMPLE_MTL));
    sweep(read_file, t);
    sweep(read_model_file, t);
    qp_model_free(model);
    disk_close(&d);
}

static qp_status to_arrays(trial *t) {
    qp_arrays arrays;
    const qp_status status = qp_model_to_arrays(t->model, run_of(t), &arrays, &t->err);
    assert_int_equal(status == QP_OK, arrays.positions != NULL);
    if (status == QP_OK) qp_arrays_release(&arrays);
    return status;
}

static qp_status from_arrays(trial *t) {
    qp_arrays arrays;
    assert_int_equal(qp_model_to_arrays(t->model, NULL, &arrays, NULL), QP_OK);
    arrays.reserved[3] = t->later_option;
    const qp_status status = qp_model_from_arrays(&arrays, &t->run, &t->made, &t->err);
    qp_arrays_release(&arrays);
    return status;
}

static void arrays(void **state) {
    (void)state;
    qp_model *model = file_read(sample_glb(NULL, NULL));
    sweep(to_arrays, (trial){.model = model});
    sweep(from_arrays, (trial){.model = model});
    qp_model_free(model);
}

/* ---- The codec ---- */

static qp_status encode(trial *t) {
    qp_encode_options options = t->encoding;
    options.run = t->run;
    options.reserved[0] = t->later_option;
    qp_buffer report;
    const qp_status status = qp_encode(t->model, &options, &t->bytes, &report, &t->err);
    if (status == QP_OK) qp_buffer_release(&report);
    return status;
}

static qp_status decode(trial *t) {
    return qp_decode(t->file.data, t->file.size, OPTIONS(qp_decode_options, t, ), &t->made, &t->err);
}

static qp_status describe(trial *t) {
    return qp_info(t->file.data, t->file.size, run_of(t), &t->bytes, &t->err);
}

static qp_status export_functions(trial *t) {
    return qp_export(t->file.data, t->file.size, OPTIONS(qp_export_options, t, .format = (qp_export_format)t->format),
                     qp_buffer_sink(&t->sunk), &t->err);
}

/* Frees the model, and leaves its file in the trial. */
static trial sweep_codec(qp_model *model, qp_encode_options options) {
    trial t = {model, .encoding = options};
    assert_int_equal(qp_encode(model, &options, &t.file, NULL, NULL), QP_OK);
    sweep(encode, t);
    sweep(decode, t);
    sweep(describe, t);
    sweep(export_functions, t);
    qp_model_free(model);
    return (trial){.file = t.file};
}

static void sweep_codec_alone(qp_model *model, qp_encode_options options) {
    trial t = sweep_codec(model, options);
    qp_buffer_release(&t.file);
}

/* Releases the mesh. */
static qp_model *model_from(qp_mesh mesh) {
    qp_model *model = model_of(&mesh);
    qp_mesh_release(&mesh);
    return model;
}

static void joined_quadrics(void **state) {
    (void)state;
    sweep_codec_alone(model_from(make_capsule(0.4, 12)), (qp_encode_options){0.02, .method = QP_METHOD_QUADRIC});
}

static void patches(void **state) {
    (void)state;
    sweep_codec_alone(model_from(make_sheet(12, 0.1)), (qp_encode_options){.tolerance = 0.003});
    sweep_codec_alone(model_from(make_sheet(12, 0.1)), (qp_encode_options){0.003, .effort = QP_EFFORT_FAST});
    sweep_codec_alone(file_read(sample_glb(NULL, NULL)), (qp_encode_options){.tolerance = 0.01});
}

static void parts_side_by_side(void **state) {
    (void)state;
    qp_mesh mesh = {0};
    for (int i = 0; i < 4; i++) {
        qp_mesh part = make_sheet(4, 0.1 * (i + 1));
        mesh_shift(&part, 2 * i, 0, 0);
        mesh_append(&mesh, part);
    }
    sweep_codec_alone(model_from(mesh), (qp_encode_options){.tolerance = 0.001});
}

static void in_order(void **state) {
    (void)state;
    sweep_codec_alone(model_of_dressed_obj(), (qp_encode_options){.lossless = true});
    sweep_codec_alone(model_from(make_sheet(4, 0.1)), (qp_encode_options){.keep = QP_KEEP_TOPOLOGY});
}

static void splines(void **state) {
    (void)state;
    sweep_codec_alone(file_read(file_load(SEEDS "bpt/two.bpt")), (qp_encode_options){.tolerance = 0.01});
}

static qp_status morph(trial *t) {
    return qp_morph(t->file.data, t->file.size, t->file.data, t->file.size, 0.5, run_of(t), &t->made, &t->err);
}

static void caoen_and_morphs(void **state) {
    (void)state;
    trial t = sweep_codec(model_from(make_sphere(6)), (qp_encode_options){0.06, .method = QP_METHOD_CAOEN});
    sweep(morph, t);
    qp_buffer_release(&t.file);
}

/* ---- Looking at a result ---- */

static qp_status open_world(trial *t) {
    qp_world *world;
    const qp_status status = t->model ? qp_world_from_model(t->model, run_of(t), &world, &t->err)
                                      : qp_world_open(t->file.data, t->file.size, run_of(t), &world, &t->err);
    assert_int_equal(status == QP_OK, world != NULL);
    qp_world_free(world);
    return status;
}

static qp_status query(trial *t) {
    static const double POINT[3] = {0.1, 0.2, 0.3}, UP[3] = {0, 0, 1};
    if (t->format == 0) return qp_query_inside(t->world, POINT, 1, run_of(t), &(bool){0}, &t->err);
    if (t->format == 1) return qp_query_values(t->world, POINT, 1, run_of(t), &(double){0}, NULL, &t->err);
    return qp_query_rays(t->world, POINT, UP, 1, run_of(t), &(qp_ray_hit){0}, &t->err);
}

static qp_status render(trial *t) {
    return qp_render(t->world, OPTIONS(qp_render_options, t, .view.size = 16, .depth = t->format), &t->bytes, &t->err);
}

static void quadrics_and_their_worlds(void **state) {
    (void)state;
    trial t = sweep_codec(model_from(make_blob(8, 1)), (qp_encode_options){0.02, .method = QP_METHOD_QUADRIC});
    for (t.format = QP_EXPORT_POV; t.format <= QP_EXPORT_GLSL; t.format++) sweep(export_functions, t);
    sweep(open_world, t);
    qp_world *world;
    assert_int_equal(qp_world_open(t.file.data, t.file.size, NULL, &world, NULL), QP_OK);
    t.world = world;
    for (t.format = 0; t.format < 3; t.format++) sweep_maybe_free(query, t);
    for (t.format = 0; t.format < 2; t.format++) sweep(render, t);
    assert_int_equal(qp_render(world, &(qp_render_options){.view.reserved[0] = 1}, &t.bytes, NULL), QP_ERR_UNSUPPORTED);
    qp_world_free(world);
    qp_buffer_release(&t.file);
}

static qp_status compare(trial *t) {
    qp_buffer json;
    const qp_status status =
        qp_compare(t->model, t->model, OPTIONS(qp_compare_options, t, .view.size = 16), &json, &t->bytes, &t->err);
    if (status == QP_OK) qp_buffer_release(&json);
    return status;
}

static qp_status curve(trial *t) {
    return qp_curve(t->model, OPTIONS(qp_curve_options, t, .coarsest = 0.1, .finest = 0.05, .steps = 2), &t->bytes,
                    NULL, &t->err);
}

static qp_status voxelize(trial *t) {
    return qp_voxelize(t->model,
                       OPTIONS(qp_voxel_options, t, .base = 4, .levels = 2, .format = (qp_voxel_format)t->format),
                       qp_buffer_sink(&t->sunk), NULL, &t->err);
}

static qp_status fit_proxy(trial *t) {
    qp_proxy *proxy;
    const qp_status status = qp_proxy_fit(t->model, OPTIONS(qp_proxy_options, t, .key_points = 6), &proxy, &t->err);
    if (status == QP_OK) assert_int_equal(qp_proxy_write_json(proxy, qp_buffer_sink(&t->bytes), NULL), QP_OK);
    qp_proxy_free(proxy);
    return status;
}

static qp_status mesh_proxy(trial *t) {
    return qp_proxy_to_model(t->proxy, run_of(t), &t->made, &t->err);
}

static void meshes_as_they_are(void **state) {
    (void)state;
    qp_model *model = file_read(sample_obj());
    qp_proxy *proxy;
    assert_int_equal(qp_proxy_fit(model, &(qp_proxy_options){.key_points = 6}, &proxy, NULL), QP_OK);
    trial t = {model, .proxy = proxy};
    call_fn *const calls[] = {open_world, compare, curve, fit_proxy, mesh_proxy};
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++) sweep(calls[i], t);
    for (t.format = QP_VOXELS_BINVOX; t.format <= QP_VOXELS_PLY; t.format++) sweep(voxelize, t);
    qp_proxy_free(proxy);
    qp_model_free(model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reading),
        cmocka_unit_test(writing),
        cmocka_unit_test(a_large_file_reports_on_its_way_and_counts_in_full),
        cmocka_unit_test(files),
        cmocka_unit_test(arrays),
        cmocka_unit_test(joined_quadrics),
        cmocka_unit_test(patches),
        cmocka_unit_test(parts_side_by_side),
        cmocka_unit_test(in_order),
        cmocka_unit_test(splines),
        cmocka_unit_test(caoen_and_morphs),
        cmocka_unit_test(quadrics_and_their_worlds),
        cmocka_unit_test(meshes_as_they_are),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
