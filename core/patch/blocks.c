/* A k-d tree with the medians of a sample, in a frame that turns from cut to cut. */
#include "core/patch/blocks.h"

enum { SAMPLES = 32 * QP_MOST_BLOCKS, FEWEST_IN_BLOCK = 128, FEWEST_TRIANGLES = 8192 };

typedef struct plane {
    size_t axis;
    float at;
} plane;

typedef struct tree {
    qp_vec frame[3];
    plane planes[QP_MOST_BLOCKS]; /* the root is 1, and the children of n are 2 n and 2 n + 1 */
} tree;

bool qp_blocks_make(qp_blocks *out, qp_draft *draft, qp_arena *arena) {
    const size_t count = draft->full->points.count;
    *out = (qp_blocks){.draft = draft, .live = QP_ALLOC(arena, uint32_t, count), .live_count = count};
    out->of = QP_ALLOC(arena, uint8_t, count);
    out->owner = QP_ALLOC(arena, uint8_t, count);
    if (arena->failed) return false;
    qp_box box = qp_box_at(draft->at[0]);
    qp_point sum = {{0, 0, 0}};
    for (uint32_t v = 0; v < count; v++) {
        out->live[v] = v;
        box = qp_box_join(box, qp_box_at(draft->at[v]));
        sum = qp_point_step(sum, qp_point_of_vec(draft->at[v]), 1);
    }
    out->centre = qp_midpoint(box.lo, box.hi);
    for (size_t axis = 0; axis < 3; axis++)
        out->mirrored[axis] =
            fabs(sum.v[axis] / (double)count - out->centre.v[axis]) < 0.002 * (box.hi.v[axis] - box.lo.v[axis]);
    return true;
}

static void turn_frame(tree *t, unsigned cuts) {
    qp_vec spread[2];
    uint32_t state = cuts + 1;
    for (size_t i = 0; i < 6; i++) {
        state = (state ^ state >> 15) * 0x9E3779B1U;
        spread[i / 3].v[i % 3] = (float)(state >> 16) - 32767.5F;
    }
    t->frame[0] = qp_unit(spread[0]);
    t->frame[1] = qp_unit(qp_cross(t->frame[0], spread[1]));
    t->frame[2] = qp_cross(t->frame[0], t->frame[1]);
}

static qp_vec place_of(const qp_blocks *blocks, const tree *t, uint32_t v) {
    qp_vec at = qp_sub(blocks->draft->at[v], blocks->centre);
    for (size_t axis = 0; axis < 3; axis++) at.v[axis] = blocks->mirrored[axis] ? fabsf(at.v[axis]) : at.v[axis];
    return (qp_vec){{qp_dot(at, t->frame[0]), qp_dot(at, t->frame[1]), qp_dot(at, t->frame[2])}};
}

/* Hoare's selection: the lower half comes first, and then the median. */
static void halve(qp_vec *sample, ptrdiff_t count, size_t axis) {
    for (ptrdiff_t low = 0, high = count - 1; low < high;) {
        const float pivot = sample[count / 2].v[axis];
        ptrdiff_t i = low, j = high;
        while (i <= j) {
            while (sample[i].v[axis] < pivot) i++;
            while (pivot < sample[j].v[axis]) j--;
            if (i > j) break;
            const qp_vec moved = sample[i];
            sample[i++] = sample[j];
            sample[j--] = moved;
        }
        if (j < count / 2) low = i;
        if (count / 2 < i) high = j;
    }
}

static void plant(tree *t, const qp_blocks *blocks) {
    qp_vec samples[SAMPLES];
    const size_t total = blocks->count < 16 ? SAMPLES / 4 : SAMPLES;
    for (size_t i = 0; i < total; i++) samples[i] = place_of(blocks, t, blocks->live[i * blocks->live_count / total]);
    for (size_t node = 1, row = 1; node < blocks->count; node++) {
        if (node == 2 * row) row = node;
        const size_t count = total / row;
        qp_vec *sample = samples + (node - row) * count;
        qp_box box = qp_box_at(sample[0]);
        for (size_t i = 1; i < count; i++) box = qp_box_join(box, qp_box_at(sample[i]));
        const qp_vec size = qp_sub(box.hi, box.lo);
        const size_t wider = size.v[1] > size.v[0], axis = size.v[2] > size.v[wider] ? 2 : wider;
        halve(sample, (ptrdiff_t)count, axis);
        t->planes[node] = (plane){axis, sample[count / 2].v[axis]};
    }
}

static uint8_t block_of(const qp_blocks *blocks, const tree *t, uint32_t v) {
    const qp_vec at = place_of(blocks, t, v);
    size_t node = 1;
    while (node < blocks->count) node = 2 * node + (at.v[t->planes[node].axis] >= t->planes[node].at);
    return (uint8_t)(node - blocks->count);
}

static uint8_t owner_of(const qp_blocks *blocks, uint32_t v) {
    if (blocks->count == 1) return 0;
    const uint32_t *vertex = blocks->draft->vertex;
    uint32_t corners[QP_FAN_MOST];
    const size_t count = qp_draft_corners(blocks->draft, v, corners, QP_FAN_MOST);
    if (count > QP_FAN_MOST) return QP_NO_BLOCK;
    bool inside = true;
    for (size_t i = 0; i < count; i++)
        for (uint32_t k = 0; k < 3; k++) inside &= blocks->of[vertex[corners[i] / 3 * 3 + k]] == blocks->of[v];
    return inside ? blocks->of[v] : QP_NO_BLOCK;
}

void qp_blocks_cut(qp_blocks *blocks, size_t most, const qp_work *work) {
    size_t count = 0;
    for (size_t i = 0; i < blocks->live_count; i++) {
        blocks->live[count] = blocks->live[i];
        count += blocks->draft->first_corner[blocks->live[i]] != QP_NONE;
    }
    blocks->live_count = count;
    if (blocks->draft->full->triangles.count < FEWEST_TRIANGLES) most = 1; /* quick anyway, and a little smaller so */
    /* As many blocks as the square root keeps both their borders and their memory small. */
    for (blocks->count = most; blocks->count > 1 && blocks->count * blocks->count * FEWEST_IN_BLOCK > 2 * count;)
        blocks->count /= 2;
    tree t = {0};
    turn_frame(&t, blocks->cuts++);
    if (blocks->count > 1) plant(&t, blocks);
#pragma omp parallel num_threads(qp_team(work, count, 512))
    {
#pragma omp for
        for (size_t i = 0; i < count; i++) blocks->of[blocks->live[i]] = block_of(blocks, &t, blocks->live[i]);
#pragma omp for
        for (size_t i = 0; i < count; i++) blocks->owner[blocks->live[i]] = owner_of(blocks, blocks->live[i]);
    }
}
