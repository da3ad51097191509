/* Modelled and machined parts are often mirrored or extruded along an axis. Where both ends of a gate have such an
 * image among the coded vertices, the image's neighbours tell where the tip is, to within rounding. */
#ifndef QP_CORE_SOUP_ECHO_H
#define QP_CORE_SOUP_ECHO_H

#include "core/soup/gate.h"
#include "core/soup/lines.h"

typedef struct qp_echo_guess {
    uint32_t image; /* QP_NONE if there is no guess */
    qp_offset tip;  /* from the gate's start */
} qp_echo_guess;

typedef struct qp_echo {
    /* The tip across the gate's image; then the tips if the quad's other diagonal was taken, at either end. */
    qp_echo_guess guess[QP_ECHO_GUESSES];
    unsigned axis;
    int slack;   /* how the image of the gate's end is rounded, against that of its start */
    bool backed; /* the third vertex of the gate's triangle has its image too */
    bool mirrored;
    size_t ends_echoed;  /* how many of the gate's ends have an image on record */
    size_t length_class; /* short edges match by chance */
} qp_echo;

/* Feeds the gate's pass too. */
void qp_echo_find(qp_echo *echo, const qp_front *front, const qp_lines *lines, qp_gate *gate,
                  const qp_echo_model *model);
/* Codes whether a guess is right. If so, adds the vertex to the front; if not, gives QP_NONE. */
uint32_t qp_code_echo(qp_soup_model *model, qp_coder *coder, qp_front *front, const qp_gate *gate, const qp_echo *echo,
                      qp_lattice_point truth);

#endif
