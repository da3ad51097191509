#include <math.h>

#include "core/soup/soup.h"
#include "tests/support/files.h"

/* ---- Making soups ---- */

static uint32_t below(uint64_t *seed, size_t limit) {
    return (uint32_t)(file_random(seed) % limit);
}

static int32_t around_zero(uint64_t *seed, int32_t reach) {
    return (int32_t)below(seed, 2 * (size_t)reach + 1) - reach;
}

static void add_point(qp_soup *soup, double x, double y, double z) {
    assert_true(
        QP_PUSH(&soup->points, (qp_lattice_point){{(int32_t)lround(x), (int32_t)lround(y), (int32_t)lround(z)}}));
}

static void add_triangle(qp_soup *soup, uint32_t a, uint32_t b, uint32_t c) {
    assert_true(QP_PUSH(&soup->triangles, (qp_triangle){{a, b, c}}));
    assert_true(QP_PUSH(&soup->labels, 0));
}

static void drop_unused_points(qp_soup *soup) {
    uint32_t *rank = calloc(soup->points.count + 1, sizeof *rank), kept = 0;
    assert_non_null(rank);
    for (size_t c = 0; c < 3 * soup->triangles.count; c++) rank[soup->triangles.items[c / 3].v[c % 3]] = 1;
    for (size_t v = 0; v < soup->points.count; v++) {
        if (!rank[v]) continue;
        soup->points.items[kept] = soup->points.items[v];
        rank[v] = kept++;
    }
    soup->points.count = kept;
    for (size_t c = 0; c < 3 * soup->triangles.count; c++) {
        uint32_t *vertex = &soup->triangles.items[c / 3].v[c % 3];
        *vertex = rank[*vertex];
    }
    free(rank);
}

/* Of n by n cells, with edges of about 20 steps. `rough` moves the vertices and picks diagonals at random. */
static qp_soup torus(uint32_t n, bool rough, uint64_t *seed) {
    qp_soup soup = {0};
    for (uint32_t i = 0; i < n * n; i++) {
        const uint32_t row = i / n, column = i % n;
        const double u = 2 * M_PI / n * (row + (rough ? around_zero(seed, 30) / 100.0 : 0));
        const double v = 2 * M_PI / n * (column + (rough ? around_zero(seed, 30) / 100.0 : 0));
        add_point(&soup, n * (5 + 2 * cos(v)) * cos(u), n * (5 + 2 * cos(v)) * sin(u), n * 2 * sin(v));
        const uint32_t right = row * n + (column + 1) % n, up = (i + n) % (n * n), far = (right + n) % (n * n);
        const bool other_way = rough && below(seed, 2);
        add_triangle(&soup, i, up, other_way ? right : far);
        add_triangle(&soup, other_way ? up : i, far, right);
    }
    return soup;
}

static void punch_holes(qp_soup *soup, size_t count, uint64_t *seed) {
    while (count-- > 0) {
        const uint32_t hole = below(seed, soup->triangles.count);
        soup->triangles.items[hole] = soup->triangles.items[--soup->triangles.count];
        soup->labels.count--;
    }
    drop_unused_points(soup);
}

/* Each replaces two triangles with a tube between their rims. */
static void add_handles(qp_soup *soup, size_t count) {
    const size_t half = soup->triangles.count / 2;
    for (size_t i = 0; i < count; i++) {
        qp_triangle *triangles = soup->triangles.items;
        if (!triangles) abort(); /* the analyser does not know that a failed assertion never returns */
        const qp_triangle a = triangles[6 * i], b = triangles[half + 6 * i];
        triangles[6 * i] = (qp_triangle){{a.v[0], a.v[1], b.v[0]}};
        triangles[half + 6 * i] = (qp_triangle){{b.v[2], b.v[0], a.v[1]}};
        add_triangle(soup, a.v[1], a.v[2], b.v[2]);
        add_triangle(soup, b.v[1], b.v[2], a.v[2]);
        add_triangle(soup, a.v[2], a.v[0], b.v[1]);
        add_triangle(soup, b.v[0], b.v[1], a.v[0]);
    }
}

static int32_t number_within(uint64_t *seed, int32_t reach) {
    return below(seed, 3) ? around_zero(seed, reach) : reach * around_zero(seed, 1);
}

