/* quadpress: meshes to function descriptions, within a proved error bound.
 *
 * - Calls may run in parallel, also on one model or world. The library prints nothing and reads no environment.
 * - Every `options` and `err` may be NULL. After a failure, outputs are empty and there is nothing to release; only a
 *   sink may have been given a part. Functions that free or release take NULL, and what is empty.
 * - A call keeps none of its arguments, unless it says so. What it puts in `out`, or in a qp_buffer, is the caller's,
 *   to be ended by the _free or _release function of that type. Callbacks must return: no longjmp, no exception.
 * - Start each struct as zero, which is the default of every field, and set fields by name.
 * - A program that is built against version 1.x works with every later 1.y. New fields take the place of `reserved`,
 *   and an older library refuses them as QP_ERR_UNSUPPORTED. Enums and JSON may gain members. The words of messages,
 *   warnings and stages may change. */
#ifndef QUADPRESS_H
#define QUADPRESS_H

#include "core/public.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Of this header. */
#define QP_VERSION "1.0.0"
#define QP_VERSION_MAJOR 1
#define QP_VERSION_MINOR 0
#define QP_VERSION_PATCH 0

/* Of the library that runs. */
QP_API const char *qp_version(void);

/* A stable snake_case name, such as "not_solid". */
QP_API const char *qp_status_code(qp_status status);

/* ---- How a call runs ---- */

typedef enum qp_simd { QP_SIMD_AUTO = 0, QP_SIMD_SCALAR = 1, QP_SIMD_AVX2 = 2 } qp_simd;

/* Names something that a result lacks. Called on the calling thread, once the work has succeeded. The sentence may
 * quote the input, and lasts until this returns. */
typedef void qp_warn_fn(void *user, const char *sentence);

/* None of it changes a result. */
typedef struct qp_run_options {
    unsigned threads; /* at most 1024; 0: one for each CPU */
    qp_simd simd;     /* one that the CPU lacks gives QP_ERR_UNSUPPORTED */
    /* The most bytes that the call may hold at once, with its result; 0: no limit. Its inputs, its threads' stacks and
     * the working memory of other libraries do not count. */
    uint64_t memory_limit;
    qp_progress_fn *progress;
    void *progress_user;
    qp_warn_fn *warn;
    void *warn_user;
    uint64_t reserved[8];
} qp_run_options;

/* ---- Bytes and files ---- */

/* Owned by the caller once a call has filled it. Text is followed by a NUL that `size` does not count. */
typedef struct qp_buffer {
    uint8_t *data;
    size_t size;
} qp_buffer;

QP_API void qp_buffer_release(qp_buffer *buffer);

/* Takes output piece by piece, on the calling thread. When `write` returns false, the call ends with QP_ERR_IO. */
typedef struct qp_sink {
    bool (*write)(void *user, const void *data, size_t size);
    void *user;
} qp_sink;

/* Appends to a buffer that is zero, or was filled by this library. Release it whatever the call's result. */
QP_API qp_sink qp_buffer_sink(qp_buffer *buffer);

/* All of a file or a pipe, of at most 16 GiB. */
QP_API qp_status qp_file_read(const char *path, const qp_run_options *options, qp_buffer *out, qp_error *err);
/* A file appears whole or not at all, in place of an older one. A pipe or a device is written as it is. */
QP_API qp_status qp_file_write(const char *path, const void *data, size_t size, const qp_run_options *options,
                               qp_error *err);

/* ---- Models ---- */

/* Shapes with their attributes, materials, names and hierarchy. It never changes. */
typedef struct qp_model qp_model;

QP_API void qp_model_free(qp_model *model);

/* The whole surface in world coordinates, with every instance laid out, and with patches as fine triangles: 3 numbers
 * a vertex, and 3 a triangle. They last as long as the model. `count`, in vertices or in triangles, may be NULL. */
QP_API const double *qp_model_positions(const qp_model *model, size_t *count);
QP_API const uint32_t *qp_model_indices(const qp_model *model, size_t *count);

