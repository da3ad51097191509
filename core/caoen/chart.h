/* Lays a closed mesh out on the sphere or the torus, one to one and with little stretch. */
#ifndef QP_CORE_CAOEN_CHART_H
#define QP_CORE_CAOEN_CHART_H

#include "core/caoen/domain.h"
#include "core/mesh/edges.h"
#include "core/mesh/surface.h"

typedef struct qp_chart {
    qp_domain domain;
    qp_point *corners; /* for each, what qp_domain_site() takes; linear across a triangle */
} qp_chart;

/* The mesh is a connected, oriented manifold of genus 0 for the first, and of genus 1 for the second. The caller
 * gives room for the corners. False when memory ran out. */
bool qp_chart_sphere(const qp_surface *mesh, const qp_edges *edges, qp_chart *chart, qp_arena *scratch);
bool qp_chart_torus(const qp_surface *mesh, const qp_edges *edges, qp_chart *chart, qp_arena *scratch);

#endif
