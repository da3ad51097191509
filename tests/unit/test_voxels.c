/* Refined voxels equal a uniform grid that is filled by brute force. */
#include <string.h>

#include "core/voxel/leaves.h"
#include "tests/support/solids.h"

enum { EMPTY, SURFACE, OUTSIDE };

/* Clips the triangle to the box, which shares nothing with the separating-axis test. */
static bool touches(const qp_point corners[3], const size_t at[3], double margin) {
    qp_point ring[2][10] = {{corners[0], corners[1], corners[2]}};
    size_t count = 3;
    for (size_t wall = 0; wall < 6 && count; wall++) {
        const qp_point *from = ring[wall % 2];
        const size_t axis = wall / 2;
        const double side = wall % 2 ? -1 : 1, offset = (double)(at[axis] + wall % 2) - side * margin;
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            const qp_point a = from[i], b = from[(i + 1) % count];
            const double here = side * (a.v[wall / 2] - offset), there = side * (b.v[wall / 2] - offset);
            if (here >= 0) ring[1 - wall % 2][kept++] = a;
            if ((here >= 0) != (there >= 0))
                ring[1 - wall % 2][kept++] = qp_point_step(a, qp_point_sub(b, a), here / (here - there));
        }
        count = kept;
    }
    return count > 0;
}

static void mark_surface(const qp_mesh *mesh, const qp_voxels *v, uint8_t *grid) {
    const size_t n = v->across;
    for (const qp_triangle *t = mesh->triangles.items; t < mesh->triangles.items + mesh->triangles.count; t++) {
        qp_point corners[3];
        size_t lo[3], hi[3], at[3];
        for (size_t k = 0; k < 3; k++)
            corners[k] = qp_point_scale(qp_point_sub(mesh->points.items[t->v[k]], v->origin), (double)n / v->side);
        for (size_t k = 0; k < 3; k++) {
            lo[k] = (size_t)fmax(fmin(fmin(corners[0].v[k], corners[1].v[k]), corners[2].v[k]) - 1, 0);
            hi[k] = (size_t)fmin(fmax(fmax(corners[0].v[k], corners[1].v[k]), corners[2].v[k]) + 2, (double)n);
        }
        for (at[0] = lo[0]; at[0] < hi[0]; at[0]++)
            for (at[1] = lo[1]; at[1] < hi[1]; at[1]++)
                for (at[2] = lo[2]; at[2] < hi[2]; at[2]++)
                    if (touches(corners, at, qp_voxel_margin(v->across)))
                        grid[(at[0] * n + at[1]) * n + at[2]] = SURFACE;
    }
}

static void flood(uint8_t *grid, size_t n) {
    qp_indices waiting = {0};
    const size_t steps[3] = {n * n, n, 1};
    for (uint32_t i = 0; i < n * n * n; i++)
        for (size_t k = 0; k < 3; k++)
            if (i / steps[k] % n == 0 || i / steps[k] % n == n - 1) assert_true(QP_PUSH(&waiting, i));
    while (waiting.count) {
        const uint32_t i = waiting.items[--waiting.count];
        if (grid[i] != EMPTY) continue;
        grid[i] = OUTSIDE;
        for (size_t k = 0; k < 3; k++) {
            if (i / steps[k] % n > 0) assert_true(QP_PUSH(&waiting, (uint32_t)(i - steps[k])));
            if (i / steps[k] % n < n - 1) assert_true(QP_PUSH(&waiting, (uint32_t)(i + steps[k])));
        }
    }
    free(waiting.items);
}

typedef struct painting {
    const qp_voxels *voxels;
    uint8_t *grid;
    uint64_t leaves;
} painting;

static bool paint(void *user, qp_voxel v) {
    painting *p = user;
    const size_t n = p->voxels->across, width = (size_t)1 << v.shift;
    assert_true(v.shift <= p->voxels->levels && v.at[0] + width <= n && v.at[1] + width <= n && v.at[2] + width <= n);
    for (size_t i = 0; i < width * width * width; i++)
        p->grid[((v.at[0] + i % width) * n + v.at[1] + i / width % width) * n + v.at[2] + i / width / width]++;
    p->leaves++;
    return true;
}