/* Triangles with values at their vertices, as a renderer takes them. */
typedef struct qp_arrays {
    size_t vertex_count, triangle_count;
    const double *positions; /* 3 a vertex */
    const uint32_t *indices; /* 3 a triangle, counter-clockwise from the front */
    const double *normals;   /* 3 a vertex, or NULL */
    const double *uvs;       /* 2 a vertex, or NULL; v is 0 at the foot of a texture */
    const double *colours;   /* 4 a vertex, or NULL: red, green, blue and alpha, where 1 is full */
    uint64_t reserved[8];
} qp_arrays;

/* Copies the arrays. Refuses numbers that are not finite, and indices out of range. */
QP_API qp_status qp_model_from_arrays(const qp_arrays *arrays, const qp_run_options *options, qp_model **out,
                                      qp_error *err);
/* The same surface as above, with the first set of each attribute. A vertex is repeated for each set of values that it
 * has. Where a part lacks what others have, it faces +z, is at (0, 0), or is white. */
QP_API qp_status qp_model_to_arrays(const qp_model *model, const qp_run_options *options, qp_arrays *out,
                                    qp_error *err);
/* Only for those that qp_model_to_arrays() filled. */
QP_API void qp_arrays_release(qp_arrays *arrays);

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

/* What its file declares of its coordinates, which are never converted. Zero: it does not say. */
QP_API double qp_model_metres_per_unit(const qp_model *model);
QP_API qp_axis qp_model_up(const qp_model *model);

/* ---- Reading and writing mesh files ---- */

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

/* A call into assimp, which reads FBX, DAE, 3DS and the Draco meshes of glTF. Only the library makes one. */
typedef struct qp_task {
    bool (*run)(void *user, qp_sink result); /* false if `result` failed. It leaves nothing else behind */
    void *user;
    uint64_t memory_bytes, cpu_seconds; /* more than any sound file of this size needs */
} qp_task;

typedef struct qp_read_options {
    /* Passes a material library or a glTF buffer to `content`, or returns false if there is none. `path` is relative,
     * with '/' between its parts, none of which is "..". Those in the file's own zip are found without it. */
    bool (*read_side_file)(void *user, const char *path, qp_sink content);
    void *side_file_user;
    /* Runs a task in a forked process, where its crash does no harm, and passes on what it writes. Gives
     * QP_ERR_BAD_INPUT after a crash, and QP_ERR_LIMIT past the task's time. Without it, tasks run in this process, one
     * at a time, and cannot be cancelled. */
    qp_status (*isolate)(void *user, const qp_task *task, qp_sink result);
    void *isolate_user;
    qp_run_options run;
    uint64_t reserved[8];
} qp_read_options;

/* Reads a mesh file of at most 16 GiB, plain or in gzip, zstd or zip, whose format is found from the content. A missing
 * buffer is refused; a missing material library becomes a warning of qp_encode(). The bytes are read only during the
 * call. With `isolate`, it is safe on untrusted ones. Without, that holds only for those that need no qp_task. */
QP_API qp_status qp_model_read(const void *src, size_t size, const qp_read_options *options, qp_model **out,
                               qp_error *err);
/* Without `read_side_file`, it looks for side files in and below the file's folder, and nowhere else. */
QP_API qp_status qp_model_read_file(const char *path, const qp_read_options *options, qp_model **out, qp_error *err);

/* QP_FORMAT_NONE unless it was read from a mesh file. */
QP_API qp_format qp_model_format(const qp_model *model);
/* How far reading may have moved a vertex, in the model's units. It is 0 unless assimp's floats held the file. */
QP_API double qp_model_read_error(const qp_model *model);

typedef struct qp_write_options {
    /* Starts a file beside the output: an OBJ's material library, or an image. `name` has no folder in it. The sink is
     * used until the next call of this, or the end of the writing. Without it, those files are left out. */
    bool (*open_side_file)(void *user, const char *name, qp_sink *out);
    void *side_file_user;
    const char *stem; /* what those names start with, once made safe; the default is "model" */
    bool as_patches;  /* OBJ free-form surfaces, not triangles. Refused for another format, or without patches */
    qp_run_options run;
    uint64_t reserved[8];
} qp_write_options;

/* Writes PLY, OBJ, STL or GLB, with enough digits to keep a decoded model within its bound. Warns if the format has too
 * few, and of each kind of thing that it does not hold, the gravest first. */
QP_API qp_status qp_model_write(const qp_model *model, qp_format format, const qp_write_options *options, qp_sink sink,
                                qp_error *err);