static qp_soup random_soup(uint32_t vertices, size_t triangles, int32_t reach, uint64_t *seed) {
    qp_soup soup = {0};
    for (size_t v = 0; v < vertices; v++) {
        const int32_t x = number_within(seed, reach), y = number_within(seed, reach), z = number_within(seed, reach);
        add_point(&soup, x, y, z);
    }
    while (soup.triangles.count < triangles) {
        const uint32_t a = below(seed, vertices), b = below(seed, vertices), c = below(seed, vertices);
        if (a != b && b != c && c != a) add_triangle(&soup, a, b, c);
    }
    drop_unused_points(&soup);
    return soup;
}

/* Triangles fall into `charts` by their order. Values follow the position, or are random within `noise` if given. */
static void add_channel(qp_soup *soup, qp_soup_role role, unsigned width, size_t charts, int32_t noise,
                        uint64_t *seed) {
    qp_soup_channel *channel = &soup->channels[soup->channel_count++];
    *channel = (qp_soup_channel){.role = role, .width = width};
    uint32_t *slots = calloc(soup->points.count * charts + 1, sizeof *slots);
    assert_non_null(slots);
    for (size_t c = 0; c < 3 * soup->triangles.count; c++) {
        const size_t chart = noise ? below(seed, charts) : c / 3 * charts / soup->triangles.count;
        const uint32_t vertex = soup->triangles.items[c / 3].v[c % 3];
        uint32_t *slot = &slots[vertex * charts + chart];
        for (size_t k = 0; k < width && !*slot; k++) {
            const int32_t smooth = soup->points.items[vertex].v[k % 3] / 2 + 100 * (int32_t)chart;
            const int32_t value = noise ? number_within(seed, noise) : smooth;
            assert_true(QP_PUSH(&channel->values, role == QP_SOUP_TAG && below(seed, 8) ? 0 : value));
        }
        if (!*slot) *slot = (uint32_t)++channel->count;
        assert_true(QP_PUSH(&channel->index, *slot - 1));
    }
    free(slots);
}

static void dress(qp_soup *soup, int32_t noise, uint64_t *seed) {
    add_channel(soup, QP_SOUP_UV, 2, 1 + below(seed, 12), noise, seed);
    add_channel(soup, QP_SOUP_SMOOTH, 1 + below(seed, 4), 1 + below(seed, 2), noise, seed);
    add_channel(soup, QP_SOUP_SEAMS, 0, 3, noise, seed);
    add_channel(soup, QP_SOUP_TAG, 1, 1, noise, seed);
    for (size_t t = 0; t < soup->triangles.count; t++)
        soup->labels.items[t] = noise ? UINT32_MAX - below(seed, 12) * 390000000U : (uint32_t)(t / 50);
}

/* ---- Comparing them up to order ---- */

static uint64_t mixed(uint64_t a, uint64_t b) {
    uint64_t state = a * 0x9E3779B97F4A7C15U + b;
    return file_random(&state);
}

/* Adds to each corner's hash that of all the corners with the same index. */
static void spread(uint64_t *hashes, const uint32_t *index, size_t corners, size_t count) {
    uint64_t *sums = calloc(count + 1, sizeof *sums);
    assert_non_null(sums);
    for (size_t c = 0; c < corners; c++) {
        assert_true(index[c] < count);
        sums[index[c]] += hashes[c];
    }
    for (size_t i = 0; i < count; i++) assert_true(sums[i] != 0);
    for (size_t c = 0; c < corners; c++) hashes[c] = mixed(hashes[c], sums[index[c]]);
    free(sums);
}

static uint64_t hash_corner(const qp_soup *soup, size_t c) {
    const uint32_t *v = soup->triangles.items[c / 3].v;
    assert_true(v[c % 3] < soup->points.count && v[c % 3] != v[(c + 1) % 3]);
    uint64_t hash = soup->labels.items[c / 3];
    for (size_t k = 0; k < 3; k++) hash = mixed(hash, (uint64_t)soup->points.items[v[c % 3]].v[k]);
    for (size_t i = 0; i < soup->channel_count; i++) {
        const qp_soup_channel *channel = &soup->channels[i];
        hash = mixed(mixed(hash, channel->role), channel->count);
        for (size_t k = 0; k < channel->width; k++)
            hash = mixed(hash, (uint64_t)channel->values.items[channel->index.items[c] * channel->width + k]);
    }
    return hash;
}

