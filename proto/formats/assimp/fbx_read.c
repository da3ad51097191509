/* FBX, through assimp. What that would pass over in silence, or refuse without naming the cause, is looked for first.
 */
#include "proto/formats/assimp/imported.h"
#include "proto/formats/formats.h"

#define BINARY_SIGNATURE "kaydara fbx binary"

enum { NUL_AT = 20, VERSION_AT = 23, HEADER_SIZE = 27, FIRST_READ_VERSION = 7000, FIRST_WIDE_VERSION = 7500 };

qp_fit qp_fbx_probe(qp_span bytes) {
    if (qp_span_starts_with(bytes, BINARY_SIGNATURE)) return QP_FIT_SIGNATURE;
    qp_input in = qp_input_over(bytes);
    while (qp_input_more(&in) && *in.at == ';') qp_input_skip_line(&in);
    const bool fits =
        qp_span_starts_with((qp_span){in.at, in.end}, "fbxheaderextension:") || qp_span_starts_with(bytes, "; fbx ");
    return fits ? QP_FIT_SIGNATURE : QP_FIT_NONE;
}

static qp_status check_version(const qp_input *in, int64_t version) {
    if (version >= FIRST_READ_VERSION) return QP_OK;
    return QP_REFUSE_AT(in, in->at, QP_ERR_UNSUPPORTED, "version %lld is not read; export it as FBX 2011 or later",
                        (long long)version);
}

/* Each outermost record starts with the place of its end. An empty one comes last. */
static qp_status check_binary(qp_input *in) {
    const size_t size = qp_input_left(in);
    in->binary = true;
    if (size < HEADER_SIZE) return QP_REFUSE_CUT_SHORT(in);
    if (in->at[NUL_AT] != 0)
        return QP_REFUSE_AT(in, in->at + NUL_AT, QP_ERR_BAD_INPUT, "the file is damaged: it was saved or sent as text");
    in->at += VERSION_AT;
    const uint32_t version = qp_load_u32(in->at, QP_LITTLE_ENDIAN);
    QP_TRY(check_version(in, version));
    const size_t width = version >= FIRST_WIDE_VERSION ? 8 : 4;
    for (uint64_t place = HEADER_SIZE; place != size;) {
        if (place > size - width) return QP_REFUSE_CUT_SHORT(in);
        uint64_t end = qp_load_u32(in->start + place, QP_LITTLE_ENDIAN);
        if (width == 8) end |= (uint64_t)qp_load_u32(in->start + place + 4, QP_LITTLE_ENDIAN) << 32;
        if (end <= place) return QP_OK;
        place = end;
    }
    return QP_OK;
}

static qp_status check_text(qp_input *in) {
    int64_t open_braces = 0;
    for (const uint8_t *at = in->at; at < in->end; at++) {
        open_braces += (*at == '{') - (*at == '}');
        if (*at != '"' && *at != ';') continue;
        const bool is_string = *at == '"';
        while (at + 1 < in->end && !(is_string ? at[1] == '"' : qp_is_newline(at[1]))) at++;
        at += at + 1 < in->end;
    }
    if (open_braces > 0) return QP_REFUSE_AT(in, in->end, QP_ERR_BAD_INPUT, "the file is cut short inside a block");
    const uint8_t *key = memmem(in->at, qp_input_left(in), "FBXVersion:", strlen("FBXVersion:"));
    if (!key) return QP_OK;
    in->at = key + strlen("FBXVersion:");
    int64_t version = 0;
    QP_TRY(qp_input_integer(in, &version));
    return check_version(in, version);
}

qp_status qp_fbx_read(qp_input *in, qp_builder *builder) {
    const bool is_binary = qp_span_starts_with((qp_span){in->at, in->end}, BINARY_SIGNATURE);
    if (!is_binary) qp_input_trim_padding(in);
    const qp_span file = {in->at, in->end};
    QP_TRY(is_binary ? check_binary(in) : check_text(in));
    in->at = NULL;
    if (qp_span_contains(file, "NurbsSurface") || qp_span_contains(file, "NurbsCurve"))
        builder->extras |= QP_EXTRA_FREE_FORM;
    return qp_import_scene(builder, &(qp_import){.file = file, .extension = "fbx"});
}
