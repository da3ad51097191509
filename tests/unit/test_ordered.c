#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "core/ordered/ordered.h"

enum { MOST_SHAPES = 2000 };

/* ---- Shapes ---- */

static uint32_t below(uint64_t *seed, size_t bound) {
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)((*seed >> 32) % bound);
}

static double as_double(double value) {
    return value;
}
static double as_float(double value) {
    return (float)value;
}
static double printed(const char *format, double value) {
    char text[400];
    (void)snprintf(text, sizeof text, format, value);
    return strtod(text, NULL);
}
static double as_places(double value) {
    return printed("%.4f", value);
}
static double as_digits(double value) {
    return printed("%.5g", value);
}
static double as_float_places(double value) {
    return (float)as_places(value);
}
static double as_byte(double value) {
    return floor(value * 255) / 255;
}

static void add_quad(qp_shape *shape, const uint32_t v[4]) {
    const uint32_t first = 3 * (uint32_t)shape->mesh.triangles.count, corners[4] = {0, 1, 2, 5};
    assert_true(QP_PUSH(&shape->mesh.triangles, (qp_triangle){{v[0], v[1], v[2]}}));
    assert_true(QP_PUSH(&shape->mesh.triangles, (qp_triangle){{v[0], v[2], v[3]}}));
    assert_true(QP_PUSH(&shape->polygons.sizes, 4));
    for (size_t k = 0; k < 4; k++) assert_true(QP_PUSH(&shape->polygons.corners, first + corners[k]));
}

/* A sheet of quads about the origin, with each coordinate shaken by up to `noise`. */
static qp_shape make_sheet(uint32_t side, double noise, double (*store)(double)) {
    qp_shape shape = {0};
    uint64_t seed = side;
    for (uint32_t row = 0; row < side; row++) {
        for (uint32_t column = 0; column < side; column++) {
            qp_point p = {{(2.0 * column + 1) / side - 1, (2.0 * row + 1) / side - 1, 0}};
            for (size_t k = 0; k < 3; k++) p.v[k] = store(p.v[k] + noise * below(&seed, 1000000007) / 1000000007);
            assert_true(QP_PUSH(&shape.mesh.points, p));
            const uint32_t v = row * side + column;
            if (row && column) add_quad(&shape, (uint32_t[]){v - side - 1, v - side, v, v - 1});
        }
    }
    return shape;
}

static double draw_number(uint64_t *seed, unsigned style) {
    static const double awkward[] = {0.0, -0.0, 1, DBL_MAX, -DBL_MAX, DBL_MIN, 0x1p-1074, -1e-310, 1e22, FLT_MAX, 0.1};
    static double (*const stores[])(double) = {as_double, as_float, as_places, as_digits, as_float_places, as_byte};
    const double value = below(seed, 2000001) / 1000003.0 - 1;
    if (style < 6) return stores[style](value);
    if (style == 6) return below(seed, 3) * 0.1;
    if (style == 7) return 1e9 + value;
    if (style == 8) return ldexp(value, (int)below(seed, 2090) - 1070);
    if (style == 9) return value * 1e-305;
    return style == 10 || below(seed, 9) == 0 ? awkward[below(seed, 11)] : as_places(value);
}

static void draw_polygons(uint64_t *seed, qp_shape *shape) {
    for (uint32_t t = 0; t < shape->mesh.triangles.count;) {
        const size_t left = shape->mesh.triangles.count - t;
        const uint32_t triangles = 1 + below(seed, below(seed, 4) && left > 2 ? 2 : left), style = below(seed, 3);
        assert_true(QP_PUSH(&shape->polygons.sizes, triangles + 2));
        for (uint32_t i = 0; i < triangles + 2; i++) {
            const uint32_t corner = style == 0 ? (i < 3 ? i : 3 * i - 4) : style == 1 ? i : below(seed, 3 * triangles);
            assert_true(QP_PUSH(&shape->polygons.corners, 3 * t + corner));
        }
        t += triangles;
    }
}

