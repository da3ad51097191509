/* The two sides of a contact are matched by their shares of its length. */
#include "core/spline/zipper.h"

#include "core/base/sets.h"

enum { STATION_WORK = 64, MOST_WORK = 1 << 29 };

/* A point of one side's stretch: a peg of its grid, or an end that lies between two. */
typedef struct station {
    double place, length; /* along the side, and from the start of the stretch */
    uint32_t peg;         /* or QP_NONE */
    uint32_t index;       /* along the side, of that peg or of the one before */
} station;

typedef QP_ARRAY(station) stations;

typedef struct zipping {
    qp_zipper *zipper;
    const qp_quilt *quilt;
    qp_tiling *tiling;
    qp_indices *sets;
    const qp_contact *contact;
    double near; /* pegs this close become one vertex */
    size_t work; /* stations and teeth that were looked at */
    stations lists[2];
} zipping;

static qp_line line_of(const zipping *z, size_t which) {
    const uint32_t side = z->contact->side[which];
    const qp_grid_size grid = z->tiling->grids[side / 4];
    qp_line line = qp_side_line(side, grid.width, grid.height, false);
    line.first += grid.first;
    return line;
}

static double place_of(const zipping *z, size_t which, size_t peg) {
    return z->tiling->pegs.items[peg].place[z->contact->side[which] / 2 % 2];
}

static qp_point point_at(const zipping *z, size_t which, double along) {
    double place[2];
    qp_side_place(z->quilt, z->contact->side[which], along, place);
    return qp_nurbs_point(&z->quilt->patches.items[z->contact->side[which] / 4], place);
}

static station end_station(const zipping *z, size_t which, double place) {
    const qp_line line = line_of(z, which);
    uint32_t low = 0;
    for (uint32_t high = line.count; high - low > 1;)
        *(place_of(z, which, qp_line_item(line, (low + high) / 2)) <= place ? &low : &high) = (low + high) / 2;
    const qp_point at = point_at(z, which, place);
    for (uint32_t i = low; i < low + 2 && i < line.count; i++) {
        const uint32_t peg = (uint32_t)qp_line_item(line, i);
        if (qp_point_length(qp_point_sub(z->tiling->mesh.points.items[peg], at)) <= z->near)
            return (station){place_of(z, which, peg), 0, peg, i};
    }
    return (station){place, 0, QP_NONE, low};
}

static bool list_stations(zipping *z, size_t which) {
    const qp_line line = line_of(z, which);
    const station from = end_station(z, which, (double)z->contact->from[which] / QP_PLACE_STEPS);
    const station to = end_station(z, which, (double)z->contact->to[which] / QP_PLACE_STEPS);
    const bool rising = from.place < to.place;
    const station low = rising ? from : to, high = rising ? to : from;
    stations *list = &z->lists[which];
    list->count = 0;
    bool done = QP_PUSH(list, from);
    for (uint32_t n = 1; done && low.index + n <= high.index; n++) {
        const uint32_t i = rising ? low.index + n : high.index + 1 - n, peg = (uint32_t)qp_line_item(line, i);
        if (peg != high.peg) done = QP_PUSH(list, (station){place_of(z, which, peg), 0, peg, i});
    }
    done = done && QP_PUSH(list, to);
    z->work += STATION_WORK * list->count;
    for (station *s = list->items + 1; done && s < list->items + list->count; s++)
        s->length =
            s[-1].length + qp_point_length(qp_point_sub(point_at(z, which, s->place), point_at(z, which, s[-1].place)));
    return done;
}

