/* Method patch and the choice of methods, through the public calls. */
#include <string.h>

#include "core/mesh/edges.h"
#include "core/mesh/parts.h"
#include "tests/support/codec.h"

static qp_encode_options at(double tolerance) {
    return (qp_encode_options){.tolerance = tolerance, .method = QP_METHOD_PATCH, .run.threads = 3};
}

/* Each edge that has an odd number of triangles, as a triangle with no area. */
static qp_mesh borders_of(const qp_mesh *mesh) {
    qp_arena arena = {0};
    qp_edges edges;
    qp_mesh borders = {0};
    assert_true(qp_edges_build(&edges, &mesh->triangles, mesh->points.count, &arena));
    uint8_t *odd = QP_ZEROS(&arena, uint8_t, edges.count);
    const uint32_t *vertex = qp_corner_vertices(&mesh->triangles);
    for (size_t corner = 0; corner < 3 * mesh->triangles.count; corner++) odd[edges.of_corner[corner]] ^= 1;
    for (size_t v = 0; v < mesh->points.count; v++) assert_true(QP_PUSH(&borders.points, mesh->points.items[v]));
    for (size_t e = 0; e < edges.count; e++) {
        const uint32_t start = vertex[edges.corner[e]], end = vertex[qp_next_corner(edges.corner[e])];
        if (odd[e]) assert_true(QP_PUSH(&borders.triangles, (qp_triangle){{start, end, end}}));
    }
    qp_arena_release(&arena);
    return borders;
}

static void expect_borders_within(const trip *t, double tolerance) {
    qp_mesh before = borders_of(&t->original->mesh), after = borders_of(&t->decoded->mesh);
    assert_true(before.triangles.count > 0 && after.triangles.count > 0);
    assert_true(sampled_distance(&before, &after, 2000) <= tolerance * reported(t, "input", "diagonal"));
    qp_mesh_release(&before);
    qp_mesh_release(&after);
}

static void test_a_smooth_sheet_is_lifted(void **state) {
    (void)state;
    trip t = round_trip_mesh(make_sheet(64, 0.1), at(0.0015));
    assert_true(reported_functions(&t, "perturbations") > 0);
    assert_true(reported_functions(&t, "patches") < 300);
    assert_true(reported(&t, "error", "rms") < 0.4 * 0.0015);
    expect_borders_within(&t, 0.0015);
    expect_same_anywhere(&t, at(0.0015));
    for (unsigned lod = 1; lod <= 3; lod++) {
        qp_model *coarse = decode_at_lod(&t, lod);
        assert_int_equal(coarse->mesh.triangles.count, t.decoded->mesh.triangles.count / (lod == 1 ? 4 : 16));
        assert_true(sampled_distance(&t.original->mesh, &coarse->mesh, 300) < 0.06);
        qp_model_free(coarse);
    }
    json_t *json = exported(&t);
    const json_t *part = json_array_get(json_object_get(json, "parts"), 0);
    assert_int_equal(json_array_size(json_object_get(part, "triangles")), reported_functions(&t, "patches"));
    assert_int_equal(json_array_size(json_object_get(part, "perturbations")), reported_functions(&t, "perturbations"));
    json_decref(json);

    qp_encode_options fast = at(0.0015);
    fast.effort = QP_EFFORT_FAST;
    trip flat = round_trip_mesh(make_sheet(64, 0.1), fast);
    assert_int_equal(reported_functions(&flat, "perturbations"), 0);
    assert_true(t.file.size < flat.file.size);
    trip_release(&flat);
    trip_release(&t);
}

static void test_holes_and_their_borders_stay(void **state) {
    (void)state;
    for (int i = 0; i < 6; i++) {
        const double tolerance = 0.0072 - 0.00044 * i;
        qp_mesh mesh = make_sheet(30, 0.05);
        size_t kept = 0;
        for (size_t t = 0; t < mesh.triangles.count; t++) {
            const qp_point p = mesh.points.items[mesh.triangles.items[t].v[0]];
            if (hypot(p.v[0] - 0.4, p.v[1] - 0.5) > 0.2 && t != 1500)
                mesh.triangles.items[kept++] = mesh.triangles.items[t];
        }
        mesh.triangles.count = kept;
        trip t = round_trip_mesh(mesh, at(tolerance));
        expect_borders_within(&t, tolerance);
        trip_release(&t);
    }
}