static void draw_channel(uint64_t *seed, qp_shape *shape, qp_channel_kind kind) {
    qp_channel *channel = &shape->channels[shape->channel_count++];
    const unsigned style = below(seed, 12), sharing = below(seed, 3);
    const size_t count = sharing == 0 ? shape->mesh.points.count : below(seed, 70);
    channel->kind = kind;
    channel->width = kind == QP_CHANNEL_UV ? 2 : kind == QP_CHANNEL_NORMAL ? 3 : 3 + below(seed, 2);
    for (size_t i = 0; i < count * channel->width; i++)
        assert_true(QP_PUSH(&channel->values, draw_number(seed, style)));
    for (size_t t = 0; t < shape->mesh.triangles.count; t++) {
        const bool absent = count == 0 || (sharing == 1 && below(seed, 3) == 0);
        for (size_t k = 0; k < 3; k++) {
            const uint32_t shared = shape->mesh.triangles.items[t].v[k];
            assert_true(QP_PUSH(&channel->index, absent ? QP_NO_VALUE : sharing ? below(seed, count) : shared));
        }
    }
}

/* Anything that a shape may hold, with no sense in it. */
static qp_shape draw_shape(uint64_t *seed, size_t most) {
    qp_shape shape = {0};
    const unsigned style = below(seed, 12);
    const size_t vertices = below(seed, most), triangles = vertices && below(seed, 8) ? below(seed, 2 * most) : 0;
    for (size_t v = 0; v < vertices; v++) {
        qp_point p = {{draw_number(seed, style), draw_number(seed, style), draw_number(seed, style)}};
        if (v > 0 && below(seed, 4) == 0) p = shape.mesh.points.items[below(seed, v)];
        if (below(seed, 2)) p.v[0] = -p.v[0];
        assert_true(QP_PUSH(&shape.mesh.points, p));
    }
    for (size_t t = 0; t < triangles; t++) {
        qp_triangle face = {{below(seed, vertices), below(seed, vertices), below(seed, vertices)}};
        for (size_t k = below(seed, 4); t > 0 && k > 0; k--) face.v[k - 1] = shape.mesh.triangles.items[t - 1].v[3 - k];
        assert_true(QP_PUSH(&shape.mesh.triangles, face));
    }
    if (below(seed, 2)) draw_polygons(seed, &shape);
    for (size_t t = 0; t < triangles && style % 2; t++)
        assert_true(QP_PUSH(&shape.labels, below(seed, 9) ? (uint32_t)t / 5 : UINT32_MAX - below(seed, 2)));
    for (unsigned c = below(seed, 4); c > 0; c--)
        draw_channel(seed, &shape, c == 2 ? QP_CHANNEL_NORMAL : (qp_channel_kind)below(seed, 2));
    return shape;
}

/* ---- Checks ---- */

static void assert_same_indices(const qp_indices *a, const qp_indices *b) {
    assert_int_equal(a->count, b->count);
    if (a->count) assert_memory_equal(a->items, b->items, a->count * sizeof *a->items);
}

/* Returns the furthest that a value has moved. */
static double assert_near(const double *a, const double *b, size_t count, size_t width, double limit) {
    double furthest = 0;
    if (count && limit == 0) assert_memory_equal(a, b, count * sizeof *a);
    for (size_t i = 0; i < count; i += width) {
        double distance = 0;
        for (size_t k = 0; k < width; k++) distance = hypot(distance, a[i + k] - b[i + k]);
        assert_true(distance <= limit);
        furthest = fmax(furthest, distance);
    }
    return furthest;
}

