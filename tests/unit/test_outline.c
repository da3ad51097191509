#include <math.h>

#include "tests/support/models.h"

static qp_bytes pack(const qp_model *model, bool geometry_only) {
    qp_bytes packed = {0};
    assert_int_equal(qp_outline_pack(model->outline, geometry_only, &packed, NULL), QP_OK);
    return packed;
}

static size_t packed_size(qp_model *model, bool geometry_only) {
    const qp_bytes packed = pack(model, geometry_only);
    free(packed.items);
    qp_model_free(model);
    return packed.count;
}

static void little_to_say_takes_few_bytes(void **state) {
    (void)state;
    assert_int_equal(packed_size(file_read(sample_obj()), false), 0);
    assert_int_equal(packed_size(model_of_dressed_obj(), true), 0);
    assert_in_range(packed_size(file_read(file_of("g body\nusemtl skin\n" SAMPLE_OBJ_POINTS SAMPLE_OBJ_FACES)), false),
                    8, 20);
    assert_in_range(packed_size(file_read(sample_glb(NULL, NULL)), true), 1, 70);
}

static void geometry_alone_stands_in_the_very_same_places(void **state) {
    (void)state;
    static const char *const CHANGES[][2] = {
        {NULL, NULL}, {"[3,0]", "[3]"}, {"[3,0]", "[0]"}, {",'translation':[0,0,10],'rotation':[0.5,0.5,0.5,0.5]", ""}};
    for (size_t i = 0; i < sizeof CHANGES / sizeof *CHANGES; i++) {
        qp_model *want = file_read(sample_glb(CHANGES[i][0], CHANGES[i][1]));
        qp_model *got = model_reassemble(file_read(sample_glb(CHANGES[i][0], CHANGES[i][1])), true);
        expect_same_corners(&(qp_shape){.mesh = got->mesh}, &(qp_shape){.mesh = want->mesh});
        assert_int_equal(got->outline->text.count + got->outline->image_bytes.count, 0);
        qp_model_free(got);
        qp_model_free(want);
    }
}

static void transforms_come_back_bit_for_bit(void **state) {
    (void)state;
    uint64_t seed = 3;
    for (int round = 0; round < 300; round++) {
        qp_node node = {.parent = QP_NONE, .pose.is_matrix = true};
        for (size_t i = 0; i < QP_POSE_VALUES; i++) {
            const double value = ldexp((double)(int64_t)file_random(&seed), round % 150 - 120);
            const double forms[] = {value, (float)value, rint(value * 1000) / 1000 + 0.0, value * 1e250};
            node.pose.v[i] = forms[i % 4];
        }
        const qp_outline outline = {.shapes = {&(qp_caption){0}, 1, 1}, .nodes = {&node, 1, 1}};
        qp_bytes packed = {0};
        qp_outline *back;
        assert_int_equal(qp_outline_pack(&outline, false, &packed, NULL), QP_OK);
        assert_int_equal(qp_outline_unpack(packed.items, packed.count, &back, NULL), QP_OK);
        assert_memory_equal(back->nodes.items->pose.v, node.pose.v, sizeof node.pose.v);
        qp_outline_free(back);
        free(packed.items);
    }
}

static void names_are_valid_utf8(void **state) {
    (void)state;
    static const char GIVEN[] = "a\0\xE2\x82\xAC\xC0\x80\xED\xA0\x80\xE2\x82";
    qp_outline *outline = calloc(1, sizeof *outline);
    qp_text name;
    assert_true(qp_outline_add_name(outline, GIVEN, sizeof GIVEN - 1, &name));
    assert_string_equal(qp_outline_text(outline, name), "a\u20AC\u00C0\u20AC\u00ED\u00A0\u20AC\u00E2\u201A");
    qp_outline_free(outline);
}

/* Frees `source`, whose shapes it uses. */
static qp_status assemble(qp_model *source, const uint8_t *packed, size_t size, qp_model **out) {
    qp_scene shapes = {.shapes = source->scene.shapes};
    source->scene = (qp_scene){.placements = source->scene.placements};
    qp_model_free(source);
    uint8_t *copy = size > 0 ? malloc(size) : NULL;
    if (copy) memcpy(copy, packed, size);
    const qp_status status = qp_model_assemble(&shapes, copy, size, 1e-3, out, NULL);
    free(copy);
    assert_null(shapes.shapes.items);
    assert_int_equal(*out != NULL, status == QP_OK);
    return status;
}

