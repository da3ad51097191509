/* Parts are filed by a hash of what no motion changes exactly (connectivity, UVs, colours, labels) and by the grid
 * cell of three lengths that it changes only by its error. Only the nearest few in that grid are fitted. */
#include "core/scene/copies.h"

#include "core/base/map.h"
#include "core/ordered/length.h"

enum { LENGTHS = 3, GRIDS = 2, MOST_SCANNED = 48 /* in one cell */, MOST_FITTED = 6 };

typedef struct signature {
    uint64_t hash;
    double length[LENGTHS]; /* none moves by more than twice the error */
    uint32_t next[GRIDS];   /* the original before it in the same cell */
} signature;

typedef struct finder {
    const qp_shape *parts;
    const double *allowances;
    signature *signatures;
    /* A coarse grid reaches every copy. A fine one still tells close copies apart where the coarse one is crowded. */
    qp_map cells[GRIDS];
    double cell_width[GRIDS];
    uint32_t *per_vertex;
    qp_point *counterparts, *normals[2];
} finder;

typedef struct candidates {
    uint32_t part[MOST_FITTED];
    double gap[MOST_FITTED]; /* rising */
    size_t count;
} candidates;

/* ---- Signatures ---- */

static uint64_t hash_number(uint64_t hash, double number) {
    uint64_t bits = 0;
    if (number != 0) memcpy(&bits, &number, sizeof bits);
    return qp_hash(qp_hash(hash) ^ bits);
}

/* NULL where the corner has none. */
static const double *corner_value(const qp_channel *channel, size_t corner) {
    const uint32_t index = channel->index.items[corner];
    return index == QP_NO_VALUE ? NULL : channel->values.items + (size_t)index * channel->width;
}

static bool has_one_label(const qp_shape *part) {
    for (size_t t = 1; t < part->labels.count; t++)
        if (part->labels.items[t] != part->labels.items[0]) return false;
    return true;
}

static uint64_t hash_corner(const qp_shape *part, size_t corner, uint64_t hash) {
    for (size_t c = 0; c < part->channel_count; c++) {
        const qp_channel *channel = &part->channels[c];
        const double *value = channel->kind == QP_CHANNEL_NORMAL ? NULL : corner_value(channel, corner);
        for (size_t k = 0; value && k < channel->width; k++) hash = hash_number(hash + 1, value[k]);
    }
    return qp_hash(qp_hash(hash + 1));
}

/* A vertex goes by the first triangle that uses it, and corners are summed, so that their order does not count. */
static uint64_t hash_part(const qp_shape *part, uint32_t *first_use) {
    const bool one_label = has_one_label(part);
    uint64_t hash = part->mesh.points.count;
    memset(first_use, 0xFF, part->mesh.points.count * sizeof *first_use);
    for (size_t t = 0; t < part->mesh.triangles.count; t++) {
        hash = qp_hash(hash + (one_label ? 0 : part->labels.items[t]));
        for (size_t k = 0; k < 3; k++) {
            uint32_t *first = &first_use[part->mesh.triangles.items[t].v[k]];
            if (*first == QP_NONE) *first = (uint32_t)t;
            hash += hash_corner(part, 3 * t + k, *first);
        }
    }
    return hash;
}

/* The longest or the shortest way from a corner of one triangle to a different vertex of another. */
static double span(const qp_mesh *mesh, size_t from, size_t to, bool longest) {
    double found = -1;
    for (size_t pair = 0; pair < 9; pair++) {
        const uint32_t a = mesh->triangles.items[from].v[pair / 3], b = mesh->triangles.items[to].v[pair % 3];
        const double length = qp_distance_between(mesh->points.items[a].v, mesh->points.items[b].v, 3);
        if (a != b && (found < 0 || (length > found) == longest)) found = length;
    }
    return found;
}

static double mean_edge(const qp_mesh *mesh) {
    double sum = 0;
    for (size_t t = 0; t < mesh->triangles.count; t++) {
        const uint32_t *v = mesh->triangles.items[t].v;
        for (size_t k = 0; k < 3; k++)
            sum += qp_distance_between(mesh->points.items[v[k]].v, mesh->points.items[v[(k + 1) % 3]].v, 3);
    }
    return sum / (double)(3 * mesh->triangles.count);
}

static signature sign(const qp_shape *part, uint32_t *scratch) {
    const qp_mesh *mesh = &part->mesh;
    const size_t count = mesh->triangles.count;
    return (signature){
        .hash = hash_part(part, scratch),
        .length = {mean_edge(mesh), span(mesh, 0, count / 2, true), span(mesh, count / 3, count - 1, false)}};
}

