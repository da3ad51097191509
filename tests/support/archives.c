#include "tests/support/archives.h"

#include <stdlib.h>
#include <zlib.h>

#include "core/base/varint.h"

static bool put_zeros(qp_bytes *out, size_t count) {
    return qp_bytes_append(out, (const uint8_t[16]){0}, count);
}

/* What an entry's own header and its row in the directory have in common. */
static bool put_description(qp_bytes *out, qp_span path, qp_span content) {
    const size_t size = qp_span_size(content);
    return qp_put_fixed(out, 20, 2) && put_zeros(out, 8) && qp_put_fixed(out, crc32_z(0, content.at, size), 4) &&
           qp_put_fixed(out, size, 4) && qp_put_fixed(out, size, 4) && qp_put_fixed(out, qp_span_size(path), 2) &&
           put_zeros(out, 2);
}

static bool put_entry(qp_bytes *zip, qp_bytes *directory, qp_span path, qp_span content) {
    return qp_bytes_append(directory, "PK\1\2\24\0", 6) && put_description(directory, path, content) &&
           put_zeros(directory, 10) && qp_put_fixed(directory, zip->count, 4) &&
           qp_bytes_append_span(directory, path) && qp_bytes_append(zip, "PK\3\4", 4) &&
           put_description(zip, path, content) && qp_bytes_append_span(zip, path) && qp_bytes_append_span(zip, content);
}

/* Takes all before `mark`, and the mark. */
static qp_span take_until(qp_span *text, const char *mark) {
    const uint8_t *found = memmem(text->at, qp_span_size(*text), mark, strlen(mark));
    const qp_span taken = {text->at, found ? found : text->end};
    text->at = found ? found + strlen(mark) : text->end;
    return taken;
}

bool archive_of_listing(qp_span listing, qp_bytes *zip) {
    qp_bytes directory = {0};
    size_t count = 0;
    bool done = true;
    for ((void)take_until(&listing, "@@ "); done && listing.at < listing.end; count++) {
        const qp_span path = take_until(&listing, "\n");
        done = put_entry(zip, &directory, path, take_until(&listing, "\n@@ "));
    }
    const size_t start = zip->count;
    done = done && qp_bytes_append(zip, directory.items, directory.count) && qp_bytes_append(zip, "PK\5\6", 4) &&
           put_zeros(zip, 4) && qp_put_fixed(zip, count, 2) && qp_put_fixed(zip, count, 2) &&
           qp_put_fixed(zip, directory.count, 4) && qp_put_fixed(zip, start, 4) && put_zeros(zip, 2);
    free(directory.items);
    return done;
}
