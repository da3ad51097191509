#include "core/entropy/coder.h"

/* The reader looks four bytes ahead, and the writer's last byte stands for all four. */
enum { IMPLIED_BYTES = 3 };

static uint32_t read_byte(qp_coder *coder) {
    if (coder->next < coder->end) return *coder->next++;
    if (++coder->overrun > IMPLIED_BYTES) coder->failed = true;
    return 0;
}

static void write_byte(qp_coder *coder, uint32_t byte) {
    if (!QP_PUSH(coder->out, (uint8_t)byte)) coder->failed = true;
}

qp_coder qp_coder_writing(qp_bytes *out) {
    return (qp_coder){.out = out, .high = UINT32_MAX};
}

qp_coder qp_coder_reading(const uint8_t *data, size_t size) {
    qp_coder coder = {.next = data, .end = data + size, .high = UINT32_MAX};
    for (int i = 0; i < 4; i++) coder.window = coder.window << 8 | read_byte(&coder);
    return coder;
}

/* The top bytes of `low` and `high` differ, so this one followed by zeros lies between them. */
void qp_coder_finish(qp_coder *coder) {
    write_byte(coder, (coder->low >> 24) + 1);
}

bool qp_code_bit(qp_coder *coder, uint32_t chance, bool bit) {
    const uint32_t middle = coder->low + (uint32_t)((uint64_t)(coder->high - coder->low) * chance / QP_CERTAIN);
    if (!coder->out) bit = coder->window <= middle;
    if (bit)
        coder->high = middle;
    else
        coder->low = middle + 1;
    while ((coder->low ^ coder->high) >> 24 == 0) {
        if (coder->out)
            write_byte(coder, coder->low >> 24);
        else
            coder->window = coder->window << 8 | read_byte(coder);
        coder->low <<= 8;
        coder->high = coder->high << 8 | 0xFF;
    }
    return bit;
}

uint64_t qp_code_bits(qp_coder *coder, unsigned count, uint64_t value) {
    uint64_t result = 0;
    while (count-- > 0) result = result << 1 | qp_code_bit(coder, QP_CERTAIN / 2, value >> count & 1);
    return result;
}

int64_t qp_code_integer(qp_coder *coder, int64_t value) {
    uint64_t magnitude = value < 0 ? -(uint64_t)value : (uint64_t)value;
    const unsigned length = (unsigned)qp_code_bits(coder, 6, qp_bit_length(magnitude));
    if (length == 0) return 0;
    magnitude = UINT64_C(1) << (length - 1) | qp_code_bits(coder, length - 1, magnitude);
    return qp_code_bits(coder, 1, value < 0) ? -(int64_t)magnitude : (int64_t)magnitude;
}
