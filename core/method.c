#include "core/method.h"

#include "core/quadric/quadric.h"

static const qp_method_entry METHODS[] = {
    {QP_METHOD_QUADRIC, qp_quadric_suits, qp_quadric_encode, qp_quadric_decode, qp_quadric_describe},
};

const qp_method_entry *qp_method_find(qp_method method) {
    for (size_t i = 0; i < sizeof METHODS / sizeof *METHODS; i++)
        if (METHODS[i].method == method) return &METHODS[i];
    return NULL;
}

const char *qp_method_name(qp_method method) {
    switch (method) {
    case QP_METHOD_AUTO: return "auto";
    case QP_METHOD_QUADRIC: return "quadric";
    case QP_METHOD_PATCH: return "patch";
    case QP_METHOD_CAOEN: return "caoen";
    case QP_METHOD_SPLINE: return "spline";
    }
    return "unknown";
}
