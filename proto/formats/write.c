/* The writers: binary PLY, OBJ and binary STL. */
#include <float.h>

#include "proto/formats/bytes.h"
#include "proto/formats/formats.h"
#include "proto/formats/polygon.h"
#include "proto/formats/stl.h"

/* Just under 1 / sqrt(3): so much on every axis keeps a vertex within 1. */
#define SHARE_PER_AXIS 0.577

/* How far rounding to floats moves a vertex at most. Infinite if a coordinate is too large for one. */
static double float_rounding(const qp_mesh *mesh) {
    double most = 0.0;
    for (size_t i = 0; i < mesh->points.count; i++) {
        double squared = 0.0;
        for (int k = 0; k < 3; k++) {
            const double value = mesh->points.items[i].v[k];
            if (fabs(value) > FLT_MAX) return INFINITY;
            const double moved = (double)(float)value - value;
            /* DBL_MIN stands in for a square that underflows, so that only exact values give 0. */
            if (moved != 0.0) squared += moved * moved + DBL_MIN;
        }
        if (squared > most) most = squared;
    }
    return sqrt(most);
}

static uint8_t *store_floats(uint8_t *at, const qp_point *point) {
    for (int k = 0; k < 3; k++) at = qp_store_f32(at, (float)point->v[k]);
    return at;
}

static void write_ply_header(const qp_mesh *mesh, bool as_floats, qp_output *out) {
    qp_output_text(out, "ply\nformat binary_little_endian 1.0\nelement vertex ");
    qp_output_unsigned(out, mesh->points.count);
    qp_output_text(out, as_floats ? "\nproperty float x\nproperty float y\nproperty float z\n"
                                  : "\nproperty double x\nproperty double y\nproperty double z\n");
    qp_output_text(out, "element face ");
    qp_output_unsigned(out, mesh->triangles.count);
    qp_output_text(out, "\nproperty list uchar int vertex_indices\nend_header\n");
}

qp_fidelity qp_ply_write(const qp_model *model, qp_output *out) {
    const qp_mesh *mesh = &model->mesh;
    const bool as_floats = float_rounding(mesh) <= model->rounding;
    write_ply_header(mesh, as_floats, out);
    for (size_t i = 0; i < mesh->points.count && !out->failed; i++) {
        const qp_point *point = &mesh->points.items[i];
        if (as_floats)
            store_floats(qp_output_claim(out, 3 * sizeof(float)), point);
        else
            for (int k = 0; k < 3; k++) qp_store_f64(qp_output_claim(out, sizeof(double)), point->v[k]);
    }
    for (size_t i = 0; i < mesh->triangles.count && !out->failed; i++) {
        uint8_t *at = qp_output_claim(out, 1 + sizeof(qp_triangle));
        *at++ = 3;
        for (int k = 0; k < 3; k++) at = qp_store_u32(at, mesh->triangles.items[i].v[k]);
    }
    return (qp_fidelity){0};
}

qp_fidelity qp_obj_write(const qp_model *model, qp_output *out) {
    const qp_mesh *mesh = &model->mesh;
    for (size_t i = 0; i < mesh->points.count && !out->failed; i++) {
        qp_output_char(out, 'v');
        for (int k = 0; k < 3; k++) {
            qp_output_char(out, ' ');
            qp_output_double(out, mesh->points.items[i].v[k], SHARE_PER_AXIS * model->rounding);
        }
        qp_output_char(out, '\n');
    }
    for (size_t i = 0; i < mesh->triangles.count && !out->failed; i++) {
        qp_output_char(out, 'f');
        for (int k = 0; k < 3; k++) {
            qp_output_char(out, ' ');
            qp_output_unsigned(out, (uint64_t)mesh->triangles.items[i].v[k] + 1);
        }
        qp_output_char(out, '\n');
    }
    return (qp_fidelity){0};
}

static void write_stl_facet(const qp_point *points, qp_triangle triangle, qp_output *out) {
    qp_point normal = qp_area_vector(points, triangle);
    const double length = sqrt(qp_point_dot(normal, normal));
    for (int k = 0; k < 3; k++) normal.v[k] = length > 0.0 ? normal.v[k] / length : 0.0;
    uint8_t *at = store_floats(qp_output_claim(out, QP_STL_FACET_SIZE), &normal);
    for (int k = 0; k < 3; k++) at = store_floats(at, &points[triangle.v[k]]);
    at[0] = at[1] = 0;
}

qp_fidelity qp_stl_write(const qp_model *model, qp_output *out) {
    static const char TITLE[QP_STL_TITLE_SIZE] = "Binary STL from quadpress";
    const qp_mesh *mesh = &model->mesh;
    const double rounding = float_rounding(mesh);
    if (isinf(rounding))
        return (qp_fidelity){.refusal = "a coordinate is too large for the 32-bit floats of STL; write PLY or OBJ"};
    qp_output_bytes(out, TITLE, sizeof TITLE);
    qp_store_u32(qp_output_claim(out, sizeof(uint32_t)), (uint32_t)mesh->triangles.count);
    for (size_t i = 0; i < mesh->triangles.count && !out->failed; i++)
        write_stl_facet(mesh->points.items, mesh->triangles.items[i], out);
    if (rounding <= model->rounding) return (qp_fidelity){0};
    return (qp_fidelity){.warning = "STL holds only 32-bit floats, which are too coarse to keep this model within "
                                    "its error bound; write PLY or OBJ to keep it"};
}
