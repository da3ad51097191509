/* A surface is a sum over its key points, so a blend of two is the sum over the keys of both, whatever their numbers.
 */
#include "core/caoen/morph.h"

#include "core/base/linear.h"
#include "core/base/series.h"
#include "core/caoen/facets.h"

enum { SIDE = 24, SAMPLES = SIDE * SIDE };

/* In the two surfaces' units. */
#define SAG 0.0625

typedef struct morph {
    const qp_placed_caoen *ends;
    const qp_kernels *kernels;
    double share[2];
    double turn[4][4]; /* takes a site of the first domain towards one of the second */
} morph;

/* ---- One end ---- */

static qp_point in_world(const qp_placed_caoen *end, qp_point local) {
    const qp_part_frame *frame = &end->surface->frame;
    return qp_affine_point(
        &end->placement, qp_point_scale(qp_point_step(qp_frame_origin(frame), local, 1), qp_scale_value(frame->scale)));
}

static qp_site turned(const morph *m, qp_site site) {
    qp_site out = {{0}};
    for (size_t i = 0; i < 16; i++) out.x[i / 4] += m->turn[i / 4][i % 4] * site.x[i % 4];
    return out;
}

/* ---- Lining up ---- */

static qp_site sample_site(qp_domain domain, size_t n) {
    const size_t row = n / SIDE;
    const double u = (double)(n % SIDE) / SIDE, v = (double)row / SIDE, z = 2 * v + 1.0 / SIDE - 1,
                 radius = sqrt(1 - z * z);
    return qp_domain_site(domain, domain.aspect ? (qp_point){{u, v, 0}}
                                                : (qp_point){{radius * qp_cos_turns(u), radius * qp_sin_turns(u), z}});
}

static void take_samples(const morph *m, size_t which, qp_point *out) {
    const qp_placed_caoen *end = &m->ends[which];
    qp_point sum = {{0, 0, 0}};
    for (size_t n = 0; n < SAMPLES; n++) {
        out[n] = qp_affine_direction(&end->placement,
                                     qp_caoen_point(end->surface, m->kernels, sample_site(end->surface->domain, n)));
        sum = qp_point_step(sum, out[n], 1);
    }
    for (size_t n = 0; n < SAMPLES; n++) out[n] = qp_point_step(out[n], sum, -1.0 / SAMPLES);
}

/* The orthogonal map that takes sites nearest to their points, as three axes and their images: a polar decomposition.
 */
static void find_pose(const qp_point *samples, qp_point axes[3], qp_point images[3]) {
    qp_point columns[3] = {0};
    for (size_t n = 0; n < SAMPLES; n++) {
        const qp_site site = sample_site((qp_domain){0}, n);
        for (size_t k = 0; k < 3; k++) columns[k] = qp_point_step(columns[k], samples[n], site.x[k]);
    }
    double square[3][3];
    for (size_t i = 0; i < 9; i++) square[i / 3][i % 3] = qp_point_dot(columns[i / 3], columns[i % 3]);
    const qp_eigen eigen = qp_eigen_of((const double(*)[3])square);
    for (size_t i = 0; i < 3; i++) {
        axes[i] = (qp_point){{eigen.vector[i][0], eigen.vector[i][1], eigen.vector[i][2]}};
        images[i] = (qp_point){{0, 0, 0}};
        for (size_t k = 0; k < 3; k++) images[i] = qp_point_step(images[i], columns[k], axes[i].v[k]);
        images[i] = qp_point_unit(images[i]);
    }
    /* A flat surface has no say in its thinnest direction. */
    const qp_point across = qp_point_unit(qp_point_cross(images[1], images[2]));
    images[0] = qp_point_scale(across, qp_point_dot(across, images[0]) < 0 ? -1 : 1);
}

static void line_up_spheres(morph *m, qp_point samples[2][SAMPLES]) {
    qp_point axes[2][3], images[2][3];
    for (size_t k = 0; k < 2; k++) find_pose(samples[k], axes[k], images[k]);
    for (size_t n = 0; n < 81; n++) {
        const size_t a = n % 3, b = n / 3 % 3, row = n / 9 % 3, column = n / 27;
        m->turn[row][column] += axes[1][b].v[row] * qp_point_dot(images[1][b], images[0][a]) * axes[0][a].v[column];
    }
}

/* Bit 0 of `symmetry` swaps the circles, and bits 1 and 2 reverse them. */
static double agreement(qp_point samples[2][SAMPLES], unsigned symmetry, size_t shift) {
    double sum = 0;
    for (size_t n = 0; n < SAMPLES; n++) {
        size_t at[2] = {symmetry & 1 ? n / SIDE : n % SIDE, symmetry & 1 ? n % SIDE : n / SIDE};
        for (size_t c = 0; c < 2; c++)
            at[c] = ((symmetry >> (c + 1) & 1 ? SIDE - at[c] : at[c]) + (c ? shift / SIDE : shift)) % SIDE;
        sum += qp_point_dot(samples[0][n], samples[1][at[1] * SIDE + at[0]]);
    }
    return sum;
}

