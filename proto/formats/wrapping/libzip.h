/* libzip, loaded on demand: it brings OpenSSL, whose start would cost every run some milliseconds. */
#ifndef QP_PROTO_FORMATS_WRAPPING_LIBZIP_H
#define QP_PROTO_FORMATS_WRAPPING_LIBZIP_H

#include <stdbool.h>
#include <zip.h>

typedef struct qp_libzip {
    __typeof__(zip_discard) *discard;
    __typeof__(zip_error_code_zip) *error_code_zip;
    __typeof__(zip_error_fini) *error_fini;
    __typeof__(zip_error_init) *error_init;
    __typeof__(zip_error_strerror) *error_strerror;
    __typeof__(zip_fclose) *fclose;
    __typeof__(zip_file_get_error) *file_get_error;
    __typeof__(zip_fopen_index) *fopen_index;
    __typeof__(zip_fread) *fread;
    __typeof__(zip_get_error) *get_error;
    __typeof__(zip_get_name) *get_name;
    __typeof__(zip_get_num_entries) *get_num_entries;
    __typeof__(zip_open_from_source) *open_from_source;
    __typeof__(zip_source_buffer_create) *source_buffer_create;
    __typeof__(zip_source_free) *source_free;
    __typeof__(zip_stat_index) *stat_index;
} qp_libzip;

/* False if it is not installed. */
bool qp_libzip_load(qp_libzip *library);

#endif
