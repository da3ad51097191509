/* Built without instruction-set flags, so that it is safe to run before the CPU is known. */
#include "simd/shared.h"

const qp_kernels *qp_kernels_avx2(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2")) return &qp_avx2_table;
#endif
    return NULL;
}
