#include "proto/formats/obj/mtl.h"

bool qp_mtl_find(const char *statements, const char *keyword, qp_input *arguments) {
    if (!statements) return false;
    for (*arguments = qp_input_over(qp_span_of(statements)); qp_input_more(arguments); qp_input_skip_line(arguments))
        if (qp_input_accept(arguments, keyword)) return true;
    return false;
}

/* An option has a word and up to two more numbers. */
static void skip_option(qp_input *in) {
    (void)qp_input_word(in);
    (void)qp_input_word(in);
    double number;
    for (qp_input ahead = *in; qp_input_number(&ahead, &number) == QP_OK && qp_input_more_on_line(&ahead);) *in = ahead;
}

static qp_span path_after_options(qp_input *in) {
    while (qp_input_more_on_line(in) && *in->at == '-') skip_option(in);
    return qp_input_rest_of_line(in);
}

qp_span qp_mtl_texture(const char *statements, const char *keyword) {
    qp_input in;
    return qp_mtl_find(statements, keyword, &in) ? path_after_options(&in) : qp_span_of("");
}

qp_span qp_mtl_texture_of(qp_span statement) {
    static const char *const OTHERS[] = {"bump", "decal", "disp", "norm", "refl"};
    qp_input in = qp_input_over(statement);
    const qp_span keyword = qp_input_word(&in);
    bool is_texture = qp_span_starts_with(keyword, "map_");
    for (size_t i = 0; i < sizeof OTHERS / sizeof *OTHERS; i++) is_texture |= qp_span_is(keyword, OTHERS[i]);
    return is_texture ? path_after_options(&in) : (qp_span){statement.end, statement.end};
}

void qp_mtl_put_numbers(qp_output *out, const char *keyword, const double *values, size_t count) {
    qp_output_text(out, keyword);
    for (size_t k = 0; k < count; k++) {
        qp_output_char(out, ' ');
        qp_output_double(out, values[k], 1e-6);
    }
    qp_output_char(out, '\n');
}

bool qp_mtl_map_images(const qp_outline *outline, qp_name_map *images) {
    for (uint32_t i = 0; i < outline->images.count; i++) {
        const qp_image *image = &outline->images.items[i];
        if (image->uri && image->size > 0 && !qp_name_map_put(images, qp_outline_span(outline, image->uri), i))
            return false;
    }
    return true;
}
