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
    QP_FORMAT_BPT = 12,
    QP_FORMAT_IGES = 13,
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

/* The whole surface in world coordinates, with every instance laid out, and with patches as fine triangles. The arrays
 * stay valid until the model is freed. `*count` is in vertices and in triangles. */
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
    /* Patches go out as OBJ free-form surfaces, and not as triangles. Refused for another format, or if there are none.
     */
    bool as_patches;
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

/* ---- Rays and points ---- */

/* A surface that is ready for them. Any number of threads may use one at once. */
typedef struct qp_world qp_world;

/* From the bytes of a .qpz file, which may be untrusted and are read only during the call. Parts of method quadric stay
 * functions; the others become their triangles. The caller releases `*out` with qp_world_free(). */
QP_API qp_status qp_world_open(const void *src, size_t size, const qp_run_options *options, qp_world **out,
                               qp_error *err);
/* From a model's triangles. The model must outlive it. */
QP_API qp_status qp_world_of_model(const qp_model *model, const qp_run_options *options, qp_world **out, qp_error *err);
QP_API void qp_world_free(qp_world *world);

/* Of functions, to within about two tolerances. */
QP_API void qp_world_bounds(const qp_world *world, double lo[3], double hi[3]);

/* These three take 3 finite coordinates a point, in the input's units, and fill one item for each. */

/* Inside is where any part's function is positive, or where the triangles wind around the point. */
QP_API qp_status qp_query_inside(const qp_world *world, const double *points, size_t count,
                                 const qp_run_options *options, bool *inside, qp_error *err);
/* The largest of the parts' exported functions, and of the signed distance to the triangles; positive inside.
 * `gradients`, with 3 numbers a point, may be NULL. */
QP_API qp_status qp_query_values(const qp_world *world, const double *points, size_t count,
                                 const qp_run_options *options, double *values, double *gradients, qp_error *err);

typedef struct qp_ray_hit {
    double distance;  /* to the first surface, from either side; infinite if there is none */
    double normal[3]; /* of length 1: out of a function's solid, or to the front of a triangle. 0 without a hit */
} qp_ray_hit;

/* A direction is of any length but 0. It is quickest when each eight rays lie close together. */
QP_API qp_status qp_query_rays(const qp_world *world, const double *origins, const double *directions, size_t count,
                               const qp_run_options *options, qp_ray_hit *hits, qp_error *err);

/* ---- Pictures and comparisons ---- */

#define QP_DEFAULT_PICTURE_SIZE 1024U
#define QP_MIN_PICTURE_SIZE 16U
#define QP_MAX_PICTURE_SIZE 8192U

/* A parallel view of the bounding box. */
typedef struct qp_viewpoint {
    unsigned size;             /* in pixels, each way */
    bool has_angles;           /* without, they are 35 and 25 */
    double azimuth, elevation; /* in degrees: from the front to the right, and upward */
    qp_axis up;                /* the default is the model's own, or else y */
} qp_viewpoint;

typedef struct qp_render_options {
    qp_viewpoint view;
    /* Grey of 16 bits, in place of a lit picture: 0 for nothing, and 1 to 65535 from far to near. That spans 1.04
     * diagonals around the centre of the bounding box. */
    bool depth;
    qp_run_options run;
} qp_render_options;

/* Ray casts a PNG, with a clear background. */
QP_API qp_status qp_render(const qp_world *world, const qp_render_options *options, qp_buffer *png, qp_error *err);

typedef struct qp_compare_options {
    qp_viewpoint view; /* of the heat map */
    bool side_by_side; /* puts pictures of both surfaces to its left */
    qp_run_options run;
} qp_compare_options;

/* Measures how two surfaces differ. `json` and `heat_map` may each be NULL. That is a PNG of `a`, coloured by its
 * distance from `b`, over a legend. */
QP_API qp_status qp_compare(const qp_model *a, const qp_model *b, const qp_compare_options *options, qp_buffer *json,
                            qp_buffer *heat_map, qp_error *err);

#define QP_DEFAULT_COARSEST 0.008
#define QP_DEFAULT_FINEST 0.00025
#define QP_MAX_CURVE_STEPS 64U