/* ---- Comparing two parts ---- */

static bool same_layout(const qp_shape *a, const qp_shape *b) {
    if (a->mesh.points.count != b->mesh.points.count || a->mesh.triangles.count != b->mesh.triangles.count ||
        a->channel_count != b->channel_count)
        return false;
    for (size_t c = 0; c < a->channel_count; c++)
        if (a->channels[c].kind != b->channels[c].kind || a->channels[c].width != b->channels[c].width) return false;
    if (has_one_label(a) && has_one_label(b)) return true;
    return a->labels.count == b->labels.count &&
           memcmp(a->labels.items, b->labels.items, a->labels.count * sizeof *a->labels.items) == 0;
}

/* Corner k of the original's triangle is corner order[k] of the copy's. */
static bool pair_vertices(const finder *f, const qp_mesh *original, const qp_mesh *copy, const uint8_t order[3]) {
    size_t paired = 0;
    memset(f->per_vertex, 0xFF, original->points.count * sizeof *f->per_vertex);
    for (size_t t = 0; t < original->triangles.count; t++) {
        for (size_t k = 0; k < 3; k++) {
            const uint32_t from = original->triangles.items[t].v[k], to = copy->triangles.items[t].v[order[k]];
            if (f->per_vertex[from] == to) continue;
            if (f->per_vertex[from] != QP_NONE) return false;
            f->per_vertex[from] = to;
            f->counterparts[from] = copy->points.items[to];
            paired++;
        }
    }
    return paired == original->points.count;
}

static qp_point direction(const double *normal) {
    const qp_point zero = {{0, 0, 0}};
    const double length = qp_distance_between(normal, zero.v, 3);
    return length > 0 ? (qp_point){{normal[0] / length, normal[1] / length, normal[2] / length}} : zero;
}

/* Normals are gathered for the fit; other values must be equal. */
static bool pair_values(const finder *f, const qp_channel *original, const qp_channel *copy, const uint8_t order[3],
                        size_t *normal_count) {
    size_t gathered = 0;
    for (size_t corner = 0; corner < original->index.count; corner++) {
        const double *from = corner_value(original, corner);
        const double *to = corner_value(copy, corner - corner % 3 + order[corner % 3]);
        if (!from != !to) return false;
        if (!from) continue;
        if (original->kind == QP_CHANNEL_NORMAL) {
            f->normals[0][gathered] = direction(from);
            f->normals[1][gathered] = direction(to);
            *normal_count = ++gathered;
            continue;
        }
        for (size_t k = 0; k < original->width; k++)
            if (from[k] != to[k]) return false;
    }
    return true;
}

static bool fit_in_order(const finder *f, const qp_shape *original, const qp_shape *part, const uint8_t order[3],
                         double allowance, qp_copy *copy) {
    const qp_pairs points = {original->mesh.points.items, f->counterparts, original->mesh.points.count};
    qp_pairs normals = {f->normals[0], f->normals[1], 0};
    if (!pair_vertices(f, &original->mesh, &part->mesh, order)) return false;
    for (size_t c = 0; c < part->channel_count; c++)
        if (!pair_values(f, &original->channels[c], &part->channels[c], order, &normals.count)) return false;
    /* A flat part fits both ways. First comes the way in which it faces as a placement would make it. */
    const bool reversed = order[1] != (order[0] + 1) % 3;
    for (int inside_out = 0; inside_out < 2; inside_out++) {
        copy->motion = (qp_motion){.mirrored = reversed != inside_out, .reversed = reversed};
        if (qp_fit_motion(&points, &normals, allowance, &copy->motion, &copy->error)) return true;
    }
    return false;
}

static bool fit_copy(const finder *f, uint32_t original, uint32_t part, qp_copy *out) {
    static const uint8_t orders[4][3] = {{0, 1, 2}, {0, 2, 1}, {2, 1, 0}, {1, 0, 2}};
    const double allowance = fmin(f->allowances[original], f->allowances[part]);
    if (!same_layout(&f->parts[original], &f->parts[part])) return false;
    for (size_t i = 0; i < 4; i++) {
        qp_copy copy = {.original = original};
        if (!fit_in_order(f, &f->parts[original], &f->parts[part], orders[i], allowance, &copy)) continue;
        *out = copy;
        return true;
    }
    return false;
}

