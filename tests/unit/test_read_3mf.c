/* The seeds hold a tetrahedron with legs of 1, 2 and 3: its area is 9, and its volume 1. */
#include <math.h>

#include "tests/support/models.h"

static const surface THREE_CORNERS = {{-1, 0, 0}, {10, 2, 8}, 27, 3};

static qp_bytes components(const char *from, const char *to) {
    const qp_bytes file = file_load(SEEDS "3mf/components.model");
    return from ? file_replace(file, from, to) : file;
}

static qp_bytes package(const char *from, const char *to) {
    const qp_bytes listing = file_load(SEEDS "package/3mf.txt");
    return file_zip(from ? file_replace(listing, from, to) : listing);
}

static void components_and_mirrored_items_stand_in_place(void **state) {
    (void)state;
    qp_model *model = file_read(file_zip(file_join(file_of("@@ 3D/3dmodel.model\n"), components(NULL, NULL))));
    assert_int_equal(model->format, QP_FORMAT_3MF);
    assert_int_equal(model->extras, 0);
    assert_int_equal(model->scene.shapes.count, 1);
    expect_frame(model, 0.0254, QP_AXIS_Z);
    expect_outline_text(model, model->outline->shapes.items[0].name, "corner");
    expect_outline_text(model, model->outline->nodes.items[0].caption.name, "pair");
    expect_outline_text(model, model->outline->gltf, "{\"extras\":{\"Title\":\"Two & one\"},\"copyright\":\"ours\"}");
    expect_surface(model, THREE_CORNERS, 1e-12);
}

static void coordinates_keep_double_precision(void **state) {
    (void)state;
    qp_model *model = file_read(components("x=\"1\"", "x=\" 5432109.876543 \""));
    assert_true(model->scene.shapes.items[0].mesh.points.items[1].v[0] == 5432109.876543);
    assert_true(qp_model_read_error(model) == 0.0);
    qp_model_free(model);
}

static void properties_become_materials_and_colours(void **state) {
    (void)state;
    qp_model *model = file_read(components(NULL, NULL));
    const qp_shape *shape = model->scene.shapes.items;
    expect_outline_text(model, material_at(model, 0).mtl, "Kd 1 0 0\n");
    expect_outline_text(model, material_at(model, 1).mtl, "Kd 0 0 1\nd 0.2\n");
    expect_outline_text(model, material_at(model, 3).name, "glass");
    expect_corner(shape, QP_CHANNEL_COLOUR, 0, NULL);
    expect_corner(shape, QP_CHANNEL_COLOUR, 6, (double[]){1, 0, 0});
    expect_corner(shape, QP_CHANNEL_COLOUR, 7, (double[]){0, 1, 0});
    expect_corner(shape, QP_CHANNEL_COLOUR, 11, (double[]){0, 1, 0});
    qp_model_free(model);
}

static void objects_and_textures_come_from_other_parts(void **state) {
    (void)state;
    static const char *const CHANGES[][2] = {{NULL, NULL},
                                             {"@@ ", "@@ rezipped/"},
                                             {"@@ 3D/Objects/a part", "@@ 3D/Objects/a%20part"},
                                             {"\"/3D/Objects", "\"Objects"},
                                             {"p:path", "other:path"}};
    for (size_t i = 0; i < sizeof CHANGES / sizeof *CHANGES; i++) {
        qp_model *model = file_read(package(CHANGES[i][0], CHANGES[i][1]));
        assert_int_equal(model->extras, 0);
        expect_frame(model, 0.001, QP_AXIS_Z);
        expect_sample_image(model);
        expect_corner(model->scene.shapes.items, QP_CHANNEL_UV, 1, (double[]){0.5, 1});
        assert_non_null(strstr(qp_outline_text(model->outline, material_at(model, 0).mtl), "3D/Textures/skin.png\n"));
        expect_surface(model, (surface){{0, 0, 0}, {11, 2, 3}, 18, 2}, 1e-12);
    }
}

