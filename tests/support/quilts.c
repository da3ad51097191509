#include "tests/support/quilts.h"

static void spread_knots(given_patch *patch) {
    for (size_t d = 0; d < 2; d++)
        for (unsigned i = 0; i <= patch->count[d] + patch->degree[d]; i++)
            patch->knots[d][i] = fmin(fmax((double)i - patch->degree[d], 0) / (patch->count[d] - patch->degree[d]), 1);
}

static double hill(double x, double y) {
    return 0.2 * sin(2.1 * x + 0.3) * cos(1.7 * y) + 0.05 * sin(4 * x * y);
}

given_patch make_hills(double x, double y, double width, double height, unsigned count) {
    given_patch patch = {{3, 3}, {count, count}, .rational = false};
    spread_knots(&patch);
    const double *k = patch.knots[0], first = k[4] / 3;
    for (unsigned n = 0; n < count * count; n++) {
        const unsigned i = n % count, j = n / count;
        const double px = x + width * (k[i + 1] + k[i + 2] + k[i + 3]) / 3,
                     py = y + height * (k[j + 1] + k[j + 2] + k[j + 3]) / 3;
        /* A point on the rim is halfway between its neighbours on both sides. */
        const double dx = i % (count - 1) ? 0 : width * first, dy = j % (count - 1) ? 0 : height * first;
        const double z =
            hill(px - dx, py - dy) + hill(px + dx, py - dy) + hill(px - dx, py + dy) + hill(px + dx, py + dy);
        patch.net[n] = (qp_control){{{px, py, z / 4}}, 1};
    }
    return patch;
}

given_patch make_rational_sphere(void) {
    static const double X[9] = {1, 1, 0, -1, -1, -1, 0, 1, 1}, RADII[5] = {0, 1, 1, 1, 0},
                        HEIGHTS[5] = {-1, -1, 0, 1, 1};
    given_patch patch = {
        {2, 2}, {9, 5}, {{0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4}, {0, 0, 0, 1, 1, 2, 2, 2}}, .rational = true};
    for (size_t n = 0; n < 45; n++) {
        const size_t i = n % 9, j = n / 9;
        patch.net[n] = (qp_control){{{RADII[j] * X[i], RADII[j] * X[(i + 6) % 8], HEIGHTS[j]}},
                                    (i % 2 ? sqrt(0.5) : 1) * (j % 2 ? sqrt(0.5) : 1)};
    }
    return patch;
}

given_patch make_saddle(double x, double y, double width, double height, unsigned spans) {
    given_patch patch = {{2, 2}, {3, spans + 2}, .rational = false};
    spread_knots(&patch);
    for (unsigned n = 0; n < 3 * (spans + 2); n++) {
        const double a = x + width * patch.knots[0][n % 3 + 1], b = x + width * patch.knots[0][n % 3 + 2];
        const double py = y + height * (patch.knots[1][n / 3 + 1] + patch.knots[1][n / 3 + 2]) / 2;
        patch.net[n] = (qp_control){{{(a + b) / 2, py, (a + b) * py / 4 + a * b / 4}}, 1};
    }
    return patch;
}

given_patch patch_turned(const given_patch *patch) {
    const unsigned width = patch->count[0], height = patch->count[1], last = width + patch->degree[0];
    given_patch out = {{patch->degree[1], patch->degree[0]}, {height, width}, .rational = patch->rational};
    memcpy(out.knots[0], patch->knots[1], sizeof out.knots[0]);
    for (unsigned i = 0; i <= last; i++) out.knots[1][i] = -patch->knots[0][last - i];
    for (unsigned n = 0; n < width * height; n++) out.net[n] = patch->net[n % height * width + width - 1 - n / height];
    return out;
}