/* ---- The search ---- */

/* Bit k of `across` picks the nearer neighbour along length k. */
static uint64_t cell_key(const signature *s, double width, unsigned across) {
    uint64_t key = s->hash;
    for (size_t k = 0; k < LENGTHS; k++) {
        const double place = s->length[k] / width, cell = floor(place);
        key = hash_number(key, across >> k & 1 ? cell + (place - cell < 0.5 ? -1 : 1) : cell);
    }
    return key;
}

static void offer(candidates *best, uint32_t part, double gap) {
    for (size_t i = 0; i < best->count; i++)
        if (best->part[i] == part) return;
    if (best->count == MOST_FITTED && gap >= best->gap[MOST_FITTED - 1]) return;
    size_t at = best->count < MOST_FITTED ? best->count++ : MOST_FITTED - 1;
    for (; at > 0 && best->gap[at - 1] > gap; at--) {
        best->part[at] = best->part[at - 1];
        best->gap[at] = best->gap[at - 1];
    }
    best->part[at] = part;
    best->gap[at] = gap;
}

static void scan_cell(const finder *f, uint32_t part, size_t grid, unsigned across, candidates *best) {
    const signature *own = &f->signatures[part];
    uint32_t other = qp_map_get(&f->cells[grid], cell_key(own, f->cell_width[grid], across));
    for (size_t n = 0; n < MOST_SCANNED && other != QP_NONE; n++, other = f->signatures[other].next[grid]) {
        double gap = 0;
        for (size_t k = 0; k < LENGTHS; k++) gap = fmax(gap, fabs(own->length[k] - f->signatures[other].length[k]));
        if (gap <= 2 * fmin(f->allowances[part], f->allowances[other]) + 1e-12 * own->length[1])
            offer(best, other, gap);
    }
}

static void match_or_file(finder *f, uint32_t part, qp_copy *copy) {
    candidates best = {.count = 0};
    for (size_t grid = 0; grid < GRIDS; grid++)
        for (unsigned across = 0; across < 1U << LENGTHS; across++) scan_cell(f, part, grid, across, &best);
    for (size_t i = 0; i < best.count; i++)
        if (fit_copy(f, best.part[i], part, copy)) return;
    for (size_t grid = 0; grid < GRIDS; grid++) {
        const uint64_t key = cell_key(&f->signatures[part], f->cell_width[grid], 0);
        f->signatures[part].next[grid] = qp_map_get(&f->cells[grid], key);
        qp_map_put(&f->cells[grid], key, part);
    }
}

static bool prepare(finder *f, size_t count, qp_arena *arena) {
    size_t vertices = 0, corners = 0;
    for (size_t p = 0; p < count; p++) {
        const qp_shape *part = &f->parts[p];
        if (part->mesh.points.count > vertices) vertices = part->mesh.points.count;
        if (part->channel_count && 3 * part->mesh.triangles.count > corners) corners = 3 * part->mesh.triangles.count;
    }
    f->signatures = QP_ZEROS(arena, signature, count);
    f->per_vertex = QP_ALLOC(arena, uint32_t, vertices);
    f->counterparts = QP_ALLOC(arena, qp_point, vertices);
    for (size_t side = 0; side < 2; side++) f->normals[side] = QP_ALLOC(arena, qp_point, corners);
    if (!qp_map_init(&f->cells[0], count, arena) || !qp_map_init(&f->cells[1], count, arena) || arena->failed)
        return false;
    double width = 0x1p-1000;
    for (size_t p = 0; p < count; p++) {
        if (f->parts[p].mesh.triangles.count == 0) continue;
        f->signatures[p] = sign(&f->parts[p], f->per_vertex);
        width = fmax(width, fmax(4 * f->allowances[p], 1e-11 * f->signatures[p].length[1]));
    }
    f->cell_width[0] = width / 64;
    f->cell_width[1] = width;
    return true;
}

bool qp_find_copies(const qp_shape *parts, const double *allowances, size_t count, qp_copy *copies) {
    qp_arena arena = {0};
    finder f = {.parts = parts, .allowances = allowances};
    const bool several = count > 1, ready = !several || prepare(&f, count, &arena);
    for (uint32_t p = 0; p < count; p++) {
        copies[p] = (qp_copy){.original = p};
        if (several && ready && parts[p].mesh.triangles.count > 0) match_or_file(&f, p, &copies[p]);
    }
    qp_arena_release(&arena);
    return ready;
}
