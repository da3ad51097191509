/* The hot loops, on packets of eight. The scalar kernels are the definition; the others match them bit for bit.
 * No kernel needs aligned memory. */
#ifndef QP_SIMD_KERNELS_H
#define QP_SIMD_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "simd/blend.h"
#include "simd/layers.h"
#include "simd/merge.h"
#include "simd/sheet.h"
#include "simd/vec.h"

#define QP_LANES 8U

typedef struct qp_floats8 {
    float lane[QP_LANES];
} qp_floats8;

typedef struct qp_points8 {
    float v[3][QP_LANES];
} qp_points8;

typedef struct qp_boxes8 {
    qp_points8 lo, hi;
} qp_boxes8;

/* Facet number `id` of an array of packets is lane id % 8 of packet id / 8. */
typedef struct qp_facets8 {
    qp_points8 corner[3];
} qp_facets8;

/* A function's values and gradients at eight points. */
typedef struct qp_samples8 {
    qp_points8 at, gradient;
    float value[QP_LANES];
} qp_samples8;

typedef struct qp_nearest {
    uint32_t facet;
    float distance2;
} qp_nearest;

/* The nearest points found so far to the eight points `from`. */
typedef struct qp_feet8 {
    qp_points8 from, foot;
    float distance2[QP_LANES];
} qp_feet8;

/* Perturbations weight * max(0, radius2 - |p - centre|^2)^3, column by column. Each column has room for
 * QP_LANES values past its last. */
enum { QP_BUMP_RADIUS2 = 3, QP_BUMP_WEIGHT = 4, QP_BUMP_COLUMNS = 5 };
typedef struct qp_bumps {
    float *column[QP_BUMP_COLUMNS]; /* x, y, z, radius2, weight */
    size_t count;
} qp_bumps;

/* Eight equations of a solve. Each costs weight * (how far value lies outside [lo, hi])^2. */
typedef struct qp_rows8 {
    qp_points8 at;
    float value[QP_LANES], lo[QP_LANES], hi[QP_LANES], weight[QP_LANES];
} qp_rows8;

/* The packets of rows that one unknown touches, and room for its height at each row. */
typedef struct qp_column {
    qp_rows8 *rows;
    const uint32_t *packets;
    size_t count;
    qp_floats8 *heights;
} qp_column;

/* Raising the unknown by d changes the cost by about stiffness * d^2 - 2 * pull * d. */
typedef struct qp_tension {
    float pull, stiffness;
} qp_tension;

/* The squared radius of a perturbation, in squared cell widths. At 3.5 their sum over a grid is nearly level. Part of
 * the file format. */
#define QP_SUPPORT2 3.5F

/* exact_sums gives this at the centre of a perturbation of weight 1. */
#define QP_EXACT_TOP ((int32_t)(QP_SUPPORT2 * 8192))
#define QP_EXACT_ONE ((((QP_EXACT_TOP * QP_EXACT_TOP) >> 15) * QP_EXACT_TOP) >> 15)

