/* What holds for every format: detection, encodings, and safety on damaged files. */
#include <ctype.h>
#include <math.h>

#include "proto/io/files.h"
#include "tests/support/files.h"

static qp_bytes little_endian_ply(void) {
    return sample_binary_ply(QP_LITTLE_ENDIAN);
}

static qp_bytes big_endian_ply(void) {
    return sample_binary_ply(QP_BIG_ENDIAN);
}

static qp_bytes binary_stl(void) {
    return sample_binary_stl("solid", 4);
}

static const struct sample {
    qp_bytes (*make)(void);
    qp_format format;
} SAMPLES[] = {{sample_obj, QP_FORMAT_OBJ},      {sample_text_ply, QP_FORMAT_PLY},   {sample_text_stl, QP_FORMAT_STL},
               {sample_text_off, QP_FORMAT_OFF}, {little_endian_ply, QP_FORMAT_PLY}, {big_endian_ply, QP_FORMAT_PLY},
               {binary_stl, QP_FORMAT_STL},      {sample_binary_off, QP_FORMAT_OFF}};

enum { TEXT_SAMPLES = 4, ALL_SAMPLES = sizeof SAMPLES / sizeof *SAMPLES };

static void the_format_comes_from_the_content(void **state) {
    (void)state;
    for (size_t i = 0; i < ALL_SAMPLES; i++) expect_sample(SAMPLES[i].make(), SAMPLES[i].format, 0);
}

static void line_ends_blanks_and_decimal_commas_make_no_difference(void **state) {
    (void)state;
    static const char *const CHANGES[][2] = {{"\n", "\r\n"}, {"\n", "\r"}, {"\n", "\r\r\n"},    {"\n", " \n\n\t"},
                                             {" ", " \t "},  {".", ","},   {"3.5", "+.35E+001"}};
    for (size_t i = 0; i < TEXT_SAMPLES; i++)
        for (size_t k = 0; k < sizeof CHANGES / sizeof *CHANGES; k++)
            expect_sample(file_replace(SAMPLES[i].make(), CHANGES[k][0], CHANGES[k][1]), SAMPLES[i].format, 0);
}

static void upper_case_and_a_final_ctrl_z_make_no_difference(void **state) {
    (void)state;
    for (size_t i = 0; i < TEXT_SAMPLES; i++) {
        qp_bytes file = SAMPLES[i].make();
        for (size_t k = 0; k < file.count; k++) file.items[k] = (uint8_t)toupper(file.items[k]);
        file.items[file.count - 1] = 0x1A;
        expect_sample(file, SAMPLES[i].format, 0);
    }
}

static qp_bytes widen(qp_bytes file, size_t width, qp_byte_order order, bool marked) {
    qp_bytes wide = {0};
    if (marked && width == 1) file_print(&wide, "\xEF\xBB\xBF");
    if (marked && width > 1) file_put_integer(&wide, 0xFEFF, width, order);
    for (size_t i = 0; i < file.count; i++) file_put_integer(&wide, file.items[i], width, order);
    free(file.items);
    return wide;
}

static void unicode_is_read_with_or_without_a_mark(void **state) {
    (void)state;
    for (size_t i = 0; i < TEXT_SAMPLES; i++)
        for (size_t width = 1; width <= 4; width *= 2)
            for (int k = 0; k < 4; k++)
                expect_sample(widen(SAMPLES[i].make(), width, k / 2 ? QP_BIG_ENDIAN : QP_LITTLE_ENDIAN, k % 2),
                              SAMPLES[i].format, 0);
}

static void wide_characters_do_not_pass_for_line_ends(void **state) {
    (void)state;
    static const int UNITS[] = {'#', 0x0A0A, 'f', ' ', '9', 0xD83D, 0xDE0A, 0xDC00, 0xD800};
    qp_bytes file = widen(sample_obj(), 2, QP_LITTLE_ENDIAN, true);
    for (size_t i = 0; i < sizeof UNITS / sizeof *UNITS; i++) file_put_integer(&file, UNITS[i], 2, QP_LITTLE_ENDIAN);
    expect_sample(file, QP_FORMAT_OBJ, 0);
}

static void lines_are_counted_whatever_ends_them(void **state) {
    (void)state;
    expect_refusal(file_of("v 0 0 0\r\nv 0 0 0\rv 0 0 0\n\nv x 0 0\n"), QP_ERR_BAD_INPUT, "OBJ, line 5:");
}

static void other_files_are_named(void **state) {
    (void)state;
    expect_refusal(file_of(""), QP_ERR_BAD_INPUT, "empty");
    expect_refusal(file_of("\xEF\xBB\xBF \r\n"), QP_ERR_BAD_INPUT, "empty");
    expect_refusal(file_of("version https://git-lfs.github.com/spec/v1\n"), QP_ERR_UNKNOWN_FORMAT, "Git LFS pointer");
    expect_refusal(file_of("QPZ\x1A\1"), QP_ERR_UNKNOWN_FORMAT, ".qpz");
    expect_refusal(file_of("7z\xBC\xAF\x27\x1C"), QP_ERR_UNKNOWN_FORMAT, "7-Zip");
    expect_refusal(file_of("<!DOCTYPE html>\n<html><body>404"), QP_ERR_UNKNOWN_FORMAT, "web page");
    expect_refusal(
        file_of("Dear reader,\n"), QP_ERR_UNKNOWN_FORMAT,
        "unknown format (the known formats are PLY, OBJ, STL, OFF, glTF, GLB, 3MF, AMF, FBX, DAE, 3DS, BPT, IGES, each "
        "also in gzip, zstd or zip)");
}

