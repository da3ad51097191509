/* What OBJ, PLY, OFF and STL files put on their faces. */
#include "tests/support/models.h"

static void values_follow_their_corners_through_triangulation(void **state) {
    (void)state;
    static const double UVS[4][2] = {{0, 0}, {0.5, 0.25}, {1, 0}, {0.5, 1}};
    static const double COLOURS[5][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 1, 0}, {0.2, 0.4, 0.6}};
    static const uint32_t VERTICES[] = {0, 1, 3, 1, 2, 3, 3, 2, 4};
    static const uint32_t FACES[] = {0, 1, 2, 3, 3, 2, 4};
    qp_model *model = model_of_dressed_obj();
    const qp_shape *shape = model->scene.shapes.items;
    assert_int_equal(model->extras, 0);
    assert_ptr_equal(model->mesh.points.items, shape->mesh.points.items);
    assert_memory_equal(shape->mesh.triangles.items, VERTICES, sizeof VERTICES);
    for (size_t i = 0; i < 9; i++) {
        expect_corner(shape, QP_CHANNEL_UV, i, i < 6 ? UVS[VERTICES[i]] : NULL);
        expect_corner(shape, QP_CHANNEL_NORMAL, i, i < 6 ? (double[]){0, 0, 1} : NULL);
        expect_corner(shape, QP_CHANNEL_COLOUR, i, COLOURS[VERTICES[i]]);
    }
    assert_memory_equal(shape->polygons.sizes.items, ((uint32_t[]){4, 3}), 2 * sizeof(uint32_t));
    for (size_t i = 0; i < 7; i++) assert_int_equal(VERTICES[shape->polygons.corners.items[i]], FACES[i]);
    qp_model_free(model);
}

static void labels_hold_names_and_materials(void **state) {
    (void)state;
    qp_model *model = model_of_dressed_obj();
    const qp_outline *outline = model->outline;
    assert_memory_equal(model->scene.shapes.items->labels.items, ((uint32_t[]){0, 0, 1}), 3 * sizeof(uint32_t));
    assert_string_equal(qp_outline_label_name(outline, 0), "wall #1");
    assert_string_equal(qp_outline_text(outline, outline->labels.items[1].object), "house");
    assert_int_equal(outline->labels.items[1].smoothing, 2);
    const qp_material glass = outline->materials.items[outline->labels.items[1].material];
    assert_string_equal(qp_outline_text(outline, glass.name), "glass");
    assert_string_equal(qp_outline_text(outline, glass.mtl), "Ni 1.5\n");
    qp_model_free(model);
}

static void a_label_that_returns_keeps_its_row(void **state) {
    (void)state;
    qp_model *model =
        file_read(file_of(SAMPLE_OBJ_POINTS "f 1 3 2\ng caf\xE9\nf 1 2 4\ng\nf 1 4 3\ng caf\xC3\xA9\nf 2 3 4"));
    assert_memory_equal(model->scene.shapes.items->labels.items, ((uint32_t[]){0, 1, 0, 1}), 4 * sizeof(uint32_t));
    assert_null(qp_outline_label_name(model->outline, 0));
    assert_string_equal(qp_outline_label_name(model->outline, 1), "caf\xC3\xA9");
    qp_model_free(model);
}

static void a_face_with_a_broken_value_goes_without(void **state) {
    (void)state;
    qp_model *model = file_read(file_of(SAMPLE_OBJ_POINTS "vt 0.5\nvt nan 1\nf 1/1 2/1 3/1 4/9\nf 1/1 2/2 4/1\n"
                                                          "f 1/1 4 3/1\nf 2/1 3/-2 4/1\n"));
    expect_valid_model(model);
    assert_int_equal(model->extras, QP_EXTRA_UVS);
    for (size_t i = 0; i < 15; i++)
        expect_corner(model->scene.shapes.items, QP_CHANNEL_UV, i, i >= 12 ? (double[]){0.5, 0} : NULL);
    qp_model_free(model);
}

