/* Shapes as GLB meshes. A primitive takes triangles of one material that have values in the same channels. */
#include <math.h>
#include <stdio.h>

#include "proto/formats/gltf/glb_vertices.h"
#include "proto/io/bytes.h"

enum { NO_ACCESSOR = -1 };

/* Triangles in a row that belong to one primitive. */
typedef struct run {
    uint32_t named_label; /* the first label with the same names */
    uint32_t material;
    uint32_t channels; /* a bit for each that they have values in */
    uint32_t first, count;
} run;

/* How a shape is used by the nodes. */
typedef struct usage {
    double stretch; /* the most that a placement scales any length, or more */
    bool has_instances;
} usage;

typedef struct shape_writer {
    qp_glb_writer *g;
    uint32_t *named_labels;
    usage *usages;

    uint32_t shape_number;
    const qp_shape *shape;
    qp_point origin;
    qp_wedges wedges;
    QP_ARRAY(run) runs;
    qp_indices chosen, numbers; /* the wedges of the mesh being written, and the number there of each wedge */
    json_int_t positions, blank_uvs, values[QP_MOST_CHANNELS];
} shape_writer;

/* ---- Origins ---- */

static void find_usages(const shape_writer *s) {
    const qp_scene *scene = &s->g->writing->model->scene;
    for (size_t p = 0; p < scene->placements.count; p++) {
        usage *use = &s->usages[scene->placements.items[p].shape];
        use->stretch = fmax(use->stretch, qp_placement_stretch(&scene->placements.items[p]));
    }
    for (size_t n = 0; n < s->g->outline->nodes.count; n++) {
        const qp_node *node = &s->g->outline->nodes.items[n];
        if (node->shape != QP_NONE) s->usages[node->shape].has_instances |= node->instance_count > 0;
    }
}

/* Rounded to floats, so that programs that hold transforms in floats place the mesh right too. */
static qp_point centre_of(const qp_mesh *mesh) {
    qp_point centre;
    for (size_t k = 0; k < 3; k++) {
        double least = INFINITY;
        double most = -INFINITY;
        for (size_t i = 0; i < mesh->points.count; i++) {
            least = fmin(least, mesh->points.items[i].v[k]);
            most = fmax(most, mesh->points.items[i].v[k]);
        }
        centre.v[k] = qp_glb_float(least / 2 + most / 2);
    }
    return centre;
}

/* Moves the origin only if floats fall short and that helps. The pose of an instance leaves no room for a move. */
static void choose_origin(shape_writer *s) {
    qp_writing *w = s->g->writing;
    const usage use = s->usages[s->shape_number];
    const double allowed = use.stretch > 0.0 ? w->model->rounding / use.stretch : w->model->rounding;
    s->origin = (qp_point){{0}};
    double rounding = qp_float_rounding(&s->shape->mesh, s->origin);
    if (rounding > allowed && !use.has_instances) {
        const qp_point centre = centre_of(&s->shape->mesh);
        const double centred = qp_float_rounding(&s->shape->mesh, centre);
        if (centred <= allowed || centred < rounding / 16) {
            s->origin = centre;
            rounding = centred;
        }
    }
    if (rounding > allowed) w->losses |= QP_LOSS_PRECISION;
    if (isinf(rounding))
        s->g->status =
            QP_FAIL(w->err, QP_ERR_LIMIT, "a coordinate is too large for the 32-bit floats of GLB; write PLY or OBJ");
}

/* ---- Runs ---- */

static void find_named_labels(const shape_writer *s) {
    const qp_outline *outline = s->g->outline;
    json_t *firsts = json_object();
    for (size_t l = 0; l < outline->labels.count && outline->nodes.count == 0; l++) {
        const qp_label *label = &outline->labels.items[l];
        json_t *names = json_sprintf("%s\n%s", label->object ? qp_outline_text(outline, label->object) : "",
                                     label->group ? qp_outline_text(outline, label->group) : "");
        if (!qp_glb_check(s->g, names != NULL)) break;
        const char *key = json_string_value(names);
        if (!json_object_get(firsts, key)) qp_glb_set(s->g, firsts, key, json_integer((json_int_t)l));
        s->named_labels[l] = (uint32_t)json_integer_value(json_object_get(firsts, key));
        json_decref(names);
    }
    json_decref(firsts);
}

static int compare_primitives(const run *a, const run *b) {
    if (a->named_label != b->named_label) return a->named_label < b->named_label ? -1 : 1;
    if (a->material != b->material) return a->material < b->material ? -1 : 1;
    return (a->channels > b->channels) - (a->channels < b->channels);
}

