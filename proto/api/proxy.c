/* The public face of core/caoen/convex.h. */
#include "core/caoen/convex.h"
#include "proto/api/run.h"
#include "proto/export/export_surfaces.h"
#include "proto/model/model.h"

enum { USUAL_KEY_POINTS = 32, USUAL_SHARPNESS = 32 };

struct qp_proxy {
    qp_convex convex;
};

qp_status qp_proxy_fit(const qp_model *model, const qp_proxy_options *options, qp_proxy **out, qp_error *err) {
    if (out) *out = NULL;
    if (!model || !out) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_proxy_fit needs a model and a place for the proxy");
    const qp_proxy_options chosen = QP_OR_DEFAULTS(qp_proxy_options, options);
    const unsigned keys = chosen.key_points ? chosen.key_points : USUAL_KEY_POINTS;
    const unsigned sharpness = chosen.sharpness ? chosen.sharpness : USUAL_SHARPNESS;
    if (keys < QP_LEAST_CONVEX_KEYS || keys > QP_MOST_CONVEX_KEYS)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "key-points must be from %u to %u", QP_LEAST_CONVEX_KEYS,
                       QP_MOST_CONVEX_KEYS);
    if (sharpness < 2 || sharpness > 1U << QP_MOST_SQUARINGS || sharpness & (sharpness - 1))
        return QP_FAIL(err, QP_ERR_ARGUMENT, "sharpness must be a power of two from 2 to %u", 1U << QP_MOST_SQUARINGS);
    qp_run run;
    QP_TRY(qp_run_begin(&run, &chosen.run, chosen.reserved, err));
    const qp_convex_task task = {&model->mesh, qp_scene_quilt_error(&model->scene) + model->read_error, keys,
                                 (unsigned)__builtin_ctz(sharpness)};
    qp_proxy *proxy = qp_malloc(sizeof *proxy);
    const qp_status status = proxy ? qp_convex_fit(&task, &proxy->convex, &run.work) : QP_FAIL_MEMORY(err);
    if (status == QP_OK)
        *out = proxy;
    else
        qp_free(proxy);
    for (unsigned extra = 1; status == QP_OK && extra <= QP_EXTRA_LAST; extra *= 2)
        if (model->extras & extra && qp_extra_is_geometry((qp_extra)extra))
            qp_run_warn(&run, "the input's %s may lie outside it", qp_extra_name((qp_extra)extra));
    return qp_run_end(&run, status);
}

bool qp_proxy_contains(const qp_proxy *proxy, const double point[3]) {
    const qp_point offset = qp_point_sub(qp_point_of(point), proxy->convex.centre);
    return qp_point_length(offset) <= proxy->convex.radius && qp_convex_gauge(&proxy->convex, offset, NULL) <= 1;
}

bool qp_proxy_cast(const qp_proxy *proxy, const double origin[3], const double direction[3], qp_ray_hit *hit) {
    qp_point normal = {{0, 0, 0}};
    const double distance = qp_convex_cast(&proxy->convex, qp_point_of(origin), qp_point_of(direction), &normal);
    if (hit) *hit = (qp_ray_hit){.distance = distance, .normal = {normal.v[0], normal.v[1], normal.v[2]}};
    return isfinite(distance);
}

qp_status qp_proxy_write_json(const qp_proxy *proxy, qp_sink sink, qp_error *err) {
    if (!proxy || !sink.write) return QP_FAIL(err, QP_ERR_ARGUMENT, "the proxy or the sink is NULL");
    const qp_convex *convex = &proxy->convex;
    qp_output out;
    qp_output_init(&out, sink);
    qp_output_text(&out, "{\"centre\": ");
    qp_put_numbers(&out, convex->centre.v, 3);
    qp_output_text(&out, ", \"q\": ");
    qp_output_unsigned(&out, 1U << convex->squarings);
    for (size_t k = 0; k < convex->count; k++) {
        qp_output_text(&out, k ? ",\n" : ", \"w\": [\n");
        qp_put_numbers(&out, convex->w[k].v, 3);
    }
    qp_output_text(&out, "]}\n");
    return qp_output_finish(&out, err);
}

qp_status qp_proxy_to_model(const qp_proxy *proxy, const qp_run_options *options, qp_model **out, qp_error *err) {
    if (out) *out = NULL;
    if (!proxy || !out) return QP_FAIL(err, QP_ERR_ARGUMENT, "the proxy or the result pointer is NULL");
    qp_run run;
    QP_TRY(qp_run_begin(&run, options, NULL, err));
    qp_mesh mesh;
    qp_status status = qp_convex_mesh(&proxy->convex, &mesh, err);
    if (status == QP_OK) status = qp_work_enter(&run.work, QP_STAGE_MESH, 1);
    if (status == QP_OK) status = qp_model_copy_mesh(&mesh, out, err);
    qp_mesh_release(&mesh);
    return qp_run_end(&run, status);
}

void qp_proxy_free(qp_proxy *proxy) {
    qp_free(proxy);
}
