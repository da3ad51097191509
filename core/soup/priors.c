#include "core/soup/model.h"

const int16_t qp_soup_priors[QP_SOUP_NETS][QP_NET_WEIGHTS] = {
    {
#include "core/soup/priors/gate.inc"
    },
    {
#include "core/soup/priors/height.inc"
    },
    {
#include "core/soup/priors/uv.inc"
    },
    {
#include "core/soup/priors/smooth.inc"
    },
};