static double assert_kept(const qp_shape *a, const qp_shape *b, const qp_ordered_limits *limits) {
    const size_t triangles = a->mesh.triangles.count;
    assert_int_equal(a->mesh.points.count, b->mesh.points.count);
    assert_int_equal(triangles, b->mesh.triangles.count);
    if (triangles)
        assert_memory_equal(a->mesh.triangles.items, b->mesh.triangles.items, triangles * sizeof(qp_triangle));
    assert_same_indices(&a->polygons.sizes, &b->polygons.sizes);
    assert_same_indices(&a->polygons.corners, &b->polygons.corners);
    assert_same_indices(&a->labels, &b->labels);
    assert_int_equal(a->channel_count, b->channel_count);
    for (size_t c = 0; c < a->channel_count; c++) {
        const qp_channel *given = &a->channels[c], *got = &b->channels[c];
        assert_true(given->kind == got->kind && given->width == got->width && given->values.count == got->values.count);
        assert_same_indices(&given->index, &got->index);
        (void)assert_near(given->values.items, got->values.items, got->values.count, got->width, limits->channel[c]);
    }
    return assert_near((const double *)a->mesh.points.items, (const double *)b->mesh.points.items,
                       3 * a->mesh.points.count, 3, limits->position);
}

static void assert_valid_channel(const qp_channel *channel, size_t triangles) {
    assert_true(channel->kind <= QP_CHANNEL_NORMAL && channel->width >= 2 && channel->width <= 4);
    assert_true(channel->values.count % channel->width == 0 && channel->index.count == 3 * triangles);
    for (size_t i = 0; i < channel->values.count; i++) assert_true(isfinite(channel->values.items[i]));
    for (size_t i = 0; i < channel->index.count; i++) {
        const bool absent = channel->index.items[i - i % 3] == QP_NO_VALUE;
        const uint32_t index = channel->index.items[i];
        assert_true(absent ? index == QP_NO_VALUE : index < channel->values.count / channel->width);
    }
}

static void assert_valid(const qp_shape *shape) {
    const qp_mesh *mesh = &shape->mesh;
    size_t t = 0, corner = 0;
    for (size_t i = 0; i < 3 * mesh->points.count; i++) assert_true(isfinite(mesh->points.items[i / 3].v[i % 3]));
    for (size_t i = 0; i < 3 * mesh->triangles.count; i++)
        assert_true(mesh->triangles.items[i / 3].v[i % 3] < mesh->points.count);
    for (size_t p = 0; p < shape->polygons.sizes.count; p++) {
        const size_t size = shape->polygons.sizes.items[p];
        for (size_t k = 0; k < size; k++) assert_in_range(shape->polygons.corners.items[corner++] / 3, t, t + size - 3);
        t += size - 2;
    }
    assert_true((t == 0 || t == mesh->triangles.count) && corner == shape->polygons.corners.count);
    assert_true(shape->labels.count == 0 || shape->labels.count == mesh->triangles.count);
    for (size_t c = 0; c < shape->channel_count; c++) assert_valid_channel(&shape->channels[c], mesh->triangles.count);
}

static qp_status decode_exact(const uint8_t *data, size_t size, size_t most_triangles, qp_scene *scene) {
    qp_work work = {0};
    uint8_t *exact = malloc(size ? size : 1);
    assert_non_null(exact);
    memcpy(exact, data, size);
    const qp_status status = qp_ordered_decode(exact, size, most_triangles, scene, &work);
    free(exact);
    return status;
}

/* Checks all that the header promises, releases the shapes, and returns the stream. */
static qp_bytes checked_stream(qp_shape *shapes, size_t count, double limit) {
    static qp_ordered_limits limits[MOST_SHAPES];
    static qp_ordered_facts facts[MOST_SHAPES];
    static qp_mesh decoded[MOST_SHAPES];
    qp_work work = {0};
    qp_bytes bytes = {0};
    qp_scene scene = {0};
    for (size_t s = 0; s < count; s++) limits[s] = (qp_ordered_limits){limit, {limit / 3, 0, limit}};
    assert_int_equal(qp_ordered_encode(shapes, count, limits, &bytes, facts, decoded, &work), QP_OK);
    assert_int_equal(decode_exact(bytes.items, bytes.count, SIZE_MAX, &scene), QP_OK);
    assert_int_equal(scene.shapes.count, count);
    for (size_t s = 0; s < count; s++) {
        const qp_mesh *got = &scene.shapes.items[s].mesh;
        const double moved = assert_kept(&shapes[s], &scene.shapes.items[s], &limits[s]);
        assert_true(fabs(facts[s].moved - moved) <= 1e-12 * moved + 0x1p-1070);
        assert_int_equal(decoded[s].points.count, got->points.count);
        (void)assert_near((double *)decoded[s].points.items, (double *)got->points.items, 3 * got->points.count, 3, 0);
        qp_mesh_release(&decoded[s]);
        qp_shape_release(&shapes[s]);
    }
    qp_scene_release(&scene);
    return bytes;
}

