/* Binary PLY. Values go on the vertices where they can. Otherwise colours go on faces that have just one, and texture
 * coordinates in a list on each face; only what is left splits vertices. */
#include <float.h>

#include "proto/formats/formats.h"
#include "proto/formats/obj/mtl.h"
#include "proto/formats/writing/flat.h"
#include "proto/formats/writing/wedges.h"
#include "proto/io/bytes.h"

/* By their sizes. A byte holds a fraction of 255. */
typedef enum number_type { AS_BYTE = 1, AS_FLOAT = 4, AS_DOUBLE = 8 } number_type;

typedef struct column {
    const qp_channel *channel; /* NULL if there is none */
    const char *names[QP_MOST_CHANNEL_WIDTH];
    double second_offset;
    number_type type;
    bool on_faces;
} column;

enum { NORMALS, COLOURS, UVS, COLUMNS };

typedef struct ply_writer {
    qp_output *out;
    const qp_shape *shape;
    qp_wedges wedges;
    number_type position_type;
    column columns[COLUMNS];
    bool has_long_lists;
} ply_writer;

static double component(const column *c, const double *value, size_t k) {
    return k == 1 ? value[k] + c->second_offset : value[k];
}

static number_type choose_type(const column *c, bool is_exact) {
    bool fits_bytes = c->channel->kind == QP_CHANNEL_COLOUR;
    bool fits_floats = true;
    for (size_t i = 0; i < c->channel->values.count; i++) {
        const size_t k = i % c->channel->width;
        const double value = component(c, c->channel->values.items + i - k, k);
        fits_bytes &= value >= 0.0 && value <= 1.0 && fabs(round(255 * value) / 255 - value) <= (is_exact ? 0.0 : 1e-6);
        fits_floats &= fabs(value) <= FLT_MAX && (!is_exact || (float)value == value);
    }
    if (fits_bytes) return AS_BYTE;
    return fits_floats ? AS_FLOAT : AS_DOUBLE;
}

static bool has_one_value_a_face(const qp_shape *shape, const qp_channel *channel) {
    for (qp_face face = {0}; qp_next_face(shape, &face);)
        for (size_t i = 1; i < face.size; i++)
            if (!qp_corners_agree(channel, qp_face_corner(shape, &face, 0), qp_face_corner(shape, &face, i)))
                return false;
    return true;
}

/* Splits by the columns before `end` that are on vertices. */
static bool split(ply_writer *p, size_t end) {
    const qp_channel *channels[COLUMNS];
    for (size_t c = 0; c < end; c++) channels[c] = p->columns[c].on_faces ? NULL : p->columns[c].channel;
    return qp_wedges_split(&p->wedges, &p->shape->mesh, channels, end);
}

static bool place_columns(ply_writer *p) {
    if (!split(p, NORMALS + 1)) return false;
    for (size_t c = COLOURS; c < COLUMNS; c++) {
        column *each = &p->columns[c];
        const size_t before = p->wedges.count;
        if (!each->channel) continue;
        if (!split(p, c + 1)) return false;
        each->on_faces = p->wedges.count > before && (c == UVS || has_one_value_a_face(p->shape, each->channel));
        if (each->on_faces && !split(p, c + 1)) return false;
    }
    return true;
}

static void declare(qp_output *out, const char *kind, number_type type, const char *name) {
    qp_output_text(out, kind);
    qp_output_text(out, type == AS_BYTE ? "uchar " : type == AS_FLOAT ? "float " : "double ");
    qp_output_text(out, name);
    qp_output_char(out, '\n');
}

static void declare_column(qp_output *out, const column *c) {
    for (size_t k = 0; k < c->channel->width; k++) declare(out, "property ", c->type, c->names[k]);
}

static void write_header(const ply_writer *p, qp_span texture) {
    qp_output *out = p->out;
    const qp_shape *shape = p->shape;
    qp_output_text(out, "ply\nformat binary_little_endian 1.0\n");
    if (texture.at != texture.end) qp_output_statement(out, "comment TextureFile", texture);
    qp_output_text(out, "element vertex ");
    qp_output_unsigned(out, p->wedges.count);
    qp_output_char(out, '\n');
    for (size_t k = 0; k < 3; k++) declare(out, "property ", p->position_type, (char[]){(char)('x' + k), '\0'});
    for (size_t c = 0; c < COLUMNS; c++)
        if (p->columns[c].channel && !p->columns[c].on_faces) declare_column(out, &p->columns[c]);
    qp_output_text(out, "element face ");
    qp_output_unsigned(out,
                       shape->polygons.sizes.count > 0 ? shape->polygons.sizes.count : shape->mesh.triangles.count);
    const char *list = p->has_long_lists ? "property list uint " : "property list uchar ";
    qp_output_char(out, '\n');
    qp_output_text(out, list);
    qp_output_text(out, "int vertex_indices\n");
    if (p->columns[UVS].on_faces) declare(out, list, p->columns[UVS].type, "texcoord");
    if (p->columns[COLOURS].on_faces) declare_column(out, &p->columns[COLOURS]);
    qp_output_text(out, "end_header\n");
}

