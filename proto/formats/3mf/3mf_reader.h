/* The parts of the 3MF reader. */
#ifndef QP_PROTO_FORMATS_3MF_3MF_READER_H
#define QP_PROTO_FORMATS_3MF_3MF_READER_H

#include "proto/formats/reading/builder.h"
#include "proto/io/xml.h"

/* ---- The package ---- */

/* Starts zeroed. Without an archive, the model is one bare part. */
typedef struct qp_3mf_package {
    const qp_archive *archive;
    qp_span root; /* the folder that stands for "/": empty, unless the package was zipped anew inside one */
} qp_3mf_package;

/* Gives the part that holds the build. */
qp_status qp_3mf_package_open(qp_3mf_package *package, const qp_archive *archive, qp_archive_entry **start,
                              qp_error *err);

/* Gives the part that a reference in `from` names, or NULL. `from` is NULL for the package itself. */
qp_status qp_3mf_package_find(const qp_3mf_package *package, const qp_archive_entry *from, qp_span reference,
                              qp_archive_entry **part, qp_error *err);

/* Reads a part, or else the bytes of `in`, with `in` standing for it in refusals. */
qp_status qp_3mf_package_walk(const qp_3mf_package *package, qp_archive_entry *part, qp_input *in,
                              const qp_xml_grammar *grammar, void *reader);

/* ---- Materials, colours and textures ---- */

/* What one entry of a property group gives a corner. */
typedef struct qp_3mf_property {
    uint32_t material; /* or QP_NONE */
    bool has_colour, has_uv;
    double colour[4], uv[2];
    /* Where those two went in the channels of the shape numbered `shape`, from 1. */
    uint32_t shape, colour_number, uv_number;
} qp_3mf_property;

typedef struct qp_3mf_group {
    uint32_t first, count;
    uint32_t material; /* of a texture and its coordinates, or QP_NONE */
} qp_3mf_group;

/* Starts zeroed but for the first two. */
typedef struct qp_3mf_properties {
    qp_builder *builder;
    const qp_3mf_package *package;
    const qp_archive_entry *part; /* the one being read */
    qp_name_map by_id;            /* its groups */
    QP_ARRAY(qp_3mf_group) groups;
    QP_ARRAY(qp_3mf_property) entries;
    qp_indices layers; /* the groups that the open multiproperties mix */
    bool has_alpha;
    qp_channel *colours, *uvs; /* of the shape being read */
} qp_3mf_properties;

/* The elements of those names. Their reader is a qp_3mf_properties, or starts with one. */
qp_xml_fn qp_3mf_group_start, qp_3mf_base, qp_3mf_color, qp_3mf_texture2d, qp_3mf_texture2dgroup, qp_3mf_tex2coord;
qp_xml_fn qp_3mf_multiproperties, qp_3mf_multi;

/* The group of an id; QP_NONE, with a note of the loss, if it is of a kind that is not kept or there is none. */
uint32_t qp_3mf_find_group(const qp_3mf_properties *p, qp_span id);

/* Gives the triangle being read the entries of a group, which may be QP_NONE, and so its material. */
qp_status qp_3mf_dress(qp_3mf_properties *p, uint32_t group, const int64_t entries[3]);

void qp_3mf_properties_release(qp_3mf_properties *p);

#endif
