/* UVs, colours, normals and labels come back within their stated bounds. */
#include <string.h>

#include "core/mesh/point.h"
#include "tests/support/solids.h"

#define TOLERANCE 0.004
enum { CELLS = 32 };

/* The sheet lies over the unit square, so x and y say where a point is. Its right half is another chart. */
typedef qp_point attribute_fn(qp_point at, bool right);

static qp_point wavy_uv(qp_point p, bool right) {
    return (qp_point){{p.v[0] + 0.03 * sin(6 * p.v[1]) + (right ? 0.25 : 0), p.v[1], 0}};
}
static qp_point stripes(qp_point p, bool right) {
    return (qp_point){{0.5 + 0.4 * sin(7 * p.v[0]), p.v[1], right ? 1 : 0}};
}
static qp_point swirl(qp_point p, bool right) {
    return qp_point_unit((qp_point){{sin(3 * p.v[1]), right ? 1 : -1, 1}});
}

static qp_point centre_of(const qp_mesh *mesh, size_t t) {
    qp_point sum = {{0}};
    for (size_t k = 0; k < 3; k++) sum = qp_point_step(sum, mesh->points.items[mesh->triangles.items[t].v[k]], 1.0 / 3);
    return sum;
}

/* Triangles beyond `last_y` have no values. */
static void add_channel(qp_shape *shape, qp_channel_kind kind, attribute_fn *value_at, double last_y) {
    qp_channel *channel = &shape->channels[shape->channel_count++];
    *channel = (qp_channel){.kind = kind, .width = kind == QP_CHANNEL_UV ? 2 : 3};
    for (uint32_t corner = 0; corner < 3 * shape->mesh.triangles.count; corner++) {
        const qp_point centre = centre_of(&shape->mesh, corner / 3);
        const qp_point value = value_at(shape->mesh.points.items[shape->mesh.triangles.items[corner / 3].v[corner % 3]],
                                        centre.v[0] > 0.5);
        for (size_t i = 0; i < channel->width; i++) assert_true(QP_PUSH(&channel->values, value.v[i]));
        assert_true(QP_PUSH(&channel->index, centre.v[1] > last_y ? QP_NO_VALUE : corner));
    }
}

static trip trip_of(qp_shape shape, qp_encode_options options) {
    qp_scene scene = {0};
    qp_model *model;
    assert_true(QP_PUSH(&scene.shapes, shape));
    assert_int_equal(qp_model_assemble(&scene, NULL, 0, 0, &model, NULL), QP_OK);
    return round_trip(model, options);
}

static qp_point value_of(const qp_channel *channel, size_t corner) {
    qp_point value = {{0}};
    for (size_t i = 0; i < channel->width; i++)
        value.v[i] = channel->values.items[channel->width * (size_t)channel->index.items[corner] + i];
    return value;
}

/* The largest error at the corners and centres of the decoded triangles. */
static double largest_error(const qp_shape *shape, size_t c, attribute_fn *value_at) {
    const qp_channel *channel = &shape->channels[c];
    double largest = 0;
    for (size_t t = 0; t < shape->mesh.triangles.count; t++) {
        const qp_point centre = centre_of(&shape->mesh, t);
        qp_point mean = {{0}};
        if (channel->index.items[3 * t] == QP_NO_VALUE) continue;
        for (size_t k = 0; k < 3; k++) {
            const qp_point value = value_of(channel, 3 * t + k),
                           at = shape->mesh.points.items[shape->mesh.triangles.items[t].v[k]];
            largest = fmax(largest, qp_point_length(qp_point_sub(value, value_at(at, centre.v[0] > 0.5))));
            mean = qp_point_step(mean, value, 1.0 / 3);
        }
        largest = fmax(largest, qp_point_length(qp_point_sub(mean, value_at(centre, centre.v[0] > 0.5))));
    }
    return largest;
}

