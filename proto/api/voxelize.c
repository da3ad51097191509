/* qp_voxelize, and the three formats. */
#include "core/base/clock.h"
#include "core/mesh/point.h"
#include "core/voxel/leaves.h"
#include "proto/api/run.h"
#include "proto/io/bytes.h"
#include "proto/io/output.h"
#include "proto/model/model.h"
#include "proto/options/inspect_options.h"
#include "proto/reports/json_text.h"

enum { WIDEST_BINVOX = 4096, MOST_LISTED = 200000000, LONGEST_RUN = 255 };

typedef struct writer {
    qp_output out;
    const qp_voxels *voxels;
    qp_voxel_counts counts;
    uint64_t written;
    uint8_t *layer; /* of a binvox: by z, and then by y */
    uint8_t value;
    uint64_t run;
} writer;

static void put_point(qp_output *out, qp_point p, const char *between) {
    for (size_t axis = 0; axis < 3; axis++) {
        qp_output_text(out, axis ? between : "");
        qp_output_double(out, p.v[axis], 0);
    }
}

/* ---- binvox ---- */

static bool paint_voxel(void *user, qp_voxel v) {
    const writer *w = user;
    for (size_t z = v.at[2]; z < v.at[2] + (1U << v.shift); z++)
        memset(w->layer + z * w->voxels->across + v.at[1], 1, (size_t)1 << v.shift);
    return true;
}

static void end_run(writer *w) {
    for (uint64_t length; w->run; w->run -= length) {
        length = w->run < LONGEST_RUN ? w->run : LONGEST_RUN;
        qp_output_bytes(&w->out, (uint8_t[]){w->value, (uint8_t)length}, 2);
    }
    w->value ^= 1;
}

static qp_status write_binvox(writer *w, qp_work *work) {
    const size_t across = w->voxels->across, size = across * across;
    w->layer = qp_malloc(size);
    if (!w->layer) return QP_FAIL_MEMORY(work->err);
    qp_output_text(&w->out, "#binvox 1\ndim ");
    put_point(&w->out, (qp_point){{(double)across, (double)across, (double)across}}, " ");
    qp_output_text(&w->out, "\ntranslate ");
    put_point(&w->out, w->voxels->origin, " ");
    qp_output_text(&w->out, "\nscale ");
    qp_output_double(&w->out, w->voxels->side, 0);
    qp_output_text(&w->out, "\ndata\n");
    for (uint32_t x = 0; x < across && !w->out.failed; x++) {
        QP_TRY(qp_work_enter(work, QP_STAGE_WRITE, 0.5 + 0.5 * x / (double)across));
        memset(w->layer, 0, size);
        qp_visit_voxels(w->voxels, x, paint_voxel, w);
        for (const uint8_t *at = w->layer, *change; at < w->layer + size; at = change) {
            change = memchr(at, w->value ^ 1, (size_t)(w->layer + size - at));
            if (!change) change = w->layer + size;
            w->run += (uint64_t)(change - at);
            if (change < w->layer + size) end_run(w);
        }
    }
    end_run(w);
    return QP_OK;
}

/* ---- JSON ---- */

static bool put_leaf(void *user, qp_voxel v) {
    writer *w = user;
    qp_output_text(&w->out, w->written++ ? ",\n[" : "\n[");
    qp_output_unsigned(&w->out, w->voxels->levels - v.shift);
    for (size_t axis = 0; axis < 3; axis++) {
        qp_output_char(&w->out, ',');
        qp_output_unsigned(&w->out, v.at[axis] >> v.shift);
    }
    qp_output_char(&w->out, ']');
    return !w->out.failed;
}

static void write_json(writer *w) {
    qp_output_text(&w->out, "{\"origin\": [");
    put_point(&w->out, w->voxels->origin, ", ");
    qp_output_text(&w->out, "], \"side\": ");
    qp_output_double(&w->out, w->voxels->side, 0);
    qp_output_text(&w->out, ", \"base\": ");
    qp_output_unsigned(&w->out, w->voxels->across >> w->voxels->levels);
    qp_output_text(&w->out, ", \"levels\": ");
    qp_output_unsigned(&w->out, w->voxels->levels);
    qp_output_text(&w->out, ", \"leaves\": [");
    qp_visit_voxels(w->voxels, UINT32_MAX, put_leaf, w);
    qp_output_text(&w->out, "]}\n");
}

/* ---- PLY ---- */

/* Floats must place a corner to a hundredth of a voxel. */
static bool needs_doubles(const qp_voxels *v) {
    const double reach = qp_point_length(v->origin) + 2 * v->side;
    return reach * 0x1p-24 > 0.01 * v->side / v->across || reach > 1e30 || v->side < 1e-25;
}

static bool put_corners(void *user, qp_voxel v) {
    writer *w = user;
    const bool doubles = needs_doubles(w->voxels);
    for (unsigned i = 0; i < 8 * 3; i++) {
        const uint32_t steps = v.at[i % 3] + ((i / 3 >> i % 3 & 1) << v.shift);
        const double value = w->voxels->origin.v[i % 3] + w->voxels->side * steps / w->voxels->across;
        if (doubles)
            qp_store_f64(qp_output_claim(&w->out, sizeof(double)), value);
        else
            qp_store_f32(qp_output_claim(&w->out, sizeof(float)), (float)value);
    }
    return !w->out.failed;
}

