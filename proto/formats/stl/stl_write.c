/* Binary STL. */
#include "proto/formats/formats.h"
#include "proto/formats/reading/polygon.h"
#include "proto/formats/stl/stl.h"
#include "proto/io/bytes.h"

static uint8_t *store_floats(uint8_t *at, const qp_point *point) {
    for (int k = 0; k < 3; k++) at = qp_store_f32(at, (float)point->v[k]);
    return at;
}

static void write_stl_facet(const qp_point *points, qp_triangle triangle, qp_output *out) {
    qp_point normal = qp_triangle_normal(points, triangle);
    const double length = sqrt(qp_point_dot(normal, normal));
    for (int k = 0; k < 3; k++) normal.v[k] = length > 0.0 ? normal.v[k] / length : 0.0;
    uint8_t *at = store_floats(qp_output_claim(out, QP_STL_FACET_SIZE), &normal);
    for (int k = 0; k < 3; k++) at = store_floats(at, &points[triangle.v[k]]);
    at[0] = at[1] = 0;
}

qp_status qp_stl_write(qp_writing *w) {
    static const char TITLE[QP_STL_TITLE_SIZE] = "Binary STL from quadpress";
    const qp_mesh *mesh = &w->model->mesh;
    const double rounding = qp_float_rounding(mesh, (qp_point){{0}});
    if (isinf(rounding))
        return QP_FAIL(w->err, QP_ERR_LIMIT,
                       "a coordinate is too large for the 32-bit floats of STL; write PLY or OBJ");
    if (rounding > w->model->rounding) w->losses |= QP_LOSS_PRECISION;
    qp_output_bytes(w->out, TITLE, sizeof TITLE);
    qp_store_u32(qp_output_claim(w->out, sizeof(uint32_t)), (uint32_t)mesh->triangles.count);
    for (size_t i = 0; i < mesh->triangles.count && !w->out->failed; i++)
        write_stl_facet(mesh->points.items, mesh->triangles.items[i], w->out);
    return QP_OK;
}
