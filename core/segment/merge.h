/* Makes fewer and truer regions of those that growing left. All are false when memory ran out, and leave the regions
 * tidy. */
#ifndef QP_CORE_SEGMENT_MERGE_H
#define QP_CORE_SEGMENT_MERGE_H

#include "core/segment/regions.h"

/* Joins neighbours that one quadric fits. */
bool qp_merge_neighbours(qp_regions *regions);
/* Hands triangles along borders to the region that fits them best, and shares out regions that are not needed. */
bool qp_settle_borders(qp_regions *regions);
/* Gives each region the simplest kind, and sets `like` where two lie on one quadric. */
void qp_finish_regions(qp_regions *regions);

/* Moves a fit towards triangles that sag far from it. Otherwise it keeps the true radius. */
void qp_meet_halfway(qp_surface_fit *fit, const qp_misfit *misfit);

#endif