static void colours_stay_with_their_vertices_when_one_is_dropped(void **state) {
    (void)state;
    qp_model *model = file_read(file_of("v nan 0 0 0 0 0\nv 0 0 0\nv 1 0 0 0.5 0 1\nv 0 1 0\nf 2 3 4\n"));
    for (size_t i = 0; i < 3; i++)
        expect_corner(model->scene.shapes.items, QP_CHANNEL_COLOUR, i,
                      i == 1 ? (double[]){0.5, 0, 1} : (double[]){1, 1, 1});
    qp_model_free(model);
}

static void libraries_are_looked_for_below_the_folder_only(void **state) {
    (void)state;
    static const struct {
        const char *statement, *file;
        bool is_found;
    } CASES[] = {{"my parts.mtl", "my parts.mtl", true},   {"sub\\a.mtl", "sub/a.mtl", true},
                 {"C:\\work\\a.mtl", "a.mtl", true},       {"a.mtl a.mtl", "a.mtl", true},
                 {"../a.mtl", "../a.mtl", false},          {"/a.mtl", "/a.mtl", false},
                 {"s/../../a.mtl", "s/../../a.mtl", false}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        folder beside = {0};
        folder_add(&beside, CASES[i].file, file_of(SAMPLE_MTL));
        qp_model *model = model_read_in(&beside, file_replace(sample_dressed_obj(), "model.mtl", CASES[i].statement));
        assert_int_equal(model->extras, CASES[i].is_found ? 0 : QP_EXTRA_MATERIAL_LIBRARY);
        assert_int_equal(model->outline->materials.count, 2);
        assert_int_equal(model->outline->materials.items[0].mtl != 0, CASES[i].is_found);
        qp_model_free(model);
        folder_release(&beside);
    }
}

static void ply_has_values_on_vertices(void **state) {
    (void)state;
    qp_bytes file =
        file_replace(sample_text_ply(), "float z\n",
                     "float z\nproperty float t\nproperty float s\nproperty uchar red\nproperty uchar green\n"
                     "property uchar blue\nproperty ushort alpha\nproperty float nx\nproperty float ny\n"
                     "property float nz\n");
    file = file_replace(file, SAMPLE_POINT_LINES,
                        "1 2 3 0 0 0 0 0 0 0 0 0\n3.5 2 3 0 0 0 0 0 0 0 0 0\n1 -4 3 0.25 0.5 255 51 0 65535 0 2 0\n"
                        "1 2 -0.25 0 0 0 0 0 0 0 0 0\n");
    qp_model *model = file_read(file);
    assert_int_equal(model->extras, 0);
    expect_corner(model->scene.shapes.items, QP_CHANNEL_UV, 1, (double[]){0.5, 0.25});
    expect_corner(model->scene.shapes.items, QP_CHANNEL_COLOUR, 1, (double[]){1, 0.2, 0, 1});
    expect_corner(model->scene.shapes.items, QP_CHANNEL_NORMAL, 1, (double[]){0, 2, 0});
    qp_model_free(model);
}

static void ply_has_values_on_faces_and_a_texture(void **state) {
    (void)state;
    qp_bytes file = file_replace(sample_text_ply(), "face 4\n",
                                 "face 2\ncomment TextureFile a b.png\nproperty list uchar float texcoord\n"
                                 "property float r\nproperty float g\nproperty float b\n");
    qp_model *model =
        file_read(file_replace(file, SAMPLE_FACE_LINES, "0 1 1 1 3 0 2 1\n6 1 2 3 4 5 6 0.5 0 1 3 0 1 3\n"));
    assert_int_equal(model->extras, 0);
    expect_corner(model->scene.shapes.items, QP_CHANNEL_UV, 0, NULL);
    expect_corner(model->scene.shapes.items, QP_CHANNEL_UV, 4, (double[]){3, 4});
    expect_corner(model->scene.shapes.items, QP_CHANNEL_COLOUR, 5, (double[]){0.5, 0, 1});
    assert_string_equal(qp_outline_text(model->outline, model->outline->materials.items->mtl), "map_Kd a b.png\n");
    qp_model_free(model);
}