static void line_up_tori(morph *m, qp_point samples[2][SAMPLES]) {
    size_t best = 0;
    double most = -INFINITY;
    for (size_t n = 0; n < (size_t)8 * SAMPLES; n++) {
        const double sum = agreement(samples, n % 8, n / 8);
        if (sum > most) best = n;
        most = fmax(most, sum);
    }
    const qp_domain *domains[2] = {&m->ends[0].surface->domain, &m->ends[1].surface->domain};
    const qp_site radii[2] = {sample_site(*domains[0], 0), sample_site(*domains[1], 0)};
    for (size_t c = 0; c < 2; c++) {
        const size_t from = 2 * (c ^ (best & 1)), shift = c ? best / 8 / SIDE : best / 8 % SIDE;
        const double scale = radii[1].x[2 * c] / radii[0].x[from], sense = best >> (c + 1) & 1 ? -1 : 1;
        const double cosine = scale * qp_cos_turns((double)shift / SIDE),
                     sine = scale * qp_sin_turns((double)shift / SIDE);
        m->turn[2 * c][from] = cosine;
        m->turn[2 * c][from + 1] = -sense * sine;
        m->turn[2 * c + 1][from] = sine;
        m->turn[2 * c + 1][from + 1] = sense * cosine;
    }
}

/* ---- The blend ---- */

static qp_site site_on(const morph *m, size_t which, qp_site site) {
    return which ? qp_domain_settle(m->ends[1].surface->domain, turned(m, site)) : site;
}

static qp_point blended_point(const void *user, qp_site site) {
    const morph *m = user;
    qp_point sum = {{0, 0, 0}};
    for (size_t k = 0; k < 2; k++)
        sum = qp_point_step(sum,
                            in_world(&m->ends[k], qp_caoen_point(m->ends[k].surface, m->kernels, site_on(m, k, site))),
                            m->share[k]);
    return sum;
}

static bool hides_detail(const void *user, qp_site middle, double length2) {
    const morph *m = user;
    for (size_t k = 0; k < 2; k++)
        if (m->share[k] > 0 && qp_caoen_hides_detail(m->ends[k].surface, site_on(m, k, middle), length2)) return true;
    return false;
}

static qp_point blended_normal(const morph *m, qp_site site) {
    qp_site tangents[2];
    qp_jet sum = {0};
    qp_domain_tangents(m->ends[0].surface->domain, site, tangents);
    for (size_t k = 0; k < 2; k++) {
        const qp_placed_caoen *end = &m->ends[k];
        const qp_jet jet = qp_caoen_jet(end->surface, m->kernels, site_on(m, k, site), tangents);
        for (size_t i = 0; i < 2; i++) {
            sum.along[i] = qp_point_step(sum.along[i], qp_affine_direction(&end->placement, jet.along[i]),
                                         m->share[k] * qp_scale_value(end->surface->frame.scale));
            tangents[i] = turned(m, tangents[i]);
        }
    }
    return qp_jet_normal(&sum);
}

static bool add_to_shape(const morph *m, const qp_facets *facets, qp_shape *out) {
    const bool turn_over = m->ends[0].turned_over;
    const uint32_t first = (uint32_t)out->mesh.points.count;
    qp_channel *normals = &out->channels[0];
    bool done = true;
    for (size_t v = 0; done && v < facets->sites.count; v++) {
        const qp_point normal = blended_normal(m, facets->sites.items[v]);
        for (size_t k = 0; done && k < 3; k++) done = QP_PUSH(&normals->values, turn_over ? -normal.v[k] : normal.v[k]);
        done = done && QP_PUSH(&out->mesh.points, facets->mesh.points.items[v]);
    }
    for (size_t t = 0; done && t < facets->mesh.triangles.count; t++) {
        const uint32_t *v = facets->mesh.triangles.items[t].v;
        const qp_triangle moved = {{first + v[0], first + v[1 + turn_over], first + v[2 - turn_over]}};
        for (size_t k = 0; done && k < 3; k++) done = QP_PUSH(&normals->index, moved.v[k]);
        done = done && QP_PUSH(&out->mesh.triangles, moved);
    }
    return done;
}

qp_status qp_caoen_morph(const qp_placed_caoen ends[2], double at, qp_shape *out, qp_work *work) {
    const bool is_torus[2] = {ends[0].surface->domain.aspect > 0, ends[1].surface->domain.aspect > 0};
    if (is_torus[0] != is_torus[1])
        return QP_FAIL(work->err, QP_ERR_UNSUPPORTED,
                       "the first surface has genus %d and the second %d; a morph needs the same", is_torus[0],
                       is_torus[1]);
    morph m = {.ends = ends, .kernels = work->kernels, .share = {1 - at, at}};
    qp_point samples[2][SAMPLES];
    qp_smooth_map map = {ends[0].surface->domain, &m, blended_point, hides_detail, 0, INFINITY};
    for (size_t k = 0; k < 2; k++) {
        take_samples(&m, k, samples[k]);
        const double stretch =
            qp_point_length(qp_affine_direction(&ends[k].placement, qp_point_unit((qp_point){{1, 1, 1}})));
        map.sag += SAG * m.share[k] * qp_scale_value(ends[k].surface->frame.scale) * stretch;
    }
    (is_torus[0] ? line_up_tori : line_up_spheres)(&m, samples);
    qp_facets facets;
    qp_status status = qp_facets_make(&map, (size_t)2 * QP_MOST_CAOEN_TRIANGLES, &facets, work->err);
    if (status == QP_OK && !add_to_shape(&m, &facets, out)) status = QP_FAIL_MEMORY(work->err);
    qp_facets_release(&facets);
    return status;
}
