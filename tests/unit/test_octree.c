/* Boundary-state refinement, against brute force. */
#include "core/octree/octree.h"
#include "tests/support/shapes.h"

enum { DEPTH = 5 };

/* Returns how many empty cells are inside. */
static size_t check_level(const qp_octree_level *level, const qp_mesh *mesh) {
    size_t inside = 0;
    for (size_t cell = 0; cell<8 * level->group_count; cell += level->group_count> 100 ? 7 : 1) {
        const qp_octree_group *group = &level->groups[cell / 8];
        const qp_vec c = qp_grid_centre(level->grid, qp_octree_key(level, cell));
        const qp_point centre = {{c.v[0], c.v[1], c.v[2]}};
        const double distance = distance_to_mesh(mesh, centre) / level->grid.width;
        assert_int_equal(qp_octree_cell_at(level, c), cell);
        assert_int_equal(group->surface >> cell % 8 & 1, level->first[cell + 1] > level->first[cell]);
        if (group->surface >> cell % 8 & 1) {
            assert_true(distance <= 0.867);
            continue;
        }
        assert_true(distance >= 0.5);
        assert_int_equal(group->inside >> cell % 8 & 1, mesh_encloses(mesh, centre));
        inside += group->inside >> cell % 8 & 1;
    }
    return inside;
}

/* With a seed, it splits a random half of all cells; otherwise the surface cells. Releases the mesh. */
static void check_refinement(qp_mesh mesh, uint64_t seed) {
    const qp_work work = test_work(2);
    qp_surface surface = surface_of(&mesh);
    qp_bvh bvh;
    qp_octree_level level, next;
    size_t inside = 0;
    assert_true(qp_bvh_build(&bvh, &surface, &work));
    assert_true(qp_octree_top(&level, &bvh, DEPTH, &work));
    while (level.grid.level < DEPTH + 1) {
        uint8_t *split = QP_ALLOC(&level.arena, uint8_t, level.group_count);
        for (size_t g = 0; g < level.group_count; g++)
            split[g] = seed && level.grid.level > 1 ? (uint8_t)file_random(&seed) : level.groups[g].surface;
        assert_true(qp_octree_refine(&next, &level, split, &bvh, &work));
        qp_octree_release(&level);
        level = next;
        inside += check_level(&level, &mesh);
    }
    assert_true(inside > 0);
    qp_octree_release(&level);
    qp_bvh_release(&bvh);
    qp_surface_release(&surface);
    qp_mesh_release(&mesh);
}

static qp_mesh turned_torus(void) {
    qp_mesh mesh = make_torus(0.45, 12, 6);
    mesh_stretch(&mesh, 9, 9, 9);
    mesh_turn(&mesh, 1);
    return mesh;
}

static void test_a_tunnel(void **state) {
    (void)state;
    check_refinement(turned_torus(), 0);
}

static void test_any_choice_of_cells(void **state) {
    (void)state;
    for (uint64_t seed = 1; seed < 4; seed++) check_refinement(turned_torus(), seed);
}

static void test_faces_on_cell_walls(void **state) {
    (void)state;
    qp_mesh mesh = make_box(16, 8, 12);
    mesh_shift(&mesh, -8, 0, -4);
    check_refinement(mesh, 0);
}

static void test_a_sealed_cavity_stays_empty(void **state) {
    (void)state;
    qp_mesh mesh = make_sphere(6), cavity = make_sphere(5);
    mesh_stretch(&mesh, 13, 13, 13);
    mesh_stretch(&cavity, 9, 8, 11);
    mesh_flip(&cavity);
    mesh_append(&mesh, cavity);
    check_refinement(mesh, 0);
}

static void test_dilation_and_interior(void **state) {
    (void)state;
    const qp_work work = test_work(1);
    qp_mesh mesh = make_sphere(3);
    qp_surface surface = surface_of(&mesh);
    qp_bvh bvh;
    qp_octree_level top, level;
    assert_true(qp_bvh_build(&bvh, &surface, &work));
    assert_true(qp_octree_top(&top, &bvh, 2, &work));
    assert_true(qp_octree_refine(&level, &top, (const uint8_t[]){0xFF}, &bvh, &work));
    uint8_t grown[8] = {0x80}, interior[8], spare[8];
    qp_octree_dilate(&level, grown, spare);
    qp_octree_interior(&level, interior, spare);
    for (size_t cell = 0; cell < 64; cell++) {
        const qp_vec c = qp_grid_centre(level.grid, cell);
        assert_int_equal(qp_cell_in(grown, cell), c.v[0] < 1 && c.v[1] < 1 && c.v[2] < 1);
        assert_int_equal(qp_cell_in(interior, cell), !qp_grid_on_border(level.grid, c));
    }
    qp_octree_release(&top);
    qp_octree_release(&level);
    qp_bvh_release(&bvh);
    qp_surface_release(&surface);
    qp_mesh_release(&mesh);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_tunnel),
        cmocka_unit_test(test_any_choice_of_cells),
        cmocka_unit_test(test_faces_on_cell_walls),
        cmocka_unit_test(test_a_sealed_cavity_stays_empty),
        cmocka_unit_test(test_dilation_and_interior),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
