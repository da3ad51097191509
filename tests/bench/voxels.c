/* Times refined voxels beside a uniform grid, on one thread each, and checks that both fill as many.
 *     voxels MESH [ACROSS]
 * The uniform grid has a bit for each voxel. It uses the same vector test, and floods 64 voxels at a time. */
#include <stdio.h>
#include <string.h>

#include "core/base/clock.h"
#include "core/mesh/point.h"
#include "core/voxel/leaves.h"
#include "proto/api/run.h"
#include "tests/bench/subject.h"

enum { BASE = 32, ROUNDS = 3 };

typedef struct grid {
    size_t across, words; /* in a row along x */
    uint64_t *surface, *outside;
} grid;

static void mark_block(grid *g, const size_t at[3], unsigned octants) {
    for (; octants; octants &= octants - 1) {
        const unsigned o = qp_first_lane(octants);
        const size_t x = at[0] + (o & 1), y = at[1] + (o >> 1 & 1), z = at[2] + (o >> 2);
        if (x < g->across && y < g->across && z < g->across)
            g->surface[(z * g->across + y) * g->words + x / 64] |= UINT64_C(1) << x % 64;
    }
}

/* The last block overlaps the one before, as the kernel takes a box that meets only one octant on trust. */
static size_t next_block(size_t at, size_t last) {
    return at + 2 == last ? at + 1 : at + 2;
}

static void mark_facet(grid *g, const qp_facet *facet, const qp_kernels *kernels) {
    const float margin = qp_voxel_margin((uint32_t)g->across);
    const qp_box box = qp_facet_box(facet);
    qp_facets8 packet;
    qp_set_facet(&packet, 0, facet);
    size_t lo[3], hi[3], at[3];
    for (size_t k = 0; k < 3; k++) {
        lo[k] = (size_t)qp_clamp(box.lo.v[k] - margin, 0, (float)g->across - 1);
        hi[k] = (size_t)qp_clamp(box.hi.v[k] + margin, 0, (float)g->across - 1);
    }
    for (at[2] = lo[2]; at[2] <= hi[2]; at[2] = next_block(at[2], hi[2])) {
        for (at[1] = lo[1]; at[1] <= hi[1]; at[1] = next_block(at[1], hi[1])) {
            for (at[0] = lo[0]; at[0] <= hi[0]; at[0] = next_block(at[0], hi[0])) {
                uint8_t octants;
                kernels->touched_octants(&packet, &(uint32_t){0}, 1,
                                         &(qp_vec){{(float)at[0] + 1, (float)at[1] + 1, (float)at[2] + 1}}, 1, margin,
                                         &octants);
                mark_block(g, at, octants);
            }
        }
    }
}

/* Returns whether the word changed. */
static bool flood_word(grid *g, size_t i) {
    const size_t w = i % g->words, y = i / g->words % g->across, z = i / g->words / g->across,
                 layer = g->words * g->across;
    const uint64_t *out = g->outside, empty = ~g->surface[i];
    uint64_t bits = out[i] | (w ? out[i - 1] >> 63 : 1) | (w + 1 < g->words ? out[i + 1] : 1) << 63;
    bits |= (y ? out[i - g->words] : empty) | (y + 1 < g->across ? out[i + g->words] : empty);
    bits = (bits | (z ? out[i - layer] : empty) | (z + 1 < g->across ? out[i + layer] : empty)) & empty;
    for (uint64_t before = 0; bits != before && bits != empty;) {
        before = bits;
        bits |= (bits << 1 | bits >> 1) & empty;
    }
    const bool changed = bits != out[i];
    g->outside[i] = bits;
    return changed;
}

static uint64_t fill_uniformly(const qp_mesh *mesh, const qp_voxels *like, const qp_kernels *kernels) {
    if (like->across < 64) return 0;
    const size_t words = (size_t)like->across * like->across * like->across / 64;
    grid g = {like->across, like->across / 64, calloc(words, sizeof(uint64_t)), calloc(words, sizeof(uint64_t))};
    uint64_t filled = 0;
    for (size_t t = 0; g.surface && t < mesh->triangles.count; t++) {
        qp_facet facet;
        for (size_t k = 0; k < 3; k++)
            facet.corner[k] = qp_point_to_vec(
                qp_point_scale(qp_point_sub(mesh->points.items[mesh->triangles.items[t].v[k]], like->origin),
                               like->across / like->side));
        mark_facet(&g, &facet, kernels);
    }
    for (bool changed = g.surface && g.outside, backwards = false; changed; backwards = !backwards) {
        changed = false;
        for (size_t step = 0; step < words; step++) {
            const size_t i = backwards ? words - 1 - step : step;
            if (g.outside[i] != ~g.surface[i]) changed |= flood_word(&g, i);
        }
    }
    for (size_t i = 0; g.outside && i < words; i++) filled += (uint64_t)__builtin_popcountll(~g.outside[i]);
    free(g.surface);
    free(g.outside);
    return filled;
}

static int compare(const qp_mesh *mesh, unsigned levels, qp_work *work) {
    double least[2] = {INFINITY, INFINITY};
    for (unsigned round = 1;; round++) {
        qp_voxels voxels;
        const double began = qp_now_ms();
        const qp_status status = qp_voxelise(mesh, BASE, levels, &voxels, work);
        const double between = qp_now_ms();
        const uint64_t filled = status == QP_OK ? fill_uniformly(mesh, &voxels, work->kernels) : 0;
        least[0] = fmin(least[0], between - began);
        least[1] = fmin(least[1], qp_now_ms() - between);
        const qp_voxel_counts counts = status == QP_OK ? qp_count_voxels(&voxels) : (qp_voxel_counts){0};
        size_t bytes = 0;
        for (size_t layer = 0; layer < voxels.depth; layer++)
            bytes += voxels.layers[layer].count * sizeof(qp_voxel_node);
        qp_voxels_release(&voxels);
        if (status != QP_OK || filled != counts.uniform) {
            fprintf(stderr, "%s\n", status == QP_OK ? "the two fill different numbers of voxels" : work->err->message);
            return 1;
        }
        if (round < ROUNDS) continue;
        printf("refined: %.0f ms, %llu voxels, %.1f MB\nuniform: %.0f ms, %llu voxels, %.1f MB\n", least[0],
               (unsigned long long)counts.leaves, (double)bytes / 1e6, least[1], (unsigned long long)filled,
               ldexp(BASE * BASE * BASE / 4e6, 3 * (int)levels));
        printf("%.2f times as fast; %.2f%% fewer voxels than one split of the base grid's surface\n",
               least[1] / least[0], 100 - 100 * (double)counts.leaves / (double)counts.single_split);
        return 0;
    }
}

int main(int argc, char **argv) {
    const long across = argc > 2 ? strtol(argv[2], NULL, 10) : 1024;
    unsigned levels = 1;
    while (levels < 7 && BASE << levels != across) levels++;
    if (argc < 2 || BASE << levels != across) {
        fprintf(stderr, "usage: voxels MESH [ACROSS], a power of two from 64 to 4096\n");
        return 2;
    }
    qp_model *model = read_subject(argv[1]);
    qp_error err;
    qp_work work;
    need(qp_work_begin(&work, &(qp_run_options){.threads = 1}, &err) == QP_OK);
    const int code = compare(&model->mesh, levels, &work);
    qp_model_free(model);
    return code;
}