static size_t checked_size(qp_shape *shapes, size_t count, double limit) {
    const qp_bytes bytes = checked_stream(shapes, count, limit);
    free(bytes.items);
    return bytes.count;
}

static size_t exact_size(qp_shape shape) {
    return checked_size(&shape, 1, 0);
}

/* ---- Tests ---- */

static void any_shapes_come_back(void **state) {
    (void)state;
    static const double limits[] = {0, 0, 0, 1e-3, 0.7, 1e-9, 1e-17, 1e-307, 1e-290, 1e300, DBL_MAX};
    for (uint64_t round = 0; round < 330; round++) {
        qp_shape shapes[3];
        uint64_t seed = round;
        for (size_t s = 0; s < round % 4; s++) shapes[s] = draw_shape(&seed, round % 3 ? 12 : 200);
        assert_true(checked_size(shapes, round % 4, limits[round % 11]) > 0);
    }
}

/* The noise spans 0.01, so a form takes about as many bits as it has numbers in that span. */
static void numbers_cost_what_they_hold(void **state) {
    (void)state;
    static const struct {
        double (*store)(double);
        double bits;
    } forms[] = {{as_float, 23.5}, {as_places, 8.5}, {as_float_places, 8.5}, {as_digits, 14.5}, {as_byte, 3.2}};
    for (size_t i = 0; i < sizeof forms / sizeof *forms; i++)
        assert_true(8.0 * (double)exact_size(make_sheet(40, 0.01, forms[i].store)) < 4800 * forms[i].bits);
    qp_shape odd = make_sheet(40, 0.01, as_places);
    odd.mesh.points.items[9] = (qp_point){{-0.0, 1.0 / 3, 1e-40}};
    assert_true(exact_size(odd) < exact_size(make_sheet(40, 0.01, as_places)) + 100);
}

static void grids_are_nearly_free(void **state) {
    (void)state;
    assert_in_range(exact_size(make_sheet(100, 0, as_double)), 1, 1500);
    assert_in_range(exact_size(make_sheet(100, 0, as_places)), 1, 300);
}

static void separate_triangles_cost_little_more(void **state) {
    (void)state;
    qp_shape joined = make_sheet(40, 0.01, as_float), apart = {0};
    for (uint32_t t = 0; t < joined.mesh.triangles.count; t++) {
        for (size_t k = 0; k < 3; k++)
            assert_true(QP_PUSH(&apart.mesh.points, joined.mesh.points.items[joined.mesh.triangles.items[t].v[k]]));
        assert_true(QP_PUSH(&apart.mesh.triangles, (qp_triangle){{3 * t, 3 * t + 1, 3 * t + 2}}));
    }
    assert_in_range(exact_size(apart), 1, exact_size(joined) * 21 / 20);
}

static void a_mirrored_half_costs_little(void **state) {
    (void)state;
    qp_shape whole = make_sheet(41, 0.01, as_float);
    for (size_t v = 0; v < whole.mesh.points.count; v++) {
        if (v % 41 <= 20) continue;
        whole.mesh.points.items[v] = whole.mesh.points.items[v - v % 41 + 40 - v % 41];
        whole.mesh.points.items[v].v[0] *= -1;
    }
    assert_in_range(exact_size(whole), 1, exact_size(make_sheet(41, 0.01, as_float)) * 2 / 3);
}