typedef struct qp_curve_options {
    double coarsest, finest; /* tolerances */
    unsigned steps;          /* at least 2; the default is 6 */
    qp_method method;
    qp_effort effort;
    const char *title; /* UTF-8 */
    qp_run_options run;
} qp_curve_options;

/* An SVG of error against size, for the geometry alone, beside plain simplification. `json`, unless NULL, gets its
 * points. */
QP_API qp_status qp_curve(const qp_model *model, const qp_curve_options *options, qp_buffer *svg, qp_buffer *json,
                          qp_error *err);

/* ---- Other programs' languages ---- */

typedef enum qp_language { QP_LANGUAGE_POV = 1, QP_LANGUAGE_GLSL = 2 } qp_language;

typedef struct qp_export_options {
    /* Called for each part that is not functions. POV-Ray gets its triangles, and GLSL nothing. */
    void (*name_other_part)(void *user, const char *name, qp_method method);
    void *user;
    qp_run_options run;
} qp_export_options;

/* A POV-Ray scene, or a GLSL function, from the bytes of a .qpz file. Safe on untrusted ones. GLSL of a file without
 * functions is QP_ERR_UNSUPPORTED. */
QP_API qp_status qp_export_source(const void *src, size_t size, qp_language language, const qp_export_options *options,
                                  qp_sink sink, qp_error *err);

/* ---- Voxels ---- */

typedef enum qp_voxel_format { QP_VOXELS_BINVOX = 0, QP_VOXELS_JSON = 1, QP_VOXELS_PLY = 2 } qp_voxel_format;

#define QP_DEFAULT_VOXEL_BASE 32U

typedef struct qp_voxel_options {
    unsigned base;   /* voxels along the longest side */
    unsigned levels; /* how often those on the surface are halved; at most 9, and base * 2^levels at most 16384 */
    qp_voxel_format format;
    qp_run_options run;
} qp_voxel_options;

/* Writes the solid that a model encloses. `report`, unless NULL, receives JSON text. */
QP_API qp_status qp_voxelize(const qp_model *model, const qp_voxel_options *options, qp_sink sink, qp_buffer *report,
                             qp_error *err);

/* The surface (1 - at) * first + at * second, for `at` from 0 to 1, as a mesh with exact normals. Both are the bytes of
 * .qpz files of method caoen, whose parts are paired in order and must agree in genus. Safe on untrusted bytes. */
QP_API qp_status qp_morph(const void *first, size_t first_size, const void *second, size_t second_size, double at,
                          const qp_run_options *options, qp_model **out, qp_error *err);

/* ---- Collision proxies ---- */

/* A smooth convex solid: the points p where the sum of max(0, (p - centre) . w_i)^q is at most 1. */
typedef struct qp_proxy qp_proxy;

typedef struct qp_proxy_options {
    unsigned key_points; /* at most so many, from 6 to 256; 0: 32 */
    unsigned sharpness;  /* q: a power of two, from 2 to 256; 0: 32 */
    qp_run_options run;
} qp_proxy_options;

/* QP_OK means that the proxy is proved to contain every point of the model. Release it with qp_proxy_free(). */
QP_API qp_status qp_proxy_fit(const qp_model *model, const qp_proxy_options *options, qp_proxy **out, qp_error *err);
QP_API bool qp_proxy_contains(const qp_proxy *proxy, const double point[3]);
/* The first point of its surface along a ray, which for one from inside is the way out. A direction is of any length
 * but 0, and `hit` may be NULL. */
QP_API bool qp_proxy_cast(const qp_proxy *proxy, const double origin[3], const double direction[3], qp_ray_hit *hit);
/* Its centre, q and w. */
QP_API qp_status qp_proxy_write_json(const qp_proxy *proxy, qp_sink sink, qp_error *err);
/* A closed mesh just outside its surface. */
QP_API qp_status qp_proxy_model(const qp_proxy *proxy, qp_model **out, qp_error *err);
QP_API void qp_proxy_free(qp_proxy *proxy);

#ifdef __cplusplus
}
#endif

#endif
