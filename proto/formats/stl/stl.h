/* Binary STL: a title, a 32-bit count, and facets of a normal, three corners and a 16-bit attribute. */
#ifndef QP_PROTO_FORMATS_STL_STL_H
#define QP_PROTO_FORMATS_STL_STL_H

enum {
    QP_STL_TITLE_SIZE = 80,
    QP_STL_HEADER_SIZE = 84,
    QP_STL_VECTOR_SIZE = 12,
    QP_STL_ATTRIBUTE_OFFSET = 48,
    QP_STL_FACET_SIZE = 50,
};

#endif
