#include <math.h>

#include "tests/support/models.h"

static void expect_triangle(const qp_model *model, size_t triangle, const double want[9]) {
    for (size_t i = 0; i < 9; i++) {
        const double got = model->mesh.points.items[model->mesh.triangles.items[triangle].v[i / 3]].v[i % 3];
        if (fabs(got - want[i]) > 1e-12) fail_msg("triangle %zu, number %zu: %g is not %g", triangle, i, got, want[i]);
    }
}

/* The rotation of "tree" takes x to y, y to z and z to x. */
static void expect_sample_scene(qp_model *model) {
    expect_valid_model(model);
    assert_int_equal(model->extras, 0);
    assert_int_equal(model->mesh.triangles.count, 8);
    expect_triangle(model, 1, (double[]){5, 0, 0, 6, 1, 0, 5, 1, 0});
    expect_triangle(model, 2, (double[]){0, 6, 0, 1, 6, 0, 1, 7, 0});
    expect_triangle(model, 4, (double[]){0, 0, 10, 0, 2, 10, 0, 2, 12});
    expect_triangle(model, 6, (double[]){0, -0.1, 10, 0, -1.1, 11, 0, -1.1, 10});
    qp_model_free(model);
}

static void slips_of_exporters_leave_the_scene_readable(void **state) {
    (void)state;
    expect_sample_scene(file_read(sample_glb("{'asset'", "\xEF\xBB\xBF{'asset'")));
    qp_model *model = file_read(sample_glb("'leaf'", "'caf\xE9'"));
    expect_outline_text(model, model->outline->shapes.items[0].name, "caf\u00E9");
    expect_sample_scene(model);
    model = file_read(sample_glb("'scene':0", "'extensionsRequired':['KHR_techniques_webgl']"));
    assert_int_equal(model->extras, QP_EXTRA_EXTENSIONS);
    qp_model_free(model);
}

static void nested_mirrored_and_instanced_meshes_stand_in_place(void **state) {
    (void)state;
    expect_sample_scene(file_read(sample_glb(NULL, NULL)));
}

static void the_outline_holds_names_materials_and_images(void **state) {
    (void)state;
    static const char *const NODES[] = {"row", "tree", "left", "right"};
    qp_model *model = file_read(sample_glb(NULL, NULL));
    const qp_outline *outline = model->outline;
    assert_int_equal(model->format, QP_FORMAT_GLB);
    assert_string_equal(qp_outline_shape_name(outline, 0), "leaf");
    assert_null(qp_outline_shape_name(outline, 1));
    assert_string_equal(qp_outline_label_name(outline, 0), "green");
    for (size_t n = 0; n < 4; n++) {
        assert_string_equal(qp_outline_text(outline, outline->nodes.items[n].caption.name), NODES[n]);
        assert_int_equal(outline->nodes.items[n].parent, n < 2 ? QP_NONE : 1);
    }
    expect_text(outline->image_bytes, SAMPLE_IMAGE);
    expect_corner(model->scene.shapes.items, QP_CHANNEL_UV, 1, (double[]){1, -0.1F});
    qp_model_free(model);
}

static qp_bytes gltf_with_uri(const char *uri) {
    qp_bytes member = {0};
    file_print(&member, "'uri':'%s','byteLength':175%c", uri, 0);
    const qp_bytes json = file_replace(sample_glb_json(), "'byteLength':175", (const char *)member.items);
    free(member.items);
    return file_replace(json, "'", "\"");
}

static void a_buffer_may_be_a_data_uri(void **state) {
    (void)state;
    static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const qp_bytes binary = sample_glb_binary();
    qp_bytes uri = file_of("data:application/octet-stream;base64,");
    for (size_t bit = 0; bit < 8 * binary.count; bit += 6) {
        const unsigned next = bit / 8 + 1 < binary.count ? binary.items[bit / 8 + 1] : 0;
        file_print(&uri, "%c", DIGITS[(binary.items[bit / 8] << 8 | next) >> (10 - bit % 8) & 63]);
    }
    file_print(&uri, "==%c", 0);
    expect_sample_scene(file_read(gltf_with_uri((const char *)uri.items)));
    expect_refusal(gltf_with_uri("data:;base64,AA*A"), QP_ERR_BAD_INPUT, "not valid base64");
    free(uri.items);
    free(binary.items);
}

