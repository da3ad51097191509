/* A zip archive in memory. Its paths are only keys to its own entries: nothing is ever written out. */
#ifndef QP_PROTO_FORMATS_WRAPPING_ARCHIVE_H
#define QP_PROTO_FORMATS_WRAPPING_ARCHIVE_H

#include "proto/formats/wrapping/unpack.h"
#include "proto/io/name_map.h"

#define QP_MAX_ARCHIVE_ENTRIES 100000U
/* A longer path is never found. */
#define QP_MOST_PATH_BYTES 1024U

typedef struct qp_archive_entry {
    const char *path; /* UTF-8, as the archive spells it */
    uint64_t number;  /* among all of the zip's */
    bool is_used;     /* the model holds what it has to give */
} qp_archive_entry;

/* Folders, and what desktops leave in them, are no entries. */
typedef struct qp_archive {
    struct qp_libzip *library;
    struct zip *zip;
    QP_ARRAY(qp_archive_entry) entries;
    qp_name_map by_path, by_folded_path, by_folded_name;
    qp_allowance *allowance;
} qp_archive;

bool qp_is_archive(qp_span bytes);

/* Fills a zeroed archive, which must be released whatever the result. `bytes` must outlive it. */
qp_status qp_archive_open(qp_archive *archive, qp_span bytes, qp_allowance *allowance, qp_error *err);
void qp_archive_release(qp_archive *archive);

/* The entry at `path` from `folder`, in another letter case if need be, or NULL. Both kinds of slash part a path. */
qp_archive_entry *qp_archive_find(const qp_archive *archive, qp_span folder, qp_span path);

/* The same, and failing that the entry at ever shorter ends of the path, or else the only one of its name. */
qp_archive_entry *qp_archive_search(const qp_archive *archive, qp_span folder, qp_span path);

/* Appends the entry's content, and marks it as used. */
qp_status qp_archive_read(const qp_archive *archive, qp_archive_entry *entry, qp_bytes *content, qp_error *err);

/* What follows the last slash of either kind, and all before that. */
qp_span qp_path_name(qp_span path);

static inline qp_span qp_path_folder(qp_span path) {
    return (qp_span){path.at, qp_path_name(path).at};
}

#endif
