/* Making mesh files in memory, and judging what is read from them. A failed expectation fails the running test. */
#ifndef QP_TESTS_SUPPORT_FILES_H
#define QP_TESTS_SUPPORT_FILES_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "proto/io/bytes.h"
#include "proto/model/model.h"

/* The sample that most files hold: a closed tetrahedron, wound outwards. Its coordinates are exact in a float. */
extern const qp_point SAMPLE_POINTS[4];
extern const qp_triangle SAMPLE_TRIANGLES[4];

#define SAMPLE_POINT_LINES "1 2 3\n3.5 2 3\n1 -4 3\n1 2 -0.25\n"
#define SAMPLE_FACE_LINES "3 0 2 1\n3 0 1 3\n3 0 3 2\n3 1 2 3\n"
#define SAMPLE_OBJ_POINTS "v 1 2 3\nv 3.5 2 3\nv 1 -4 3\nv 1 2 -0.25\n"
#define SAMPLE_OBJ_FACES "f 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"

#define SEEDS "tests/fuzz/seeds/"
#define GOLDEN_FILES "tests/golden/files/"

qp_bytes file_of(const char *text);
/* From the root of the repository, where tests run. */
qp_bytes file_load(const char *path);
void file_print(qp_bytes *file, const char *format, ...) __attribute__((format(printf, 2, 3)));
void file_put_integer(qp_bytes *file, int64_t value, size_t size, qp_byte_order order);
void file_put_real(qp_bytes *file, double value, size_t size, qp_byte_order order);
/* Frees `file`, and returns it with every `from` replaced. */
qp_bytes file_replace(qp_bytes file, const char *from, const char *to);
/* These free `file`, and return it packed. For a zip it is a listing, as archives.h has it. */
qp_bytes file_zip(qp_bytes file);
qp_bytes file_gzip(qp_bytes file);
qp_bytes file_zstd(qp_bytes file);
/* Frees both, and returns one after the other. */
qp_bytes file_join(qp_bytes first, qp_bytes second);
/* Appends to `file`. */
qp_sink file_sink(qp_bytes *file);

qp_bytes sample_text_ply(void);
qp_bytes sample_binary_ply(qp_byte_order order);
qp_bytes sample_obj(void);
qp_bytes sample_text_stl(void);
qp_bytes sample_binary_stl(const char *title, uint32_t declared_count);
qp_bytes sample_text_off(void);
qp_bytes sample_binary_off(void);

/* Reads from a copy of exactly `size` bytes, so that a sanitizer sees any access past them. */
qp_status file_try_read(const uint8_t *bytes, size_t size, qp_model **model, qp_error *err);

/* These three free `file`. */
qp_model *file_read(qp_bytes file);
void expect_sample(qp_bytes file, qp_format format, unsigned extras);
void expect_refusal(qp_bytes file, qp_status status, const char *part_of_message);

/* Triangle by triangle, so it does not matter whether vertices are shared. */
void expect_sample_triangles(const qp_model *model);

/* SplitMix64. */
uint64_t file_random(uint64_t *state);

#endif
