#include "tests/support/files.h"

#include <stdio.h>
#include <zlib.h>
#include <zstd.h>

#include "server/base/files.h"
#include "server/cli/isolate.h"
#include "tests/support/archives.h"

const qp_point SAMPLE_POINTS[4] = {{{1, 2, 3}}, {{3.5, 2, 3}}, {{1, -4, 3}}, {{1, 2, -0.25}}};
const qp_triangle SAMPLE_TRIANGLES[4] = {{{0, 2, 1}}, {{0, 1, 3}}, {{0, 3, 2}}, {{1, 2, 3}}};

static bool append(void *file, const void *data, size_t size) {
    return qp_bytes_append(file, data, size);
}

qp_sink file_sink(qp_bytes *file) {
    return (qp_sink){append, file};
}

qp_bytes file_of(const char *text) {
    qp_bytes file = {0};
    assert_true(append(&file, text, strlen(text)));
    return file;
}

qp_bytes file_load(const char *path) {
    qp_bytes file;
    if (files_read(path, &file) != 0) fail_msg("cannot read %s", path);
    return file;
}

void file_print(qp_bytes *file, const char *format, ...) {
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    assert_in_range(length, 0, sizeof text - 1);
    assert_true(append(file, text, (size_t)length));
}

void file_put_integer(qp_bytes *file, int64_t value, size_t size, qp_byte_order order) {
    for (size_t i = 0; i < size; i++) {
        const uint8_t byte = (uint8_t)((uint64_t)value >> 8 * (order == QP_BIG_ENDIAN ? size - 1 - i : i));
        assert_true(append(file, &byte, 1));
    }
}

void file_put_real(qp_bytes *file, double value, size_t size, qp_byte_order order) {
    const union {
        float value;
        int32_t bits;
    } narrow = {(float)value};
    const union {
        double value;
        int64_t bits;
    } wide = {value};
    file_put_integer(file, size == sizeof narrow ? narrow.bits : wide.bits, size, order);
}

qp_bytes file_replace(qp_bytes file, const char *from, const char *to) {
    qp_bytes changed = {0};
    size_t matches = 0;
    for (size_t i = 0; i < file.count;) {
        const bool match = file.count - i >= strlen(from) && memcmp(file.items + i, from, strlen(from)) == 0;
        assert_true(match ? append(&changed, to, strlen(to)) : append(&changed, file.items + i, 1));
        i += match ? strlen(from) : 1;
        matches += match;
    }
    assert_true(matches > 0);
    free(file.items);
    return changed;
}

qp_bytes file_zip(qp_bytes file) {
    qp_bytes zip = {0};
    assert_true(archive_of_listing(qp_span_of_bytes(&file), &zip));
    free(file.items);
    return zip;
}

qp_bytes file_gzip(qp_bytes file) {
    z_stream stream = {.next_in = file.items, .avail_in = (uInt)file.count};
    assert_int_equal(deflateInit2(&stream, 1, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY), Z_OK);
    qp_bytes packed = {0};
    const size_t room = deflateBound(&stream, file.count);
    assert_true(QP_RESERVE(&packed, room));
    stream.next_out = packed.items;
    stream.avail_out = (uInt)room;
    assert_int_equal(deflate(&stream, Z_FINISH), Z_STREAM_END);
    packed.count = stream.total_out;
    deflateEnd(&stream);
    free(file.items);
    return packed;
}

qp_bytes file_zstd(qp_bytes file) {
    qp_bytes packed = {0};
    assert_true(QP_RESERVE(&packed, ZSTD_compressBound(file.count)));
    packed.count = ZSTD_compress(packed.items, packed.capacity, file.items, file.count, 1);
    assert_false(ZSTD_isError(packed.count));
    free(file.items);
    return packed;
}

qp_bytes file_join(qp_bytes first, qp_bytes second) {
    assert_true(append(&first, second.items, second.count));
    free(second.items);
    return first;
}

static qp_bytes ply_header(const char *format) {
    qp_bytes file = {0};
    file_print(&file,
               "ply\nformat %s 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n"
               "element face 4\nproperty list uchar int vertex_indices\nend_header\n",
               format);
    return file;
}

static void put_point(qp_bytes *file, qp_point point, qp_byte_order order) {
    for (int k = 0; k < 3; k++) file_put_real(file, point.v[k], 4, order);
}

static void put_face(qp_bytes *file, qp_triangle triangle, size_t length_size, qp_byte_order order) {
    file_put_integer(file, 3, length_size, order);
    for (int k = 0; k < 3; k++) file_put_integer(file, triangle.v[k], 4, order);
}

qp_bytes sample_text_ply(void) {
    qp_bytes file = ply_header("ascii");
    file_print(&file, SAMPLE_POINT_LINES SAMPLE_FACE_LINES);
    return file;
}

