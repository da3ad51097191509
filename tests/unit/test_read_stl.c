#include "tests/support/files.h"

static void expect_same_after(const char *from, const char *to, unsigned extras) {
    expect_sample(file_replace(sample_text_stl(), from, to), QP_FORMAT_STL, extras);
}

static void a_binary_title_may_spell_anything(void **state) {
    (void)state;
    static const char *const TITLES[] = {"", "solid part", "ply", "OFF", "v 1 2 3", "\xFF\xFE", "<mesh>"};
    for (size_t i = 0; i < sizeof TITLES / sizeof *TITLES; i++)
        expect_sample(sample_binary_stl(TITLES[i], 4), QP_FORMAT_STL, 0);
}

static void a_count_left_at_zero_comes_from_the_size(void **state) {
    (void)state;
    expect_sample(sample_binary_stl("streamed", 0), QP_FORMAT_STL, 0);
    expect_sample(sample_binary_stl("solid streamed", 0), QP_FORMAT_STL, 0);
}

static void any_other_wrong_count_is_refused(void **state) {
    (void)state;
    expect_refusal(sample_binary_stl("solid", 3), QP_ERR_BAD_INPUT, "byte 80: the count of triangles is 3");
    expect_refusal(sample_binary_stl("part", 5), QP_ERR_BAD_INPUT,
                   "byte 284: the file is cut short: it holds 4 of its 5");
}

static void padding_after_binary_facets_is_ignored(void **state) {
    (void)state;
    qp_bytes file = sample_binary_stl("part", 4);
    for (int i = 0; i < 100; i++) file_put_integer(&file, 0, 1, QP_LITTLE_ENDIAN);
    expect_sample(file, QP_FORMAT_STL, 0);
}

static void solids_may_be_several_named_or_empty(void **state) {
    (void)state;
    expect_same_after("endfacet\n", "endfacet\nendsolid left part 1\nsolid vertex 2\n", 0);
}

static void normals_are_not_read(void **state) {
    (void)state;
    expect_same_after("normal 0 0 0", "normal -1.#IND nan ****", 0);
    expect_same_after(" normal 0 0 0", "", 0);
}

static void the_layout_of_text_is_free(void **state) {
    (void)state;
    expect_same_after("\n", " ", 0);
    expect_same_after(" ", "\n", 0);
    expect_same_after("end", "end ", 0);
    expect_same_after("outer loop", "outerloop", 0);
}

static void broken_text_is_refused_by_line(void **state) {
    (void)state;
    static const char *const CASES[][3] = {
        {"endsolid\n", "", "line 30: the file is cut short where endsolid should be"},
        {"vertex 3.5 2 3\n", "", "line 6: \"endloop\" is not a vertex"},
        {"3.5", "3.5.1", "line 6: \"3.5.1\" is not a number"},
        {"3.5", "nan", "line 6: a vertex of a face has a coordinate that is not a finite number"},
        {"endloop\n", "", "line 7: \"endfacet\" is not endloop"},
    };
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++)
        expect_refusal(file_replace(sample_text_stl(), CASES[i][0], CASES[i][1]), QP_ERR_BAD_INPUT, CASES[i][2]);
    expect_refusal(file_of("solid a\nendsolid a\n"), QP_ERR_BAD_INPUT, "no faces");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_binary_title_may_spell_anything),
        cmocka_unit_test(a_count_left_at_zero_comes_from_the_size),
        cmocka_unit_test(any_other_wrong_count_is_refused),
        cmocka_unit_test(padding_after_binary_facets_is_ignored),
        cmocka_unit_test(solids_may_be_several_named_or_empty),
        cmocka_unit_test(normals_are_not_read),
        cmocka_unit_test(the_layout_of_text_is_free),
        cmocka_unit_test(broken_text_is_refused_by_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
