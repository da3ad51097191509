/* Split, find copies, give each original its method, and write each method's parts as one stream. */
#include "core/scene/compress.h"

#include "core/base/each.h"
#include "core/scene/budget.h"
#include "core/scene/layout.h"
#include "core/scene/split.h"

/* The share of the tolerance that a copy may differ by. */
#define COPY_ALLOWANCE 0.0625

/* In triangles. */
#define WORTH_THREADS 16384

/* A part that is stored. */
typedef struct original {
    uint32_t piece;
    double tolerance; /* the least that it and its copies have left */
    const qp_method_entry *method;
    qp_part_result result;
    size_t instances;
} original;

typedef struct compression {
    const qp_scene_task *task;
    qp_budgets budgets;
    qp_split split;
    qp_layout layout;
    qp_copy *copies;
    QP_ARRAY(original) originals;
    uint32_t *original_of; /* each piece */
    size_t stored_triangles;
    qp_arena arena;
} compression;

static const qp_shape_budget *budget_of(const compression *c, size_t piece) {
    return &c->budgets.shapes[c->split.sources.items[piece].shape];
}

/* ---- Pieces ---- */

static bool find_copies(compression *c) {
    const size_t count = c->split.parts.count;
    double *allowances = QP_ALLOC(&c->arena, double, count);
    c->copies = QP_ALLOC(&c->arena, qp_copy, count);
    if (c->arena.failed) return false;
    for (size_t p = 0; p < count; p++) {
        const qp_shape *part = &c->split.parts.items[p];
        /* A motion takes as many bytes as a triangle or two. */
        const bool excluded = c->split.sources.items[p].pins || part->quilt || part->mesh.triangles.count <= 2;
        allowances[p] = excluded ? -1 : COPY_ALLOWANCE * budget_of(c, p)->tolerance;
    }
    return qp_find_copies(c->split.parts.items, allowances, count, c->copies);
}

/* Takes away a label that the whole part has, so that copies can differ in it. */
static uint32_t take_common_label(qp_shape *part) {
    for (size_t t = 1; t < part->labels.count; t++)
        if (part->labels.items[t] != part->labels.items[0]) return 0;
    const uint32_t label = part->labels.count ? part->labels.items[0] : 0;
    part->labels.count = 0;
    return label;
}

/* Triangles without values take some other's, and say so in their labels. Returns whether there were any. */
static bool fill_channel(qp_shape *part, unsigned c, qp_arena *arena) {
    const size_t count = part->mesh.triangles.count;
    uint32_t *index = part->channels[c].index.items, stand_in = QP_NO_VALUE;
    bool any = false;
    for (size_t t = 0; stand_in == QP_NO_VALUE; t++) stand_in = index[3 * t];
    for (size_t t = 0; t < count; t++) {
        if (index[3 * t] != QP_NO_VALUE) continue;
        if (part->labels.count == 0) part->labels = (qp_indices){QP_ZEROS(arena, uint32_t, count), count, 0};
        if (!part->labels.items) return false;
        part->labels.items[t] |= 1U << (QP_LABEL_BITS + c);
        index[3 * t] = index[3 * t + 1] = index[3 * t + 2] = stand_in;
        any = true;
    }
    return any;
}

/* Leaves the part as qp_part_task describes it. */
static bool prepare(qp_shape *part, qp_shading *shading, qp_arena *arena) {
    unsigned kept = 0;
    for (unsigned c = 0; c < part->channel_count && !arena->failed; c++) {
        const bool whole = !fill_channel(part, c, arena), normals = part->channels[c].kind == QP_CHANNEL_NORMAL;
        if (normals && whole && !arena->failed && !qp_find_shading(&part->mesh, &part->channels[c], shading, arena))
            return false;
        if (!normals || *shading == QP_SHADING_STORED || *shading == QP_SHADING_HARD_EDGES)
            part->channels[kept++] = part->channels[c];
    }
    part->channel_count = kept;
    return !arena->failed;
}

