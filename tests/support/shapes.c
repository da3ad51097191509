#include "tests/support/shapes.h"

#include <string.h>

double random_between(uint64_t *seed, double lo, double hi) {
    return lo + (hi - lo) * (double)(file_random(seed) >> 11) * 0x1p-53;
}

qp_work test_work(int threads) {
    return (qp_work){.kernels = qp_kernels_avx2() ? qp_kernels_avx2() : qp_kernels_scalar(), .threads = threads};
}

/* ---- Making ---- */

static void add_point(qp_mesh *mesh, double x, double y, double z) {
    assert_true(QP_PUSH(&mesh->points, (qp_point){{x, y, z}}));
}

static void add_triangle(qp_mesh *mesh, uint32_t a, uint32_t b, uint32_t c) {
    if (a != b && b != c && c != a) assert_true(QP_PUSH(&mesh->triangles, (qp_triangle){{a, b, c}}));
}

static void add_quad(qp_mesh *mesh, uint32_t a, uint32_t b, uint32_t c, uint32_t d) {
    add_triangle(mesh, a, b, c);
    add_triangle(mesh, a, c, d);
}

static uint32_t sphere_vertex(unsigned rings, unsigned ring, unsigned step) {
    return ring == 0 ? 0 : ring == rings ? 1 : 2 + (ring - 1) * 2 * rings + step % (2 * rings);
}

qp_mesh make_sphere(unsigned rings) {
    qp_mesh mesh = {0};
    add_point(&mesh, 0, 0, 1);
    add_point(&mesh, 0, 0, -1);
    for (unsigned ring = 0; ring < rings; ring++) {
        for (unsigned step = 0; step < 2 * rings; step++) {
            const double down = M_PI * ring / rings, round = M_PI * step / rings;
            if (ring) add_point(&mesh, sin(down) * cos(round), sin(down) * sin(round), cos(down));
            add_quad(&mesh, sphere_vertex(rings, ring, step), sphere_vertex(rings, ring + 1, step),
                     sphere_vertex(rings, ring + 1, step + 1), sphere_vertex(rings, ring, step + 1));
        }
    }
    return mesh;
}

qp_mesh make_blob(unsigned rings, uint64_t seed) {
    qp_mesh mesh = make_sphere(rings);
    for (int wave = 0; wave < 5; wave++) {
        double k[4];
        for (int i = 0; i < 4; i++) k[i] = random_between(&seed, -4, 4);
        for (size_t v = 0; v < mesh.points.count; v++) {
            double *p = mesh.points.items[v].v;
            const double gain = 1 + 0.07 * sin(k[0] * p[0] + k[1] * p[1] + k[2] * p[2] + k[3]);
            for (int axis = 0; axis < 3; axis++) p[axis] *= gain;
        }
    }
    return mesh;
}

qp_mesh make_torus(double tube, unsigned around, unsigned across) {
    qp_mesh mesh = {0};
    for (unsigned i = 0; i < around; i++) {
        for (unsigned j = 0; j < across; j++) {
            const double u = 2 * M_PI * i / around, v = 2 * M_PI * j / across;
            const unsigned next_i = (i + 1) % around, next_j = (j + 1) % across;
            add_point(&mesh, (1 + tube * cos(v)) * cos(u), (1 + tube * cos(v)) * sin(u), tube * sin(v));
            add_quad(&mesh, i * across + j, next_i * across + j, next_i * across + next_j, i * across + next_j);
        }
    }
    return mesh;
}

qp_mesh make_box(double x, double y, double z) {
    static const uint32_t faces[6][4] = {{0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4},
                                         {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6}};
    qp_mesh mesh = {0};
    for (unsigned i = 0; i < 8; i++) add_point(&mesh, i & 1 ? x : 0, i & 2 ? y : 0, i & 4 ? z : 0);
    for (size_t f = 0; f < 6; f++) add_quad(&mesh, faces[f][0], faces[f][1], faces[f][2], faces[f][3]);
    return mesh;
}

qp_mesh make_sheet(unsigned cells, double height) {
    qp_mesh mesh = {0};
    for (unsigned j = 0; j <= cells; j++) {
        for (unsigned i = 0; i <= cells; i++) {
            const double x = (double)i / cells, y = (double)j / cells;
            const uint32_t v = j * (cells + 1) + i;
            add_point(&mesh, x, y, height * (sin(7 * x + 2 * y) * cos(5 * y) + 0.3 * sin(17 * x * y)));
            if (i < cells && j < cells) add_quad(&mesh, v, v + 1, v + cells + 2, v + cells + 1);
        }
    }
    return mesh;
}

void mesh_stretch(qp_mesh *mesh, double x, double y, double z) {
    for (qp_point *p = mesh->points.items; p < mesh->points.items + mesh->points.count; p++)
        *p = (qp_point){{p->v[0] * x, p->v[1] * y, p->v[2] * z}};
}

void mesh_shift(qp_mesh *mesh, double x, double y, double z) {
    for (qp_point *p = mesh->points.items; p < mesh->points.items + mesh->points.count; p++)
        *p = (qp_point){{p->v[0] + x, p->v[1] + y, p->v[2] + z}};
}