typedef struct qp_kernels {
    const char *name;
    const struct qp_ray_kernels *rays;
    const qp_layer_kernels *layers;

    /* ---- Distances. Each is to a point that lies in the facet, so rounding never makes one much too small. ---- */

    /* Squared distances from `box` to each of `boxes`. Returns the lanes where that is at most `limit2`. */
    unsigned (*box_gaps)(const qp_boxes8 *boxes, const qp_box *box, float limit2, qp_floats8 *gap2);
    /* The lanes whose facet's bounding box is within sqrt(limit2) of `box`. */
    unsigned (*facets_near)(const qp_facets8 *facets, const qp_box *box, float limit2);
    /* Squared distances from `p` to each facet of `count` packets. Returns the least, or infinity. */
    float (*facet_distances)(const qp_facets8 *facets, size_t count, const qp_vec *p, qp_floats8 *distance2);
    /* For each point, the first of the nearest facets in `count` packets. */
    void (*nearest_facets)(const qp_facets8 *facets, size_t count, const qp_vec *points, size_t point_count,
                           qp_nearest *out);
    /* The least, over all lanes of `count` packets, of the largest of three values; or infinity. */
    float (*least_largest)(const qp_floats8 *a, const qp_floats8 *b, const qp_floats8 *c, size_t count);
    /* Moves each foot to the listed facets wherever they are strictly nearer. */
    void (*nearest_feet)(const qp_facets8 *facets, const uint32_t *ids, size_t count, qp_feet8 *feet);

    /* ---- Octree traversal. In an octant's number, bit k is set on the upper side of axis k. ---- */

    /* For each listed facet, which must touch the cell, the octants that it touches. They are cubes of side `half`
     * that meet at `centre`, each grown by `margin`. */
    void (*touched_octants)(const qp_facets8 *facets, const uint32_t *ids, size_t count, const qp_vec *centre,
                            float half, float margin, uint8_t *octants);
    /* Copies, in order, the perturbations that reach into `box`. */
    void (*select_bumps)(const qp_bumps *from, const qp_box *box, qp_bumps *to);
    /* Adds the perturbations' values at eight centres to `value`, and to `bound` the most that their magnitudes
     * can sum to in the cube of half-side `half` around each. */
    void (*bound_bumps)(const qp_bumps *bumps, const qp_points8 *centres, float half, qp_floats8 *value,
                        qp_floats8 *bound);

    /* ---- Function evaluation ---- */

    /* Sets values and gradients to those of a quadric: x^2, y^2, z^2, xy, xz, yz, x, y, z, 1. */
    void (*set_quadric)(const float coefficients[10], qp_samples8 *samples);
    /* Adds the perturbations, in order, to the values and gradients. */
    void (*add_bumps)(const qp_bumps *bumps, qp_samples8 *samples);
    /* Adds up the perturbations in integers alone, for entropy contexts. Coordinates are multiples of 1/2 within
     * 2^16, radius2 is QP_SUPPORT2 * 4^k with k from 0 to 15, and `weight` holds a whole number: the peak height. */
    void (*exact_sums)(const qp_bumps *bumps, const qp_points8 *at, int64_t sums[QP_LANES]);

    /* ---- Solves ---- */

    /* Fills column->heights with max(0, 1 - sharpness * |p - centre|^2)^3. */
    qp_tension (*column_tension)(const qp_column *column, const qp_vec *centre, float sharpness);
    /* The exact change of cost if the unknown rose by `delta`. Needs the heights. */
    float (*column_change)(const qp_column *column, float delta);
    /* Raises it, in the rows' values. Needs the heights. */
    void (*column_raise)(const qp_column *column, float delta);

    qp_blend_fn *blend;
    qp_sheet_fn *sheet_bounds;
    qp_price_fn *price_merges;
} qp_kernels;

const qp_kernels *qp_kernels_scalar(void);
/* NULL where the CPU lacks it. */
const qp_kernels *qp_kernels_avx2(void);

static inline qp_vec qp_lane(const qp_points8 *points, size_t lane) {
    return (qp_vec){{points->v[0][lane], points->v[1][lane], points->v[2][lane]}};
}

static inline void qp_set_lane(qp_points8 *points, size_t lane, qp_vec p) {
    points->v[0][lane] = p.v[0];
    points->v[1][lane] = p.v[1];
    points->v[2][lane] = p.v[2];
}

static inline qp_facet qp_facet_at(const qp_facets8 *facets, size_t id) {
    const qp_points8 *corner = facets[id / QP_LANES].corner;
    const size_t lane = id % QP_LANES;
    return (qp_facet){{qp_lane(&corner[0], lane), qp_lane(&corner[1], lane), qp_lane(&corner[2], lane)}};
}

static inline void qp_set_facet(qp_facets8 *facets, size_t id, const qp_facet *facet) {
    for (size_t k = 0; k < 3; k++) qp_set_lane(&facets[id / QP_LANES].corner[k], id % QP_LANES, facet->corner[k]);
}

static inline qp_box qp_points8_box(const qp_points8 *points) {
    qp_box box = qp_box_at(qp_lane(points, 0));
    for (size_t lane = 1; lane < QP_LANES; lane++) box = qp_box_join(box, qp_box_at(qp_lane(points, lane)));
    return box;
}

/* The lowest lane of a mask that is not empty. */
static inline unsigned qp_first_lane(unsigned mask) {
    return (unsigned)__builtin_ctz(mask);
}

static inline unsigned qp_lane_count(unsigned mask) {
    mask = (mask & 0x55U) + (mask >> 1 & 0x55U);
    mask = (mask & 0x33U) + (mask >> 2 & 0x33U);
    return (mask & 0x0FU) + (mask >> 4);
}

static inline qp_bumps qp_bumps_range(const qp_bumps *bumps, size_t begin, size_t end) {
    qp_bumps range = {.count = end - begin};
    for (size_t c = 0; c < QP_BUMP_COLUMNS; c++) range.column[c] = bumps->column[c] + begin;
    return range;
}

#endif
