#include "proto/formats/wrapping/archive.h"

#include <stdlib.h>

#include "proto/formats/wrapping/libzip.h"

/* In the map of names: more than one entry has this one. */
#define SEVERAL (QP_NONE - 1)

/* ---- Paths ---- */

/* With single slashes between its parts, none of which is "." or "..". */
typedef struct plain_path {
    uint8_t bytes[QP_MOST_PATH_BYTES];
    size_t size;
} plain_path;

static bool is_slash(uint8_t c) {
    return c == '/' || c == '\\';
}

qp_span qp_path_name(qp_span path) {
    qp_span name = {path.end, path.end};
    while (name.at > path.at && !is_slash(name.at[-1])) name.at--;
    return name;
}

/* Takes the first part, with its slash. */
static qp_span take_part(qp_span *path) {
    qp_span part = {path->at, path->at};
    while (part.end < path->end && !is_slash(*part.end)) part.end++;
    path->at = part.end + (part.end < path->end);
    return part;
}

/* False if the path grows too long, or leads out of the archive. */
static bool follow(plain_path *plain, qp_span path) {
    while (path.at < path.end) {
        const qp_span part = take_part(&path);
        if (qp_span_is(part, "..")) {
            if (plain->size == 0) return false;
            while (plain->size > 0 && plain->bytes[--plain->size] != '/') {
            }
        } else if (part.at < part.end && !qp_span_is(part, ".")) {
            if (plain->size + 1 + qp_span_size(part) > sizeof plain->bytes) return false;
            if (plain->size > 0) plain->bytes[plain->size++] = '/';
            memcpy(plain->bytes + plain->size, part.at, qp_span_size(part));
            plain->size += qp_span_size(part);
        }
    }
    return true;
}

static qp_span span_of_path(const plain_path *plain) {
    return (qp_span){plain->bytes, plain->bytes + plain->size};
}

static qp_span fold(plain_path *plain) {
    for (size_t i = 0; i < plain->size; i++)
        if (qp_is_letter(plain->bytes[i])) plain->bytes[i] |= 0x20;
    return span_of_path(plain);
}

/* ---- Opening ---- */

bool qp_is_archive(qp_span bytes) {
    return qp_span_size(bytes) >= 4 && (memcmp(bytes.at, "PK\3\4", 4) == 0 || memcmp(bytes.at, "PK\5\6", 4) == 0);
}

static bool is_litter(qp_span path) {
    const qp_span name = qp_path_name(path);
    return name.at == name.end || qp_span_starts_with(name, "._") || qp_span_is(name, ".ds_store") ||
           qp_span_is(name, "thumbs.db") || qp_span_is(name, "desktop.ini") || qp_span_starts_with(path, "__macosx/");
}

static bool index_path(qp_archive *archive, const char *path, uint32_t entry) {
    plain_path plain = {.size = 0};
    if (!follow(&plain, qp_span_of(path))) return true;
    if (!qp_name_map_meet(&archive->by_path, span_of_path(&plain), &(uint32_t){entry})) return false;
    if (!qp_name_map_meet(&archive->by_folded_path, fold(&plain), &(uint32_t){entry})) return false;
    const qp_span name = qp_path_name(span_of_path(&plain));
    uint32_t first = entry;
    return qp_name_map_meet(&archive->by_folded_name, name, &first) &&
           (first == entry || qp_name_map_put(&archive->by_folded_name, name, SEVERAL));
}

/* A model may spell a path in the very code page that the archive does, so that spelling is a key too. */
static qp_status add_entry(qp_archive *archive, uint64_t number, qp_error *err) {
    const qp_archive_entry entry = {archive->library->get_name(archive->zip, number, ZIP_FL_ENC_GUESS), number, false};
    const char *raw = archive->library->get_name(archive->zip, number, ZIP_FL_ENC_RAW);
    if (!entry.path || !raw) return QP_FAIL_MEMORY(err);
    if (is_litter(qp_span_of(entry.path))) return QP_OK;
    const uint32_t index = (uint32_t)archive->entries.count;
    const bool done =
        QP_PUSH(&archive->entries, entry) && index_path(archive, entry.path, index) && index_path(archive, raw, index);
    return done ? QP_OK : QP_FAIL_MEMORY(err);
}

static qp_status refuse_archive(const qp_archive *archive, zip_error_t *error, qp_span bytes, qp_error *err) {
    if (archive->library->error_code_zip(error) == ZIP_ER_MEMORY) return QP_FAIL_MEMORY(err);
    if (archive->library->error_code_zip(error) == ZIP_ER_NOZIP)
        return QP_FAIL(err, QP_ERR_BAD_INPUT, "zip, byte %zu: the file is cut short: it lacks its final directory",
                       qp_span_size(bytes));
    return QP_FAIL(err, QP_ERR_BAD_INPUT, "zip: the directory is damaged: %s", archive->library->error_strerror(error));
}

