/* Random function descriptions: their values, their bytes and their meshes. */
#include <string.h>

#include "core/quadric/contour.h"
#include "core/quadric/dual.h"
#include "core/quadric/stream.h"
#include "tests/support/shapes.h"

enum { DEPTH = 7, RADIUS = 24 };

static qp_vec point_near_sphere(uint64_t *seed) {
    qp_vec p;
    for (int axis = 0; axis < 3; axis++) p.v[axis] = (float)random_between(seed, -1, 1);
    return qp_scale(qp_unit(p), (float)random_between(seed, RADIUS - 3, RADIUS + 3));
}

/* A sphere with `count` perturbations at each level, rough enough for bubbles and handles. */
static qp_field random_field(uint64_t seed, int count) {
    const int32_t square = -QP_FIELD_SUBUNITS * 32 * 32 / (2 * RADIUS);
    qp_field field = {
        .depth = DEPTH, .base = {square, square, square, [9] = QP_FIELD_SUBUNITS * RADIUS / 2}, .coarseness = 10};
    for (unsigned level = QP_FIELD_FIRST_LEVEL; level <= DEPTH; level++) {
        field.levels[level].step = 10 + (int32_t)level;
        for (int i = 0; i < count && !(level == 4 && seed % 2); i++) {
            qp_perturbation one = {qp_grid_key(qp_grid_at(DEPTH, level), point_near_sphere(&seed)),
                                   (int32_t)(file_random(&seed) % 19) - 9};
            assert_true(qp_field_change(&field, level, &(qp_perturbations){&one, 1, 1}));
        }
    }
    for (int i = 0; i < count / 10; i++)
        assert_true(QP_PUSH(&field.marks, (qp_mark){qp_grid_key(qp_field_mark_grid(&field), point_near_sphere(&seed)),
                                                    1 + (uint32_t)i % QP_MARK_STRENGTHS}));
    return field;
}

static double value_by_formula(const qp_field *field, double x, double y, double z) {
    double c[10];
    qp_field_base(field, c);
    double value =
        x * (c[0] * x + c[3] * y + c[4] * z + c[6]) + y * (c[1] * y + c[5] * z + c[7]) + z * (c[2] * z + c[8]) + c[9];
    for (unsigned level = 0; level <= field->depth; level++) {
        const qp_grid grid = qp_grid_at(field->depth, level);
        const qp_perturbations *list = &field->levels[level].perturbations;
        for (size_t i = 0; i < list->count; i++) {
            const qp_vec at = qp_grid_centre(grid, list->items[i].key);
            const double q = 1 - (pow(x - at.v[0], 2) + pow(y - at.v[1], 2) + pow(z - at.v[2], 2)) /
                                     (QP_SUPPORT2 * grid.width * grid.width);
            value += pow(fmax(q, 0), 3) * list->items[i].steps * field->levels[level].step / QP_FIELD_SUBUNITS;
        }
    }
    return value;
}

static void test_traversal_gives_the_formula(void **state) {
    (void)state;
    const qp_work work = test_work(2);
    qp_field field = random_field(2, 60);
    field.base[3] = 40;
    field.base[8] = -70;
    qp_arena arena = {0};
    qp_function function;
    qp_samples samples = {0};
    assert_true(qp_function_make(&function, &field, DEPTH, &arena) && qp_samples_make(&samples, 1203, &arena));
    for (uint64_t i = 0, seed = 9; i < samples.count; i++) qp_samples_place(&samples, i, point_near_sphere(&seed));
    assert_true(qp_samples_evaluate(&samples, &function, &work));
    for (size_t i = 0; i < samples.count; i++) {
        const qp_sample s = qp_sample_at(&samples, i);
        const double x = s.at.v[0], y = s.at.v[1], z = s.at.v[2], value = value_by_formula(&field, x, y, z);
        assert_float_equal(s.value, value, 1e-4);
        assert_float_equal(s.gradient.v[0], (value_by_formula(&field, x + 1e-6, y, z) - value) / 1e-6, 1e-3);
        assert_float_equal(s.gradient.v[2], (value_by_formula(&field, x, y, z + 1e-6) - value) / 1e-6, 1e-3);
    }
    qp_arena_release(&arena);
    qp_field_release(&field);
}