static void a_buffer_in_a_side_file_needs_a_resolver(void **state) {
    (void)state;
    folder beside = {0};
    folder_add(&beside, "my data.bin", sample_glb_binary());
    expect_sample_scene(model_read_in(&beside, gltf_with_uri("my%20data.bin")));
    expect_refusal(gltf_with_uri("my%20data.bin"), QP_ERR_BAD_INPUT, "external buffer \"my%20data.bin\" is missing");
    folder_release(&beside);
}

static void strips_alternate(void **state) {
    (void)state;
    qp_model *model = file_read(sample_glb("'mode':6", "'mode':5"));
    assert_memory_equal(model->scene.shapes.items[1].mesh.triangles.items, ((uint32_t[]){0, 1, 2, 2, 1, 3}), 24);
    qp_model_free(model);
}

static void primitives_share_vertices_but_not_values(void **state) {
    (void)state;
    qp_model *model =
        file_read(sample_glb("'mode':6}", "'mode':6},{'attributes':{'POSITION':0,'COLOR_0':1},'material':0,'mode':6}"));
    const qp_shape *shape = &model->scene.shapes.items[1];
    assert_int_equal(shape->mesh.points.count, 4);
    assert_memory_equal(shape->labels.items, ((uint32_t[]){1, 1, 0, 0}), 16);
    expect_corner(shape, QP_CHANNEL_COLOUR, 5, NULL);
    expect_corner(shape, QP_CHANNEL_COLOUR, 6, (double[]){0, 0, 1});
    qp_model_free(model);
}

static void accessors_may_be_quantised_normalised_and_sparse(void **state) {
    (void)state;
    static const int16_t NUMBERS[] = {-32768, 32767, 0, 0, 300, 0, 0, 0, 0, 0, 0, 0, 2, 7, -8, 9};
    qp_bytes binary = {0};
    for (size_t i = 0; i < 16; i++) file_put_integer(&binary, NUMBERS[i], 2, QP_LITTLE_ENDIAN);
    qp_model *model = file_read(glb_of(
        file_of(
            "{'asset':{'version':'2.0'},'extensionsRequired':['KHR_mesh_quantization'],'buffers':[{}],"
            "'meshes':[{'primitives':[{'attributes':{'POSITION':0,'NORMAL':1}}]}],"
            "'bufferViews':[{'buffer':0,'byteLength':24,'byteStride':8},{'buffer':0,'byteOffset':24,'byteLength':8}],"
            "'accessors':[{'bufferView':0,'componentType':5122,'type':'VEC3','count':3,'sparse':{'count':1,"
            "'indices':{'bufferView':1,'componentType':5123},'values':{'bufferView':1,'byteOffset':2}}},"
            "{'bufferView':0,'componentType':5122,'normalized':true,'type':'VEC3','count':3}]}"),
        binary));
    expect_triangle(model, 0, (double[]){-32768, 32767, 0, 300, 0, 0, 7, -8, 9});
    expect_corner(model->scene.shapes.items, QP_CHANNEL_NORMAL, 0, (double[]){-1, 1, 0});
    qp_model_free(model);
}

static void only_the_shown_scene_is_placed(void **state) {
    (void)state;
    qp_model *model = file_read(sample_glb("'scene':0,'scenes':[", "'scene':1,'scenes':[{'nodes':[0]},{'nodes':[3]},"));
    assert_int_equal(model->scene.shapes.count, 2);
    assert_int_equal(model->scene.placements.count, 2);
    expect_triangle(model, 0, (double[]){0, 0, 10, 0, 2, 10, 0, 2, 12});
    qp_model_free(model);
}

static void what_is_not_held_is_noted(void **state) {
    (void)state;
    static const struct {
        const char *from, *to;
        unsigned extras;
    } CASES[] = {
        {"'scene':0", "'skins':[{}],'cameras':[{}]", QP_EXTRA_SKINS | QP_EXTRA_CAMERAS},
        {"'scene':0", "'animations':[{}]", QP_EXTRA_ANIMATION},
        {"'mode':6", "'mode':1", QP_EXTRA_LINES},
        {"'mode':6", "'mode':6,'targets':[{}]", QP_EXTRA_MORPH_TARGETS},
        {"'NORMAL':1", "'TANGENT':1,'_HEAT':1", QP_EXTRA_TANGENTS | QP_EXTRA_ATTRIBUTES},
        {"'extensionsUsed':[", "'extensionsUsed':['KHR_lights_punctual',", QP_EXTRA_LIGHTS},
        {"'KHR_materials_ior':", "'ACME_glitter':", QP_EXTRA_EXTENSIONS},
    };
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        qp_model *model = file_read(sample_glb(CASES[i].from, CASES[i].to));
        assert_int_equal(model->extras, CASES[i].extras);
        qp_model_free(model);
    }
}

