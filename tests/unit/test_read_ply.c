#include "tests/support/files.h"

static const struct scalar_type {
    const char *name;
    size_t size;
    bool is_real;
    double extreme; /* a value that tells it from the other types */
} TYPES[] = {{"char", 1, false, -100},         {"uint8", 1, false, 200},   {"int16", 2, false, -30000},
             {"ushort", 2, false, 60000},      {"int", 4, false, -2e9},    {"uint32", 4, false, 4e9},
             {"int64", 8, false, -1e15},       {"uint64", 8, false, 1e15}, {"float", 4, true, 0.375},
             {"float64", 8, true, 6543210.123}};

static void put(qp_bytes *file, const struct scalar_type *type, double value, qp_byte_order order) {
    if (type->is_real)
        file_put_real(file, value, type->size, order);
    else
        file_put_integer(file, (int64_t)value, type->size, order);
}

static void expect_broken(const char *from, const char *to, const char *message) {
    expect_refusal(file_replace(sample_text_ply(), from, to), QP_ERR_BAD_INPUT, message);
}

static void check_type(const struct scalar_type *type, qp_byte_order order) {
    const double points[9] = {type->extreme, 1, 2, 3, type->extreme, 4, 5, 6, type->extreme};
    const uint32_t face[4] = {3, 2, 0, 1};
    qp_bytes file = {0};
    file_print(&file,
               "ply\nformat binary_%s_endian 1.0\nelement vertex 3\nproperty T x\nproperty T y\nproperty T z\n"
               "element face 1\nproperty list T T vertex_index\nend_header\n",
               order == QP_BIG_ENDIAN ? "big" : "little");
    file = file_replace(file, "T", type->name);
    for (int i = 0; i < 9; i++) put(&file, type, points[i], order);
    for (int i = 0; i < 4; i++) put(&file, type, face[i], order);
    qp_model *model = file_read(file);
    assert_memory_equal(model->mesh.points.items, points, sizeof points);
    assert_memory_equal(model->mesh.triangles.items, face + 1, sizeof(qp_triangle));
    qp_model_free(model);
}

static void every_type_is_read_in_either_byte_order(void **state) {
    (void)state;
    for (size_t i = 0; i < sizeof TYPES / sizeof *TYPES; i++) {
        check_type(&TYPES[i], QP_LITTLE_ENDIAN);
        check_type(&TYPES[i], QP_BIG_ENDIAN);
    }
}

/* Plain lines take a path of their own, which must leave every other spelling to the general one. */
static void text_records_are_read_however_they_are_spelled(void **state) {
    (void)state;
    static const char *const LINES[] = {"3 %u %u %u\n",       "3 %u %u %u\n",     "3 %u %u %u\r\n", "3 %u %u %u \n",
                                        "3 %07u %06u %08u\n", "3 %u  %u %u\n",    "3 %u %u %u.0\n", "3 %u %u\n%u\r",
                                        " 3 %u +%u %u\n\n",   "3 %u %u %u # 7\n", "3 %u\t%u %ue0\n"};
    enum { VERTICES = 1200, FACES = 600 };
    qp_triangle wanted[FACES];
    qp_bytes file = {0};
    file_print(&file,
               "ply\nformat ascii 1.0\nelement vertex %d\nproperty float x\nproperty float y\nproperty float z\n"
               "element face %d\nproperty list uchar int vertex_indices\nend_header\n",
               VERTICES, FACES);
    static const char *const POINTS[] = {"%d %d.5 0\n", "%d %d.5 0\r\n", "%d.0 %d.5 0 \n", "%d  %d.5 0\n",
                                         "%d %d5e-1\n0\n"};
    for (int v = 0; v < VERTICES; v++) file_print(&file, POINTS[v % 7 % 5], v, v * v);
    for (uint64_t t = 0, seed = 1; t < FACES; t++) {
        wanted[t] = (qp_triangle){{t % 10, 10 + file_random(&seed) % 900, VERTICES - 1 - t % 4}};
        file_print(&file, LINES[file_random(&seed) % (sizeof LINES / sizeof *LINES)], wanted[t].v[0], wanted[t].v[1],
                   wanted[t].v[2]);
    }
    qp_bytes broken = {0};
    assert_true(qp_bytes_append(&broken, file.items, file.count));
    qp_model *model = file_read(file);
    assert_int_equal(model->mesh.triangles.count, FACES);
    assert_memory_equal(model->mesh.triangles.items, wanted, sizeof wanted);
    for (size_t v = 0; v < VERTICES; v++)
        assert_memory_equal(&model->mesh.points.items[v], (&(qp_point){{(double)v, (double)(v * v) + 0.5, 0}}),
                            sizeof(qp_point));
    qp_model_free(model);
    expect_refusal(file_replace(broken, " 1199\n", " 1200\n"), QP_ERR_BAD_INPUT, "1200");
}

