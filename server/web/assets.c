#include "server/web/assets.h"

#define SCRIPT "text/javascript; charset=utf-8"

/* The assembler finds `path` from the top of the tree. The Makefile knows that this object depends on the files. */
#define EMBED(name, path, media_type)                                                                                  \
    __asm__(".pushsection .rodata\n" #name "_begin: .incbin \"" path "\"\n" #name "_end: .byte 0\n.popsection");       \
    extern const char name##_begin[] __attribute__((visibility("hidden")));                                            \
    extern const char name##_end[] __attribute__((visibility("hidden")));                                              \
    const asset name = {(media_type), name##_begin, name##_end}

EMBED(asset_openapi, "proto/openapi.json", "application/json");
EMBED(asset_page, "server/web/index.html", "text/html; charset=utf-8");
EMBED(asset_style, "server/web/style.css", "text/css; charset=utf-8");
EMBED(asset_icon, "server/web/icon.svg", "image/svg+xml");
EMBED(asset_app, "server/web/app.js", SCRIPT);
EMBED(asset_api, "server/web/api.js", SCRIPT);
EMBED(asset_view, "server/web/view.js", SCRIPT);
