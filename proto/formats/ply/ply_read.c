/* PLY records, as text or in either byte order. One general path reads any record; runs of records in the
 * usual layouts bypass it, and leave it whatever is odd or wrong. */
#include "proto/formats/formats.h"
#include "proto/formats/obj/mtl.h"
#include "proto/formats/ply/ply_header.h"

enum { KINDS = 3 };

/* The properties that make a value of each kind. */
static const struct {
    qp_ply_role first;
    unsigned least, most;
    qp_extra loss;
} VALUES[KINDS] = {[QP_CHANNEL_UV] = {QP_PLY_U, 2, 2, QP_EXTRA_UVS},
                   [QP_CHANNEL_COLOUR] = {QP_PLY_RED, 3, 4, QP_EXTRA_COLOURS},
                   [QP_CHANNEL_NORMAL] = {QP_PLY_NX, 3, 3, QP_EXTRA_NORMALS}};

typedef struct ply_reader {
    qp_input *in;
    qp_builder *builder;
    const qp_ply_header *header;
    qp_channel *channels[KINDS]; /* those that the element being read fills */
    bool has_values;
} ply_reader;

qp_fit qp_ply_probe(qp_span bytes) {
    qp_input in = qp_input_over(bytes);
    return qp_input_more(&in) && qp_input_accept(&in, "ply") ? QP_FIT_SIGNATURE : QP_FIT_NONE;
}

static double load_integer(const uint8_t *at, qp_ply_type type, qp_byte_order order) {
    uint64_t bits = 0;
    for (unsigned i = 0; i < type.size; i++) bits = bits << 8 | at[order == QP_BIG_ENDIAN ? i : type.size - 1 - i];
    const uint64_t sign = UINT64_C(1) << ((8 * type.size - 1) % 64);
    return type.kind == QP_PLY_SIGNED ? (double)(int64_t)((bits ^ sign) - sign) : (double)bits;
}

static inline double load(const uint8_t *at, qp_ply_type type, qp_byte_order order) {
    if (type.kind != QP_PLY_REAL) return load_integer(at, type, order);
    return type.size == 4 ? qp_load_f32(at, order) : qp_load_f64(at, order);
}

static inline qp_status read_value(const ply_reader *r, qp_ply_type type, double *value) {
    qp_input *in = r->in;
    if (!in->binary) return qp_input_next_number(in, value);
    if (qp_input_left(in) < type.size) return QP_REFUSE_CUT_SHORT(in);
    *value = load(in->at, type, r->header->order);
    in->at += type.size;
    return QP_OK;
}

static inline qp_status read_integer(const ply_reader *r, qp_ply_type type, int64_t *value) {
    if (!r->in->binary) return qp_input_next_integer(r->in, value);
    double real = 0.0;
    QP_TRY(read_value(r, type, &real));
    if (!(fabs(real) < 1e18) || (double)(int64_t)real != real)
        return QP_REFUSE(r->in, "a length or an index is not a whole number in range");
    *value = (int64_t)real;
    return QP_OK;
}

static qp_status skip_values(const ply_reader *r, qp_ply_type type, uint64_t count) {
    qp_input *in = r->in;
    if (in->binary) {
        if (count * type.size > qp_input_left(in)) return QP_REFUSE_CUT_SHORT(in);
        in->at += count * type.size;
        return QP_OK;
    }
    for (uint64_t i = 0; i < count; i++) {
        if (!qp_input_more(in)) return QP_REFUSE_CUT_SHORT(in);
        (void)qp_input_word(in);
    }
    return QP_OK;
}

static qp_status read_corners(const ply_reader *r, qp_ply_type type, uint64_t count, bool is_strip) {
    for (uint64_t i = 0; i < count; i++) {
        int64_t index;
        QP_TRY(read_integer(r, type, &index));
        if (is_strip && (index == -1 || index == UINT32_MAX))
            QP_TRY(qp_builder_end_strip(r->builder));
        else
            QP_TRY(qp_builder_checked_corner(r->builder, index, r->header->vertex_count));
    }
    return is_strip ? qp_builder_end_strip(r->builder) : QP_OK;
}

static qp_status read_corner_uvs(const ply_reader *r, qp_ply_type type, uint64_t count) {
    for (; count >= 2; count -= 2) {
        double uv[2] = {0};
        for (size_t k = 0; k < 2; k++) QP_TRY(read_value(r, type, &uv[k]));
        QP_TRY(qp_builder_value(r->builder, r->channels[QP_CHANNEL_UV], uv));
    }
    return skip_values(r, type, count);
}

