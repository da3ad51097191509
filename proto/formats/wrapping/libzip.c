#include "proto/formats/wrapping/libzip.h"

#include "proto/io/shared_library.h"

bool qp_libzip_load(qp_libzip *library) {
    /* Debian 12 has its own number for what is 5 elsewhere. */
    static const char *const FILES[] = {"libzip.so.4", "libzip.so.5", NULL};
    const qp_symbol symbols[] = {
        {"zip_discard", &library->discard},
        {"zip_error_code_zip", &library->error_code_zip},
        {"zip_error_fini", &library->error_fini},
        {"zip_error_init", &library->error_init},
        {"zip_error_strerror", &library->error_strerror},
        {"zip_fclose", &library->fclose},
        {"zip_file_get_error", &library->file_get_error},
        {"zip_fopen_index", &library->fopen_index},
        {"zip_fread", &library->fread},
        {"zip_get_error", &library->get_error},
        {"zip_get_name", &library->get_name},
        {"zip_get_num_entries", &library->get_num_entries},
        {"zip_open_from_source", &library->open_from_source},
        {"zip_source_buffer_create", &library->source_buffer_create},
        {"zip_source_free", &library->source_free},
        {"zip_stat_index", &library->stat_index},
    };
    return qp_shared_library_load(FILES, symbols, sizeof symbols / sizeof *symbols);
}
