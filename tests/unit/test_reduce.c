/* Reducing in blocks, replays, and what large parts get. */
#include <string.h>

#include "core/patch/reduce.h"
#include "core/patch/replay.h"
#include "core/patch/roughness.h"
#include "core/patch/stand_in.h"
#include "tests/support/codec.h"

typedef struct reduction {
    qp_shape part;
    qp_patch patch;
    qp_target target;
    qp_bvh original;
    qp_reducer reducer;
} reduction;

/* Takes over the mesh. */
static void reduce(reduction *r, qp_mesh mesh, double tolerance, int threads) {
    qp_work work = test_work(threads);
    *r = (reduction){.part.mesh = mesh};
    assert_true(qp_lattice_round(&(qp_part_task){.part = &r->part, .tolerance = tolerance}, &r->patch, &r->target));
    assert_true(qp_find_sides(&r->patch.base, &r->target, &work));
    assert_true(qp_bvh_build(&r->original, &r->target.surface, &work));
    assert_true(qp_reducer_make(&r->reducer, &r->patch.base, &r->target, &r->original, &work));
    r->reducer.gauge.limit = r->reducer.gauge.feature_limit = r->reducer.gauge.rms_limit = r->target.limit;
    r->reducer.improvements = 1;
    assert_int_equal(qp_reduce(&r->reducer, 2, &work), QP_OK);
}

static void release(reduction *r) {
    qp_reducer_release(&r->reducer);
    qp_bvh_release(&r->original);
    qp_target_release(&r->target);
    qp_patch_release(&r->patch);
    qp_mesh_release(&r->part.mesh);
}

static void expect_same_draft(const qp_draft *a, const qp_draft *b) {
    assert_int_equal(a->triangle_count, b->triangle_count);
    assert_memory_equal(a->vertex, b->vertex, 3 * a->full->triangles.count * sizeof *a->vertex);
    for (size_t corner = 0; corner < 3 * a->full->triangles.count; corner++) {
        if (a->vertex[corner] == QP_NONE) continue;
        assert_int_equal(a->feature[corner], b->feature[corner]);
        assert_memory_equal(&a->at[a->vertex[corner]], &b->at[a->vertex[corner]], sizeof *a->at);
    }
}

static void test_blocks_give_one_history_on_any_threads(void **state) {
    (void)state;
    reduction one, many;
    reduce(&one, make_sheet(70, 0.1), 0.001, 1);
    reduce(&many, make_sheet(70, 0.1), 0.001, 5);
    assert_true(one.reducer.blocks.cuts > 4 && one.reducer.draft.triangle_count < 2000);
    assert_int_equal(one.reducer.history.count, many.reducer.history.count);
    assert_memory_equal(one.reducer.history.items, many.reducer.history.items,
                        one.reducer.history.count * sizeof(qp_edit));
    release(&one);
    release(&many);
}

static void test_snapshots_change_no_replay(void **state) {
    (void)state;
    reduction r;
    reduce(&r, make_sheet(70, 0.1), 0.001, 2);
    const qp_history *history = &r.reducer.history;
    assert_true(r.reducer.snapshots.count >= 2);
    for (size_t tenths = 10; tenths >= 5; tenths--) {
        const qp_snapshots none = {0};
        qp_replay replays[2];
        for (size_t k = 0; k < 2; k++) {
            replays[k] = (qp_replay){.edits = history->items,
                                     .count = history->count,
                                     .snapshots = k ? &none : &r.reducer.snapshots,
                                     .banned = calloc(history->count + 1, 1)};
            replays[k].banned[history->count * tenths / 10] = true;
            assert_true(qp_replay_run(&replays[k], &r.patch.base, &r.target));
        }
        if (tenths == 10) expect_same_draft(&replays[1].draft, &r.reducer.draft);
        expect_same_draft(&replays[0].draft, &replays[1].draft);
        assert_memory_equal(replays[0].banned, replays[1].banned, history->count);
        assert_memory_equal(replays[0].last_edit, replays[1].last_edit, r.part.mesh.points.count * sizeof(uint32_t));
        for (size_t k = 0; k < 2; k++) {
            free(replays[k].banned);
            qp_draft_release(&replays[k].draft);
        }
    }
    release(&r);
}