static void what_is_not_kept_is_noted(void **state) {
    (void)state;
    static const loss_case CASES[] = {
        {"</triangles>", "</triangles><b:beamlattice><b:beams/></b:beamlattice>", QP_EXTRA_BEAMS | QP_EXTRA_PROPERTIES},
        {" p1=\"1\"", " paint_color=\"8\"", QP_EXTRA_PROPERTIES},
        {"</resources>", "<s:slicestack><s:vertices><s:vertex x=\"9\"/></s:vertices></s:slicestack></resources>",
         QP_EXTRA_PROPERTIES},
        {"pid=\"8\"", "pid=\"80\"", QP_EXTRA_MATERIALS},
        {" p1=\"1\"", " p1=\"2\"", QP_EXTRA_MATERIALS},
        {"inch", "furlong", QP_EXTRA_UNIT},
        {"#0000FF33", "blue", QP_EXTRA_COLOURS},
        {0}};
    expect_losses(SEEDS "3mf/components.model", CASES, THREE_CORNERS);
}

static void without_a_build_the_outermost_objects_are_shown(void **state) {
    (void)state;
    qp_model *model = file_read(file_replace(components("<build>", "<!--"), "</build>", "-->"));
    expect_surface(model, (surface){{0, 0, 0}, {10, 2, 3}, 18, 2}, 1e-12);
}

static void names_in_a_legacy_code_page_become_utf8(void **state) {
    (void)state;
    static const char *const CASES[][3] = {{"UTF-8", "\x80 caf\xE9", "\u20AC caf\u00E9"},
                                           {"windows-1251", "\xE4\xEE\xEC", "\u0434\u043E\u043C"},
                                           {"Shift_JIS", "\x94\xA0", "\u7BB1"},
                                           {"ISO-8859-1", "caf\xC3\xA9", "caf\u00E9"}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        qp_model *model = file_read(file_replace(components("UTF-8", CASES[i][0]), "corner", CASES[i][1]));
        expect_outline_text(model, model->outline->shapes.items[0].name, CASES[i][2]);
        qp_model_free(model);
    }
}

static void refusals_name_the_cause_and_the_place(void **state) {
    (void)state;
    static const char *const CASES[][3] = {
        {"x=\"1\"", "x=\"one\"", "3MF, line 13: x is \"one\", which is not a number"},
        {"x=\"1\"", "x=\"NaN\"", "line 13: a vertex of a face has a coordinate that is not a finite number"},
        {" z=\"3\"", "", "line 15: z is missing"},
        {"v3=\"1\"", "v3=\"4\"", "line 18: vertex index 4 is out of range"},
        {" 10 0 0\"", " 10 0\"", "right count of numbers"},
        {" 10 0 0\"", " inf 0 0\"", "not a finite number"},
        {"<item objectid=\"2\"", "<item objectid=\"5\"", "no such object"},
        {"<component objectid=\"1\"/>", "<component objectid=\"2\"/>", "placed inside itself"},
        {"<object id=\"2\"", "<object id=\"1\"", "two objects have the id"},
        {"</vertices>", "</vertex>", "line 16: the XML is broken"},
        {"</model>", "", "cut short"}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++)
        expect_refusal(components(CASES[i][0], CASES[i][1]), QP_ERR_BAD_INPUT, CASES[i][2]);
    expect_refusal(package("@@ 3D/Objects/a", "@@ b"), QP_ERR_BAD_INPUT, "\"/3D/Objects/a%20part.model\" is missing");
    expect_refusal(package("x=\"1\"", "x=\"?\""), QP_ERR_BAD_INPUT, "3MF part 3D/Objects/a part.model, line 10:");
    expect_refusal(package("/production/", "/securecontent/"), QP_ERR_UNSUPPORTED, "securecontent");
    expect_refusal(components("<components>", "<booleanshape/><components>"), QP_ERR_UNSUPPORTED, "Boolean");
    expect_refusal(components("<model ", "<!DOCTYPE model [<!ENTITY a \"b\">]><model "), QP_ERR_UNSUPPORTED,
                   "entities");
}

