/* glTF's buffers, buffer views and accessors. A buffer is loaded when it is first used. */
#include "proto/formats/gltf/gltf_reader.h"
#include "proto/io/bytes.h"

enum { MOST_STRIDE = 65535 };

/* How elements lie in a buffer view. */
typedef struct layout {
    size_t component_type, count;
    unsigned width;
    bool normalised;
} layout;

qp_status qp_gltf_index(const qp_gltf_reader *r, const char *list, const json_t *index, uint32_t *out) {
    const json_t *elements = json_object_get(r->root, list);
    if (!json_is_object(qp_gltf_element(elements, index)))
        return QP_REFUSE(r->in, "a reference to one of the %zu %s is missing or out of range",
                         json_array_size(elements), list);
    *out = (uint32_t)json_number_value(index);
    return QP_OK;
}

static const json_t *element_at(const qp_gltf_reader *r, const char *list, uint32_t number) {
    return json_array_get(json_object_get(r->root, list), number);
}

qp_status qp_gltf_size(const qp_gltf_reader *r, const json_t *object, const char *member, size_t *out) {
    const json_t *value = json_object_get(object, member);
    if (!value) return QP_OK;
    const double number = json_number_value(value);
    if (!json_is_number(value) || number < 0.0 || number >= 0x1p53 || number != floor(number))
        return QP_REFUSE(r->in, "a %s is not a whole number in range", member);
    *out = (size_t)number;
    return QP_OK;
}

qp_status qp_gltf_spend(qp_gltf_reader *r, uint64_t numbers) {
    if (numbers > r->numbers_left)
        return QP_REFUSE_AT(r->in, NULL, QP_ERR_LIMIT,
                            "its accessors stand for more numbers than the limit of %llu and %u for each byte",
                            (unsigned long long)QP_GLTF_FREE_NUMBERS, QP_GLTF_NUMBERS_PER_BYTE);
    r->numbers_left -= numbers;
    return QP_OK;
}

qp_status qp_gltf_side_file(const qp_gltf_reader *r, qp_side_file_fn *fetch, const char *uri, qp_bytes *content) {
    qp_bytes path = {0};
    const qp_status status = qp_uri_unescape(qp_span_of(uri), &path)
                                 ? fetch(r->builder->source, qp_span_of_bytes(&path), content, r->in->err)
                                 : QP_FAIL_MEMORY(r->in->err);
    qp_free(path.items);
    return status;
}

static qp_status load_side_file(qp_gltf_reader *r, const char *uri, qp_bytes *content) {
    const qp_status status = qp_gltf_side_file(r, qp_side_file_read, uri, content);
    if (status == QP_ERR_IO)
        return QP_REFUSE(
            r->in, "its external buffer \"%.128s\" is missing; bring both files in a zip, or export one GLB", uri);
    QP_TRY(status);
    if (qp_span_starts_with(qp_span_of_bytes(content), QP_LFS_SIGNATURE))
        return QP_REFUSE(r->in, "its external buffer \"%.128s\" is a Git LFS pointer; run `git lfs pull`", uri);
    r->numbers_left += QP_GLTF_NUMBERS_PER_BYTE * (uint64_t)content->count;
    return QP_OK;
}

static qp_status load_buffer(qp_gltf_reader *r, uint32_t number) {
    qp_gltf_buffer *buffer = &r->buffers[number];
    if (buffer->is_loaded) return QP_OK;
    const char *uri = json_string_value(json_object_get(element_at(r, "buffers", number), "uri"));
    if (!uri) {
        if (number > 0 || !r->binary_chunk.at) return QP_REFUSE(r->in, "buffer %u has no data", number);
        buffer->bytes = r->binary_chunk;
    } else {
        const bool is_inline = qp_span_starts_with(qp_span_of(uri), "data:");
        QP_TRY(is_inline ? qp_uri_data(r->in, uri, &buffer->storage) : load_side_file(r, uri, &buffer->storage));
        if (buffer->storage.count == 0) return QP_REFUSE(r->in, "buffer %u is empty", number);
        buffer->bytes = (qp_span){buffer->storage.items, buffer->storage.items + buffer->storage.count};
    }
    buffer->is_loaded = true;
    return QP_OK;
}

