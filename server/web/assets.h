/* Files that are built into the program. */
#ifndef QP_SERVER_WEB_ASSETS_H
#define QP_SERVER_WEB_ASSETS_H

#include <stddef.h>

typedef struct asset {
    const char *type;
    const char *begin, *end;
} asset;

static inline size_t asset_size(const asset *self) {
    return (size_t)(self->end - self->begin);
}

extern const asset asset_openapi, asset_page, asset_style, asset_icon, asset_app, asset_api, asset_view;

#endif
