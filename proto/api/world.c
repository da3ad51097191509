/* Opening a qp_world, and the queries. */
#include "proto/api/world.h"

#include "proto/model/model.h"
#include "proto/qpz/roster.h"

enum { BATCH = 16384, GRAIN = 256 };

/* Takes over the set, and leaves it empty, unless it fails at once. */
static qp_status finish(qp_set *set, qp_axis up, qp_world **out, qp_work *work) {
    QP_TRY(qp_work_enter(work, QP_STAGE_OCTREE, 0));
    qp_world *world = qp_malloc(sizeof *world);
    if (!world) return QP_FAIL_MEMORY(work->err);
    *world = (qp_world){*set, up};
    *set = (qp_set){0};
    const qp_status status = qp_set_make_ready(&world->set, work);
    if (status == QP_OK)
        *out = world;
    else
        qp_world_free(world);
    return status;
}

qp_status qp_world_open(const void *src, size_t size, const qp_run_options *options, qp_world **out, qp_error *err) {
    if (!out) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_world_open needs a place for the world");
    *out = NULL;
    qp_run run;
    QP_TRY(qp_run_begin(&run, options, NULL, err));
    qp_roster roster;
    qp_status status = qp_roster_read(&roster, src, size, &run.work);
    if (status == QP_OK) status = finish(&roster.set, roster.outline->frame.up, out, &run.work);
    qp_roster_release(&roster);
    return qp_run_end(&run, status);
}

qp_status qp_world_from_model(const qp_model *model, const qp_run_options *options, qp_world **out, qp_error *err) {
    if (out) *out = NULL;
    if (!model || !out)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_world_from_model needs a model and a place for the world");
    qp_run run;
    QP_TRY(qp_run_begin(&run, options, NULL, err));
    qp_set set = {0};
    qp_set_borrow(&set, &model->mesh);
    return qp_run_end(&run, finish(&set, qp_model_up(model), out, &run.work));
}

void qp_world_free(qp_world *world) {
    if (world) qp_set_release(&world->set);
    qp_free(world);
}

void qp_world_bounds(const qp_world *world, double lo[3], double hi[3]) {
    for (size_t axis = 0; axis < 3; axis++)
        lo[axis] = world->set.bounds.lo.v[axis], hi[axis] = world->set.bounds.hi.v[axis];
}

/* ---- Queries ---- */

typedef struct query {
    const qp_set *set;
    const double *points, *directions;
    bool *inside;
    double *values, *gradients;
    qp_ray_hit *hits;
} query;

static qp_point point_at(const double *numbers, size_t i) {
    return (qp_point){{numbers[3 * i], numbers[3 * i + 1], numbers[3 * i + 2]}};
}

static qp_status check_numbers(const double *numbers, size_t count, const char *what, bool may_be_zero, qp_error *err) {
    for (size_t i = 0; i < count; i++) {
        const double length = qp_point_length(point_at(numbers, i));
        if (!(length < 1e100) || (!may_be_zero && length < 1e-100))
            return QP_FAIL(err, QP_ERR_ARGUMENT, "%s %zu is not finite, or its length is out of range", what, i);
    }
    return QP_OK;
}

static void answer_rays(const query *q, qp_tracer *tracer, size_t first, size_t count) {
    qp_beam beams[QP_LANES];
    qp_strike strikes[QP_LANES];
    for (size_t i = 0; i < count; i++)
        beams[i] = (qp_beam){point_at(q->points, first + i), qp_point_unit(point_at(q->directions, first + i))};
    qp_set_cast(q->set, tracer, beams, count, strikes);
    for (size_t i = 0; i < count; i++)
        q->hits[first + i] =
            (qp_ray_hit){.distance = strikes[i].distance,
                         .normal = {strikes[i].normal.v[0], strikes[i].normal.v[1], strikes[i].normal.v[2]}};
}

/* At most QP_LANES. */
static void answer(const query *q, qp_tracer *tracer, size_t first, size_t count) {
    if (q->hits) answer_rays(q, tracer, first, count);
    for (size_t i = first; q->inside && i < first + count; i++)
        q->inside[i] = qp_set_encloses(q->set, point_at(q->points, i));
    for (size_t i = first; q->values && i < first + count; i++) {
        const qp_slope slope = qp_set_value(q->set, point_at(q->points, i));
        q->values[i] = slope.value;
        for (size_t axis = 0; q->gradients && axis < 3; axis++) q->gradients[3 * i + axis] = slope.gradient.v[axis];
    }
}

static qp_status answer_all(const query *q, size_t count, qp_work *work) {
    bool done = true;
    for (size_t begin = 0; done && begin < count; begin += BATCH) {
        QP_TRY(qp_work_enter(work, QP_STAGE_OCTREE, (double)begin / (double)count));
        const size_t end = begin + BATCH < count ? begin + BATCH : count;
#pragma omp parallel reduction(&& : done) num_threads(qp_team(work, end - begin, GRAIN))
        {
            QP_CHARGE_TO(work->ledger);
            qp_arena scratch = {0};
            qp_tracer tracer;
            done = qp_tracer_make(&tracer, q->set, &scratch);
#pragma omp for schedule(dynamic, 8)
            for (size_t i = begin; i < end; i += QP_LANES)
                if (done) answer(q, &tracer, i, end - i < QP_LANES ? end - i : QP_LANES);
            qp_arena_release(&scratch);
        }
    }
    return done ? QP_OK : QP_FAIL_MEMORY(work->err);
}

static qp_status run_query(const qp_world *world, query q, size_t count, const qp_run_options *options, qp_error *err) {
    if (!world || (count && (!q.points || !(q.inside || q.values || (q.hits && q.directions)))))
        return QP_FAIL(err, QP_ERR_ARGUMENT, "a query needs a world, its points, and room for the answers");
    QP_TRY(check_numbers(q.points, count, "point", true, err));
    if (q.directions) QP_TRY(check_numbers(q.directions, count, "direction", false, err));
    q.set = &world->set;
    qp_run run;
    QP_TRY(qp_run_begin(&run, options, NULL, err));
    return qp_run_end(&run, answer_all(&q, count, &run.work));
}

qp_status qp_query_inside(const qp_world *world, const double *points, size_t count, const qp_run_options *options,
                          bool *inside, qp_error *err) {
    return run_query(world, (query){.points = points, .inside = inside}, count, options, err);
}

qp_status qp_query_values(const qp_world *world, const double *points, size_t count, const qp_run_options *options,
                          double *values, double *gradients, qp_error *err) {
    return run_query(world, (query){.points = points, .values = values, .gradients = gradients}, count, options, err);
}

qp_status qp_query_rays(const qp_world *world, const double *origins, const double *directions, size_t count,
                        const qp_run_options *options, qp_ray_hit *hits, qp_error *err) {
    return run_query(world, (query){.points = origins, .directions = directions, .hits = hits}, count, options, err);
}
