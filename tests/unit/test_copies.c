#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "core/scene/copies.h"

enum { STRIP = 12 /* vertices */ };

static const uint8_t SAME_ORDER[3] = {0, 1, 2};
static const qp_motion STILL;

static double draw(uint64_t *seed) {
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (double)(*seed >> 11) * 0x1p-52 - 1;
}

/* A strip that fills the first `dimensions` axes about `centre`, with UVs and normals. */
static qp_shape make_part(uint64_t seed, unsigned dimensions, double centre) {
    qp_shape part = {.channel_count = 2,
                     .channels = {{.kind = QP_CHANNEL_UV, .width = 2}, {.kind = QP_CHANNEL_NORMAL, .width = 3}}};
    for (size_t v = 0; v < STRIP; v++) {
        qp_point point = {{centre, centre, centre}};
        for (size_t k = 0; k < dimensions; k++) point.v[k] += draw(&seed);
        assert_true(QP_PUSH(&part.mesh.points, point));
        for (size_t k = 0; k < 2; k++) assert_true(QP_PUSH(&part.channels[0].values, (double)(v + k)));
        for (size_t k = 0; k < 3; k++) assert_true(QP_PUSH(&part.channels[1].values, draw(&seed)));
    }
    for (uint32_t t = 0; t + 2 < STRIP; t++) {
        assert_true(QP_PUSH(&part.mesh.triangles, (qp_triangle){{t, t + 1, t + 2}}));
        for (uint32_t k = 0; k < 6; k++) assert_true(QP_PUSH(&part.channels[k / 3].index, t + k % 3));
    }
    return part;
}

static qp_motion draw_motion(uint64_t *seed, bool mirrored) {
    qp_motion motion = {.mirrored = mirrored, .shift_exponent = -20};
    for (size_t k = 0; k < 4; k++) motion.turn[k] = (int32_t)(draw(seed) * 1e9);
    for (size_t k = 0; k < 3; k++) motion.shift[k] = (int64_t)(draw(seed) * 1e7);
    return motion;
}

static void reorder(uint32_t *corners, const uint8_t order[3]) {
    const uint32_t old[3] = {corners[0], corners[1], corners[2]};
    for (size_t k = 0; k < 3; k++) corners[k] = old[order[k]];
}

static qp_shape moved(qp_shape part, const qp_motion *motion, const uint8_t order[3]) {
    double matrix[3][4];
    qp_motion_matrix(motion, matrix);
    for (size_t v = 0; v < STRIP; v++) part.mesh.points.items[v] = qp_transform(matrix, part.mesh.points.items[v]);
    matrix[0][3] = matrix[1][3] = matrix[2][3] = 0;
    for (size_t v = 0; v < STRIP; v++) {
        double *normal = part.channels[1].values.items + 3 * v;
        const qp_point turned = qp_transform(matrix, (qp_point){{normal[0], normal[1], normal[2]}});
        memcpy(normal, turned.v, sizeof turned.v);
    }
    for (size_t t = 0; t < part.mesh.triangles.count; t++) {
        reorder(part.mesh.triangles.items[t].v, order);
        for (size_t c = 0; c < 2; c++) reorder(part.channels[c].index.items + 3 * t, order);
    }
    return part;
}

/* Checks the stated error of a copy, and releases both parts. */
static qp_copy match(qp_shape original, qp_shape other, double allowance) {
    qp_copy copies[2];
    assert_true(qp_find_copies((qp_shape[]){original, other}, (double[]){allowance, 2 * allowance}, 2, copies));
    assert_int_equal(copies[0].original, 0);
    double matrix[3][4];
    qp_motion_matrix(&copies[1].motion, matrix);
    for (size_t v = 0; v < STRIP && copies[1].original == 0; v++) {
        const qp_point a = qp_transform(matrix, original.mesh.points.items[v]), b = other.mesh.points.items[v];
        assert_true(hypot(hypot(a.v[0] - b.v[0], a.v[1] - b.v[1]), a.v[2] - b.v[2]) <= copies[1].error * (1 + 1e-12));
    }
    assert_true(copies[1].error <= allowance);
    qp_shape_release(&original);
    qp_shape_release(&other);
    return copies[1];
}

static qp_bytes write_motions(const qp_motion *motions, size_t count) {
    qp_bytes bytes = {0};
    qp_coder coder = qp_coder_writing(&bytes);
    for (size_t i = 0; i < count; i++) {
        qp_motion motion = motions[i];
        assert_true(qp_code_motion(&coder, i ? &motions[i - 1] : &STILL, &motion));
    }
    qp_coder_finish(&coder);
    return bytes;
}

static size_t coded_size(const qp_motion *motion) {
    const qp_bytes bytes = write_motions(motion, 1);
    free(bytes.items);
    return bytes.count;
}