/* Gives the face's corners the values that were added from `first` on. */
static qp_status end_corner_uvs(const ply_reader *r, uint32_t first) {
    qp_channel *uvs = r->channels[QP_CHANNEL_UV];
    const size_t count = r->builder->corners.count;
    if (count < 3 || qp_channel_size(uvs) != first + count) {
        if (qp_channel_size(uvs) > first) r->builder->extras |= QP_EXTRA_UVS;
        return QP_OK;
    }
    QP_TRY(qp_builder_index_from(r->builder, uvs, r->builder->shape.mesh.triangles.count, count - 2));
    for (uint32_t i = 2; i < count; i++)
        for (uint32_t k = 0; k < 3; k++) uvs->index.items[uvs->index.count++] = first + (k > 0 ? i + k - 2 : 0);
    return QP_OK;
}

/* `values` are by role. Whole numbers in a colour are of 8 bits, unless their type has just 16. */
static qp_status add_values(const ply_reader *r, const qp_ply_element *element, double *values) {
    for (size_t role = QP_PLY_RED; role <= QP_PLY_ALPHA; role++) {
        const qp_ply_type type = element->by_role[role].type;
        if (type.kind != QP_PLY_REAL) values[role] /= type.size == 2 && type.kind == QP_PLY_UNSIGNED ? 65535.0 : 255.0;
    }
    if (element->content == QP_PLY_FACES) {
        qp_channel *colours = r->channels[QP_CHANNEL_COLOUR];
        return colours ? qp_builder_face_value(r->builder, colours, values + QP_PLY_RED) : QP_OK;
    }
    for (size_t kind = 0; kind < KINDS; kind++)
        if (r->channels[kind]) QP_TRY(qp_builder_value(r->builder, r->channels[kind], values + VALUES[kind].first));
    return QP_OK;
}

static qp_status read_list(const ply_reader *r, const qp_ply_property *property, qp_ply_content content) {
    int64_t length;
    QP_TRY(read_integer(r, property->length_type, &length));
    if (length < 0) return QP_REFUSE(r->in, "a list has the negative length %lld", (long long)length);
    if (property->role == QP_PLY_CORNER_UVS && r->channels[QP_CHANNEL_UV])
        return read_corner_uvs(r, property->type, (uint64_t)length);
    if (property->role != QP_PLY_CORNERS) return skip_values(r, property->type, (uint64_t)length);
    return read_corners(r, property->type, (uint64_t)length, content == QP_PLY_STRIPS);
}

static qp_status read_record(const ply_reader *r, const qp_ply_element *element) {
    double values[QP_PLY_CORNERS] = {0};
    const qp_channel *corner_uvs = element->content == QP_PLY_FACES ? r->channels[QP_CHANNEL_UV] : NULL;
    const uint32_t first_uv = corner_uvs ? qp_channel_size(corner_uvs) : 0;
    for (size_t i = 0; i < element->properties.count; i++) {
        const qp_ply_property *property = &element->properties.items[i];
        if (property->is_list)
            QP_TRY(read_list(r, property, element->content));
        else if (property->role < QP_PLY_CORNERS)
            QP_TRY(read_value(r, property->type, &values[property->role]));
        else
            QP_TRY(skip_values(r, property->type, 1));
    }
    /* A record may be wrapped, but one that ends inside a line shows that the values have slipped. */
    if (!r->in->binary && qp_input_more_on_line(r->in))
        return QP_REFUSE(r->in, "the values do not match the properties that the header declares");
    if (r->has_values) QP_TRY(add_values(r, element, values));
    if (corner_uvs) QP_TRY(end_corner_uvs(r, first_uv));
    if (element->content == QP_PLY_FACES) return qp_builder_end_polygon(r->builder);
    if (element->content != QP_PLY_VERTICES) return QP_OK;
    return qp_builder_vertex(r->builder, &(qp_point){{values[QP_PLY_X], values[QP_PLY_Y], values[QP_PLY_Z]}});
}

/* The runs return how many of `most` records they took. Room for those is reserved. */
static uint64_t run_of_vertices(const ply_reader *r, const qp_ply_element *element, uint64_t most) {
    const qp_ply_property x = element->by_role[QP_PLY_X];
    const qp_ply_property y = element->by_role[QP_PLY_Y];
    const qp_ply_property z = element->by_role[QP_PLY_Z];
    const qp_byte_order order = r->header->order;
    const size_t stride = element->least_size;
    qp_mesh *mesh = &r->builder->shape.mesh;
    const uint8_t *at = r->in->at;
    uint64_t taken = 0;
    for (; taken < most && (size_t)(r->in->end - at) >= stride; taken++, at += stride) {
        const qp_point point = {{load(at + x.offset, x.type, order), load(at + y.offset, y.type, order),
                                 load(at + z.offset, z.type, order)}};
        if (!qp_point_is_finite(&point)) break;
        mesh->points.items[mesh->points.count++] = point;
    }
    r->in->at = at;
    return taken;
}