static void test_flat_faces_take_few_triangles(void **state) {
    (void)state;
    qp_mesh mesh = make_sheet(40, 0);
    mesh_turn(&mesh, 1);
    trip t = round_trip_mesh(mesh, at(0.001));
    assert_true(t.decoded->mesh.triangles.count <= 8);
    trip_release(&t);
}

static void test_flat_faces_keep_the_mean_error_low(void **state) {
    (void)state;
    for (int i = 0; i < 20; i++) {
        qp_mesh mesh = make_box(1, 1, 0.1);
        mesh_shift(&mesh, 0, 0, 1e-4 * i);
        trip t = round_trip_mesh(mesh, at(0.001));
        assert_true(reported(&t, "error", "rms") < 0.4 * 0.001);
        trip_release(&t);
    }
}

static void test_a_fan_of_slivers_is_served(void **state) {
    (void)state;
    enum { SLIVERS = 40000 };
    qp_mesh mesh = {0};
    for (uint32_t i = 0; i < SLIVERS; i++) {
        assert_true(QP_PUSH(&mesh.points, (qp_point){{cos(2 * M_PI * i / SLIVERS), sin(2 * M_PI * i / SLIVERS), 0}}));
        assert_true(QP_PUSH(&mesh.triangles, (qp_triangle){{i, (i + 1) % SLIVERS, SLIVERS}}));
    }
    assert_true(QP_PUSH(&mesh.points, (qp_point){{0, 0, 0.5}}));
    trip t = round_trip_mesh(mesh, at(0.001));
    assert_true(t.file.size < SLIVERS);
    trip_release(&t);
}

static void test_closed_meshes_stay_closed(void **state) {
    (void)state;
    const double tolerances[] = {0.3, 0.02, 1e-5, 1e-8};
    for (size_t i = 0; i < 4; i++) {
        trip t = round_trip_mesh(make_torus(0.3, 40, 16), at(tolerances[i]));
        assert_int_equal(expect_closed_manifold(&t.decoded->mesh.triangles, t.decoded->mesh.points.count), 0);
        assert_true(mesh_volume(&t.decoded->mesh) > 0.5);
        trip_release(&t);
    }
}

static void test_sheets_that_meet_along_an_edge_still_do(void **state) {
    (void)state;
    qp_mesh mesh = {0};
    for (int wing = 0; wing < 3; wing++) {
        qp_mesh sheet = make_sheet(16, 0);
        for (qp_point *p = sheet.points.items; p < sheet.points.items + sheet.points.count; p++)
            *p = (qp_point){{p->v[0] * cos(2 * wing + p->v[0]), p->v[1],
                             p->v[0] * sin(2 * wing + p->v[0]) + 0.1 * sin(5 * p->v[1])}};
        mesh_append(&mesh, sheet);
    }
    trip t = round_trip_mesh(mesh, at(0.004));
    qp_parts parts;
    assert_true(qp_parts_split(&t.decoded->mesh, &parts));
    assert_int_equal(parts.count, 1);
    assert_true(t.decoded->mesh.triangles.count < t.original->mesh.triangles.count / 2);
    qp_parts_release(&parts);
    trip_release(&t);
}

static qp_mesh mixed_scene(void) {
    qp_mesh mesh = make_blob(40, 2), sheet = make_sheet(12, 0.1), box = make_box(1, 1, 1);
    mesh_shift(&sheet, 2, 0, 0);
    mesh_shift(&box, 0, 2, 0);
    mesh_append(&mesh, sheet);
    mesh_append(&mesh, box);
    return mesh;
}

static void test_auto_chooses_for_each_part(void **state) {
    (void)state;
    const qp_encode_options options = {.tolerance = 0.002, .run.threads = 2};
    trip t = round_trip_mesh(mixed_scene(), options);
    assert_string_equal(method_of_part(&t, 0), "quadric");
    assert_string_equal(method_of_part(&t, 1), "patch");
    assert_string_equal(method_of_part(&t, 2), "patch");
    trip_release(&t);
}

