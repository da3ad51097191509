#include "tests/support/solids.h"

#include <string.h>

#include "core/mesh/parts.h"
#include "core/skin/skin.h"

/* ---- Meshes ---- */

/* Welds it, and drops triangles without area at the axis. Releases `loose`. */
static qp_mesh welded(qp_mesh loose) {
    qp_parts parts;
    assert_true(qp_parts_split(&loose, &parts));
    assert_int_equal(parts.count, 1);
    qp_mesh mesh = {0};
    for (size_t v = 0; v < parts.meshes->points.count; v++)
        assert_true(QP_PUSH(&mesh.points, parts.meshes->points.items[v]));
    for (size_t t = 0; t < parts.meshes->triangles.count; t++)
        assert_true(QP_PUSH(&mesh.triangles, parts.meshes->triangles.items[t]));
    qp_parts_release(&parts);
    qp_mesh_release(&loose);
    return mesh;
}

static void add_quad(qp_mesh *mesh, const qp_point corners[4]) {
    const uint32_t first = (uint32_t)mesh->points.count;
    for (size_t k = 0; k < 4; k++) assert_true(QP_PUSH(&mesh->points, corners[k]));
    assert_true(QP_PUSH(&mesh->triangles, (qp_triangle){{first, first + 1, first + 2}}));
    assert_true(QP_PUSH(&mesh->triangles, (qp_triangle){{first, first + 2, first + 3}}));
}

qp_mesh make_lathe(const profile_point *profile, size_t count, unsigned around) {
    qp_mesh mesh = {0};
    for (size_t i = 0; i < (count - 1) * around; i++) {
        qp_point corners[4];
        for (size_t k = 0; k < 4; k++) {
            const profile_point p = profile[i / around + k / 2];
            const double angle = 2 * M_PI * (double)((i + (k == 1 || k == 2)) % around) / around;
            corners[k] = (qp_point){{p.radius * cos(angle) + 0.0, p.radius * sin(angle) + 0.0, p.height}};
        }
        add_quad(&mesh, corners);
    }
    return welded(mesh);
}

qp_mesh make_capsule(double radius, unsigned arc_steps) {
    profile_point profile[66];
    assert_true(arc_steps <= 32);
    for (unsigned i = 0; i <= arc_steps; i++) {
        const double angle = M_PI / 2 * i / arc_steps;
        profile[i] = (profile_point){radius * sin(angle), -1 - radius * cos(angle)};
        profile[2 * arc_steps + 1 - i] = (profile_point){profile[i].radius, -profile[i].height};
    }
    return make_lathe(profile, 2 * arc_steps + 2, 4 * arc_steps);
}

qp_mesh make_gridded_cube(const double *steps, size_t count) {
    qp_mesh mesh = {0};
    for (size_t face = 0; face < 6; face++) {
        for (size_t cell = 0; cell < (count - 1) * (count - 1); cell++) {
            qp_point corners[4];
            for (size_t k = 0; k < 4; k++) {
                double *v = corners[face % 2 ? k : 3 - k].v;
                v[face / 2] = steps[face % 2 ? count - 1 : 0];
                v[(face / 2 + 1) % 3] = steps[cell % (count - 1) + (k == 1 || k == 2)];
                v[(face / 2 + 2) % 3] = steps[cell / (count - 1) + k / 2];
            }
            add_quad(&mesh, corners);
        }
    }
    return welded(mesh);
}

qp_mesh make_fine_block(size_t cells) {
    double steps[41];
    for (size_t i = 0; i <= cells; i++) steps[i] = 2 * (double)i / (double)cells - 1;
    qp_mesh mesh = make_gridded_cube(steps, cells + 1);
    mesh_stretch(&mesh, 1, 0.8, 0.3);
    return mesh;
}

qp_mesh make_wavy_block(void) {
    qp_mesh mesh = make_fine_block(32);
    for (qp_point *p = mesh.points.items; p < mesh.points.items + mesh.points.count; p++)
        p->v[2] += (p->v[2] + 0.3) * 0.15 * sin(3.5 * p->v[0]) * cos(3 * p->v[1]);
    return mesh;
}

qp_mesh make_rounded_box(double radius, unsigned arc_steps) {
    double steps[34];
    const unsigned half = arc_steps / 2;
    assert_true(half <= 16);
    for (unsigned i = 0; i <= half; i++) steps[half - i] = -(steps[half + 1 + i] = 1 + tan(M_PI / 4 * i / half));
    qp_mesh mesh = make_gridded_cube(steps, 2 * half + 2);
    for (qp_point *p = mesh.points.items; p < mesh.points.items + mesh.points.count; p++) {
        qp_point core;
        for (size_t k = 0; k < 3; k++) core.v[k] = fmin(fmax(p->v[k], -1), 1);
        const qp_point outward = qp_point_unit(qp_point_sub(*p, core));
        *p = qp_point_step((qp_point){{core.v[0], 0.7 * core.v[1], 0.4 * core.v[2]}}, outward, radius);
    }
    return mesh;
}