static void off_has_values_on_vertices_and_faces(void **state) {
    (void)state;
    qp_model *model = file_read(file_of("STCNOFF 3 1 0\n0 0 0 0 0 1 1 1 1 0 0\n1 0 0 0 1 0 255 51 0 0.5 0.25\n"
                                        "0 1 0 0 0 1 1 1 1 0 0\n3 0 1 2\n"));
    expect_corner(model->scene.shapes.items, QP_CHANNEL_NORMAL, 1, (double[]){0, 1, 0});
    expect_corner(model->scene.shapes.items, QP_CHANNEL_COLOUR, 1, (double[]){1, 0.2, 0});
    expect_corner(model->scene.shapes.items, QP_CHANNEL_UV, 1, (double[]){0.5, 0.25});
    qp_model_free(model);
    model = file_read(file_replace(sample_text_off(), "3 0 1 3", "3 0 1 3 1 0.5 0 0.25"));
    expect_corner(model->scene.shapes.items, QP_CHANNEL_COLOUR, 2, NULL);
    expect_corner(model->scene.shapes.items, QP_CHANNEL_COLOUR, 3, (double[]){1, 0.5, 0, 0.25});
    qp_model_free(model);
}

static void stl_has_colours_in_two_conventions(void **state) {
    (void)state;
    for (int is_magics = 0; is_magics < 2; is_magics++) {
        qp_bytes file = sample_binary_stl(is_magics ? "COLOR=3ff " : "part", 4);
        file.items[file.count - 1] = 0xFC;
        file.items[file.count - 51] = 0x7C;
        qp_model *model = file_read(file);
        expect_sample_triangles(model);
        const qp_shape *shape = model->scene.shapes.items;
        expect_corner(shape, QP_CHANNEL_COLOUR, 6, is_magics ? (double[]){0, 0, 1} : NULL);
        expect_corner(shape, QP_CHANNEL_COLOUR, 9, is_magics ? (double[]){0.2, 0.4, 0.4} : (double[]){1, 0, 0});
        qp_model_free(model);
    }
}

static void stl_solids_have_names(void **state) {
    (void)state;
    qp_model *model =
        file_read(file_replace(sample_text_stl(), "endfacet\n", "endfacet\nendsolid\nsolid left part \n"));
    assert_memory_equal(model->scene.shapes.items->labels.items, ((uint32_t[]){0, 1, 1, 1}), 4 * sizeof(uint32_t));
    assert_string_equal(qp_outline_label_name(model->outline, 1), "left part");
    qp_model_free(model);
}

static void every_extra_has_a_name(void **state) {
    (void)state;
    for (unsigned extra = 1; extra <= QP_EXTRA_LAST; extra <<= 1) assert_non_null(qp_extra_name((qp_extra)extra));
    assert_true(qp_extra_is_geometry(QP_EXTRA_LINES) && !qp_extra_is_geometry(QP_EXTRA_CAMERAS));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_follow_their_corners_through_triangulation),
        cmocka_unit_test(labels_hold_names_and_materials),
        cmocka_unit_test(a_label_that_returns_keeps_its_row),
        cmocka_unit_test(a_face_with_a_broken_value_goes_without),
        cmocka_unit_test(colours_stay_with_their_vertices_when_one_is_dropped),
        cmocka_unit_test(libraries_are_looked_for_below_the_folder_only),
        cmocka_unit_test(ply_has_values_on_vertices),
        cmocka_unit_test(ply_has_values_on_faces_and_a_texture),
        cmocka_unit_test(off_has_values_on_vertices_and_faces),
        cmocka_unit_test(stl_has_colours_in_two_conventions),
        cmocka_unit_test(stl_solids_have_names),
        cmocka_unit_test(every_extra_has_a_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