/* Each of the added objects places the one before it `copies` times. */
static qp_bytes tower(int height, int copies) {
    qp_bytes objects = {0};
    for (int id = 3; id < 3 + height; id++) {
        file_print(&objects, "<object id=\"%d\"><components>", id);
        for (int i = 0; i < copies; i++) file_print(&objects, "<component objectid=\"%d\"/>", id - 1);
        file_print(&objects, "</components></object>");
    }
    file_print(&objects, "</resources><build><item objectid=\"%d\"/>%c", 2 + height, 0);
    const qp_bytes file = components("</resources>\n<build>", (const char *)objects.items);
    free(objects.items);
    return file;
}

static void nesting_and_expansion_have_limits(void **state) {
    (void)state;
    expect_surface(file_read(tower(254, 1)), (surface){{-1, 0, 0}, {10, 2, 8}, 45, 5}, 1e-12);
    expect_refusal(tower(255, 1), QP_ERR_LIMIT, "nested deeper than the limit of 256");
    expect_refusal(tower(60, 2), QP_ERR_LIMIT, "more instances than the limit");
    qp_bytes deep = file_of("<model xmlns=\"3dmanufacturing\">");
    for (int i = 0; i < 2048; i++) file_print(&deep, "<a>");
    expect_refusal(deep, QP_ERR_LIMIT, "nested deeper than the limit of 2048");
}

static void a_shear_takes_two_nodes_in_a_glb(void **state) {
    (void)state;
    qp_model *model = file_read(components("-1 0 0 0 1 0 0 0 1 0 0 0", "1 0.5 0 3 -1 0.25 0 2 1 0 0 5"));
    model->outline->frame = (qp_frame){0};
    folder beside = {0};
    qp_model *back = file_read(model_write_in(&beside, model, QP_FORMAT_GLB));
    assert_int_equal(back->outline->nodes.count, model->outline->nodes.count + 1);
    qp_pose outer, inner;
    for (size_t n = 0; n < back->outline->nodes.count; n++)
        assert_false(qp_pose_split_shear(&back->outline->nodes.items[n].pose, &outer, &inner));
    for (size_t i = 0; i < 12 * model->scene.placements.count; i++)
        assert_true(fabs(back->scene.placements.items[i / 12].matrix[i / 4 % 3][i % 4] -
                         model->scene.placements.items[i / 12].matrix[i / 4 % 3][i % 4]) < 1e-13);
    qp_model_free(back);
    qp_model_free(model);
}

static void a_written_glb_is_in_metres_with_y_up(void **state) {
    (void)state;
    for (int geometry_only = 0; geometry_only < 2; geometry_only++) {
        qp_model *model = model_reassemble(file_read(components("inch", "centimeter")), geometry_only);
        folder beside = {0};
        expect_surface(file_read(model_write_in(&beside, model, QP_FORMAT_GLB)),
                       (surface){{-0.01, 0, -0.02}, {0.1, 0.08, 0}, 27e-4, 3e-6}, 1e-12);
        assert_null(strstr(beside.warnings, "up axis"));
        expect_surface(file_read(model_write_in(&beside, model, QP_FORMAT_PLY)), THREE_CORNERS, 1e-12);
        assert_non_null(strstr(beside.warnings, "no unit or up axis"));
        qp_model_free(model);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(components_and_mirrored_items_stand_in_place),
        cmocka_unit_test(coordinates_keep_double_precision),
        cmocka_unit_test(properties_become_materials_and_colours),
        cmocka_unit_test(objects_and_textures_come_from_other_parts),
        cmocka_unit_test(what_is_not_kept_is_noted),
        cmocka_unit_test(without_a_build_the_outermost_objects_are_shown),
        cmocka_unit_test(names_in_a_legacy_code_page_become_utf8),
        cmocka_unit_test(refusals_name_the_cause_and_the_place),
        cmocka_unit_test(nesting_and_expansion_have_limits),
        cmocka_unit_test(a_shear_takes_two_nodes_in_a_glb),
        cmocka_unit_test(a_written_glb_is_in_metres_with_y_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
