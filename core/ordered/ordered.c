/* The stream is described in docs/format/ordered.md. */
#include "core/ordered/shape.h"

/* A stream is padded to this density, so that the reader can test each count against the bytes before it allocates. */
enum { ITEMS_PER_BYTE = 1024 };
enum { LEAST_MEMORY_BITS = 8, MOST_MEMORY_BITS = 20, MEMORY_BITS_FIELD = 4 };
/* Every corner visits the echoes, so they should fit the cache. */
enum { MOST_ECHO_BITS = 17 };

static uint64_t count_items(const qp_shape *shapes, size_t count) {
    uint64_t items = 0;
    for (const qp_shape *shape = shapes; shape < shapes + count; shape++) {
        items += QP_ITEMS_PER_SHAPE + shape->mesh.points.count + shape->mesh.triangles.count;
        for (size_t c = 0; c < shape->channel_count; c++)
            items += shape->mesh.triangles.count + shape->channels[c].values.count / shape->channels[c].width;
    }
    return items;
}

/* NULL when memory ran out. */
static qp_shape_coder *open_coder(qp_coder coder, size_t length, qp_work *work) {
    qp_shape_coder *c = qp_calloc(1, sizeof *c);
    if (!c) return NULL;
    c->tape = (qp_tape){.coder = coder, .work = work, .length = length};
    qp_logistic_init(&c->tape.logistic);
    return c;
}

static qp_status close_coder(qp_shape_coder *c) {
    const qp_status status = c->tape.status;
    qp_arena_release(&c->arena);
    qp_free(c);
    return status;
}

/* The size of the shared memories, and the number of shapes. */
static bool code_header(qp_shape_coder *c, uint64_t *count) {
    const int64_t most = qp_between(qp_bit_length(c->items_left) + 2, LEAST_MEMORY_BITS, MOST_MEMORY_BITS);
    const unsigned bits = LEAST_MEMORY_BITS +
                          (unsigned)qp_code_bits(&c->tape.coder, MEMORY_BITS_FIELD, (uint64_t)most - LEAST_MEMORY_BITS);
    if (bits > most) return qp_tape_damaged(&c->tape);
    qp_tally tally = {0};
    *count = qp_code_bits(&c->tape.coder, 1, *count == 1) ? 1 : qp_code_count(&c->tape.coder, &tally, *count);
    if (!qp_echoes_init(&c->memory.echoes, bits < MOST_ECHO_BITS ? bits : MOST_ECHO_BITS, &c->arena) ||
        !qp_sequels_init(&c->memory.sequels, bits - 1, &c->arena))
        return qp_tape_no_memory(&c->tape);
    return qp_tape_step(&c->tape);
}

static bool write_shape(qp_shape_coder *c, qp_shape shape, qp_shape_request request, qp_ordered_facts *facts,
                        qp_mesh *decoded) {
    const size_t start = c->tape.coder.out->count;
    if (decoded) {
        if (!QP_RESERVE(&decoded->points, shape.mesh.points.count)) return qp_tape_no_memory(&c->tape);
        request.points = decoded->points.items;
    }
    if (!qp_code_ordered_shape(c, &shape, &request)) return false;
    if (decoded) decoded->points.count = shape.mesh.points.count;
    *facts = (qp_ordered_facts){.moved = request.moved, .bytes = c->tape.coder.out->count - start};
    return true;
}

/* Zeros are what the reader takes to follow the last byte anyway. */
static bool finish(qp_tape *tape, size_t least_end) {
    qp_bytes *out = tape->coder.out;
    qp_coder_finish(&tape->coder);
    if (tape->coder.failed || !QP_RESERVE(out, least_end)) return qp_tape_no_memory(tape);
    while (out->count < least_end) out->items[out->count++] = 0;
    return true;
}

qp_status qp_ordered_encode(const qp_shape *shapes, size_t count, const qp_ordered_limits *limits, qp_bytes *out,
                            qp_ordered_facts *facts, qp_mesh *decoded, qp_work *work) {
    const size_t start = out->count;
    uint64_t items = count ? count_items(shapes, count) : 0, coded_count = count;
    qp_shape_coder *c = open_coder(qp_coder_writing(out), (size_t)items, work);
    if (!c) return QP_FAIL_MEMORY(work->err);
    c->items_left = c->triangles_left = items;
    bool ok = code_header(c, &coded_count);
    for (size_t s = 0; ok && s < count; s++) {
        const qp_shape_request request = {.limits = &limits[s], .alone = count == 1};
        ok = write_shape(c, shapes[s], request, &facts[s], decoded ? &decoded[s] : NULL);
    }
    if (!ok || !finish(&c->tape, start + (size_t)((items + ITEMS_PER_BYTE - 1) / ITEMS_PER_BYTE))) {
        out->count = start;
        for (size_t s = 0; decoded && s < count; s++) qp_mesh_release(&decoded[s]);
    }
    return close_coder(c);
}

qp_status qp_ordered_decode(const uint8_t *data, size_t size, size_t most_triangles, qp_scene *scene, qp_work *work) {
    if (size == 0) return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "an ordered mesh is missing");
    const size_t start = scene->shapes.count;
    uint64_t count = 0;
    qp_shape_coder *c = open_coder(qp_coder_reading(data, size), size, work);
    if (!c) return QP_FAIL_MEMORY(work->err);
    c->items_left = (uint64_t)size * ITEMS_PER_BYTE;
    c->triangles_left = most_triangles;
    bool ok = code_header(c, &count);
    for (uint64_t s = 0; ok && s < count; s++) {
        ok = QP_PUSH(&scene->shapes, (qp_shape){0}) || qp_tape_no_memory(&c->tape);
        ok = ok && qp_code_ordered_shape(c, &scene->shapes.items[scene->shapes.count - 1], NULL);
    }
    while (!ok && scene->shapes.count > start) qp_shape_release(&scene->shapes.items[--scene->shapes.count]);
    return close_coder(c);
}
