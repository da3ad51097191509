/* The seed holds a tetrahedron with legs of 1, 2 and 3: its area is 9, and its volume 1. */
#include <math.h>

#include "tests/support/models.h"

/* The second instance has x along y, y along z, and z along x. */
static const surface TWO_CORNERS = {{0, 0, 5}, {13, 2, 8}, 18, 2};

static qp_bytes constellation(const char *from, const char *to) {
    const qp_bytes file = file_load(SEEDS "amf/constellation.amf");
    return from ? file_replace(file, from, to) : file;
}

static void nested_constellations_stand_in_place(void **state) {
    (void)state;
    qp_model *model = file_read(file_zip(file_join(file_of("@@ part.amf\n"), constellation(NULL, NULL))));
    assert_int_equal(model->format, QP_FORMAT_AMF);
    assert_int_equal(model->extras, 0);
    expect_frame(model, 1e-6, QP_AXIS_Z);
    expect_surface(model, TWO_CORNERS, 1e-12);
}

static void an_object_outside_every_constellation_is_shown(void **state) {
    (void)state;
    qp_model *model = file_read(file_replace(constellation("<constellation id=\"3\">", "<!--"), "</amf>", "--></amf>"));
    expect_surface(model, (surface){{0, 0, 0}, {1, 2, 3}, 9, 1}, 1e-12);
}

static void habits_of_exporters_make_no_difference(void **state) {
    (void)state;
    static const char *const CHANGES[][2] = {
        {"<rx>90</rx><rz>90</rz>", "<rx>1.5707963267948966</rx><rz>1.5707963267948966</rz><scale>1</scale>"},
        {"<rx>90</rx>", "<rx>-270</rx><scale>1</scale>"},
        {"<constellation id=\"3\">", "<constellation id=\"1\">"},
        {"<x>1</x>", "<X>\r\n 1,0E+00 </X>"},
        {"volume", "region"},
        {"<?xml", "\n\n<?xml"},
        {"<amf ", "<!-- <model> --><!DOCTYPE amf SYSTEM \"amf.dtd\"><amf "}};
    for (size_t i = 0; i < sizeof CHANGES / sizeof *CHANGES; i++)
        expect_surface(file_read(constellation(CHANGES[i][0], CHANGES[i][1])), TWO_CORNERS, 1e-12);

    const qp_bytes narrow = constellation("UTF-8", "UTF-16");
    qp_bytes wide = file_of("\xFE\xFF");
    for (size_t i = 0; i < narrow.count; i++) file_put_integer(&wide, narrow.items[i], 2, QP_BIG_ENDIAN);
    free(narrow.items);
    expect_surface(file_read(wide), TWO_CORNERS, 1e-12);
}

static void a_slicer_may_mirror_an_instance(void **state) {
    (void)state;
    qp_model *model = file_read(
        constellation("<instance objectid=\"1\"/>", "<instance objectid=\"1\"><mirrorx>-1</mirrorx></instance>"));
    expect_surface(model, (surface){{-1, 0, 5}, {13, 2, 8}, 18, 2}, 1e-12);
}

static void turns_are_as_good_as_the_c_library_s(void **state) {
    (void)state;
    for (int step = -1100; step <= 1100; step++) {
        const qp_pose pose = qp_pose_of_turn(2, step / 3.0);
        assert_true(fabs(pose.v[0] - cos(step / 3.0 * M_PI / 180)) < 4e-15);
        assert_true(fabs(pose.v[4] - sin(step / 3.0 * M_PI / 180)) < 4e-15);
        if (step % 270 == 0) assert_true(pose.v[0] == rint(pose.v[0]) && pose.v[4] == rint(pose.v[4]));
    }
}

static void the_nearest_colour_holds(void **state) {
    (void)state;
    qp_model *model = file_read(constellation(NULL, NULL));
    const qp_shape *shape = model->scene.shapes.items;
    expect_corner(shape, QP_CHANNEL_COLOUR, 0, (double[]){1, 0, 0});
    expect_corner(shape, QP_CHANNEL_COLOUR, 3, (double[]){0, 1, 0});
    expect_corner(shape, QP_CHANNEL_COLOUR, 5, (double[]){0, 0, 1});
    expect_corner(shape, QP_CHANNEL_COLOUR, 6, (double[]){1, 1, 1});
    expect_corner(shape, QP_CHANNEL_UV, 4, (double[]){1, 0.5});
    expect_outline_text(model, material_at(model, 0).name, "steel");
    expect_outline_text(model, material_at(model, 0).mtl, "Kd 0.5 0.5 0.5\n");
    expect_outline_text(model, model->outline->shapes.items[0].name, "corner");
    assert_string_equal(qp_outline_label_name(model->outline, 0), "front");
    qp_model_free(model);
}

static void what_is_not_kept_is_noted(void **state) {
    (void)state;
    static const loss_case CASES[] = {
        {"</coordinates>", "</coordinates><normal><nx>0</nx><ny>0</ny><nz>1</nz></normal>", QP_EXTRA_CURVATURE},
        {"</vertices>", "<edge><v1>0</v1></edge></vertices>", QP_EXTRA_CURVATURE | QP_EXTRA_PROPERTIES},
        {"<r>1</r>", "<r>z / 10</r>", QP_EXTRA_COLOURS},
        {"</amf>", "<texture id=\"9\">AAAA</texture></amf>", QP_EXTRA_MATERIALS},
        {"type=\"name\">front", "type=\"slic3r.modifier\">1", QP_EXTRA_PROPERTIES},
        {0}};
    expect_losses(SEEDS "amf/constellation.amf", CASES, TWO_CORNERS);
}

static void refusals_name_the_cause_and_the_place(void **state) {
    (void)state;
    static const char *const CASES[][3] = {
        {"<x>1</x>", "<x>1 mm</x>", "AMF, line 9: a coordinate is \"1 mm\", which is not a number"},
        {"<z>3</z>", "", "line 11: a vertex lacks x, y or z"},
        {"<v3>1</v3>", "", "line 14: a triangle lacks v3"},
        {"<v3>1</v3>", "<v3>-1</v3>", "vertex index -1 is out of range"},
        {"<instance objectid=\"1\"/>", "<instance objectid=\"3\"/>", "placed inside itself"},
        {"volume", "lost", "a point cloud"},
        {"</amf>", "<obj", "cut short"}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++)
        expect_refusal(constellation(CASES[i][0], CASES[i][1]), QP_ERR_BAD_INPUT, CASES[i][2]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nested_constellations_stand_in_place),
        cmocka_unit_test(an_object_outside_every_constellation_is_shown),
        cmocka_unit_test(habits_of_exporters_make_no_difference),
        cmocka_unit_test(a_slicer_may_mirror_an_instance),
        cmocka_unit_test(turns_are_as_good_as_the_c_library_s),
        cmocka_unit_test(the_nearest_colour_holds),
        cmocka_unit_test(what_is_not_kept_is_noted),
        cmocka_unit_test(refusals_name_the_cause_and_the_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
