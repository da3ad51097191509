/* Bezier patches as text: their count, and for each two degrees and then its control points, row by row. The second
 * degree is that along a row. A fourth number after a point is its weight. */
#include "proto/formats/formats.h"
#include "proto/formats/reading/patches.h"

enum { SIDE = QP_MOST_DEGREE + 1 };

static bool line_has_counts(qp_input *in, size_t count) {
    uint64_t value;
    (void)qp_input_more(in);
    for (size_t i = 0; i < count; i++)
        if (qp_input_count(in, &value) != QP_OK) return false;
    return !qp_input_more_on_line(in);
}

qp_fit qp_bpt_probe(qp_span bytes) {
    qp_input in = qp_input_over(bytes);
    in.comments = true;
    const bool has_patch_count = line_has_counts(&in, 1);
    return has_patch_count && line_has_counts(&in, 2) ? QP_FIT_PLAUSIBLE : QP_FIT_NONE;
}

static qp_status read_control(qp_input *in, qp_control *control) {
    QP_TRY(qp_input_next_number(in, &control->at.v[0]));
    for (size_t k = 1; k < 3; k++) QP_TRY(qp_input_number(in, &control->at.v[k]));
    control->weight = 1;
    if (qp_input_more_on_line(in)) QP_TRY(qp_input_number(in, &control->weight));
    return qp_input_more_on_line(in) ? QP_REFUSE_UNEXPECTED(in, "the end of a control point's line") : QP_OK;
}

static qp_status read_patch(qp_input *in, const qp_builder *builder, qp_quilt *quilt) {
    double knots[2][2 * SIDE];
    qp_control net[SIDE * SIDE];
    qp_raw_patch raw = {.knots = {knots[0], knots[1]}, .range = {{0, 1}, {0, 1}}, .net = net};
    (void)qp_input_more(in);
    const uint8_t *place = in->at;
    for (size_t d = 2; d-- > 0;) {
        int64_t degree;
        QP_TRY(qp_input_integer(in, &degree));
        QP_TRY(qp_builder_net_size(builder, place, degree, degree < SIDE ? degree + 1 : SIDE));
        raw.degree[d] = (uint32_t)degree;
        raw.count[d] = raw.degree[d] + 1;
        qp_bezier_knots(raw.range[d], 2, raw.degree[d], knots[d]);
    }
    if (qp_input_more_on_line(in)) return QP_REFUSE_UNEXPECTED(in, "the end of the line, after a patch's two degrees");
    for (size_t i = 0; i < (size_t)raw.count[0] * raw.count[1]; i++) QP_TRY(read_control(in, &net[i]));
    return qp_builder_patch(builder, place, quilt, &raw);
}

static qp_status read_patches(qp_input *in, qp_builder *builder, qp_quilt *quilt) {
    uint64_t count;
    (void)qp_input_more(in);
    QP_TRY(qp_input_count(in, &count));
    for (uint64_t p = 0; p < count; p++) {
        if (!qp_input_more(in)) return QP_REFUSE_CUT_SHORT(in);
        QP_TRY(read_patch(in, builder, quilt));
    }
    QP_TRY(qp_input_expect_end(in));
    return qp_builder_end_quilt(builder, quilt);
}

qp_status qp_bpt_read(qp_input *in, qp_builder *builder) {
    in->comments = true;
    qp_input_trim_padding(in);
    qp_quilt quilt = {0};
    const qp_status status = read_patches(in, builder, &quilt);
    qp_quilt_release(&quilt);
    return status;
}