/* Returns the counts. */
static qp_voxel_counts expect_uniform(const qp_mesh *mesh, uint32_t base, unsigned levels) {
    qp_work work = test_work(3);
    qp_voxels voxels;
    assert_int_equal(qp_voxelise(mesh, base, levels, &voxels, &work), QP_OK);
    const size_t n = voxels.across;
    uint8_t *brute = calloc(n * n, n);
    painting own = {&voxels, .grid = calloc(n * n, n)};
    assert_true(n == base << levels && brute && own.grid && qp_visit_voxels(&voxels, UINT32_MAX, paint, &own));
    mark_surface(mesh, &voxels, brute);
    flood(brute, n);
    size_t filled = 0, different = 0;
    for (size_t i = 0; i < n * n * n; i++) filled += own.grid[i], different += own.grid[i] != (brute[i] != OUTSIDE);
    assert_int_equal(different, 0);
    const qp_voxel_counts counts = qp_count_voxels(&voxels);
    assert_int_equal(counts.uniform, filled);
    assert_int_equal(counts.leaves, own.leaves);
    free(brute);
    free(own.grid);
    qp_voxels_release(&voxels);
    return counts;
}

static void test_smooth_solids_and_tunnels(void **state) {
    (void)state;
    qp_mesh blob = make_blob(10, 1), torus = make_torus(0.3, 20, 8);
    mesh_turn(&torus, 1);
    const qp_voxel_counts refined = expect_uniform(&blob, 6, 3), plain = expect_uniform(&blob, 48, 0);
    assert_true(refined.uniform == plain.leaves && refined.leaves < refined.single_split &&
                refined.single_split < plain.leaves);
    expect_uniform(&torus, 1, 5);
    expect_uniform(&torus, 5, 2);
    expect_uniform(&torus, 1, 0);
    qp_mesh_release(&blob);
    qp_mesh_release(&torus);
}

/* A flask with thin walls. Its neck is closed at every level but the finest, or at that too. */
static void test_a_hollow_opens_only_when_its_neck_does(void **state) {
    (void)state;
    uint64_t filled[2];
    for (int open = 0; open < 2; open++) {
        const double neck = open ? 0.07 : 0.01;
        const profile_point profile[] = {{0, -1},   {0.9, -1},    {0.9, 0.4},   {0.2, 0.4},    {0.2, 1},
                                         {neck, 1}, {neck, 0.39}, {0.89, 0.39}, {0.89, -0.99}, {0, -0.99}};
        qp_mesh flask = make_lathe(profile, 10, 11);
        mesh_turn(&flask, 2);
        filled[open] = expect_uniform(&flask, 4, 4).uniform;
        qp_mesh_release(&flask);
    }
    assert_true(2 * filled[1] < filled[0]);
}

static void test_faces_on_the_walls_of_voxels(void **state) {
    (void)state;
    qp_mesh mesh = make_box(1, 0.5, 0.25), inner = make_box(0.25, 0.25, 0.125);
    mesh_shift(&inner, 0.125, 0.125, 0.0625);
    mesh_append(&mesh, inner);
    assert_int_equal(expect_uniform(&mesh, 4, 3).uniform, 32 * 17 * 9);
    qp_mesh_release(&mesh);
}

/* Loose triangles make pockets and winding passages at every level. */
static void test_random_soups(void **state) {
    (void)state;
    for (uint64_t trial = 0, seed = 1; trial < 6; trial++) {
        qp_mesh mesh = {0};
        for (uint32_t v = 0; v < 3 * (20 + 12 * trial); v++) {
            qp_point p;
            for (size_t k = 0; k < 3; k++) p.v[k] = random_between(&seed, -1, 1);
            assert_true(QP_PUSH(&mesh.points, p) &&
                        (v % 3 || QP_PUSH(&mesh.triangles, (qp_triangle){{v, v + 1, v + 2}})));
        }
        expect_uniform(&mesh, 3 + trial % 3, 3);
        qp_mesh_release(&mesh);
    }
}

static void test_too_many_voxels_are_refused_at_once(void **state) {
    (void)state;
    qp_mesh box = make_box(1, 1, 1);
    qp_work work = test_work(1);
    qp_voxels voxels;
    assert_int_equal(qp_voxelise(&box, 32, 9, &voxels, &work), QP_ERR_LIMIT);
    assert_int_equal(qp_voxelise(&box, 33, 9, &voxels, &work), QP_ERR_ARGUMENT);
    assert_int_equal(qp_voxelise(&box, 1, 10, &voxels, &work), QP_ERR_ARGUMENT);
    qp_voxels_release(&voxels);
    qp_mesh_release(&box);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_smooth_solids_and_tunnels),
        cmocka_unit_test(test_a_hollow_opens_only_when_its_neck_does),
        cmocka_unit_test(test_faces_on_the_walls_of_voxels),
        cmocka_unit_test(test_random_soups),
        cmocka_unit_test(test_too_many_voxels_are_refused_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
