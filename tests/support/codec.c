#include "tests/support/codec.h"

#include <string.h>

static json_t *parse(const uint8_t *text, size_t size) {
    json_t *json = json_loadb((const char *)text, size, 0, NULL);
    assert_non_null(json);
    return json;
}

trip round_trip(qp_model *model, qp_encode_options options) {
    trip t = {.original = model};
    qp_buffer report;
    qp_error err;
    if (qp_encode(model, &options, &t.file, &report, &err) != QP_OK) fail_msg("encode: %s", err.message);
    t.report = parse(report.data, report.size);
    qp_buffer_release(&report);
    t.decoded = decode_at_lod(&t, 0);
    const double bound = reported(&t, "error", "max"), diagonal = reported(&t, "input", "diagonal");
    assert_true(bound <= reported(&t, "error", "tolerance"));
    if (options.tolerance > 0) assert_true(bound <= options.tolerance * (1 + 1e-12));
    const double seen = sampled_distance(&model->mesh, &t.decoded->mesh, 600) / diagonal;
    if (!options.lossless && seen > bound * (1 + 1e-6) + 1e-12)
        fail_msg("a distance of %g, over the bound of %g", seen, bound);
    assert_int_equal(reported(&t, "output", "bytes"), t.file.size);
    assert_int_equal(reported(&t, "output", "triangles"), t.decoded->mesh.triangles.count);
    return t;
}

trip round_trip_mesh(qp_mesh mesh, qp_encode_options options) {
    qp_model *model = model_of(&mesh);
    qp_mesh_release(&mesh);
    return round_trip(model, options);
}

void trip_release(trip *t) {
    qp_model_free(t->original);
    qp_model_free(t->decoded);
    qp_buffer_release(&t->file);
    json_decref(t->report);
}

double reported(const trip *t, const char *group, const char *name) {
    const json_t *value = json_object_get(json_object_get(t->report, group), name);
    assert_true(json_is_number(value));
    return json_number_value(value);
}

json_t *reported_part(const trip *t, size_t index) {
    return json_array_get(json_object_get(json_object_get(t->report, "output"), "parts"), index);
}

const char *method_of_part(const trip *t, size_t index) {
    assert_non_null(reported_part(t, index));
    return json_string_value(json_object_get(reported_part(t, index), "method"));
}

size_t reported_functions(const trip *t, const char *kind) {
    return (size_t)json_integer_value(
        json_object_get(json_object_get(json_object_get(t->report, "output"), "functions"), kind));
}

qp_model *decode_at_lod(const trip *t, unsigned lod) {
    qp_model *model;
    qp_error err;
    if (qp_decode(t->file.data, t->file.size, &(qp_decode_options){.lod = lod}, &model, &err) != QP_OK)
        fail_msg("decode: %s", err.message);
    return model;
}

json_t *exported(const trip *t) {
    qp_bytes text = {0};
    assert_int_equal(qp_export(t->file.data, t->file.size, NULL, file_sink(&text), NULL), QP_OK);
    json_t *json = parse(text.items, text.count);
    free(text.items);
    return json;
}

void expect_same_anywhere(const trip *t, qp_encode_options options) {
    options.run = (qp_run_options){.threads = 1, .simd = QP_SIMD_SCALAR};
    qp_buffer file;
    qp_model *model;
    assert_int_equal(qp_encode(t->original, &options, &file, NULL, NULL), QP_OK);
    assert_int_equal(file.size, t->file.size);
    assert_memory_equal(file.data, t->file.data, file.size);
    assert_int_equal(qp_decode(file.data, file.size, &(qp_decode_options){.run = options.run}, &model, NULL), QP_OK);
    assert_int_equal(model->mesh.points.count, t->decoded->mesh.points.count);
    assert_memory_equal(model->mesh.points.items, t->decoded->mesh.points.items,
                        model->mesh.points.count * sizeof(qp_point));
    qp_model_free(model);
    qp_buffer_release(&file);
}

void expect_encode_refusal(qp_mesh mesh, qp_encode_options options, qp_status status, const char *part_of_message) {
    qp_model *model = model_of(&mesh);
    qp_buffer file, report;
    qp_error err;
    assert_int_equal(qp_encode(model, &options, &file, &report, &err), status);
    if (!strstr(err.message, part_of_message)) fail_msg("\"%s\" lacks \"%s\"", err.message, part_of_message);
    assert_true(!file.data && !report.data);
    qp_model_free(model);
    qp_mesh_release(&mesh);
}

qp_model *model_of_nodes(qp_mesh *meshes, size_t mesh_count, const test_node *nodes, size_t node_count) {
    qp_outline *outline = calloc(1, sizeof *outline);
    qp_scene scene = {0};
    assert_non_null(outline);
    for (size_t i = 0; i < mesh_count; i++) {
        assert_true(QP_PUSH(&scene.shapes, (qp_shape){.mesh = meshes[i]}));
        assert_true(QP_PUSH(&outline->shapes, (qp_caption){0}));
    }
    for (size_t i = 0; i < node_count; i++) {
        qp_node node = {.parent = QP_NONE, .shape = nodes[i].shape, .pose = qp_pose_identity(false)};
        node.pose.v[QP_POSE_TRANSLATION] = nodes[i].shift;
        for (size_t axis = 0; axis < 3; axis++) node.pose.v[QP_POSE_SCALE + axis] = nodes[i].scale;
        assert_true(QP_PUSH(&outline->nodes, node));
    }
    qp_bytes packed = {0};
    qp_model *model;
    assert_int_equal(qp_outline_pack(outline, false, &packed, NULL), QP_OK);
    assert_int_equal(qp_model_assemble(&scene, packed.items, packed.count, 0, &model, NULL), QP_OK);
    free(packed.items);
    qp_outline_free(outline);
    return model;
}
