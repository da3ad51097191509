#include "proto/formats/reading/builder.h"

#include "proto/formats/reading/polygon.h"

static qp_status check_limits(const qp_builder *builder, uint64_t more_vertices, uint64_t more_triangles) {
    const qp_input *in = builder->in;
    if (builder->shape.mesh.points.count + more_vertices > QP_MAX_VERTICES)
        return QP_REFUSE_AT(in, in->at, QP_ERR_LIMIT, "more vertices than the limit of %u", QP_MAX_VERTICES);
    if (builder->shape.mesh.triangles.count + more_triangles > QP_MAX_TRIANGLES)
        return QP_REFUSE_AT(in, in->at, QP_ERR_LIMIT, "more triangles than the limit of %u", QP_MAX_TRIANGLES);
    return QP_OK;
}

qp_status qp_builder_reserve(qp_builder *builder, uint64_t vertices, uint64_t triangles) {
    qp_mesh *mesh = &builder->shape.mesh;
    QP_TRY(check_limits(builder, vertices, triangles));
    if (!QP_RESERVE(&mesh->points, mesh->points.count + (size_t)vertices)) return QP_FAIL_MEMORY(builder->in->err);
    if (!QP_RESERVE(&mesh->triangles, mesh->triangles.count + (size_t)triangles))
        return QP_FAIL_MEMORY(builder->in->err);
    return QP_OK;
}

/* A reader that does not go through its file in order has no cursor, or leaves that at the start. */
static qp_status report_progress(const qp_builder *builder) {
    const qp_input *in = builder->in;
    const double fraction =
        in->at && in->end > in->start ? (double)(in->at - in->start) / (double)(in->end - in->start) : 0;
    return qp_work_enter(builder->source->work, QP_STAGE_READ, fraction);
}

