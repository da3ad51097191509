/* From stored parts and their layout back to shapes. */
#ifndef QP_CORE_SCENE_EXPAND_H
#define QP_CORE_SCENE_EXPAND_H

#include "core/method.h"
#include "core/scene/layout.h"

/* For each piece, the place of its original among the stored parts of its method. `stored` has a row for each
 * method, in the table's order. QP_ERR_BAD_INPUT when the two do not match. */
qp_status qp_match_pieces(const qp_layout *layout, const qp_stored_parts *stored, uint32_t *places, qp_error *err);

/* Fills scene->shapes; more than `most_triangles` is damage. Safe on any bytes. Release the scene either way. */
qp_status qp_expand_parts(const qp_layout *layout, const qp_stored_parts *stored, size_t most_triangles, unsigned lod,
                          qp_scene *scene, qp_work *work);

#endif