static int compare_places(const void *left, const void *right) {
    const run *a = left;
    const run *b = right;
    if (a->named_label != b->named_label) return a->named_label < b->named_label ? -1 : 1;
    return (a->first > b->first) - (a->first < b->first);
}

static int compare_runs(const void *left, const void *right) {
    const int order = compare_primitives(left, right);
    return order != 0 ? order : compare_places(left, right);
}

static bool find_runs(shape_writer *s) {
    const qp_shape *shape = s->shape;
    s->runs.count = 0;
    for (uint32_t t = 0; t < shape->mesh.triangles.count; t++) {
        const uint32_t label = shape->labels.count > 0 ? shape->labels.items[t] : 0;
        run next = {s->named_labels[label], qp_outline_label(s->g->outline, label).material, 0, t, 1};
        for (unsigned c = 0; c < shape->channel_count; c++)
            next.channels |= (uint32_t)(shape->channels[c].index.items[3 * t] != QP_NO_VALUE) << c;
        if (s->runs.count > 0 && compare_primitives(&next, &s->runs.items[s->runs.count - 1]) == 0)
            s->runs.items[s->runs.count - 1].count++;
        else if (!QP_PUSH(&s->runs, next))
            return false;
    }
    return true;
}

/* Triangles keep their order unless that would more than double the number of primitives. */
static void order_runs(shape_writer *s) {
    run *runs = s->runs.items;
    qsort(runs, s->runs.count, sizeof *runs, compare_runs);
    size_t distinct = 1;
    for (size_t i = 1; i < s->runs.count; i++) distinct += compare_primitives(&runs[i - 1], &runs[i]) != 0;
    if (s->runs.count <= 2 * distinct) qsort(runs, s->runs.count, sizeof *runs, compare_places);
    for (size_t i = 1; i < s->runs.count && s->g->writing->model->rounding == 0.0; i++)
        if (runs[i].first < runs[i - 1].first) s->g->writing->losses |= QP_LOSS_ORDER;
}

/* ---- Meshes ---- */

static bool choose_wedge(shape_writer *s, uint32_t wedge) {
    const uint32_t number = s->numbers.items[wedge];
    if (number < s->chosen.count && s->chosen.items[number] == wedge) return true;
    s->numbers.items[wedge] = (uint32_t)s->chosen.count;
    return QP_PUSH(&s->chosen, wedge);
}

/* A mesh of the whole shape keeps all its vertices, in their order. */
static bool choose_wedges(shape_writer *s, const run *runs, size_t count) {
    s->chosen.count = 0;
    for (uint32_t wedge = 0; count == s->runs.count && wedge < s->wedges.count; wedge++)
        if (!choose_wedge(s, wedge)) return false;
    for (size_t i = 0; count < s->runs.count && i < count; i++)
        for (uint32_t corner = 3 * runs[i].first; corner < 3 * (runs[i].first + runs[i].count); corner++)
            if (!choose_wedge(s, qp_wedge_at(&s->wedges, corner))) return false;
    return true;
}

static json_int_t add_indices(const shape_writer *s, const run *runs, size_t count) {
    size_t corners = 0;
    for (size_t i = 0; i < count; i++) corners += 3 * (size_t)runs[i].count;
    const bool are_short = s->chosen.count <= UINT16_MAX;
    json_int_t view;
    uint8_t *at = qp_glb_view(s->g, corners * (are_short ? 2 : 4), 0, QP_GLB_INDICES, &view);
    for (size_t i = 0; at && i < count; i++) {
        for (uint32_t corner = 3 * runs[i].first; corner < 3 * (runs[i].first + runs[i].count); corner++) {
            const uint32_t number = s->numbers.items[qp_wedge_at(&s->wedges, corner)];
            at = are_short ? qp_store_u16(at, (uint16_t)number) : qp_store_u32(at, number);
        }
    }
    return qp_glb_accessor(s->g, view, are_short ? QP_GLTF_UNSIGNED_SHORT : QP_GLTF_UNSIGNED_INT, 1, corners);
}

static void set_attribute(const shape_writer *s, json_t *attributes, qp_channel_kind kind, unsigned set,
                          json_int_t accessor) {
    char name[24] = "NORMAL";
    if (kind != QP_CHANNEL_NORMAL)
        (void)snprintf(name, sizeof name, "%s_%u", kind == QP_CHANNEL_UV ? "TEXCOORD" : "COLOR", set);
    qp_glb_set(s->g, attributes, name, json_integer(accessor));
}