static void broken_documents_are_refused_with_their_cause(void **state) {
    (void)state;
    static const char *const CASES[][3] = {
        {"'scene':0,", "'scene':0,,", "the JSON is broken"},
        {"'children':[2,1]", "'children':[2,2]", "node 2 has two parents"},
        {"'children':[2,1]", "'children':[3]", "the nodes form a cycle"},
        {"'nodes':[3,0]", "'nodes':[]", "no faces in the scene"},
        {"'material':0", "'material':1", "one of the 1 materials"},
        {"'VEC3','count':4", "'VEC3','count':3", "vertex index 3 is out of range"},
        {"'VEC2','count':4", "'VEC2','count':3", "TEXCOORD_0 has 3 values for 4 vertices"},
        {"'count':6", "'count':9", "runs past the end of buffer view 1"},
        {"'byteLength':15", "'byteLength':17", "buffer 0 is cut short"},
        {"'POSITION':0,", "'POSITION':2,", "accessor 2 is not of the type VEC3"},
        {"[2,2,2]", "[2,2]", "scale is not 3 numbers"},
        {"[2,2,2]", "[1e308,1e308,1],'translation':[1e308,0,0]", "not a finite number"},
    };
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++)
        expect_refusal(sample_glb(CASES[i][0], CASES[i][1]), QP_ERR_BAD_INPUT, CASES[i][2]);
    expect_refusal(sample_glb("'2.0'", "'1.0'"), QP_ERR_UNSUPPORTED, "version 1.0");
    expect_refusal(sample_glb("'scene':0", "'extensionsRequired':['CESIUM_RTC']"), QP_ERR_UNSUPPORTED, "CESIUM_RTC");
}

static void a_small_file_cannot_stand_for_a_vast_scene(void **state) {
    (void)state;
    const char *moves = "'bufferView':2,'componentType':5126,'type':'VEC3','count':2";
    expect_refusal(sample_glb(moves, "'componentType':5126,'type':'VEC3','count':1000000000"), QP_ERR_LIMIT,
                   "more numbers");
    qp_bytes json = file_replace(sample_glb_json(), moves, "'componentType':5126,'type':'VEC3','count':20000");
    json = file_replace(json, "{'POSITION':0}", "{'POSITION':4}");
    expect_refusal(glb_of(json, sample_glb_binary()), QP_ERR_LIMIT, "instances add more");
}

static void every_truncation_is_refused(void **state) {
    (void)state;
    const qp_bytes file = sample_glb(NULL, NULL);
    for (size_t size = 4; size < file.count; size++) {
        qp_model *model;
        qp_error err;
        assert_int_equal(file_try_read(file.items, size, &model, &err), QP_ERR_BAD_INPUT);
        assert_non_null(strstr(err.message, "cut short"));
    }
    free(file.items);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slips_of_exporters_leave_the_scene_readable),
        cmocka_unit_test(nested_mirrored_and_instanced_meshes_stand_in_place),
        cmocka_unit_test(the_outline_holds_names_materials_and_images),
        cmocka_unit_test(a_buffer_may_be_a_data_uri),
        cmocka_unit_test(a_buffer_in_a_side_file_needs_a_resolver),
        cmocka_unit_test(strips_alternate),
        cmocka_unit_test(primitives_share_vertices_but_not_values),
        cmocka_unit_test(accessors_may_be_quantised_normalised_and_sparse),
        cmocka_unit_test(only_the_shown_scene_is_placed),
        cmocka_unit_test(what_is_not_held_is_noted),
        cmocka_unit_test(broken_documents_are_refused_with_their_cause),
        cmocka_unit_test(a_small_file_cannot_stand_for_a_vast_scene),
        cmocka_unit_test(every_truncation_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
