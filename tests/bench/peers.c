/* Finds what to give Draco so that its result stays within a largest error, and within an RMS error.
 *     peers MESH FOLDER [LARGEST RMS]
 * Without errors it only writes the mesh as bare triangles. Both are fractions of the diagonal. For each, it tries the
 * mesh as it is and two simplifiers, with several numbers of bits, and bisects for the fewest triangles. Each line of
 * output is: criterion, family, bits, file, and the seconds that simplifying took. */
#include <gts.h>
#include <meshoptimizer.h>

#include "core/base/clock.h"
#include "core/measure/deviation.h"
#include "core/measure/proof.h"
#include "core/mesh/corners.h"
#include "core/mesh/parts.h"
#include "core/mesh/point.h"
#include "proto/api/run.h"
#include "tests/bench/subject.h"

enum { MOST_VERSIONS = 128, LEAST_TRIANGLES = 60, EXTRA_BITS = 3, MOST_BITS = 22, SAMPLES = 20000 };
#define SHRINK 0.9

/* Ever coarser. Coordinates are in diagonals. */
typedef struct family {
    const char *name;
    qp_surface versions[MOST_VERSIONS];
    double seconds[MOST_VERSIONS];
    size_t count;
} family;

typedef struct judge {
    qp_bvh original;
    qp_work work;
    bool by_rms;
    float limit;
} judge;

/* Welded, and without unused vertices. */
static qp_surface tidy(const qp_vec *points, size_t count, const uint32_t *corners, size_t triangles) {
    qp_surface out = {0};
    uint32_t *number = malloc(count * sizeof *number);
    need(number && QP_RESERVE(&out.points, count) && QP_RESERVE(&out.triangles, triangles));
    out.points.count = meshopt_generateVertexRemap(number, corners, 3 * triangles, points, count, sizeof *points);
    meshopt_remapVertexBuffer(out.points.items, points, count, sizeof *points, number);
    for (const uint32_t *c = corners; c < corners + 3 * triangles; c += 3) {
        const qp_triangle t = {{number[c[0]], number[c[1]], number[c[2]]}};
        if (t.v[0] != t.v[1] && t.v[1] != t.v[2] && t.v[2] != t.v[0]) out.triangles.items[out.triangles.count++] = t;
    }
    free(number);
    return out;
}

/* ---- The simplifiers ---- */

static void by_meshoptimizer(const qp_surface *mesh, family *out) {
    uint32_t *fewer = malloc(3 * mesh->triangles.count * sizeof *fewer);
    need(fewer);
    for (size_t wanted = mesh->triangles.count; wanted > LEAST_TRIANGLES && out->count < MOST_VERSIONS; out->count++) {
        wanted = (size_t)(SHRINK * (double)wanted);
        const double began = qp_now_ms();
        const size_t corners =
            meshopt_simplify(fewer, qp_corner_vertices(&mesh->triangles), 3 * mesh->triangles.count,
                             mesh->points.items->v, mesh->points.count, sizeof(qp_vec), 3 * wanted, 0.02F, 0, NULL);
        out->seconds[out->count] = (qp_now_ms() - began) / 1000;
        if (corners == 0 || corners > 4 * wanted) break;
        out->versions[out->count] = tidy(mesh->points.items, mesh->points.count, fewer, corners / 3);
    }
    free(fewer);
}

static GtsEdge *edge_between(GtsVertex *a, GtsVertex *b) {
    GtsSegment *known = gts_vertices_are_connected(a, b);
    return known ? (GtsEdge *)known : gts_edge_new(gts_edge_class(), a, b);
}

static gint add_face(gpointer face, gpointer user) {
    qp_surface *soup = user;
    GtsVertex *v[3];
    gts_triangle_vertices(face, &v[0], &v[1], &v[2]);
    const uint32_t first = (uint32_t)soup->points.count;
    need(QP_PUSH(&soup->triangles, (qp_triangle){{first, first + 1, first + 2}}));
    for (size_t k = 0; k < 3; k++)
        need(QP_PUSH(&soup->points, (qp_vec){{(float)v[k]->p.x, (float)v[k]->p.y, (float)v[k]->p.z}}));
    return 0;
}

