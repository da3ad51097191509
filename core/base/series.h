/* Elementary functions as fixed series of IEEE 754 operations. Decoding uses these and no library's, whose last bits
 * may change with its version; docs/format.md defines them. Each is good to 13 digits. */
#ifndef QP_CORE_BASE_SERIES_H
#define QP_CORE_BASE_SERIES_H

/* Of a finite angle, in whole turns. Exact at quarter turns. */
double qp_cos_turns(double turns);
double qp_sin_turns(double turns);

/* For x from -700 to 700. */
double qp_series_exp(double x);
/* For finite x above 0. */
double qp_series_log(double x);

#endif
