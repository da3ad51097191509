#include "core/quadric/evaluate.h"

enum { FAN_OUT = 4, MOST_TASKS = 128, MOST_TIERS = 32 };

bool qp_bumps_make(qp_bumps *bumps, size_t capacity, qp_arena *arena) {
    const size_t stride = capacity + QP_LANES;
    float *values = QP_ALLOC(arena, float, stride *QP_BUMP_COLUMNS);
    *bumps = (qp_bumps){0};
    for (size_t c = 0; values && c < QP_BUMP_COLUMNS; c++) bumps->column[c] = values + c * stride;
    return values != NULL;
}

void qp_bumps_append(qp_bumps *bumps, qp_grid grid, int32_t step, const qp_perturbations *list, bool exact) {
    const float radius2 = QP_SUPPORT2 * grid.width * grid.width;
    const float per_subunit = exact ? 1.0F : 1.0F / (QP_FIELD_SUBUNITS * radius2 * radius2 * radius2);
    for (size_t i = 0; i < list->count; i++, bumps->count++) {
        const qp_vec centre = qp_grid_centre(grid, list->items[i].key);
        for (size_t axis = 0; axis < 3; axis++) bumps->column[axis][bumps->count] = centre.v[axis];
        bumps->column[QP_BUMP_RADIUS2][bumps->count] = radius2;
        bumps->column[QP_BUMP_WEIGHT][bumps->count] = (float)(list->items[i].steps * step) * per_subunit;
    }
}

bool qp_function_make(qp_function *function, const qp_field *field, unsigned last_level, qp_arena *arena) {
    qp_field_base_floats(field, function->base);
    if (!qp_bumps_make(&function->bumps, qp_field_perturbation_count(field), arena)) return false;
    for (unsigned level = QP_FIELD_FIRST_LEVEL; level <= last_level; level++)
        qp_bumps_append(&function->bumps, qp_grid_at(field->depth, level), field->levels[level].step,
                        &field->levels[level].perturbations, false);
    return true;
}

/* Tier 0 is the caller's boxes. Each box of a higher tier holds FAN_OUT of the tier below. */
typedef struct traversal {
    const qp_kernels *kernels;
    const qp_box *boxes[MOST_TIERS];
    size_t counts[MOST_TIERS];
    size_t top;
    qp_bumps_visit *visit;
    void *user;
} traversal;

static bool add_tier(traversal *t, qp_arena *arena) {
    const qp_box *below = t->boxes[t->top];
    const size_t count = t->counts[t->top], joined = (count + FAN_OUT - 1) / FAN_OUT;
    qp_box *boxes = QP_ALLOC(arena, qp_box, joined);
    if (!boxes) return false;
    for (size_t i = 0; i < joined; i++) {
        qp_box box = below[i * FAN_OUT];
        for (size_t j = i * FAN_OUT + 1; j < (i + 1) * FAN_OUT && j < count; j++) box = qp_box_join(box, below[j]);
        boxes[i] = box;
    }
    t->boxes[++t->top] = boxes;
    t->counts[t->top] = joined;
    return true;
}

/* The lists of the tiers lie one after another in `room`. */
static void descend(const traversal *t, size_t tier, size_t box, const qp_bumps *outer, qp_bumps room) {
    t->kernels->select_bumps(outer, &t->boxes[tier][box], &room);
    if (tier == 0) {
        t->visit(t->user, box, &room);
        return;
    }
    const qp_bumps rest = qp_bumps_range(&room, room.count, room.count);
    for (size_t inner = box * FAN_OUT; inner < (box + 1) * FAN_OUT && inner < t->counts[tier - 1]; inner++)
        descend(t, tier - 1, inner, &room, rest);
}

bool qp_bumps_traverse(const qp_bumps *bumps, const qp_box *boxes, size_t count, qp_bumps_visit *visit, void *user,
                       const qp_work *work) {
    traversal t = {.kernels = work->kernels, .boxes = {boxes}, .counts = {count}, .visit = visit, .user = user};
    qp_arena tiers = {0};
    bool done = true;
    while (done && (t.counts[t.top] > MOST_TASKS || t.top < 2)) done = add_tier(&t, &tiers);
    const size_t tasks = done ? t.counts[t.top] : 0;
#pragma omp parallel num_threads(qp_team(work, count, 64)) reduction(&& : done)
    {
        QP_CHARGE_TO(work->ledger);
        qp_arena own = {0};
        qp_bumps room;
        done = qp_bumps_make(&room, (t.top + 1) * bumps->count, &own);
#pragma omp for schedule(dynamic) nowait
        for (size_t task = 0; task < tasks; task++)
            if (done) descend(&t, t.top, task, bumps, room);
        qp_arena_release(&own);
    }
    qp_arena_release(&tiers);
    return done;
}

typedef struct sampling {
    const qp_kernels *kernels;
    const float *base; /* NULL to add to what is there */
    qp_samples8 *packets;
} sampling;

static void sample_packet(void *user, size_t packet, const qp_bumps *live) {
    const sampling *s = user;
    if (s->base) s->kernels->set_quadric(s->base, &s->packets[packet]);
    s->kernels->add_bumps(live, &s->packets[packet]);
}

static bool sample(const float *base, const qp_bumps *bumps, qp_samples8 *packets, size_t count, const qp_work *work) {
    qp_arena scratch = {0};
    qp_box *boxes = QP_ALLOC(&scratch, qp_box, count);
    if (!boxes) return false;
#pragma omp parallel for num_threads(qp_team(work, count, 2048))
    for (size_t i = 0; i < count; i++) boxes[i] = qp_points8_box(&packets[i].at);
    sampling s = {work->kernels, base, packets};
    const bool done = qp_bumps_traverse(bumps, boxes, count, sample_packet, &s, work);
    qp_arena_release(&scratch);
    return done;
}

bool qp_function_sample(const qp_function *function, qp_samples8 *packets, size_t count, const qp_work *work) {
    return sample(function->base, &function->bumps, packets, count, work);
}

bool qp_bumps_add(const qp_bumps *bumps, qp_samples8 *packets, size_t count, const qp_work *work) {
    return bumps->count == 0 || sample(NULL, bumps, packets, count, work);
}