static void test_best_is_no_larger_than_any_method(void **state) {
    (void)state;
    size_t sizes[QP_METHOD_CAOEN + 1], least = SIZE_MAX;
    for (qp_method method = QP_METHOD_AUTO; method <= QP_METHOD_CAOEN; method++) {
        trip t = round_trip_mesh(make_blob(32, 9),
                                 (qp_encode_options){.tolerance = 0.005, .method = method, .effort = QP_EFFORT_BEST});
        sizes[method] = t.file.size;
        if (method != QP_METHOD_AUTO && t.file.size < least) least = t.file.size;
        trip_release(&t);
    }
    assert_int_equal(sizes[QP_METHOD_AUTO], least);
}

/* Triangles among a few points, so that edges are shared by any number, in any direction. */
static qp_mesh random_soup(uint64_t *seed, unsigned kind) {
    qp_mesh mesh = kind % 3 == 0 ? make_sheet(5, 0.2) : kind % 3 == 1 ? make_blob(5, *seed) : make_box(1, 1, 1);
    const size_t first = mesh.points.count;
    for (size_t v = 0; v < 24; v++) {
        qp_point p = {{random_between(seed, -1, 1), random_between(seed, -1, 1), random_between(seed, -1, 1)}};
        const qp_point a = mesh.points.items[mesh.points.count - 1], b = mesh.points.items[mesh.points.count - 2];
        for (size_t axis = 0; axis < 3 && v % 4 == 1; axis++) p.v[axis] = a.v[axis] + p.v[axis] * 1e-7;
        for (size_t axis = 0; axis < 3 && v % 4 == 2; axis++) p.v[axis] = (a.v[axis] + b.v[axis]) / 2;
        assert_true(QP_PUSH(&mesh.points, p));
    }
    for (size_t t = 0; t < 30; t++) {
        const size_t from = t % 2 ? first : 0, room = mesh.points.count - from, a = file_random(seed) % room;
        const size_t b = (a + 1 + file_random(seed) % 3) % room, c = (b + 1 + file_random(seed) % 3) % room;
        qp_triangle triangle = {{(uint32_t)(from + a), (uint32_t)(from + b), (uint32_t)(from + c)}};
        if (t % 7 == 0) triangle = mesh.triangles.items[file_random(seed) % mesh.triangles.count];
        if (t % 14 == 0) triangle = (qp_triangle){{triangle.v[1], triangle.v[0], triangle.v[2]}};
        assert_true(QP_PUSH(&mesh.triangles, triangle));
    }
    const double sizes[] = {1, 1e-20, 1e20, 1, 1}, size = sizes[kind % 5];
    mesh_stretch(&mesh, size, size, kind % 5 == 3 ? 0 : size);
    if (kind % 5 == 4) mesh_shift(&mesh, 3e6, -7e5, 1e4);
    return mesh;
}

/* Without triangles that welding collapses: those are named in a warning, and are no part of the surface. */
static qp_mesh welded(qp_mesh mesh) {
    qp_parts parts;
    qp_mesh out = {0};
    assert_true(qp_parts_split(&mesh, &parts));
    for (size_t v = 0; v < mesh.points.count; v++) assert_true(QP_PUSH(&out.points, mesh.points.items[v]));
    for (size_t t = 0; t < parts.triangles; t++)
        assert_true(QP_PUSH(&out.triangles, mesh.triangles.items[parts.source_triangles[t]]));
    qp_parts_release(&parts);
    qp_mesh_release(&mesh);
    return out;
}

static void test_any_soup_holds_the_bound_with_every_keep(void **state) {
    (void)state;
    const double tolerances[] = {0.05, 0.004, 0.02, 1e-6};
    for (uint64_t trial = 0, seed = 11; trial < 60; trial++) {
        const qp_keep keep = (qp_keep)(trial / 20);
        trip t = round_trip_mesh(welded(random_soup(&seed, (unsigned)trial)),
                                 (qp_encode_options){.tolerance = tolerances[trial % 4], .keep = keep});
        const qp_mesh *before = &t.original->mesh, *after = &t.decoded->mesh;
        if (keep == QP_KEEP_TOPOLOGY) {
            assert_int_equal(after->points.count, before->points.count);
            assert_memory_equal(after->triangles.items, before->triangles.items,
                                before->triangles.count * sizeof(qp_triangle));
        }
        trip_release(&t);
    }
}

