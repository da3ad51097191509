#include "proto/formats/wrapping/unpack.h"

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "proto/io/bytes.h"
#include "proto/io/files.h"

enum { LEAST_ROOM = 4096, MOST_STEP = 1 << 24, GZIP_WRAPPER = 16, MOST_WINDOW_LOG = 27 };

qp_allowance qp_allowance_for(size_t file_size, qp_work *work) {
    const uint64_t earned = QP_UNPACKED_FREE_BYTES + QP_UNPACKED_PER_BYTE * (uint64_t)file_size;
    return (qp_allowance){earned < QP_MAX_FILE_BYTES ? earned : QP_MAX_FILE_BYTES, work};
}

qp_status qp_allowance_check(const qp_allowance *allowance, uint64_t size, qp_error *err) {
    if (size <= allowance->left) return QP_OK;
    return QP_FAIL(err, QP_ERR_LIMIT,
                   "the file unpacks to more than the limit of %u MiB and %u times its size, or %u GiB in all",
                   (unsigned)(QP_UNPACKED_FREE_BYTES >> 20), QP_UNPACKED_PER_BYTE, (unsigned)(QP_MAX_FILE_BYTES >> 30));
}

static size_t step_of(size_t size) {
    return size < MOST_STEP ? size : MOST_STEP;
}

qp_status qp_unpack_room(qp_bytes *out, size_t *room, qp_error *err) {
    if (!QP_RESERVE(out, out->count + LEAST_ROOM)) return QP_FAIL_MEMORY(err);
    *room = step_of(out->capacity - out->count);
    return QP_OK;
}

qp_status qp_unpack_commit(qp_bytes *out, size_t filled, qp_allowance *allowance, qp_error *err) {
    QP_TRY(qp_allowance_check(allowance, filled, err));
    allowance->left -= filled;
    out->count += filled;
    return qp_work_enter(allowance->work, QP_STAGE_READ, 0);
}

static bool is_gzip(qp_span bytes) {
    return qp_span_starts_with(bytes, "\x1F\x8B");
}

/* A parallel compressor starts with a frame that decoders skip. */
static bool is_zstd(qp_span bytes) {
    const uint32_t magic = qp_span_size(bytes) >= sizeof magic ? qp_load_u32(bytes.at, QP_LITTLE_ENDIAN) : 0;
    return magic == ZSTD_MAGICNUMBER || (magic & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START;
}

bool qp_is_packed(qp_span bytes) {
    return is_gzip(bytes) || is_zstd(bytes);
}

static qp_status inflate_member(z_stream *stream, qp_input *in, qp_allowance *allowance, qp_bytes *out) {
    for (int result = inflateReset(stream); result != Z_STREAM_END;) {
        size_t room = 0;
        QP_TRY(qp_unpack_room(out, &room, in->err));
        stream->next_in = in->at;
        stream->avail_in = (uInt)step_of(qp_input_left(in));
        stream->next_out = out->items + out->count;
        stream->avail_out = (uInt)room;
        result = inflate(stream, Z_NO_FLUSH);
        in->at = stream->next_in;
        if (result == Z_MEM_ERROR) return QP_FAIL_MEMORY(in->err);
        if (result == Z_BUF_ERROR) return QP_REFUSE(in, "the file is cut short");
        if (result != Z_OK && result != Z_STREAM_END)
            return QP_REFUSE(in, "the data is damaged: %s", stream->msg ? stream->msg : zError(result));
        QP_TRY(qp_unpack_commit(out, room - stream->avail_out, allowance, in->err));
    }
    return QP_OK;
}

static qp_status unpack_gzip(qp_input *in, qp_allowance *allowance, qp_bytes *out) {
    z_stream stream = {0};
    if (inflateInit2(&stream, GZIP_WRAPPER + MAX_WBITS) != Z_OK) return QP_FAIL_MEMORY(in->err);
    qp_status status = QP_OK;
    while (status == QP_OK && is_gzip((qp_span){in->at, in->end})) status = inflate_member(&stream, in, allowance, out);
    (void)inflateEnd(&stream);
    QP_TRY(status);
    qp_input_trim_padding(in);
    return qp_input_more(in) ? QP_REFUSE(in, "other data follows the end of the stream") : QP_OK;
}

static qp_status refuse_zstd(const qp_input *in, size_t result) {
    if (ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation) return QP_FAIL_MEMORY(in->err);
    if (ZSTD_getErrorCode(result) == ZSTD_error_frameParameter_windowTooLarge)
        return QP_REFUSE_AT(in, in->at, QP_ERR_LIMIT, "the window is past the limit of %u MiB; pack it without --long",
                            1U << (MOST_WINDOW_LOG - 20));
    return QP_REFUSE(in, "the data is damaged: %s", ZSTD_getErrorName(result));
}

static qp_status decompress_frame(ZSTD_DStream *stream, qp_input *in, qp_allowance *allowance, qp_bytes *out) {
    const unsigned long long declared = ZSTD_getFrameContentSize(in->at, qp_input_left(in));
    if (declared < ZSTD_CONTENTSIZE_ERROR) QP_TRY(qp_allowance_check(allowance, declared, in->err));
    for (size_t wanted = 1; wanted > 0;) {
        size_t room = 0;
        QP_TRY(qp_unpack_room(out, &room, in->err));
        ZSTD_inBuffer from = {in->at, qp_input_left(in), 0};
        ZSTD_outBuffer to = {out->items + out->count, room, 0};
        wanted = ZSTD_decompressStream(stream, &to, &from);
        if (ZSTD_isError(wanted)) return refuse_zstd(in, wanted);
        in->at += from.pos;
        QP_TRY(qp_unpack_commit(out, to.pos, allowance, in->err));
        if (wanted > 0 && in->at == in->end && to.pos < room) return QP_REFUSE(in, "the file is cut short");
    }
    return QP_OK;
}

static qp_status unpack_zstd(qp_input *in, qp_allowance *allowance, qp_bytes *out) {
    ZSTD_DStream *stream = ZSTD_createDStream();
    if (!stream) return QP_FAIL_MEMORY(in->err);
    (void)ZSTD_DCtx_setParameter(stream, ZSTD_d_windowLogMax, MOST_WINDOW_LOG);
    qp_status status = QP_OK;
    while (status == QP_OK && in->at < in->end) status = decompress_frame(stream, in, allowance, out);
    ZSTD_freeDStream(stream);
    return status;
}

qp_status qp_unpack(qp_span bytes, qp_allowance *allowance, qp_bytes *out, qp_error *err) {
    qp_input in = qp_input_named(bytes, is_gzip(bytes) ? "gzip" : "zstd", err);
    in.binary = true;
    return (is_gzip(bytes) ? unpack_gzip : unpack_zstd)(&in, allowance, out);
}
