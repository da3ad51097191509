/* Collapses edges in parallel by quadric errors alone, and then undoes merges wherever the proof objects. The mesh is
 * always the original's triangles between the vertices that theirs went into, so merges can be undone in any place, and
 * with none left it is the original. */
#include "core/patch/haste.h"

#include "core/base/scale.h"
#include "core/measure/proof.h"
#include "core/mesh/edges.h"
#include "core/mesh/parts.h"
#include "core/mesh/point.h"
#include "core/mesh/simplify.h"
#include "core/mesh/subdivide.h"
#include "core/patch/lattice.h"

enum { LEAST_TRIANGLES = 500, MOST_PROOFS = 40 };

/* Of the tolerance: what rounding may take, and the RMS error up to which edges collapse. */
#define ROUNDING_SHARE 0.6F
#define COLLAPSE_ERROR 0.35F
/* In tolerances. */
#define LONGEST_EDGE 40
/* In squared steps. Rounding leaves smaller triangles facing anywhere. */
#define STEADY_AREA 2.0F

typedef struct haste {
    const qp_part_task *task;
    qp_work *work;
    qp_patch *patch;
    qp_target target;
    float limit;
    qp_bvh original;
    qp_prover prover;
    qp_merge *merges;
    uint32_t *root;   /* the vertex that each now belongs to */
    uint32_t *number; /* of each root in `mesh` */
    uint32_t *owner;  /* the root of each vertex of `mesh` */
    uint8_t *split;   /* vertices that have had a merge undone since the mesh was made */
    uint8_t *stirred; /* and those that ever have */
    qp_surface mesh;
    qp_arena arena;
} haste;

static qp_part_task rounding_task(const qp_part_task *task) {
    qp_part_task finer = *task;
    finer.tolerance *= ROUNDING_SHARE;
    return finer;
}

bool qp_haste_suits(const qp_part_task *task) {
    const qp_shape *part = task->part;
    const qp_part_task finer = rounding_task(task);
    return task->effort == QP_EFFORT_FAST && !part->channel_count && !part->labels.count && !task->pins &&
           part->mesh.triangles.count >= LEAST_TRIANGLES && qp_lattice_check(&finer, NULL) == QP_OK;
}

/* ---- The mesh as it stands ---- */

static uint32_t root_of(haste *h, uint32_t v) {
    uint32_t top = v;
    while (h->root[top] == QP_NONE && h->merges[top].into != QP_NONE) top = h->merges[top].into;
    const uint32_t root = h->root[top] == QP_NONE ? top : h->root[top];
    for (; v != top; v = h->merges[v].into) h->root[v] = root;
    return h->root[top] = root;
}

static bool add_corner(haste *h, uint32_t *v) {
    if (h->number[*v] == QP_NONE) {
        const qp_vec at = h->merges[*v].pose.at;
        h->number[*v] = (uint32_t)h->mesh.points.count;
        h->owner[h->mesh.points.count] = *v;
        if (!QP_PUSH(&h->mesh.points, (qp_vec){{rintf(at.v[0]), rintf(at.v[1]), rintf(at.v[2])}})) return false;
    }
    *v = h->number[*v];
    return true;
}

static bool make_mesh(haste *h) {
    const qp_mesh *original = &h->task->part->mesh;
    const size_t count = original->points.count;
    for (size_t v = 0; v < count; v++)
        if (h->root[v] != QP_NONE && h->split[h->root[v]]) h->root[v] = QP_NONE;
    for (uint32_t v = 0; v < count; v++)
        if (h->root[v] == QP_NONE) root_of(h, v);
    memset(h->split, 0, count);
    memset(h->number, 0xFF, count * sizeof *h->number);
    h->mesh.points.count = h->mesh.triangles.count = 0;
    for (const qp_triangle *t = original->triangles.items; t < original->triangles.items + original->triangles.count;
         t++) {
        qp_triangle now = {{h->root[t->v[0]], h->root[t->v[1]], h->root[t->v[2]]}};
        if ((now.v[0] == now.v[1]) | (now.v[1] == now.v[2]) | (now.v[2] == now.v[0])) continue;
        if (!add_corner(h, &now.v[0]) || !add_corner(h, &now.v[1]) || !add_corner(h, &now.v[2]) ||
            !QP_PUSH(&h->mesh.triangles, now))
            return false;
    }
    return true;
}

