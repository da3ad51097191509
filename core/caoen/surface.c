#include "core/caoen/surface.h"

#include "core/base/series.h"

qp_caoen *qp_caoen_new(qp_caoen head, size_t room) {
    qp_caoen *surface = qp_calloc(1, sizeof head + room * (sizeof(qp_key) + 5 * sizeof(float)));
    if (!surface) return NULL;
    *surface = head;
    surface->keys = (qp_key *)(surface + 1);
    surface->sharpness = (float *)(surface->keys + room);
    for (size_t axis = 0; axis < 4; axis++) surface->w[axis] = surface->sharpness + (axis + 1) * room;
    return surface;
}

void qp_caoen_set_key(qp_caoen *surface, size_t k, qp_key key) {
    const qp_site site = qp_domain_centre(surface->domain, key.cell, qp_key_bits(key.level));
    surface->keys[k] = key;
    for (size_t axis = 0; axis < 4; axis++) surface->w[axis][k] = (float)site.x[axis];
    surface->sharpness[k] = qp_key_sharpness(key.level);
}

void qp_caoen_factors(const qp_caoen *surface, const qp_kernels *kernels, qp_site site, float *factors) {
    const qp_poles poles = {
        {surface->w[0], surface->w[1], surface->w[2], surface->w[3]}, surface->sharpness, surface->count};
    const float x[4] = {(float)site.x[0], (float)site.x[1], (float)site.x[2], (float)site.x[3]};
    kernels->blend(surface->blend, &poles, x, 1, factors);
    if (!surface->normalised) return;
    double sum = 0;
    for (size_t k = 0; k < surface->count; k++) sum += factors[k];
    for (size_t k = 0; sum > 0 && k < surface->count; k++) factors[k] = (float)(factors[k] / sum);
}

static qp_point sum_targets(const qp_caoen *surface, const float *factors) {
    qp_point sum = {{0, 0, 0}};
    for (size_t k = 0; k < surface->count; k++) sum = qp_point_step(sum, surface->keys[k].target, factors[k]);
    return sum;
}

qp_point qp_caoen_point(const qp_caoen *surface, const qp_kernels *kernels, qp_site site) {
    float factors[QP_MOST_KEYS];
    qp_caoen_factors(surface, kernels, site, factors);
    return sum_targets(surface, factors);
}

qp_point qp_caoen_defined_point(const qp_caoen *surface, qp_site site) {
    qp_point sum = {{0, 0, 0}};
    double total = 0;
    for (size_t k = 0; k < surface->count; k++) {
        const double drop = -0.5 * qp_site_distance2(qp_key_site(surface, k), site), q = surface->sharpness[k];
        const double power = surface->blend == QP_BLEND_EXPONENTIAL || q * drop <= QP_BLEND_CUTOFF ? q * drop
                             : drop > -1 ? q * qp_series_log(1 + drop)
                                         : QP_BLEND_CUTOFF;
        if (power <= QP_BLEND_CUTOFF) continue;
        const double factor = qp_series_exp(power);
        sum = qp_point_step(sum, surface->keys[k].target, factor);
        total += factor;
    }
    return surface->normalised && total > 0 ? qp_point_scale(sum, 1 / total) : sum;
}

/* F' is q F for the exponential, and q F / s for the power. By the quotient rule, a normalised surface takes its
 * targets from the point itself. */
qp_jet qp_caoen_jet(const qp_caoen *surface, const qp_kernels *kernels, qp_site site, const qp_site tangents[2]) {
    float factors[QP_MOST_KEYS];
    qp_caoen_factors(surface, kernels, site, factors);
    qp_jet jet = {.at = sum_targets(surface, factors)};
    for (size_t k = 0; k < surface->count; k++) {
        if (factors[k] == 0) continue;
        const qp_site w = qp_key_site(surface, k);
        const qp_point target = qp_point_step(surface->keys[k].target, jet.at, surface->normalised ? -1 : 0);
        double slope = (double)surface->sharpness[k] * factors[k];
        if (surface->blend == QP_BLEND_POWER) slope /= fmax(qp_site_dot(site, w), 0x1p-24);
        for (size_t i = 0; i < 2; i++)
            jet.along[i] = qp_point_step(jet.along[i], target, slope * qp_site_dot(w, tangents[i]));
    }
    return jet;
}