/* Depends on everything that the codec keeps, and on no order. It also asserts that the soup is well formed. */
static uint64_t fingerprint(const qp_soup *soup) {
    const size_t corners = 3 * soup->triangles.count;
    uint64_t *hashes = calloc(corners + 1, sizeof *hashes), sum = 0;
    assert_non_null(hashes);
    assert_int_equal(soup->labels.count, soup->triangles.count);
    for (size_t c = 0; c < corners; c++) hashes[c] = hash_corner(soup, c);
    for (int round = 0; round < 2; round++) {
        for (uint64_t *h = hashes; h < hashes + corners; h += 3) {
            const uint64_t old[3] = {h[0], h[1], h[2]};
            for (size_t k = 0; k < 3; k++) h[k] = mixed(mixed(old[k], old[(k + 1) % 3]), old[(k + 2) % 3]);
        }
        spread(hashes, (const uint32_t *)soup->triangles.items, corners, soup->points.count);
        for (size_t i = 0; i < soup->channel_count; i++)
            spread(hashes, soup->channels[i].index.items, corners, soup->channels[i].count);
    }
    for (size_t c = 0; c < corners; c++) sum += hashes[c];
    free(hashes);
    return sum;
}

/* ---- Coding them ---- */

static qp_bytes written(const qp_soup *soups, size_t count) {
    qp_bytes bytes = {0};
    qp_coder coder = qp_coder_writing(&bytes);
    qp_soup_model *model = qp_soup_model_new(qp_kernels_scalar());
    for (size_t i = 0; i < count; i++) assert_int_equal(qp_soup_write(model, &coder, &soups[i], NULL), QP_OK);
    qp_coder_finish(&coder);
    qp_soup_model_free(model);
    return bytes;
}

/* Releases the soups, and returns their size in bytes. */
static size_t round_trip(qp_soup *soups, size_t count) {
    const qp_bytes bytes = written(soups, count);
    qp_coder coder = qp_coder_reading(bytes.items, bytes.count);
    qp_soup_model *model = qp_soup_model_new(qp_kernels_scalar());
    for (size_t i = 0; i < count; i++) {
        qp_soup back;
        assert_int_equal(qp_soup_read(model, &coder, soups[i].triangles.count, &back, NULL), QP_OK);
        assert_int_equal(fingerprint(&back), fingerprint(&soups[i]));
        qp_soup_release(&back);
        qp_soup_release(&soups[i]);
    }
    qp_soup_model_free(model);
    free(bytes.items);
    return bytes.count;
}

/* From a buffer of exactly that size. Whatever is accepted must be well formed. */
static qp_status try_reading(const uint8_t *bytes, size_t size, size_t most_triangles, uint64_t *print) {
    uint8_t *copy = malloc(size + !size);
    assert_non_null(copy);
    memcpy(copy, bytes, size);
    qp_coder coder = qp_coder_reading(copy, size);
    qp_soup_model *model = qp_soup_model_new(qp_kernels_scalar());
    qp_soup soup;
    const qp_status status = qp_soup_read(model, &coder, most_triangles, &soup, NULL);
    assert_true(status == QP_ERR_BAD_INPUT || (status == QP_OK && soup.triangles.count <= most_triangles));
    *print = status == QP_OK ? fingerprint(&soup) : 0;
    qp_soup_release(&soup);
    qp_soup_model_free(model);
    free(copy);
    return status;
}

/* ---- Tests ---- */

static void closed_surfaces_are_small(void **state) {
    (void)state;
    uint64_t seed = 1;
    qp_soup regular = torus(40, false, &seed), rough = torus(40, true, &seed);
    assert_in_range(round_trip(&regular, 1), 1, 400);
    assert_in_range(round_trip(&rough, 1), 1, 2800);
}

/* A rough tube whose vertices are mirrored in the plane x = 0. `skew` spoils the symmetry. */
static qp_soup mirrored_tube(bool skew, uint64_t *seed) {
    enum { ROWS = 30, COLUMNS = 30, MIDDLE = ROWS * COLUMNS };
    qp_soup soup = {0};
    for (int i = 0; i < (2 * ROWS + 1) * COLUMNS; i++) {
        const int row = i / COLUMNS - ROWS, column = i % COLUMNS;
        uint64_t own = (uint64_t)(skew ? i : abs(row) * COLUMNS + column);
        const double angle = 2 * M_PI / COLUMNS * (column + around_zero(&own, 30) / 100.0);
        add_point(&soup, 20 * row + (row > 0 ? 1 : -1) * around_zero(&own, row ? 6 : 0), 100 * cos(angle),
                  100 * sin(angle));
    }
    for (uint32_t i = 0; i < 2 * MIDDLE; i++) {
        const uint32_t right = i - i % COLUMNS + (i + 1) % COLUMNS, up = i + COLUMNS, far = right + COLUMNS;
        const bool other_way = below(seed, 2);
        add_triangle(&soup, i, up, other_way ? right : far);
        add_triangle(&soup, other_way ? up : i, far, right);
    }
    add_channel(&soup, QP_SOUP_UV, 2, 1, 0, seed);
    return soup;
}

