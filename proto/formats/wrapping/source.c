#include "proto/formats/wrapping/source.h"

#include <stdlib.h>

#include "proto/formats/formats.h"

/* ---- The model among the files of an archive ---- */

/* Of one model in several formats, the first of these is read: they keep the most. */
static const char *const MODEL_ENDINGS[] = {".glb", ".gltf", ".3mf", ".obj", ".fbx", ".dae", ".iges",
                                            ".igs", ".bpt",  ".amf", ".ply", ".3ds", ".off", ".stl"};
static const char *const ARCHIVE_ENDINGS[] = {".zip", ".zae", ".kmz"};

/* What a name says of a file: whether it has one of the endings, and what it is without that. */
typedef struct name_hint {
    size_t rank;
    qp_span stem;
} name_hint;

static bool take_ending(qp_span *name, const char *ending) {
    const bool has_it = qp_span_ends_with(*name, ending);
    if (has_it) name->end -= strlen(ending);
    return has_it;
}

static name_hint hint_of(const qp_archive_entry *entry, const char *const *endings, size_t count) {
    name_hint hint = {0, qp_path_name(qp_span_of(entry->path))};
    if (!take_ending(&hint.stem, ".gz")) (void)take_ending(&hint.stem, ".zst");
    while (hint.rank < count && !take_ending(&hint.stem, endings[hint.rank])) hint.rank++;
    return hint;
}

static qp_status refuse_several(const qp_archive_entry *one, const qp_archive_entry *other, qp_error *err) {
    return QP_FAIL(err, QP_ERR_BAD_INPUT,
                   "zip: it holds more than one model, such as \"%.100s\" and \"%.100s\"; bring one at a time",
                   one->path, other->path);
}

/* Files of one stem and different endings are one model. */
static qp_status choose_by_name(const qp_archive *archive, const char *const *endings, size_t count,
                                qp_archive_entry **chosen, qp_error *err) {
    name_hint best = {.rank = count};
    const qp_archive_entry *twin = NULL;
    for (size_t i = 0; i < archive->entries.count; i++) {
        qp_archive_entry *entry = &archive->entries.items[i];
        const name_hint hint = hint_of(entry, endings, count);
        if (hint.rank == count) continue;
        if (*chosen && !qp_span_equals(hint.stem, best.stem)) return refuse_several(*chosen, entry, err);
        if (hint.rank == best.rank) twin = entry;
        if (hint.rank >= best.rank) continue;
        best = hint;
        *chosen = entry;
        twin = NULL;
    }
    return twin ? refuse_several(*chosen, twin, err) : QP_OK;
}

/* The best fit wins, since a buffer or a note may pass for a format that has no signature. */
static qp_status choose_by_content(const qp_archive *archive, qp_bytes *content, qp_archive_entry **chosen,
                                   qp_error *err) {
    qp_fit best = QP_FIT_NONE;
    const qp_archive_entry *twin = NULL;
    for (size_t i = 0; i < archive->entries.count; i++) {
        qp_archive_entry *entry = &archive->entries.items[i];
        qp_fit fit = QP_FIT_NONE;
        content->count = 0;
        QP_TRY(qp_archive_read(archive, entry, content, err));
        QP_TRY(qp_format_fit(qp_span_of_bytes(content), &fit, err));
        entry->is_used = false;
        if (fit > QP_FIT_SIGNATURE) fit = QP_FIT_SIGNATURE;
        if (fit == best && *chosen) twin = entry;
        if (fit <= best) continue;
        best = fit;
        *chosen = entry;
        twin = NULL;
    }
    content->count = 0;
    return twin ? refuse_several(*chosen, twin, err) : QP_OK;
}

/* Names only spare the unpacking of textures. The format of the chosen file still comes from its content. */
static qp_status choose_model(qp_layer *layer, qp_archive_entry **chosen, qp_error *err) {
    const qp_archive *archive = &layer->archive;
    *chosen = NULL;
    if (!archive->entries.items) return QP_OK;
    if (archive->entries.count == 1) *chosen = archive->entries.items;
    if (!*chosen)
        QP_TRY(choose_by_name(archive, MODEL_ENDINGS, sizeof MODEL_ENDINGS / sizeof *MODEL_ENDINGS, chosen, err));
    if (!*chosen)
        QP_TRY(choose_by_name(archive, ARCHIVE_ENDINGS, sizeof ARCHIVE_ENDINGS / sizeof *ARCHIVE_ENDINGS, chosen, err));
    return *chosen ? QP_OK : choose_by_content(archive, &layer->content, chosen, err);
}

/* ---- Layers ---- */

static qp_status open_archive(qp_source *source, qp_layer *layer, qp_error *err) {
    QP_TRY(qp_archive_open(&layer->archive, source->bytes, &source->allowance, err));
    if (qp_3mf_is_package(&layer->archive)) {
        source->package = &layer->archive;
        return QP_OK;
    }
    qp_archive_entry *model = NULL;
    QP_TRY(choose_model(layer, &model, err));
    if (!model) return qp_format_refuse("a zip archive with no model in it", err);
    layer->folder = qp_path_folder(qp_span_of(model->path));
    return qp_archive_read(&layer->archive, model, &layer->content, err);
}

/* The title of a binary STL may spell any signature. */
static bool is_wrapped(qp_span bytes) {
    return (qp_is_packed(bytes) || qp_is_archive(bytes)) && qp_stl_probe(bytes) != QP_FIT_EXACT;
}

qp_status qp_source_open(qp_source *source, qp_span bytes, const qp_read_options *options, qp_work *work) {
    qp_error *err = work->err;
    *source = (qp_source){
        .bytes = bytes, .options = options, .work = work, .allowance = qp_allowance_for(qp_span_size(bytes), work)};
    while (!source->package && is_wrapped(source->bytes)) {
        if (source->layer_count == QP_MAX_LAYERS)
            return QP_FAIL(err, QP_ERR_LIMIT, "gzip, zstd and zip are nested deeper than the limit of %u",
                           QP_MAX_LAYERS);
        qp_layer *layer = &source->layers[source->layer_count++];
        if (qp_is_packed(source->bytes))
            QP_TRY(qp_unpack(source->bytes, &source->allowance, &layer->content, err));
        else
            QP_TRY(open_archive(source, layer, err));
        if (!source->package) source->bytes = qp_span_of_bytes(&layer->content);
    }
    return QP_OK;
}

void qp_source_release(qp_source *source) {
    while (source->layer_count > 0) {
        qp_layer *layer = &source->layers[--source->layer_count];
        qp_archive_release(&layer->archive);
        qp_free(layer->content.items);
    }
}

bool qp_source_has_unused_files(const qp_source *source) {
    for (const qp_layer *layer = source->layers; layer < source->layers + source->layer_count; layer++)
        for (size_t i = 0; i < layer->archive.entries.count; i++)
            if (!layer->archive.entries.items[i].is_used) return true;
    return false;
}