/* `view` is buffer view `number`, or its extension. */
static qp_status find_range(qp_gltf_reader *r, const json_t *view, uint32_t number, qp_span *bytes) {
    uint32_t buffer = 0;
    size_t offset = 0;
    size_t size = 0;
    QP_TRY(qp_gltf_index(r, "buffers", json_object_get(view, "buffer"), &buffer));
    QP_TRY(qp_gltf_size(r, view, "byteOffset", &offset));
    QP_TRY(qp_gltf_size(r, view, "byteLength", &size));
    QP_TRY(load_buffer(r, buffer));
    const qp_span whole = r->buffers[buffer].bytes;
    if (offset + size > qp_span_size(whole))
        return QP_REFUSE(r->in, "buffer %u is cut short: buffer view %u runs past its %zu bytes", buffer, number,
                         qp_span_size(whole));
    *bytes = (qp_span){whole.at + offset, whole.at + offset + size};
    return QP_OK;
}

qp_status qp_gltf_view(qp_gltf_reader *r, const json_t *index, qp_span *bytes) {
    uint32_t number = 0;
    QP_TRY(qp_gltf_index(r, "bufferViews", index, &number));
    const json_t *view = element_at(r, "bufferViews", number);
    const json_t *packing = qp_gltf_meshopt_of(view);
    QP_TRY(find_range(r, packing ? packing : view, number, bytes));
    if (!packing) return QP_OK;
    if (r->views[number].count == 0) QP_TRY(qp_gltf_meshopt_decode(r, packing, *bytes, &r->views[number]));
    *bytes = qp_span_of_bytes(&r->views[number]);
    return QP_OK;
}

static double load_component(const uint8_t *at, const layout *form) {
    double value;
    switch (form->component_type) {
    case QP_GLTF_FLOAT: return qp_load_f32(at, QP_LITTLE_ENDIAN);
    case QP_GLTF_UNSIGNED_INT: return qp_load_u32(at, QP_LITTLE_ENDIAN);
    case QP_GLTF_UNSIGNED_SHORT: value = qp_load_u16(at, QP_LITTLE_ENDIAN); break;
    case QP_GLTF_SHORT: value = (int16_t)qp_load_u16(at, QP_LITTLE_ENDIAN); break;
    case QP_GLTF_UNSIGNED_BYTE: value = *at; break;
    default: value = (int8_t)*at; break;
    }
    return form->normalised ? fmax(value / qp_gltf_full_scale(form->component_type), -1.0) : value;
}

/* Finds the elements that `source`, an accessor or a part of a sparse one, has in its buffer view. */
static qp_status locate(qp_gltf_reader *r, const json_t *source, const layout *form, const uint8_t **first,
                        size_t *stride) {
    const json_t *index = json_object_get(source, "bufferView");
    const size_t size = form->width * qp_gltf_component_size(form->component_type);
    qp_span view;
    size_t offset = 0;
    *stride = 0;
    QP_TRY(qp_gltf_view(r, index, &view));
    QP_TRY(qp_gltf_size(r, source, "byteOffset", &offset));
    QP_TRY(qp_gltf_size(r, qp_gltf_element(json_object_get(r->root, "bufferViews"), index), "byteStride", stride));
    if (*stride == 0) *stride = size;
    if (size == 0) return QP_REFUSE(r->in, "an accessor has the unknown component type %zu", form->component_type);
    if (*stride < size || *stride > MOST_STRIDE) return QP_REFUSE(r->in, "a byteStride does not fit its accessor");
    if (offset + (form->count > 0 ? (form->count - 1) * *stride + size : 0) > qp_span_size(view))
        return QP_REFUSE(r->in, "an accessor runs past the end of buffer view %.0f", json_number_value(index));
    *first = view.at + offset;
    return QP_OK;
}

