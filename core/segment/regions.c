#include "core/segment/regions.h"

#include "core/base/table.h"

bool qp_regions_begin(qp_regions *regions, const qp_shell *shell) {
    regions->shell = shell;
    regions->owner = QP_ALLOC(&regions->arena, uint32_t, shell->mesh.triangles.count);
    if (regions->owner) memset(regions->owner, 0xFF, shell->mesh.triangles.count * sizeof *regions->owner);
    return regions->owner != NULL;
}

static bool give(qp_regions *regions, qp_tract triangles, uint32_t to) {
    qp_region *region = &regions->list.items[to];
    if (!QP_RESERVE(&region->triangles, region->triangles.count + triangles.count)) return false;
    for (size_t i = 0; i < triangles.count; i++)
        regions->owner[region->triangles.items[region->triangles.count++] = triangles.triangles[i]] = to;
    region->area += qp_tract_area(regions->shell, triangles);
    return true;
}

bool qp_regions_add(qp_regions *regions, const qp_surface_fit *fit, qp_tract triangles, double noise, bool is_face) {
    const uint32_t index = (uint32_t)regions->list.count;
    return QP_PUSH(&regions->list, (qp_region){.fit = *fit, .noise = noise, .is_face = is_face, .like = index}) &&
           give(regions, triangles, index);
}

bool qp_regions_merge(qp_regions *regions, uint32_t from, uint32_t into) {
    qp_region *gone = &regions->list.items[from];
    if (!give(regions, qp_tract_of(&gone->triangles), into)) return false;
    gone->triangles.count = 0;
    gone->area = 0;
    return true;
}

static int larger_first(const void *left, const void *right) {
    const qp_region *a = left, *b = right;
    if (!a->triangles.count != !b->triangles.count) return a->triangles.count ? -1 : 1;
    return a->area != b->area ? (a->area > b->area ? -1 : 1) : a->like < b->like ? -1 : a->like > b->like;
}

static void release_region(qp_region *region) {
    qp_free(region->triangles.items);
    qp_free(region->dents.items);
}

bool qp_regions_tidy(qp_regions *regions) {
    qp_region *list = regions->list.items;
    if (!list) return true;
    for (size_t r = 0; r < regions->list.count; r++) list[r].triangles.count = 0, list[r].area = 0;
    for (uint32_t t = 0; t < regions->shell->mesh.triangles.count; t++)
        if (regions->owner[t] != QP_NONE && !give(regions, (qp_tract){&t, 1}, regions->owner[t])) return false;
    qsort(list, regions->list.count, sizeof *list, larger_first);
    while (regions->list.count && list[regions->list.count - 1].triangles.count == 0)
        release_region(&list[--regions->list.count]);
    for (uint32_t r = 0; r < regions->list.count; r++) {
        list[r].like = r;
        for (size_t i = 0; i < list[r].triangles.count; i++) regions->owner[list[r].triangles.items[i]] = r;
    }
    return true;
}

void qp_regions_release(qp_regions *regions) {
    for (size_t r = 0; r < regions->list.count; r++) release_region(&regions->list.items[r]);
    qp_free(regions->list.items);
    qp_arena_release(&regions->arena);
    *regions = (qp_regions){0};
}

double qp_cosine_across(const qp_regions *regions, uint32_t corner) {
    const qp_shell *shell = regions->shell;
    const qp_point at = qp_point_middle(qp_shell_corner(shell, corner), qp_shell_corner(shell, shell->twin[corner]));
    const qp_surface_fit *a = &regions->list.items[regions->owner[corner / 3]].fit;
    const qp_surface_fit *b = &regions->list.items[regions->owner[shell->twin[corner] / 3]].fit;
    qp_point uphill[2];
    qp_implicit_distance(&a->function, at, &uphill[0]);
    qp_implicit_distance(&b->function, at, &uphill[1]);
    return qp_point_dot(uphill[0], uphill[1]) * (a->positive_inside == b->positive_inside ? 1 : -1);
}

bool qp_find_borders(const qp_regions *regions, qp_borders *out) {
    const qp_shell *shell = regions->shell;
    qp_table pairs = {0};
    bool done = true;
    for (uint32_t c = 0; done && c < 3 * shell->mesh.triangles.count; c++) {
        if (shell->twin[c] == QP_NONE) continue;
        const uint32_t own = regions->owner[c / 3], other = regions->owner[shell->twin[c] / 3];
        if (own >= other) continue;
        const uint32_t index = qp_table_add(&pairs, (uint64_t)own << 32 | other);
        done = index != QP_NONE && (index < out->count || QP_PUSH(out, (qp_border){.region = {own, other}})) &&
               QP_PUSH(&out->items[index].corners, c);
        if (!done) break;
        const double length = qp_shell_edge_length(shell, c);
        out->items[index].length += length;
        out->items[index].smooth_length += qp_shell_is_crease(shell, c, 0.1) ? 0 : length;
    }
    qp_table_release(&pairs);
    return done;
}

void qp_borders_release(qp_borders *borders) {
    for (size_t i = 0; i < borders->count; i++) qp_free(borders->items[i].corners.items);
    qp_free(borders->items);
    *borders = (qp_borders){0};
}
