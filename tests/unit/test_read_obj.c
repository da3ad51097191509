#include "tests/support/files.h"

static void expect_obj(const char *text, unsigned extras) {
    expect_sample(file_of(text), QP_FORMAT_OBJ, extras);
}

static void expect_broken(const char *from, const char *to, const char *message) {
    expect_refusal(file_replace(sample_obj(), from, to), QP_ERR_BAD_INPUT, message);
}

static void negative_indices_count_from_the_vertices_so_far(void **state) {
    (void)state;
    expect_obj("v 1 2 3\nv 3.5 2 3\nv 1 -4 3\nf -3 -1 -2\nv 1 2 -0.25\nf -4 -3 -1\nf 1 -1 3\nf -3 -2 -1\nv 9 9 9", 0);
}

static void faces_may_come_before_their_vertices(void **state) {
    (void)state;
    expect_obj(SAMPLE_OBJ_FACES SAMPLE_OBJ_POINTS, 0);
}

static void corners_may_name_uvs_and_normals(void **state) {
    (void)state;
    expect_obj(SAMPLE_OBJ_POINTS "vt 0 0\nvn 0 0 1\nf 1/1 3/1 2/1\nf 1//1 2//1 4//1\nf 1/1/1 4/-1/-1 3/1/1\nf 2/ 3// 4",
               0);
}

static void a_backslash_continues_a_line(void **state) {
    (void)state;
    expect_sample(file_replace(sample_obj(), " ", " \\\n"), QP_FORMAT_OBJ, 0);
    expect_sample(file_replace(sample_obj(), " ", "\\ \r\n"), QP_FORMAT_OBJ, 0);
    expect_obj("vn 0 \\\n0 1\n" SAMPLE_OBJ_POINTS SAMPLE_OBJ_FACES, QP_EXTRA_NORMALS);
}

static void a_backslash_after_a_path_swallows_no_vertex(void **state) {
    (void)state;
    expect_obj("# C:\\models\\\n" SAMPLE_OBJ_POINTS SAMPLE_OBJ_FACES, 0);
    expect_obj("mtllib C:\\models\\\n" SAMPLE_OBJ_POINTS SAMPLE_OBJ_FACES, QP_EXTRA_MATERIAL_LIBRARY);
}

static void comments_may_follow_a_statement(void **state) {
    (void)state;
    expect_sample(file_replace(sample_obj(), "\n", "# v 7 7 7\n"), QP_FORMAT_OBJ, 0);
}

static void what_is_skipped_is_noted(void **state) {
    (void)state;
    static const struct {
        const char *line;
        unsigned extra;
    } CASES[] = {{"g", 0},
                 {"s off", 0},
                 {"o caf\xE9", 0},
                 {"usemap red", QP_EXTRA_MATERIALS},
                 {"l 1 2", QP_EXTRA_LINES},
                 {"p 1", QP_EXTRA_LINES},
                 {"f 1 2", QP_EXTRA_LINES},
                 {"v 0 0 0 1", 0},
                 {"vc 1 0.5 0", QP_EXTRA_COLOURS},
                 {"curv 0 1 1 2", QP_EXTRA_FREE_FORM},
                 {"c_interp on", QP_EXTRA_PROPERTIES}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        qp_bytes file = sample_obj();
        file_print(&file, "%s\n", CASES[i].line);
        expect_sample(file, QP_FORMAT_OBJ, CASES[i].extra);
    }
}

static void joined_files_keep_their_byte_order_marks(void **state) {
    (void)state;
    expect_sample(file_replace(sample_obj(), "v ", "\xEF\xBB\xBFv "), QP_FORMAT_OBJ, 0);
}

static void map_coordinates_keep_every_digit(void **state) {
    (void)state;
    qp_model *model = file_read(file_replace(sample_obj(), "v 1 2 3", "v 712345.678 -4432109.876 1e-3"));
    assert_memory_equal(model->mesh.points.items, ((double[]){712345.678, -4432109.876, 1e-3}), sizeof(qp_point));
    qp_model_free(model);
}

