/* qp_contacts_find. Where two sides run together, each end of that stretch is an end of one of them. */
#include "core/base/sort.h"
#include "core/spline/seams.h"

enum {
    SAMPLES_PER_CONTROL = 6,
    NARROWINGS = 36,
    CHECKS = 5,
    MOST_MEETINGS = 8,
    MOST_CANDIDATES = 256,
    MOST_LOOKS = 65536
};

typedef struct free_side {
    uint32_t side;
    qp_bounds box;
} free_side;

typedef struct meeting {
    double place[2];
} meeting;

typedef struct pairing {
    const qp_quilt *quilt;
    double weld;
    const free_side *sides[2];
    meeting meetings[MOST_MEETINGS];
    size_t meeting_count;
} pairing;

static double end_of(const pairing *p, size_t which) {
    return qp_side_knots(p->quilt, p->sides[which]->side)->span_count;
}

static qp_point point_on(const pairing *p, size_t which, double along) {
    double place[2];
    qp_side_place(p->quilt, p->sides[which]->side, along, place);
    return qp_nurbs_point(&p->quilt->patches.items[p->sides[which]->side / 4], place);
}

static double distance_to(const pairing *p, size_t which, double along, qp_point goal) {
    return qp_point_length(qp_point_sub(point_on(p, which, along), goal));
}

static bool boxes_touch(const qp_bounds *a, const qp_bounds *b, double weld) {
    for (size_t k = 0; k < 3; k++)
        if (a->lo.v[k] > b->hi.v[k] + weld || b->lo.v[k] > a->hi.v[k] + weld) return false;
    return true;
}

/* The place between two others at which a side passes through `goal`, or a negative one. */
static double locate(const pairing *p, size_t which, double from, double to, qp_point goal) {
    if (!boxes_touch(&p->sides[which]->box, &(qp_bounds){goal, goal}, p->weld)) return -1;
    const size_t samples = (size_t)SAMPLES_PER_CONTROL * qp_side_knots(p->quilt, p->sides[which]->side)->count;
    double low = fmin(from, to), high = fmax(from, to), best = low, least = INFINITY;
    const double step = (high - low) / (double)samples;
    for (size_t i = 0; i < samples; i++) {
        const double along = low + step * ((double)i + 0.5), distance = distance_to(p, which, along, goal);
        if (distance < least) best = along;
        least = fmin(least, distance);
    }
    low = fmax(low, best - step);
    high = fmin(high, best + step);
    for (size_t i = 0; i < NARROWINGS; i++) {
        const double a = low + 0.49 * (high - low), b = high - 0.49 * (high - low);
        if (distance_to(p, which, a, goal) < distance_to(p, which, b, goal))
            high = b;
        else
            low = a;
    }
    return distance_to(p, which, low, goal) <= p->weld ? low : -1;
}

static void add_meeting(pairing *p, size_t which, double own, double theirs) {
    meeting m;
    m.place[which] = own;
    m.place[1 - which] = theirs;
    for (const meeting *known = p->meetings; known < p->meetings + p->meeting_count; known++)
        if (known->place[0] == m.place[0] && known->place[1] == m.place[1]) return;
    if (p->meeting_count < MOST_MEETINGS) p->meetings[p->meeting_count++] = m;
}

/* An end may meet both ends of a side that is closed. */
static void find_meetings(pairing *p) {
    for (size_t n = 0; n < 4; n++) {
        const size_t which = n / 2, other = 1 - which;
        const double own = n % 2 ? end_of(p, which) : 0, far = end_of(p, other);
        const qp_point end = point_on(p, which, own);
        const bool at_start = distance_to(p, other, 0, end) <= p->weld,
                   at_end = distance_to(p, other, far, end) <= p->weld;
        if (at_start) add_meeting(p, which, own, 0);
        if (at_end) add_meeting(p, which, own, far);
        const double inside = at_start || at_end ? -1 : locate(p, other, 0, far, end);
        if (inside >= 0) add_meeting(p, which, own, inside);
    }
}

