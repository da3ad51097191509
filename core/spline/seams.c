/* Corners that are close form junctions; sides between the same two junctions are compared point by point. */
#include "core/spline/seams.h"

#include "core/base/sets.h"
#include "core/base/table.h"
#include "core/spline/joints.h"

/* A side is compared with no more than so many others. */
enum { MOST_CANDIDATES = 512 };

/* Relative: knots and weights that differ by less are the same. */
#define SAME_VALUE 1e-6

typedef struct finder {
    const qp_quilt *quilt;
    qp_seams *seams;
    double weld;
    qp_map latest;    /* the last corner in a cube, or the last side between two junctions */
    uint32_t *before; /* the one before that */
} finder;

static qp_point corner_point(const qp_quilt *quilt, uint32_t corner) {
    const qp_nurbs *patch = &quilt->patches.items[corner / 4];
    return patch->net[qp_corner_item(corner, patch->knots[0].count, patch->knots[1].count)].at;
}

static bool are_close(const finder *f, qp_point a, qp_point b) {
    return qp_point_length(qp_point_sub(a, b)) <= f->weld;
}

/* ---- Corners ---- */

/* Of the cube, one weld wide, at that offset from the point's own. */
static uint64_t cube_key(const finder *f, qp_point p, unsigned offset) {
    const qp_point from = qp_point_sub(p, corner_point(f->quilt, 0));
    uint64_t key = 0;
    for (size_t k = 0; k < 3; k++, offset /= 3)
        key = qp_scramble(key + (uint64_t)(int64_t)floor(fmax(fmin(from.v[k] / f->weld, 1e18), -1e18)) + offset % 3);
    return key;
}

static void find_junctions(finder *f) {
    uint32_t *corners = f->seams->corners.items;
    for (uint32_t c = 0; c < f->seams->corners.count; c++) {
        const qp_point p = corner_point(f->quilt, c);
        corners[c] = c;
        for (unsigned offset = 0; offset < 27; offset++)
            for (uint32_t other = qp_map_get(&f->latest, cube_key(f, p, offset)); other != QP_NONE;
                 other = f->before[other])
                if (other < corners[c] && are_close(f, p, corner_point(f->quilt, other))) corners[c] = other;
        if (corners[c] != c) continue;
        f->before[c] = qp_map_get(&f->latest, cube_key(f, p, 13));
        qp_map_put(&f->latest, cube_key(f, p, 13), c);
    }
}

/* ---- Sides ---- */

static bool is_pole(const finder *f, uint32_t side) {
    const qp_control *net = f->quilt->patches.items[side / 4].net;
    const qp_line line = qp_net_line(f->quilt, side, false);
    for (size_t i = 1; i < line.count; i++)
        if (!are_close(f, net[line.first].at, net[qp_line_item(line, i)].at)) return false;
    return true;
}

static double knot_share(const qp_knots *knots, size_t i, bool reversed) {
    const size_t last = knots->count + knots->degree;
    return (reversed ? knots->at[last] - knots->at[last - i] : knots->at[i] - knots->at[0]) /
           (knots->at[last] - knots->at[0]);
}

static bool have_same_knots(const qp_knots *a, const qp_knots *b, bool reversed) {
    if (!qp_knots_are_alike(a, b)) return false;
    for (size_t s = 0; s < a->span_count; s++) {
        const uint32_t start = reversed ? b->count + b->degree - 1 - b->spans[b->span_count - 1 - s] : b->spans[s];
        if (a->spans[s] != start || fabs(knot_share(a, start, false) - knot_share(b, start, reversed)) > SAME_VALUE)
            return false;
    }
    return true;
}