qp_status qp_archive_open(qp_archive *archive, qp_span bytes, qp_allowance *allowance, qp_error *err) {
    archive->library = qp_malloc(sizeof *archive->library);
    if (!archive->library) return QP_FAIL_MEMORY(err);
    if (!qp_libzip_load(archive->library))
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "zip: reading it needs libzip, which is missing");
    zip_error_t error;
    archive->library->error_init(&error);
    zip_source_t *source = archive->library->source_buffer_create(bytes.at, qp_span_size(bytes), 0, &error);
    archive->zip = source ? archive->library->open_from_source(source, ZIP_RDONLY, &error) : NULL;
    archive->allowance = allowance;
    const qp_status status = archive->zip ? QP_OK : refuse_archive(archive, &error, bytes, err);
    if (!archive->zip) archive->library->source_free(source);
    archive->library->error_fini(&error);
    QP_TRY(status);

    const uint64_t count = (uint64_t)archive->library->get_num_entries(archive->zip, 0);
    if (count > QP_MAX_ARCHIVE_ENTRIES)
        return QP_FAIL(err, QP_ERR_LIMIT, "zip: more entries than the limit of %u", QP_MAX_ARCHIVE_ENTRIES);
    for (uint64_t number = 0; number < count; number++) QP_TRY(add_entry(archive, number, err));
    return QP_OK;
}

void qp_archive_release(qp_archive *archive) {
    if (archive->zip) archive->library->discard(archive->zip);
    qp_free(archive->library);
    qp_free(archive->entries.items);
    qp_name_map_release(&archive->by_path);
    qp_name_map_release(&archive->by_folded_path);
    qp_name_map_release(&archive->by_folded_name);
    *archive = (qp_archive){0};
}

/* ---- Entries ---- */

static qp_archive_entry *entry_of(const qp_archive *archive, const qp_name_map *map, qp_span key) {
    const uint32_t index = qp_name_map_get(map, key);
    return index < archive->entries.count ? &archive->entries.items[index] : NULL;
}

qp_archive_entry *qp_archive_find(const qp_archive *archive, qp_span folder, qp_span path) {
    plain_path plain = {.size = 0};
    if (!follow(&plain, folder) || !follow(&plain, path)) return NULL;
    qp_archive_entry *exact = entry_of(archive, &archive->by_path, span_of_path(&plain));
    return exact ? exact : entry_of(archive, &archive->by_folded_path, fold(&plain));
}

qp_archive_entry *qp_archive_search(const qp_archive *archive, qp_span folder, qp_span path) {
    if (qp_span_size(path) > QP_MOST_PATH_BYTES) return NULL;
    for (qp_span rest = path; rest.at < rest.end; (void)take_part(&rest)) {
        qp_archive_entry *entry = qp_archive_find(archive, folder, rest);
        if (entry) return entry;
    }
    plain_path name = {.size = 0};
    return follow(&name, qp_path_name(path)) ? entry_of(archive, &archive->by_folded_name, fold(&name)) : NULL;
}

static qp_status refuse_entry(const qp_archive *archive, zip_error_t *error, const qp_archive_entry *entry,
                              qp_error *err) {
    switch (archive->library->error_code_zip(error)) {
    case ZIP_ER_MEMORY: return QP_FAIL_MEMORY(err);
    case ZIP_ER_NOPASSWD:
    case ZIP_ER_ENCRNOTSUPP:
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "zip: \"%.128s\" is encrypted; pack it without a password",
                       entry->path);
    case ZIP_ER_COMPNOTSUPP:
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "zip: \"%.128s\" is packed by a method that is not read; use Deflate",
                       entry->path);
    default:
        return QP_FAIL(err, QP_ERR_BAD_INPUT, "zip: \"%.128s\" is damaged: %s", entry->path,
                       archive->library->error_strerror(error));
    }
}

static qp_status read_to_end(const qp_archive *archive, const qp_archive_entry *entry, zip_file_t *file,
                             qp_bytes *content, qp_error *err) {
    for (zip_int64_t filled = 1; filled > 0;) {
        size_t room = 0;
        QP_TRY(qp_unpack_room(content, &room, err));
        filled = archive->library->fread(file, content->items + content->count, room);
        if (filled < 0) return refuse_entry(archive, archive->library->file_get_error(file), entry, err);
        QP_TRY(qp_unpack_commit(content, (size_t)filled, archive->allowance, err));
    }
    return QP_OK;
}

qp_status qp_archive_read(const qp_archive *archive, qp_archive_entry *entry, qp_bytes *content, qp_error *err) {
    zip_stat_t declared;
    if (archive->library->stat_index(archive->zip, entry->number, 0, &declared) == 0 && declared.valid & ZIP_STAT_SIZE)
        QP_TRY(qp_allowance_check(archive->allowance, declared.size, err));
    zip_file_t *file = archive->library->fopen_index(archive->zip, entry->number, 0);
    if (!file) return refuse_entry(archive, archive->library->get_error(archive->zip), entry, err);
    const qp_status status = read_to_end(archive, entry, file, content, err);
    (void)archive->library->fclose(file);
    entry->is_used = true;
    return status;
}