/* ---- Undoing ---- */

/* Takes the last vertex out of a root, once a round. Returns whether the root has had that done. */
static bool undo_merge(haste *h, uint32_t root) {
    qp_merge *kept = &h->merges[root];
    if (h->split[root] || kept->latest == QP_NONE) return h->split[root];
    qp_merge *gone = &h->merges[kept->latest];
    h->split[root] = h->stirred[root] = h->stirred[kept->latest] = true;
    gone->into = QP_NONE;
    kept->pose = gone->before;
    kept->latest = gone->earlier;
    return true;
}

static bool undo_triangle(haste *h, qp_triangle t, const uint32_t *roots) {
    bool any = false;
    for (size_t k = 0; k < 3; k++) any |= undo_merge(h, roots[t.v[k]]);
    return any;
}

static bool is_folded(const haste *h, size_t t) {
    const qp_facet facet = qp_surface_facet(&h->mesh, t);
    const qp_vec normal = qp_facet_normal(&facet);
    qp_vec facing = {{0, 0, 0}};
    bool stirred = false;
    for (size_t k = 0; k < 3; k++) {
        const uint32_t root = h->owner[h->mesh.triangles.items[t].v[k]];
        facing = qp_add(facing, h->merges[root].pose.normal);
        stirred |= h->stirred[root];
    }
    return stirred && qp_dot(normal, facing) < 0 && qp_length(normal) > 2 * STEADY_AREA;
}

/* Undoing out of order can fold a triangle over, or join two vertices twice. A vertex with merges is in a closed fan,
 * so each of its edges must have two sides. False when memory ran out. */
static bool undo_blemishes(haste *h, bool *any) {
    qp_arena scratch = {0};
    qp_edges edges;
    const bool done = qp_edges_build(&edges, &h->mesh.triangles, h->mesh.points.count, &scratch);
    const uint32_t *vertex = qp_corner_vertices(&h->mesh.triangles);
    *any = false;
    for (uint32_t corner = 0; done && corner < 3 * h->mesh.triangles.count; corner++) {
        if (corner % 3 == 0 && is_folded(h, corner / 3))
            *any |= undo_triangle(h, h->mesh.triangles.items[corner / 3], h->owner);
        if (edges.twin[corner] == QP_NONE) *any |= undo_merge(h, h->owner[vertex[corner]]);
    }
    qp_arena_release(&scratch);
    return done;
}

/* Pieces of long triangles are numbered after the original's, and fall back on the nearest triangle of the mesh. */
static bool undo_breach(haste *h, const qp_breach *breach) {
    const qp_triangles *originals = &h->task->part->mesh.triangles;
    const uint32_t own =
        breach->on_original ? h->original.triangle[qp_bvh_nearest(&h->original, breach->at, 0, 1).facet] : QP_NONE;
    if (own < originals->count && undo_triangle(h, originals->items[own], h->root)) return true;
    const qp_bvh *mesh = &h->prover.candidate;
    return undo_triangle(h, h->mesh.triangles.items[mesh->triangle[qp_bvh_nearest(mesh, breach->at, 0, 1).facet]],
                         h->owner);
}

static qp_status prove(haste *h, bool *proved) {
    bool progress = true;
    for (int proof = 0; proof < MOST_PROOFS && progress; proof++) {
        QP_TRY(qp_work_enter(h->work, QP_STAGE_MESH, 0.9 - 0.4 / (proof + 1)));
        for (bool blemished = true; blemished;)
            if (!make_mesh(h) || !undo_blemishes(h, &blemished)) return QP_FAIL_MEMORY(h->work->err);
        QP_TRY(qp_work_enter(h->work, QP_STAGE_VERIFY, 0.9 - 0.4 / (proof + 1)));
        if (h->mesh.triangles.count == 0) break;
        if (!qp_prover_check(&h->prover, &h->mesh, h->work)) return QP_FAIL_MEMORY(h->work->err);
        *proved = h->prover.breaches.count == 0;
        progress = false;
        for (size_t i = 0; i < h->prover.breaches.count; i++) progress |= undo_breach(h, &h->prover.breaches.items[i]);
    }
    return QP_OK;
}