/* As qp_file_write() does. With QP_FORMAT_NONE, the path's extension chooses. Without `open_side_file`, side files go
 * beside it, and the default `stem` is its name. No file appears before all are whole. */
QP_API qp_status qp_model_write_file(const qp_model *model, qp_format format, const qp_write_options *options,
                                     const char *path, qp_error *err);

/* ---- Encoding and decoding ---- */

typedef enum qp_keep { QP_KEEP_ATTRIBUTES = 0, QP_KEEP_GEOMETRY = 1, QP_KEEP_TOPOLOGY = 2 } qp_keep;

typedef struct qp_encode_options {
    double tolerance; /* a fraction of the bounding-box diagonal, below 1; the default is 0.0005 */
    double max_error; /* the same in the model's units */
    bool lossless;    /* at most one of these three is set */
    qp_method method;
    qp_keep keep;
    qp_effort effort;
    qp_run_options run;
    uint64_t reserved[8];
} qp_encode_options;

/* Compresses a model to the bytes of a .qpz file. QP_OK means that the two-sided bound is proved on the mesh that
 * qp_decode() gives. Warns of whatever is not kept. `report`, unless NULL, receives JSON text. */
QP_API qp_status qp_encode(const qp_model *model, const qp_encode_options *options, qp_buffer *qpz, qp_buffer *report,
                           qp_error *err);

typedef struct qp_decode_options {
    unsigned lod; /* 0: the proved mesh. Each step up leaves out one more level, and the bound no longer holds */
    qp_run_options run;
    uint64_t reserved[8];
} qp_decode_options;

/* Every call that takes the bytes of a .qpz file is safe on untrusted ones, and reads them only while it runs. */
QP_API qp_status qp_decode(const void *src, size_t size, const qp_decode_options *options, qp_model **out,
                           qp_error *err);
/* JSON text about the file, without decoding its parts. */
QP_API qp_status qp_info(const void *src, size_t size, const qp_run_options *options, qp_buffer *json, qp_error *err);

typedef enum qp_export_format { QP_EXPORT_JSON = 0, QP_EXPORT_POV = 1, QP_EXPORT_GLSL = 2 } qp_export_format;

typedef struct qp_export_options {
    qp_export_format format;
    qp_run_options run;
    uint64_t reserved[8];
} qp_export_options;

/* The functions of a .qpz file, in the input's coordinates. Of a part that is not of method quadric, POV-Ray gets the
 * triangles and GLSL nothing, each with a warning. GLSL of a file with only such parts is QP_ERR_UNSUPPORTED. */
QP_API qp_status qp_export(const void *src, size_t size, const qp_export_options *options, qp_sink sink, qp_error *err);

/* ---- Rays and points ---- */

/* A surface that is ready for them. Any number of threads may use one at once. */
typedef struct qp_world qp_world;

/* From the bytes of a .qpz file. Parts of method quadric stay functions; the others become their triangles. */
QP_API qp_status qp_world_open(const void *src, size_t size, const qp_run_options *options, qp_world **out,
                               qp_error *err);
/* From a model's triangles. The model must outlive it. */
QP_API qp_status qp_world_from_model(const qp_model *model, const qp_run_options *options, qp_world **out,
                                     qp_error *err);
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
    uint64_t reserved[2];
} qp_ray_hit;

/* A direction is of any length but 0. It is quickest when each eight rays lie close together. */
QP_API qp_status qp_query_rays(const qp_world *world, const double *origins, const double *directions, size_t count,
                               const qp_run_options *options, qp_ray_hit *hits, qp_error *err);

/* ---- Pictures and comparisons ---- */

/* A parallel view of the bounding box. */
typedef struct qp_viewpoint {
    unsigned size;             /* in pixels each way, from 16 to 8192; the default is 1024 */
    bool has_angles;           /* without, they are 35 and 25 */
    double azimuth, elevation; /* in degrees: from the front to the right, and upward */
    qp_axis up;                /* the default is the model's own, or else y */
    uint64_t reserved[8];
} qp_viewpoint;

typedef struct qp_render_options {
    qp_viewpoint view;
    /* Grey of 16 bits, in place of a lit picture: 0 for nothing, and 1 to 65535 from far to near. That spans 1.04
     * diagonals around the centre of the bounding box. */
    bool depth;
    qp_run_options run;
    uint64_t reserved[8];
} qp_render_options;

