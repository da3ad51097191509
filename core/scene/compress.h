/* Compresses all the shapes of a scene. */
#ifndef QP_CORE_SCENE_COMPRESS_H
#define QP_CORE_SCENE_COMPRESS_H

#include "core/method.h"

typedef struct qp_scene_task {
    const qp_scene *scene;
    const qp_mesh *world; /* each placement in turn */
    double tolerance;     /* in the world's units; 0 keeps every value exactly */
    double fraction;      /* the same, of the diagonal */
    bool with_attributes;
    bool as_patches; /* shapes that have a quilt go to method spline, and their triangles are left aside */
    qp_method method;
    qp_effort effort;
} qp_scene_task;

typedef struct qp_part_summary {
    uint32_t shape, label;
    qp_method method;
    size_t bytes, instances, triangles;
} qp_part_summary;

/* A zeroed one can be released. */
typedef struct qp_compressed {
    /* Either the parts of each method with their layout, or `ordered`. */
    qp_stored_parts stored[QP_METHOD_COUNT];
    qp_bytes payloads[QP_METHOD_COUNT], layout, ordered;
    size_t shape_triangles; /* that decoding gives, before shapes are placed */

    /* These are of the whole world. */
    double bound;
    qp_deviations deviations;
    size_t input_vertices, input_triangles, output_triangles;

    size_t collapsed_triangles, unused_vertices; /* left out */
    QP_ARRAY(qp_part_summary) parts;
    qp_level_facts levels[QP_MOST_LEVELS];
} qp_compressed;

/* Release `out` either way. The first makes a new surface of each connected part; the second keeps every vertex and
 * polygon in its order. */
qp_status qp_compress_parts(const qp_scene_task *task, qp_compressed *out, qp_work *work);
qp_status qp_compress_in_order(const qp_scene_task *task, qp_compressed *out, qp_work *work);
void qp_compressed_release(qp_compressed *compressed);

/* For the report's mean errors. */
static inline size_t qp_samples_for(size_t triangles, size_t of_all) {
    return 32 + 8192 * triangles / (of_all + 1);
}

#endif
