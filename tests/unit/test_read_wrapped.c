/* Models inside gzip, zstd and zip, and the side files in a zip. */
#include "proto/formats/wrapping/source.h"
#include "tests/support/models.h"

#define OBJ SAMPLE_OBJ_POINTS SAMPLE_OBJ_FACES

static qp_bytes zip_of(const char *listing) {
    return file_zip(file_of(listing));
}

static qp_bytes zip_around(const char *head, qp_bytes content) {
    return file_zip(file_join(file_of(head), content));
}

static void any_format_is_read_from_any_wrapping(void **state) {
    (void)state;
    expect_sample(file_gzip(sample_text_ply()), QP_FORMAT_PLY, 0);
    expect_sample(file_zstd(sample_binary_stl("", 4)), QP_FORMAT_STL, 0);
    expect_sample(zip_around("@@ no extension\n", sample_text_off()), QP_FORMAT_OFF, 0);
    expect_sample(zip_around("@@ a.stl\n", sample_obj()), QP_FORMAT_OBJ, 0);
    expect_sample(file_zstd(zip_around("@@ a.obj.gz\n", file_gzip(sample_obj()))), QP_FORMAT_OBJ, 0);
}

static void members_and_frames_are_joined(void **state) {
    (void)state;
    qp_bytes padded = file_join(file_gzip(file_of(SAMPLE_OBJ_POINTS)), file_gzip(file_of(SAMPLE_OBJ_FACES)));
    file_put_integer(&padded, 0, 8, QP_LITTLE_ENDIAN);
    expect_sample(padded, QP_FORMAT_OBJ, 0);
    qp_bytes skipped = file_of("\x50\x2A\x4D\x18");
    file_put_integer(&skipped, 4, 8, QP_LITTLE_ENDIAN);
    skipped = file_join(skipped, file_zstd(file_of(SAMPLE_OBJ_POINTS)));
    expect_sample(file_join(skipped, file_zstd(file_of(SAMPLE_OBJ_FACES))), QP_FORMAT_OBJ, 0);
    expect_refusal(file_join(file_gzip(sample_obj()), file_of("f 1 2 3")), QP_ERR_BAD_INPUT, "other data follows");
}

static void a_binary_stl_may_start_like_any_of_them(void **state) {
    (void)state;
    expect_sample(sample_binary_stl("PK\3\4", 4), QP_FORMAT_STL, 0);
    expect_sample(sample_binary_stl("\x1F\x8B", 4), QP_FORMAT_STL, 0);
}

static void every_truncation_is_refused_as_cut_short(void **state) {
    (void)state;
    const qp_bytes files[] = {file_gzip(sample_obj()), file_zstd(sample_obj()), zip_of("@@ a.obj\n" OBJ)};
    for (size_t i = 0; i < 3; i++) {
        for (size_t size = 4; size < files[i].count; size++) {
            qp_bytes cut = {0};
            assert_true(qp_bytes_append(&cut, files[i].items, size));
            expect_refusal(cut, QP_ERR_BAD_INPUT, "cut short");
        }
        free(files[i].items);
    }
}

static void damage_is_caught_by_the_checksum(void **state) {
    (void)state;
    qp_bytes packed = file_gzip(sample_obj());
    packed.items[packed.count - 6] ^= 1;
    expect_refusal(packed, QP_ERR_BAD_INPUT, "damaged");
    expect_refusal(file_replace(zip_of("@@ a.obj\n" OBJ), "3.5", "3.6"), QP_ERR_BAD_INPUT, "\"a.obj\" is damaged");
}

/* A zip of one file, with a field of its row in the directory set. */
static qp_bytes zip_with_field(size_t offset, uint32_t value) {
    const qp_bytes zip = zip_of("@@ a.obj\n" OBJ);
    qp_store_u32((uint8_t *)memmem(zip.items, zip.count, "PK\1\2", 4) + offset, value);
    return zip;
}

static void what_cannot_be_unpacked_is_named(void **state) {
    (void)state;
    enum { FLAGS_AND_METHOD = 8, DEFLATE64 = 9 };
    expect_refusal(zip_with_field(FLAGS_AND_METHOD, 1), QP_ERR_UNSUPPORTED, "encrypted");
    expect_refusal(zip_with_field(FLAGS_AND_METHOD, DEFLATE64 << 16), QP_ERR_UNSUPPORTED, "use Deflate");
}