static qp_shape painted_sheet(void) {
    qp_shape shape = {.mesh = make_sheet(CELLS, 0.01)};
    add_channel(&shape, QP_CHANNEL_UV, wavy_uv, 2);
    add_channel(&shape, QP_CHANNEL_COLOUR, stripes, 0.75);
    add_channel(&shape, QP_CHANNEL_NORMAL, swirl, 2);
    return shape;
}

static void test_values_and_seams_survive_reduction(void **state) {
    (void)state;
    for (qp_keep keep = QP_KEEP_ATTRIBUTES; keep <= QP_KEEP_TOPOLOGY; keep += 2) {
        trip t = trip_of(painted_sheet(), (qp_encode_options){.tolerance = TOLERANCE, .keep = keep});
        const qp_shape *shape = t.decoded->scene.shapes.items;
        const double tolerance = TOLERANCE * reported(&t, "input", "diagonal");
        assert_int_equal(shape->channel_count, 3);
        if (keep == QP_KEEP_ATTRIBUTES) assert_true(shape->mesh.triangles.count < 2 * CELLS * CELLS / 4);
        /* The steepest slopes are 1.1 and 2.8, and each vertex has moved too. */
        assert_true(largest_error(shape, 0, wavy_uv) <= 1.5 * 1.1 * tolerance + 0.001);
        assert_true(largest_error(shape, 1, stripes) <= 4.0 / 255 + 2.8 * tolerance);
        assert_true(largest_error(shape, 2, swirl) <= 8.0 / 64);
        for (size_t i = 0; i < shape->mesh.triangles.count; i++)
            if (fabs(centre_of(&shape->mesh, i).v[1] - 0.75) > tolerance)
                assert_int_equal(shape->channels[1].index.items[3 * i] == QP_NO_VALUE,
                                 centre_of(&shape->mesh, i).v[1] > 0.75);
        trip_release(&t);
    }
}

static void test_geometry_alone_is_smaller(void **state) {
    (void)state;
    trip all = trip_of(painted_sheet(), (qp_encode_options){.tolerance = TOLERANCE});
    trip bare = trip_of(painted_sheet(), (qp_encode_options){.tolerance = TOLERANCE, .keep = QP_KEEP_GEOMETRY});
    assert_int_equal(bare.decoded->scene.shapes.items->channel_count, 0);
    assert_true(2 * bare.file.size < all.file.size);
    trip_release(&all);
    trip_release(&bare);
}

static qp_point radial(qp_point p, bool right) {
    (void)right;
    return qp_point_unit(p);
}

static void test_implied_normals_cost_nothing(void **state) {
    (void)state;
    qp_shape shape = {.mesh = make_sphere(40)};
    add_channel(&shape, QP_CHANNEL_NORMAL, radial, 2);
    trip t = trip_of(shape, (qp_encode_options){.tolerance = TOLERANCE});
    assert_string_equal(method_of_part(&t, 0), "quadric");
    assert_true(t.file.size < 100);
    assert_true(largest_error(t.decoded->scene.shapes.items, 0, radial) < 0.26);
    trip_release(&t);
}

/* Two domes that meet in a ridge at x = 0.5, smooth but for that. */
static qp_point ridge_normal(qp_point p, bool right) {
    return qp_point_unit((qp_point){{right ? 0.6 : -0.6, 0.8 * (p.v[1] - 0.5), 1}});
}

static void test_hard_edges_stay_hard(void **state) {
    (void)state;
    qp_shape shape = {.mesh = make_sheet(CELLS, 0)};
    for (qp_point *p = shape.mesh.points.items; p < shape.mesh.points.items + shape.mesh.points.count; p++)
        p->v[2] = -0.6 * fabs(p->v[0] - 0.5) - 0.4 * pow(p->v[1] - 0.5, 2);
    add_channel(&shape, QP_CHANNEL_NORMAL, ridge_normal, 2);
    trip t = trip_of(shape, (qp_encode_options){.tolerance = 0.001});
    assert_true(largest_error(t.decoded->scene.shapes.items, 0, ridge_normal) < 0.26);
    assert_true(t.file.size < 250);
    trip_release(&t);
}