void mesh_jitter(qp_mesh *mesh, double amount, uint64_t seed) {
    for (size_t i = 0; i < 3 * mesh->points.count; i++)
        mesh->points.items[i / 3].v[i % 3] += random_between(&seed, -amount, amount);
}

/* ---- Known quadrics ---- */

void add_rule(qp_csg *csg, bool inside, const int *conditions) {
    size_t count = 0;
    while (conditions[count]) count++;
    assert_true(QP_PUSH(&csg->rules, qp_rule_head(count, inside)));
    for (size_t i = 0; i < count; i++)
        assert_true(QP_PUSH(&csg->rules, qp_condition((size_t)abs(conditions[i]) - 1, conditions[i] > 0)));
}

int add_primitive(qp_csg *csg, qp_kind kind, qp_point axis, const double *x) {
    qp_primitive p = {.kind = kind};
    const size_t first = qp_kind_has_axis(kind) ? 2 : 0;
    if (first) qp_primitive_aim(&p, axis);
    memcpy(p.x + first, x, (qp_kinds[kind].count - first) * sizeof *x);
    assert_true(QP_PUSH(&csg->functions, (qp_csg_function){.primitive = p}));
    return (int)csg->functions.count;
}

static qp_point random_direction(uint64_t *seed) {
    qp_point d;
    for (size_t k = 0; k < 3; k++) d.v[k] = random_between(seed, -1, 1);
    return d;
}

static void add_features(qp_csg *csg, uint64_t *seed, int top) {
    const qp_point z = {{0, 0, 1}};
    double r[12];
    for (size_t i = 0; i < 12; i++) r[i] = random_between(seed, 0, 1);
    const int boss = add_primitive(csg, QP_CYLINDER, z, (double[]){-90, 50 - 10 * r[0], 25 + 10 * r[1]});
    const int lid = add_primitive(csg, QP_PLANE, (qp_point){{0.3 * r[2], 0.1, 1}}, (double[]){100});
    add_rule(csg, true, (int[]){boss, lid, -top, 0});
    const int cone = add_primitive(csg, QP_CONE, z, (double[]){10 * r[3], 50, -0.1 - 0.05 * r[4], 42});
    const int cap = add_primitive(csg, QP_PLANE, z, (double[]){70 + 15 * r[5]});
    add_rule(csg, true, (int[]){cone, cap, -top, 0});
    add_rule(csg, true,
             (int[]){add_primitive(csg, QP_SPHERE, z, (double[]){95, 45, 35 + 10 * r[6], 25 + 8 * r[7]}), 0});
    const double oval[] = {r[8] - 0.5, -80, -50, 45, 36, 27 + 3 * r[9], 18 + 3 * r[10]};
    add_rule(csg, true, (int[]){add_primitive(csg, QP_ELLIPSOID, random_direction(seed), oval), 0});
}

qp_csg make_random_part(uint64_t seed) {
    qp_csg csg = {.size = 24, .fineness = 6};
    for (uint64_t hole = 0, holes = 1 + file_random(&seed) % 3; hole < holes; hole++) {
        const double x[] = {10 + 48 * (double)hole, random_between(&seed, -70, -30), random_between(&seed, 8, 18)};
        add_rule(&csg, false, (int[]){add_primitive(&csg, QP_CYLINDER, (qp_point){{0, 0, 1}}, x), 0});
    }
    int sides[7] = {0};
    const double half[3] = {random_between(&seed, 140, 160), random_between(&seed, 100, 120), 40};
    for (size_t i = 0; i < 6; i++) {
        const qp_point axis = {{i / 2 == 0, i / 2 == 1, i / 2 == 2}};
        sides[i] = (i % 2 ? 1 : -1) * add_primitive(&csg, QP_PLANE, axis, (double[]){(i % 2 ? 1 : -1) * half[i / 2]});
    }
    add_rule(&csg, true, sides);
    add_features(&csg, &seed, sides[5]);
    add_rule(&csg, false, (int[]){0});
    return csg;
}

qp_csg make_random_heap(uint64_t seed, unsigned count) {
    qp_csg csg = {.size = 24, .fineness = 6};
    for (unsigned i = 0; i < count; i++) {
        const qp_point axis = random_direction(&seed), at = qp_point_scale(random_direction(&seed), 70);
        double size[3];
        for (size_t k = 0; k < 3; k++) size[k] = random_between(&seed, 20, 70);
        const uint64_t choice = file_random(&seed) % 6;
        if (choice == 0) {
            add_rule(&csg, false,
                     (int[]){add_primitive(&csg, QP_CYLINDER, axis, (double[]){at.v[0], at.v[1], size[0] / 3}), 0});
        } else if (choice < 3) {
            const double x[] = {0.3, at.v[0], at.v[1], at.v[2], size[0], size[1], size[2]};
            add_rule(&csg, choice == 1, (int[]){add_primitive(&csg, QP_ELLIPSOID, axis, x), 0});
        } else {
            const double x[] = {at.v[0], at.v[1], choice == 3 ? 0.08 : size[0] / 2, size[0] / 2 + 20};
            const int tube = add_primitive(&csg, choice == 3 ? QP_CONE : QP_CYLINDER, axis, x);
            const int below = add_primitive(&csg, QP_PLANE, axis, (double[]){-size[1] - 40});
            add_rule(&csg, true,
                     (int[]){tube, -below, add_primitive(&csg, QP_PLANE, axis, (double[]){size[2] + 40}), 0});
        }
    }
    add_rule(&csg, true, (int[]){add_primitive(&csg, QP_SPHERE, (qp_point){{0}}, (double[]){0, 0, 0, 90}), 0});
    add_rule(&csg, false, (int[]){0});
    return csg;
}

