/* Buffer views that meshoptimizer has compressed. Its decoders are safe on untrusted bytes, given sound sizes. */
#include <meshoptimizer.h>

#include "proto/formats/gltf/gltf_reader.h"
#include "proto/io/shared_library.h"

/* Even a constant takes two bits for each 16 bytes. */
enum { MOST_STRIDE = 256, MOST_RATIO = 64, SECOND_VERTEX_VERSION = 0xA1 };

typedef __typeof__(meshopt_decodeVertexBuffer) decode_fn;
typedef __typeof__(meshopt_decodeFilterOct) filter_fn;

/* A mode or a filter. */
typedef struct step {
    const char *name, *symbol;
    size_t strides[2]; /* that it takes; with none, any multiple of 4 */
    size_t count_step; /* of which the count is a multiple */
} step;

static const step MODES[] = {{"ATTRIBUTES", "meshopt_decodeVertexBuffer", {0}, 1},
                             {"TRIANGLES", "meshopt_decodeIndexBuffer", {2, 4}, 3},
                             {"INDICES", "meshopt_decodeIndexSequence", {2, 4}, 1},
                             {0}};
static const step FILTERS[] = {{"OCTAHEDRAL", "meshopt_decodeFilterOct", {4, 8}, 1},
                               {"QUATERNION", "meshopt_decodeFilterQuat", {8, 8}, 1},
                               {"EXPONENTIAL", "meshopt_decodeFilterExp", {0}, 1},
                               {0}};

typedef struct packing {
    size_t count, stride;
    const char *mode, *filter;
} packing;

const json_t *qp_gltf_meshopt_of(const json_t *view) {
    const json_t *extensions = json_object_get(view, "extensions");
    const json_t *first = json_object_get(extensions, QP_GLTF_MESHOPT);
    return first ? first : json_object_get(extensions, QP_GLTF_MESHOPT_RATIFIED);
}

/* `function` is the address of a pointer to it. */
static qp_status load_step(const qp_gltf_reader *r, const step *each, const char *name, const packing *form,
                           void *function) {
    while (each->name && strcmp(each->name, name) != 0) each++;
    if (!each->name)
        return QP_REFUSE_AT(r->in, NULL, QP_ERR_UNSUPPORTED, "meshopt's mode or filter \"%.32s\" is not read", name);
    const bool fits = each->strides[0] ? form->stride == each->strides[0] || form->stride == each->strides[1]
                                       : form->stride > 0 && form->stride <= MOST_STRIDE && form->stride % 4 == 0;
    if (!fits || form->count % each->count_step != 0)
        return QP_REFUSE(r->in, "the count or the byteStride of a buffer view does not suit meshopt's %s", name);
    if (qp_shared_library_load(QP_MESHOPT_FILES, &(qp_symbol){each->symbol, function}, 1)) return QP_OK;
    return QP_REFUSE_AT(r->in, NULL, QP_ERR_UNSUPPORTED, "reading it needs libmeshoptimizer, which is missing");
}

static qp_status refuse_data(const qp_gltf_reader *r, qp_span packed) {
    if (packed.at < packed.end && *packed.at == SECOND_VERTEX_VERSION)
        return QP_REFUSE_AT(r->in, NULL, QP_ERR_UNSUPPORTED,
                            "a buffer view needs a newer libmeshoptimizer; compress it as " QP_GLTF_MESHOPT);
    return QP_REFUSE(r->in, "the meshopt data of a buffer view is damaged or cut short");
}

qp_status qp_gltf_meshopt_decode(qp_gltf_reader *r, const json_t *extension, qp_span packed, qp_bytes *out) {
    packing form = {.mode = json_string_value(json_object_get(extension, "mode")),
                    .filter = json_string_value(json_object_get(extension, "filter"))};
    decode_fn *decode = NULL;
    filter_fn *filter = NULL;
    QP_TRY(qp_gltf_size(r, extension, "count", &form.count));
    QP_TRY(qp_gltf_size(r, extension, "byteStride", &form.stride));
    QP_TRY(load_step(r, MODES, form.mode ? form.mode : "", &form, &decode));
    if (form.filter && strcmp(form.filter, "NONE") != 0) QP_TRY(load_step(r, FILTERS, form.filter, &form, &filter));
    const size_t size = form.count * form.stride;
    if (!decode || size == 0 || size / MOST_RATIO > qp_span_size(packed)) return refuse_data(r, packed);
    QP_TRY(qp_gltf_spend(r, size / sizeof(float)));
    if (!QP_RESERVE(out, size)) return QP_FAIL_MEMORY(r->in->err);
    if (decode(out->items, form.count, form.stride, packed.at, qp_span_size(packed)) != 0)
        return refuse_data(r, packed);
    if (filter) filter(out->items, form.count, form.stride);
    out->count = size;
    return QP_OK;
}