static void write_ply(writer *w) {
    static const uint8_t FACES[6][4] = {{0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4},
                                        {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6}};
    qp_output_text(&w->out, "ply\nformat binary_little_endian 1.0\nelement vertex ");
    qp_output_unsigned(&w->out, 8 * w->counts.leaves);
    qp_output_text(&w->out, needs_doubles(w->voxels)
                                ? "\nproperty double x\nproperty double y\nproperty double z\nelement face "
                                : "\nproperty float x\nproperty float y\nproperty float z\nelement face ");
    qp_output_unsigned(&w->out, 6 * w->counts.leaves);
    qp_output_text(&w->out, "\nproperty list uchar int vertex_indices\nend_header\n");
    qp_visit_voxels(w->voxels, UINT32_MAX, put_corners, w);
    for (uint64_t face = 0; face < 6 * w->counts.leaves && !w->out.failed; face++) {
        uint8_t *at = qp_output_claim(&w->out, 1 + 4 * sizeof(uint32_t));
        *at++ = 4;
        for (size_t k = 0; k < 4; k++) at = qp_store_u32(at, (uint32_t)(face / 6 * 8 + FACES[face % 6][k]));
    }
}

/* ---- The whole ---- */

static json_t *report_json(const qp_model *model, const writer *w, const double ms[3], const qp_work *work) {
    const qp_voxels *v = w->voxels;
    json_t *levels = json_array();
    for (unsigned level = 0; levels && level <= v->levels; level++)
        levels = qp_json_append(levels, json_pack("{si sf sI}", "level", (int)level, "size",
                                                  ldexp(v->side / v->across, (int)(v->levels - level)), "voxels",
                                                  (json_int_t)w->counts.of_level[level]));
    const double size = v->side / v->across;
    return json_pack("{sI so sI sI si sf s{ss sI sI} s{sf sf sf sf} ss si}", "voxels", (json_int_t)w->counts.leaves,
                     "levels", levels, "uniform_voxels", (json_int_t)w->counts.uniform, "single_split_voxels",
                     (json_int_t)w->counts.single_split, "resolution", (int)v->across, "volume",
                     (double)w->counts.uniform * size * size * size, "input", "format", qp_format_name(model->format),
                     "bytes", (json_int_t)model->source_bytes, "triangles", (json_int_t)model->mesh.triangles.count,
                     "timing_ms", "read", qp_tenths(model->read_ms), "octree", qp_tenths(ms[1] - ms[0]), "write",
                     qp_tenths(ms[2] - ms[1]), "total", qp_tenths(model->read_ms + ms[2] - ms[0]), "simd",
                     work->kernels->name, "threads", work->threads);
}

static qp_status write_voxels(writer *w, qp_voxel_format format, qp_work *work) {
    if (format != QP_VOXELS_BINVOX && w->counts.leaves > MOST_LISTED)
        return QP_FAIL(work->err, QP_ERR_LIMIT,
                       "it has %llu voxels, and JSON and PLY take %d; use a smaller base with more levels",
                       (unsigned long long)w->counts.leaves, MOST_LISTED);
    if (format == QP_VOXELS_BINVOX) QP_TRY(write_binvox(w, work));
    if (format == QP_VOXELS_JSON) write_json(w);
    if (format == QP_VOXELS_PLY) write_ply(w);
    return qp_output_finish(&w->out, work->err);
}

qp_status qp_voxel_options_check(const qp_voxel_options *options, qp_error *err) {
    const unsigned base = options->base ? options->base : QP_DEFAULT_VOXEL_BASE;
    const unsigned most = options->format == QP_VOXELS_BINVOX ? WIDEST_BINVOX : QP_MOST_VOXELS_ACROSS;
    if ((unsigned)options->format > QP_VOXELS_PLY)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "format is no qp_voxel_format value");
    if (options->levels > QP_MOST_VOXEL_LEVELS || base > most >> options->levels)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "levels must be at most %u, and base * 2^levels at most %u%s",
                       QP_MOST_VOXEL_LEVELS, most, options->format == QP_VOXELS_BINVOX ? " for binvox" : "");
    return QP_OK;
}

qp_status qp_voxelize(const qp_model *model, const qp_voxel_options *options, qp_sink sink, qp_buffer *report,
                      qp_error *err) {
    if (report) *report = (qp_buffer){0};
    if (!model || !sink.write) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_voxelize needs a model and a sink");
    const qp_voxel_options chosen = QP_OR_DEFAULTS(qp_voxel_options, options);
    QP_TRY(qp_voxel_options_check(&chosen, err));
    qp_run run;
    QP_TRY(qp_run_begin(&run, &chosen.run, chosen.reserved, err));
    qp_voxels voxels;
    writer w = {.voxels = &voxels};
    qp_watched_sink watched = {sink, &run.work, .expected = SIZE_MAX}; /* only for a cancel */
    qp_output_init(&w.out, qp_watch(&watched));
    double ms[3] = {qp_now_ms()};
    qp_status status =
        qp_voxelise(&model->mesh, chosen.base ? chosen.base : QP_DEFAULT_VOXEL_BASE, chosen.levels, &voxels, &run.work);
    if (status == QP_OK) w.counts = qp_count_voxels(&voxels);
    ms[1] = qp_now_ms();
    if (status == QP_OK) status = write_voxels(&w, chosen.format, &run.work);
    ms[2] = qp_now_ms();
    if (status == QP_OK && report) status = qp_json_text(report_json(model, &w, ms, &run.work), report, err);
    qp_free(w.layer);
    qp_voxels_release(&voxels);
    return qp_run_end(&run, status);
}
