/* A lossless codec for triangles on an integer lattice, with integer attributes. It keeps every triangle, with its
 * winding, label and values, and which corners share a vertex or a value. It keeps no order. Any soup will do: open,
 * non-manifold, of mixed winding, in several pieces, with repeated triangles or coincident vertices. */
#ifndef QP_CORE_SOUP_SOUP_H
#define QP_CORE_SOUP_SOUP_H

#include "core/base/error.h"
#include "core/entropy/coder.h"
#include "core/scene/scene.h"
#include "simd/kernels.h"

/* The largest magnitude of a coordinate or a value. */
#define QP_SOUP_REACH (1 << 29)
#define QP_SOUP_MOST_CHANNELS (QP_MOST_CHANNELS + 1)

typedef struct qp_lattice_point {
    int32_t v[3];
} qp_lattice_point;

/* How values are predicted. */
typedef enum qp_soup_role {
    QP_SOUP_UV,     /* width 2: roughly an affine image of the surface */
    QP_SOUP_SMOOTH, /* width 1 to 4: like its neighbours */
    QP_SOUP_TAG,    /* width 1: mostly 0, and otherwise unrelated to its neighbours */
    QP_SOUP_SEAMS,  /* width 0: only which corners share an index matters */
    QP_SOUP_ROLES
} qp_soup_role;

/* Corners of one vertex share an index where the attribute is continuous. Corners of different vertices never do.
 * Sharing between corners that no chain of two-triangle edges joins may be lost; their values are not. */
typedef struct qp_soup_channel {
    qp_soup_role role;
    unsigned width;
    size_t count;             /* of values */
    QP_ARRAY(int32_t) values; /* `width` numbers each */
    qp_indices index;         /* for each corner */
} qp_soup_channel;

/* It has triangles, each of three different vertices, and no unused vertex or value. A zeroed one can be released. */
typedef struct qp_soup {
    QP_ARRAY(qp_lattice_point) points;
    qp_triangles triangles;
    qp_indices labels; /* for each triangle; any numbers, constant over regions */
    qp_soup_channel channels[QP_SOUP_MOST_CHANNELS];
    unsigned channel_count;
} qp_soup;

void qp_soup_release(qp_soup *soup);

/* What the codec has learnt. Soups that follow each other in a stream share one, so that a small one costs little
 * in bytes or time. NULL when memory ran out. */
typedef struct qp_soup_model qp_soup_model;
qp_soup_model *qp_soup_model_new(const qp_kernels *kernels);
void qp_soup_model_free(qp_soup_model *model);

/* The channels' roles and widths are coded too. The caller may code other things between soups. */
qp_status qp_soup_write(qp_soup_model *model, qp_coder *coder, const qp_soup *soup, qp_error *err);
/* Safe on any bytes; more than `most_triangles` is damage. Release `out` either way. */
qp_status qp_soup_read(qp_soup_model *model, qp_coder *coder, size_t most_triangles, qp_soup *out, qp_error *err);

#endif
