/* A base while it is being reduced: any soup, with edge collapses that keep its borders and seams. */
#ifndef QP_CORE_PATCH_DRAFT_H
#define QP_CORE_PATCH_DRAFT_H

#include "core/base/map.h"
#include "core/mesh/corners.h"
#include "core/patch/lattice.h"

/* A collapse that would leave more triangles at a vertex is refused. */
#define QP_FAN_MOST 32U
#define QP_FAN_MOST_DYING 4U

/* Vertices and triangles keep the numbers that they have in `full`. */
typedef struct qp_draft {
    const qp_soup *full;
    const qp_target *target;
    qp_vec *at;       /* in the target's coordinates */
    uint32_t *vertex; /* of each corner; QP_NONE in triangles that are gone */
    uint32_t *index[QP_SOUP_MOST_CHANNELS];
    uint32_t *first_corner, *next_corner; /* a list for each vertex, which may hold corners that are gone */
    /* For each corner: the edge that leaves it is a border, a seam, non-manifold or between labels. */
    uint8_t *feature;
    uint8_t *locked; /* vertices that neither move nor go */
    bool has_values; /* attributes belong to the vertices' places, so a collapse keeps one end where it is */
    size_t triangle_count;
    qp_arena arena;
} qp_draft;

/* The triangles around a collapse, each by its corner at one of the two ends. With `gone` equal to `kept`, it is
 * the move of one vertex. */
typedef struct qp_fan {
    uint32_t gone, kept;
    uint32_t corner[QP_FAN_MOST], dying[QP_FAN_MOST_DYING]; /* the dying ones by their corner at `gone` */
    size_t count, gone_count, dying_count;                  /* the first `gone_count` are at `gone` */
    bool has_features;
} qp_fan;

/* A collapse or a move, as the history holds it. */
typedef struct qp_edit {
    uint32_t gone, kept;
    qp_vec at;
} qp_edit;

typedef enum qp_side { QP_SIDE_FEATURE = 1, QP_SIDE_FIRST = 2 /* of the edge's two */ } qp_side;

/* Sets target->sides, which drafts need. False when memory ran out. */
bool qp_find_sides(const qp_soup *full, qp_target *target, const qp_work *work);

/* False when memory ran out. Release `out` either way. */
bool qp_draft_make(qp_draft *out, const qp_soup *full, const qp_target *target);
void qp_draft_release(qp_draft *draft);
/* Makes the vertices' lists anew, from `vertex`. */
void qp_draft_link(qp_draft *draft);

/* Lists a vertex's corners. Returns their number, or `room` + 1 if there are more. */
size_t qp_draft_corners(qp_draft *draft, uint32_t vertex, uint32_t *corners, size_t room);
/* The vertices next to one, each once; none if it has too many for a collapse. */
size_t qp_draft_neighbours(qp_draft *draft, uint32_t vertex, uint32_t out[2 * QP_FAN_MOST]);

/* False if the collapse would change the topology, or tear or merge features. */
bool qp_fan_open(qp_draft *draft, uint32_t gone, uint32_t kept, qp_fan *fan);
/* What the collapse makes of a corner of its triangles: its value in a channel, and whether its edge is a feature. */
uint32_t qp_fan_value(const qp_draft *draft, const qp_fan *fan, size_t channel, uint32_t corner);
bool qp_fan_feature(const qp_draft *draft, const qp_fan *fan, uint32_t corner);
/* Leaves draft->triangle_count to the caller, since several threads may be closing fans. */
void qp_fan_close(qp_draft *draft, const qp_fan *fan, qp_vec at);

/* What is left. `vertices` receives the draft's number of each. False when memory ran out; release
 * the outputs either way. */
bool qp_draft_surface(const qp_draft *draft, qp_surface *out, qp_indices *vertices);
bool qp_draft_soup(const qp_draft *draft, qp_soup *out, qp_indices *vertices);

#endif
