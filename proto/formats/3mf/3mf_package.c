/* A 3MF file as a package of parts, which refer to each other by URI. */
#include <stdio.h>

#include "proto/formats/3mf/3mf_reader.h"
#include "proto/formats/formats.h"
#include "proto/formats/wrapping/side_files.h"
#include "proto/io/unicode.h"

#define ROOT_RELATIONSHIPS "_rels/.rels"

/* The one with the shortest path, or NULL. */
static qp_archive_entry *entry_ending_with(const qp_archive *archive, const char *ending) {
    qp_archive_entry *found = NULL;
    for (size_t i = 0; i < archive->entries.count; i++) {
        qp_archive_entry *entry = &archive->entries.items[i];
        if (qp_span_ends_with(qp_span_of(entry->path), ending) && (!found || strlen(entry->path) < strlen(found->path)))
            found = entry;
    }
    return found;
}

bool qp_3mf_is_package(const qp_archive *archive) {
    return entry_ending_with(archive, "3dmodel.model") ||
           (entry_ending_with(archive, ".rels") && entry_ending_with(archive, ".model"));
}

static qp_archive_entry *find_as_spelled(const qp_3mf_package *package, const qp_archive_entry *from, qp_span path) {
    qp_archive_entry *part = NULL;
    if (from && !qp_span_starts_with(path, "/"))
        part = qp_archive_find(package->archive, qp_path_folder(qp_span_of(from->path)), path);
    return part ? part : qp_archive_find(package->archive, package->root, path);
}

/* Exporters differ on whether the names in the zip are escaped as the references are. */
qp_status qp_3mf_package_find(const qp_3mf_package *package, const qp_archive_entry *from, qp_span reference,
                              qp_archive_entry **part, qp_error *err) {
    *part = package->archive ? find_as_spelled(package, from, reference) : NULL;
    if (*part || !package->archive) return QP_OK;
    qp_bytes plain = {0};
    qp_bytes escaped = {0};
    const bool done = qp_uri_unescape(reference, &plain) && qp_uri_escape(reference, &escaped);
    if (done) *part = find_as_spelled(package, from, qp_span_of_bytes(&plain));
    if (done && !*part) *part = find_as_spelled(package, from, qp_span_of_bytes(&escaped));
    qp_free(plain.items);
    qp_free(escaped.items);
    return done ? QP_OK : QP_FAIL_MEMORY(err);
}

qp_status qp_3mf_package_walk(const qp_3mf_package *package, qp_archive_entry *part, qp_input *in,
                              const qp_xml_grammar *grammar, void *reader) {
    const char *format = in->format;
    char title[96];
    qp_bytes content = {0};
    qp_bytes from_wide = {0};
    qp_bytes from_legacy = {0};
    qp_status status = QP_OK;
    if (part) {
        (void)snprintf(title, sizeof title, "%s part %s", format, part->path);
        status = qp_archive_read(package->archive, part, &content, in->err);
        qp_span bytes = qp_span_of_bytes(&content);
        if (status == QP_OK) status = qp_unicode_to_utf8(&bytes, &from_wide, in->err);
        *in = qp_input_named(bytes, title, in->err);
    }
    if (status == QP_OK) status = qp_xml_to_utf8(in, &from_legacy);
    if (status == QP_OK) status = qp_xml_walk(in, grammar, reader);
    *in = (qp_input){.format = format, .err = in->err};
    qp_free(content.items);
    qp_free(from_wide.items);
    qp_free(from_legacy.items);
    return status;
}

typedef struct start_finder {
    const qp_3mf_package *package;
    qp_archive_entry **start;
} start_finder;

static qp_status read_relationship(void *reader, const qp_xml_element *element) {
    const start_finder *finder = reader;
    if (*finder->start || !qp_span_ends_with(qp_xml_attribute(element, "Type"), "/3dmodel")) return QP_OK;
    const qp_span target = qp_xml_attribute(element, "Target");
    QP_TRY(qp_3mf_package_find(finder->package, NULL, target, finder->start, element->in->err));
    return *finder->start ? QP_OK : QP_REFUSE(element->in, "the model part \"%.*s\" is missing", QP_QUOTED(target));
}

qp_status qp_3mf_package_open(qp_3mf_package *package, const qp_archive *archive, qp_archive_entry **start,
                              qp_error *err) {
    enum { RELATIONSHIPS = QP_XML_DOCUMENT << 1 };
    static const qp_xml_rule RULES[] = {{QP_XML_DOCUMENT, "relationships", RELATIONSHIPS, NULL, NULL, 0},
                                        {RELATIONSHIPS, "relationship", QP_XML_LEAF, read_relationship, NULL, 0},
                                        {0}};
    *package = (qp_3mf_package){archive, qp_span_of("")};
    *start = NULL;
    /* The package's own bookkeeping is nothing that a user could miss. */
    for (size_t i = 0; i < archive->entries.count; i++) {
        const qp_span path = qp_span_of(archive->entries.items[i].path);
        archive->entries.items[i].is_used =
            qp_span_ends_with(path, ".rels") || qp_span_ends_with(path, "[content_types].xml");
    }
    qp_archive_entry *relationships = entry_ending_with(archive, ROOT_RELATIONSHIPS);
    if (relationships) {
        package->root = qp_span_of(relationships->path);
        package->root.end -= strlen(ROOT_RELATIONSHIPS);
        QP_TRY(qp_3mf_package_walk(package, relationships, &(qp_input){.format = "3MF", .err = err},
                                   &(qp_xml_grammar){RULES, NULL}, &(start_finder){package, start}));
    }
    if (!*start) *start = entry_ending_with(archive, "3dmodel.model");
    return *start ? QP_OK : QP_FAIL(err, QP_ERR_BAD_INPUT, "3MF: the package names no model part");
}
