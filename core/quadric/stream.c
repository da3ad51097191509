/* Only the children of open cells are coded, so time follows the number of perturbations and not the surface. */
#include "core/quadric/stream.h"

#include "core/quadric/cells.h"
#include "core/quadric/contour.h"

typedef QP_ARRAY(uint64_t) key_list;

typedef struct stream {
    qp_coder coder;
    const qp_work *work;
    const qp_field *source;                /* what is written; empty when reading */
    key_list open[QP_FIELD_MAX_DEPTH + 1]; /* the source's open cells */
    qp_field *coded;                       /* what a reader has so far */
    unsigned last_level;                   /* with perturbations, or 0 */
    size_t perturbations_left, level_bytes[QP_FIELD_MAX_DEPTH + 1];
    qp_bumps coarser;
    qp_cell_model *model;
    qp_coded_level above, level;
    qp_arena arena;
} stream;

static qp_status damaged(const stream *s, const char *what) {
    if (s->coder.out && s->coder.failed) return QP_FAIL_MEMORY(s->work->err);
    return QP_FAIL(s->work->err, QP_ERR_BAD_INPUT, "damaged function description: %s",
                   s->coder.failed ? "it is cut short" : what);
}

/* The cells of a level that are open are the parents of the perturbations and open cells below. */
static bool find_open_cells(stream *s) {
    for (unsigned level = s->source->depth; level-- > 1;) {
        const qp_perturbations *factors = &s->source->levels[level + 1].perturbations;
        const key_list *below = &s->open[level + 1];
        key_list *open = &s->open[level];
        for (size_t i = 0, j = 0; i < factors->count || j < below->count;) {
            const bool factor_first =
                j == below->count || (i < factors->count && factors->items[i].key < below->items[j]);
            const uint64_t parent = (factor_first ? factors->items[i++].key : below->items[j++]) / 8;
            if ((open->count == 0 || open->items[open->count - 1] != parent) && !QP_PUSH(open, parent)) return false;
        }
        if (factors->count && !s->last_level) s->last_level = level + 1;
    }
    return true;
}

static qp_status code_header(stream *s) {
    qp_field *field = s->coded;
    field->depth = (unsigned)qp_code_bits(&s->coder, 5, s->source->depth);
    field->coarseness = (unsigned)qp_code_bits(&s->coder, 5, s->source->coarseness);
    s->last_level = (unsigned)qp_code_bits(&s->coder, 5, s->last_level);
    if (field->depth < QP_FIELD_MIN_DEPTH || field->depth > QP_FIELD_MAX_DEPTH || s->last_level > field->depth ||
        (s->last_level > 0 && s->last_level < QP_FIELD_FIRST_LEVEL))
        return damaged(s, "its depth is out of range");
    for (size_t i = 0; i < 10; i++) {
        const int64_t coefficient = qp_code_integer(&s->coder, s->source->base[i]);
        if (llabs(coefficient) > QP_FIELD_MAX_COEFFICIENT) return damaged(s, "a coefficient is out of range");
        field->base[i] = (int32_t)coefficient;
    }
    const int64_t count = qp_code_integer(&s->coder, (int64_t)qp_field_perturbation_count(s->source));
    /* No factor's sign costs under 1/40000 of a bit, and real ones cost a whole bit. */
    const int64_t most = s->coder.out ? QP_STREAM_MAX_PERTURBATIONS : 64 * (s->coder.end - s->coder.next + 64);
    if (count < 0 || count > most || count > QP_STREAM_MAX_PERTURBATIONS)
        return damaged(s, "it declares too many perturbations");
    s->perturbations_left = (size_t)count;
    return qp_bumps_make(&s->coarser, s->perturbations_left, &s->arena) ? QP_OK : QP_FAIL_MEMORY(s->work->err);
}

/* Makes a group of each open cell. */
static qp_status descend(stream *s, unsigned level) {
    qp_arena_release(&s->above.arena);
    s->above = s->level;
    size_t count = level == 1;
    for (size_t g = 0; g < s->above.count; g++) count += qp_lane_count(s->above.groups[g].open);
    qp_coded_level *next = &s->level;
    *next = (qp_coded_level){.grid = qp_grid_at(s->coded->depth, level), .count = count};
    if (count > s->perturbations_left) return damaged(s, "it has more cells than perturbations");
    next->groups = QP_ZEROS(&next->arena, qp_coded_group, count);
    if (!next->groups || !qp_map_init(&next->group_by_key, count, &next->arena)) return QP_FAIL_MEMORY(s->work->err);
    qp_coded_group *group = next->groups;
    for (size_t g = 0; g < s->above.count; g++)
        for (unsigned rest = s->above.groups[g].open; rest; rest &= rest - 1)
            group++->key = s->above.groups[g].key * 8 + qp_first_lane(rest);
    for (uint32_t g = 0; g < count; g++) qp_map_put(&next->group_by_key, next->groups[g].key, g);
    return qp_read_coarser_levels(next, s->coded, &s->coarser, s->work) ? QP_OK : QP_FAIL_MEMORY(s->work->err);
}

/* The source's group with this key. `cursors` run along its factors and its open cells. */
static qp_coded_group source_group(const stream *s, unsigned level, uint64_t key, size_t cursors[2]) {
    const qp_perturbations *factors = &s->source->levels[level].perturbations;
    const key_list *open = &s->open[level];
    qp_coded_group group = {0};
    for (; cursors[0] < factors->count && factors->items[cursors[0]].key / 8 == key; cursors[0]++)
        group.steps[factors->items[cursors[0]].key % 8] = factors->items[cursors[0]].steps;
    for (; cursors[1] < open->count && open->items[cursors[1]] / 8 == key; cursors[1]++)
        group.open |= (uint8_t)(1U << open->items[cursors[1]] % 8);
    return group;
}