static uint64_t run_of_triangles(const ply_reader *r, const qp_ply_element *element, uint64_t most) {
    const size_t offset = element->by_role[QP_PLY_CORNERS].offset;
    const size_t stride = element->least_size + sizeof(qp_triangle);
    const qp_byte_order order = r->header->order;
    const uint64_t vertices = r->header->vertex_count;
    qp_triangles *triangles = &r->builder->shape.mesh.triangles;
    const size_t room = triangles->capacity - triangles->count;
    const uint8_t *at = r->in->at;
    uint64_t taken = 0;
    for (; taken < most && taken < room && (size_t)(r->in->end - at) >= stride; taken++, at += stride) {
        const uint8_t *list = at + offset;
        const qp_triangle t = {
            {qp_load_u32(list + 1, order), qp_load_u32(list + 5, order), qp_load_u32(list + 9, order)}};
        if (*list != 3 || t.v[0] >= vertices || t.v[1] >= vertices || t.v[2] >= vertices) break;
        triangles->items[triangles->count++] = t;
    }
    r->in->at = at;
    return taken;
}

/* Lines of three numbers with decimal points. The cursor is at the end of the line before. */
static uint64_t run_of_text_vertices(const ply_reader *r, uint64_t most) {
    qp_input *in = r->in;
    qp_mesh *mesh = &r->builder->shape.mesh;
    uint64_t taken = 0;
    for (; taken < most && mesh->points.count < mesh->points.capacity && qp_input_left(in) > 2; taken++) {
        const uint8_t *at = in->at + (*in->at == '\r');
        unsigned marks = in->decimal_marks;
        qp_point point = {{0, 0, 0}};
        for (size_t k = 0; k < 3; k++) {
            at = *at == (k ? ' ' : '\n') ? qp_decimal_parse(at + 1, in->end, &point.v[k], &marks) : NULL;
            if (!at || in->end - at < 2) return taken;
        }
        at += *at == ' ';
        if (!qp_is_newline(*at) || marks & QP_MARK_COMMA || !qp_point_is_finite(&point)) break;
        mesh->points.items[mesh->points.count++] = point;
        in->at = at;
        in->decimal_marks = marks;
    }
    return taken;
}

/* Takes a space and up to seven digits, of nine bytes that must be there. NULL for anything else. */
static inline const uint8_t *take_index(const uint8_t *at, uint32_t *index) {
    const uint64_t each = UINT64_MAX / 0xFF, values = qp_load_u64(at + 1, QP_LITTLE_ENDIAN) ^ 0x30 * each;
    const uint64_t others = ((values + 0x76 * each) | values) & 0x80 * each;
    if (*at != ' ' || others == 0 || others & 0x80) return NULL;
    const unsigned count = (unsigned)__builtin_ctzll(others) / 8;
    uint64_t sums = values << (64 - 8 * count);
    sums = (sums * 10 + (sums >> 8)) & 0x00FF00FF00FF00FF;
    sums = (sums * 100 + (sums >> 16)) & 0x0000FFFF0000FFFF;
    *index = (uint32_t)(sums * 10000 + (sums >> 32));
    return at + 1 + count;
}

/* Lines such as "3 10 11 12". The cursor is at the end of the line before. */
static uint64_t run_of_text_triangles(const ply_reader *r, uint64_t most) {
    enum { LONGEST_LINE = 32 };
    const uint64_t vertices = r->header->vertex_count;
    qp_triangles *triangles = &r->builder->shape.mesh.triangles;
    const size_t room = triangles->capacity - triangles->count;
    const uint8_t *at = r->in->at;
    uint64_t taken = 0;
    for (; taken < most && taken < room && r->in->end - at >= LONGEST_LINE; taken++) {
        const uint8_t *next = at + (*at == '\r');
        if (next[0] != '\n' || next[1] != '3') break;
        qp_triangle t;
        next = take_index(next + 2, &t.v[0]);
        if (!next || !(next = take_index(next, &t.v[1])) || !(next = take_index(next, &t.v[2]))) break;
        next += *next == ' ';
        if (!qp_is_newline(*next) || t.v[0] >= vertices || t.v[1] >= vertices || t.v[2] >= vertices) break;
        triangles->items[triangles->count++] = t;
        at = next;
    }
    r->in->at = at;
    return taken;
}

