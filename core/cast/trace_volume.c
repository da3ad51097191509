/* The octree is walked from front to back. In a leaf, quadrics are carried to its centre and rays to its wall, which
 * keeps single precision enough. A plain quadric is met by its roots, and a perturbed one by stepping. A zero counts
 * where the rules say something else on its two sides. */
#include "core/cast/trace.h"

enum { POLISHING_STEPS = 4, MOST_STEPS = 400 };

/* In units. Leaves overlap by the first, so that no ray slips between two. */
#define OVERLAP 0.01F
#define SHORTEST_STEP 0.25F

typedef struct trace {
    qp_tracer *tracer;
    const qp_volume *volume;
    const qp_rays8 *rays;
    qp_spans8 *spans;
    qp_points8 *outward;
    unsigned hit, first_octant;
} trace;

typedef struct leaf {
    trace *trace;
    qp_point centre;
    const uint32_t *rules;
    qp_rays8 rays;         /* from where they enter, about the centre */
    qp_floats8 entry, end; /* t of the whole rays there, and the local t at which they leave */
    qp_box box;            /* of those stretches, in the volume */
    uint32_t function[QP_MOST_LEAF_FUNCTIONS], gathered;
    float quadric[QP_MOST_LEAF_FUNCTIONS][QP_QUADRIC_TERMS];
    size_t count;
} leaf;

/* ---- Functions in a leaf ---- */

static size_t place_of(const leaf *l, uint32_t function) {
    size_t k = 0;
    while (k < l->count && l->function[k] != function) k++;
    return k;
}

static void sample(leaf *l, size_t k, const qp_floats8 *t, qp_samples8 *out) {
    qp_tracer *tracer = l->trace->tracer;
    const qp_cast_function *f = &l->trace->volume->functions[l->function[k]];
    for (size_t axis = 0; axis < 3; axis++)
        for (size_t lane = 0; lane < QP_LANES; lane++)
            out->at.v[axis][lane] = l->rays.from.v[axis][lane] + l->rays.along.v[axis][lane] * t->lane[lane];
    tracer->kernels->set_quadric(l->quadric[k], out);
    if (f->bumps.count == 0) return;
    if (l->gathered != k) qp_gather_bumps(f, &l->box, tracer->kernels, &tracer->near);
    l->gathered = (uint32_t)k;
    for (size_t axis = 0; axis < 3; axis++)
        for (size_t lane = 0; lane < QP_LANES; lane++) out->at.v[axis][lane] += (float)l->centre.v[axis];
    tracer->kernels->add_bumps(&tracer->near, out);
}

static unsigned positive_lanes(const qp_samples8 *samples) {
    unsigned lanes = 0;
    for (size_t lane = 0; lane < QP_LANES; lane++) lanes |= (unsigned)(samples->value[lane] > 0) << lane;
    return lanes;
}

static unsigned inside_lanes(const leaf *l, const unsigned *positive) {
    unsigned inside = 0, open = 0xFF;
    for (const uint32_t *rule = l->rules; open; rule = qp_next_rule(rule)) {
        unsigned holds = open;
        for (const uint32_t *c = rule + 1; c < qp_next_rule(rule); c++)
            holds &= positive[place_of(l, *c / 2)] ^ (*c & 1 ? 0 : 0xFF);
        inside |= qp_rule_is_inside(rule) ? holds : 0;
        open ^= holds;
    }
    return inside;
}

/* Takes the zeros of one function that are on the solid's surface. Returns those lanes. */
static unsigned take_zeros(leaf *l, size_t own, const qp_floats8 *t, unsigned lanes) {
    unsigned positive[QP_MOST_LEAF_FUNCTIONS + 1] = {0};
    qp_samples8 samples;
    for (size_t k = 0; k < l->count; k++) {
        if (k == own) continue;
        sample(l, k, t, &samples);
        positive[k] = positive_lanes(&samples);
    }
    const unsigned below = inside_lanes(l, positive);
    positive[own] = 0xFF;
    lanes &= below ^ inside_lanes(l, positive);
    if (lanes) sample(l, own, t, &samples);
    for (unsigned rest = lanes; rest; rest &= rest - 1) {
        const unsigned lane = qp_first_lane(rest);
        l->end.lane[lane] = t->lane[lane];
        l->trace->spans->far[lane] = l->entry.lane[lane] + t->lane[lane];
        qp_set_lane(l->trace->outward, lane,
                    qp_scale(qp_lane(&samples.gradient, lane), below >> lane & 1 ? 1.0F : -1.0F));
    }
    l->trace->hit |= lanes;
    return lanes;
}

static void meet_roots(leaf *l, size_t k, unsigned lanes) {
    qp_spans8 roots;
    l->trace->tracer->kernels->rays->meet_quadric(&l->rays, l->quadric[k], &roots);
    for (size_t second = 0; second < 2; second++) {
        qp_floats8 t;
        unsigned within = 0;
        for (size_t lane = 0; lane < QP_LANES; lane++) {
            const float root = second ? roots.far[lane] : roots.near[lane];
            const bool is_within = root >= 0 && root < l->end.lane[lane];
            t.lane[lane] = is_within ? root : 0;
            within |= (unsigned)is_within << lane;
        }
        if (within & lanes) take_zeros(l, k, &t, within & lanes);
    }
}

/* ---- Stepping ---- */

