#include "core/render/heat.h"

#include <string.h>

enum { TICKS = 4, MOST_DECIMALS = 9 };

qp_colour qp_heat_colour(float share) {
    static const qp_colour STOPS[] = {{0.04F, 0.10F, 0.45F},
                                      {0.10F, 0.42F, 0.62F},
                                      {0.45F, 0.70F, 0.50F},
                                      {1.0F, 0.72F, 0.08F},
                                      {0.95F, 0.05F, 0.03F}};
    const float place = 4 * qp_clamp(share, 0, 0.9999F), rest = place - floorf(place);
    const qp_colour *a = &STOPS[(size_t)place], *b = a + 1;
    return (qp_colour){a->red + rest * (b->red - a->red), a->green + rest * (b->green - a->green),
                       a->blue + rest * (b->blue - a->blue)};
}

double qp_heat_top(double value) {
    static const double ROUND[] = {1, 1.2, 1.6, 2, 2.4, 3.2, 4, 6, 8, 10};
    value = fmin(fmax(value, 1e-7), 1e3);
    const double decade = pow(10, floor(log10(value)));
    size_t i = 0;
    while (ROUND[i] < 10 && ROUND[i] * decade < value) i++;
    return ROUND[i] * decade;
}

size_t qp_legend_height(size_t size) {
    return size / 11 + 8;
}

/* ---- Figures ---- */

/* Pairs of digits are points on a grid 4 wide and 8 high, from the top. A space lifts the pen. */
static const char *strokes_of(char c) {
    static const char *const DIGITS[10] = {
        "103042463818060210",          "122028 0848",  "011030414306070848",
        "01103041433424 344547381807", "383005054545", "4000041333444738180707",
        "301003071838474534140505",    "004018",       "14030110304143341405071838474534",
        "183845413010010314344343"};
    return c == '.' ? "1818" : c == '%' ? "0840 0010120200 3646483836" : DIGITS[c - '0'];
}

static float distance_to_stroke(qp_vec p, const char *ends) {
    const qp_vec a = {{(float)(ends[0] - '0'), (float)(ends[1] - '0'), 0}},
                 b = {{(float)(ends[2] - '0'), (float)(ends[3] - '0'), 0}};
    const qp_vec along = qp_sub(b, a);
    return qp_length(
        qp_sub(p, qp_step(a, along, qp_clamp(qp_dot(qp_sub(p, a), along) / (qp_dot(along, along) + 1e-9F), 0, 1))));
}

static float advance_of(char c) {
    return c == '.' ? 3.6F : 6.2F;
}

/* `p` is on the grid, from the start of the text. */
static float distance_to_text(const char *text, qp_vec p) {
    float least = INFINITY;
    for (; *text; text++) {
        for (const char *s = strokes_of(*text); p.v[0] > -2 && p.v[0] < 6 && s[2]; s += s[2] == ' ' ? 3 : 2)
            if (s[2] != ' ') least = qp_min(least, distance_to_stroke(p, s));
        p.v[0] -= advance_of(*text);
    }
    return least;
}

/* Whatever the locale. */
static void spell_percentage(double fraction, char text[32]) {
    uint64_t number = (uint64_t)llround(fraction * 1e11);
    size_t decimals = MOST_DECIMALS, length = 0;
    for (; decimals && number % 10 == 0; decimals--) number /= 10;
    char backwards[32] = "%";
    for (length = 1; number || length <= decimals + (decimals ? 2 : 1); length++) {
        const bool point = decimals && length == decimals + 1;
        backwards[length] = point ? '.' : (char)('0' + number % 10);
        number /= point ? 1 : 10;
    }
    for (size_t i = 0; i < length; i++) text[i] = backwards[length - 1 - i];
    text[length] = '\0';
}

static void draw_label(const qp_picture *band, const char *text, float middle) {
    const float height = (float)band->height, cell = 0.03F * height;
    float width = -2.2F;
    for (const char *c = text; *c; c++) width += advance_of(*c);
    for (size_t y = band->height / 2; y < band->height; y++) {
        for (size_t x = 0; x < band->width; x++) {
            const qp_vec p = {
                {((float)x + 0.5F - middle) / cell + width / 2, ((float)y + 0.5F - 0.6F * height) / cell, 0}};
            if (p.v[0] < -2 || p.v[0] > width + 2) continue;
            const float ink = qp_clamp((0.5F - distance_to_text(text, p)) * cell + 0.5F, 0, 1);
            const uint8_t grey = (uint8_t)(255 - 225 * ink);
            if (ink > 0) band->pixels[y * band->width + x] = (qp_pixel){grey, grey, grey, 255};
        }
    }
}

void qp_draw_legend(const qp_picture *band, double top) {
    const float left = 0.1F * (float)band->width, length = 0.8F * (float)band->width;
    memset(band->pixels, 0xFF, band->width * band->height * sizeof *band->pixels);
    for (size_t y = band->height / 7; y < band->height * 3 / 7; y++)
        for (size_t x = (size_t)left; x <= (size_t)(left + length); x++)
            band->pixels[y * band->width + x] = qp_pixel_of(qp_heat_colour(((float)x - left) / length), 1);
    for (size_t tick = 0; tick <= TICKS; tick++) {
        const float x = left + length * (float)tick / TICKS;
        for (size_t y = band->height * 3 / 7; y < band->height / 2; y++)
            band->pixels[y * band->width + (size_t)x] = (qp_pixel){30, 30, 30, 255};
        char text[32];
        spell_percentage(top * (double)tick / TICKS, text);
        draw_label(band, text, x);
    }
}
