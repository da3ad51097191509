#include "proto/formats/assimp/imported.h"

#include <pthread.h>

#include "core/base/varint.h"
#include "proto/io/output.h"
#include "proto/qpz/outline_layout.h"

/* assimp holds a mesh several times over, in objects far larger than their text. */
enum { FREE_MEMORY = 512 << 20, MEMORY_PER_BYTE = 256, FREE_SECONDS = 20, BYTES_PER_SECOND = 1 << 18 };
/* A number in a Draco mesh is much cheaper. */
enum { NUMBERS_PER_BYTE = 4 };

/* Rows are added as their bytes are read, so no count is taken on trust. */
typedef struct parser {
    qp_cursor in;
    bool out_of_memory;
} parser;

static void require(parser *p, bool holds) {
    p->in.failed |= !holds;
}

static void require_memory(parser *p, bool granted) {
    p->out_of_memory |= !granted;
    require(p, granted);
}

static uint32_t get_word(parser *p) {
    return (uint32_t)qp_get_fixed(&p->in, QP_IMPORTED_WORD);
}

static qp_words get_words(parser *p, uint64_t count) {
    require(p, count <= UINT64_MAX / QP_IMPORTED_WORD);
    const qp_cursor bytes = qp_get_span(&p->in, count * QP_IMPORTED_WORD);
    return p->in.failed ? (qp_words){0} : (qp_words){bytes.next, (size_t)count};
}

static qp_words get_indices(parser *p, uint64_t count, size_t limit) {
    const qp_words indices = get_words(p, count);
    for (size_t i = 0; i < indices.count; i++) require(p, qp_word_at(indices, i) < limit);
    return indices;
}

static qp_span get_bytes(parser *p) {
    const qp_cursor bytes = qp_get_span(&p->in, get_word(p));
    return p->in.failed ? qp_span_of("") : (qp_span){bytes.next, bytes.next + bytes.left};
}

static void get_pairs(parser *p, qp_imported_pairs *pairs) {
    for (uint32_t left = get_word(p); left > 0 && !p->in.failed; left--) {
        qp_imported_pair pair = {.name = get_bytes(p)};
        pair.content = get_bytes(p);
        require_memory(p, QP_PUSH(pairs, pair));
    }
}

static void get_mesh(parser *p, qp_imported *imported) {
    qp_imported_mesh mesh = {.name = get_bytes(p)};
    mesh.material = get_word(p);
    require(p, mesh.material == QP_NONE || mesh.material < imported->materials.count);
    const uint64_t vertices = get_word(p);
    mesh.positions = get_words(p, 3 * vertices);
    mesh.channel_count = get_word(p);
    require(p, mesh.channel_count <= QP_MOST_CHANNELS);
    for (unsigned c = 0, normals = 0; c < mesh.channel_count && !p->in.failed; c++) {
        const uint32_t kind = get_word(p);
        normals += kind == QP_CHANNEL_NORMAL;
        require(p, kind <= QP_CHANNEL_NORMAL && normals <= 1);
        mesh.channels[c].kind = (qp_channel_kind)kind;
        mesh.channels[c].values = get_words(p, qp_imported_width((qp_channel_kind)kind) * vertices);
    }
    mesh.sizes = get_words(p, get_word(p));
    uint64_t corners = 0;
    for (size_t f = 0; f < mesh.sizes.count; f++) corners += qp_word_at(mesh.sizes, f);
    mesh.corners = get_indices(p, corners, (size_t)vertices);
    require_memory(p, QP_PUSH(&imported->meshes, mesh));
}

static void get_node(parser *p, qp_imported *imported) {
    qp_imported_node node = {.name = get_bytes(p)};
    node.parent = get_word(p);
    require(p, node.parent == QP_NONE || node.parent < imported->nodes.count);
    node.matrix = get_words(p, QP_POSE_VALUES);
    node.meshes = get_indices(p, get_word(p), imported->meshes.count);
    require_memory(p, QP_PUSH(&imported->nodes, node));
}

/* The float stands for a short decimal, such as the 2.54 of an inch. */
static double metres_of(double centimetres) {
    if (!(centimetres > 1e-12 && centimetres < 1e12)) return 0.0;
    const qp_decimal decimal = qp_decimal_from(centimetres, centimetres * 0x1p-24);
    const int exponent = decimal.exponent - 2;
    const double power = qp_power_of_ten((unsigned)abs(exponent));
    return exponent < 0 ? (double)decimal.digits / power : (double)decimal.digits * power;
}