static void test_noise_is_rough(void **state) {
    (void)state;
    double roughness[2];
    for (uint64_t noisy = 0, seed = 1; noisy < 2; noisy++) {
        qp_mesh mesh = make_sheet(60, 0.1);
        for (size_t v = 0; noisy && v < mesh.points.count; v++)
            mesh.points.items[v].v[2] += random_between(&seed, -0.002, 0.002);
        reduction r;
        reduce(&r, mesh, 0.002, 1);
        roughness[noisy] = qp_roughness(&r.reducer);
        release(&r);
    }
    assert_true(roughness[0] > 0 && roughness[0] < 0.39 && roughness[1] > 0.39);
}

/* The spike is too thin to weigh in a quadric error. */
static void test_a_dense_part_holds_the_bound_through_its_stand_in(void **state) {
    (void)state;
    enum { CELLS = 320, SPIKE = 100 * (CELLS + 1) + 77 };
    qp_shape part = {.mesh = make_sheet(CELLS, 0.1)};
    part.mesh.points.items[SPIKE].v[2] += 0.05;
    const qp_work work = test_work(2);
    qp_mesh stand_in;
    assert_true(qp_make_stand_in(&(qp_part_task){.part = &part, .tolerance = 0.01}, &stand_in, &work));
    assert_in_range(stand_in.triangles.count, 1, part.mesh.triangles.count / 10);
    qp_mesh_release(&stand_in);

    const qp_point tip = part.mesh.points.items[SPIKE];
    qp_model *model = model_of(&part.mesh), *decoded;
    qp_buffer file;
    assert_int_equal(qp_encode(model, &(qp_encode_options){.max_error = 0.01}, &file, NULL, NULL), QP_OK);
    assert_int_equal(qp_decode(file.data, file.size, NULL, &decoded, NULL), QP_OK);
    assert_true(file.size < 1000 && distance_to_mesh(&decoded->mesh, tip) <= 0.01);
    assert_true(sampled_distance(&part.mesh, &decoded->mesh, 10) <= 0.01);
    qp_model_free(model);
    qp_model_free(decoded);
    qp_buffer_release(&file);
    qp_mesh_release(&part.mesh);
}

static void test_a_fine_mesh_is_small_at_coarse_tolerances(void **state) {
    (void)state;
    qp_mesh mesh = make_blob(110, 2);
    mesh_stretch(&mesh, 1, 0.5, 0.2);
    qp_model *model = model_of(&mesh);
    for (int step = 0; step < 3; step++) {
        qp_buffer file;
        const qp_encode_options options = {.tolerance = ldexp(0.012, step), .method = QP_METHOD_PATCH};
        assert_int_equal(qp_encode(model, &options, &file, NULL, NULL), QP_OK);
        assert_in_range(file.size, 1, 250);
        qp_buffer_release(&file);
    }
    qp_model_free(model);
    qp_mesh_release(&mesh);
}

static void test_a_large_tree_has_full_leaves(void **state) {
    (void)state;
    qp_mesh mesh = make_sheet(513, 0.1);
    qp_surface surface = surface_of(&mesh);
    const qp_work work = test_work(2);
    qp_bvh bvh;
    assert_true(qp_bvh_build(&bvh, &surface, &work));
    assert_true(7 * bvh.leaf_count < mesh.triangles.count);
    uint8_t *seen = calloc(mesh.triangles.count, 1);
    for (size_t id = 0; id < bvh.leaf_count * QP_LANES; id++) seen[bvh.triangle[id]] += qp_bvh_has(&bvh, id);
    for (size_t t = 0; t < mesh.triangles.count; t++) assert_int_equal(seen[t], 1);
    for (size_t v = 0; v < surface.points.count; v += 97)
        assert_true(qp_bvh_nearest(&bvh, surface.points.items[v], 0, 1).distance < 1e-6);
    free(seen);
    qp_bvh_release(&bvh);
    qp_surface_release(&surface);
    qp_mesh_release(&mesh);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_blocks_give_one_history_on_any_threads),
        cmocka_unit_test(test_snapshots_change_no_replay),
        cmocka_unit_test(test_noise_is_rough),
        cmocka_unit_test(test_a_dense_part_holds_the_bound_through_its_stand_in),
        cmocka_unit_test(test_a_fine_mesh_is_small_at_coarse_tolerances),
        cmocka_unit_test(test_a_large_tree_has_full_leaves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
