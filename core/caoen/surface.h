/* A Cao En surface (Wyvill, Cao and Trotman, 1992): y(x) = the sum of t_i F(x . w_i) over its key points, and for a
 * normalised one, that over the sum of the F. */
#ifndef QP_CORE_CAOEN_SURFACE_H
#define QP_CORE_CAOEN_SURFACE_H

#include "core/base/work.h"
#include "core/caoen/domain.h"
#include "core/quadric/frame.h"

#define QP_MOST_KEYS 1024U
#define QP_LEVELS_PER_OCTAVE 4U
#define QP_MOST_KEY_LEVEL (14 * QP_LEVELS_PER_OCTAVE)
/* In units: a stored t is a whole number of these. */
#define QP_KEY_STEP 0.25
#define QP_MOST_KEY_STEPS (INT32_C(1) << 24)

typedef struct qp_key {
    unsigned level; /* of its q, which doubles with each octave */
    qp_grid_cell cell;
    qp_point target; /* t, in units */
} qp_key;

typedef struct qp_caoen {
    qp_part_frame frame; /* never inward: the map itself has the winding */
    qp_domain domain;
    qp_blend blend;
    bool normalised;
    size_t count;
    qp_key *keys;
    float *w[4], *sharpness; /* as the keys say */
} qp_caoen;

/* A copy of all but the keys, with room for so many, in one block for qp_free(). NULL when memory ran out. */
qp_caoen *qp_caoen_new(qp_caoen head, size_t room);

/* Of the grid that a key of that level stands on: its cells are about an eighth as wide as the key. */
static inline unsigned qp_key_bits(unsigned level) {
    return 5 + (level + QP_LEVELS_PER_OCTAVE) / (2 * QP_LEVELS_PER_OCTAVE);
}

static inline qp_site qp_key_site(const qp_caoen *surface, size_t k) {
    return (qp_site){{surface->w[0][k], surface->w[1][k], surface->w[2][k], surface->w[3][k]}};
}

static inline float qp_key_sharpness(unsigned level) {
    static const float ROOTS[QP_LEVELS_PER_OCTAVE] = {1, 1.1875F, 1.40625F, 1.6875F};
    return ROOTS[level % QP_LEVELS_PER_OCTAVE] * (float)(1U << level / QP_LEVELS_PER_OCTAVE);
}

static inline qp_key qp_key_at(qp_domain domain, qp_site site, unsigned level) {
    return (qp_key){.level = level, .cell = qp_domain_cell(domain, site, qp_key_bits(level))};
}

void qp_caoen_set_key(qp_caoen *surface, size_t k, qp_key key);

/* Each key's factor at a site: F, or F over the sum of them. */
void qp_caoen_factors(const qp_caoen *surface, const qp_kernels *kernels, qp_site site, float *factors);

/* A point in units, with the exact derivatives along the domain's two tangents. */
typedef struct qp_jet {
    qp_point at, along[2];
} qp_jet;

qp_point qp_caoen_point(const qp_caoen *surface, const qp_kernels *kernels, qp_site site);
/* The same point to six digits, but as the file format defines it: more slowly, and owing nothing to SLEEF. */
qp_point qp_caoen_defined_point(const qp_caoen *surface, qp_site site);
qp_jet qp_caoen_jet(const qp_caoen *surface, const qp_kernels *kernels, qp_site site, const qp_site tangents[2]);

/* Zero where the surface has none. */
static inline qp_point qp_jet_normal(const qp_jet *jet) {
    return qp_point_unit(qp_point_cross(jet->along[0], jet->along[1]));
}

#endif