/* Ray casts a PNG, with a clear background. */
QP_API qp_status qp_render(const qp_world *world, const qp_render_options *options, qp_buffer *png, qp_error *err);

typedef struct qp_compare_options {
    qp_viewpoint view; /* of the heat map */
    bool side_by_side; /* puts pictures of both surfaces to its left */
    qp_run_options run;
    uint64_t reserved[8];
} qp_compare_options;

/* Measures how two surfaces differ. `json` and `heat_map` may each be NULL. That is a PNG of `a`, coloured by its
 * distance from `b`, over a legend. */
QP_API qp_status qp_compare(const qp_model *a, const qp_model *b, const qp_compare_options *options, qp_buffer *json,
                            qp_buffer *heat_map, qp_error *err);

typedef struct qp_curve_options {
    double coarsest, finest; /* tolerances; the defaults are 0.008 and 0.00025 */
    unsigned steps;          /* from 2 to 64; the default is 6 */
    qp_method method;
    qp_effort effort;
    const char *title; /* UTF-8 */
    qp_run_options run;
    uint64_t reserved[8];
} qp_curve_options;

/* An SVG of error against size, for the geometry alone, beside plain simplification. `json`, unless NULL, gets its
 * points. */
QP_API qp_status qp_curve(const qp_model *model, const qp_curve_options *options, qp_buffer *svg, qp_buffer *json,
                          qp_error *err);

/* ---- Voxels ---- */

typedef enum qp_voxel_format { QP_VOXELS_BINVOX = 0, QP_VOXELS_JSON = 1, QP_VOXELS_PLY = 2 } qp_voxel_format;

typedef struct qp_voxel_options {
    unsigned base;   /* voxels along the longest side; the default is 32 */
    unsigned levels; /* how often those on the surface are halved; at most 9, and base * 2^levels at most 16384 */
    qp_voxel_format format;
    qp_run_options run;
    uint64_t reserved[8];
} qp_voxel_options;

/* Writes the solid that a model encloses. `report`, unless NULL, receives JSON text. */
QP_API qp_status qp_voxelize(const qp_model *model, const qp_voxel_options *options, qp_sink sink, qp_buffer *report,
                             qp_error *err);

/* ---- Morphs ---- */

/* The surface (1 - at) * first + at * second, for `at` from 0 to 1, as a mesh with exact normals. Both are the bytes of
 * .qpz files of method caoen, whose parts are paired in order and must agree in genus. */
QP_API qp_status qp_morph(const void *first, size_t first_size, const void *second, size_t second_size, double at,
                          const qp_run_options *options, qp_model **out, qp_error *err);

/* ---- Collision proxies ---- */

/* A smooth convex solid: the points p where the sum of max(0, (p - centre) . w_i)^q is at most 1. */
typedef struct qp_proxy qp_proxy;

typedef struct qp_proxy_options {
    unsigned key_points; /* at most so many, from 6 to 256; 0: 32 */
    unsigned sharpness;  /* q: a power of two, from 2 to 256; 0: 32 */
    qp_run_options run;
    uint64_t reserved[8];
} qp_proxy_options;

/* QP_OK means that the proxy is proved to contain every point of the model. Warns of what its file had besides. */
QP_API qp_status qp_proxy_fit(const qp_model *model, const qp_proxy_options *options, qp_proxy **out, qp_error *err);
QP_API bool qp_proxy_contains(const qp_proxy *proxy, const double point[3]);
/* The first point of its surface along a ray, which for one from inside is the way out. A direction is of any length
 * but 0, and `hit` may be NULL. */
QP_API bool qp_proxy_cast(const qp_proxy *proxy, const double origin[3], const double direction[3], qp_ray_hit *hit);
/* Its centre, q and w. */
QP_API qp_status qp_proxy_write_json(const qp_proxy *proxy, qp_sink sink, qp_error *err);
/* A closed mesh just outside its surface. */
QP_API qp_status qp_proxy_to_model(const qp_proxy *proxy, const qp_run_options *options, qp_model **out, qp_error *err);
QP_API void qp_proxy_free(qp_proxy *proxy);

#ifdef __cplusplus
}
#endif

#endif