static qp_status keep_factors(stream *s, qp_field_level *level, const qp_coded_group *group) {
    for (unsigned rest = group->nonzero; rest; rest &= rest - 1) {
        const qp_perturbation found = {group->key * 8 + qp_first_lane(rest), group->steps[qp_first_lane(rest)]};
        if (llabs((int64_t)found.steps * level->step) > QP_FIELD_MAX_FACTOR)
            return damaged(s, "a factor is out of range");
        if (s->perturbations_left-- == 0) return damaged(s, "it has more perturbations than it declares");
        if (!QP_PUSH(&level->perturbations, found)) return QP_FAIL_MEMORY(s->work->err);
    }
    return s->coder.failed ? damaged(s, "") : QP_OK;
}

/* A step of 0 stands for a level without perturbations. */
static qp_status code_level(stream *s, unsigned level) {
    const qp_field_level *source = &s->source->levels[level];
    qp_field_level *coded = &s->coded->levels[level];
    if (level >= QP_FIELD_FIRST_LEVEL)
        coded->step = (int32_t)qp_code_bits(&s->coder, 10, source->perturbations.count ? (uint64_t)source->step : 0);
    const qp_cell_coder cells = {&s->coder, s->model, level, coded->step > 0, level < s->last_level};
    if (!cells.has_factors && !cells.has_levels_below) return damaged(s, "its last level is empty");
    QP_TRY(descend(s, level));
    size_t cursors[2] = {0, 0};
    for (qp_coded_group *group = s->level.groups; group < s->level.groups + s->level.count; group++) {
        const qp_coded_group truth = source_group(s, level, group->key, cursors);
        qp_group_context context;
        qp_context_begin(&context, &s->level, &s->above, group);
        qp_code_group(&cells, &context, &truth, group);
        QP_TRY(keep_factors(s, coded, group));
    }
    qp_bumps_append(&s->coarser, s->level.grid, coded->step, &coded->perturbations, true);
    return QP_OK;
}

static qp_status code_marks(stream *s) {
    const int64_t count = qp_code_integer(&s->coder, (int64_t)s->source->marks.count);
    if (count < 0 || count > QP_STREAM_MAX_MARKS) return damaged(s, "it declares too many marks");
    for (size_t i = 0; i < (size_t)count && !s->coder.failed; i++) {
        qp_mark mark = i < s->source->marks.count ? s->source->marks.items[i] : (qp_mark){0, 1};
        mark.key = qp_code_bits(&s->coder, 3 * qp_field_mark_grid(s->coded).level, mark.key);
        mark.strength = 1 + (uint32_t)qp_code_bits(&s->coder, 2, mark.strength - 1);
        if (!QP_PUSH(&s->coded->marks, mark)) return QP_FAIL_MEMORY(s->work->err);
    }
    return QP_OK;
}

static qp_status code_field(stream *s, unsigned lod) {
    s->model = QP_ZEROS(&s->arena, qp_cell_model, 1);
    if (!s->model || !find_open_cells(s)) return QP_FAIL_MEMORY(s->work->err);
    qp_logistic_init(&s->model->logistic);
    QP_TRY(code_header(s));
    for (unsigned level = 1; level <= s->last_level && level <= qp_contour_last_level(s->coded->depth, lod); level++) {
        const size_t before = s->coder.out ? s->coder.out->count : 0;
        QP_TRY(code_level(s, level));
        s->level_bytes[level] = s->coder.out ? s->coder.out->count - before : 0;
    }
    if (lod == 0) QP_TRY(code_marks(s));
    if (s->coder.out) qp_coder_finish(&s->coder);
    return s->coder.failed ? damaged(s, "") : QP_OK;
}

static void release(stream *s) {
    for (size_t level = 0; level <= QP_FIELD_MAX_DEPTH; level++) qp_free(s->open[level].items);
    qp_arena_release(&s->above.arena);
    qp_arena_release(&s->level.arena);
    qp_arena_release(&s->arena);
}

qp_status qp_field_write(const qp_field *field, qp_bytes *out, size_t level_bytes[QP_FIELD_MAX_DEPTH + 1],
                         const qp_work *work) {
    if (qp_field_perturbation_count(field) > QP_STREAM_MAX_PERTURBATIONS || field->marks.count > QP_STREAM_MAX_MARKS)
        return QP_FAIL(work->err, QP_ERR_LIMIT, "it needs over %u perturbations or %u marks; raise the tolerance",
                       QP_STREAM_MAX_PERTURBATIONS, QP_STREAM_MAX_MARKS);
    qp_field echo = {0};
    stream s = {.coder = qp_coder_writing(out), .work = work, .source = field, .coded = &echo};
    const qp_status status = code_field(&s, 0);
    memcpy(level_bytes, s.level_bytes, sizeof s.level_bytes);
    release(&s);
    qp_field_release(&echo);
    return status;
}

qp_status qp_field_read(qp_field *out, const uint8_t *data, size_t size, unsigned lod, const qp_work *work) {
    const qp_field nothing = {0};
    *out = nothing;
    stream s = {.coder = qp_coder_reading(data, size), .work = work, .source = &nothing, .coded = out};
    const qp_status status = code_field(&s, lod);
    release(&s);
    return status;
}