/* Three noisy numbers at each vertex of a flat sheet; when `related`, a unit vector or a grey. */
static qp_shape make_painted_sheet(qp_channel_kind kind, bool related) {
    qp_shape shape = make_sheet(40, 0, as_places);
    qp_channel *channel = &shape.channels[shape.channel_count++];
    uint64_t seed = 1;
    *channel = (qp_channel){.kind = kind, .width = 3};
    for (size_t v = 0; v < shape.mesh.points.count; v++) {
        double n[3];
        for (size_t k = 0; k < 3; k++) n[k] = as_places(below(&seed, 3000) * 1e-4);
        if (related && kind == QP_CHANNEL_COLOUR) n[1] = n[2] = n[0];
        if (related && kind == QP_CHANNEL_NORMAL) n[2] = as_places(sqrt(1 - n[0] * n[0] - n[1] * n[1]));
        for (size_t k = 0; k < 3; k++) assert_true(QP_PUSH(&channel->values, n[k]));
    }
    for (size_t i = 0; i < 3 * shape.mesh.triangles.count; i++)
        assert_true(QP_PUSH(&channel->index, shape.mesh.triangles.items[i / 3].v[i % 3]));
    return shape;
}

static void related_numbers_are_paid_for_once(void **state) {
    (void)state;
    const size_t unrelated = exact_size(make_painted_sheet(QP_CHANNEL_COLOUR, false));
    assert_in_range(exact_size(make_painted_sheet(QP_CHANNEL_NORMAL, true)), 1, unrelated * 3 / 4);
    assert_in_range(exact_size(make_painted_sheet(QP_CHANNEL_COLOUR, true)), 1, unrelated / 2);
}

/* A change here is a change of the file format. */
static void the_stream_is_the_same_everywhere(void **state) {
    (void)state;
    qp_shape shapes[2] = {make_sheet(20, 0.01, as_digits), make_painted_sheet(QP_CHANNEL_NORMAL, true)};
    const qp_bytes bytes = checked_stream(shapes, 2, 0);
    uint32_t hash = 0;
    for (size_t i = 0; i < bytes.count; i++) hash = hash * 31 + bytes.items[i];
    assert_int_equal(hash, 0x0364868D);
    free(bytes.items);
}

static void small_shapes_share_their_statistics(void **state) {
    (void)state;
    static qp_shape shapes[MOST_SHAPES];
    for (size_t s = 0; s < MOST_SHAPES; s++) {
        shapes[s] = make_sheet(3, 0, as_double);
        for (size_t v = 0; v < 9; v++) shapes[s].mesh.points.items[v].v[2] = (double)(s * s % 97);
    }
    assert_in_range(checked_size(shapes, MOST_SHAPES, 1e-3), 1, 8 * MOST_SHAPES);
}

/* The second shape alone would be smaller as exact integers, and the third does not fit the lattice. */
static void equal_vertices_stay_equal_across_shapes(void **state) {
    (void)state;
    qp_shape shapes[3] = {make_sheet(9, 0.01, as_double), make_sheet(9, 0, floor), make_sheet(9, 0, as_float)};
    const qp_ordered_limits limits[3] = {{.position = 1e-3}, {.position = 1e-3}, {.position = 1e-3}};
    qp_ordered_facts facts[3];
    qp_mesh decoded[3] = {0};
    qp_bytes bytes = {0};
    qp_work work = {0};
    for (size_t s = 0; s < 3; s++) shapes[s].mesh.points.items[s] = (qp_point){{1, 2, -3}};
    shapes[2].mesh.points.items[7].v[0] = 1e200;
    assert_int_equal(qp_ordered_encode(shapes, 3, limits, &bytes, facts, decoded, &work), QP_OK);
    assert_true(facts[0].moved > 0.7e-3); /* the lattice is as coarse as it may be */
    for (size_t s = 3; s-- > 0;) {
        assert_memory_equal(&decoded[s].points.items[s], &decoded[0].points.items[0], sizeof(qp_point));
        qp_mesh_release(&decoded[s]);
        qp_shape_release(&shapes[s]);
    }
    free(bytes.items);
}