static void a_file_past_the_limit_is_refused_unread(void **state) {
    (void)state;
    qp_model *model;
    qp_error err;
    assert_int_equal(qp_model_read("", QP_MAX_FILE_BYTES + 1, NULL, &model, &err), QP_ERR_LIMIT);
    assert_non_null(strstr(err.message, "16 GiB"));
}

static void noise_is_of_no_format(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (int i = 0; i < 200; i++) {
        qp_bytes file = {0};
        for (int k = 0; k < 64; k++) file_put_integer(&file, (int64_t)file_random(&seed), 8, QP_LITTLE_ENDIAN);
        expect_refusal(file, QP_ERR_UNKNOWN_FORMAT, "known formats");
    }
}

/* OBJ declares no counts, so a prefix of one may be a whole file. Other text can spare only its last line end. */
static void check_truncations(qp_bytes file, size_t least_size, size_t detectable_size) {
    for (size_t size = 0; size < file.count; size++) {
        qp_model *model;
        qp_error err;
        if (file_try_read(file.items, size, &model, &err) == QP_OK) {
            assert_true(size >= least_size);
            assert_in_range(model->mesh.triangles.count, 1, 4);
        } else if (size >= detectable_size && !strstr(err.message, "cut short")) {
            fail_msg("%zu of %zu bytes: %s", size, file.count, err.message);
        }
        qp_model_free(model);
    }
    free(file.items);
}

static void every_truncation_is_refused_as_cut_short(void **state) {
    (void)state;
    check_truncations(sample_obj(), strlen(SAMPLE_OBJ_POINTS "f 1 3 2"), strlen(SAMPLE_OBJ_POINTS "f"));
    check_truncations(widen(sample_obj(), 2, QP_BIG_ENDIAN, true), 2 * strlen(SAMPLE_OBJ_POINTS "f 1 3 2"),
                      2 * strlen(SAMPLE_OBJ_POINTS "f 1"));
    for (size_t i = 1; i < ALL_SAMPLES; i++) {
        const qp_bytes file = SAMPLES[i].make();
        check_truncations(file, file.count - (i < TEXT_SAMPLES), strlen("solid"));
    }
}

static void expect_valid(const qp_mesh *mesh) {
    assert_true(mesh->triangles.count > 0);
    for (size_t i = 0; i < 3 * mesh->points.count; i++) assert_true(isfinite(mesh->points.items[i / 3].v[i % 3]));
    for (size_t i = 0; i < 3 * mesh->triangles.count; i++)
        assert_true(mesh->triangles.items[i / 3].v[i % 3] < mesh->points.count);
}

static void damage(qp_bytes file, uint64_t *seed) {
    static const char TELLING[] = "0123456789-+.,e/\\# \n\r";
    for (uint64_t flips = 1 + file_random(seed) % 3; flips > 0; flips--) {
        const uint64_t bits = file_random(seed);
        uint8_t *byte = &file.items[(bits >> 32) % file.count];
        *byte ^= (uint8_t)(1U << (bits >> 8) % 8);
        if (bits & 1) *byte = (uint8_t)TELLING[(bits >> 8) % sizeof TELLING];
    }
}

static void damage_gives_a_valid_mesh_or_a_reason(void **state) {
    (void)state;
    uint64_t seed = 2;
    for (size_t i = 0; i < (size_t)2000 * ALL_SAMPLES; i++) {
        const qp_bytes file = SAMPLES[i % ALL_SAMPLES].make();
        damage(file, &seed);
        qp_model *model;
        qp_error err;
        const qp_status status = file_try_read(file.items, file.count, &model, &err);
        if (status == QP_OK)
            expect_valid(&model->mesh);
        else
            assert_true((status == QP_ERR_BAD_INPUT || status == QP_ERR_UNKNOWN_FORMAT) && err.message[0]);
        qp_model_free(model);
        free(file.items);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_format_comes_from_the_content),
        cmocka_unit_test(line_ends_blanks_and_decimal_commas_make_no_difference),
        cmocka_unit_test(upper_case_and_a_final_ctrl_z_make_no_difference),
        cmocka_unit_test(unicode_is_read_with_or_without_a_mark),
        cmocka_unit_test(wide_characters_do_not_pass_for_line_ends),
        cmocka_unit_test(lines_are_counted_whatever_ends_them),
        cmocka_unit_test(other_files_are_named),
        cmocka_unit_test(a_file_past_the_limit_is_refused_unread),
        cmocka_unit_test(noise_is_of_no_format),
        cmocka_unit_test(every_truncation_is_refused_as_cut_short),
        cmocka_unit_test(damage_gives_a_valid_mesh_or_a_reason),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