static void an_unused_vertex_need_not_be_finite(void **state) {
    (void)state;
    qp_model *model = file_read(file_of("v nan 0 0\nv 1 2 3\nv 3.5 2 3\nv 0 -1.#IND 0\nv 1 -4 3\nv 1 2 -0.25\n"
                                        "v inf 0 0\nf 2 5 3\nf 2 3 6\nf 2 6 5\nf 3 5 6\n"));
    expect_sample_triangles(model);
    assert_int_equal(model->mesh.points.count, 4);
    qp_model_free(model);
}

static void bad_coordinates_are_refused_by_line(void **state) {
    (void)state;
    const char *not_finite = "line 2: a vertex of a face has a coordinate that is not a finite number";
    expect_broken("3.5", "NaN", not_finite);
    expect_broken("3.5", "1e999", not_finite);
    expect_broken("3.5 2 3", "3.5 2 1.#QNAN", not_finite);
    expect_broken("3.5", "3.5mm", "line 2: \"3.5mm\" is not a number");
    expect_broken("3.5 2 3", "3.5 2", "line 2: the line ends where a number should be");
    expect_broken("v 3.5", "v3.5", "line 2: \"v3.5\" is not an OBJ statement");
    expect_broken("3.5", "3,500", "line 4: numbers are written both with a decimal point and with a comma");
}

static void bad_indices_are_refused_by_line(void **state) {
    (void)state;
    expect_broken("f 1 2 4", "f 1 2 5", "line 6: vertex index 5 is out of range");
    expect_broken("f 1 2 4", "f 0 2 4", "line 6: vertex index 0 is out of range");
    expect_broken("f 1 2 4", "f 1 2 -5", "line 6: vertex index -5 is out of range");
    expect_broken("f 1 2 4", "f 1 2 4294967297", "line 6: vertex index 4294967297 is out of range");
    expect_broken("f 1 2 4", "f 1 2 18446744073709551617", "is not a whole number in range");
    expect_broken("f 1 2 4", "f 1 2.5 4", "line 6: \"2.5\" is not a whole number");
    expect_broken("f 2 3 4\n", "f 2 3", "line 8: the file is cut short");
}

static void a_file_without_faces_is_refused(void **state) {
    (void)state;
    expect_refusal(file_of(SAMPLE_OBJ_POINTS), QP_ERR_BAD_INPUT, "a point cloud, with 4 vertices");
    expect_refusal(file_of(SAMPLE_OBJ_POINTS "l 1 2 3\n"), QP_ERR_BAD_INPUT, "only points or lines");
    expect_refusal(file_of(SAMPLE_OBJ_POINTS "curv 0 1 1 2 3 4\n"), QP_ERR_UNSUPPORTED, "free-form");
    expect_refusal(file_of("mtllib a.mtl\no nothing\n"), QP_ERR_BAD_INPUT, "no faces and no vertices");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(negative_indices_count_from_the_vertices_so_far),
        cmocka_unit_test(faces_may_come_before_their_vertices),
        cmocka_unit_test(corners_may_name_uvs_and_normals),
        cmocka_unit_test(a_backslash_continues_a_line),
        cmocka_unit_test(a_backslash_after_a_path_swallows_no_vertex),
        cmocka_unit_test(comments_may_follow_a_statement),
        cmocka_unit_test(what_is_skipped_is_noted),
        cmocka_unit_test(joined_files_keep_their_byte_order_marks),
        cmocka_unit_test(map_coordinates_keep_every_digit),
        cmocka_unit_test(an_unused_vertex_need_not_be_finite),
        cmocka_unit_test(bad_coordinates_are_refused_by_line),
        cmocka_unit_test(bad_indices_are_refused_by_line),
        cmocka_unit_test(a_file_without_faces_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
