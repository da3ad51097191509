/* A way of describing connected parts. A new method is a new folder and a row in the table of method.c. */
#ifndef QP_CORE_METHOD_H
#define QP_CORE_METHOD_H

#include "core/base/varint.h"
#include "core/base/work.h"
#include "core/measure/deviation.h"
#include "core/mesh/quadric.h"
#include "core/mesh/solid.h"
#include "core/scene/scene.h"

#define QP_MOST_LEVELS 18U

/* What a vertex that another part shares must do, so that the two still meet. */
typedef enum qp_pin {
    QP_PIN_NONE,
    QP_PIN_ROUNDED, /* stay, at the nearest point of the lattice that the tolerance gives */
    QP_PIN_EXACT,
} qp_pin;

/* What the test for a solid found, since several forms ask. */
typedef struct qp_solid_memo {
    const qp_work *work;
    bool known;
    qp_status status;
    qp_error error;
    qp_solid_facts facts;
} qp_solid_memo;

typedef struct qp_part_task {
    /* Welded and connected. Every corner has a value in every channel; one of width 0 says only where hard edges are.
     * Or else a whole shape, with its quilt. */
    const qp_shape *part;
    const uint8_t *pins; /* a qp_pin for each vertex, or NULL */
    double tolerance;    /* in the part's units */
    double fraction;     /* the same, of the whole scene's diagonal */
    size_t triangle_budget;
    size_t samples; /* for the mean errors */
    qp_effort effort;
    bool is_forced;       /* the user asked for this method */
    bool has_fallback;    /* another method stands by, so one that is going badly should give up early */
    qp_solid_memo *solid; /* set by qp_encode_part() and qp_method_suits() */
} qp_part_task;

/* qp_solid_check() of its part. */
qp_status qp_task_solid(const qp_part_task *task, qp_solid_facts *facts, qp_error *err);

/* What a file says of its parts without decoding them. */
typedef struct qp_part_counts {
    size_t triangles, quadrics, perturbations, patches, key_points;
} qp_part_counts;

static inline void qp_counts_add(qp_part_counts *sum, qp_part_counts more) {
    *sum = (qp_part_counts){sum->triangles + more.triangles, sum->quadrics + more.quadrics,
                            sum->perturbations + more.perturbations, sum->patches + more.patches,
                            sum->key_points + more.key_points};
}

typedef struct qp_level_facts {
    size_t cells, perturbations, bytes;
    double solve_ms;
} qp_level_facts;

/* Zeroed before use.  */
typedef struct qp_part_result {
    void *coded; /* the method's own */
    qp_part_counts counts;
    double bound; /* proved on the mesh that decoding gives */
    qp_deviations deviations;
    qp_level_facts *levels; /* QP_MOST_LEVELS of an octree, or NULL */
    size_t bytes;           /* once it is written */
    bool doubtful;          /* all later forms should have their turn, even if this one failed */
} qp_part_result;

/* How a part is stored; a method may have several forms. The numbers are part of the file format. */
typedef enum qp_part_form {
    QP_FORM_NONE = 0,
    QP_FORM_FIELD = 1, /* one quadric, with perturbations all over */
    QP_FORM_PATCH = 2,
    QP_FORM_JOINED = 3, /* several quadrics, and set operations */
    QP_FORM_CAOEN = 4,
    QP_FORM_SPLINE = 5,
    QP_FORM_LAST = 15,
} qp_part_form;

/* The parts of one form in a file. */
typedef struct qp_stored_parts {
    qp_part_form form;
    size_t count;
    qp_part_counts counts; /* of all */
    const uint8_t *payload;
    size_t size;
} qp_stored_parts;

typedef QP_ARRAY(qp_shape) qp_shapes;

typedef struct qp_formula_term {
    double factor;
    qp_quadric quadric;
} qp_formula_term;

/* base(p) + the sum of factor * max(0, quadric(p))^3. */
typedef struct qp_formula {
    const char *kind; /* static */
    qp_quadric base;
    QP_ARRAY(qp_formula_term) terms;
} qp_formula;

typedef struct qp_height {
    unsigned level;
    uint32_t vertex;
    double factor;
} qp_height;

/* A part as users may read it, in its own coordinates. */
typedef struct qp_description {
    /* Method quadric. */
    QP_ARRAY(qp_formula) functions;
    qp_indices rules;  /* as in core/csg/rules.h: where the enclosed volume is */
    bool inward;       /* the part's triangles face that volume */
    double resolution; /* the width of its finest detail */

    /* Method patch. */
    qp_mesh base;
    unsigned levels;
    qp_indices sharp;
    QP_ARRAY(qp_height) heights;

    /* Method caoen, as in core/caoen/surface.h. */
    struct qp_caoen *caoen;

    /* Method spline, repaired, as in core/spline/stream.h. */
    struct qp_coded_quilt *splines;
} qp_description;

typedef QP_ARRAY(qp_description) qp_descriptions;

void qp_shapes_release(qp_shapes *shapes);
void qp_descriptions_release(qp_descriptions *descriptions);

typedef struct qp_method_entry {
    qp_part_form form;
    qp_method method;
    /* Whether it can serve, and if not, why. Quick. */
    qp_status (*suits)(const qp_part_task *task, qp_error *err);
    /* Asked first, of any part: whether a quick look says that it will beat method patch, or for QP_EFFORT_BEST that
     * it might. NULL for that one, and for one that has no rival. */
    bool (*promises)(const qp_part_task *task);
    qp_status (*encode)(const qp_part_task *task, qp_part_result *out, qp_work *work);
    void (*discard)(void *coded);
    /* Appends all its parts of a file, and sets the bytes of each. */
    qp_status (*write)(qp_part_result *const *results, size_t count, qp_bytes *out, qp_work *work);
    /* These two are safe on any bytes, and append one item for each part. Release `out` either way. */
    qp_status (*decode)(const qp_stored_parts *stored, unsigned lod, qp_shapes *out, qp_work *work);
    qp_status (*describe)(const qp_stored_parts *stored, qp_descriptions *out, qp_work *work);
} qp_method_entry;

/* The `write` of a form that codes each part to a qp_bytes of its own. Each but the last comes after its size. */
qp_status qp_write_streams(qp_part_result *const *results, size_t count, qp_bytes *out, qp_work *work);

static inline qp_cursor qp_next_stream(qp_cursor *in, bool is_last) {
    return qp_get_span(in, is_last ? in->left : qp_get_varint(in));
}

#define QP_METHOD_COUNT 5U

/* In the order of preference; the last takes any part. */
extern const qp_method_entry qp_methods[QP_METHOD_COUNT];

/* With the method asked for, which must exist, or else with the one that seems best; for QP_EFFORT_BEST, with the
 * one that turns out so. Release `out` with `*chosen` either way. */
qp_status qp_encode_part(qp_part_task task, qp_method asked, const qp_method_entry **chosen, qp_part_result *out,
                         qp_work *work);
void qp_part_result_release(qp_part_result *result, const qp_method_entry *method);

/* Whether any form of that method suits the part, and if not, why. */
qp_status qp_method_suits(qp_method method, qp_part_task task, const qp_work *work);

/* Both are NULL for what this build lacks. The first gives the method's last form, which takes the most parts. */
const qp_method_entry *qp_method_find(qp_method method);
const qp_method_entry *qp_form_find(qp_part_form form);
const char *qp_method_name(qp_method method);

#endif