/* Of a can from z = -1 to 1. A corner is on a lid when its triangle's centre is. */
static qp_point can_normal(const qp_mesh *mesh, size_t corner) {
    const qp_point p = mesh->points.items[mesh->triangles.items[corner / 3].v[corner % 3]];
    const double z = centre_of(mesh, corner / 3).v[2];
    return fabs(z) > 0.99 ? (qp_point){{0, 0, copysign(1, z)}} : qp_point_unit((qp_point){{p.v[0], p.v[1], 0}});
}

static void test_joined_quadrics_keep_hard_edges(void **state) {
    (void)state;
    for (int inward = 0; inward < 2; inward++) {
        qp_shape shape = {.mesh = make_lathe((profile_point[]){{0, -1}, {1, -1}, {1, 1}, {0, 1}}, 4, 128),
                          .channel_count = 1};
        if (inward) mesh_flip(&shape.mesh);
        shape.channels[0] = (qp_channel){.kind = QP_CHANNEL_NORMAL, .width = 3};
        for (uint32_t corner = 0; corner < 3 * shape.mesh.triangles.count; corner++) {
            const qp_point normal = qp_point_scale(can_normal(&shape.mesh, corner), 1 - 2 * inward);
            for (size_t i = 0; i < 3; i++) assert_true(QP_PUSH(&shape.channels[0].values, normal.v[i]));
            assert_true(QP_PUSH(&shape.channels[0].index, corner));
        }
        trip t = trip_of(shape, (qp_encode_options){.tolerance = 0.001});
        assert_int_equal(reported_functions(&t, "quadrics"), 3);
        const qp_shape *back = t.decoded->scene.shapes.items;
        for (size_t corner = 0; corner < 3 * back->mesh.triangles.count; corner++)
            assert_true(qp_point_dot(value_of(back->channels, corner), can_normal(&back->mesh, corner)) *
                            (1 - 2 * inward) >
                        0.99);
        trip_release(&t);
    }
}

static void test_materials_keep_their_regions_and_names(void **state) {
    (void)state;
    qp_mesh mesh = make_sheet(CELLS, 0.05);
    qp_bytes text = {0};
    for (const qp_point *p = mesh.points.items; p < mesh.points.items + mesh.points.count; p++)
        file_print(&text, "v %.9f %.9f %.9f\n", p->v[0], p->v[1], p->v[2]);
    for (size_t i = 0; i < mesh.triangles.count; i++) {
        const uint32_t *v = mesh.triangles.items[i].v;
        file_print(&text, "usemtl %s\nf %u %u %u\n", centre_of(&mesh, i).v[0] > 0.5 ? "\"right\"" : "left", v[0] + 1,
                   v[1] + 1, v[2] + 1);
    }
    qp_mesh_release(&mesh);
    trip t = round_trip(file_read(text), (qp_encode_options){.tolerance = 0.002});
    const qp_shape *shape = t.decoded->scene.shapes.items;
    assert_int_equal(shape->labels.count, shape->mesh.triangles.count);
    for (size_t corner = 0; corner < 3 * shape->mesh.triangles.count; corner++) {
        const double x = shape->mesh.points.items[shape->mesh.triangles.items[corner / 3].v[corner % 3]].v[0];
        if (fabs(x - 0.5) > 0.002 * reported(&t, "input", "diagonal"))
            assert_string_equal(qp_outline_label_name(t.decoded->outline, shape->labels.items[corner / 3]),
                                x > 0.5 ? "\"right\"" : "left");
    }
    for (size_t i = 1; i < shape->labels.count; i++) assert_true(shape->labels.items[i - 1] <= shape->labels.items[i]);
    json_decref(exported(&t));
    trip_release(&t);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_values_and_seams_survive_reduction),
        cmocka_unit_test(test_geometry_alone_is_smaller),
        cmocka_unit_test(test_implied_normals_cost_nothing),
        cmocka_unit_test(test_hard_edges_stay_hard),
        cmocka_unit_test(test_joined_quadrics_keep_hard_edges),
        cmocka_unit_test(test_materials_keep_their_regions_and_names),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