/* Each patch's weights are taken relative to its first, as they are stored. */
static bool are_shared(const finder *f, uint32_t side, uint32_t other, bool reversed) {
    if (!have_same_knots(qp_side_knots(f->quilt, side), qp_side_knots(f->quilt, other), reversed)) return false;
    const qp_control *a = f->quilt->patches.items[side / 4].net, *b = f->quilt->patches.items[other / 4].net;
    const qp_line own = qp_net_line(f->quilt, side, false), theirs = qp_net_line(f->quilt, other, reversed);
    for (size_t i = 0; i < own.count; i++) {
        const qp_control p = a[qp_line_item(own, i)], q = b[qp_line_item(theirs, i)];
        if (!are_close(f, p.at, q.at) || fabs(p.weight / a->weight / (q.weight / b->weight) - 1) > SAME_VALUE)
            return false;
    }
    return true;
}

static qp_seam find_seam(finder *f, uint32_t side) {
    const uint32_t *corners = f->seams->corners.items;
    const uint32_t start = corners[qp_side_corner(side, false)], end = corners[qp_side_corner(side, true)];
    if (start == end && is_pole(f, side)) return (qp_seam){.kind = QP_SEAM_POLE};
    const uint64_t key = start < end ? (uint64_t)start << 32 | end : (uint64_t)end << 32 | start;
    uint32_t other = f->before[side] = qp_map_get(&f->latest, key);
    for (size_t tried = 0; other != QP_NONE && tried < MOST_CANDIDATES; other = f->before[other], tried++)
        for (unsigned reversed = 0; reversed < 2; reversed++)
            if (corners[qp_side_corner(other, reversed)] == start && are_shared(f, side, other, reversed))
                return (qp_seam){.kind = QP_SEAM_SHARED, .other = other, .reversed = reversed};
    qp_map_put(&f->latest, key, side);
    return (qp_seam){.kind = QP_SEAM_OPEN};
}

static bool find_all(finder *f, qp_arena *scratch) {
    qp_seams *seams = f->seams;
    const size_t count = 4 * f->quilt->patches.count;
    f->before = QP_ALLOC(scratch, uint32_t, count);
    if (!f->before || !QP_RESERVE(&seams->sides, count) || !QP_RESERVE(&seams->corners, count) ||
        !qp_map_init(&f->latest, count, scratch))
        return false;
    seams->sides.count = seams->corners.count = count;
    find_junctions(f);
    if (!qp_map_init(&f->latest, count, scratch)) return false;
    for (uint32_t side = 0; side < count; side++) seams->sides.items[side] = find_seam(f, side);
    return qp_joints_find(f->quilt, f->weld, seams) && qp_contacts_find(f->quilt, f->weld, seams);
}

bool qp_seams_find(const qp_quilt *quilt, double weld, qp_seams *out) {
    *out = (qp_seams){0};
    qp_arena scratch = {0};
    const bool done = find_all(&(finder){.quilt = quilt, .seams = out, .weld = fmax(weld, 1e-300)}, &scratch);
    qp_arena_release(&scratch);
    return done;
}

/* ---- Welding ---- */

static qp_line grid_line(const qp_grid_size *grids, uint32_t side, bool reversed) {
    qp_line line = qp_side_line(side, grids[side / 4].width, grids[side / 4].height, reversed);
    line.first += grids[side / 4].first;
    return line;
}

static uint32_t grid_corner(const qp_grid_size *grids, uint32_t corner) {
    return grids[corner / 4].first +
           (uint32_t)qp_corner_item(corner, grids[corner / 4].width, grids[corner / 4].height);
}

void qp_seams_weld(const qp_seams *seams, const qp_grid_size *grids, uint32_t *sets) {
    for (uint32_t n = 0; n < seams->sides.count; n++) {
        qp_sets_join(sets, grid_corner(grids, n), grid_corner(grids, seams->corners.items[n]));
        const qp_seam *seam = &seams->sides.items[n];
        const qp_line own = grid_line(grids, n, false);
        const qp_line theirs = seam->kind == QP_SEAM_SHARED ? grid_line(grids, seam->other, seam->reversed)
                                                            : (qp_line){.first = own.first};
        for (size_t i = 0; seam->kind != QP_SEAM_OPEN && i < own.count; i++)
            qp_sets_join(sets, (uint32_t)qp_line_item(own, i), (uint32_t)qp_line_item(theirs, i));
    }
}