/* Newton's steps within the brackets, or halving where those would leave them. `was_positive` is of their near ends. */
static qp_floats8 polish(leaf *l, size_t k, qp_floats8 near, qp_floats8 far, unsigned was_positive) {
    qp_floats8 t = near;
    for (unsigned step = 0; step < POLISHING_STEPS; step++) {
        qp_samples8 s;
        sample(l, k, &t, &s);
        for (size_t lane = 0; lane < QP_LANES; lane++) {
            ((s.value[lane] > 0) == (was_positive >> lane & 1) ? &near : &far)->lane[lane] = t.lane[lane];
            const float next =
                t.lane[lane] - s.value[lane] / qp_dot(qp_lane(&s.gradient, lane), qp_lane(&l->rays.along, lane));
            t.lane[lane] =
                next >= near.lane[lane] && next <= far.lane[lane] ? next : (near.lane[lane] + far.lane[lane]) / 2;
        }
    }
    return t;
}

/* Each ray steps until its sign changes, and waits there for the others. Returns the lanes that did. */
static unsigned step_to_change(leaf *l, size_t k, unsigned lanes, qp_floats8 *near, qp_floats8 *far,
                               unsigned *positive) {
    unsigned changed = 0;
    for (unsigned step = 0; lanes && step < MOST_STEPS; step++) {
        qp_samples8 s;
        sample(l, k, far, &s);
        if (step == 0) *positive = positive_lanes(&s);
        changed |= lanes & (*positive ^ positive_lanes(&s));
        for (unsigned rest = lanes &= ~changed; rest; rest &= rest - 1) {
            const unsigned lane = qp_first_lane(rest);
            const float clear = 0.8F * fabsf(s.value[lane]) / qp_max(qp_length(qp_lane(&s.gradient, lane)), 1);
            near->lane[lane] = far->lane[lane];
            far->lane[lane] = qp_min(near->lane[lane] + clear + SHORTEST_STEP, l->end.lane[lane]);
            if (near->lane[lane] + clear / 2 >= l->end.lane[lane]) lanes ^= 1U << lane;
        }
    }
    return changed;
}

static void meet_by_steps(leaf *l, size_t k, unsigned lanes) {
    qp_floats8 near = {{0}}, far = {{0}};
    for (unsigned positive = 0; (lanes = step_to_change(l, k, lanes, &near, &far, &positive));) {
        const qp_floats8 t = polish(l, k, near, far, positive);
        lanes &= ~take_zeros(l, k, &t, lanes);
    }
}

/* ---- The octree ---- */

static void enter_leaf(leaf *l, const qp_spans8 *inside, unsigned lanes) {
    const qp_rays8 *rays = l->trace->rays;
    l->rays = *rays;
    for (size_t lane = 0; lane < QP_LANES; lane++) {
        const bool live = lanes >> lane & 1;
        const size_t from = live ? lane : qp_first_lane(lanes);
        const qp_vec entry = qp_ray_point(rays, from, inside->near[from]),
                     exit = qp_ray_point(rays, from, inside->far[from]);
        const qp_box stretch = qp_box_join(qp_box_at(entry), qp_box_at(exit));
        l->box = lane ? qp_box_join(l->box, stretch) : stretch;
        qp_set_lane(&l->rays.from, lane, qp_point_to_vec(qp_point_sub(qp_point_of_vec(entry), l->centre)));
        l->entry.lane[lane] = inside->near[from];
        l->end.lane[lane] = live ? inside->far[lane] - inside->near[lane] : 0;
    }
    for (const uint32_t *rule = l->rules; qp_rule_size(rule); rule = qp_next_rule(rule)) {
        for (const uint32_t *c = rule + 1; c < qp_next_rule(rule); c++) {
            if (place_of(l, *c / 2) < l->count) continue;
            const qp_quadric local = qp_quadric_about(&l->trace->volume->functions[*c / 2].source->base, l->centre);
            for (size_t i = 0; i < QP_QUADRIC_TERMS; i++) l->quadric[l->count][i] = (float)local.c[i];
            l->function[l->count++] = *c / 2;
        }
    }
}

static void trace_leaf(trace *t, uint32_t start, const qp_cube *cube, const qp_spans8 *inside, unsigned lanes) {
    leaf l;
    l.trace = t;
    l.centre = cube->centre;
    l.rules = t->volume->rules.items + start;
    l.gathered = UINT32_MAX;
    l.count = 0;
    enter_leaf(&l, inside, lanes);
    for (size_t k = 0; k < l.count; k++)
        (t->volume->functions[l.function[k]].bumps.count ? meet_by_steps : meet_roots)(&l, k, lanes);
}

static void trace_cell(trace *t, uint32_t at, qp_cube cube) {
    const qp_box box =
        qp_box_around(qp_point_to_vec(cube.centre), (float)(cube.half + OVERLAP + t->volume->body->reach * 1e-6));
    qp_spans8 inside;
    const unsigned lanes = t->tracer->kernels->rays->clip(t->rays, &box, t->spans, &inside);
    if (lanes && at & QP_VOLUME_LEAF) trace_leaf(t, at ^ QP_VOLUME_LEAF, &cube, &inside, lanes);
    for (unsigned i = 0; lanes && !(at & QP_VOLUME_LEAF) && i < 8; i++) {
        const uint32_t child = t->volume->nodes.items[at].child[i ^ t->first_octant];
        if (child != QP_VOLUME_EMPTY) trace_cell(t, child, qp_cube_octant(&cube, i ^ t->first_octant));
    }
}

unsigned qp_trace_volume(qp_tracer *tracer, const qp_volume *volume, const qp_rays8 *rays, qp_spans8 *spans,
                         qp_points8 *outward) {
    trace t = {tracer, volume, rays, spans, .outward = outward};
    for (unsigned axis = 0; axis < 3; axis++) t.first_octant |= (unsigned)(rays->along.v[axis][0] < 0) << axis;
    if (volume->root != QP_VOLUME_EMPTY) trace_cell(&t, volume->root, (qp_cube){.half = volume->body->reach});
    return t.hit;
}