static qp_bytes ply_with_extras(bool with_uv_lists) {
    const qp_byte_order order = QP_LITTLE_ENDIAN;
    qp_bytes file = file_of("ply\nformat binary_little_endian 1.0\nelement camera 1\nproperty list uchar short view\n"
                            "element face 4\nproperty uchar red\nproperty list uchar uint vertex_indices\n");
    file_print(&file, "%sproperty short nx\n", with_uv_lists ? "property list uchar float texcoord\n" : "");
    file_print(&file, "element vertex 4\nproperty double z\nproperty uchar red\nproperty float x\nproperty float y\n"
                      "element edge 1\nproperty int vertex1\nproperty int vertex2\nend_header\n\2abcd");
    for (int i = 0; i < 4; i++) {
        file_print(&file, "r\3");
        for (int k = 0; k < 3; k++) file_put_integer(&file, SAMPLE_TRIANGLES[i].v[k], 4, order);
        file_print(&file, "%snx", with_uv_lists ? "\2uuuuvvvv" : "");
    }
    for (int i = 0; i < 4; i++) {
        file_put_real(&file, SAMPLE_POINTS[i].v[2], 8, order);
        file_print(&file, "r");
        for (int k = 0; k < 2; k++) file_put_real(&file, SAMPLE_POINTS[i].v[k], 4, order);
    }
    file_print(&file, "fromto..");
    return file;
}

static void other_elements_and_properties_are_skipped_and_noted(void **state) {
    (void)state;
    const unsigned extras = QP_EXTRA_PROPERTIES | QP_EXTRA_COLOURS | QP_EXTRA_NORMALS | QP_EXTRA_LINES;
    expect_sample(ply_with_extras(false), QP_FORMAT_PLY, extras);
    expect_sample(ply_with_extras(true), QP_FORMAT_PLY, extras | QP_EXTRA_UVS);
}

static void comments_need_no_keyword(void **state) {
    (void)state;
    expect_sample(file_replace(sample_text_ply(), "1.0\n", "1.0\nMade by hand\ncomment end_header\n"), QP_FORMAT_PLY,
                  0);
    expect_sample(file_replace(sample_text_ply(), "1.0\n", "1.0\ncomment TextureFile a\ncomment TextureFile b\n"),
                  QP_FORMAT_PLY, QP_EXTRA_MATERIALS);
}

static void text_records_may_be_wrapped(void **state) {
    (void)state;
    expect_sample(file_replace(sample_text_ply(), " 2 ", "\n2.0\n\n"), QP_FORMAT_PLY, 0);
}

static void binary_data_may_start_with_a_line_feed(void **state) {
    (void)state;
    static const char *const LINE_ENDS[] = {"\n", "\r\n", "\r"};
    for (size_t i = 0; i < 3; i++) {
        qp_bytes file = file_of("ply\nformat binary_little_endian 1.0\nelement vertex 3\nproperty char x\n"
                                "property char y\nproperty char z\nelement face 1\n"
                                "property list char char vertex_indices\nend_header\n");
        file = file_replace(file, "\n", LINE_ENDS[i]);
        file_print(&file, "\n\r abcdef\3\1\2%c", 0);
        qp_model *model = file_read(file);
        assert_memory_equal(model->mesh.points.items, ((double[]){10, 13, 32}), sizeof(qp_point));
        qp_model_free(model);
    }
}

static void strips_alternate_restart_and_drop_their_joins(void **state) {
    (void)state;
    static const uint32_t EXPECTED[] = {0, 1, 2, 2, 1, 3, 3, 2, 1};
    qp_bytes file = file_replace(sample_text_ply(), "face 4", "tristrips 1");
    qp_model *model = file_read(file_replace(file, SAMPLE_FACE_LINES, "14 0 1 2 3 -1 3 2 1 1 2 2 -1 0 2\n"));
    assert_int_equal(model->mesh.triangles.count, 3);
    assert_memory_equal(model->mesh.triangles.items, EXPECTED, sizeof EXPECTED);
    qp_model_free(model);
}

