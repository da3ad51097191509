/* Read, pack, assemble, write, and read again. */
#include <math.h>

#include "tests/support/models.h"

typedef struct trip {
    qp_model *model, *back;
    qp_bytes file;
    folder beside;
} trip;

/* Takes `model` over. */
static trip travel(qp_model *model, qp_format format, double rounding) {
    trip t = {.model = model_reassemble(model, false)};
    t.model->rounding = rounding;
    t.file = model_write_in(&t.beside, t.model, format);
    qp_bytes copy = {0};
    assert_true(qp_bytes_append(&copy, t.file.items, t.file.count));
    t.back = model_read_in(&t.beside, copy);
    return t;
}

static void end(trip *t) {
    qp_model_free(t->model);
    qp_model_free(t->back);
    free(t->file.items);
    folder_release(&t->beside);
}

static void expect_part(const qp_bytes *file, const char *part) {
    assert_non_null(file);
    if (!memmem(file->items, file->count, part, strlen(part)))
        fail_msg("no \"%s\" in:\n%.*s", part, (int)file->count, file->items);
}

static void expect_warning(const trip *t, const char *part) {
    if (!strstr(t->beside.warnings, part)) fail_msg("no \"%s\" in:\n%s", part, t->beside.warnings);
}

static void expect_same_surface(const trip *t, double tolerance) {
    const qp_mesh *a = &t->model->mesh;
    const qp_mesh *b = &t->back->mesh;
    assert_int_equal(a->triangles.count, b->triangles.count);
    for (size_t i = 0; i < 9 * a->triangles.count; i++)
        assert_true(fabs(a->points.items[a->triangles.items[i / 9].v[i / 3 % 3]].v[i % 3] -
                         b->points.items[b->triangles.items[i / 9].v[i / 3 % 3]].v[i % 3]) <= tolerance);
}

static void obj_comes_back_byte_for_byte(void **state) {
    (void)state;
    trip t = travel(model_of_dressed_obj(), QP_FORMAT_OBJ, 0);
    qp_bytes want = sample_dressed_obj();
    file_print(&want, "%c", 0);
    expect_text(t.file, (const char *)want.items);
    expect_text(*folder_find(&t.beside, "model.mtl"), SAMPLE_MTL);
    assert_string_equal(t.beside.warnings, "");
    free(want.items);
    end(&t);
}

static void a_missing_library_stays_a_reference(void **state) {
    (void)state;
    trip t = travel(file_read(file_replace(sample_dressed_obj(), "model.mtl", "lost.mtl")), QP_FORMAT_OBJ, 0);
    expect_part(&t.file, "mtllib lost.mtl\n");
    expect_part(&t.file, "usemtl glass\n");
    assert_int_equal(t.beside.count, 0);
    end(&t);
}

static void without_side_files_materials_are_a_warning(void **state) {
    (void)state;
    qp_model *model = model_of_dressed_obj();
    qp_bytes file = {0};
    folder told = {0};
    assert_int_equal(
        qp_model_write(model, QP_FORMAT_OBJ, &(qp_write_options){.run = folder_run(&told)}, file_sink(&file), NULL),
        QP_OK);
    assert_non_null(strstr(told.warnings, "materials and images are left out"));
    free(file.items);
    qp_model_free(model);
}

static void glb_comes_back_exactly(void **state) {
    (void)state;
    static const char *const SAME[] = {"materials", "textures", "samplers"};
    trip t = travel(file_read(sample_glb(NULL, NULL)), QP_FORMAT_GLB, 0);
    assert_string_equal(t.beside.warnings, "");
    expect_same_surface(&t, 0);
    for (size_t s = 0; s < 2; s++) expect_same_corners(&t.back->scene.shapes.items[s], &t.model->scene.shapes.items[s]);
    expect_corner(t.back->scene.shapes.items, QP_CHANNEL_UV, 0, (double[]){0, -1e-20F});
    expect_text(t.back->outline->image_bytes, SAMPLE_IMAGE);
    expect_part(&t.file, "{\"name\":\"left\",\"extras\":{\"id\":7},\"scale\":[2.0,2.0,2.0],\"mesh\":0}");
    expect_part(&t.file, "\"children\":[2,3]");
    expect_part(&t.file, "{\"name\":\"garden\",\"nodes\":[1,0]}");
    expect_part(&t.file, "\"copyright\":\"ours\"");
    expect_part(&t.file, "\"extensionsUsed\":[\"KHR_materials_ior\",\"EXT_mesh_gpu_instancing\"]");
    const qp_bytes original = sample_glb(NULL, NULL);
    json_t *want = glb_document(original);
    json_t *got = glb_document(t.file);
    for (size_t i = 0; i < 3; i++)
        assert_true(json_equal(json_object_get(got, SAME[i]), json_object_get(want, SAME[i])));
    json_decref(want);
    json_decref(got);
    free(original.items);
    end(&t);
}