static void a_mirrored_half_is_cheap_whatever_its_diagonals(void **state) {
    (void)state;
    uint64_t seed = 9;
    qp_soup mirrored = mirrored_tube(false, &seed), skewed = mirrored_tube(true, &seed);
    const size_t allowed = round_trip(&skewed, 1) * 3 / 4;
    assert_in_range(round_trip(&mirrored, 1), 1, allowed);
}

static void holes_and_handles_come_back(void **state) {
    (void)state;
    uint64_t seed = 2;
    for (size_t holes = 0; holes <= 900; holes += 150) {
        qp_soup soup = torus(24, true, &seed);
        add_handles(&soup, 40);
        punch_holes(&soup, holes, &seed);
        dress(&soup, 0, &seed);
        round_trip(&soup, 1);
    }
}

static void mixed_winding_costs_about_a_bit_a_triangle(void **state) {
    (void)state;
    uint64_t seed = 3, same_seed = 3;
    qp_soup plain = torus(20, true, &seed), soup = torus(20, true, &same_seed);
    for (size_t t = 1; t < soup.triangles.count; t++) {
        const qp_triangle old = soup.triangles.items[t];
        if (below(&seed, 2)) soup.triangles.items[t] = (qp_triangle){{old.v[0], old.v[2], old.v[1]}};
    }
    const size_t allowed = round_trip(&plain, 1) + soup.triangles.count / 7;
    assert_in_range(round_trip(&soup, 1), 1, allowed);
}

static void repeated_and_double_sided_triangles_come_back(void **state) {
    (void)state;
    uint64_t seed = 4;
    qp_soup soup = torus(12, true, &seed);
    for (size_t t = 0, count = soup.triangles.count; t < count; t++) {
        const qp_triangle old = soup.triangles.items[t];
        add_triangle(&soup, old.v[0], old.v[2], old.v[1]);
        if (t % 3 == 0) add_triangle(&soup, old.v[0], old.v[1], old.v[2]);
    }
    dress(&soup, 0, &seed);
    round_trip(&soup, 1);
}

static void random_soups_come_back_at_every_reach(void **state) {
    (void)state;
    static const int32_t REACHES[] = {0, 1, 50, 1 << 16, QP_SOUP_REACH};
    for (uint64_t run = 0; run < 300; run++) {
        uint64_t seed = run;
        const uint32_t vertices = 3 + below(&seed, run % 2 ? 8 : 80);
        qp_soup soup = random_soup(vertices, 1 + below(&seed, 200), REACHES[run % 5], &seed);
        if (run % 3) dress(&soup, REACHES[1 + below(&seed, 4)], &seed);
        round_trip(&soup, 1);
    }
}

static void smooth_surfaces_come_back_at_the_full_reach(void **state) {
    (void)state;
    uint64_t seed = 11;
    qp_soup soup = mirrored_tube(false, &seed);
    for (size_t v = 0; v < soup.points.count; v++)
        for (size_t k = 0; k < 3; k++) soup.points.items[v].v[k] *= QP_SOUP_REACH / (k == 0 ? 606 : 100);
    dress(&soup, 0, &seed);
    round_trip(&soup, 1);
}

/* Quadratic time would take minutes. */
static void huge_valences_come_back(void **state) {
    (void)state;
    enum { COUNT = 20000 };
    uint64_t seed = 5;
    qp_soup soups[3] = {0}; /* a fan, a book, and triangles that share only a vertex */
    for (size_t i = 0; i < 3; i++) {
        for (uint32_t v = 0; v < 2 * COUNT + 2; v++) add_point(&soups[i], v, v % 7, 0);
        for (uint32_t t = 0; t < COUNT; t++)
            add_triangle(&soups[i], 0, i == 0 ? t + 1 : i == 1 ? 1 : COUNT + t + 2, t + 2);
        drop_unused_points(&soups[i]);
        add_channel(&soups[i], QP_SOUP_SEAMS, 0, 40, 1, &seed);
    }
    round_trip(soups, 3);
}

