/* Sines and cosines that are the same on every machine, unlike the C library's. */
#ifndef QP_SIMD_TURNS_H
#define QP_SIMD_TURNS_H

/* Of an angle in whole turns. */
double qp_cos_turns(double turns);
double qp_sin_turns(double turns);

#endif