static void obj_lays_a_scene_out_and_saves_its_images(void **state) {
    (void)state;
    trip t = travel(file_read(sample_glb(NULL, NULL)), QP_FORMAT_OBJ, 0);
    const qp_shape *shape = t.back->scene.shapes.items;
    expect_same_surface(&t, 0);
    /* The mirrored leaf still faces +x, and its swapped corners keep their values. */
    expect_corner(shape, QP_CHANNEL_NORMAL, 18, (double[]){1, 0, 0});
    expect_corner(shape, QP_CHANNEL_UV, 19, (double[]){1, 0});
    expect_corner(shape, QP_CHANNEL_UV, 20, (double[]){1, 1.0 - 0.1F});
    expect_part(&t.file, "o right\ng leaf\nusemtl green\n");
    expect_part(folder_find(&t.beside, "model.mtl"), "newmtl green\nKd 0.1 0.8 0.3\n");
    expect_part(folder_find(&t.beside, "model.mtl"), "map_Kd model_0.png\n");
    expect_text(*folder_find(&t.beside, "model_0.png"), SAMPLE_IMAGE);
    expect_warning(&t, "no hierarchy");
    expect_warning(&t, "materials are converted");
    end(&t);
}

static void names_stay_text(void **state) {
    (void)state;
    qp_bytes json = file_replace(sample_glb_json(), "'left'", "'a\\nv 9 9 9\\u2028\\\\'");
    json = file_replace(json, "'veins'", "'../../veins'");
    json = file_replace(json, "'materials':[", "'materials':[{'name':'x\\ry'},{'name':'x\\ny'},");
    trip t = travel(file_read(glb_of(json, sample_glb_binary())), QP_FORMAT_OBJ, 0);
    expect_same_surface(&t, 0);
    expect_part(&t.file, "o a_v 9 9 9____\n");
    expect_part(folder_find(&t.beside, "model.mtl"), "newmtl x_y\n");
    expect_part(folder_find(&t.beside, "model.mtl"), "newmtl x_y_1\n");
    assert_non_null(folder_find(&t.beside, "model_0.png"));
    end(&t);
}

static void glb_gives_each_named_part_a_mesh(void **state) {
    (void)state;
    trip t = travel(model_of_dressed_obj(), QP_FORMAT_GLB, 0);
    const qp_shape *shapes = t.back->scene.shapes.items;
    expect_same_surface(&t, 0);
    assert_string_equal(qp_outline_shape_name(t.back->outline, 1), "window");
    assert_int_equal(shapes[1].mesh.points.count, 3);
    expect_corner(&shapes[0], QP_CHANNEL_UV, 1, (double[]){0.5, -0.75});
    expect_corner(&shapes[1], QP_CHANNEL_UV, 0, NULL);
    expect_corner(&shapes[1], QP_CHANNEL_COLOUR, 2, (double[]){0.2, 0.4, 0.6});
    expect_part(&t.file, "{\"name\":\"house\",\"mesh\":1}");
    expect_part(&t.file, "\"baseColorFactor\":[0.5,0.25,0.0,0.5]");
    expect_part(&t.file, "\"uri\":\"maps/old%20wall.png\"");
    expect_warning(&t, "no polygons");
    expect_warning(&t, "no smoothing groups");
    end(&t);
}

static void glb_moves_the_origin_or_warns(void **state) {
    (void)state;
    const char *far = "v 5000000.01 0 0\nv 5000001.02 0 0\nv 5000000.03 1 0\nf 1 2 3\n";
    trip t = travel(file_read(file_of(far)), QP_FORMAT_GLB, 1e-6);
    expect_same_surface(&t, 1e-6);
    assert_string_equal(t.beside.warnings, "");
    end(&t);
    t = travel(file_read(file_of(far)), QP_FORMAT_GLB, 1e-12);
    expect_warning(&t, "32-bit floats");
    end(&t);

    /* The node "left" doubles what rounding does to its mesh. */
    qp_model *model = file_read(sample_glb(NULL, NULL));
    for (size_t i = 0; i < 4; i++) model->scene.shapes.items->mesh.points.items[i].v[2] = 0x1p24 + 0.75;
    t = travel(model, QP_FORMAT_GLB, 1.0);
    expect_same_surface(&t, 1e-6);
    assert_int_equal(t.back->outline->nodes.count, 6);
    end(&t);
}