static GtsSurface *to_gts(const qp_surface *mesh) {
    GtsSurface *surface = gts_surface_new(gts_surface_class(), gts_face_class(), gts_edge_class(), gts_vertex_class());
    GtsVertex **vertices = calloc(mesh->points.count, sizeof(GtsVertex *));
    need(vertices);
    for (size_t v = 0; v < mesh->points.count; v++)
        vertices[v] = gts_vertex_new(gts_vertex_class(), mesh->points.items[v].v[0], mesh->points.items[v].v[1],
                                     mesh->points.items[v].v[2]);
    for (const qp_triangle *t = mesh->triangles.items; t < mesh->triangles.items + mesh->triangles.count; t++) {
        GtsVertex *a = vertices[t->v[0]], *b = vertices[t->v[1]], *c = vertices[t->v[2]];
        gts_surface_add_face(
            surface, gts_face_new(gts_face_class(), edge_between(a, b), edge_between(b, c), edge_between(c, a)));
    }
    free(vertices);
    return surface;
}

typedef struct recorder {
    GtsSurface *surface;
    family *family;
    guint edges; /* at the next version */
    double began;
} recorder;

static gboolean record(gdouble cost, guint edges, gpointer user) {
    (void)cost;
    recorder *r = user;
    if (edges > r->edges) return false;
    const double paused = qp_now_ms();
    qp_surface soup = {0};
    gts_surface_foreach_face(r->surface, add_face, &soup);
    if (soup.triangles.count > 0) {
        r->family->seconds[r->family->count] = (paused - r->began) / 1000;
        r->family->versions[r->family->count++] =
            tidy(soup.points.items, soup.points.count, qp_corner_vertices(&soup.triangles), soup.triangles.count);
    }
    qp_surface_release(&soup);
    r->edges = (guint)(SHRINK * edges);
    r->began += qp_now_ms() - paused;
    return edges < 2 * LEAST_TRIANGLES || r->family->count == MOST_VERSIONS;
}

static gdouble volume_cost(gpointer edge, gpointer weights) {
    return gts_volume_optimized_cost(edge, weights);
}

static GtsVertex *volume_vertex(GtsEdge *edge, GtsVertexClass *kind, gpointer weights) {
    return gts_volume_optimized_vertex(edge, kind, weights);
}

/* Lindstrom and Turk's, which moves vertices and so does far better on the RMS error. */
static void by_gts(const qp_surface *mesh, family *out) {
    recorder r = {.family = out, .began = qp_now_ms()};
    r.surface = to_gts(mesh);
    r.edges = (guint)(SHRINK * gts_surface_edge_number(r.surface));
    GtsVolumeOptimizedParams weights = {0.5, 0.5, 0};
    gts_surface_coarsen(r.surface, volume_cost, &weights, volume_vertex, &weights, record, &r, M_PI / 180);
    gts_object_destroy((GtsObject *)r.surface);
}

/* ---- Judging ---- */

/* Rounded as Draco does it: to a cubic grid over the longest side. */
static bool passes(judge *j, const qp_surface *mesh, unsigned bits) {
    qp_box box = qp_box_at(mesh->points.items[0]);
    for (size_t v = 0; v < mesh->points.count; v++) box = qp_box_join(box, qp_box_at(mesh->points.items[v]));
    const qp_vec size = qp_sub(box.hi, box.lo);
    const float step = qp_max(size.v[0], qp_max(size.v[1], size.v[2])) / (float)((1U << bits) - 1);
    qp_surface rounded = {.triangles = mesh->triangles};
    for (size_t v = 0; v < mesh->points.count; v++) {
        const qp_vec d = qp_scale(qp_sub(mesh->points.items[v], box.lo), 1 / step);
        need(QP_PUSH(&rounded.points,
                     qp_step(box.lo, (qp_vec){{roundf(d.v[0]), roundf(d.v[1]), roundf(d.v[2])}}, step)));
    }
    qp_bvh tree;
    qp_deviations mean;
    need(qp_bvh_build(&tree, &rounded, &j->work));
    qp_deviations_between(&j->original, &tree, SAMPLES, false, 1, &mean, &j->work);
    /* A proof that fails all over is slow. */
    bool within = qp_deviations_rms(&mean) <= (j->by_rms ? 1 : 0.5) * j->limit;
    qp_prover prover = qp_prover_make(&j->original, 1.01F * j->limit);
    if (within && !j->by_rms) need(qp_prover_check(&prover, &rounded, &j->work));
    within &= prover.breaches.count == 0;
    qp_prover_release(&prover);
    qp_bvh_release(&tree);
    free(rounded.points.items);
    return within;
}

