/* BPT, OBJ free-form surfaces and IGES. */
#include "tests/support/models.h"
#include "tests/support/quilts.h"

#define BPT SEEDS "bpt/two.bpt"
#define OBJ SEEDS "obj/surfaces.obj"
#define IGES SEEDS "iges/parts.igs"

static const qp_nurbs *patches_of(const qp_model *model, size_t count) {
    assert_int_equal(model->scene.shapes.count, 1);
    assert_int_equal(model->scene.shapes.items->quilt->patches.count, count);
    return model->scene.shapes.items->quilt->patches.items;
}

static void expect_point(const qp_nurbs *patch, double u, double v, qp_point want) {
    assert_true(qp_point_length(qp_point_sub(plain_point(patch, u, v), want)) < 1e-12);
}

static void expect_name(const qp_model *model, const qp_nurbs *patch, const char *name) {
    expect_outline_text(model, qp_outline_label(model->outline, patch->label).group, name);
}

static qp_bytes changed(const char *path, const char *from, const char *to) {
    return file_replace(file_load(path), from, to);
}

static void test_bpt(void **state) {
    (void)state;
    qp_model *model = file_read(changed(BPT, "\n", " \r\n\r\n"));
    const qp_nurbs *patches = patches_of(model, 2);
    assert_int_equal(model->format, QP_FORMAT_BPT);
    expect_point(&patches[0], 0.5, 0.25, (qp_point){{1, 0.25, 0.01}});
    expect_point(&patches[1], 0.5, 0.5, (qp_point){{2 + 2.0 / 3, 0.5, 0}});
    qp_model_free(model);
    expect_refusal(changed(BPT, "2\n1 2\n", "3\n1 2\n"), QP_ERR_BAD_INPUT, "cut short");
    expect_refusal(changed(BPT, "2\n1 2\n", "1\n1 2\n"), QP_ERR_BAD_INPUT, "line 9");
    expect_refusal(changed(BPT, "2\n1 2\n", "2\n1 25\n"), QP_ERR_LIMIT, "degree 25");
    expect_refusal(changed(BPT, "3 0 0 2", "3 0 0 -2"), QP_ERR_BAD_INPUT, "weight -2");
    expect_refusal(changed(BPT, "3 0 0 2", "3 nan 0"), QP_ERR_BAD_INPUT, "not finite");
}

static void test_obj_surfaces(void **state) {
    (void)state;
    qp_model *model = file_read(file_load(OBJ));
    const qp_nurbs *patches = patches_of(model, 2);
    assert_int_equal(model->extras, 0);
    expect_point(&patches[0], 0.5, 0.5, (qp_point){{1, 0.5, 0.04 / 3}});
    expect_point(&patches[1], 1, 1, (qp_point){{3, 0.5, 0}});
    expect_name(model, &patches[1], "flap");
    qp_model_free(model);
    model = file_read(changed(OBJ, "rat ", ""));
    expect_point(patches_of(model, 2), 0.5, 0.5, (qp_point){{1, 0.5, 0.01}});
    qp_model_free(model);
    model = file_read(changed(OBJ, "g flap", "deg 1\ncurv 0 1 1 2\nparm u 0 0 1 1\nend\ng flap"));
    assert_int_equal(model->extras, QP_EXTRA_FREE_FORM);
    qp_model_free(model);
}

static void test_obj_refusals(void **state) {
    (void)state;
    expect_refusal(changed(OBJ, "parm v 0 1\n", "parm v 0 1\ntrim 0 1 1\n"), QP_ERR_UNSUPPORTED,
                   "surface 2 ('flap') is trimmed");
    expect_refusal(changed(OBJ, "parm v 0 0 1 1\n", "parm v 0 0 1 1\nhole 0 1 1\n"), QP_ERR_UNSUPPORTED,
                   "('lid') is trimmed");
    expect_refusal(changed(OBJ, "bezier", "taylor"), QP_ERR_UNSUPPORTED, "'taylor'");
    expect_refusal(changed(OBJ, "3 7 6 8", "3 7 6"), QP_ERR_BAD_INPUT, "has 3 control points");
    expect_refusal(changed(OBJ, "3 7 6 8", "3 7 6 9"), QP_ERR_BAD_INPUT, "index 9 is out of range");
    expect_refusal(changed(OBJ, "0 0 0 1 1 1", "0 0 2 1 1 1"), QP_ERR_BAD_INPUT, "knots fall");
    expect_refusal(changed(OBJ, "parm v 0 0 1 1\n", ""), QP_ERR_BAD_INPUT, "no 'parm v'");
    expect_refusal(changed(OBJ, "0 1 0 0.5", "0 1 2 3"), QP_ERR_BAD_INPUT, "range in v");
    expect_refusal(changed(OBJ, "parm v 0 1\nend", "parm v 0 1"), QP_ERR_BAD_INPUT, "no 'end'");
}