static void many_small_soups_share_a_model(void **state) {
    (void)state;
    enum { COUNT = 1000 };
    uint64_t seed = 6;
    qp_soup *soups = calloc(COUNT, sizeof *soups);
    assert_non_null(soups);
    for (size_t i = 0; i < COUNT; i++) soups[i] = random_soup(3, 1, 7, &seed);
    assert_in_range(round_trip(soups, COUNT), 1, 6 * COUNT); /* the coordinates alone are 4.5 bytes */
    for (size_t i = 0; i < 100; i++) {
        soups[i] = torus(3 + below(&seed, 4), true, &seed);
        if (i % 3) dress(&soups[i], 0, &seed);
    }
    round_trip(soups, 100);
    free(soups);
}

static void damage_is_refused_or_gives_a_valid_soup(void **state) {
    (void)state;
    uint64_t seed = 7, print;
    qp_soup soup = torus(6, true, &seed);
    punch_holes(&soup, 6, &seed);
    dress(&soup, 0, &seed);
    const qp_bytes bytes = written(&soup, 1);
    assert_int_equal(try_reading(bytes.items, bytes.count, soup.triangles.count - 1, &print), QP_ERR_BAD_INPUT);
    size_t refused = 0;
    for (size_t size = 0; size < bytes.count; size++) refused += try_reading(bytes.items, size, 500, &print) != QP_OK;
    assert_in_range(refused, bytes.count * 9 / 10, bytes.count);
    for (int run = 0; run < 1000; run++) {
        const uint32_t at = below(&seed, bytes.count), flip = 1 + below(&seed, 255);
        bytes.items[at] ^= flip;
        try_reading(bytes.items, bytes.count, 500, &print);
        bytes.items[at] ^= flip;
    }
    assert_int_equal(try_reading(bytes.items, bytes.count, 500, &print), QP_OK);
    assert_int_equal(print, fingerprint(&soup));
    free(bytes.items);
    qp_soup_release(&soup);
}

static void soups_outside_the_contract_are_not_written(void **state) {
    (void)state;
    uint64_t seed = 8;
    qp_soup soups[4] = {[1] = torus(3, false, &seed), torus(3, false, &seed), torus(3, false, &seed)};
    soups[1].points.items[2].v[1] = -QP_SOUP_REACH - 1;
    soups[2].triangles.items[0].v[0] = soups[2].triangles.items[0].v[1];
    add_channel(&soups[3], QP_SOUP_UV, 3, 1, 0, &seed);
    qp_bytes bytes = {0};
    qp_coder coder = qp_coder_writing(&bytes);
    qp_soup_model *model = qp_soup_model_new(qp_kernels_scalar());
    for (size_t i = 0; i < 4; i++) {
        assert_int_equal(qp_soup_write(model, &coder, &soups[i], NULL), QP_ERR_ARGUMENT);
        qp_soup_release(&soups[i]);
    }
    qp_soup_model_free(model);
    free(bytes.items);
}

/* Stored files depend on every weight and rounding. The soup is made without floating point. */
static void the_stream_is_the_same_everywhere(void **state) {
    (void)state;
    uint64_t seed = 10, hash = 0;
    qp_soup soup = random_soup(40, 300, 50, &seed);
    dress(&soup, 0, &seed);
    const qp_bytes bytes = written(&soup, 1);
    for (size_t i = 0; i < bytes.count; i++) hash = mixed(hash, bytes.items[i]);
    assert_int_equal(hash, 0x7F090ECF78738C0FU);
    free(bytes.items);
    qp_soup_release(&soup);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(closed_surfaces_are_small),
        cmocka_unit_test(a_mirrored_half_is_cheap_whatever_its_diagonals),
        cmocka_unit_test(holes_and_handles_come_back),
        cmocka_unit_test(mixed_winding_costs_about_a_bit_a_triangle),
        cmocka_unit_test(repeated_and_double_sided_triangles_come_back),
        cmocka_unit_test(random_soups_come_back_at_every_reach),
        cmocka_unit_test(smooth_surfaces_come_back_at_the_full_reach),
        cmocka_unit_test(huge_valences_come_back),
        cmocka_unit_test(many_small_soups_share_a_model),
        cmocka_unit_test(damage_is_refused_or_gives_a_valid_soup),
        cmocka_unit_test(soups_outside_the_contract_are_not_written),
        cmocka_unit_test(the_stream_is_the_same_everywhere),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
