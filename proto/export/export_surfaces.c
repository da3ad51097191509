#include "proto/export/export_surfaces.h"

void qp_put_numbers(qp_output *out, const double *numbers, size_t count) {
    for (size_t i = 0; i < count; i++) {
        qp_output_text(out, i ? ", " : "[");
        qp_output_double(out, isfinite(numbers[i]) ? numbers[i] : 0, 0);
    }
    qp_output_char(out, ']');
}

static void put_member(qp_output *out, const char *before, const double *numbers, size_t count) {
    qp_output_text(out, before);
    qp_put_numbers(out, numbers, count);
}

void qp_put_caoen(qp_output *out, const qp_caoen *surface) {
    const double unit = qp_scale_value(surface->frame.scale);
    const qp_site start = qp_domain_site(surface->domain, (qp_point){{0, 0, 0}});
    qp_output_text(out, surface->domain.aspect ? ", \"domain\": \"torus\"" : ", \"domain\": \"sphere\"");
    if (surface->domain.aspect) put_member(out, ", \"radii\": ", (double[]){start.x[0], start.x[2]}, 2);
    qp_output_text(out, surface->blend == QP_BLEND_POWER ? ", \"blend\": \"power\"" : ", \"blend\": \"exponential\"");
    qp_output_text(out, surface->normalised ? ", \"normalised\": true" : ", \"normalised\": false");
    put_member(out, ", \"centre\": ", qp_point_scale(qp_frame_origin(&surface->frame), unit).v, 3);
    qp_output_text(out, ", \"key_points\": [");
    for (size_t k = 0; k < surface->count; k++) {
        put_member(out, k ? ",\n{\"w\": " : "\n{\"w\": ", qp_key_site(surface, k).x, surface->domain.aspect ? 4 : 3);
        qp_output_text(out, ", \"q\": ");
        qp_output_double(out, surface->sharpness[k], 0);
        put_member(out, ", \"t\": ", qp_point_scale(surface->keys[k].target, unit).v, 3);
        qp_output_char(out, '}');
    }
    qp_output_char(out, ']');
}

static void put_nurbs(qp_output *out, const qp_nurbs *patch) {
    const qp_knots *knots = patch->knots;
    put_member(out, "\n{\"degrees\": ", (double[]){knots[0].degree, knots[1].degree}, 2);
    for (size_t d = 0; d < 2; d++)
        put_member(out, d ? ", " : ", \"knots\": [", knots[d].at, knots[d].count + knots[d].degree + 1);
    for (size_t i = 0; i < qp_net_size(patch); i++) {
        const qp_control *c = &patch->net[i];
        put_member(out, i ? ", " : "],\n\"control_points\": [",
                   (double[]){c->at.v[0], c->at.v[1], c->at.v[2], c->weight}, 4);
    }
    qp_output_text(out, "]}");
}

static void put_sides(qp_output *out, bool is_first, uint32_t a, uint32_t b) {
    const uint32_t patches[2] = {a / 4, b / 4};
    put_member(out, is_first ? "\n{\"patches\": " : ",\n{\"patches\": ", (double[]){patches[0], patches[1]}, 2);
    put_member(out, ", \"sides\": ", (double[]){a % 4, b % 4}, 2);
}

void qp_put_splines(qp_output *out, const qp_coded_quilt *splines) {
    const qp_seams *seams = &splines->seams;
    qp_output_text(out, ", \"patches\": [");
    for (size_t p = 0; p < splines->quilt.patches.count && !out->failed; p++) {
        if (p) qp_output_char(out, ',');
        put_nurbs(out, &splines->quilt.patches.items[p]);
    }
    qp_output_text(out, "],\n\"seams\": [");
    for (uint32_t side = 0, written = 0; side < seams->sides.count; side++) {
        const qp_seam *seam = &seams->sides.items[side];
        if (seam->kind != QP_SEAM_SHARED) continue;
        put_sides(out, written++ == 0, seam->other, side);
        qp_output_text(out, seam->reversed ? ", \"reversed\": true" : ", \"reversed\": false");
        qp_output_text(out, seam->joint.kind == QP_JOINT_CREASE ? ", \"smooth\": false}" : ", \"smooth\": true}");
    }
    qp_output_text(out, "],\n\"contacts\": [");
    for (size_t c = 0; c < seams->contacts.count; c++) {
        put_sides(out, c == 0, seams->contacts.items[c].side[0], seams->contacts.items[c].side[1]);
        qp_output_char(out, '}');
    }
    qp_output_char(out, ']');
}