static bool add_piece(compression *c, uint32_t p) {
    qp_shape *part = &c->split.parts.items[p];
    const qp_part_source *source = &c->split.sources.items[p];
    const qp_copy *copy = &c->copies[p];
    qp_piece piece = {source->shape, take_common_label(part), source->channels, copy->original, copy->motion,
                      QP_FORM_NONE,  QP_SHADING_STORED};
    if (copy->original == p) {
        c->original_of[p] = (uint32_t)c->originals.count;
        c->stored_triangles += part->mesh.triangles.count;
        if (!prepare(part, &piece.shading, &c->arena) ||
            !QP_PUSH(&c->originals, (original){.piece = p, .tolerance = INFINITY}))
            return false;
    }
    original *stored = &c->originals.items[c->original_of[p] = c->original_of[copy->original]];
    stored->tolerance = fmin(stored->tolerance, budget_of(c, p)->tolerance - copy->error);
    stored->instances += budget_of(c, p)->placements;
    return QP_PUSH(&c->layout.pieces, piece);
}

static qp_status plan(compression *c, qp_work *work) {
    const qp_scene_task *task = c->task;
    QP_TRY(qp_work_enter(work, QP_STAGE_SEGMENT, 0));
    for (const qp_shape *shape = task->scene->shapes.items;
         shape < task->scene->shapes.items + task->scene->shapes.count; shape++) {
        qp_shape_form form = {.channel_count = task->with_attributes ? shape->channel_count : 0};
        for (size_t i = 0; i < form.channel_count; i++) {
            form.kind[i] = (uint8_t)shape->channels[i].kind;
            form.width[i] = (uint8_t)shape->channels[i].width;
        }
        for (size_t t = 0; task->with_attributes && t < shape->labels.count; t++)
            if (shape->labels.items[t] >> QP_LABEL_BITS)
                return QP_FAIL(work->err, QP_ERR_LIMIT,
                               "there are over %u different groups and materials; keep=geometry drops them",
                               1U << QP_LABEL_BITS);
        if (!QP_PUSH(&c->layout.forms, form)) return QP_FAIL_MEMORY(work->err);
    }
    bool done = qp_budgets_make(&c->budgets, task->scene, task->world, task->tolerance, task->fraction, &c->arena) &&
                qp_split_scene(&c->split, task->scene, c->budgets.pins, task->with_attributes, task->as_patches) &&
                find_copies(c);
    c->original_of = QP_ALLOC(&c->arena, uint32_t, c->split.parts.count);
    for (uint32_t p = 0; done && c->original_of && p < c->split.parts.count; p++) done = add_piece(c, p);
    return done && c->original_of ? QP_OK : QP_FAIL_MEMORY(work->err);
}

/* ---- Methods ---- */

static size_t size_of_original(void *user, size_t index) {
    const compression *c = user;
    return c->split.parts.items[c->originals.items[index].piece].mesh.triangles.count;
}

static qp_part_task task_for(compression *c, size_t index) {
    const original *o = &c->originals.items[index];
    const size_t triangles = size_of_original(c, index);
    return (qp_part_task){.part = &c->split.parts.items[o->piece],
                          .pins = c->split.sources.items[o->piece].pins,
                          .tolerance = o->tolerance,
                          .fraction = c->task->fraction,
                          .triangle_budget = 2 * triangles,
                          .samples = qp_samples_for(triangles, c->stored_triangles),
                          .effort = c->task->effort};
}

static qp_status check_original(void *user, size_t index, qp_work *work) {
    compression *c = user;
    return qp_method_suits(c->task->method, task_for(c, index), work);
}

static qp_status encode_original(void *user, size_t index, qp_work *work) {
    compression *c = user;
    original *o = &c->originals.items[index];
    return qp_encode_part(task_for(c, index), c->task->method, &o->method, &o->result, work);
}

static qp_status encode_originals(compression *c, qp_work *work) {
    /* A scene is refused before time goes into any of its parts. */
    if (c->task->method != QP_METHOD_AUTO && c->originals.count > 1)
        QP_TRY(qp_run_each(&(qp_jobs){c->originals.count, c, size_of_original, check_original, 0}, work));
    return qp_run_each(&(qp_jobs){c->originals.count, c, size_of_original, encode_original, WORTH_THREADS}, work);
}