static void finds_moved_and_mirrored_copies(void **state) {
    (void)state;
    static const uint8_t orders[4][3] = {{0, 1, 2}, {0, 2, 1}, {2, 1, 0}, {1, 0, 2}};
    uint64_t seed = 1;
    for (unsigned i = 0; i < 192; i++) {
        const unsigned dimensions = i / 8 % 4;
        const double centre = i / 32 % 2 ? 1e8 : 0;
        const qp_motion motion = draw_motion(&seed, i / 4 % 2);
        qp_shape other = moved(make_part(i, dimensions, centre), &motion, orders[i % 4]);
        for (size_t v = 0; v < STRIP && centre == 0 && dimensions > 1; v++)
            for (size_t k = 0; k < 3; k++) other.mesh.points.items[v].v[k] = (float)other.mesh.points.items[v].v[k];
        const qp_copy copy = match(make_part(i, dimensions, centre), other, 1e-4);
        assert_int_equal(copy.original, 0);
        assert_int_equal(copy.motion.mirrored, motion.mirrored);
        assert_int_equal(copy.motion.reversed, i % 4 != 0);
        assert_true(coded_size(&copy.motion) <= (centre == 0 ? 20 : 29));
    }
}

static void quarter_turns_are_exact_and_cheap(void **state) {
    (void)state;
    for (int32_t i = 0; i < 4; i++) {
        const qp_motion motion = {.turn = {1, i & 1, i == 3, i >> 1}, .shift = {1, 0, 0}};
        const qp_copy copy = match(make_part(5, 3, 6), moved(make_part(5, 3, 6), &motion, SAME_ORDER), 0);
        assert_int_equal(copy.original, 0);
        assert_true(coded_size(&copy.motion) <= 4);
    }
}

static void refuses_what_differs(void **state) {
    (void)state;
    for (int change = 0; change < 7; change++) {
        qp_shape original = make_part(3, 3, 0), other = make_part(3, 3, 0);
        if (change == 1) other.mesh.points.items[4].v[1] += 3e-4;
        if (change == 2) other.channels[0].values.items[5] += 1e-9;
        if (change == 3) other.channels[1].values.items[5] += 0.5;
        if (change == 4) other.mesh.triangles.items[5].v[0] = 1;
        if (change == 5) memset(other.channels[1].index.items, 0xFF, 3 * sizeof(uint32_t));
        for (uint32_t t = 0; t + 2 < STRIP; t++) assert_true(QP_PUSH(&other.labels, change == 6 ? t % 2 : 9));
        assert_int_equal(match(original, other, 1e-4).original, change != 0);
    }
}

static void tells_thousands_of_like_parts_apart(void **state) {
    (void)state;
    enum { KINDS = 3000, COUNT = 2 * KINDS };
    static qp_shape parts[COUNT];
    static double allowances[COUNT];
    static qp_copy copies[COUNT];
    uint64_t seed = 2;
    for (size_t p = 0; p < COUNT; p++) {
        const qp_motion motion = draw_motion(&seed, false);
        parts[p] = moved(make_part(p % KINDS, 3, 0), &motion, SAME_ORDER);
        allowances[p] = 0.05;
    }
    assert_true(qp_find_copies(parts, allowances, COUNT, copies));
    for (size_t p = 0; p < COUNT; p++) {
        assert_int_equal(copies[p].original, p % KINDS);
        qp_shape_release(&parts[p]);
    }
}

/* How many motions come back as they were. Whatever is accepted must have a finite matrix. */
static size_t read_motions(const uint8_t *data, size_t size, const qp_motion *motions, size_t count) {
    uint8_t *exact = malloc(size ? size : 1);
    assert_non_null(exact);
    memcpy(exact, data, size);
    qp_coder coder = qp_coder_reading(exact, size);
    qp_motion previous = STILL, motion;
    size_t same = 0;
    for (size_t i = 0; i < count && qp_code_motion(&coder, &previous, &motion); i++) {
        double got[3][4], wanted[3][4];
        qp_motion_matrix(&motion, got);
        qp_motion_matrix(&motions[i], wanted);
        bool equal = motion.reversed == motions[i].reversed;
        for (size_t k = 0; k < 12; k++) {
            assert_true(isfinite(got[k / 4][k % 4]));
            equal &= got[k / 4][k % 4] == wanted[k / 4][k % 4];
        }
        same += equal;
        previous = motion;
    }
    free(exact);
    return same;
}

static void motions_come_back_and_damage_is_safe(void **state) {
    (void)state;
    enum { COUNT = 16 };
    qp_motion motions[COUNT];
    uint64_t seed = 3;
    for (int i = 0; i < COUNT; i++) {
        motions[i] = i % 4 == 3 ? motions[i - 1] : draw_motion(&seed, i % 3 == 0);
        motions[i].reversed = i % 5 == 0;
        motions[i].shift_exponent = i % 6 ? i : -1074 + 160 * i;
    }
    const qp_bytes bytes = write_motions(motions, COUNT);
    assert_int_equal(read_motions(bytes.items, bytes.count, motions, COUNT), COUNT);
    for (size_t at = 0; at < bytes.count; at++) {
        assert_true(read_motions(bytes.items, at, motions, COUNT) < COUNT);
        bytes.items[at] ^= 0x5A;
        (void)read_motions(bytes.items, bytes.count, motions, COUNT);
        bytes.items[at] ^= 0x5A;
    }
    free(bytes.items);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(finds_moved_and_mirrored_copies),
        cmocka_unit_test(quarter_turns_are_exact_and_cheap),
        cmocka_unit_test(refuses_what_differs),
        cmocka_unit_test(tells_thousands_of_like_parts_apart),
        cmocka_unit_test(motions_come_back_and_damage_is_safe),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
