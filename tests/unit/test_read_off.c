#include "tests/support/files.h"

static void expect_off(const char *header, const char *after_point, const char *after_face, unsigned extras) {
    qp_bytes file = file_of(header);
    for (int i = 0; i < 4; i++) {
        const double *v = SAMPLE_POINTS[i].v;
        file_print(&file, "%g %g %g%s\n", v[0], v[1], v[2], after_point);
    }
    for (int i = 0; i < 4; i++) {
        const uint32_t *v = SAMPLE_TRIANGLES[i].v;
        file_print(&file, "3 %u %u %u%s\n", v[0], v[1], v[2], after_face);
    }
    expect_sample(file, QP_FORMAT_OFF, extras);
}

static void the_header_takes_many_forms(void **state) {
    (void)state;
    static const char *const HEADERS[] = {"OFF 4 4 0\n",      "OFF4 4 0\n",
                                          "OFF\n4 4\n",       "4 4 6\n",
                                          "nOFF\n3\n4 4 0\n", "# made by hand\nOFF # keyword\n\n# counts\n4 4 0\n\n"};
    for (size_t i = 0; i < sizeof HEADERS / sizeof *HEADERS; i++) expect_off(HEADERS[i], "", "", 0);
}

static void values_that_make_no_attribute_are_noted(void **state) {
    (void)state;
    expect_off("COFF\n4 4 0\n", " 255 0 0 255", "", 0);
    expect_off("NOFF\n4 4 0\n", " 0 0", "", QP_EXTRA_NORMALS);
    expect_off("STCNOFF\n4 4 0\n", " 0 0 1 1 1 1 1 0.5 0.5", "", 0);
    expect_off("OFF\n4 4 0\n", "", " 5", QP_EXTRA_COLOURS);
    expect_off("OFF\n4 4 0\n", " 7", "", QP_EXTRA_PROPERTIES);
    expect_off("OFF\n4 4 0\n", " # 7", " # 7", 0);
}

static void homogeneous_coordinates_are_divided(void **state) {
    (void)state;
    expect_sample(file_of("4OFF\n4 4 0\n2 4 6 2\n3.5 2 3 1\n-1 4 -3 -1\n4 8 -1 4\n" SAMPLE_FACE_LINES), QP_FORMAT_OFF,
                  0);
}

static void two_dimensions_lie_in_the_plane(void **state) {
    (void)state;
    qp_model *model = file_read(file_of("nOFF 2\n3 1 0\n1 2\n3 4\n5 7\n3 0 1 2\n"));
    assert_memory_equal(model->mesh.points.items, ((double[]){1, 2, 0, 3, 4, 0, 5, 7, 0}), 3 * sizeof(qp_point));
    qp_model_free(model);
}

static void binary_faces_may_have_colours(void **state) {
    (void)state;
    qp_bytes file = sample_binary_off();
    file.items[file.count - 1] = 3;
    for (int i = 0; i < 3; i++) file_put_real(&file, 0.5, 4, QP_BIG_ENDIAN);
    expect_sample(file, QP_FORMAT_OFF, 0);
}

static void broken_files_are_refused_by_line(void **state) {
    (void)state;
    static const char *const CASES[][3] = {
        {"3 0 1 3", "3 0 1 4", "line 8: vertex index 4 is out of range"},
        {"3.5", "?", "line 4: \"?\" is not a number"},
        {"4 4 6", "4 5 6", "cut short"},
        {"4 4 6", "4 3 6", "line 10: the data goes on past the counts"},
        {"OFF", "nOFF 5", "line 1: the vertices have 5 dimensions"},
    };
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++)
        expect_refusal(file_replace(sample_text_off(), CASES[i][0], CASES[i][1]), QP_ERR_BAD_INPUT, CASES[i][2]);
    expect_refusal(file_of("OFF\n4 0 0\n" SAMPLE_POINT_LINES), QP_ERR_BAD_INPUT, "point cloud");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_header_takes_many_forms),
        cmocka_unit_test(values_that_make_no_attribute_are_noted),
        cmocka_unit_test(homogeneous_coordinates_are_divided),
        cmocka_unit_test(two_dimensions_lie_in_the_plane),
        cmocka_unit_test(binary_faces_may_have_colours),
        cmocka_unit_test(broken_files_are_refused_by_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
