#include "server/jobs/task.h"

#include <string.h>

#include "core/base/error.h"
#include "proto/formats/formats.h"
#include "proto/options/inspect_options.h"
#include "proto/options/options.h"
#include "server/base/text.h"

typedef struct task_rules {
    const char *(*option_name)(size_t place); /* NULL after the last */
    qp_status (*set)(task_plan *plan, const char *name, const char *text, qp_error *err);
    task_plan defaults;
} task_rules;

/* ---- The tasks ---- */

static const char *encode_option_name(size_t place) {
    return qp_option_table[place].name;
}

static qp_status set_encode_option(task_plan *plan, const char *name, const char *text, qp_error *err) {
    QP_TRY(qp_option_set(qp_option_find(name), text, &plan->encode, err));
    return qp_options_check(&plan->encode, err);
}

static const char *decode_option_name(size_t place) {
    static const char *const names[] = {"format", "lod", "patches", NULL};
    return names[place];
}

static qp_status set_decode_option(task_plan *plan, const char *name, const char *text, qp_error *err) {
    if (strcmp(name, "patches") == 0) return qp_parse_switch(name, text, &plan->as_patches, err);
    if (!text) return QP_FAIL(err, QP_ERR_ARGUMENT, "%s needs a value", name);
    if (strcmp(name, "lod") == 0) {
        int64_t lod = 0;
        QP_TRY(qp_parse_integer(name, text, 0, QP_MAX_LOD, &lod, err));
        plan->decode.lod = (unsigned)lod;
        return QP_OK;
    }
    QP_TRY(qp_written_format_named(name, text, &plan->mesh_format, err));
    plan->result_format = qp_format_name(plan->mesh_format);
    return QP_OK;
}

static const char *render_option_name(size_t place) {
    static const char *const names[] = {"size", "view", "up", "depth", NULL};
    return names[place];
}

static qp_status set_render_option(task_plan *plan, const char *name, const char *text, qp_error *err) {
    return strcmp(name, "depth") == 0 ? qp_parse_switch(name, text, &plan->depth, err)
                                      : qp_view_set(&plan->view, name, text, err);
}

static const char *voxelize_option_name(size_t place) {
    static const char *const names[] = {"base", "levels", "format", NULL};
    return names[place];
}

static qp_status set_voxelize_option(task_plan *plan, const char *name, const char *text, qp_error *err) {
    QP_TRY(qp_voxel_option_set(&plan->voxels, name, text, err));
    plan->result_format = qp_voxel_format_name(plan->voxels.format);
    return QP_OK;
}

static const char *compare_option_name(size_t place) {
    static const char *const names[] = {"original", "size", "view", "up", NULL};
    return names[place];
}

static qp_status set_compare_option(task_plan *plan, const char *name, const char *text, qp_error *err) {
    if (strcmp(name, "original") != 0) return qp_view_set(&plan->view, name, text, err);
    if (!text || !job_is_digest(text))
        return QP_FAIL(err, QP_ERR_ARGUMENT, "original must be the input.sha256 of an encode job");
    memcpy(plan->original, text, sizeof plan->original);
    return QP_OK;
}

static const task_rules tasks[TASK_COUNT] = {
    [TASK_ENCODE] = {encode_option_name, set_encode_option, {.kind = TASK_ENCODE, .result_format = "qpz"}},
    [TASK_DECODE] = {decode_option_name,
                     set_decode_option,
                     {.kind = TASK_DECODE, .result_format = "ply", .mesh_format = QP_FORMAT_PLY}},
    [TASK_RENDER] = {render_option_name, set_render_option, {.kind = TASK_RENDER, .result_format = "png"}},
    [TASK_VOXELIZE] = {voxelize_option_name, set_voxelize_option, {.kind = TASK_VOXELIZE, .result_format = "binvox"}},
    [TASK_COMPARE] = {compare_option_name, set_compare_option, {.kind = TASK_COMPARE, .result_format = "png"}},
};

/* ---- Options ---- */

static bool takes(const task_rules *rules, const char *name) {
    size_t place = 0;
    while (rules->option_name(place) && strcmp(rules->option_name(place), name) != 0) place++;
    return rules->option_name(place) != NULL;
}

/* Leaves out those that are there. */
static void list_options(const task_rules *rules, char *out, size_t capacity) {
    for (size_t place = 0; rules->option_name(place); place++)
        if (!strstr(out, rules->option_name(place)))
            text_append(out, capacity, "%s%s", *out ? ", " : "", rules->option_name(place));
}

qp_status task_plan_make(const char *task, json_t *options, task_plan *out, qp_error *err) {
    unsigned kind = 0;
    QP_TRY(qp_parse_choice("task", task, TASK_CHOICES, &kind, err));
    if (!json_is_object(options)) return QP_FAIL(err, QP_ERR_ARGUMENT, "the job's options are not a JSON object");
    const task_rules *rules = &tasks[kind];
    *out = rules->defaults;
    for (void *entry = json_object_iter(options); entry; entry = json_object_iter_next(options, entry)) {
        const char *name = json_object_iter_key(entry);
        if (!takes(rules, name)) {
            char known[200] = "";
            list_options(rules, known, sizeof known);
            return QP_FAIL(err, QP_ERR_ARGUMENT, "task %s has no option '%.64s'; it has %s", task, name, known);
        }
        QP_TRY(rules->set(out, name, json_string_value(json_object_iter_value(entry)), err));
    }
    if (out->as_patches && out->mesh_format != QP_FORMAT_OBJ)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "patches needs format=obj");
    if (out->kind == TASK_COMPARE && !out->original[0])
        return QP_FAIL(err, QP_ERR_ARGUMENT, "task compare needs the option original");
    return qp_voxel_options_check(&out->voxels, err);
}

qp_status task_check_option(const char *name, const char *text, qp_error *err) {
    char known[200] = "";
    const task_rules *taker = NULL;
    for (const task_rules *rules = tasks; rules < tasks + TASK_COUNT; rules++) {
        list_options(rules, known, sizeof known);
        if (!takes(rules, name)) continue;
        if (taker) return QP_OK;
        taker = rules;
    }
    if (taker) {
        task_plan scratch = taker->defaults;
        return taker->set(&scratch, name, text, err);
    }
    return QP_FAIL(err, QP_ERR_ARGUMENT, "unknown option '%.64s'; there are task, name, priority, reuse, %s", name,
                   known);
}