qp_bytes obj_of_patches(const given_patch *patches, size_t count) {
    qp_bytes file = {0};
    for (const given_patch *p = patches; p < patches + count; p++) {
        const int size = (int)(p->count[0] * p->count[1]);
        for (const qp_control *c = p->net; c < p->net + size; c++)
            file_print(&file, "v %.17g %.17g %.17g %.17g\n", c->at.v[0], c->at.v[1], c->at.v[2], c->weight);
        file_print(&file, "g piece%d\ncstype %sbspline\ndeg %u %u\nsurf", (int)(p - patches), p->rational ? "rat " : "",
                   p->degree[0], p->degree[1]);
        for (size_t d = 0; d < 2; d++)
            file_print(&file, " %.17g %.17g", p->knots[d][p->degree[d]], p->knots[d][p->count[d]]);
        for (int i = -size; i < 0; i++) file_print(&file, " %d", i);
        for (size_t d = 0; d < 2; d++) {
            file_print(&file, "\nparm %c", "uv"[d]);
            for (size_t i = 0; i <= p->count[d] + p->degree[d]; i++) file_print(&file, " %.17g", p->knots[d][i]);
        }
        file_print(&file, "\nend\n");
    }
    return file;
}

qp_model *model_of_patches(const given_patch *patches, size_t count) {
    return file_read(obj_of_patches(patches, count));
}

/* All the basis functions, straight from their definition. */
static void plain_basis(const qp_knots *knots, double share, double *values) {
    const double *k = knots->at, t = k[knots->degree] + fmin(share, 1 - 1e-14) * (k[knots->count] - k[knots->degree]);
    assert_true(knots->count + knots->degree <= 32);
    for (size_t i = 0; i < knots->count + knots->degree; i++) values[i] = k[i] <= t && t < k[i + 1];
    for (size_t p = 1; p <= knots->degree; p++)
        for (size_t i = 0; i + p < knots->count + knots->degree; i++)
            values[i] = (values[i] != 0 ? values[i] * (t - k[i]) / (k[i + p] - k[i]) : 0) +
                        (values[i + 1] != 0 ? values[i + 1] * (k[i + p + 1] - t) / (k[i + p + 1] - k[i + 1]) : 0);
}

qp_point plain_point(const qp_nurbs *patch, double u, double v) {
    double along_u[32] = {0}, along_v[32] = {0}, total = 0;
    plain_basis(&patch->knots[0], u, along_u);
    plain_basis(&patch->knots[1], v, along_v);
    qp_point sum = {{0, 0, 0}};
    const qp_control *control = patch->net;
    for (size_t j = 0; j < patch->knots[1].count; j++) {
        for (size_t i = 0; i < patch->knots[0].count; i++, control++) {
            sum = qp_point_step(sum, control->at, along_u[i] * along_v[j] * control->weight);
            total += along_u[i] * along_v[j] * control->weight;
        }
    }
    return qp_point_scale(sum, 1 / total);
}

qp_point plain_normal(const qp_nurbs *patch, double u, double v) {
    const double step = 1e-7;
    return qp_point_unit(qp_point_cross(
        qp_point_sub(plain_point(patch, fmin(u + step, 1), v), plain_point(patch, fmax(u - step, 0), v)),
        qp_point_sub(plain_point(patch, u, fmin(v + step, 1)), plain_point(patch, u, fmax(v - step, 0)))));
}

void plain_side_place(unsigned side, double along, double *u, double *v) {
    *u = side & 2 ? side & 1 : along;
    *v = side & 2 ? along : side & 1;
}

static int compare_keys(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) - (*(const uint64_t *)a < *(const uint64_t *)b);
}

size_t count_border_edges(const qp_mesh *mesh, double *length) {
    const size_t count = 3 * mesh->triangles.count;
    uint64_t *edges = calloc(count + 1, sizeof *edges);
    assert_non_null(edges);
    for (size_t c = 0; c < count; c++)
        edges[c] = (uint64_t)mesh->triangles.items[c / 3].v[c % 3] << 32 | mesh->triangles.items[c / 3].v[(c + 1) % 3];
    qsort(edges, count, sizeof *edges, compare_keys);
    size_t borders = 0;
    *length = 0;
    for (size_t c = 0; c < count; c++) {
        const uint64_t back = edges[c] << 32 | edges[c] >> 32;
        assert_true(edges[c] != edges[c + 1] && edges[c] != back);
        if (bsearch(&back, edges, count, sizeof *edges, compare_keys)) continue;
        borders++;
        *length +=
            qp_point_length(qp_point_sub(mesh->points.items[edges[c] >> 32], mesh->points.items[(uint32_t)edges[c]]));
    }
    free(edges);
    return borders;
}
