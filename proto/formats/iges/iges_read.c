/* IGES: rational B-spline surfaces, with their transforms and subfigures. Any other surface is refused, since leaving
 * it out would leave a hole. */
#include "core/mesh/affine.h"
#include "proto/formats/formats.h"
#include "proto/formats/iges/iges.h"
#include "proto/formats/reading/patches.h"

enum {
    COMPOSITE_CURVE = 102,
    PLANE = 108,
    LINE = 110,
    POINT = 116,
    TRANSFORM = 124,
    SPLINE_CURVE = 126,
    SPLINE_SURFACE = 128,
    CURVE_ON_SURFACE = 142,
    BOUNDED_SURFACE = 143,
    TRIMMED_SURFACE = 144,
    SUBFIGURE = 308,
    INSTANCE = 408,
};

enum { MOST_DEPTH = 32, MOST_TRANSFORMS = 64, SURFACE_HEAD = 9, CURVE_HEAD = 6 };

/* Entities that are used over and over may have this many more lines read than the file has. */
#define MOST_REREAD_LINES 8000000
/* Of a surface's range: a boundary this close to its rim trims nothing. */
#define RIM_WIDTH 1e-7

static const struct {
    int64_t type;
    const char *name;
} UNREAD[] = {
    {PLANE, "a bounded plane"},      {114, "a parametric spline surface"},
    {118, "a ruled surface"},        {120, "a surface of revolution"},
    {122, "a tabulated cylinder"},   {136, "a finite element"},
    {140, "an offset surface"},      {180, "a Boolean tree"},
    {184, "a solid assembly"},       {186, "a solid of trimmed faces"},
    {190, "a plane surface"},        {192, "a cylindrical surface"},
    {194, "a conical surface"},      {196, "a spherical surface"},
    {198, "a toroidal surface"},     {412, "an array of subfigures"},
    {414, "an array of subfigures"}, {416, "a reference to another file"},
    {510, "a trimmed face"},
};

typedef struct iges_reader {
    qp_iges file;
    qp_builder *builder;
    qp_quilt quilt;
    bool *is_owned; /* each entity: it shows only through another */
    int64_t lines_left;
} iges_reader;

/* An entity on its way into the model. */
typedef struct visit {
    const qp_iges_entity *entity;
    qp_affine placement;
    qp_span name;
    const qp_iges_entity *trimmer, *boundary;
    unsigned depth;
} visit;

typedef QP_ARRAY(visit) visits;

static size_t pointer_to(const iges_reader *r, const qp_iges_entity *entity) {
    return 2 * (size_t)(entity - r->file.entities.items) + 1;
}

static qp_status refuse_trimmed(const iges_reader *r, const qp_iges_entity *entity) {
    const bool named = entity->name.at < entity->name.end;
    return QP_REFUSE_AT(r->file.in, entity->place, QP_ERR_UNSUPPORTED,
                        "surface D%zu%s%.*s%s is trimmed (entity %lld), and trimmed surfaces are not read; export it "
                        "untrimmed, or as a mesh",
                        pointer_to(r, entity), named ? " ('" : "", QP_QUOTED(entity->name), named ? "')" : "",
                        (long long)entity->type);
}

static qp_status read_values(iges_reader *r, const qp_iges_entity *entity, size_t least, qp_iges_values *values) {
    values->count = 0;
    QP_TRY(qp_iges_parameters(&r->file, entity, least, values));
    if ((r->lines_left -= entity->line_count) >= 0) return QP_OK;
    return QP_REFUSE_AT(r->file.in, entity->place, QP_ERR_LIMIT, "its subfigures repeat past the limit");
}

/* Anything that is no count of things in the file comes out as too large. */
static size_t as_count(double value) {
    return value >= 0 && value < 1e9 ? (size_t)value : 1000000000;
}

/* ---- Transforms ---- */

static qp_affine within(const qp_affine *outer, const double rows[12]) {
    qp_affine inner;
    memcpy(inner.m, rows, sizeof inner.m);
    return qp_affine_compose(outer->m, &inner);
}

