#include "core/spline/tiling.h"

#include "core/base/sets.h"
#include "core/spline/steps.h"
#include "core/spline/zipper.h"

typedef struct tiler {
    const qp_quilt *quilt;
    qp_tiling *tiling;
    qp_indices sets;
    qp_zipper zipper;
} tiler;

/* ---- Pegs ---- */

/* Walks the places of one direction. */
typedef struct stepper {
    const uint32_t *steps;
    uint32_t span, step;
} stepper;

static double next_place(stepper *s) {
    if (s->step > s->steps[s->span]) *s = (stepper){s->steps, s->span + 1, 1};
    return s->span + (double)s->step++ / s->steps[s->span];
}

static bool set_pegs(qp_tiling *tiling, const qp_quilt *quilt) {
    const qp_grid_size *last = &tiling->grids[quilt->patches.count - 1];
    const size_t count = last->first + (size_t)last->width * last->height;
    if (!QP_RESERVE(&tiling->pegs, count) || !QP_RESERVE(&tiling->mesh.points, count)) return false;
    for (uint32_t p = 0; p < quilt->patches.count; p++) {
        const qp_nurbs *patch = &quilt->patches.items[p];
        stepper along_v = {tiling->steps[p][1], 0, 0};
        for (size_t j = 0; j < tiling->grids[p].height; j++) {
            qp_peg peg = {{0, next_place(&along_v)}, p};
            qp_blending u, v;
            qp_blending_at(&patch->knots[1], peg.place[1], &v);
            stepper along_u = {tiling->steps[p][0], 0, 0};
            for (size_t i = 0; i < tiling->grids[p].width; i++) {
                qp_blending_at(&patch->knots[0], peg.place[0] = next_place(&along_u), &u);
                tiling->pegs.items[tiling->pegs.count++] = peg;
                tiling->mesh.points.items[tiling->mesh.points.count++] = qp_nurbs_blend(patch, &u, &v);
            }
        }
    }
    return true;
}

/* A vertex stands where its first peg does. */
static qp_status weld_pegs(tiler *t, const qp_seams *seams, double sag, qp_error *err) {
    qp_tiling *tiling = t->tiling;
    if (!QP_RESERVE(&t->sets, tiling->pegs.count)) return QP_FAIL_MEMORY(err);
    qp_sets_init(t->sets.items, t->sets.count = tiling->pegs.count);
    qp_seams_weld(seams, tiling->grids, t->sets.items);
    QP_TRY(qp_zip(&t->zipper, t->quilt, seams, sag, tiling, &t->sets, err));
    qp_sets_number(t->sets.items, t->sets.count);
    tiling->mesh.points.count = 0;
    for (size_t peg = 0; peg < t->sets.count; peg++)
        if (t->sets.items[peg] == tiling->mesh.points.count)
            tiling->mesh.points.items[tiling->mesh.points.count++] = tiling->mesh.points.items[peg];
    return QP_OK;
}

/* ---- Triangles ---- */

static bool add_plain(const tiler *t, qp_triangle pegs) {
    const uint32_t *vertex = t->sets.items;
    const qp_triangle made = {{vertex[pegs.v[0]], vertex[pegs.v[1]], vertex[pegs.v[2]]}};
    return QP_PUSH(&t->tiling->mesh.triangles, made) &&
           QP_PUSH(&t->tiling->patch_of, t->tiling->pegs.items[pegs.v[0]].patch);
}

typedef bool triangle_fn(const tiler *t, qp_triangle pegs);

/* A fan from the third corner over the teeth between the first two. Each of its triangles is passed on with one of
 * its other edges first: the one that may have teeth too. */
static bool add_fan(const tiler *t, qp_triangle pegs, triangle_fn *add) {
    const bool rising = pegs.v[0] < pegs.v[1];
    uint32_t from = pegs.v[!rising], tooth = qp_first_tooth(&t->zipper, pegs.v[0], pegs.v[1]);
    for (bool more = true; more;) {
        more = tooth != QP_NONE;
        const uint32_t to = more ? t->zipper.teeth.items[tooth].peg : pegs.v[rising];
        if (!add(t, (qp_triangle){{rising ? to : from, pegs.v[2], rising ? from : to}})) return false;
        from = to;
        if (more) tooth = t->zipper.teeth.items[tooth].next;
    }
    return true;
}

static bool add_second_fan(const tiler *t, qp_triangle pegs) {
    return add_fan(t, pegs, add_plain);
}

/* Only its first two edges run along the grid. */
static bool add_triangle(const tiler *t, qp_triangle pegs) {
    return t->zipper.teeth.count ? add_fan(t, pegs, add_second_fan) : add_plain(t, pegs);
}

