/* Wavefront OBJ. Colours follow the positions, so a vertex with several is written once for each. */
#include "core/spline/nurbs.h"
#include "proto/formats/formats.h"
#include "proto/formats/obj/mtl.h"
#include "proto/formats/obj/mtl_write.h"
#include "proto/formats/writing/flat.h"
#include "proto/formats/writing/wedges.h"

/* Just under 1 / sqrt(3): so much on every axis keeps a vertex within 1. */
#define SHARE_PER_AXIS 0.577
/* How far other values may be rounded, unless the model is exact. That of normals is relative. */
#define UV_ROUNDING 1e-7
#define COLOUR_ROUNDING 1e-6
#define NORMAL_ROUNDING 1e-6
/* Of the model's rounding. Control points keep more digits, for the sake of their tangents. */
#define CONTROL_SHARE 1e-4

/* What the statements so far have set. */
typedef struct obj_state {
    const char *object, *group;
    uint32_t material, smoothing;
} obj_state;

typedef struct obj_writer {
    qp_output *out;
    const qp_model *model;
    qp_flat flat;
    qp_wedges wedges;
    qp_mtl_writer library;
    qp_face face;
    obj_state state;
    size_t placements, vertices; /* written so far */
} obj_writer;

static void write_numbers(qp_output *out, const double *values, size_t count, double tolerance) {
    for (size_t k = 0; k < count; k++) {
        qp_output_char(out, ' ');
        qp_output_double(out, values[k], tolerance);
    }
}

static void write_vertices(const obj_writer *o) {
    const double rounding = o->model->rounding;
    const qp_channel *colours = o->flat.colours;
    for (size_t i = 0; i < o->wedges.count && !o->out->failed; i++) {
        qp_output_char(o->out, 'v');
        write_numbers(o->out, qp_wedge_point(&o->wedges, i)->v, 3, SHARE_PER_AXIS * rounding);
        if (colours)
            write_numbers(o->out, qp_wedge_value(&o->wedges, colours, i), 3, rounding > 0.0 ? COLOUR_ROUNDING : 0.0);
        qp_output_char(o->out, '\n');
    }
}

/* Common readers fail on a fourth number in a colour. */
static bool has_alpha(const qp_channel *colours) {
    for (size_t i = 3; colours && colours->width == 4 && i < colours->values.count; i += 4)
        if (colours->values.items[i] != 1.0) return true;
    return false;
}

static void write_values(const obj_writer *o, const qp_channel *channel) {
    for (size_t i = 0; channel && i < channel->values.count && !o->out->failed; i += channel->width) {
        const double *v = channel->values.items + i;
        const double share = o->model->rounding > 0.0;
        if (channel->kind == QP_CHANNEL_UV) {
            qp_output_text(o->out, "vt");
            write_numbers(o->out, (double[]){v[0], v[1] + o->flat.v_offset}, 2, share * UV_ROUNDING);
        } else {
            qp_output_text(o->out, "vn");
            write_numbers(o->out, v, 3, share * NORMAL_ROUNDING * fmax(fmax(fabs(v[0]), fabs(v[1])), fabs(v[2])));
        }
        qp_output_char(o->out, '\n');
    }
}

static bool are_same_name(const char *a, const char *b) {
    return a == b || (a && b && strcmp(a, b) == 0);
}

static void write_name(qp_output *out, const char *keyword, const char *name) {
    qp_output_statement(out, keyword, qp_span_of(name ? name : ""));
}