static void binary_quads_and_triangles_mix(void **state) {
    (void)state;
    static const uint32_t RECORDS[] = {4, 0, 2, 1, 3, 3, 3, 2, 1};
    qp_bytes file = file_replace(sample_binary_ply(QP_BIG_ENDIAN), "face 4", "face 6");
    for (size_t i = 0; i < 9; i++) file_put_integer(&file, RECORDS[i], i % 5 == 0 ? 1 : 4, QP_BIG_ENDIAN);
    qp_model *model = file_read(file);
    assert_int_equal(model->mesh.triangles.count, 7);
    assert_memory_equal(&model->mesh.triangles.items[6], RECORDS + 6, sizeof(qp_triangle));
    qp_model_free(model);
}

static void a_broken_header_is_refused_by_line(void **state) {
    (void)state;
    expect_broken("ascii", "binary", "line 2: \"binary\" is not ascii");
    expect_broken("format ascii 1.0\n", "", "the format line is missing");
    expect_broken("vertex 4", "vertex -4", "line 3: the count -4 is negative");
    expect_broken("float y", "half y", "line 5: \"half\" is not a property type");
    expect_broken("float y", "float x", "line 5: the property is declared twice");
    expect_broken("float z", "float w", "line 3: the vertices have no property z");
    expect_broken("element vertex 4\n", "", "line 3: a property comes before any element");
    expect_broken("face 4", "vertex 4", "line 7: there is a second vertex element");
    expect_broken("vertex_indices", "corners", "line 7: the faces have no list");
}

static void broken_text_is_refused_by_line(void **state) {
    (void)state;
    expect_broken("3.5", "x", "line 11: \"x\" is not a number");
    expect_broken("3.5 2 3", "3.5 2", "line 12: the values do not match");
    expect_broken("3 0 1 3", "3 0 1 4", "line 15: vertex index 4 is out of range");
    expect_broken("3 0 1 3", "3 0 -1 3", "line 15: vertex index -1 is out of range");
    expect_broken("3 0 1 3", "-3 0 1 3", "line 15: a list has the negative length");
    expect_broken("face 4", "face 3", "line 17: the data goes on past the counts");
    expect_broken("face 4", "face 5", "cut short");
}

static void broken_binary_data_is_refused_by_byte(void **state) {
    (void)state;
    qp_bytes file = sample_binary_ply(QP_LITTLE_ENDIAN);
    file.items[file.count - 4] = 9;
    expect_refusal(file, QP_ERR_BAD_INPUT, "byte 269: vertex index 9 is out of range");
    expect_refusal(file_replace(sample_binary_ply(QP_LITTLE_ENDIAN), "\x60\x40", "\xC0\x7F"), QP_ERR_BAD_INPUT,
                   "byte 193: a vertex of a face has a coordinate that is not a finite number");
}

static void a_point_cloud_is_refused(void **state) {
    (void)state;
    qp_bytes file = file_replace(sample_text_ply(), "face 4", "face 0");
    expect_refusal(file_replace(file, SAMPLE_FACE_LINES, ""), QP_ERR_BAD_INPUT, "point cloud");
}

static void records_without_properties_take_no_time(void **state) {
    (void)state;
    expect_sample(file_replace(sample_text_ply(), "end_header", "element void 999999999999999999\nend_header"),
                  QP_FORMAT_PLY, QP_EXTRA_PROPERTIES);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_type_is_read_in_either_byte_order),
        cmocka_unit_test(text_records_are_read_however_they_are_spelled),
        cmocka_unit_test(other_elements_and_properties_are_skipped_and_noted),
        cmocka_unit_test(comments_need_no_keyword),
        cmocka_unit_test(text_records_may_be_wrapped),
        cmocka_unit_test(binary_data_may_start_with_a_line_feed),
        cmocka_unit_test(strips_alternate_restart_and_drop_their_joins),
        cmocka_unit_test(binary_quads_and_triangles_mix),
        cmocka_unit_test(a_broken_header_is_refused_by_line),
        cmocka_unit_test(broken_text_is_refused_by_line),
        cmocka_unit_test(broken_binary_data_is_refused_by_byte),
        cmocka_unit_test(a_point_cloud_is_refused),
        cmocka_unit_test(records_without_properties_take_no_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