qp_bytes sample_binary_ply(qp_byte_order order) {
    qp_bytes file = ply_header(order == QP_BIG_ENDIAN ? "binary_big_endian" : "binary_little_endian");
    for (int i = 0; i < 4; i++) put_point(&file, SAMPLE_POINTS[i], order);
    for (int i = 0; i < 4; i++) put_face(&file, SAMPLE_TRIANGLES[i], 1, order);
    return file;
}

qp_bytes sample_obj(void) {
    return file_of(SAMPLE_OBJ_POINTS SAMPLE_OBJ_FACES);
}

qp_bytes sample_text_stl(void) {
    qp_bytes file = file_of("solid\n");
    for (int i = 0; i < 4; i++) {
        file_print(&file, "facet normal 0 0 0\nouter loop\n");
        for (int k = 0; k < 3; k++) {
            const double *v = SAMPLE_POINTS[SAMPLE_TRIANGLES[i].v[k]].v;
            file_print(&file, "vertex %g %g %g\n", v[0], v[1], v[2]);
        }
        file_print(&file, "endloop\nendfacet\n");
    }
    file_print(&file, "endsolid\n");
    return file;
}

qp_bytes sample_binary_stl(const char *title, uint32_t declared_count) {
    qp_bytes file = {0};
    file_print(&file, "%-80s", title);
    file_put_integer(&file, declared_count, 4, QP_LITTLE_ENDIAN);
    for (int i = 0; i < 4; i++) {
        put_point(&file, (qp_point){{0}}, QP_LITTLE_ENDIAN);
        for (int k = 0; k < 3; k++) put_point(&file, SAMPLE_POINTS[SAMPLE_TRIANGLES[i].v[k]], QP_LITTLE_ENDIAN);
        file_put_integer(&file, 0, 2, QP_LITTLE_ENDIAN);
    }
    return file;
}

qp_bytes sample_text_off(void) {
    return file_of("OFF\n4 4 6\n" SAMPLE_POINT_LINES SAMPLE_FACE_LINES);
}

qp_bytes sample_binary_off(void) {
    qp_bytes file = file_of("OFF BINARY\n");
    for (int i = 0; i < 3; i++) file_put_integer(&file, 4, 4, QP_BIG_ENDIAN);
    for (int i = 0; i < 4; i++) put_point(&file, SAMPLE_POINTS[i], QP_BIG_ENDIAN);
    for (int i = 0; i < 4; i++) {
        put_face(&file, SAMPLE_TRIANGLES[i], 4, QP_BIG_ENDIAN);
        file_put_integer(&file, 0, 4, QP_BIG_ENDIAN);
    }
    return file;
}

qp_status file_try_read(const uint8_t *bytes, size_t size, qp_model **model, qp_error *err) {
    uint8_t *copy = size > 0 ? malloc(size) : NULL;
    if (copy) memcpy(copy, bytes, size);
    const qp_status status = qp_model_read(copy, size, &(qp_read_options){.isolate = isolate_task}, model, err);
    free(copy);
    assert_true((status == QP_OK) == (*model != NULL));
    if (status != QP_OK) assert_int_equal(err->status, status);
    return status;
}

qp_model *file_read(qp_bytes file) {
    qp_model *model;
    qp_error err;
    if (file_try_read(file.items, file.count, &model, &err) != QP_OK) fail_msg("refused: %s", err.message);
    assert_int_equal(model->source_bytes, file.count);
    free(file.items);
    return model;
}

void expect_sample_triangles(const qp_model *model) {
    assert_int_equal(model->mesh.triangles.count, 4);
    for (int i = 0; i < 4; i++)
        for (int k = 0; k < 3; k++)
            assert_memory_equal(&model->mesh.points.items[model->mesh.triangles.items[i].v[k]],
                                &SAMPLE_POINTS[SAMPLE_TRIANGLES[i].v[k]], sizeof(qp_point));
}

void expect_sample(qp_bytes file, qp_format format, unsigned extras) {
    qp_model *model = file_read(file);
    expect_sample_triangles(model);
    assert_int_equal(model->format, format);
    assert_int_equal(model->extras, extras);
    qp_model_free(model);
}

void expect_refusal(qp_bytes file, qp_status status, const char *part_of_message) {
    qp_model *model;
    qp_error err;
    if (file_try_read(file.items, file.count, &model, &err) == QP_OK) fail_msg("accepted despite: %s", part_of_message);
    if (!strstr(err.message, part_of_message)) fail_msg("\"%s\" lacks \"%s\"", err.message, part_of_message);
    assert_int_equal(err.status, status);
    free(file.items);
}

uint64_t file_random(uint64_t *state) {
    uint64_t bits = *state += 0x9E3779B97F4A7C15U;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
    return bits ^ bits >> 31;
}
