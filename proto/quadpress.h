/* quadpress: meshes to function descriptions, within a proved error bound.
 *
 * The library has no global state, prints nothing and reads no environment. Calls may run in parallel. Every
 * `err` and `options` may be NULL. After a failure, outputs are empty and there is nothing to release. */
#ifndef QUADPRESS_H
#define QUADPRESS_H

#ifdef __cplusplus
extern "C" {
#endif

#include "core/public.h"

#define QP_VERSION "0.1.0"

/* ---- Bytes ---- */

/* Owned by the caller once a call has filled it. Text is followed by a NUL that `size` does not count. */
typedef struct qp_buffer {
    uint8_t *data;
    size_t size;
} qp_buffer;

QP_API void qp_buffer_release(qp_buffer *buffer);

/* Takes output piece by piece. When `write` returns false, the call ends with QP_ERR_IO. */
typedef struct qp_sink {
    bool (*write)(void *user, const void *data, size_t size);
    void *user;
} qp_sink;

/* ---- Models ---- */

typedef struct qp_model qp_model;

typedef enum qp_format {
    QP_FORMAT_NONE = 0,
    QP_FORMAT_PLY = 1,
    QP_FORMAT_OBJ = 2,
    QP_FORMAT_STL = 3,
    QP_FORMAT_OFF = 4,
    QP_FORMAT_GLTF = 5,
    QP_FORMAT_GLB = 6,
    QP_FORMAT_3MF = 7,
    QP_FORMAT_AMF = 8,
    QP_FORMAT_FBX = 9,
    QP_FORMAT_DAE = 10,
    QP_FORMAT_3DS = 11,
} qp_format;

/* The usual extension in lower case, such as "ply"; "none" for QP_FORMAT_NONE. */
QP_API const char *qp_format_name(qp_format format);

/* Of a file, and of all that it unpacks to. */
#define QP_MAX_FILE_BYTES ((uint64_t)16 << 30)

/* A call into assimp, which reads FBX, DAE, 3DS and the Draco meshes of glTF. */
typedef struct qp_task {
    bool (*run)(void *user, qp_sink result); /* false if `result` failed. It leaves nothing else behind */
    void *user;
    uint64_t memory_bytes, cpu_seconds; /* more than any sound file of this size needs */
} qp_task;

/* Zero is the default of every field. */
typedef struct qp_read_options {
    /* Passes a material library or a glTF buffer to `content`, or returns false if there is none. `path` is relative,
     * with '/' between its parts, none of which is "..". Without it, only those in the file's own zip are found. */
    bool (*read_side_file)(void *user, const char *path, qp_sink content);
    /* Runs a task where its crash does no harm, such as in a forked process, and passes on what it writes. Gives
     * QP_ERR_BAD_INPUT after a crash, and QP_ERR_LIMIT past the task's time. Without it, tasks run in this process,
     * where the caller must not let two run at once: assimp has global state. */
    qp_status (*isolate)(void *user, const qp_task *task, qp_sink result);
    void *user;
} qp_read_options;

/* Reads a mesh file, plain or in gzip, zstd or zip, whose format is found from the content. The library itself opens
 * no file but its shared libraries. A missing buffer is refused; a missing material library becomes a warning of
 * qp_encode(). The bytes are read only during the call, and the caller releases `*out` with qp_model_free().
 * With `isolate`, it is safe on untrusted bytes. Without, that holds only for those that need no qp_task. */
QP_API qp_status qp_model_read_with(const void *src, size_t size, const qp_read_options *options, qp_model **out,
                                    qp_error *err);

/* The same with no options. */
QP_API qp_status qp_model_read(const void *src, size_t size, qp_model **out, qp_error *err);

/* Copies 3 coordinates a vertex and 3 indices a triangle. Refuses non-finite values and indices out of range. */
QP_API qp_status qp_model_from_arrays(const double *positions, size_t vertex_count, const uint32_t *indices,
                                      size_t triangle_count, qp_model **out, qp_error *err);

/* The whole surface in world coordinates, with every instance laid out. The arrays stay valid until the model is
 * freed. `*count` is in vertices and in triangles. */
QP_API const double *qp_model_positions(const qp_model *model, size_t *count);
QP_API const uint32_t *qp_model_indices(const qp_model *model, size_t *count);

typedef enum qp_axis {
    QP_AXIS_NONE = 0,
    QP_AXIS_X = 1,
    QP_AXIS_Y = 2,
    QP_AXIS_Z = 3,
    QP_AXIS_MINUS_X = 4,
    QP_AXIS_MINUS_Y = 5,
    QP_AXIS_MINUS_Z = 6,
} qp_axis;

/* Such as "+z"; "none" for QP_AXIS_NONE. */
QP_API const char *qp_axis_name(qp_axis axis);

/* What a file declares of its coordinates, which are never converted. Zero: it does not say. */
typedef struct qp_frame {
    double metres_per_unit;
    qp_axis up;
} qp_frame;

QP_API qp_frame qp_model_frame(const qp_model *model);

/* How far reading may have moved a vertex, in the model's units. It is 0 unless assimp's floats held the file. */
QP_API double qp_model_read_error(const qp_model *model);

/* Zero is the default of every field. */
typedef struct qp_write_options {
    /* Starts a file beside the output: an OBJ's material library, or an image. `name` has no folder in it. The sink is
     * used until the next call of this, or the end of the writing. Without it, those files are left out. */
    bool (*open_side_file)(void *user, const char *name, qp_sink *out);
    const char *stem; /* what those names start with, once made safe; the default is "model" */
    /* Called after a success, with a static sentence for each kind of thing that the format does not hold. */
    void (*warn)(void *user, const char *sentence);
    void *user;
} qp_write_options;

/* Writes PLY, OBJ, STL or GLB, with enough digits to keep a decoded model within its bound or a warning. */
QP_API qp_status qp_model_write_with(const qp_model *model, qp_format format, qp_sink sink,
                                     const qp_write_options *options, qp_error *err);

/* The same without side files. `*warning`, unless that is NULL, is set to the gravest warning or to NULL. */
QP_API qp_status qp_model_write(const qp_model *model, qp_format format, qp_sink sink, const char **warning,
                                qp_error *err);

QP_API void qp_model_free(qp_model *model);

/* ---- Encoding and decoding ---- */

typedef enum qp_simd { QP_SIMD_AUTO = 0, QP_SIMD_SCALAR = 1, QP_SIMD_AVX2 = 2 } qp_simd;
typedef enum qp_keep { QP_KEEP_ATTRIBUTES = 0, QP_KEEP_GEOMETRY = 1, QP_KEEP_TOPOLOGY = 2 } qp_keep;

#define QP_DEFAULT_TOLERANCE 0.0005
#define QP_MAX_THREADS 1024U

/* How to run. None of it changes a result. Zero is the default of every field, here and in the options below. */
typedef struct qp_run_options {
    unsigned threads; /* 0: one for each CPU */
    qp_simd simd;     /* one that the CPU lacks gives QP_ERR_UNSUPPORTED */
    qp_progress_fn *progress;
    void *progress_user;
} qp_run_options;

typedef struct qp_encode_options {
    double tolerance; /* a fraction of the bounding-box diagonal, below 1 */
    double max_error; /* the same in the model's units; at most one of the two is set */
    bool lossless;
    qp_method method;
    qp_keep keep;
    qp_effort effort;
    qp_run_options run;
} qp_encode_options;

typedef struct qp_decode_options {
    unsigned lod; /* 0: the proved mesh. Each step up leaves out one more level, and the bound no longer holds */
    qp_run_options run;
} qp_decode_options;

/* Compresses a model to the bytes of a .qpz file. QP_OK means that the two-sided bound is proved on the mesh that
 * qp_decode() gives. `report`, unless NULL, receives JSON text. */
QP_API qp_status qp_encode(const qp_model *model, const qp_encode_options *options, qp_buffer *qpz, qp_buffer *report,
                           qp_error *err);

/* These three take the bytes of a .qpz file, and are safe on untrusted ones. */
QP_API qp_status qp_decode(const void *src, size_t size, const qp_decode_options *options, qp_model **out,
                           qp_error *err);
/* JSON text about the file, from its headers alone. */
QP_API qp_status qp_info(const void *src, size_t size, qp_buffer *json, qp_error *err);
/* The functions themselves as JSON, in the input's coordinates. */
QP_API qp_status qp_export_json(const void *src, size_t size, const qp_run_options *options, qp_sink sink,
                                qp_error *err);

#ifdef __cplusplus
}
#endif

#endif
