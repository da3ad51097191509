/* The tree of boxes and the proof, against brute force. */
#include "core/measure/deviation.h"
#include "core/measure/prism.h"
#include "core/measure/sheet.h"
#include "tests/support/solids.h"

static qp_bvh tree_of(const qp_mesh *mesh) {
    const qp_work work = test_work(2);
    qp_surface surface = surface_of(mesh);
    qp_bvh bvh;
    assert_true(qp_bvh_build_linked(&bvh, &surface, &work));
    qp_surface_release(&surface);
    return bvh;
}

static bool holds(qp_prover *prover, const qp_mesh *candidate) {
    const qp_work work = test_work(2);
    qp_surface surface = surface_of(candidate);
    assert_true(qp_prover_check(prover, &surface, &work));
    qp_surface_release(&surface);
    return prover->breaches.count == 0;
}

/* The bound, or -1. */
static double prove(const qp_mesh *original, const qp_mesh *candidate, double limit) {
    qp_bvh bvh = tree_of(original);
    qp_prover prover = qp_prover_make(&bvh, (float)limit);
    const double bound = holds(&prover, candidate) ? prover.bound : -1;
    qp_prover_release(&prover);
    qp_bvh_release(&bvh);
    return bound;
}

static void test_queries_match_brute_force(void **state) {
    (void)state;
    qp_mesh mesh = make_torus(0.4, 24, 12);
    mesh_append(&mesh, make_blob(10, 3)); /* it crosses the torus */
    qp_bvh bvh = tree_of(&mesh);
    for (uint64_t i = 0, seed = 1; i < 500; i++) {
        qp_vec p;
        for (int axis = 0; axis < 3; axis++) p.v[axis] = (float)random_between(&seed, -1.5, 1.5);
        const qp_point exact = {{p.v[0], p.v[1], p.v[2]}};
        const double distance = distance_to_mesh(&mesh, exact);
        const qp_hit hit = qp_bvh_nearest(&bvh, p, (uint32_t)i, 1);
        assert_float_equal(hit.distance, distance, 1e-5);
        assert_float_equal(qp_length(qp_sub(p, qp_bvh_foot(&bvh, p, hit.facet))), distance, 1e-5);
        assert_true(qp_bvh_nearest(&bvh, p, 0, 1.5F).distance <= 1.5 * distance + 1e-5);
        assert_int_equal(qp_bvh_encloses(&bvh, p), mesh_encloses(&mesh, exact));
    }
    qp_bvh_release(&bvh);
    qp_mesh_release(&mesh);
}

static void test_rays_through_edges_and_vertices(void **state) {
    (void)state;
    qp_mesh box = make_box(2, 2, 2), sphere = make_sphere(4);
    qp_bvh box_tree = tree_of(&box), sphere_tree = tree_of(&sphere);
    for (int y = 0; y <= 2; y++) {
        for (int z = 0; z <= 2; z++) assert_false(qp_bvh_encloses(&box_tree, (qp_vec){{-1, (float)y, (float)z}}));
    }
    assert_true(qp_bvh_encloses(&box_tree, (qp_vec){{1, 1, 1}}));
    for (const qp_point *p = sphere.points.items; p < sphere.points.items + sphere.points.count; p++) {
        assert_false(qp_bvh_encloses(&sphere_tree, (qp_vec){{-3, (float)p->v[1], (float)p->v[2]}}));
        if (p->v[0] > 0.1) assert_true(qp_bvh_encloses(&sphere_tree, (qp_vec){{0, (float)p->v[1], (float)p->v[2]}}));
    }
    qp_bvh_release(&box_tree);
    qp_bvh_release(&sphere_tree);
    qp_mesh_release(&box);
    qp_mesh_release(&sphere);
}

static void test_bound_is_sound_and_tight(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 6; seed++) {
        qp_mesh fine = make_blob(20, seed), coarse = make_blob(7 + (unsigned)seed, seed);
        const double seen = sampled_distance(&fine, &coarse, 3000);
        assert_true(prove(&fine, &coarse, 0.999 * seen) < 0);
        assert_true(prove(&coarse, &fine, 0.999 * seen) < 0);
        const double bound = prove(&fine, &coarse, 1.2 * seen);
        assert_true(bound >= seen && bound <= 1.2001 * seen);
        qp_mesh_release(&fine);
        qp_mesh_release(&coarse);
    }
}

/* Every vertex of each lies on the other; only the middle of a face is far off. */
static void test_finds_a_hole_between_vertices(void **state) {
    (void)state;
    qp_mesh whole = make_sheet(9, 0), holed = make_sheet(9, 0);
    holed.triangles.items[80] = holed.triangles.items[81] = holed.triangles.items[0];
    assert_true(prove(&whole, &holed, 0.95 / 18) < 0);
    assert_true(prove(&holed, &whole, 0.95 / 18) < 0);
    assert_true(prove(&whole, &holed, 1.05 / 18) >= 1.0 / 18);
    qp_mesh_release(&whole);
    qp_mesh_release(&holed);
}