/* ---- The whole ---- */

static bool keep_mesh(haste *h, qp_part_result *out) {
    qp_soup *base = &h->patch->base;
    const size_t triangles = h->mesh.triangles.count;
    qp_soup_release(base);
    if (!QP_RESERVE(&base->points, h->mesh.points.count) || !QP_RESERVE(&base->labels, triangles)) return false;
    for (; base->points.count < h->mesh.points.count; base->points.count++)
        for (size_t axis = 0; axis < 3; axis++)
            base->points.items[base->points.count].v[axis] =
                (int32_t)(h->mesh.points.items[base->points.count].v[axis] + h->target.centre.v[axis]);
    base->labels.count = triangles;
    memset(base->labels.items, 0, triangles * sizeof *base->labels.items);
    base->triangles = h->mesh.triangles;
    h->mesh.triangles = (qp_triangles){0};

    const double step = qp_scale_value(h->patch->scale);
    out->bound = fmin(((double)h->prover.bound + QP_LATTICE_PLACING_ERROR) * step, h->task->tolerance);
    qp_deviations_between(&h->original, &h->prover.candidate, h->task->samples / 2, false, step, &out->deviations,
                          h->work);
    out->counts = (qp_part_counts){.triangles = triangles, .patches = triangles};
    out->coded = h->patch;
    h->patch = NULL;
    return true;
}

static qp_status encode(haste *h, qp_part_result *out, bool *done) {
    QP_TRY(qp_work_enter(h->work, QP_STAGE_SOLVE, 0));
    const qp_part_task finer = rounding_task(h->task);
    const size_t count = h->task->part->mesh.points.count;
    if (!h->patch || !qp_lattice_round(&finer, h->patch, &h->target)) return QP_FAIL_MEMORY(h->work->err);
    qp_soup_release(&h->patch->base);
    h->limit = nextafterf(h->target.limit / ROUNDING_SHARE, 0);
    if (h->target.reach > QP_MOST_PROVED_REACH * h->limit) return QP_OK;
    h->merges = QP_ALLOC(&h->arena, qp_merge, count);
    if (!h->merges || !qp_plan_merges(&h->target.surface, COLLAPSE_ERROR * h->limit, h->merges, h->work))
        return QP_FAIL_MEMORY(h->work->err);

    QP_TRY(qp_work_enter(h->work, QP_STAGE_OCTREE, 0.4));
    bool crowded = false;
    if (!qp_subdivide(&h->target.surface, qp_max(LONGEST_EDGE * h->limit, h->target.reach / 4), &crowded, h->work) ||
        !qp_bvh_build_linked(&h->original, &h->target.surface, h->work))
        return QP_FAIL_MEMORY(h->work->err);
    if (crowded) return QP_OK;
    qp_surface_release(&h->target.surface);
    uint32_t **lists[] = {&h->root, &h->number, &h->owner};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++) *lists[i] = QP_ALLOC(&h->arena, uint32_t, count);
    h->split = QP_ZEROS(&h->arena, uint8_t, count);
    h->stirred = QP_ZEROS(&h->arena, uint8_t, count);
    if (h->arena.failed) return QP_FAIL_MEMORY(h->work->err);
    memset(h->root, 0xFF, count * sizeof *h->root);
    h->prover = qp_prover_make(&h->original, h->limit - QP_LATTICE_PLACING_ERROR);
    QP_TRY(prove(h, done));
    return !*done || keep_mesh(h, out) ? QP_OK : QP_FAIL_MEMORY(h->work->err);
}

qp_status qp_patch_in_haste(const qp_part_task *task, qp_part_result *out, bool *done, qp_work *work) {
    haste h = {task, work, .patch = qp_calloc(1, sizeof *h.patch)};
    const qp_status status = encode(&h, out, done);
    if (h.patch) qp_patch_release(h.patch);
    qp_free(h.patch);
    qp_surface_release(&h.mesh);
    qp_prover_release(&h.prover);
    qp_bvh_release(&h.original);
    qp_target_release(&h.target);
    qp_arena_release(&h.arena);
    return status;
}