static void offer(const judge *j, const char *folder, const family *f, size_t version, unsigned bits) {
    const qp_surface *mesh = &f->versions[version];
    char path[PATH_MAX];
    need(files_path(path, "%s/%s-%zu.ply", folder, f->name, version) == 0);
    FILE *file = fopen(path, "wb");
    need(file);
    fprintf(file,
            "ply\nformat binary_little_endian 1.0\nelement vertex %zu\nproperty float x\nproperty float y\nproperty "
            "float z\n"
            "element face %zu\nproperty list uchar int vertex_indices\nend_header\n",
            mesh->points.count, mesh->triangles.count);
    need(fwrite(mesh->points.items, sizeof(qp_vec), mesh->points.count, file) == mesh->points.count);
    for (size_t t = 0; t < mesh->triangles.count; t++) {
        fputc(3, file);
        need(fwrite(&mesh->triangles.items[t], sizeof(qp_triangle), 1, file) == 1);
    }
    need(fclose(file) == 0);
    printf("%s\t%s\t%u\t%s\t%.3f\n", j->by_rms ? "rms" : "max", f->name, bits, path, f->seconds[version]);
}

static void search(judge *j, const family families[3], const char *folder) {
    unsigned least = (unsigned)fmaxf(-log2f(j->limit) - 4, 4);
    while (least < MOST_BITS && !passes(j, families->versions, least)) least++;
    offer(j, folder, families, 0, least);
    for (const family *f = families + 1; f < families + 3; f++) {
        size_t passing = 0;
        for (unsigned bits = least; bits <= least + EXTRA_BITS; bits++) {
            const size_t before = passing;
            for (size_t failing = f->count; passing < failing;) {
                const size_t middle = (passing + failing) / 2;
                if (passes(j, &f->versions[middle], bits))
                    passing = middle + 1;
                else
                    failing = middle;
            }
            if (passing > before) offer(j, folder, f, passing - 1, bits);
        }
    }
}

static void search_both(family families[3], const char *folder, char **limits) {
    by_meshoptimizer(families->versions, &families[1]);
    by_gts(families->versions, &families[2]);
    judge j = {0};
    need(qp_work_begin(&j.work, NULL, NULL) == QP_OK && qp_bvh_build_linked(&j.original, families->versions, &j.work));
    for (int criterion = 0; criterion < 2; criterion++) {
        j.by_rms = criterion;
        j.limit = strtof(limits[criterion], NULL);
        search(&j, families, folder);
    }
    qp_bvh_release(&j.original);
}

int main(int argc, char **argv) {
    if (argc != 3 && argc != 5) {
        fprintf(stderr, "usage: peers MESH FOLDER [LARGEST RMS]\n");
        return 2;
    }
    qp_model *model = read_subject(argv[1]);
    const qp_bounds bounds = qp_surface_bounds(&model->mesh);
    const double diagonal = qp_bounds_diagonal(&bounds);
    qp_surface given;
    need(qp_surface_in_frame(&given, &model->mesh, qp_point_scale(qp_point_middle(bounds.lo, bounds.hi), 1 / diagonal),
                             diagonal));
    static family families[3] = {{.name = "plain", .count = 1}, {.name = "meshoptimizer"}, {.name = "gts"}};
    families->versions[0] =
        tidy(given.points.items, given.points.count, qp_corner_vertices(&given.triangles), given.triangles.count);
    if (argc == 3)
        offer(&(judge){0}, argv[2], families, 0, 0);
    else
        search_both(families, argv[2], argv + 3);
    qp_surface_release(&given);
    qp_model_free(model);
    return 0;
}