/* A run stops short of the record at which the builder reports progress. */
static uint64_t until_report(size_t built, uint64_t most) {
    const size_t left = (QP_REPORT_EVERY - built % QP_REPORT_EVERY) % QP_REPORT_EVERY;
    return left < most ? left : most;
}

static uint64_t run_of_records(const ply_reader *r, const qp_ply_element *element, uint64_t most) {
    if (r->has_values) return 0;
    const qp_mesh *mesh = &r->builder->shape.mesh;
    if (!r->in->binary) {
        const qp_ply_property *p = element->properties.items;
        const size_t count = element->properties.count;
        if (count == 3 && p[0].role == QP_PLY_X && p[1].role == QP_PLY_Y && p[2].role == QP_PLY_Z)
            return run_of_text_vertices(r, until_report(mesh->points.count, most));
        const bool bare_faces = element->content == QP_PLY_FACES && count == 1 && p[0].role == QP_PLY_CORNERS;
        return bare_faces ? run_of_text_triangles(r, until_report(mesh->triangles.count, most)) : 0;
    }
    if (element->content == QP_PLY_VERTICES && element->list_count == 0)
        return run_of_vertices(r, element, until_report(mesh->points.count, most));
    const qp_ply_property *corners = &element->by_role[QP_PLY_CORNERS];
    const bool usual_faces = element->content == QP_PLY_FACES && element->list_count == 1 &&
                             corners->length_type.size == 1 && corners->type.size == 4 &&
                             corners->type.kind != QP_PLY_REAL;
    return usual_faces ? run_of_triangles(r, element, until_report(mesh->triangles.count, most)) : 0;
}

/* Reserves for no more records than the rest of the file could hold. */
static qp_status reserve(const ply_reader *r, const qp_ply_element *element) {
    size_t least_size = r->in->binary ? element->least_size : 2 * element->properties.count;
    if (element->content == QP_PLY_FACES)
        least_size += 3 * (size_t)(r->in->binary ? element->by_role[QP_PLY_CORNERS].type.size : 2);
    const uint64_t possible = qp_input_left(r->in) / least_size + 1;
    const uint64_t count = element->count < possible ? element->count : possible;
    return qp_builder_reserve(r->builder, element->content == QP_PLY_VERTICES ? count : 0,
                              element->content == QP_PLY_FACES ? count : 0);
}

static void add_channels(ply_reader *r, const qp_ply_element *element) {
    r->has_values = false;
    for (unsigned kind = 0; kind < KINDS; kind++) {
        const qp_ply_property *components = element->by_role + VALUES[kind].first;
        unsigned width = 0;
        while (width < VALUES[kind].most && components[width].type.size > 0) width++;
        if (kind == QP_CHANNEL_UV && element->by_role[QP_PLY_CORNER_UVS].type.size > 0) width = 2;
        r->channels[kind] = NULL;
        if (width >= VALUES[kind].least && r->builder->shape.channel_count < QP_MOST_CHANNELS) {
            r->channels[kind] =
                qp_builder_channel(r->builder, (qp_channel_kind)kind, width, element->content == QP_PLY_VERTICES);
            r->has_values = true;
        }
        for (unsigned k = 0; k < VALUES[kind].most && !r->channels[kind]; k++)
            if (width > 0 || components[k].type.size > 0) r->builder->extras |= VALUES[kind].loss;
    }
}

static qp_status read_element(ply_reader *r, const qp_ply_element *element) {
    if (element->count == 0 || element->properties.count == 0) return QP_OK;
    QP_TRY(reserve(r, element));
    add_channels(r, element);
    for (uint64_t left = element->count; left > 0; left--) {
        left -= run_of_records(r, element, left);
        if (left == 0) break;
        QP_TRY(read_record(r, element));
    }
    return QP_OK;
}

static qp_status read_body(ply_reader *r) {
    r->in->binary = r->header->binary;
    if (!r->in->binary) qp_input_trim_padding(r->in);
    r->in->comments = !r->in->binary;
    r->builder->extras |= r->header->extras;
    if (r->header->texture.at != r->header->texture.end) QP_TRY(qp_mtl_use_texture(r->builder, r->header->texture));
    for (size_t i = 0; i < r->header->elements.count; i++) QP_TRY(read_element(r, &r->header->elements.items[i]));
    return qp_input_expect_end(r->in);
}

qp_status qp_ply_read(qp_input *in, qp_builder *builder) {
    qp_ply_header header = {0};
    qp_status status = qp_ply_header_read(in, &header);
    if (status == QP_OK) status = read_body(&(ply_reader){.in = in, .builder = builder, .header = &header});
    qp_ply_header_release(&header);
    return status;
}
