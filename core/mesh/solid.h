/* Whether a welded, connected mesh bounds a solid. */
#ifndef QP_CORE_MESH_SOLID_H
#define QP_CORE_MESH_SOLID_H

#include "core/base/work.h"
#include "core/mesh/mesh.h"

typedef struct qp_solid_facts {
    double area, volume;
    double sharp_length; /* of the edges that bend by over 45 degrees, or have no single neighbour */
    bool inward;         /* its triangles face the volume that they enclose */
} qp_solid_facts;

/* A solid has as many triangles running one way along each edge as the other, and encloses some volume. It may
 * touch or cross itself. QP_ERR_NOT_SOLID gives the reason and a place to look. */
qp_status qp_solid_check(const qp_mesh *mesh, qp_solid_facts *facts, const qp_work *work, qp_error *err);

#endif