static void get_scene(parser *p, qp_imported *imported) {
    imported->extras = get_word(p) & (2 * QP_EXTRA_LAST - 1);
    const qp_words unit = get_words(p, 1);
    const uint32_t up = get_word(p);
    require(p, up <= QP_AXIS_MINUS_Z);
    if (unit.at && !p->in.failed) imported->frame = (qp_frame){metres_of(qp_float_at(unit, 0)), (qp_axis)up};
    get_pairs(p, &imported->images);
    get_pairs(p, &imported->materials);
    for (uint32_t left = get_word(p); left > 0 && !p->in.failed; left--) get_mesh(p, imported);
    for (uint32_t left = get_word(p); left > 0 && !p->in.failed; left--) get_node(p, imported);
    require(p, p->in.left == 0);
}

static qp_status refuse_damage(const qp_input *in) {
    return QP_REFUSE_AT(in, NULL, QP_ERR_BAD_INPUT, "the file is damaged: assimp broke down on it");
}

static qp_status parse(const qp_input *in, qp_imported *imported) {
    parser p = {.in = {imported->bytes.items, imported->bytes.count, false}};
    const uint32_t status = get_word(&p);
    if (status == QP_ERR_BAD_INPUT || status == QP_ERR_LIMIT || status == QP_ERR_UNSUPPORTED) {
        const qp_span message = get_bytes(&p);
        const size_t shown = qp_span_size(message) < sizeof(qp_error) ? qp_span_size(message) : sizeof(qp_error);
        return QP_REFUSE_AT(in, NULL, (qp_status)status, "%.*s", (int)shown, (const char *)message.at);
    }
    require(&p, status == QP_OK);
    get_scene(&p, imported);
    if (p.out_of_memory) return QP_FAIL_MEMORY(in->err);
    return p.in.failed ? refuse_damage(in) : QP_OK;
}

/* In another process, a refusal by the caller's ledger would pass for a fault of the file. */
static bool run_elsewhere(void *import, qp_sink result) {
    QP_CHARGE_TO(NULL);
    return qp_assimp_run(import, result);
}

/* assimp has one log and one last error for the whole process. */
static void run_here(void *import, qp_sink result) {
    static pthread_mutex_t assimp_lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&assimp_lock);
    (void)qp_assimp_run(import, result);
    pthread_mutex_unlock(&assimp_lock);
}

qp_status qp_imported_load(const qp_builder *builder, const qp_import *import, qp_imported *out) {
    const qp_input *in = builder->in;
    const qp_read_options *options = builder->source->options;
    const uint64_t weight = qp_span_size(import->file) + import->packed_numbers / NUMBERS_PER_BYTE;
    const qp_task task = {run_elsewhere, (void *)import, FREE_MEMORY + MEMORY_PER_BYTE * weight,
                          FREE_SECONDS + weight / BYTES_PER_SECOND};
    qp_collector collector = {&out->bytes, false};
    qp_status status = QP_OK;
    if (options->isolate)
        status = options->isolate(options->isolate_user, &task, qp_collector_sink(&collector));
    else
        run_here(task.user, qp_collector_sink(&collector));
    if (collector.out_of_memory || status == QP_ERR_MEMORY) return QP_FAIL_MEMORY(in->err);
    if (status == QP_ERR_BAD_INPUT) return refuse_damage(in);
    if (status == QP_ERR_LIMIT)
        return QP_REFUSE_AT(in, NULL, status, "assimp ran past the limit of %llu seconds for a file of this size",
                            (unsigned long long)task.cpu_seconds);
    if (status != QP_OK) return QP_REFUSE_AT(in, NULL, status, "no process could be run for assimp");
    return parse(in, out);
}

void qp_imported_release(qp_imported *imported) {
    qp_free(imported->bytes.items);
    qp_free(imported->images.items);
    qp_free(imported->materials.items);
    qp_free(imported->meshes.items);
    qp_free(imported->nodes.items);
    *imported = (qp_imported){0};
}

qp_status qp_import_scene(qp_builder *builder, const qp_import *import) {
    qp_imported imported = {0};
    qp_status status = qp_imported_load(builder, import, &imported);
    if (status == QP_OK) status = qp_imported_build(builder, &imported, import->marks_holes);
    qp_imported_release(&imported);
    return status;
}
