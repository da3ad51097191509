#include "simd/turns.h"

#include <sleef.h>

double qp_cos_turns(double turns) {
    return Sleef_cinz_cospid1_u05purec(2 * turns);
}

double qp_sin_turns(double turns) {
    return Sleef_cinz_sinpid1_u05purec(2 * turns);
}
