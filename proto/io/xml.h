/* Walks an XML document by a table of the elements that a reader knows. Prefixes of element names are ignored, since
 * exporters choose their own and some never declare them. No entity is expanded, and nothing is fetched. */
#ifndef QP_PROTO_IO_XML_H
#define QP_PROTO_IO_XML_H

#include "proto/io/input.h"

#define QP_MAX_XML_DEPTH 2048U

/* A reader gives its other kinds of element the further bits. */
enum { QP_XML_LEAF = 0, QP_XML_DOCUMENT = 1 };

typedef struct qp_xml_element {
    qp_input *in;            /* its cursor is at the tag, for refusals */
    const char **attributes; /* at the start: names and values in turn, and NULL */
    qp_span text;            /* at the end of a leaf: its content, less the white space around it */
    unsigned parent;         /* the kind that it stands in */
    unsigned argument;       /* of its rule */
} qp_xml_element;

typedef qp_status qp_xml_fn(void *reader, const qp_xml_element *element);

typedef struct qp_xml_rule {
    unsigned parents; /* the kinds that it may stand in */
    const char *name; /* in lower case */
    unsigned kind;
    qp_xml_fn *start, *end; /* may be NULL */
    unsigned argument;
} qp_xml_rule;

typedef struct qp_xml_grammar {
    const qp_xml_rule *rules; /* the last has no name */
    qp_xml_fn *other;         /* meets each element without a rule, whose content is skipped; may be NULL */
} qp_xml_grammar;

/* Whether the document's root element has the lower-case name. */
bool qp_xml_root_is(qp_span bytes, const char *name);

/* Makes the input UTF-8, if it is in a legacy code page, by moving it to `storage`, which the caller frees. */
qp_status qp_xml_to_utf8(qp_input *in, qp_bytes *storage);

/* Walks an input that is UTF-8, whatever it declares. */
qp_status qp_xml_walk(qp_input *in, const qp_xml_grammar *grammar, void *reader);

/* An attribute's value, less the white space around it; empty if there is none. A name that starts with ':' stands for
 * that name with any prefix. */
qp_span qp_xml_attribute(const qp_xml_element *element, const char *name);

/* Both refuse any other text, and call it `what`. NaN and infinity count as numbers, and give NaN. */
qp_status qp_xml_numbers(qp_input *in, qp_span text, const char *what, double *values, size_t count);
qp_status qp_xml_integer(const qp_input *in, qp_span text, const char *what, int64_t *value);

#endif
