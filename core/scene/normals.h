/* Most files' normals are just what their triangles imply, so only their hard edges need storing. */
#ifndef QP_CORE_SCENE_NORMALS_H
#define QP_CORE_SCENE_NORMALS_H

#include "core/base/arena.h"
#include "core/scene/scene.h"

/* The numbers are part of the file format. */
typedef enum qp_shading {
    QP_SHADING_STORED = 0, /* as values, or there are none */
    QP_SHADING_SMOOTH = 1,
    QP_SHADING_FLAT = 2,
    QP_SHADING_HARD_EDGES = 3, /* smooth among the corners that share an index in a channel of width 0 */
} qp_shading;

/* Finds the simplest shading that brings 99% of a welded mesh's corners within 15 degrees of their normals, which
 * all must have. For QP_SHADING_HARD_EDGES, makes `normals` that channel. False when memory ran out. */
bool qp_find_shading(const qp_mesh *mesh, qp_channel *normals, qp_shading *shading, qp_arena *arena);

/* Gives `normals` unit values. It is empty, or for QP_SHADING_HARD_EDGES has its index. False when memory ran out. */
bool qp_imply_normals(const qp_mesh *mesh, qp_shading shading, qp_channel *normals);

#endif