static void unpacking_has_limits(void **state) {
    (void)state;
    enum { UNPACKED_SIZE = 24 };
    expect_refusal(zip_with_field(UNPACKED_SIZE, 1U << 30), QP_ERR_LIMIT, "unpacks to more than the limit");
    qp_bytes frame = file_of("\x28\xB5\x2F\xFD\xE0");
    file_put_integer(&frame, (int64_t)1 << 40, 8, QP_LITTLE_ENDIAN);
    expect_refusal(frame, QP_ERR_LIMIT, "unpacks to more than the limit");

    qp_bytes nested = sample_obj();
    for (size_t i = 0; i <= QP_MAX_LAYERS; i++) nested = file_gzip(nested);
    expect_refusal(nested, QP_ERR_LIMIT, "nested deeper");

    const qp_bytes packed = file_gzip(sample_obj());
    for (uint64_t left = strlen(OBJ) - 1; left <= strlen(OBJ); left++) {
        qp_bytes content = {0};
        assert_int_equal(qp_unpack(qp_span_of_bytes(&packed), &(qp_allowance){left, &(qp_work){0}}, &content, NULL),
                         left < strlen(OBJ) ? QP_ERR_LIMIT : QP_OK);
        free(content.items);
    }
    free(packed.items);
}

static void the_model_is_found_among_other_files(void **state) {
    (void)state;
    expect_sample(zip_of("@@ __MACOSX/a/._b.obj\nfork\n@@ a/\n\n@@ a/.DS_Store\nx\n@@ a/B.OBJ\n" OBJ), QP_FORMAT_OBJ,
                  0);
    expect_sample(zip_of("@@ notes.txt\nHello\n@@ scan\n" OBJ), QP_FORMAT_OBJ, QP_EXTRA_ARCHIVE_FILES);
    expect_sample(zip_of("@@ stl/a.stl\nsolid\n@@ obj/a.obj\n" OBJ), QP_FORMAT_OBJ, QP_EXTRA_ARCHIVE_FILES);
    expect_refusal(zip_of("@@ lid.obj\n" OBJ "\n@@ box.obj\n" OBJ), QP_ERR_BAD_INPUT, "\"lid.obj\" and \"box.obj\"");
    expect_refusal(zip_of("@@ 1/a.obj\n" OBJ "\n@@ 2/a.obj\n" OBJ), QP_ERR_BAD_INPUT, "more than one model");
    expect_refusal(zip_of("@@ one\n" OBJ "\n@@ two\n" OBJ), QP_ERR_BAD_INPUT, "more than one model");
    expect_refusal(zip_of("@@ a.txt\nHello\n@@ b.txt\nAgain"), QP_ERR_UNKNOWN_FORMAT, "no model in it");
    expect_refusal(zip_of(""), QP_ERR_UNKNOWN_FORMAT, "no model in it");
}

static void side_files_are_found_however_they_are_spelled(void **state) {
    (void)state;
    static const char *const CASES[][2] = {{"a.mtl", "in/a.mtl"},
                                           {"A.MTL", "in/a.mtl"},
                                           {"\"a b.mtl\"", "in/a b.mtl"},
                                           {"..\\looks\\a.mtl", "looks/a.mtl"},
                                           {"./x/a.mtl", "in\\x\\a.mtl"},
                                           {"C:\\job\\x\\a.mtl", "in/x/a.mtl"},
                                           {"a.mtl", "elsewhere/a.mtl"},
                                           {"caf\xE9.mtl", "in/caf\xC3\xA9.mtl"},
                                           {"caf\xE9.mtl", "in/caf\x82.mtl"},
                                           {"\x90\xD4.mtl", "in/\x90\xD4.mtl"}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        qp_bytes listing = {0};
        file_print(&listing, "@@ in/m.obj\nmtllib %s\nusemtl a\n" OBJ "\n@@ %s\nnewmtl a\nKd 1 0 0", CASES[i][0],
                   CASES[i][1]);
        qp_model *model = file_read(file_zip(listing));
        assert_int_equal(model->extras, 0);
        expect_outline_text(model, material_at(model, 0).mtl, "Kd 1 0 0\n");
        qp_model_free(model);
    }
    expect_sample(zip_of("@@ m.obj\nmtllib a.mtl\n" OBJ "\n@@ 1/a.mtl\nnewmtl a\n@@ 2/a.mtl\nnewmtl b"), QP_FORMAT_OBJ,
                  QP_EXTRA_MATERIAL_LIBRARY | QP_EXTRA_ARCHIVE_FILES);
}