static void shapes_must_match_their_outline(void **state) {
    (void)state;
    qp_model *model;
    assert_int_equal(assemble(model_of_dressed_obj(), NULL, 0, &model), QP_ERR_BAD_INPUT);
    qp_model *two_shapes = file_read(sample_glb(NULL, NULL));
    const qp_bytes packed = pack(two_shapes, false);
    assert_int_equal(assemble(file_read(sample_obj()), packed.items, packed.count, &model), QP_ERR_BAD_INPUT);
    two_shapes->scene.shapes.items[1].labels.items[0] = 2;
    assert_int_equal(assemble(two_shapes, packed.items, packed.count, &model), QP_ERR_BAD_INPUT);
    free(packed.items);
}

static void expect_written_or_refused(const qp_model *model) {
    static const qp_format FORMATS[] = {QP_FORMAT_PLY, QP_FORMAT_OBJ, QP_FORMAT_GLB};
    expect_valid_model(model);
    for (size_t i = 0; i < sizeof FORMATS / sizeof *FORMATS; i++) {
        folder beside = {0};
        qp_bytes file = {0};
        const qp_status status = model_try_write(model, FORMATS[i], &beside, &file);
        assert_true(status == QP_OK || status == QP_ERR_BAD_INPUT || status == QP_ERR_LIMIT);
        free(file.items);
        folder_release(&beside);
    }
}

static qp_model *model_of_glb(void) {
    return file_read(sample_glb(NULL, NULL));
}

static qp_model *unlabelled_model_of_glb(void) {
    return model_reassemble(model_of_glb(), true);
}

static void damaged_outlines_are_refused_or_can_be_written(void **state) {
    (void)state;
    qp_model *(*const MAKERS[])(void) = {model_of_glb, unlabelled_model_of_glb, model_of_dressed_obj};
    for (size_t m = 0; m < sizeof MAKERS / sizeof *MAKERS; m++) {
        qp_model *model = MAKERS[m]();
        const qp_bytes packed = pack(model, false);
        qp_model_free(model);
        for (size_t size = 1; size < packed.count; size++)
            assert_int_equal(assemble(MAKERS[m](), packed.items, size, &model), QP_ERR_BAD_INPUT);
        for (size_t bit = 0; bit < 8 * packed.count; bit++) {
            packed.items[bit / 8] ^= 1U << bit % 8;
            const qp_status status = assemble(MAKERS[m](), packed.items, packed.count, &model);
            packed.items[bit / 8] ^= 1U << bit % 8;
            assert_true(status == QP_OK || status == QP_ERR_BAD_INPUT);
            if (model) expect_written_or_refused(model);
            qp_model_free(model);
        }
        free(packed.items);
    }
}

static void damaged_files_are_refused_or_survive_packing(void **state) {
    (void)state;
    static const char TELLING[] = "0123456789-e./ \n";
    uint64_t seed = 5;
    size_t accepted = 0;
    for (size_t i = 0; i < 6000; i++) {
        const qp_bytes file = i % 2 ? sample_glb(NULL, NULL) : sample_dressed_obj();
        for (uint64_t flips = 1 + i % 3; flips > 0; flips--) {
            const uint64_t bits = file_random(&seed);
            uint8_t *byte = &file.items[(bits >> 32) % file.count];
            *byte = bits & 1 ? (uint8_t)TELLING[(bits >> 8) % sizeof TELLING] : *byte ^ 1U << (bits >> 8) % 8;
        }
        qp_model *model;
        qp_error err;
        if (file_try_read(file.items, file.count, &model, &err) == QP_OK) {
            model = model_reassemble(model, false);
            expect_written_or_refused(model);
            accepted++;
        }
        qp_model_free(model);
        free(file.items);
    }
    assert_in_range(accepted, 500, 5500);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(little_to_say_takes_few_bytes),
        cmocka_unit_test(geometry_alone_stands_in_the_very_same_places),
        cmocka_unit_test(transforms_come_back_bit_for_bit),
        cmocka_unit_test(names_are_valid_utf8),
        cmocka_unit_test(shapes_must_match_their_outline),
        cmocka_unit_test(damaged_outlines_are_refused_or_can_be_written),
        cmocka_unit_test(damaged_files_are_refused_or_survive_packing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
