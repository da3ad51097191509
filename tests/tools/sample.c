/* Writes the project's sample to standard output as binary PLY: a vine tied in a trefoil knot, with swellings and
 * twisted ribs. It is closed and smooth, and no two strands touch. An argument makes its mesh that many times finer
 * each way. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RINGS = 480, SIDES = 48 };

/* The knot winds on a torus of these radii. Its strands then pass over 1.6 apart, and the vine's radius stays
 * under 0.7. */
#define MAJOR 2.1
#define MINOR 1.0
#define THICKNESS 0.52

typedef struct vector {
    double x, y, z;
} vector;

static vector add_scaled(vector a, double scale, vector b) {
    return (vector){a.x + scale * b.x, a.y + scale * b.y, a.z + scale * b.z};
}

static vector unit_cross(vector a, vector b) {
    const vector c = {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
    return add_scaled((vector){0}, 1 / sqrt(c.x * c.x + c.y * c.y + c.z * c.z), c);
}

/* The torus's normal is square to the knot and returns to itself, so the rings join without a twist at the seam. */
static vector torus_normal(double along) {
    return (vector){cos(3 * along) * cos(2 * along), cos(3 * along) * sin(2 * along), sin(3 * along)};
}

static vector spine(double along) {
    return add_scaled((vector){MAJOR * cos(2 * along), MAJOR * sin(2 * along), 0}, MINOR, torus_normal(along));
}

static vector surface(double along, double around) {
    const vector normal = torus_normal(along);
    const vector tangent = add_scaled(spine(along + 1e-5), -1, spine(along - 1e-5));
    const vector binormal = unit_cross(tangent, normal);
    const double swelling = 1 + 0.2 * cos(3 * along) + 0.03 * sin(7 * along);
    const double ribs = 1 + 0.07 * cos(4 * around + 15 * along);
    const double radius = THICKNESS * swelling * ribs;
    return add_scaled(add_scaled(spine(along), radius * cos(around), normal), radius * sin(around), binormal);
}

static void put_word(uint32_t word) {
    for (unsigned shift = 0; shift < 32; shift += 8) putchar((int)(word >> shift & 0xFF));
}

static void put_coordinate(double value) {
    const float rounded = (float)value;
    uint32_t word = 0;
    memcpy(&word, &rounded, sizeof word);
    put_word(word);
}

static unsigned rings, sides;

static uint32_t vertex_index(unsigned ring, unsigned side) {
    return ring % rings * sides + side % sides;
}

static void put_triangle(uint32_t a, uint32_t b, uint32_t c) {
    putchar(3);
    put_word(a);
    put_word(b);
    put_word(c);
}

int main(int argc, char **argv) {
    const double fineness = argc > 1 ? strtod(argv[1], NULL) : 1;
    if (!(fineness >= 0.25 && fineness <= 64)) {
        fputs("usage: sample [FINENESS], from 0.25 to 64\n", stderr);
        return 2;
    }
    rings = (unsigned)lround(RINGS * fineness);
    sides = (unsigned)lround(SIDES * fineness);
    printf("ply\nformat binary_little_endian 1.0\nelement vertex %u\n"
           "property float x\nproperty float y\nproperty float z\n"
           "element face %u\nproperty list uchar int vertex_indices\nend_header\n",
           rings * sides, 2 * rings * sides);
    for (unsigned ring = 0; ring < rings; ring++)
        for (unsigned side = 0; side < sides; side++) {
            const vector point = surface(2 * M_PI * ring / rings, 2 * M_PI * side / sides);
            put_coordinate(point.x);
            put_coordinate(point.y);
            put_coordinate(point.z);
        }
    for (unsigned ring = 0; ring < rings; ring++)
        for (unsigned side = 0; side < sides; side++) {
            const uint32_t here = vertex_index(ring, side), across = vertex_index(ring + 1, side + 1);
            put_triangle(here, vertex_index(ring, side + 1), across);
            put_triangle(here, across, vertex_index(ring + 1, side));
        }
    return fflush(stdout) == 0 && !ferror(stdout) ? 0 : 1;
}