/* A transform may have one of its own, which comes after it. */
static qp_status apply_transforms(iges_reader *r, visit *v, qp_iges_values *values) {
    const qp_iges_entity *chain[MOST_TRANSFORMS + 1] = {v->entity};
    size_t count = 0;
    for (; chain[count]->transform; count++) {
        if (count == MOST_TRANSFORMS)
            return QP_REFUSE_AT(r->file.in, v->entity->place, QP_ERR_BAD_INPUT, "its transforms form a loop");
        QP_TRY(qp_iges_follow(&r->file, chain[count], (double)chain[count]->transform, &chain[count + 1]));
        if (chain[count + 1]->type != TRANSFORM)
            return QP_REFUSE_AT(r->file.in, chain[count]->place, QP_ERR_BAD_INPUT, "its transform is not entity 124");
    }
    for (; count > 0; count--) {
        QP_TRY(read_values(r, chain[count], 12, values));
        v->placement = within(&v->placement, values->items);
    }
    return QP_OK;
}

/* ---- Boundaries. Many programs give every surface one, even if it only runs round the rim. ---- */

/* A bit for each side of the range that the point lies on. */
static unsigned rims_at(const qp_raw_patch *raw, const double *point) {
    unsigned rims = 0;
    for (unsigned k = 0; k < 4; k++)
        if (fabs(point[k / 2] - raw->range[k / 2][k % 2]) <= RIM_WIDTH * (raw->range[k / 2][1] - raw->range[k / 2][0]))
            rims |= 1U << k;
    return rims;
}

/* Adds the sides that a curve follows, or returns false if it leaves them. Each span stays among its control points. */
static bool follows_rim(const qp_iges_entity *curve, const qp_iges_values *values, const qp_raw_patch *raw,
                        unsigned *sides) {
    const bool is_spline = curve->type == SPLINE_CURVE;
    const size_t count = is_spline ? as_count(values->items[0]) + 1 : 2,
                 degree = is_spline ? as_count(values->items[1]) : 1;
    const size_t first = is_spline ? CURVE_HEAD + 2 * count + degree + 1 : 0;
    if (curve->transform || degree >= count || degree > QP_MOST_DEGREE || first + 3 * count > values->count)
        return false;
    for (size_t span = 0; span + degree < count; span++) {
        unsigned common = 15;
        for (size_t i = span; i <= span + degree; i++) common &= rims_at(raw, values->items + first + 3 * i);
        if (!common) return false;
        *sides |= common;
    }
    return true;
}

/* A side that is one point may have no curve, so three are enough. */
static qp_status check_boundary(iges_reader *r, const visit *v, const qp_raw_patch *raw, qp_iges_values *list,
                                qp_iges_values *values) {
    const qp_iges_entity *curve = v->boundary;
    if (curve->type != CURVE_ON_SURFACE) return refuse_trimmed(r, v->trimmer);
    QP_TRY(read_values(r, curve, 3, list));
    if (list->items[2] == 0) return refuse_trimmed(r, v->trimmer);
    QP_TRY(qp_iges_follow(&r->file, curve, list->items[2], &curve));
    const bool is_composite = curve->type == COMPOSITE_CURVE && !curve->transform;
    if (is_composite) QP_TRY(read_values(r, curve, 1, list));
    unsigned sides = 0;
    for (size_t i = 1; is_composite ? i <= as_count(list->items[0]) && i < list->count : i == 1; i++) {
        if (is_composite) QP_TRY(qp_iges_follow(&r->file, v->boundary, list->items[i], &curve));
        if (curve->type != LINE && curve->type != SPLINE_CURVE) return refuse_trimmed(r, v->trimmer);
        QP_TRY(read_values(r, curve, CURVE_HEAD, values));
        if (!follows_rim(curve, values, raw, &sides)) return refuse_trimmed(r, v->trimmer);
    }
    return __builtin_popcount(sides) >= 3 ? QP_OK : refuse_trimmed(r, v->trimmer);
}

/* ---- Surfaces ---- */

static qp_status label_surface(const iges_reader *r, const visit *v, uint32_t *row) {
    qp_label label = {.material = QP_NONE};
    QP_TRY(qp_builder_name(r->builder, v->name, &label.group));
    QP_TRY(qp_builder_label(r->builder, label));
    *row = r->builder->label;
    return QP_OK;
}

