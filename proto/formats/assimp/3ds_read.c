/* 3DS, through assimp. It has z up, and no unit that exporters agree on. */
#include "proto/formats/assimp/imported.h"
#include "proto/formats/formats.h"

/* A chunk starts with its kind and its whole size. */
enum { CHUNK_HEADER_SIZE = 6, MAIN_CHUNK = 0x4D4D, VERSION_CHUNK = 0x0002, EDITOR_CHUNK = 0x3D3D };

qp_fit qp_3ds_probe(qp_span bytes) {
    if (qp_span_size(bytes) < 2 * (size_t)CHUNK_HEADER_SIZE || qp_load_u16(bytes.at, QP_LITTLE_ENDIAN) != MAIN_CHUNK)
        return QP_FIT_NONE;
    if (qp_load_u32(bytes.at + 2, QP_LITTLE_ENDIAN) == qp_span_size(bytes)) return QP_FIT_EXACT;
    const unsigned first = qp_load_u16(bytes.at + CHUNK_HEADER_SIZE, QP_LITTLE_ENDIAN);
    return first == VERSION_CHUNK || first == EDITOR_CHUNK ? QP_FIT_SIGNATURE : QP_FIT_NONE;
}

qp_status qp_3ds_read(qp_input *in, qp_builder *builder) {
    const qp_span file = {in->at, in->end};
    in->binary = true;
    if (qp_load_u32(in->at + 2, QP_LITTLE_ENDIAN) > qp_span_size(file)) return QP_REFUSE_CUT_SHORT(in);
    in->at = NULL;
    QP_TRY(qp_import_scene(builder, &(qp_import){.file = file, .extension = "3ds"}));
    builder->outline->frame = (qp_frame){.up = QP_AXIS_Z};
    return QP_OK;
}