/* Some readers end a group with its object and some do not, so a group is always restated. */
static void change_state(obj_writer *o, obj_state wanted, bool is_new_object) {
    is_new_object = (is_new_object && wanted.object) || !are_same_name(wanted.object, o->state.object);
    if (is_new_object) write_name(o->out, "o", wanted.object);
    if ((is_new_object && wanted.group) || !are_same_name(wanted.group, o->state.group))
        write_name(o->out, "g", wanted.group);
    if (wanted.material != o->state.material || (is_new_object && wanted.material != QP_NONE))
        write_name(o->out, "usemtl",
                   wanted.material == QP_NONE ? QP_MTL_NO_MATERIAL : qp_mtl_writer_name(&o->library, wanted.material));
    if (wanted.smoothing != o->state.smoothing) {
        qp_output_text(o->out, "s ");
        qp_output_unsigned(o->out, wanted.smoothing);
        qp_output_char(o->out, '\n');
    }
    o->state = wanted;
}

static void write_face(const obj_writer *o) {
    const qp_shape *shape = o->flat.shape;
    const bool has_uvs = qp_face_has_values(shape, &o->face, o->flat.uvs);
    const bool has_normals = qp_face_has_values(shape, &o->face, o->flat.normals);
    qp_output *out = o->out;
    qp_output_char(out, 'f');
    for (size_t i = 0; i < o->face.size; i++) {
        const uint32_t corner = qp_face_corner(shape, &o->face, i);
        qp_output_char(out, ' ');
        qp_output_unsigned(out, (uint64_t)qp_wedge_at(&o->wedges, corner) + 1);
        if (has_uvs || has_normals) qp_output_char(out, '/');
        if (has_uvs) qp_output_unsigned(out, (uint64_t)o->flat.uvs->index.items[corner] + 1);
        if (has_normals) qp_output_char(out, '/');
        if (has_normals) qp_output_unsigned(out, (uint64_t)o->flat.normals->index.items[corner] + 1);
    }
    qp_output_char(out, '\n');
}

/* Each has its own control points. A mirrored one has u and v swapped, so that it faces as before. */
static void write_patch(obj_writer *o, const qp_nurbs *patch, const qp_placement *placement) {
    qp_output *out = o->out;
    const bool is_rational = qp_nurbs_is_rational(patch), mirrors = qp_placement_mirrors(placement);
    const qp_knots *knots[2] = {&patch->knots[mirrors], &patch->knots[!mirrors]};
    for (size_t i = 0; i < qp_net_size(patch); i++) {
        const qp_control *c = &patch->net[mirrors ? i % knots[0]->count * knots[1]->count + i / knots[0]->count : i];
        qp_output_char(out, 'v');
        write_numbers(out, qp_transform(placement->matrix, c->at).v, 3, CONTROL_SHARE * o->model->rounding);
        if (is_rational) write_numbers(out, &c->weight, 1, 0);
        qp_output_char(out, '\n');
    }
    qp_output_text(out, is_rational ? "cstype rat bspline\ndeg" : "cstype bspline\ndeg");
    write_numbers(out, (double[]){knots[0]->degree, knots[1]->degree}, 2, 0);
    qp_output_text(out, "\nsurf");
    for (size_t d = 0; d < 2; d++) write_numbers(out, (double[]){knots[d]->at[0], knots[d]->at[knots[d]->count]}, 2, 0);
    for (size_t i = 0; i < qp_net_size(patch); i++) {
        qp_output_char(out, ' ');
        qp_output_unsigned(out, ++o->vertices);
    }
    for (size_t d = 0; d < 2; d++) {
        qp_output_text(out, d ? "\nparm v" : "\nparm u");
        write_numbers(out, knots[d]->at, knots[d]->count + knots[d]->degree + 1, 0);
    }
    qp_output_text(out, "\nend\n");
}

static obj_state state_for(const qp_outline *outline, uint32_t row, qp_text object, qp_text group) {
    const qp_label label = qp_outline_label(outline, row);
    return (obj_state){qp_outline_text(outline, label.object ? label.object : object),
                       qp_outline_text(outline, label.group ? label.group : group), label.material, label.smoothing};
}