/* Points of the first side must lie on the second, and in order. */
static bool run_together(const pairing *p, meeting from, meeting to) {
    if (!(from.place[0] + 2.0 / QP_PLACE_STEPS < to.place[0] &&
          fabs(from.place[1] - to.place[1]) > 2.0 / QP_PLACE_STEPS))
        return false;
    double reached = from.place[1];
    for (size_t i = 0; i < CHECKS && reached >= 0; i++) {
        const double along = from.place[0] + (to.place[0] - from.place[0]) * ((double)i + 0.5) / CHECKS;
        reached = locate(p, 1, reached, to.place[1], point_on(p, 0, along));
    }
    const qp_point middle = point_on(p, 1, (from.place[1] + to.place[1]) / 2);
    return reached >= 0 && locate(p, 0, from.place[0], to.place[0], middle) >= 0 &&
           distance_to(p, 0, from.place[0], middle) > p->weld;
}

static bool add_contacts(pairing *p, qp_seams *seams) {
    find_meetings(p);
    for (size_t n = 0; n < p->meeting_count * p->meeting_count; n++) {
        const meeting from = p->meetings[n / p->meeting_count], to = p->meetings[n % p->meeting_count];
        if (seams->contacts.count == QP_CONTACTS_PER_SIDE * seams->sides.count || !run_together(p, from, to)) continue;
        qp_contact contact;
        for (size_t k = 0; k < 2; k++) {
            contact.side[k] = p->sides[k]->side;
            contact.from[k] = (uint32_t)round(from.place[k] * QP_PLACE_STEPS);
            contact.to[k] = (uint32_t)round(to.place[k] * QP_PLACE_STEPS);
        }
        if (!QP_PUSH(&seams->contacts, contact)) return false;
    }
    return true;
}

static size_t list_free_sides(const qp_quilt *quilt, const qp_seams *seams, bool *taken, free_side *out) {
    size_t count = 0;
    for (uint32_t side = (uint32_t)seams->sides.count; side-- > 0;) {
        const qp_seam *seam = &seams->sides.items[side];
        if (seam->kind == QP_SEAM_SHARED) taken[seam->other] = true;
        if (seam->kind != QP_SEAM_OPEN || taken[side]) continue;
        const qp_control *net = quilt->patches.items[side / 4].net;
        const qp_line line = qp_net_line(quilt, side, false);
        out[count] = (free_side){side, {net[line.first].at, net[line.first].at}};
        for (size_t i = 1; i < line.count; i++) qp_bounds_add(&out[count].box, &net[qp_line_item(line, i)].at);
        count++;
    }
    return count;
}

/* The sweep goes along a direction that few models are square to. */
static double sweep_key(qp_point p, const qp_bounds *whole) {
    const qp_point slant = {{0.6, 0.37, 0.23}};
    const double length = qp_point_dot(qp_point_sub(whole->hi, whole->lo), slant);
    return length > 0 ? qp_point_dot(qp_point_sub(p, whole->lo), slant) / length * 0x1p31 : 0;
}

bool qp_contacts_find(const qp_quilt *quilt, double weld, qp_seams *seams) {
    qp_arena scratch = {0};
    bool *taken = QP_ZEROS(&scratch, bool, seams->sides.count);
    free_side *sides = QP_ALLOC(&scratch, free_side, seams->sides.count);
    uint64_t *order = QP_ALLOC(&scratch, uint64_t, seams->sides.count);
    const size_t count = scratch.failed ? 0 : list_free_sides(quilt, seams, taken, sides);
    const qp_bounds whole = qp_quilt_bounds(quilt);
    for (size_t i = 0; i < count; i++) order[i] = (uint64_t)sweep_key(sides[i].box.lo, &whole) << 32 | i;
    bool done = !scratch.failed && qp_sort_by_bits(order, count, 32, 64);
    for (size_t i = 0; done && i < count; i++) {
        const free_side *own = &sides[(uint32_t)order[i]];
        const double last = sweep_key(qp_point_step(own->box.hi, (qp_point){{1, 1, 1}}, weld), &whole);
        size_t tried = 0;
        for (size_t j = i + 1; done && j < count && j - i < MOST_LOOKS && (double)(order[j] >> 32) <= last; j++) {
            const free_side *other = &sides[(uint32_t)order[j]];
            if (boxes_touch(&own->box, &other->box, weld) && tried++ < MOST_CANDIDATES)
                done = add_contacts(&(pairing){.quilt = quilt, .weld = weld, .sides = {own, other}}, seams);
        }
    }
    qp_arena_release(&scratch);
    return done;
}