/* Long triangles are carved, not halved. A gap between two of a fan must show, however narrow beside their length. */
static void test_finds_a_gap_between_long_triangles(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 8; seed++) {
        const profile_point disc[] = {{0, 0}, {1, 0}};
        qp_mesh whole = make_lathe(disc, 2, 300), cut = make_lathe(disc, 2, 300), square = make_box(1, 1, 1);
        cut.triangles.items[1 + 37 * seed] = cut.triangles.items[0];
        mesh_turn(&whole, seed);
        mesh_turn(&cut, seed);
        const double gap = sin(M_PI / 300) * cos(M_PI / 300);
        assert_true(prove(&whole, &cut, 0.97 * gap) < 0);
        assert_true(prove(&cut, &whole, 0.97 * gap) < 0);
        assert_true(prove(&cut, &whole, 1.05 * gap) >= gap);

        qp_mesh dented = make_box(1, 1, 1);
        dented.points.items[seed].v[seed % 3] += dented.points.items[seed].v[seed % 3] > 0.5 ? 0.004 : -0.004;
        assert_true(prove(&square, &dented, 0.0039) < 0);
        assert_true(prove(&square, &dented, 0.0042) >= 0.004);
        qp_mesh *all[] = {&whole, &cut, &square, &dented};
        for (size_t i = 0; i < 4; i++) qp_mesh_release(all[i]);
    }
}

static void expect_within(const qp_facet *facet, const qp_bvh *target, float bound2, uint64_t *seed) {
    for (unsigned i = 0; i < 12; i++) {
        const float u = (float)random_between(seed, 0, 1), v = (float)random_between(seed, 0, 1 - u);
        const qp_vec p = i < 3 ? facet->corner[i] : qp_facet_point(facet, (qp_vec){{u, v, 1 - u - v}});
        assert_true(qp_bvh_nearest(target, p, 0, 1).distance <= sqrtf(bound2) + 1e-6);
    }
}

/* Negative if it proves nothing. Every table of kernels must give the same. */
static float sheet_bound2(const qp_cover *cover, const qp_bvh *source, size_t id) {
    float bounds[2][QP_LANES];
    for (size_t k = 0; k < 2; k++) {
        qp_bvh target = *cover->target;
        if (k) target.kernels = qp_kernels_scalar();
        bool tried;
        bounds[k][id % QP_LANES] = -1;
        qp_sheet_bounds(&(qp_cover){.target = &target, .limit = cover->limit}, &source->leaves[id / QP_LANES],
                        1U << id % QP_LANES, bounds[k], &tried);
    }
    const float bound = bounds[0][id % QP_LANES];
    assert_true(bound == bounds[1][id % QP_LANES]);
    return bound < 0 ? -1 : bound * bound;
}

/* The target has holes, pits, folds and flipped triangles, and is finer or coarser than the source. */
static void test_the_quick_steps_never_claim_too_much(void **state) {
    (void)state;
    size_t passed[2] = {0}, refused[2] = {0};
    for (uint64_t trial = 0, seed = 1; trial < 12; trial++) {
        qp_mesh source = make_sheet(trial % 3 ? 30 : 5, 0.01), target = make_sheet(7 + 5 * (unsigned)trial, 0.01);
        for (size_t fault = 0; fault < 6; fault++) {
            qp_triangle *t = &target.triangles.items[file_random(&seed) % target.triangles.count];
            if (fault % 3 == 0) *t = target.triangles.items[0];
            if (fault % 3 == 1) *t = (qp_triangle){{t->v[1], t->v[0], t->v[2]}};
            if (fault % 3 == 2) target.points.items[t->v[0]].v[fault == 2 ? 2 : 0] += 0.2;
        }
        for (size_t t = 0; trial % 2 && t < source.triangles.count; t++) {
            const qp_triangle was = source.triangles.items[t];
            source.triangles.items[t] = (qp_triangle){{was.v[0], was.v[2], was.v[1]}};
        }
        mesh_shift(&source, 0.003, 0, 0.002);
        mesh_turn(&source, trial);
        mesh_turn(&target, trial);
        qp_bvh from = tree_of(&source), to = tree_of(&target);
        qp_cover cover = {.target = &to, .limit = 0.03F};
        for (size_t id = 0; id < from.leaf_count * QP_LANES; id++) {
            const qp_facet facet = qp_facet_at(from.leaves, id);
            const float bounds2[2] = {qp_prism_bound2(&cover, &facet), sheet_bound2(&cover, &from, id)};
            for (size_t k = 0; k < 2; k++) {
                (bounds2[k] < 0 ? refused : passed)[k]++;
                assert_true(bounds2[k] <= cover.limit * cover.limit);
                if (bounds2[k] >= 0) expect_within(&facet, &to, bounds2[k], &seed);
            }
        }
        qp_bvh_release(&from);
        qp_bvh_release(&to);
        qp_mesh_release(&source);
        qp_mesh_release(&target);
    }
    for (size_t k = 0; k < 2; k++) assert_true(passed[k] > refused[k] && refused[k] > 100);
}

