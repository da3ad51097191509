/* The file formats. Each has a probe, a reader and perhaps a writer, and a row in the table in formats.c. */
#ifndef QP_PROTO_FORMATS_FORMATS_H
#define QP_PROTO_FORMATS_FORMATS_H

#include "proto/formats/reading/builder.h"
#include "proto/formats/writing/writing.h"
#include "proto/io/input.h"

/* How well some bytes fit a format. The best fit reads them. */
typedef enum qp_fit {
    QP_FIT_NONE,
    QP_FIT_PLAUSIBLE, /* the format has no signature, but the content looks right */
    QP_FIT_SIGNATURE,
    QP_FIT_EXACT, /* binary, and of just the size that it declares, whatever its first bytes spell */
} qp_fit;

typedef qp_fit qp_probe_fn(qp_span bytes);
/* Is given only bytes that its probe accepted. */
typedef qp_status qp_read_fn(qp_input *in, qp_builder *builder);
/* The caller finishes the output. */
typedef qp_status qp_write_fn(qp_writing *w);

typedef struct qp_format_entry {
    qp_format format;
    const char *extension;
    const char *title;
    qp_probe_fn *probe;
    qp_read_fn *read;
    qp_write_fn *write; /* NULL if the format is only read */
    unsigned holds;     /* the qp_loss bits of what it writes */
} qp_format_entry;

/* NULL if there is no such format. */
const qp_format_entry *qp_format_find(qp_format format);

/* Those that have a writer, for help and for messages. */
#define QP_WRITTEN_LIST(between, before_last) "ply" between "obj" between "stl" before_last "glb"
#define QP_WRITTEN_FORMATS QP_WRITTEN_LIST("|", "|")
#define QP_WRITTEN_EXTENSIONS QP_WRITTEN_LIST(",", ",")
#define QP_WRITTEN_ENDINGS "." QP_WRITTEN_LIST(", .", " or .")

/* The one of those that a name, or a path's extension, stands for, in any case. A failure is QP_ERR_ARGUMENT, and gives
 * QP_FORMAT_NONE. */
qp_status qp_written_format_named(const char *option, const char *name, qp_format *out, qp_error *err);
qp_status qp_written_format_of(const char *path, qp_format *out, qp_error *err);

/* Finds the format of `*bytes`, or says what else they are. Text may be converted, as by qp_unicode_to_utf8(). */
qp_status qp_format_detect(qp_span *bytes, qp_bytes *storage, const qp_format_entry **entry, qp_error *err);

/* How well the bytes fit the format that would read them. Fails only when memory ran out. */
qp_status qp_format_fit(qp_span bytes, qp_fit *fit, qp_error *err);

/* Says what a file is instead, unless `description` is NULL, and lists the known formats. */
qp_status qp_format_refuse(const char *description, qp_error *err);

/* Such an archive is read as a whole, and not for one file in it. */
bool qp_3mf_is_package(const qp_archive *archive);

qp_probe_fn qp_ply_probe, qp_obj_probe, qp_stl_probe, qp_off_probe, qp_gltf_probe, qp_glb_probe;
qp_probe_fn qp_3mf_probe, qp_amf_probe, qp_fbx_probe, qp_dae_probe, qp_3ds_probe, qp_bpt_probe, qp_iges_probe;
qp_read_fn qp_ply_read, qp_obj_read, qp_stl_read, qp_off_read, qp_gltf_read, qp_glb_read;
qp_read_fn qp_3mf_read, qp_amf_read, qp_fbx_read, qp_dae_read, qp_3ds_read, qp_bpt_read, qp_iges_read;
qp_write_fn qp_ply_write, qp_obj_write, qp_stl_write, qp_glb_write;

#endif