static bool survives(const uint8_t *data, size_t size) {
    qp_scene scene = {0};
    const qp_status status = decode_exact(data, size, 5000, &scene);
    assert_true(status == QP_OK || (status == QP_ERR_BAD_INPUT && scene.shapes.count == 0));
    for (size_t s = 0; s < scene.shapes.count; s++) assert_valid(&scene.shapes.items[s]);
    qp_scene_release(&scene);
    return status == QP_OK;
}

static void damage_is_refused_or_gives_valid_shapes(void **state) {
    (void)state;
    for (uint64_t round = 0; round < 6; round++) {
        uint64_t seed = round;
        qp_shape shapes[2] = {draw_shape(&seed, 9), make_sheet(round % 2 ? 8 : 3, 0, as_digits)};
        const qp_bytes bytes = checked_stream(shapes, 2, round % 3 ? 0.01 : 0);
        size_t accepted = 0;
        for (size_t size = 0; size < bytes.count; size++) accepted += survives(bytes.items, size);
        assert_in_range(accepted, 0, 3);
        for (size_t flip = 0; flip < 200; flip++) {
            const uint32_t at = below(&seed, bytes.count);
            const uint8_t old = bytes.items[at];
            bytes.items[at] ^= (uint8_t)(1 + below(&seed, 255));
            (void)survives(bytes.items, bytes.count);
            bytes.items[at] = old;
        }
        free(bytes.items);
    }
}

static void counts_are_limited(void **state) {
    (void)state;
    qp_shape shape = {0};
    qp_scene scene = {0};
    assert_true(QP_PUSH(&shape.mesh.points, (qp_point){{0, 0, 0}}));
    for (size_t t = 0; t < 100000; t++) assert_true(QP_PUSH(&shape.mesh.triangles, (qp_triangle){{0, 0, 0}}));
    const qp_bytes bytes = checked_stream(&shape, 1, 0);
    assert_int_equal(decode_exact(bytes.items, bytes.count, 99999, &scene), QP_ERR_BAD_INPUT);
    assert_int_equal(decode_exact(bytes.items, bytes.count - 1, 100000, &scene), QP_ERR_BAD_INPUT);
    assert_int_equal(decode_exact(bytes.items, bytes.count, 100000, &scene), QP_OK);
    qp_scene_release(&scene);
    free(bytes.items);
}

static bool stop_under_way(void *user, const char *stage, double fraction) {
    (void)user;
    assert_string_equal(stage, "code");
    return fraction < 0.1;
}

static void cancelling_leaves_nothing(void **state) {
    (void)state;
    qp_shape shape = make_sheet(160, 0.01, as_float);
    const qp_ordered_limits limits = {0};
    qp_work work = {.progress = stop_under_way, .task_share = 1};
    qp_ordered_facts facts;
    qp_bytes bytes = {0};
    qp_scene scene = {0};
    assert_int_equal(qp_ordered_encode(&shape, 1, &limits, &bytes, &facts, NULL, &work), QP_ERR_CANCELLED);
    assert_int_equal(bytes.count, 0);
    free(bytes.items);
    bytes = checked_stream(&shape, 1, 0);
    work.reported = 0;
    assert_int_equal(qp_ordered_decode(bytes.items, bytes.count, SIZE_MAX, &scene, &work), QP_ERR_CANCELLED);
    assert_int_equal(scene.shapes.count, 0);
    qp_scene_release(&scene);
    free(bytes.items);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_shapes_come_back),
        cmocka_unit_test(numbers_cost_what_they_hold),
        cmocka_unit_test(grids_are_nearly_free),
        cmocka_unit_test(separate_triangles_cost_little_more),
        cmocka_unit_test(a_mirrored_half_costs_little),
        cmocka_unit_test(related_numbers_are_paid_for_once),
        cmocka_unit_test(the_stream_is_the_same_everywhere),
        cmocka_unit_test(small_shapes_share_their_statistics),
        cmocka_unit_test(equal_vertices_stay_equal_across_shapes),
        cmocka_unit_test(damage_is_refused_or_gives_valid_shapes),
        cmocka_unit_test(counts_are_limited),
        cmocka_unit_test(cancelling_leaves_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