static qp_status add_surface(iges_reader *r, const visit *v, const qp_iges_values *values, qp_arena *scratch) {
    const uint8_t *place = v->entity->place;
    qp_raw_patch raw;
    size_t at = SURFACE_HEAD;
    for (size_t d = 0; d < 2; d++) {
        raw.count[d] = (uint32_t)as_count(values->items[d]) + 1;
        raw.degree[d] = (uint32_t)as_count(values->items[2 + d]);
        QP_TRY(qp_builder_net_size(r->builder, place, raw.degree[d], raw.count[d]));
        at += raw.count[d] + raw.degree[d] + 1;
    }
    const size_t size = (size_t)raw.count[0] * raw.count[1];
    if (values->count < at + 4 * size + 4)
        return QP_REFUSE_AT(r->file.in, place, QP_ERR_BAD_INPUT,
                            "a surface of %u by %u control points has too few parameters", raw.count[0], raw.count[1]);
    raw.knots[0] = values->items + SURFACE_HEAD;
    raw.knots[1] = raw.knots[0] + raw.count[0] + raw.degree[0] + 1;
    qp_control *net = QP_ALLOC(scratch, qp_control, size);
    if (!net) return QP_FAIL_MEMORY(r->file.in->err);
    for (size_t i = 0; i < size; i++) {
        const double *p = values->items + at + size + 3 * i;
        net[i] = (qp_control){qp_affine_point(&v->placement, (qp_point){{p[0], p[1], p[2]}}), values->items[at + i]};
    }
    raw.net = net;
    memcpy(raw.range, values->items + at + 4 * size, sizeof raw.range);
    qp_iges_values spare[2] = {0};
    const qp_status status = v->boundary ? check_boundary(r, v, &raw, &spare[0], &spare[1]) : QP_OK;
    qp_free(spare[0].items);
    qp_free(spare[1].items);
    QP_TRY(status);
    QP_TRY(label_surface(r, v, &raw.label));
    return qp_builder_patch(r->builder, place, &r->quilt, &raw);
}

/* ---- Walking ---- */

static qp_status queue(iges_reader *r, visit v, double pointer, visits *pending) {
    if (++v.depth > MOST_DEPTH)
        return QP_REFUSE_AT(r->file.in, v.entity->place, QP_ERR_BAD_INPUT, "its subfigures form a loop");
    QP_TRY(qp_iges_follow(&r->file, v.entity, pointer, &v.entity));
    return QP_PUSH(pending, v) ? QP_OK : QP_FAIL_MEMORY(r->file.in->err);
}

static qp_status enter_trimmed(iges_reader *r, visit v, const double *values, visits *pending) {
    if (values[2] != 0 || v.trimmer) return refuse_trimmed(r, v.entity);
    v.trimmer = v.entity;
    if (values[1] != 0) QP_TRY(qp_iges_follow(&r->file, v.entity, values[3], &v.boundary));
    return queue(r, v, values[0], pending);
}

static qp_status enter_instance(iges_reader *r, visit v, const qp_iges_values *values, visits *pending) {
    const double *p = values->items, scale = values->count > 4 && p[4] != 0 ? p[4] : 1;
    v.placement = within(&v.placement, (double[]){scale, 0, 0, p[1], 0, scale, 0, p[2], 0, 0, scale, p[3]});
    return queue(r, v, p[0], pending);
}

/* The last is queued first, so that they come out in order. */
static qp_status enter_subfigure(iges_reader *r, visit v, const qp_iges_values *values, visits *pending) {
    const size_t count = as_count(values->items[2]);
    if (count > values->count - 3)
        return QP_REFUSE_AT(r->file.in, v.entity->place, QP_ERR_BAD_INPUT, "a subfigure's list is cut short");
    for (size_t i = count; i-- > 0;) QP_TRY(queue(r, v, values->items[3 + i], pending));
    return QP_OK;
}

static qp_status enter(iges_reader *r, visit v, qp_iges_values *values, visits *pending) {
    const int64_t type = v.entity->type;
    const size_t least = type == SPLINE_SURFACE ? SURFACE_HEAD : type == SUBFIGURE ? 3 : 4;
    if (v.trimmer && type != SPLINE_SURFACE) return refuse_trimmed(r, v.trimmer);
    if (type != SPLINE_SURFACE && type != TRIMMED_SURFACE && type != SUBFIGURE && type != INSTANCE) return QP_OK;
    if (v.entity->colour) r->builder->extras |= QP_EXTRA_COLOURS;
    if (v.name.at == v.name.end) v.name = v.entity->name;
    QP_TRY(apply_transforms(r, &v, values));
    QP_TRY(read_values(r, v.entity, least, values));
    if (type == TRIMMED_SURFACE) return enter_trimmed(r, v, values->items, pending);
    if (type == INSTANCE) return enter_instance(r, v, values, pending);
    if (type == SUBFIGURE) return enter_subfigure(r, v, values, pending);
    qp_arena scratch = {0};
    const qp_status status = add_surface(r, &v, values, &scratch);
    qp_arena_release(&scratch);
    return status;
}