static void test_any_soup_comes_back_exactly(void **state) {
    (void)state;
    for (uint64_t trial = 0, seed = 12; trial < 15; trial++) {
        /* A tolerance that doubles cannot resolve is held the same way. */
        const qp_encode_options options =
            trial % 2 ? (qp_encode_options){.lossless = true} : (qp_encode_options){.tolerance = 1e-15};
        trip t = round_trip_mesh(random_soup(&seed, (unsigned)trial), (qp_encode_options){.lossless = true});
        qp_buffer file;
        assert_int_equal(qp_encode(t.original, &options, &file, NULL, NULL), QP_OK);
        assert_memory_equal(file.data, t.file.data, t.file.size);
        const qp_mesh *before = &t.original->mesh, *after = &t.decoded->mesh;
        assert_memory_equal(after->points.items, before->points.items, before->points.count * sizeof(qp_point));
        assert_memory_equal(after->triangles.items, before->triangles.items,
                            before->triangles.count * sizeof(qp_triangle));
        qp_buffer_release(&file);
        trip_release(&t);
    }
}

static size_t edges_without_two_sides(const qp_mesh *mesh) {
    qp_arena arena = {0};
    qp_edges edges;
    assert_true(qp_edges_build(&edges, &mesh->triangles, mesh->points.count, &arena));
    size_t count = 0;
    for (size_t e = 0; e < edges.count; e++) count += edges.twin[edges.corner[e]] == QP_NONE;
    qp_arena_release(&arena);
    return count;
}

/* Quadric errors overlook lone spikes, so their merges have to be undone. */
static void test_haste_keeps_spikes_borders_and_topology(void **state) {
    (void)state;
    for (uint64_t trial = 0, seed = 1; trial < 6; trial++) {
        qp_mesh mesh = trial % 3 == 0   ? make_blob(40, trial)
                       : trial % 3 == 1 ? make_torus(0.3, 90, 40)
                                        : make_sheet(60, 0.05);
        const qp_encode_options fast = {.tolerance = 0.004, .effort = QP_EFFORT_FAST, .method = QP_METHOD_PATCH};
        for (size_t spike = 0; spike < 40; spike++)
            mesh.points.items[file_random(&seed) % mesh.points.count].v[2] +=
                1.3 * fast.tolerance * mesh_diagonal(&mesh);
        if (trial >= 3) assert_true(QP_PUSH(&mesh.triangles, (qp_triangle){{500, 501, 900}}));
        trip t = round_trip_mesh(mesh, fast);
        const qp_mesh *before = &t.original->mesh, *after = &t.decoded->mesh;
        assert_true(3 * after->triangles.count < before->triangles.count);
        assert_int_equal(edges_without_two_sides(after), edges_without_two_sides(before));
        assert_int_equal(2 * after->points.count - after->triangles.count,
                         2 * before->points.count - before->triangles.count);
        for (size_t v = 0; v < before->points.count; v += 3)
            assert_true(distance_to_mesh(after, before->points.items[v]) <= fast.tolerance * mesh_diagonal(before));
        if (trial == 0) expect_same_anywhere(&t, fast);
        trip_release(&t);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_smooth_sheet_is_lifted),
        cmocka_unit_test(test_holes_and_their_borders_stay),
        cmocka_unit_test(test_flat_faces_take_few_triangles),
        cmocka_unit_test(test_flat_faces_keep_the_mean_error_low),
        cmocka_unit_test(test_a_fan_of_slivers_is_served),
        cmocka_unit_test(test_closed_meshes_stay_closed),
        cmocka_unit_test(test_sheets_that_meet_along_an_edge_still_do),
        cmocka_unit_test(test_haste_keeps_spikes_borders_and_topology),
        cmocka_unit_test(test_auto_chooses_for_each_part),
        cmocka_unit_test(test_best_is_no_larger_than_any_method),
        cmocka_unit_test(test_any_soup_holds_the_bound_with_every_keep),
        cmocka_unit_test(test_any_soup_comes_back_exactly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