static qp_bytes bytes_of(const qp_field *field) {
    const qp_work work = test_work(2);
    qp_bytes bytes = {0};
    size_t level_bytes[QP_FIELD_MAX_DEPTH + 1];
    assert_int_equal(qp_field_write(field, &bytes, level_bytes, &work), QP_OK);
    return bytes;
}

static void test_stream_round_trip(void **state) {
    (void)state;
    const qp_work work = {.kernels = qp_kernels_scalar(), .threads = 1};
    for (uint64_t seed = 0; seed < 12; seed++) {
        qp_field field = random_field(seed, (int)(seed * seed)), back;
        qp_bytes bytes = bytes_of(&field);
        assert_int_equal(qp_field_read(&back, bytes.items, bytes.count, 0, &work), QP_OK);
        assert_memory_equal(back.base, field.base, sizeof field.base);
        assert_int_equal(back.coarseness, field.coarseness);
        for (unsigned level = 0; level <= DEPTH; level++) {
            const qp_field_level *a = &field.levels[level], *b = &back.levels[level];
            assert_int_equal(a->perturbations.count, b->perturbations.count);
            for (size_t i = 0; i < a->perturbations.count; i++) {
                assert_int_equal(a->perturbations.items[i].key, b->perturbations.items[i].key);
                assert_int_equal(a->perturbations.items[i].steps * a->step, b->perturbations.items[i].steps * b->step);
            }
        }
        assert_int_equal(back.marks.count, field.marks.count);
        for (size_t i = 0; i < field.marks.count; i++)
            assert_true(back.marks.items[i].key == field.marks.items[i].key &&
                        back.marks.items[i].strength == field.marks.items[i].strength);
        free(bytes.items);
        qp_field_release(&field);
        qp_field_release(&back);
    }
}

/* Without the container's checksum, damage may pass for another field; that must still be a sound one. */
static void test_damaged_streams_are_safe(void **state) {
    (void)state;
    const qp_work work = test_work(1);
    qp_field field = random_field(4, 12), back;
    qp_bytes bytes = bytes_of(&field);
    size_t refused = 0;
    for (uint64_t trial = 1, seed = 5; trial < 3 * bytes.count; trial++) {
        const size_t size = trial < bytes.count ? trial : bytes.count;
        uint8_t *copy = malloc(size ? size : 1);
        assert_non_null(copy);
        memcpy(copy, bytes.items, size);
        if (size && size == bytes.count) copy[trial % size] ^= (uint8_t)(1U << file_random(&seed) % 8);
        const qp_status status = qp_field_read(&back, copy, size, 0, &work);
        assert_true(status == QP_OK || status == QP_ERR_BAD_INPUT);
        refused += status != QP_OK;
        if (status == QP_OK && back.depth == DEPTH && trial % 16 == 0) {
            qp_surface mesh;
            assert_int_equal(qp_contour(&back, 0, &mesh, &work), QP_OK);
            expect_closed_manifold(&mesh.triangles, mesh.points.count);
            qp_surface_release(&mesh);
        }
        qp_field_release(&back);
        free(copy);
    }
    assert_true(refused > bytes.count);
    free(bytes.items);
    qp_field_release(&field);
}

static void test_a_sphere_is_meshed_evenly_to_both_sides(void **state) {
    (void)state;
    const qp_work work = test_work(2);
    qp_field field = random_field(0, 0);
    qp_surface surface;
    assert_int_equal(qp_contour(&field, 0, &surface, &work), QP_OK);
    assert_int_equal(expect_closed_manifold(&surface.triangles, surface.points.count), 2);
    for (size_t v = 0; v < surface.points.count; v++)
        assert_float_equal(qp_length(surface.points.items[v]), RADIUS, 0.6);
    qp_mesh mesh = mesh_of(&surface);
    assert_float_equal(cbrt(mesh_volume(&mesh) * 3 / (4 * M_PI)), RADIUS, 0.1);
    qp_mesh_release(&mesh);
    qp_surface_release(&surface);
    qp_field_release(&field);
}