/* Crumpled sheets, far from the origin or stretched into slivers, with limits that many only just meet or miss. */
static void test_a_sheet_bound_holds_near_its_limit(void **state) {
    (void)state;
    size_t passed = 0, narrow = 0, refused = 0;
    for (uint64_t trial = 0, seed = 3; trial < 24; trial++) {
        qp_mesh meshes[2] = {make_sheet(4 + 5 * (trial % 4), 0), make_sheet(5 + 4 * (trial % 5), 0)};
        qp_bvh trees[2];
        for (size_t m = 0; m < 2; m++) {
            for (size_t v = 0; v < meshes[m].points.count; v++)
                for (size_t axis = 0; axis < 3; axis++)
                    meshes[m].points.items[v].v[axis] += random_between(&seed, -0.012, 0.012);
            mesh_stretch(&meshes[m], trial % 3 == 1 ? 30 : 1, 1, 1);
            mesh_turn(&meshes[m], trial);
            mesh_shift(&meshes[m], trial % 3 == 2 ? 20 : 0, 0, 0);
            trees[m] = tree_of(&meshes[m]);
        }
        const qp_cover cover = {.target = &trees[1], .limit = 0.014F};
        const float moved = qp_box_reach(trees[1].box) * 0x1p-20F;
        for (size_t id = 0; id < trees[0].leaf_count * QP_LANES; id++) {
            const float bound2 = sheet_bound2(&cover, &trees[0], id), bound = sqrtf(fabsf(bound2));
            const qp_facet facet = qp_facet_at(trees[0].leaves, id);
            for (size_t i = 0; i < 4 && bound2 >= 0; i++)
                expect_within(&facet, &trees[1], (bound + moved) * (bound + moved), &seed);
            *(bound2 < 0 ? &refused : bound > 0.95F * cover.limit ? &narrow : &passed) += 1;
        }
        for (size_t m = 0; m < 2; m++) {
            qp_bvh_release(&trees[m]);
            qp_mesh_release(&meshes[m]);
        }
    }
    assert_true(passed > 500 && narrow > 500 && refused > 500);
}

static void test_a_second_check_notices_every_change(void **state) {
    (void)state;
    qp_mesh original = make_blob(24, 1), candidate = make_blob(24, 1);
    qp_bvh bvh = tree_of(&original);
    qp_prover prover = qp_prover_make(&bvh, 0.01F);
    for (uint64_t i = 0, seed = 2; i < 8; i++) {
        assert_true(holds(&prover, &candidate));
        qp_triangle *t = &candidate.triangles.items[200 + file_random(&seed) % 1800];
        const qp_triangle triangle = *t;
        const qp_point point = candidate.points.items[triangle.v[0]];
        if (i % 2)
            *t = candidate.triangles.items[0];
        else
            for (int axis = 0; axis < 3; axis++) candidate.points.items[triangle.v[0]].v[axis] *= 1.03;
        assert_false(holds(&prover, &candidate));
        assert_false(holds(&prover, &candidate));
        assert_true(prover.breaches.items[0].on_original);
        *t = triangle;
        candidate.points.items[triangle.v[0]] = point;
    }
    qp_prover_release(&prover);
    qp_bvh_release(&bvh);
    qp_mesh_release(&original);
    qp_mesh_release(&candidate);
}

static void test_mean_deviation_of_two_spheres(void **state) {
    (void)state;
    qp_mesh inner = make_sphere(30), outer = make_sphere(30);
    mesh_stretch(&outer, 1.1, 1.1, 1.1);
    qp_bvh a = tree_of(&inner), b = tree_of(&outer);
    const qp_work work = test_work(2);
    qp_deviations both;
    qp_deviations_between(&a, &b, 2000, false, 1, &both, &work);
    const qp_deviation d = both.lost;
    assert_float_equal(d.area, 4 * M_PI, 0.15);
    assert_float_equal(sqrt(d.distance2 / d.area), 0.1, 1e-3);
    assert_true(d.degrees / d.area < 0.5);
    qp_deviations_between(&a, &b, 2000, true, 2, &both, &work);
    assert_float_equal(both.added.area, 4 * 1.21 * 4 * M_PI, 1);
    assert_true(both.added.degrees / both.added.area > 179);
    qp_bvh_release(&a);
    qp_bvh_release(&b);
    qp_mesh_release(&inner);
    qp_mesh_release(&outer);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_queries_match_brute_force),
        cmocka_unit_test(test_rays_through_edges_and_vertices),
        cmocka_unit_test(test_bound_is_sound_and_tight),
        cmocka_unit_test(test_finds_a_hole_between_vertices),
        cmocka_unit_test(test_finds_a_gap_between_long_triangles),
        cmocka_unit_test(test_the_quick_steps_never_claim_too_much),
        cmocka_unit_test(test_a_sheet_bound_holds_near_its_limit),
        cmocka_unit_test(test_a_second_check_notices_every_change),
        cmocka_unit_test(test_mean_deviation_of_two_spheres),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