/* ---- Results ---- */

static qp_status write_streams(compression *c, qp_compressed *out, qp_work *work) {
    qp_part_result **results = QP_ALLOC(&c->arena, qp_part_result *, c->originals.count);
    if (!results) return QP_FAIL_MEMORY(work->err);
    for (size_t m = 0; m < QP_METHOD_COUNT; m++) {
        qp_stored_parts *stored = &out->stored[m];
        stored->form = qp_methods[m].form;
        for (original *o = c->originals.items; o < c->originals.items + c->originals.count; o++) {
            if (o->method != &qp_methods[m]) continue;
            c->layout.pieces.items[o->piece].form = stored->form;
            results[stored->count++] = &o->result;
            qp_counts_add(&stored->counts, o->result.counts);
        }
        if (stored->count) QP_TRY(qp_methods[m].write(results, stored->count, &out->payloads[m], work));
        stored->payload = out->payloads[m].items;
        stored->size = out->payloads[m].count;
    }
    return qp_layout_write(&c->layout, &out->layout, work->err);
}

static bool sum_up(const compression *c, qp_compressed *out) {
    out->collapsed_triangles = c->split.collapsed_triangles;
    out->unused_vertices = c->split.unused_vertices;
    for (size_t p = 0; p < c->layout.pieces.count; p++) {
        const qp_part_result *result = &c->originals.items[c->original_of[p]].result;
        const qp_shape_budget *budget = budget_of(c, p);
        out->bound = fmax(out->bound, (result->bound + c->copies[p].error) * budget->stretch);
        qp_deviations_place(&out->deviations, &result->deviations, budget);
        out->shape_triangles += result->counts.triangles;
        out->output_triangles += result->counts.triangles * budget->placements;
        out->input_triangles += c->split.parts.items[p].mesh.triangles.count * budget->placements;
        out->input_vertices += c->split.parts.items[p].mesh.points.count * budget->placements;
    }
    for (const original *o = c->originals.items; o < c->originals.items + c->originals.count; o++) {
        const qp_piece *piece = &c->layout.pieces.items[o->piece];
        if (!QP_PUSH(&out->parts, (qp_part_summary){piece->shape, piece->label, o->method->method, o->result.bytes,
                                                    o->instances, o->result.counts.triangles}))
            return false;
        for (size_t level = 0; o->result.levels && level < QP_MOST_LEVELS; level++) {
            const qp_level_facts sum = out->levels[level], more = o->result.levels[level];
            out->levels[level] = (qp_level_facts){sum.cells + more.cells, sum.perturbations + more.perturbations,
                                                  sum.bytes + more.bytes, sum.solve_ms + more.solve_ms};
        }
    }
    return true;
}

qp_status qp_compress_parts(const qp_scene_task *task, qp_compressed *out, qp_work *work) {
    *out = (qp_compressed){0};
    compression c = {.task = task};
    qp_status status = plan(&c, work);
    if (status == QP_OK) status = encode_originals(&c, work);
    if (status == QP_OK) status = write_streams(&c, out, work);
    if (status == QP_OK && !sum_up(&c, out)) status = QP_FAIL_MEMORY(work->err);
    for (size_t i = 0; i < c.originals.count; i++)
        qp_part_result_release(&c.originals.items[i].result, c.originals.items[i].method);
    qp_free(c.originals.items);
    qp_layout_release(&c.layout);
    qp_split_release(&c.split);
    qp_arena_release(&c.arena);
    return status;
}

void qp_compressed_release(qp_compressed *compressed) {
    for (size_t m = 0; m < QP_METHOD_COUNT; m++) qp_free(compressed->payloads[m].items);
    qp_free(compressed->layout.items);
    qp_free(compressed->ordered.items);
    qp_free(compressed->parts.items);
    *compressed = (qp_compressed){0};
}