/* A new peg at that place of one side, after its grid's peg `index`, at the vertex of `owner`. */
static bool add_tooth(zipping *z, size_t which, uint32_t index, double along, uint32_t owner) {
    qp_zipper *zipper = z->zipper;
    const qp_line line = line_of(z, which);
    const uint32_t peg = (uint32_t)z->tiling->pegs.count;
    if (index + 1 >= line.count) return true;
    const uint32_t edge =
        qp_table_add(&zipper->edges, (uint64_t)qp_line_item(line, index) << 32 | qp_line_item(line, index + 1));
    along = fmin(fmax(along, place_of(z, which, qp_line_item(line, index))),
                 place_of(z, which, qp_line_item(line, index + 1)));
    qp_peg made = {.patch = z->contact->side[which] / 4};
    qp_side_place(z->quilt, z->contact->side[which], along, made.place);
    const qp_point at = z->tiling->mesh.points.items[owner];
    if (edge == QP_NONE || (edge == zipper->firsts.count && !QP_PUSH(&zipper->firsts, QP_NONE)) ||
        !QP_PUSH(&z->tiling->pegs, made) || !QP_PUSH(&z->tiling->mesh.points, at) || !QP_PUSH(z->sets, owner) ||
        !QP_PUSH(&zipper->teeth, (qp_tooth){peg, QP_NONE}))
        return false;
    uint32_t *link = &zipper->firsts.items[edge];
    for (; *link != QP_NONE && place_of(z, which, zipper->teeth.items[*link].peg) < along; z->work++)
        link = &zipper->teeth.items[*link].next;
    zipper->teeth.items[zipper->teeth.count - 1].next = *link;
    *link = (uint32_t)zipper->teeth.count - 1;
    return true;
}

static bool join_ends(zipping *z, station a, station b) {
    if (a.peg != QP_NONE && b.peg != QP_NONE) qp_sets_join(z->sets->items, a.peg, b.peg);
    if ((a.peg == QP_NONE) == (b.peg == QP_NONE)) return true;
    return a.peg == QP_NONE ? add_tooth(z, 0, a.index, a.place, b.peg) : add_tooth(z, 1, b.index, b.place, a.peg);
}

static bool zip_contact(zipping *z) {
    if (!list_stations(z, 0) || !list_stations(z, 1)) return false;
    const station *next[2] = {z->lists[0].items + 1, z->lists[1].items + 1};
    const station *last[2] = {z->lists[0].items + z->lists[0].count - 1, z->lists[1].items + z->lists[1].count - 1};
    if (!(last[0]->length > 0 && last[1]->length > 0)) return true;
    bool done = join_ends(z, next[0][-1], next[1][-1]) && join_ends(z, *last[0], *last[1]);
    while (done && z->work <= MOST_WORK && (next[0] < last[0] || next[1] < last[1])) {
        const double lead = next[0]->length - next[1]->length * last[0]->length / last[1]->length;
        if (next[0] < last[0] && next[1] < last[1] && fabs(lead) <= z->near) {
            qp_sets_join(z->sets->items, (next[0]++)->peg, (next[1]++)->peg);
            continue;
        }
        const size_t giver = next[0] == last[0] || (next[1] < last[1] && lead > 0), taker = 1 - giver;
        const station before = next[taker][-1], after = *next[taker];
        const double length = next[giver]->length * last[taker]->length / last[giver]->length;
        const double share = fmin(fmax((length - before.length) / (after.length - before.length), 0), 1);
        done = add_tooth(z, taker, before.place < after.place ? before.index : after.index,
                         before.place + share * (after.place - before.place), (next[giver]++)->peg);
    }
    return done;
}

qp_status qp_zip(qp_zipper *zipper, const qp_quilt *quilt, const qp_seams *seams, double sag, qp_tiling *tiling,
                 qp_indices *sets, qp_error *err) {
    zipping z = {.zipper = zipper, .quilt = quilt, .tiling = tiling, .sets = sets, .near = sag / 2};
    bool done = true;
    for (size_t c = 0; done && z.work <= MOST_WORK && c < seams->contacts.count; c++) {
        z.contact = &seams->contacts.items[c];
        done = zip_contact(&z);
    }
    qp_free(z.lists[0].items);
    qp_free(z.lists[1].items);
    if (z.work > MOST_WORK)
        return QP_FAIL(err, QP_ERR_LIMIT, "the patches' T-junctions have too many vertices to join");
    return done ? QP_OK : QP_FAIL_MEMORY(err);
}

void qp_zipper_release(qp_zipper *zipper) {
    qp_table_release(&zipper->edges);
    qp_free(zipper->firsts.items);
    qp_free(zipper->teeth.items);
}