void mesh_turn(qp_mesh *mesh, uint64_t seed) {
    for (int axis = 0; axis < 3; axis++) {
        const double angle = random_between(&seed, 0, 2 * M_PI);
        for (size_t v = 0; v < mesh->points.count; v++) {
            double *a = &mesh->points.items[v].v[axis], *b = &mesh->points.items[v].v[(axis + 1) % 3];
            const double turned = *a * cos(angle) - *b * sin(angle);
            *b = *a * sin(angle) + *b * cos(angle);
            *a = turned;
        }
    }
}

void mesh_flip(qp_mesh *mesh) {
    for (qp_triangle *t = mesh->triangles.items; t < mesh->triangles.items + mesh->triangles.count; t++)
        *t = (qp_triangle){{t->v[0], t->v[2], t->v[1]}};
}

void mesh_append(qp_mesh *mesh, qp_mesh more) {
    const uint32_t first = (uint32_t)mesh->points.count;
    for (size_t v = 0; v < more.points.count; v++) assert_true(QP_PUSH(&mesh->points, more.points.items[v]));
    for (size_t t = 0; t < more.triangles.count; t++) {
        const uint32_t *v = more.triangles.items[t].v;
        add_triangle(mesh, first + v[0], first + v[1], first + v[2]);
    }
    qp_mesh_release(&more);
}

qp_surface surface_of(const qp_mesh *mesh) {
    qp_surface surface = {0};
    for (const qp_point *p = mesh->points.items; p < mesh->points.items + mesh->points.count; p++)
        assert_true(QP_PUSH(&surface.points, (qp_vec){{(float)p->v[0], (float)p->v[1], (float)p->v[2]}}));
    for (size_t t = 0; t < mesh->triangles.count; t++)
        assert_true(QP_PUSH(&surface.triangles, mesh->triangles.items[t]));
    return surface;
}

qp_mesh mesh_of(const qp_surface *surface) {
    qp_mesh mesh = {0};
    for (const qp_vec *p = surface->points.items; p < surface->points.items + surface->points.count; p++)
        add_point(&mesh, p->v[0], p->v[1], p->v[2]);
    for (size_t t = 0; t < surface->triangles.count; t++)
        assert_true(QP_PUSH(&mesh.triangles, surface->triangles.items[t]));
    return mesh;
}

qp_model *model_of(const qp_mesh *mesh) {
    qp_model *model = NULL;
    assert_int_equal(qp_model_copy_mesh(mesh, &model, NULL), QP_OK);
    return model;
}

/* ---- Judging ---- */

static qp_point minus(qp_point a, qp_point b) {
    return (qp_point){{a.v[0] - b.v[0], a.v[1] - b.v[1], a.v[2] - b.v[2]}};
}
static double dot(qp_point a, qp_point b) {
    return a.v[0] * b.v[0] + a.v[1] * b.v[1] + a.v[2] * b.v[2];
}
static double norm(qp_point a) {
    return sqrt(dot(a, a));
}

static qp_point cross(qp_point a, qp_point b) {
    return (qp_point){
        {a.v[1] * b.v[2] - a.v[2] * b.v[1], a.v[2] * b.v[0] - a.v[0] * b.v[2], a.v[0] * b.v[1] - a.v[1] * b.v[0]}};
}

static void corners_from(const qp_mesh *mesh, size_t t, qp_point p, qp_point out[3]) {
    for (int k = 0; k < 3; k++) out[k] = minus(mesh->points.items[mesh->triangles.items[t].v[k]], p);
}

double mesh_diagonal(const qp_mesh *mesh) {
    qp_point size;
    for (int axis = 0; axis < 3; axis++) {
        double lo = INFINITY, hi = -INFINITY;
        for (size_t v = 0; v < mesh->points.count; v++) {
            lo = fmin(lo, mesh->points.items[v].v[axis]);
            hi = fmax(hi, mesh->points.items[v].v[axis]);
        }
        size.v[axis] = hi - lo;
    }
    return norm(size);
}

double mesh_volume(const qp_mesh *mesh) {
    double volume = 0;
    for (size_t t = 0; t < mesh->triangles.count; t++) {
        qp_point c[3];
        corners_from(mesh, t, mesh->points.items[0], c);
        volume += dot(c[0], cross(c[1], c[2])) / 6;
    }
    return volume;
}

static double distance_from_origin(const qp_point c[3]) {
    const qp_point normal = cross(minus(c[1], c[0]), minus(c[2], c[0]));
    double best = INFINITY;
    bool over_face = dot(normal, normal) >
                     1e-18 * dot(minus(c[1], c[0]), minus(c[1], c[0])) * dot(minus(c[2], c[0]), minus(c[2], c[0]));
    for (int k = 0; k < 3; k++) {
        const qp_point edge = minus(c[k], c[(k + 1) % 3]);
        const double t = dot(edge, edge) > 0 ? fmin(fmax(dot(c[k], edge) / dot(edge, edge), 0), 1) : 0;
        best = fmin(best, norm(minus(c[k], (qp_point){{edge.v[0] * t, edge.v[1] * t, edge.v[2] * t}})));
        over_face &= dot(cross(edge, c[k]), normal) >= 0;
    }
    return over_face ? fmin(best, fabs(dot(c[0], normal)) / norm(normal)) : best;
}

