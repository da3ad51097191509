#include "proto/formats/builder.h"

#include "proto/formats/polygon.h"
#include "proto/model.h"

static qp_status check_limits(const qp_builder *builder, uint64_t more_vertices, uint64_t more_triangles) {
    const qp_input *in = builder->in;
    if (builder->mesh.points.count + more_vertices > QP_MAX_VERTICES)
        return QP_REFUSE_AT(in, in->at, QP_ERR_LIMIT, "more vertices than the limit of %u", QP_MAX_VERTICES);
    if (builder->mesh.triangles.count + more_triangles > QP_MAX_TRIANGLES)
        return QP_REFUSE_AT(in, in->at, QP_ERR_LIMIT, "more triangles than the limit of %u", QP_MAX_TRIANGLES);
    return QP_OK;
}

qp_status qp_builder_reserve(qp_builder *builder, uint64_t vertices, uint64_t triangles) {
    qp_mesh *mesh = &builder->mesh;
    QP_TRY(check_limits(builder, vertices, triangles));
    if (!QP_RESERVE(&mesh->points, mesh->points.count + (size_t)vertices)) return QP_FAIL_MEMORY(builder->in->err);
    if (!QP_RESERVE(&mesh->triangles, mesh->triangles.count + (size_t)triangles))
        return QP_FAIL_MEMORY(builder->in->err);
    return QP_OK;
}

qp_status qp_builder_any_vertex(qp_builder *builder, const qp_point *point) {
    qp_mesh *mesh = &builder->mesh;
    QP_TRY(qp_builder_reserve(builder, 1, 0));
    const qp_vertex_record record = {(uint32_t)mesh->points.count, builder->in->at};
    if (!qp_point_is_finite(point) && !QP_PUSH(&builder->non_finite, record)) return QP_FAIL_MEMORY(builder->in->err);
    mesh->points.items[mesh->points.count++] = *point;
    return QP_OK;
}

qp_status qp_builder_any_corner(qp_builder *builder, uint32_t vertex) {
    return QP_PUSH(&builder->corners, vertex) ? QP_OK : QP_FAIL_MEMORY(builder->in->err);
}

qp_status qp_builder_end_polygon(qp_builder *builder) {
    const qp_input *in = builder->in;
    const uint32_t *corners = builder->corners.items;
    const size_t count = builder->corners.count;
    qp_triangles *triangles = &builder->mesh.triangles;
    builder->corners.count = 0;
    if (count < 3) {
        if (count > 0) builder->extras |= QP_EXTRA_LINES;
        return QP_OK;
    }
    if (count > QP_MAX_POLYGON_CORNERS)
        return QP_REFUSE_AT(in, in->at, QP_ERR_LIMIT, "a face has %zu corners; the limit is %u", count,
                            QP_MAX_POLYGON_CORNERS);
    if (count - 2 > triangles->capacity - triangles->count) QP_TRY(qp_builder_reserve(builder, 0, count - 2));
    const qp_polygon_record record = {(uint32_t)triangles->count, (uint32_t)count, in->at};
    if (count > 3 && !QP_PUSH(&builder->polygons, record)) return QP_FAIL_MEMORY(in->err);
    for (size_t i = 2; i < count; i++)
        triangles->items[triangles->count++] = (qp_triangle){{corners[0], corners[i - 1], corners[i]}};
    return QP_OK;
}

qp_status qp_builder_end_strip(qp_builder *builder) {
    const uint32_t *corners = builder->corners.items;
    const size_t count = builder->corners.count;
    qp_triangles *triangles = &builder->mesh.triangles;
    builder->corners.count = 0;
    if (count < 3) return QP_OK;
    QP_TRY(qp_builder_reserve(builder, 0, count - 2));
    for (size_t i = 0; i + 2 < count; i++) {
        const qp_triangle t = {{corners[i + i % 2], corners[i + 1 - i % 2], corners[i + 2]}};
        if (t.v[0] != t.v[1] && t.v[1] != t.v[2] && t.v[2] != t.v[0]) triangles->items[triangles->count++] = t;
    }
    return QP_OK;
}

static qp_status refuse_no_surface(const qp_builder *builder) {
    const qp_input *in = builder->in;
    const size_t vertices = builder->mesh.points.count;
    if (builder->extras & QP_EXTRA_FREE_FORM)
        return QP_FAIL(in->err, QP_ERR_UNSUPPORTED,
                       "%s: no faces, only free-form curves or surfaces, which are not read; export them as polygons",
                       in->format);
    if (vertices == 0) return QP_FAIL(in->err, QP_ERR_BAD_INPUT, "%s: no faces and no vertices", in->format);
    if (builder->extras & QP_EXTRA_LINES)
        return QP_FAIL(in->err, QP_ERR_BAD_INPUT, "%s: no faces, only points or lines", in->format);
    return QP_FAIL(in->err, QP_ERR_BAD_INPUT, "%s: a point cloud, with %zu vertices and no faces; mesh it first",
                   in->format, vertices);
}

static size_t count_non_finite_before(const qp_builder *builder, uint32_t vertex) {
    size_t low = 0;
    for (size_t high = builder->non_finite.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (builder->non_finite.items[middle].vertex < vertex)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static qp_status drop_non_finite(qp_builder *builder) {
    qp_mesh *mesh = &builder->mesh;
    for (size_t corner = 0; corner < 3 * mesh->triangles.count; corner++) {
        uint32_t *vertex = &mesh->triangles.items[corner / 3].v[corner % 3];
        const size_t before = count_non_finite_before(builder, *vertex);
        if (!qp_point_is_finite(&mesh->points.items[*vertex]))
            return QP_REFUSE_AT(builder->in, builder->non_finite.items[before].place, QP_ERR_BAD_INPUT,
                                "a vertex of a face has a coordinate that is not a finite number (NaN or infinity)");
        *vertex -= (uint32_t)before;
    }
    size_t kept = 0;
    for (size_t i = 0; i < mesh->points.count; i++)
        if (qp_point_is_finite(&mesh->points.items[i])) mesh->points.items[kept++] = mesh->points.items[i];
    mesh->points.count = kept;
    builder->extras |= QP_EXTRA_LINES;
    return QP_OK;
}

static qp_status triangulate(qp_builder *builder, const qp_polygon_record *polygon) {
    qp_triangle *fan = builder->mesh.triangles.items + polygon->first_triangle;
    const qp_status status = qp_polygon_triangulate(builder->mesh.points.items, fan, polygon->corner_count);
    if (status == QP_ERR_LIMIT)
        return QP_REFUSE_AT(builder->in, polygon->place, status,
                            "a face of %u corners is too intricate to triangulate within the work limit; split it",
                            polygon->corner_count);
    return status == QP_OK ? QP_OK : QP_FAIL_MEMORY(builder->in->err);
}

qp_status qp_builder_finish(qp_builder *builder) {
    /* Growth doubles, so the arrays may have passed a limit without asking for room. */
    QP_TRY(check_limits(builder, 0, 0));
    if (builder->mesh.triangles.count == 0) return refuse_no_surface(builder);
    if (builder->non_finite.count > 0) QP_TRY(drop_non_finite(builder));
    for (size_t i = 0; i < builder->polygons.count; i++) QP_TRY(triangulate(builder, &builder->polygons.items[i]));
    return QP_OK;
}

void qp_builder_release(qp_builder *builder) {
    qp_mesh_release(&builder->mesh);
    free(builder->corners.items);
    free(builder->polygons.items);
    free(builder->non_finite.items);
    *builder = (qp_builder){0};
}