qp_status qp_builder_any_vertex(qp_builder *builder, const qp_point *point) {
    qp_mesh *mesh = &builder->shape.mesh;
    if (mesh->points.count % QP_REPORT_EVERY == 0) QP_TRY(report_progress(builder));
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
    qp_triangles *triangles = &builder->shape.mesh.triangles;
    builder->corners.count = 0;
    if (count < 3) {
        if (count > 0) builder->extras |= QP_EXTRA_LINES;
        return QP_OK;
    }
    if (count > QP_MAX_POLYGON_CORNERS)
        return QP_REFUSE_AT(in, in->at, QP_ERR_LIMIT, "a face has %zu corners; the limit is %u", count,
                            QP_MAX_POLYGON_CORNERS);
    if (triangles->count % QP_REPORT_EVERY < count - 2) QP_TRY(report_progress(builder));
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
    qp_triangles *triangles = &builder->shape.mesh.triangles;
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
    size_t vertices = 0;
    for (size_t s = 0; s < builder->scene.shapes.count; s++)
        vertices += builder->scene.shapes.items[s].mesh.points.count;
    if (builder->extras & QP_EXTRA_BEAMS)
        return QP_FAIL(in->err, QP_ERR_UNSUPPORTED,
                       "%s: no faces, only a beam lattice, which is not read; export it as a mesh", in->format);
    if (builder->extras & QP_EXTRA_FREE_FORM)
        return QP_FAIL(in->err, QP_ERR_UNSUPPORTED,
                       "%s: no faces, only free-form curves or surfaces of a kind that is not read; export polygons",
                       in->format);
    if (builder->extras & QP_EXTRA_LINES)
        return QP_FAIL(in->err, QP_ERR_BAD_INPUT, "%s: no faces, only points or lines", in->format);
    if (vertices == 0) return QP_FAIL(in->err, QP_ERR_BAD_INPUT, "%s: no faces and no vertices", in->format);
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
    qp_mesh *mesh = &builder->shape.mesh;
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

/* A polygon on its own, numbered by its corners, so that whatever is at a corner can follow it into the triangles. */
typedef struct lone_polygon {
    qp_point *points;
    qp_triangle *triangles;
    uint32_t *ring;
} lone_polygon;

static size_t corner_in_fan(size_t i) {
    return i < 2 ? i : 3 * (i - 2) + 2;
}

static void follow_triangulation(const lone_polygon *lone, size_t count, uint32_t *fan) {
    for (size_t i = 0; i < count; i++) lone->ring[i] = fan[corner_in_fan(i)];
    for (size_t t = 0; t + 2 < count; t++)
        for (size_t k = 0; k < 3; k++) fan[3 * t + k] = lone->ring[lone->triangles[t].v[k]];
}

static qp_status triangulate(qp_builder *builder, const qp_polygon_record *polygon, const lone_polygon *lone) {
    qp_shape *shape = &builder->shape;
    const uint32_t count = polygon->corner_count;
    const uint32_t first = 3 * polygon->first_triangle;
    uint32_t *vertices = (uint32_t *)shape->mesh.triangles.items + first;
    for (uint32_t i = 0; i < count; i++) {
        lone->points[i] = shape->mesh.points.items[vertices[corner_in_fan(i)]];
        lone->triangles[i] = (qp_triangle){{0, i + 1, i + 2}};
    }
    const qp_status status = qp_polygon_triangulate(lone->points, lone->triangles, count);
    if (status == QP_ERR_LIMIT)
        return QP_REFUSE_AT(builder->in, polygon->place, status,
                            "a face of %u corners is too intricate to triangulate within the work limit; split it",
                            count);
    if (status != QP_OK) return QP_FAIL_MEMORY(builder->in->err);

    follow_triangulation(lone, count, vertices);
    for (unsigned c = 0; c < shape->channel_count; c++)
        follow_triangulation(lone, count, shape->channels[c].index.items + first);
    uint32_t *corners = shape->polygons.corners.items + shape->polygons.corners.count;
    for (uint32_t i = 3 * (count - 2); i-- > 0;) corners[lone->triangles[i / 3].v[i % 3]] = first + i;
    return QP_OK;
}

static qp_status list_faces(qp_builder *builder, const lone_polygon *lone) {
    qp_polygons *faces = &builder->shape.polygons;
    const size_t triangles = builder->shape.mesh.triangles.count;
    size_t count = triangles;
    for (size_t i = 0; i < builder->polygons.count; i++) count -= builder->polygons.items[i].corner_count - 3;
    if (!QP_RESERVE(&faces->sizes, count) || !QP_RESERVE(&faces->corners, triangles + 2 * count))
        return QP_FAIL_MEMORY(builder->in->err);
    for (uint32_t t = 0, next = 0; t < triangles;) {
        if (faces->sizes.count % QP_REPORT_EVERY == 0) QP_TRY(report_progress(builder));
        uint32_t size = 3;
        if (next < builder->polygons.count && builder->polygons.items[next].first_triangle == t) {
            size = builder->polygons.items[next].corner_count;
            QP_TRY(triangulate(builder, &builder->polygons.items[next++], lone));
        } else {
            for (uint32_t k = 0; k < 3; k++) faces->corners.items[faces->corners.count + k] = 3 * t + k;
        }
        faces->sizes.items[faces->sizes.count++] = size;
        faces->corners.count += size;
        t += size - 2;
    }
    return QP_OK;
}

static qp_status settle_polygons(qp_builder *builder) {
    size_t most = 4;
    for (size_t i = 0; i < builder->polygons.count; i++)
        if (builder->polygons.items[i].corner_count > most) most = builder->polygons.items[i].corner_count;
    const lone_polygon lone = {qp_calloc(most, sizeof(qp_point)), qp_calloc(most, sizeof(qp_triangle)),
                               qp_calloc(most, sizeof(uint32_t))};
    qp_status status;
    if (lone.points && lone.triangles && lone.ring)
        status = list_faces(builder, &lone);
    else
        status = QP_FAIL_MEMORY(builder->in->err);
    qp_free(lone.points);
    qp_free(lone.triangles);
    qp_free(lone.ring);
    return status;
}

qp_status qp_builder_end_shape(qp_builder *builder, qp_caption caption) {
    /* Growth doubles, so the arrays may have passed a limit without asking for room. */
    QP_TRY(check_limits(builder, 0, 0));
    if (builder->scene.shapes.count == QP_MAX_OUTLINE_ROWS)
        return QP_REFUSE_AT(builder->in, builder->in->at, QP_ERR_LIMIT, "more meshes than the limit of %u",
                            QP_MAX_OUTLINE_ROWS);
    QP_TRY(qp_builder_settle_channels(builder));
    QP_TRY(qp_builder_settle_labels(builder));
    if (builder->non_finite.count > 0) QP_TRY(drop_non_finite(builder));
    if (builder->polygons.count > 0) QP_TRY(settle_polygons(builder));
    if (!QP_PUSH(&builder->outline->shapes, caption) || !QP_PUSH(&builder->scene.shapes, builder->shape))
        return QP_FAIL_MEMORY(builder->in->err);
    builder->shape = (qp_shape){0};
    builder->polygons.count = builder->non_finite.count = 0;
    return QP_OK;
}

qp_status qp_builder_finish(qp_builder *builder) {
    qp_outline *outline = builder->outline;
    if (builder->scene.shapes.count == 0) QP_TRY(qp_builder_end_shape(builder, (qp_caption){0}));
    const qp_label first = qp_outline_label(outline, 0);
    if (outline->labels.count == 1 && first.material == QP_NONE && !first.object && !first.group && !first.smoothing)
        outline->labels.count = 0;
    if (!qp_outline_add_bytes(outline, builder->missing_libraries.items, builder->missing_libraries.count,
                              &outline->missing_libraries))
        return QP_FAIL_MEMORY(builder->in->err);
    for (size_t s = 0; s < builder->scene.shapes.count; s++)
        if (builder->scene.shapes.items[s].mesh.triangles.count > 0) return QP_OK;
    return refuse_no_surface(builder);
}

void qp_builder_release(qp_builder *builder) {
    qp_scene_release(&builder->scene);
    qp_shape_release(&builder->shape);
    qp_name_map_release(&builder->names);
    qp_name_map_release(&builder->materials);
    qp_name_map_release(&builder->labels);
    qp_name_map_release(&builder->libraries);
    qp_name_map_release(&builder->images);
    qp_free(builder->missing_libraries.items);
    qp_free(builder->corners.items);
    qp_free(builder->polygons.items);
    qp_free(builder->non_finite.items);
    *builder = (qp_builder){0};
}