static void test_rough_fields_give_the_same_manifold_anywhere(void **state) {
    (void)state;
    const qp_work fast = test_work(3), plain = {.kernels = qp_kernels_scalar(), .threads = 1};
    for (uint64_t seed = 0; seed < 3; seed++) {
        qp_field field = random_field(seed, 50);
        qp_surface a, b;
        assert_int_equal(qp_contour(&field, 0, &a, &fast), QP_OK);
        assert_int_equal(qp_contour(&field, 0, &b, &plain), QP_OK);
        assert_int_not_equal(expect_closed_manifold(&a.triangles, a.points.count), 2);
        assert_int_equal(a.triangles.count, b.triangles.count);
        assert_memory_equal(a.points.items, b.points.items, a.points.count * sizeof *a.points.items);
        assert_memory_equal(a.triangles.items, b.triangles.items, a.triangles.count * sizeof *a.triangles.items);
        qp_surface_release(&a);
        qp_surface_release(&b);
        qp_field_release(&field);
    }
}

/* Returns the signs in the group. Neighbours may differ by any number of levels. */
static uint8_t grow_random_group(qp_leaves *leaves, qp_vec centre, qp_grid grid, uint64_t *seed) {
    const uint32_t g = (uint32_t)leaves->count;
    uint8_t all = 0;
    assert_true(QP_PUSH(leaves, (qp_leaf_group){.centre = centre, .width = grid.width}));
    for (uint32_t o = 0; o < 8; o++) {
        const qp_vec at = qp_leaf_centre(leaves->items, 8 * g + o);
        const float value = (float)random_between(seed, -1, qp_grid_on_border(grid, at) ? 0 : 1);
        uint8_t signs = value > 0 ? QP_SIGN_INSIDE : QP_SIGN_OUTSIDE;
        if (grid.level < 2 || (grid.level < 6 && file_random(seed) % 4 == 0)) {
            leaves->items[g].below[o] = (uint32_t)leaves->count;
            signs = grow_random_group(leaves, at, qp_grid_finer(grid), seed);
        }
        leaves->items[g].value[o] = value;
        all |= leaves->items[g].signs[o] = signs;
    }
    return all;
}

/* Cell numbers must rise with depth. */
static qp_leaves in_level_order(const qp_leaves *grown) {
    qp_leaves leaves = {0};
    assert_true(QP_PUSH(&leaves, grown->items[0]));
    for (size_t cell = 0; cell < 8 * leaves.count; cell++) {
        const uint32_t below = leaves.items[cell / 8].below[cell % 8];
        if (!below) continue;
        leaves.items[cell / 8].below[cell % 8] = (uint32_t)leaves.count;
        assert_true(QP_PUSH(&leaves, grown->items[below]));
    }
    return leaves;
}

static void test_any_tree_and_any_signs_give_a_manifold(void **state) {
    (void)state;
    const qp_work work = test_work(2);
    for (uint64_t trial = 0, seed = 1; trial < 40; trial++) {
        qp_leaves grown = {0};
        grow_random_group(&grown, (qp_vec){{0}}, qp_grid_at(DEPTH, 1), &seed);
        qp_leaves leaves = in_level_order(&grown);
        qp_dual dual;
        assert_true(qp_dual_build(&dual, &leaves, &work));
        qp_triangles triangles = {0};
        uint32_t vertices = (uint32_t)dual.crossing_count;
        for (const qp_polygon_batch *batch = dual.batches; batch < dual.batches + dual.batch_count; batch++) {
            for (size_t p = 0, first = 0; p < batch->polygons.count; first += batch->polygons.items[p++].corners) {
                const size_t n = batch->polygons.items[p].corners, turn = file_random(&seed) % n;
                const bool hub = batch->polygons.items[p].needs_hub;
                const uint32_t *ring = batch->vertices.items + first, apex = hub ? vertices++ : ring[turn];
                for (size_t k = hub ? 0 : 1; k < (hub ? n : n - 1); k++)
                    assert_true(
                        QP_PUSH(&triangles, (qp_triangle){{apex, ring[(turn + k) % n], ring[(turn + k + 1) % n]}}));
            }
        }
        expect_closed_manifold(&triangles, vertices);
        free(triangles.items);
        qp_dual_release(&dual);
        free(leaves.items);
        free(grown.items);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_traversal_gives_the_formula),
        cmocka_unit_test(test_stream_round_trip),
        cmocka_unit_test(test_damaged_streams_are_safe),
        cmocka_unit_test(test_a_sphere_is_meshed_evenly_to_both_sides),
        cmocka_unit_test(test_rough_fields_give_the_same_manifold_anywhere),
        cmocka_unit_test(test_any_tree_and_any_signs_give_a_manifold),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
