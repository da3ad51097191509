#include "proto/reports/chart.h"

#include <math.h>

#include "proto/io/unicode.h"

enum { WIDTH = 760, HEIGHT = 500, LEFT = 78, RIGHT = 730, TOP = 92, BOTTOM = 440, MOST_TITLE_BYTES = 200 };

/* Errors under this are drawn at it. */
#define LEAST_ERROR 1e-7

static const char *const COLOURS[2] = {"#1259c3", "#c2570c"};

/* Logarithmic, from `lo` at pixel `from` to `hi` at pixel `to`. */
typedef struct axis {
    double lo, hi, from, to;
} axis;

static double pixel_of(const axis *a, double value) {
    return a->from + (a->to - a->from) * log(value / a->lo) / log(a->hi / a->lo);
}

static double error_of(const qp_chart_point *p, bool rms) {
    return fmax(rms ? p->rms : p->largest, LEAST_ERROR);
}

static void find_axes(const qp_chart_series series[2], axis *x, axis *y) {
    *x = (axis){INFINITY, 0, LEFT, RIGHT};
    *y = (axis){INFINITY, 0, BOTTOM, TOP};
    for (const qp_chart_series *s = series; s < series + 2; s++) {
        for (const qp_chart_point *p = s->points; p < s->points + s->count; p++) {
            x->lo = fmin(x->lo, (double)p->bytes / 1.5), x->hi = fmax(x->hi, (double)p->bytes * 1.5);
            y->lo = fmin(y->lo, error_of(p, true) / 1.5), y->hi = fmax(y->hi, error_of(p, false) * 1.5);
        }
    }
}

/* ---- Text ---- */

/* Each @ stands for the next number, and ' for a double quote. */
static void put(qp_output *out, const char *pattern, const double *numbers) {
    for (; *pattern; pattern++) {
        if (*pattern == '@')
            qp_output_double(out, *numbers++, 0.05);
        else
            qp_output_char(out, *pattern == '\'' ? '"' : *pattern);
    }
}

/* What XML cannot hold becomes a question mark. */
static void put_user_text(qp_output *out, const char *text) {
    const uint8_t *at = (const uint8_t *)text, *end = at + strlen(text);
    while (at < end && at < (const uint8_t *)text + MOST_TITLE_BYTES) {
        size_t length = *at < 0xC0 ? 1 : *at < 0xE0 ? 2 : *at < 0xF0 ? 3 : 4;
        if (length > (size_t)(end - at) || !qp_unicode_is_utf8((qp_span){at, at + length})) length = 0;
        const bool banned =
            length == 0 || *at < ' ' || (length == 3 && at[0] == 0xEF && at[1] == 0xBF && at[2] >= 0xBE);
        if (banned || *at == '<' || *at == '>' || *at == '&')
            qp_output_text(out, banned ? "?" : *at == '<' ? "&lt;" : *at == '>' ? "&gt;" : "&amp;");
        else
            qp_output_bytes(out, at, length);
        at += length ? length : 1;
    }
}

static void put_size(qp_output *out, double bytes) {
    const double unit = bytes < 1e3 ? 1 : bytes < 1e6 ? 1e3 : 1e6;
    qp_output_double(out, bytes / unit, bytes / unit * 2e-3);
    qp_output_text(out, unit == 1 ? " B" : unit == 1e3 ? " kB" : " MB");
}

static void put_percentage(qp_output *out, double fraction) {
    qp_output_double(out, 100 * fraction, 0.2 * fraction);
    qp_output_char(out, '%');
}

/* ---- Parts of the chart ---- */

static void put_grid(qp_output *out, const axis *a, bool is_x) {
    static const double STEPS[3] = {1, 2, 5};
    for (int tick = 3 * -8; tick < 3 * 12; tick++) {
        const double value = STEPS[(tick + 24) % 3] * pow(10, floor(tick / 3.0)), at = pixel_of(a, value);
        if (value < a->lo || value > a->hi || (a->hi > 1e4 * a->lo && tick % 3)) continue;
        put(out, "<path d='M@ @L@ @' stroke='#e3e6ea'/>",
            is_x ? (double[]){at, TOP, at, BOTTOM} : (double[]){LEFT, at, RIGHT, at});
        put(out, is_x ? "<text x='@' y='@' text-anchor='middle'>" : "<text x='@' y='@' text-anchor='end'>",
            is_x ? (double[]){at, BOTTOM + 20} : (double[]){LEFT - 8, at + 4});
        (is_x ? put_size : put_percentage)(out, value);
        qp_output_text(out, "</text>\n");
    }
}

static void put_line(qp_output *out, const qp_chart_series *s, size_t which, bool rms, const axis *x, const axis *y) {
    qp_output_text(out, "<g stroke-width=\"2\" stroke=\"");
    qp_output_text(out, COLOURS[which]);
    put(out, "' fill='", NULL);
    qp_output_text(out, rms ? "#fff" : COLOURS[which]);
    const double left = LEFT + (which ? 320 : 0), top = rms ? 72 : 54;
    put(out, rms ? "'><path fill='none' stroke-dasharray='6 4' d='M@ @h28" : "'><path fill='none' d='M@ @h28",
        (double[]){left, top});
    for (size_t i = 0; i < s->count; i++)
        put(out, i ? "L@ @" : "M@ @",
            (double[]){pixel_of(x, (double)s->points[i].bytes), pixel_of(y, error_of(&s->points[i], rms))});
    put(out, "'/>\n", NULL);
    for (const qp_chart_point *p = s->points; p < s->points + s->count; p++) {
        put(out, "<circle cx='@' cy='@' r='3.5'><title>",
            (double[]){pixel_of(x, (double)p->bytes), pixel_of(y, error_of(p, rms))});
        put_size(out, (double)p->bytes);
        qp_output_text(out, ": ");
        put_percentage(out, rms ? p->rms : p->largest);
        qp_output_text(out, "</title></circle>\n");
    }
    put(out, "</g><text x='@' y='@'>", (double[]){left + 36, top + 4});
    qp_output_text(out, s->name);
    qp_output_text(out, rms ? ", RMS error</text>\n" : ", largest error</text>\n");
}

void qp_put_chart(qp_output *out, const char *title, const qp_chart_series series[2]) {
    axis x, y;
    find_axes(series, &x, &y);
    put(out,
        "<svg xmlns='http://www.w3.org/2000/svg' width='@' height='@' viewBox='0 0 @ @' font-family='sans-serif' "
        "font-size='13' fill='#333'>\n"
        "<rect width='100%' height='100%' fill='#fff'/>\n<text x='@' y='30' font-size='18' font-weight='bold'>",
        (double[]){WIDTH, HEIGHT, WIDTH, HEIGHT, LEFT});
    qp_output_text(out, title ? "Error against size: " : "Error against size");
    put_user_text(out, title ? title : "");
    qp_output_text(out, "</text>\n");
    put_grid(out, &x, true);
    put_grid(out, &y, false);
    put(out,
        "<path d='M@ @V@H@' fill='none' stroke='#666'/>\n<text x='@' y='@' text-anchor='middle'>File size</text>\n"
        "<text transform='translate(16 @) rotate(-90)' text-anchor='middle'>Error, of the diagonal</text>\n",
        (double[]){LEFT, TOP, BOTTOM, RIGHT, (LEFT + RIGHT) / 2.0, BOTTOM + 44, (TOP + BOTTOM) / 2.0});
    for (size_t line = 0; line < 4; line++)
        if (series[line / 2].count) put_line(out, &series[line / 2], line / 2, line % 2, &x, &y);
    qp_output_text(out, "</svg>\n");
}
