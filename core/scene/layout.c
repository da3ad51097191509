#include "core/scene/layout.h"

#include "core/entropy/numbers.h"

enum { MOST_SHAPES = 4000000, MOST_PIECES = 16000000 };

typedef struct layout_coder {
    qp_coder coder;
    qp_flag_model more_shapes, more_pieces, is_copy;
    qp_change_model channel_count, kind[QP_MOST_CHANNELS], width[QP_MOST_CHANNELS];
    qp_change_model label, channels, original, form, shading;
    qp_motion last_motion;
} layout_coder;

void qp_layout_release(qp_layout *layout) {
    qp_free(layout->forms.items);
    qp_free(layout->pieces.items);
    *layout = (qp_layout){0};
}

size_t qp_first_piece_of(const qp_layout *layout, uint32_t shape) {
    size_t begin = 0, end = layout->pieces.count;
    while (begin < end) {
        const size_t middle = (begin + end) / 2;
        if (layout->pieces.items[middle].shape < shape)
            begin = middle + 1;
        else
            end = middle;
    }
    return begin;
}

static uint32_t code_up_to(layout_coder *c, qp_change_model *model, uint32_t value, size_t most) {
    return (uint32_t)qp_code_within(&c->coder, model, value, 0, (int64_t)most);
}

static void code_form(layout_coder *c, qp_shape_form *form) {
    form->channel_count = code_up_to(c, &c->channel_count, form->channel_count, QP_MOST_CHANNELS);
    unsigned normals = 0;
    for (size_t i = 0; i < form->channel_count; i++) {
        const uint32_t kind = code_up_to(c, &c->kind[i], form->kind[i], QP_CHANNEL_NORMAL);
        form->width[i] =
            (uint8_t)(kind == QP_CHANNEL_UV       ? 2
                      : kind == QP_CHANNEL_NORMAL ? 3
                                                  : 3 + code_up_to(c, &c->width[i], form->width[i] == 4, 1));
        form->kind[i] = (uint8_t)kind;
        normals += kind == QP_CHANNEL_NORMAL;
    }
    c->coder.failed |= normals > 1;
}

static void code_piece(layout_coder *c, const qp_shape_form *form, uint32_t index, qp_piece *piece) {
    const uint32_t all = (1U << form->channel_count) - 1;
    piece->label = code_up_to(c, &c->label, piece->label, (1U << QP_LABEL_BITS) - 1);
    if (all) piece->channels = all ^ code_up_to(c, &c->channels, all ^ piece->channels, all);
    if (index && qp_code_flag(&c->coder, &c->is_copy, piece->original != index)) {
        piece->original = code_up_to(c, &c->original, piece->original, index - 1);
        c->coder.failed |= !qp_code_motion(&c->coder, &c->last_motion, &piece->motion);
        c->last_motion = piece->motion;
        return;
    }
    piece->original = index;
    piece->form = (qp_part_form)code_up_to(c, &c->form, piece->form, QP_FORM_LAST);
    if (piece->channels) piece->shading = (qp_shading)code_up_to(c, &c->shading, piece->shading, QP_SHADING_HARD_EDGES);
}

/* Appends what it codes to `coded`. `source` is empty when reading. */
static bool code_layout(layout_coder *c, const qp_layout *source, qp_layout *coded) {
    do {
        const uint32_t shape = (uint32_t)coded->forms.count;
        qp_shape_form form = shape < source->forms.count ? source->forms.items[shape] : (qp_shape_form){0};
        code_form(c, &form);
        if (!QP_PUSH(&coded->forms, form)) return false;
        for (uint32_t i = (uint32_t)coded->pieces.count; !c->coder.failed; i++) {
            qp_piece piece = i < source->pieces.count ? source->pieces.items[i] : (qp_piece){.shape = UINT32_MAX};
            if (!qp_code_flag(&c->coder, &c->more_pieces, piece.shape == shape)) break;
            piece.shape = shape;
            code_piece(c, &form, i, &piece);
            if (!QP_PUSH(&coded->pieces, piece)) return false;
            c->coder.failed |= i >= MOST_PIECES || coded->pieces.items[piece.original].original != piece.original;
        }
        c->coder.failed |= shape >= MOST_SHAPES;
    } while (!c->coder.failed && qp_code_flag(&c->coder, &c->more_shapes, coded->forms.count < source->forms.count));
    return true;
}

qp_status qp_layout_write(const qp_layout *layout, qp_bytes *out, qp_error *err) {
    if (layout->pieces.count > MOST_PIECES)
        return QP_FAIL(err, QP_ERR_LIMIT, "the scene has over %d connected parts", MOST_PIECES);
    layout_coder c = {.coder = qp_coder_writing(out)};
    qp_layout echo = {0};
    const bool done = code_layout(&c, layout, &echo);
    qp_layout_release(&echo);
    qp_coder_finish(&c.coder);
    return done && !c.coder.failed ? QP_OK : QP_FAIL_MEMORY(err);
}

qp_status qp_layout_read(qp_layout *out, const uint8_t *data, size_t size, qp_error *err) {
    *out = (qp_layout){0};
    layout_coder c = {.coder = qp_coder_reading(data, size)};
    if (!code_layout(&c, &(qp_layout){0}, out)) return QP_FAIL_MEMORY(err);
    return c.coder.failed
               ? QP_FAIL(err, QP_ERR_BAD_INPUT, "damaged layout: it is cut short, or a value is out of range")
               : QP_OK;
}
