/* Connectivity and positions, triangle by triangle. */
#ifndef QP_CORE_SOUP_WALK_H
#define QP_CORE_SOUP_WALK_H

#include "core/soup/lines.h"
#include "core/soup/model.h"
#include "core/soup/source.h"

/* One soup on its way into or out of a stream. */
typedef struct qp_soup_job {
    qp_soup_model *model;
    qp_coder *coder;
    qp_soup_source *source; /* NULL when reading */
    qp_front front;
    qp_lines lines;
    size_t most_triangles;
    qp_arena arena;
    qp_error *err;
} qp_soup_job;

#define QP_FAIL_SOUP(job) QP_FAIL((job)->err, QP_ERR_BAD_INPUT, "the triangles are damaged or cut short")

/* Fails if the coder has. */
qp_status qp_soup_job_status(const qp_soup_job *job);

/* Fills the job's front. */
qp_status qp_code_walk(qp_soup_job *job);

#endif