static void test_unclamped_knots_give_the_same_surface(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (unsigned trial = 0; trial < 12; trial++) {
        given_patch patch = {{1 + trial % 4, 1 + trial % 3}, {6, 5}, .rational = trial % 2};
        for (size_t n = 0; n < 30; n++) {
            const size_t row = n / 6;
            patch.net[n] = (qp_control){{{(double)(n % 6), (double)row, random_between(&seed, 0, 0.1)}},
                                        trial % 2 ? random_between(&seed, 1, 1.1) : 1};
        }
        qp_nurbs given = {.net = patch.net};
        for (size_t d = 0; d < 2; d++) {
            for (size_t i = 1; i < 12; i++) patch.knots[d][i] = patch.knots[d][i - 1] + random_between(&seed, 0.7, 1);
            given.knots[d] = (qp_knots){patch.degree[d], patch.count[d], patch.knots[d], 0, NULL};
        }
        qp_model *model = model_of_patches(&patch, 1);
        for (int i = 0; i <= 10; i++)
            expect_point(patches_of(model, 1), i / 10.0, i * 7 % 11 / 10.0,
                         plain_point(&given, i / 10.0, i * 7 % 11 / 10.0));
        qp_model_free(model);
    }
}

static void test_a_torn_surface_becomes_two(void **state) {
    (void)state;
    qp_model *model =
        file_read(file_of("v 0 0 0\nv 1 0 0\nv 1 0 1\nv 2 0 1\nv 0 1 0\nv 1 1 0\nv 1 1 1\nv 2 1 1\ncstype bspline\n"
                          "deg 1 1\nsurf 0 2 0 1 1 2 3 4 5 6 7 8\nparm u 0 0 1 1 2 2\nparm v 0 0 1 1\nend\n"));
    expect_point(&patches_of(model, 2)[0], 1, 0, (qp_point){{1, 0, 0}});
    expect_point(&patches_of(model, 2)[1], 0, 0, (qp_point){{1, 0, 1}});
    qp_model_free(model);
}

static void test_iges(void **state) {
    (void)state;
    const char *const LINE_ENDS[] = {"\n", "\r\n", ""};
    for (size_t i = 0; i < 3; i++) {
        qp_model *model = file_read(
            file_replace(changed(IGES, "\n", LINE_ENDS[i]), "Two kinds", i ? "Two sorts" : "Zwei Fl\xC3\xA4\xC3\x9F"));
        const qp_nurbs *patches = patches_of(model, 3);
        assert_true(model->format == QP_FORMAT_IGES && model->extras == 0);
        expect_frame(model, 1e-3, QP_AXIS_NONE);
        expect_point(&patches[0], 0.5, 0.5, (qp_point){{11, 0.5, 0.04 / 3}});
        expect_point(&patches[1], 1, 1, (qp_point){{2, 7, 0}});
        expect_point(&patches[2], 1, 1, (qp_point){{13, 1, 0}});
        expect_name(model, &patches[0], "LID");
        expect_name(model, &patches[2], "FLAP");
        qp_model_free(model);
    }
}

static void test_iges_refusals(void **state) {
    (void)state;
    expect_refusal(changed(IGES, "110,0.,0.,0.,1.,0.", "110,0.,0.,0.,1.,.5"), QP_ERR_UNSUPPORTED,
                   "surface D13 ('LID') is trimmed");
    expect_refusal(changed(IGES, "144,3,1,0,11", "144,3,0,1,11"), QP_ERR_UNSUPPORTED, "is trimmed");
    expect_refusal(changed(IGES, "     144 ", "     143 "), QP_ERR_UNSUPPORTED, "is trimmed (entity 143)");
    expect_refusal(changed(IGES, "     110 ", "     120 "), QP_ERR_UNSUPPORTED, "a surface of revolution");
    expect_refusal(changed(IGES, "408,17,0.", "408,16,0."), QP_ERR_BAD_INPUT, "points to 16");
    expect_refusal(changed(IGES, "B;,1,15;", "B;,1,19;"), QP_ERR_BAD_INPUT, "loop");
    expect_refusal(changed(IGES, "128,2,1,2", "128,9,1,2"), QP_ERR_BAD_INPUT, "too few parameters");
    expect_refusal(changed(IGES, "2.D-2", "2.X-2"), QP_ERR_BAD_INPUT, "no number");
    qp_bytes cut = file_load(IGES);
    cut.count -= 100;
    expect_refusal(cut, QP_ERR_BAD_INPUT, "cut short");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_bpt),
        cmocka_unit_test(test_obj_surfaces),
        cmocka_unit_test(test_obj_refusals),
        cmocka_unit_test(test_unclamped_knots_give_the_same_surface),
        cmocka_unit_test(test_a_torn_surface_becomes_two),
        cmocka_unit_test(test_iges),
        cmocka_unit_test(test_iges_refusals),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