static qp_status refuse_if_unread(const iges_reader *r, const qp_iges_entity *entity) {
    if (entity->type == BOUNDED_SURFACE) return refuse_trimmed(r, entity);
    const char *name = entity->type >= 150 && entity->type <= 168 ? "a solid primitive" : NULL;
    for (size_t i = 0; i < sizeof UNREAD / sizeof *UNREAD; i++)
        if (UNREAD[i].type == entity->type && (entity->type != PLANE || entity->form)) name = UNREAD[i].name;
    if (!name) return QP_OK;
    return QP_REFUSE_AT(
        r->file.in, entity->place, QP_ERR_UNSUPPORTED,
        "D%zu is %s (entity %lld), which is not read; export untrimmed B-spline surfaces (128), or a mesh",
        pointer_to(r, entity), name, (long long)entity->type);
}

/* Files do not always flag the entities that belong to others. */
static qp_status survey(iges_reader *r, const qp_iges_entity *entity, qp_iges_values *values) {
    QP_TRY(refuse_if_unread(r, entity));
    const int64_t type = entity->type;
    const bool is_curve = type >= 100 && type <= 130 && type != SPLINE_SURFACE && type != TRANSFORM && type != PLANE;
    if (is_curve && !entity->is_dependent)
        r->builder->extras |= type == LINE || type == POINT ? QP_EXTRA_LINES : QP_EXTRA_FREE_FORM;
    if ((type >= 200 && type < 300) || type == 406) r->builder->extras |= QP_EXTRA_PROPERTIES;
    if (type != TRIMMED_SURFACE && type != SUBFIGURE) return QP_OK;
    QP_TRY(read_values(r, entity, 3, values));
    const size_t first = type == SUBFIGURE ? 3 : 0, end = type == SUBFIGURE ? 3 + as_count(values->items[2]) : 1;
    for (size_t i = first; i < end && i < values->count; i++) {
        const qp_iges_entity *member;
        QP_TRY(qp_iges_follow(&r->file, entity, values->items[i], &member));
        r->is_owned[member - r->file.entities.items] = true;
        if (member->type < SPLINE_SURFACE && type == SUBFIGURE) r->builder->extras |= QP_EXTRA_FREE_FORM;
    }
    return QP_OK;
}

static qp_status read_entities(iges_reader *r, qp_iges_values *values, visits *pending) {
    const qp_iges_entity *entities = r->file.entities.items;
    r->lines_left = 2 * (int64_t)r->file.parameter_lines.count + MOST_REREAD_LINES;
    r->is_owned = qp_calloc(r->file.entities.count + 1, sizeof *r->is_owned);
    if (!r->is_owned) return QP_FAIL_MEMORY(r->file.in->err);
    for (size_t e = 0; e < r->file.entities.count; e++) QP_TRY(survey(r, &entities[e], values));
    for (size_t e = 0; e < r->file.entities.count; e++) {
        if (r->is_owned[e] || entities[e].type == SUBFIGURE) continue;
        QP_TRY(enter(r, (visit){&entities[e], .placement = QP_AFFINE_IDENTITY}, values, pending));
        while (pending->count) QP_TRY(enter(r, pending->items[--pending->count], values, pending));
    }
    if (r->quilt.patches.count == 0)
        return QP_REFUSE_AT(r->file.in, NULL, QP_ERR_BAD_INPUT,
                            "no surface: it shows no B-spline surface (entity 128)");
    r->builder->outline->frame.metres_per_unit = r->file.metres_per_unit;
    return qp_builder_end_quilt(r->builder, &r->quilt);
}

qp_status qp_iges_read(qp_input *in, qp_builder *builder) {
    iges_reader r = {.builder = builder};
    qp_iges_values values = {0};
    visits pending = {0};
    qp_status status = qp_iges_open(&r.file, in);
    if (status == QP_OK) status = read_entities(&r, &values, &pending);
    qp_free(values.items);
    qp_free(pending.items);
    qp_free(r.is_owned);
    qp_quilt_release(&r.quilt);
    qp_iges_release(&r.file);
    return status;
}