static double distance_between(const tiler *t, uint32_t a, uint32_t b) {
    const qp_point *points = t->tiling->mesh.points.items;
    return qp_point_length(qp_point_sub(points[t->sets.items[a]], points[t->sets.items[b]]));
}

/* A box is cut along its clearly shorter diagonal. At a patch's corner it is cut through that corner: else two patches
 * that share both sides there would have the same triangle. */
static bool add_box(const tiler *t, qp_grid_size grid, uint32_t i, uint32_t j) {
    const uint32_t a = grid.first + j * grid.width + i, b = a + 1, d = a + grid.width, c = d + 1;
    const bool at_corner = (i == 0 || i + 2 == grid.width) && (j == 0 || j + 2 == grid.height);
    if (at_corner ? (i == 0) == (j == 0) : distance_between(t, a, c) <= 1.1 * distance_between(t, b, d))
        return add_triangle(t, (qp_triangle){{a, b, c}}) && add_triangle(t, (qp_triangle){{c, d, a}});
    return add_triangle(t, (qp_triangle){{d, a, b}}) && add_triangle(t, (qp_triangle){{b, c, d}});
}

static qp_status add_patches(const tiler *t, qp_error *err) {
    for (size_t p = 0; p < t->quilt->patches.count; p++) {
        const qp_grid_size grid = t->tiling->grids[p];
        for (uint32_t j = 0; j + 1 < grid.height; j++)
            for (uint32_t i = 0; i + 1 < grid.width; i++)
                if (!add_box(t, grid, i, j)) return QP_FAIL_MEMORY(err);
    }
    return QP_OK;
}

/* ---- Triangles that welding has made an edge or a point ---- */

static bool is_collapsed(qp_triangle t) {
    return t.v[0] == t.v[1] || t.v[1] == t.v[2] || t.v[2] == t.v[0];
}

static uint64_t pair_key(uint32_t a, uint32_t b) {
    return a < b ? (uint64_t)a << 32 | b : (uint64_t)b << 32 | a;
}

/* They go where a whole triangle has that edge or point too, as the proof needs. A patch that is only a curve stays. */
static bool drop_collapsed(qp_tiling *tiling) {
    qp_triangles *all = &tiling->mesh.triangles;
    qp_table held = {0};
    bool *concerned = qp_calloc(tiling->mesh.points.count + 1, sizeof *concerned), done = concerned != NULL;
    for (const qp_triangle *t = all->items; done && t < all->items + all->count; t++)
        if (is_collapsed(*t)) concerned[t->v[0]] = concerned[t->v[1]] = concerned[t->v[2]] = true;
    for (const qp_triangle *t = all->items; done && t < all->items + all->count; t++)
        for (size_t k = 0; done && k < 3; k++)
            done = !concerned[t->v[k]] || is_collapsed(*t) ||
                   (qp_table_add(&held, pair_key(t->v[k], t->v[k])) != QP_NONE &&
                    qp_table_add(&held, pair_key(t->v[k], t->v[(k + 1) % 3])) != QP_NONE);
    size_t kept = 0;
    for (size_t i = 0; done && i < all->count; i++) {
        const qp_triangle t = all->items[i];
        if (is_collapsed(t) && qp_table_has(&held, pair_key(t.v[0], t.v[t.v[0] == t.v[1] ? 2 : 1]))) continue;
        tiling->patch_of.items[kept] = tiling->patch_of.items[i];
        all->items[kept++] = t;
    }
    all->count = tiling->patch_of.count = kept;
    qp_free(concerned);
    qp_table_release(&held);
    return done;
}

qp_status qp_tiling_make(const qp_quilt *quilt, const qp_seams *seams, double sag, size_t most_triangles,
                         qp_tiling *out, qp_error *err) {
    *out = (qp_tiling){0};
    QP_TRY(qp_choose_steps(quilt, seams, sag, most_triangles, out, err));
    tiler t = {.quilt = quilt, .tiling = out};
    qp_status status = set_pegs(out, quilt) ? weld_pegs(&t, seams, sag, err) : QP_FAIL_MEMORY(err);
    if (status == QP_OK) status = add_patches(&t, err);
    if (status == QP_OK && !drop_collapsed(out)) status = QP_FAIL_MEMORY(err);
    out->vertex_of = t.sets.items;
    qp_zipper_release(&t.zipper);
    return status;
}

void qp_tiling_release(qp_tiling *tiling) {
    qp_mesh_release(&tiling->mesh);
    qp_free(tiling->patch_of.items);
    qp_free(tiling->pegs.items);
    qp_free(tiling->vertex_of);
    qp_arena_release(&tiling->arena);
    *tiling = (qp_tiling){0};
}