static bool is_positive(const qp_primitive *primitive, qp_point p) {
    const double *x = primitive->x;
    if (primitive->kind == QP_SPHERE) return qp_point_length(qp_point_sub(p, (qp_point){{x[0], x[1], x[2]}})) < x[3];
    const qp_basis b = qp_primitive_basis(primitive);
    if (primitive->kind == QP_ELLIPSOID) p = qp_point_sub(p, (qp_point){{x[3], x[4], x[5]}});
    const double u = qp_point_dot(p, b.along[0]), v = qp_point_dot(p, b.along[1]), z = qp_point_dot(p, b.along[2]);
    const double r = hypot(u - x[2], v - x[3]), angle = 2 * atan(x[4]);
    switch (primitive->kind) {
    case QP_PLANE: return z < x[2];
    case QP_CYLINDER: return r < x[4];
    case QP_CONE: return r * cos(angle) < fabs(x[5] + z * sin(angle));
    default: return hypot(hypot(u / x[6], v / x[7]), z / x[8]) < 1;
    }
}

bool csg_encloses(const qp_csg *csg, qp_point p) {
    for (const uint32_t *rule = csg->rules.items;; rule = qp_next_rule(rule)) {
        bool holds = true;
        for (const uint32_t *c = rule + 1; c < qp_next_rule(rule); c++)
            holds &= is_positive(&csg->functions.items[*c / 2].primitive, p) == (*c & 1);
        if (holds) return qp_rule_is_inside(rule);
    }
}

qp_mesh mesh_of_csg(const qp_csg *csg, unsigned lod) {
    qp_skin skin = {0};
    qp_error err;
    if (qp_skin_make(csg, lod, &skin, &err) != QP_OK) fail_msg("skin: %s", err.message);
    const qp_mesh mesh = skin.mesh;
    skin.mesh = (qp_mesh){0};
    qp_skin_release(&skin);
    return mesh;
}

/* ---- Exported functions ---- */

static double quadric_at(const json_t *coefficients, qp_point p) {
    const double x = p.v[0], y = p.v[1], z = p.v[2], terms[10] = {x * x, y * y, z * z, x * y, x * z, y * z, x, y, z, 1};
    assert_int_equal(json_array_size(coefficients), 10);
    double sum = 0;
    for (size_t i = 0; i < 10; i++) sum += terms[i] * json_number_value(json_array_get(coefficients, i));
    return sum;
}

double function_at(const json_t *part, size_t function, qp_point p) {
    const json_t *own = json_array_get(json_object_get(part, "functions"), function);
    const json_t *terms = json_object_get(own, "perturbations");
    double sum = quadric_at(json_object_get(own, "base"), p);
    for (size_t i = 0; i < json_array_size(terms); i++) {
        const json_t *term = json_array_get(terms, i);
        sum += json_number_value(json_object_get(term, "factor")) *
               pow(fmax(quadric_at(json_object_get(term, "quadric"), p), 0), 3);
    }
    return sum;
}

static double node_at(const json_t *part, const json_t *node, qp_point p) {
    assert_int_equal(json_object_size(node), 1);
    const json_t *function = json_object_get(node, "function"), *joined = json_object_get(node, "union");
    if (function) return function_at(part, (size_t)json_integer_value(function), p);
    if (json_object_get(node, "complement")) return -node_at(part, json_object_get(node, "complement"), p);
    const json_t *children = joined ? joined : json_object_get(node, "intersection");
    assert_true(json_array_size(children) >= 2);
    double value = node_at(part, json_array_get(children, 0), p);
    for (size_t i = 1; i < json_array_size(children); i++)
        value = (joined ? fmax : fmin)(value, node_at(part, json_array_get(children, i), p));
    return value;
}

double solid_at(const json_t *part, qp_point p) {
    return node_at(part, json_object_get(part, "solid"), p);
}

size_t count_of_kind(const json_t *part, const char *kind) {
    const json_t *functions = json_object_get(part, "functions");
    size_t count = 0;
    for (size_t f = 0; f < json_array_size(functions); f++)
        count += strcmp(json_string_value(json_object_get(json_array_get(functions, f), "kind")), kind) == 0;
    return count;
}