static bool surely_beyond(const qp_mesh *mesh, size_t t, qp_point p, double reach) {
    const uint32_t *v = mesh->triangles.items[t].v;
    for (int axis = 0; axis < 3; axis++) {
        const double a = mesh->points.items[v[0]].v[axis] - p.v[axis], b = mesh->points.items[v[1]].v[axis] - p.v[axis];
        const double c = mesh->points.items[v[2]].v[axis] - p.v[axis];
        if ((a > reach && b > reach && c > reach) || (a < -reach && b < -reach && c < -reach)) return true;
    }
    return false;
}

/* Starts at `*nearest`, and stops once it is within `enough`. */
static double search(const qp_mesh *mesh, qp_point p, double enough, size_t *nearest) {
    double best = INFINITY;
    for (size_t i = 0, t = *nearest; i < mesh->triangles.count && best > enough;
         i++, t = t + 1 < mesh->triangles.count ? t + 1 : 0) {
        if (surely_beyond(mesh, t, p, best)) continue;
        qp_point c[3];
        corners_from(mesh, t, p, c);
        const double distance = distance_from_origin(c);
        if (distance < best) *nearest = t;
        best = fmin(best, distance);
    }
    return best;
}

double distance_to_mesh(const qp_mesh *mesh, qp_point p) {
    return search(mesh, p, 0, &(size_t){0});
}

static double sampled_one_way(const qp_mesh *from, const qp_mesh *to, size_t samples, double worst) {
    uint64_t seed = 1;
    size_t nearest = 0;
    for (size_t i = 0; i < samples; i++) {
        const size_t t = i * from->triangles.count / samples;
        const qp_point first = from->points.items[from->triangles.items[t].v[i % 3]];
        qp_point c[3], inner = first;
        corners_from(from, t, first, c);
        const double u = sqrt(random_between(&seed, 0, 1)), v = random_between(&seed, 0, 1);
        for (int axis = 0; axis < 3; axis++)
            inner.v[axis] += (1 - u) * c[0].v[axis] + u * v * c[1].v[axis] + u * (1 - v) * c[2].v[axis];
        worst = fmax(worst, search(to, first, worst, &nearest));
        worst = fmax(worst, search(to, inner, worst, &nearest));
    }
    return worst;
}

double sampled_distance(const qp_mesh *a, const qp_mesh *b, size_t samples) {
    return sampled_one_way(b, a, samples, sampled_one_way(a, b, samples, 0));
}

bool mesh_encloses(const qp_mesh *mesh, qp_point p) {
    double angle = 0;
    for (size_t t = 0; t < mesh->triangles.count; t++) {
        qp_point c[3];
        corners_from(mesh, t, p, c);
        double below = norm(c[0]) * norm(c[1]) * norm(c[2]);
        for (int k = 0; k < 3; k++) below += dot(c[k], c[(k + 1) % 3]) * norm(c[(k + 2) % 3]);
        angle += 2 * atan2(dot(c[0], cross(c[1], c[2])), below);
    }
    return lround(angle / (4 * M_PI)) % 2 != 0;
}

/* A corner's vertex, the next one and the one after. */
static int compare_edges(const void *a, const void *b) {
    const uint32_t *p = a, *q = b;
    return p[0] != q[0] ? (p[0] > q[0]) - (p[0] < q[0]) : (p[1] > q[1]) - (p[1] < q[1]);
}

long expect_closed_manifold(const qp_triangles *triangles, size_t vertex_count) {
    const size_t count = 3 * triangles->count;
    qp_triangle *corners = calloc(count + 1, sizeof *corners);
    assert_non_null(corners);
    for (size_t c = 0; c < count; c++)
        for (size_t k = 0; k < 3; k++) corners[c].v[k] = triangles->items[c / 3].v[(c + k) % 3];
    qsort(corners, count, sizeof *corners, compare_edges);
    size_t fans = 0;
    for (size_t begin = 0, end = 0; begin < count; begin = end, fans++) {
        assert_int_equal(corners[begin].v[0], fans);
        for (end = begin + 1; end < count && corners[end].v[0] == corners[begin].v[0]; end++)
            assert_int_not_equal(corners[end].v[1], corners[end - 1].v[1]);
        assert_true(end - begin >= 3);
        const qp_triangle *at = &corners[begin];
        for (size_t step = 1; at && step <= end - begin; step++) {
            at = bsearch((const uint32_t[2]){at->v[0], at->v[2]}, corners + begin, end - begin, sizeof *corners,
                         compare_edges);
            assert_non_null(at);
            assert_true((at == &corners[begin]) == (step == end - begin));
        }
    }
    assert_int_equal(fans, vertex_count);
    free(corners);
    return (long)vertex_count - (long)(triangles->count / 2);
}