static inline void store_number(uint8_t *at, number_type type, double value) {
    if (type == AS_FLOAT)
        qp_store_f32(at, (float)value);
    else if (type == AS_DOUBLE)
        qp_store_f64(at, value);
    else
        *at = (uint8_t)round(255 * value);
}

static void write_value(qp_output *out, const column *c, const double *value) {
    for (size_t k = 0; k < c->channel->width; k++)
        store_number(qp_output_claim(out, c->type), c->type, value ? component(c, value, k) : 1.0);
}

static void write_vertices(const ply_writer *p) {
    const number_type type = p->position_type;
    for (size_t i = 0; i < p->wedges.count && !p->out->failed; i++) {
        const qp_point point = *qp_wedge_point(&p->wedges, i);
        uint8_t *at = qp_output_claim(p->out, 3 * (size_t)type);
        for (size_t k = 0; k < 3; k++) store_number(at + k * type, type, point.v[k]);
        for (const column *c = p->columns; p->wedges.of_corner && c < p->columns + COLUMNS; c++)
            if (c->channel && !c->on_faces) write_value(p->out, c, qp_wedge_value(&p->wedges, c->channel, i));
    }
}

static void write_length(const ply_writer *p, uint32_t length) {
    if (p->has_long_lists)
        qp_store_u32(qp_output_claim(p->out, sizeof length), length);
    else
        *qp_output_claim(p->out, 1) = (uint8_t)length;
}

static void write_face(const ply_writer *p, const qp_face *face) {
    const column *uvs = &p->columns[UVS];
    const column *colours = &p->columns[COLOURS];
    write_length(p, face->size);
    for (size_t i = 0; i < face->size; i++)
        qp_store_u32(qp_output_claim(p->out, sizeof(uint32_t)),
                     qp_wedge_at(&p->wedges, qp_face_corner(p->shape, face, i)));
    const bool has_uvs = uvs->on_faces && qp_face_has_values(p->shape, face, uvs->channel);
    if (uvs->on_faces) write_length(p, has_uvs ? 2 * face->size : 0);
    for (size_t i = 0; has_uvs && i < face->size; i++)
        write_value(p->out, uvs, qp_corner_value(uvs->channel, qp_face_corner(p->shape, face, i)));
    if (colours->on_faces)
        write_value(p->out, colours, qp_corner_value(colours->channel, qp_face_corner(p->shape, face, 0)));
}

static void write_plain_triangles(const qp_triangles *triangles, qp_output *out) {
    for (size_t i = 0; i < triangles->count && !out->failed; i++) {
        uint8_t *at = qp_output_claim(out, 1 + sizeof(qp_triangle));
        *at++ = 3;
        for (int k = 0; k < 3; k++) at = qp_store_u32(at, triangles->items[i].v[k]);
    }
}

/* PLY can name the texture of a sole material. */
static qp_span sole_texture(qp_writing *w) {
    const qp_outline *outline = w->model->outline;
    const qp_material material = outline->materials.count == 1 ? outline->materials.items[0] : (qp_material){0};
    const char *statements = qp_outline_text(outline, material.mtl);
    const qp_span texture = qp_mtl_texture(statements, "map_kd");
    if (qp_span_starts_with(texture, "*")) return qp_span_of(""); /* an embedded one that never had a name */
    if (statements && !material.name && strlen(statements) == strlen("map_Kd \n") + qp_span_size(texture))
        w->losses &= ~(unsigned)QP_LOSS_MATERIALS;
    return texture;
}

static bool write_flat(qp_writing *w, const qp_flat *flat, ply_writer *p) {
    const double rounding = w->model->rounding;
    *p = (ply_writer){
        .out = w->out,
        .shape = flat->shape,
        .position_type = qp_float_rounding(&flat->shape->mesh, (qp_point){{0}}) <= rounding ? AS_FLOAT : AS_DOUBLE,
        .columns = {[NORMALS] = {.channel = flat->normals, .names = {"nx", "ny", "nz"}, .second_offset = -0.0},
                    [COLOURS] = {.channel = flat->colours, .names = {"red", "green", "blue", "alpha"}},
                    [UVS] = {.channel = flat->uvs, .names = {"s", "t"}, .second_offset = flat->v_offset}}};
    if (!place_columns(p)) return false;
    for (column *c = p->columns; c < p->columns + COLUMNS; c++)
        if (c->channel) c->type = choose_type(c, rounding == 0.0);
    const qp_indices *sizes = &flat->shape->polygons.sizes;
    for (size_t i = 0; i < sizes->count; i++) p->has_long_lists |= sizes->items[i] > UINT8_MAX / 2;
    write_header(p, sole_texture(w));
    write_vertices(p);
    if (sizes->count == 0 && flat->shape->channel_count == 0)
        write_plain_triangles(&flat->shape->mesh.triangles, w->out);
    else
        for (qp_face face = {0}; qp_next_face(flat->shape, &face) && !w->out->failed;) write_face(p, &face);
    return true;
}

qp_status qp_ply_write(qp_writing *w) {
    qp_flat flat;
    ply_writer p = {0};
    const bool done = qp_flat_init(&flat, w->model) && write_flat(w, &flat, &p);
    qp_wedges_release(&p.wedges);
    qp_flat_release(&flat);
    return done ? QP_OK : QP_FAIL_MEMORY(w->err);
}
