/* qp_decode and qp_info. */
#include "proto/report.h"
#include "proto/run.h"

typedef struct decoding {
    qp_container container;
    unsigned lod;
    qp_mesh *meshes; /* one a part */
} decoding;

static size_t part_size(void *user, size_t index) {
    const decoding *d = user;
    return d->container.parts.items[index].counts.triangles;
}

static qp_status decode_part(void *user, size_t index, qp_work *work) {
    const decoding *d = user;
    const qp_stored_part *part = &d->container.parts.items[index];
    qp_mesh *mesh = &d->meshes[index];
    QP_TRY(qp_method_find(part->method)->decode(part->payload, part->size, d->lod, mesh, work));
    /* A build that rounds differently must not pass off another mesh as the proved one. */
    if (d->lod == 0 && mesh->triangles.count != part->counts.triangles)
        return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "it decodes to %zu triangles, but its bound was proved on %zu",
                       mesh->triangles.count, part->counts.triangles);
    return QP_OK;
}

/* Moves `part` to the end of `whole`. */
static qp_status absorb(qp_mesh *whole, qp_mesh *part, qp_error *err) {
    const size_t first = whole->points.count, triangles = whole->triangles.count + part->triangles.count;
    if (triangles > QP_MAX_TRIANGLES)
        return QP_FAIL(err, QP_ERR_LIMIT, "the mesh would have over %u triangles", QP_MAX_TRIANGLES);
    if (!QP_RESERVE(&whole->points, first + part->points.count) || !QP_RESERVE(&whole->triangles, triangles))
        return QP_FAIL_MEMORY(err);
    for (size_t v = 0; v < part->points.count; v++) whole->points.items[whole->points.count++] = part->points.items[v];
    for (size_t t = 0; t < part->triangles.count; t++, whole->triangles.count++)
        for (size_t k = 0; k < 3; k++)
            whole->triangles.items[whole->triangles.count].v[k] = (uint32_t)first + part->triangles.items[t].v[k];
    qp_mesh_release(part);
    return QP_OK;
}

static qp_status decode(decoding *d, const qp_run_options *options, qp_model **out, qp_error *err) {
    const size_t count = d->container.parts.count;
    qp_work work;
    QP_TRY(qp_work_begin(&work, options, err));
    d->meshes = calloc(count, sizeof *d->meshes);
    if (!d->meshes) return QP_FAIL_MEMORY(err);
    QP_TRY(qp_run_parts(&(qp_jobs){count, d, part_size, decode_part}, &work));
    for (size_t i = 1; i < count; i++) QP_TRY(absorb(d->meshes, &d->meshes[i], err));
    if (d->meshes->triangles.count == 0)
        return QP_FAIL(err, QP_ERR_BAD_INPUT, "damaged .qpz file: it holds no surface");
    *out = malloc(sizeof **out);
    if (!*out) return QP_FAIL_MEMORY(err);
    **out = (qp_model){.mesh = *d->meshes, .rounding = qp_container_rounding(&d->container)};
    *d->meshes = (qp_mesh){0};
    return QP_OK;
}

qp_status qp_decode(const void *src, size_t size, const qp_decode_options *options, qp_model **out, qp_error *err) {
    if (!out) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_decode needs a place for the model");
    *out = NULL;
    decoding d = {.lod = options ? options->lod : 0};
    qp_status status = qp_container_read(&d.container, src, size, err);
    if (status == QP_OK) status = decode(&d, options ? &options->run : NULL, out, err);
    for (size_t i = 0; d.meshes && i < d.container.parts.count; i++) qp_mesh_release(&d.meshes[i]);
    free(d.meshes);
    free(d.container.parts.items);
    return status;
}

qp_status qp_info(const void *src, size_t size, qp_buffer *json, qp_error *err) {
    if (!json) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_info needs a buffer");
    *json = (qp_buffer){0};
    qp_container container;
    qp_status status = qp_container_read(&container, src, size, err);
    if (status == QP_OK) status = qp_report_container(&container, size, json, err);
    free(container.parts.items);
    return status;
}