/* Sets are numbered without gaps, and a material must find those that it names. */
static void add_sets(shape_writer *s, json_t *attributes, const run *first, qp_channel_kind kind) {
    const bool has_needs = kind == QP_CHANNEL_UV && first->material != QP_NONE;
    unsigned needed = has_needs ? s->g->uv_sets_needed.items[first->material] : 0;
    unsigned channels[QP_MOST_CHANNELS];
    unsigned count = 0;
    for (unsigned c = 0; c < s->shape->channel_count; c++) {
        if (s->shape->channels[c].kind != kind) continue;
        channels[count++] = c;
        if ((first->channels >> c & 1) && count > needed) needed = count;
    }
    for (unsigned set = 0; set < needed; set++) {
        json_int_t *accessor = set < count ? &s->values[channels[set]] : &s->blank_uvs;
        if (*accessor == NO_ACCESSOR)
            *accessor = set < count
                            ? qp_glb_add_values(s->g, &s->wedges, &s->chosen, &s->shape->channels[channels[set]])
                            : qp_glb_add_blank_uvs(s->g, s->chosen.count);
        set_attribute(s, attributes, kind, set, *accessor);
    }
}

static json_t *make_primitive(shape_writer *s, const run *runs, size_t count) {
    json_t *attributes = json_pack("{sI}", "POSITION", s->positions);
    add_sets(s, attributes, runs, QP_CHANNEL_NORMAL);
    add_sets(s, attributes, runs, QP_CHANNEL_UV);
    add_sets(s, attributes, runs, QP_CHANNEL_COLOUR);
    json_t *primitive = json_object();
    qp_glb_set(s->g, primitive, "attributes", attributes);
    qp_glb_set(s->g, primitive, "indices", json_integer(add_indices(s, runs, count)));
    if (runs->material != QP_NONE) qp_glb_set(s->g, primitive, "material", json_integer(runs->material));
    return primitive;
}

/* An object's name goes to the node, and a group's to the mesh. */
static void add_mesh(shape_writer *s, const run *runs, size_t count) {
    qp_glb_writer *g = s->g;
    const qp_label label = qp_outline_label(g->outline, runs->named_label);
    qp_caption caption = g->outline->shapes.items[s->shape_number];
    if (label.group || label.object) caption.name = label.group ? label.group : label.object;
    const qp_glb_mesh record = {s->shape_number, label.object ? label.object : caption.name, s->origin};
    if (!qp_glb_check(g, choose_wedges(s, runs, count) && QP_PUSH(&g->meshes, record))) return;
    s->positions = qp_glb_add_positions(g, &s->wedges, &s->chosen, s->origin);
    s->blank_uvs = NO_ACCESSOR;
    for (size_t c = 0; c < QP_MOST_CHANNELS; c++) s->values[c] = NO_ACCESSOR;
    json_t *mesh = qp_glb_captioned(g, caption);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && compare_primitives(&runs[first], &runs[end]) == 0) end++;
        (void)qp_glb_append(g, mesh, "primitives", make_primitive(s, runs + first, end - first));
    }
    (void)qp_glb_append(g, g->root, "meshes", mesh);
}

static void add_shape(shape_writer *s) {
    const qp_channel *channels[QP_MOST_CHANNELS];
    for (unsigned c = 0; c < s->shape->channel_count; c++) channels[c] = &s->shape->channels[c];
    const bool is_ready = qp_wedges_split(&s->wedges, &s->shape->mesh, channels, s->shape->channel_count) &&
                          QP_RESERVE(&s->numbers, s->wedges.count) && find_runs(s);
    if (!qp_glb_check(s->g, is_ready) || !s->numbers.items || s->runs.count == 0) return;
    memset(s->numbers.items, 0, s->wedges.count * sizeof *s->numbers.items);
    choose_origin(s);
    order_runs(s);
    const run *runs = s->runs.items;
    for (size_t first = 0, end = 0; first < s->runs.count && s->g->status == QP_OK; first = end) {
        while (end < s->runs.count && runs[end].named_label == runs[first].named_label) end++;
        add_mesh(s, runs + first, end - first);
    }
}

void qp_glb_add_meshes(qp_glb_writer *g) {
    const qp_scene *scene = &g->writing->model->scene;
    shape_writer s = {.g = g,
                      .named_labels = qp_calloc(g->outline->labels.count + 1, sizeof *s.named_labels),
                      .usages = qp_calloc(scene->shapes.count + 1, sizeof *s.usages)};
    if (!s.named_labels || !s.usages) {
        (void)qp_glb_check(g, false);
        goto done;
    }
    find_named_labels(&s);
    find_usages(&s);
    for (; s.shape_number < scene->shapes.count && g->status == QP_OK; s.shape_number++) {
        s.shape = &scene->shapes.items[s.shape_number];
        add_shape(&s);
    }
done:
    qp_wedges_release(&s.wedges);
    qp_free(s.named_labels);
    qp_free(s.usages);
    qp_free(s.runs.items);
    qp_free(s.chosen.items);
    qp_free(s.numbers.items);
}