static void load_element(const uint8_t *at, const layout *form, double *element) {
    const size_t size = qp_gltf_component_size(form->component_type);
    for (size_t k = 0; k < form->width; k++) element[k] = load_component(at + k * size, form);
}

static qp_status apply_sparse(qp_gltf_reader *r, const json_t *sparse, layout form, qp_gltf_values *values) {
    const json_t *indices = json_object_get(sparse, "indices");
    layout index_form = {.width = 1};
    QP_TRY(qp_gltf_size(r, sparse, "count", &index_form.count));
    QP_TRY(qp_gltf_size(r, indices, "componentType", &index_form.component_type));
    if (index_form.count > values->count) return QP_REFUSE(r->in, "a sparse accessor replaces more than it has");
    form.count = index_form.count;
    const uint8_t *index_at = NULL;
    const uint8_t *value_at = NULL;
    size_t index_stride;
    size_t value_stride;
    QP_TRY(locate(r, indices, &index_form, &index_at, &index_stride));
    QP_TRY(locate(r, json_object_get(sparse, "values"), &form, &value_at, &value_stride));
    for (size_t i = 0; i < form.count; i++) {
        const double index = load_component(index_at + i * index_stride, &index_form);
        if (!(index >= 0.0 && index < (double)values->count)) return QP_REFUSE(r->in, "a sparse index is out of range");
        load_element(value_at + i * value_stride, &form, values->numbers.items + (size_t)index * form.width);
    }
    return QP_OK;
}

static qp_status read_layout(const qp_gltf_reader *r, const json_t *accessor, layout *form) {
    const char *type = json_string_value(json_object_get(accessor, "type"));
    for (unsigned width = 1; type && width <= 4; width++)
        if (strcmp(type, qp_gltf_type_name(width)) == 0) form->width = width;
    form->normalised = json_is_true(json_object_get(accessor, "normalized"));
    QP_TRY(qp_gltf_size(r, accessor, "componentType", &form->component_type));
    QP_TRY(qp_gltf_size(r, accessor, "count", &form->count));
    if (form->count > 3 * (size_t)QP_MAX_TRIANGLES)
        return QP_REFUSE_AT(r->in, NULL, QP_ERR_LIMIT, "an accessor is past the limit of %u elements",
                            3 * QP_MAX_TRIANGLES);
    return QP_OK;
}

qp_status qp_gltf_accessor(qp_gltf_reader *r, const json_t *index, unsigned least_width, unsigned most_width,
                           qp_gltf_values *values) {
    uint32_t number = 0;
    layout form = {0};
    QP_TRY(qp_gltf_index(r, "accessors", index, &number));
    const json_t *accessor = element_at(r, "accessors", number);
    QP_TRY(read_layout(r, accessor, &form));
    if (form.width < least_width || form.width > most_width)
        return QP_REFUSE(r->in, "accessor %u is not of the type %s", number, qp_gltf_type_name(least_width));
    const uint8_t *first = NULL;
    size_t stride = 0;
    if (json_object_get(accessor, "bufferView")) QP_TRY(locate(r, accessor, &form, &first, &stride));
    const size_t total = form.count * form.width;
    QP_TRY(qp_gltf_spend(r, total));
    if (!QP_RESERVE(&values->numbers, total + 1)) return QP_FAIL_MEMORY(r->in->err);
    values->count = form.count;
    values->width = form.width;
    if (!first) memset(values->numbers.items, 0, total * sizeof(double));
    for (size_t i = 0; first && i < form.count; i++)
        load_element(first + i * stride, &form, values->numbers.items + i * form.width);
    const json_t *sparse = json_object_get(accessor, "sparse");
    return sparse ? apply_sparse(r, sparse, form, values) : QP_OK;
}