/* Writes the faces of the next placement. A node's name becomes the object, and that of its mesh the group. */
static void write_placement(obj_writer *o, uint32_t shape_number, qp_text node_name) {
    const qp_outline *outline = o->model->outline;
    const qp_shape *shape = o->flat.shape;
    const qp_text shape_name = outline->shapes.items[shape_number].name;
    const qp_text object = node_name ? node_name : shape_name;
    const qp_text group = node_name ? shape_name : 0;
    const qp_shape *own = &o->model->scene.shapes.items[shape_number];
    const qp_placement *placement = &o->model->scene.placements.items[o->placements++];
    size_t left = own->mesh.triangles.count;
    for (size_t p = 0; left == 0 && own->quilt && p < own->quilt->patches.count && !o->out->failed; p++) {
        change_state(o, state_for(outline, own->quilt->patches.items[p].label, object, group), p == 0);
        write_patch(o, &own->quilt->patches.items[p], placement);
    }
    uint32_t row = QP_NONE;
    for (; left > 0 && !o->out->failed && qp_next_face(shape, &o->face); left -= o->face.size - 2) {
        const uint32_t next_row = shape->labels.count > 0 ? shape->labels.items[o->face.first_triangle] : 0;
        if (next_row != row) {
            change_state(o, state_for(outline, next_row, object, group), row == QP_NONE);
            row = next_row;
        }
        write_face(o);
    }
}

static void write_placements(obj_writer *o, const bool *shown) {
    const qp_outline *outline = o->model->outline;
    for (uint32_t s = 0; outline->nodes.count == 0 && s < outline->shapes.count; s++) write_placement(o, s, 0);
    for (size_t n = 0; n < outline->nodes.count; n++) {
        const qp_node *node = &outline->nodes.items[n];
        if (!shown[n] || node->shape == QP_NONE) continue;
        for (size_t i = 0; i == 0 || i < node->instance_count; i++) write_placement(o, node->shape, node->caption.name);
    }
}

static qp_status write_model(qp_writing *w) {
    obj_writer o = {.out = w->out, .model = w->model, .state.material = QP_NONE};
    bool *shown = qp_outline_shown_nodes(w->model->outline);
    qp_status status;
    if (shown && qp_flat_init(&o.flat, w->model) && qp_wedges_split(&o.wedges, &w->model->mesh, &o.flat.colours, 1))
        status = qp_mtl_write(&o.library, w);
    else
        status = QP_FAIL_MEMORY(w->err);
    if (status == QP_OK) {
        if (has_alpha(o.flat.colours)) w->losses |= QP_LOSS_ALPHA;
        write_vertices(&o);
        o.vertices = o.wedges.count;
        write_values(&o, o.flat.uvs);
        write_values(&o, o.flat.normals);
        write_placements(&o, shown);
    }
    qp_mtl_writer_release(&o.library);
    qp_wedges_release(&o.wedges);
    qp_flat_release(&o.flat);
    qp_free(shown);
    return status;
}

/* For patches, it writes a view of the model in which their shapes have no triangles. */
qp_status qp_obj_write(qp_writing *w) {
    if (!w->options->as_patches) return write_model(w);
    const qp_model *whole = w->model;
    qp_model view = {.outline = whole->outline, .rounding = whole->rounding};
    bool any = false, copied = true;
    for (const qp_shape *s = whole->scene.shapes.items;
         copied && s < whole->scene.shapes.items + whole->scene.shapes.count; s++) {
        any |= s->quilt != NULL;
        copied = QP_PUSH(&view.scene.shapes, s->quilt ? (qp_shape){.quilt = s->quilt} : *s);
    }
    qp_status status = copied ? qp_model_place(&view, w->err) : QP_FAIL_MEMORY(w->err);
    if (status == QP_OK && !any)
        status = QP_FAIL(w->err, QP_ERR_UNSUPPORTED, "it has no patches; only method spline keeps those");
    w->model = &view;
    if (status == QP_OK) status = write_model(w);
    w->model = whole;
    if (!view.shares_mesh) qp_mesh_release(&view.mesh);
    qp_free(view.scene.shapes.items);
    qp_free(view.scene.placements.items);
    return status;
}