static void a_zipped_gltf_has_its_buffer_and_embeds_its_image(void **state) {
    (void)state;
    qp_model *model = file_read(file_zip(file_load(SEEDS "package/gltf.txt")));
    assert_int_equal(model->extras, 0);
    assert_int_equal(model->outline->images.items[0].uri, 0);
    expect_sample_image(model);
    qp_model_free(model);
    expect_refusal(file_zip(file_replace(file_load(SEEDS "package/gltf.txt"), "@@ data/a b", "@@ data/c")),
                   QP_ERR_BAD_INPUT, "\"../data/a%20b.bin\" is missing");
}

static void a_texture_in_a_zip_comes_back_in_obj_and_glb(void **state) {
    (void)state;
    qp_model *model = model_reassemble(file_read(file_zip(file_load(SEEDS "package/obj.txt"))), false);
    folder beside = {0};
    free(model_write_in(&beside, model, QP_FORMAT_OBJ).items);
    expect_text(*folder_find(&beside, "model_0.png"), SAMPLE_IMAGE);
    const qp_span library = qp_span_of_bytes(folder_find(&beside, "model.mtl"));
    assert_true(qp_span_contains(library, "\nmap_Kd -s 2 2 1 model_0.png\nnorm C:\\old\\bumps.jpg\n"));

    qp_model *back = file_read(model_write_in(&beside, model, QP_FORMAT_GLB));
    expect_text(back->outline->image_bytes, SAMPLE_IMAGE);
    assert_true(qp_span_contains(qp_outline_span(back->outline, back->outline->gltf), "\"textures\":[{\"source\":0}"));
    qp_model_free(back);
    qp_model_free(model);
    folder_release(&beside);
}

static void an_inner_zip_finds_textures_in_the_outer_one(void **state) {
    (void)state;
    const qp_bytes inner = zip_of("@@ m.obj\nmtllib a.mtl\n" OBJ "\n@@ a.mtl\nnewmtl a\nmap_Kd D:/skin.png");
    qp_model *model = file_read(zip_around("@@ textures/skin.png\n" SAMPLE_IMAGE "\n@@ source/m.zip\n", inner));
    assert_int_equal(model->extras, 0);
    expect_sample_image(model);
    qp_model_free(model);
}

static void a_packed_file_finds_side_files_beside_it(void **state) {
    (void)state;
    folder beside = {0};
    folder_add(&beside, "caf\xC3\xA9.mtl", file_of("newmtl a\nd 0.5\n"));
    folder_add(&beside, "large.mtl", file_of("version https://git-lfs.github.com/spec/v1\n"));
    qp_model *model = model_read_in(&beside, file_gzip(file_of("mtllib caf\xE9.mtl large.mtl\nusemtl a\n" OBJ)));
    expect_outline_text(model, material_at(model, 0).mtl, "d 0.5\n");
    expect_outline_text(model, model->outline->missing_libraries, "large.mtl\n");
    qp_model_free(model);
    folder_release(&beside);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_format_is_read_from_any_wrapping),
        cmocka_unit_test(members_and_frames_are_joined),
        cmocka_unit_test(a_binary_stl_may_start_like_any_of_them),
        cmocka_unit_test(every_truncation_is_refused_as_cut_short),
        cmocka_unit_test(damage_is_caught_by_the_checksum),
        cmocka_unit_test(what_cannot_be_unpacked_is_named),
        cmocka_unit_test(unpacking_has_limits),
        cmocka_unit_test(the_model_is_found_among_other_files),
        cmocka_unit_test(side_files_are_found_however_they_are_spelled),
        cmocka_unit_test(a_zipped_gltf_has_its_buffer_and_embeds_its_image),
        cmocka_unit_test(a_texture_in_a_zip_comes_back_in_obj_and_glb),
        cmocka_unit_test(an_inner_zip_finds_textures_in_the_outer_one),
        cmocka_unit_test(a_packed_file_finds_side_files_beside_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