static void ply_keeps_polygons_and_values_without_splitting_seams(void **state) {
    (void)state;
    static const char *const FILES[][2] = {
        {SAMPLE_OBJ_POINTS "vt 0 0.1\nvt 1 0\nf 1/1 3/1 2/2 4/2\nf 1/2 2/1 4/1\nf 1 4 3\n",
         "list uchar double texcoord"},
        {SAMPLE_OBJ_POINTS "vt 0 0.5\nvt 1 0\nvn 0 1 0\nf 1/1/1 3/1/1 2/2/1 4/2/1\n", "property float s\n"},
        {"OFF 4 2 0\n" SAMPLE_POINT_LINES "3 0 2 1 255 0 51\n3 0 1 3 0 0 0\n", "vertex_indices\nproperty uchar red"},
        {"v 0 0 0 0.5 0 0\nv 1 0 0 0 0 0\nv 0 1 0 0 0 0\nf 1 2 3\n", "property float red"},
    };
    for (size_t i = 0; i < sizeof FILES / sizeof *FILES; i++) {
        trip t = travel(file_read(file_of(FILES[i][0])), QP_FORMAT_PLY, 0);
        const qp_shape *got = t.back->scene.shapes.items;
        expect_part(&t.file, FILES[i][1]);
        expect_same_corners(got, t.model->scene.shapes.items);
        assert_int_equal(got->mesh.points.count, t.model->mesh.points.count);
        assert_int_equal(got->polygons.corners.count, t.model->scene.shapes.items->polygons.corners.count);
        assert_string_equal(t.beside.warnings, "");
        end(&t);
    }
}

static void hard_edges_copy_vertices_after_the_others(void **state) {
    (void)state;
    static const qp_format FORMATS[] = {QP_FORMAT_PLY, QP_FORMAT_GLB};
    for (size_t i = 0; i < 2; i++) {
        trip t = travel(file_read(file_of(SAMPLE_OBJ_POINTS "vn 0 0 1\nvn 0 1 0\nvn 0 1 0\nf 1//1 3//1 2//1\n"
                                                            "f 1//2 2//2 4//2\nf 1//3 4//3 3//3\n")),
                        FORMATS[i], 0);
        expect_same_corners(t.back->scene.shapes.items, t.model->scene.shapes.items);
        assert_int_equal(t.back->mesh.points.count, 7);
        assert_memory_equal(t.back->mesh.points.items, SAMPLE_POINTS, sizeof SAMPLE_POINTS);
        end(&t);
    }
}

static void ply_holds_a_face_of_many_corners(void **state) {
    (void)state;
    qp_bytes file = {0};
    for (int i = 0; i < 300; i++) file_print(&file, "v %d %d 0\n", i, i * i);
    file_print(&file, "f");
    for (int i = 0; i < 300; i++) file_print(&file, " %d", i + 1);
    trip t = travel(file_read(file), QP_FORMAT_PLY, 0);
    assert_int_equal(t.back->scene.shapes.items->polygons.sizes.items[0], 300);
    expect_same_surface(&t, 0);
    end(&t);
}

static void stl_names_all_that_it_drops(void **state) {
    (void)state;
    static const char *const DROPPED[] = {
        "texture coordinates",    "normals", "materials", "images", "names", "hierarchy", "custom properties",
        "outside the shown scene"};
    trip t = travel(file_read(sample_glb("[3,0]", "[3]")), QP_FORMAT_STL, 1e-5);
    expect_same_surface(&t, 1e-5);
    for (size_t i = 0; i < sizeof DROPPED / sizeof *DROPPED; i++) expect_warning(&t, DROPPED[i]);
    end(&t);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(obj_comes_back_byte_for_byte),
        cmocka_unit_test(a_missing_library_stays_a_reference),
        cmocka_unit_test(without_side_files_materials_are_a_warning),
        cmocka_unit_test(glb_comes_back_exactly),
        cmocka_unit_test(obj_lays_a_scene_out_and_saves_its_images),
        cmocka_unit_test(names_stay_text),
        cmocka_unit_test(glb_gives_each_named_part_a_mesh),
        cmocka_unit_test(glb_moves_the_origin_or_warns),
        cmocka_unit_test(ply_keeps_polygons_and_values_without_splitting_seams),
        cmocka_unit_test(hard_edges_copy_vertices_after_the_others),
        cmocka_unit_test(ply_holds_a_face_of_many_corners),
        cmocka_unit_test(stl_names_all_that_it_drops),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
