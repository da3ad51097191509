/* All that the codec learns. */
#ifndef QP_CORE_SOUP_MODEL_H
#define QP_CORE_SOUP_MODEL_H

#include "core/entropy/model.h"
#include "core/entropy/numbers.h"
#include "core/soup/mixture.h"

typedef enum qp_soup_net { QP_NET_GATE, QP_NET_HEIGHT, QP_NET_UV, QP_NET_SMOOTH, QP_SOUP_NETS } qp_soup_net;

/* The weights that the networks start from. They are part of the format. */
extern const int16_t qp_soup_priors[QP_SOUP_NETS][QP_NET_WEIGHTS];

/* Running means over the last few vertices, in QP_SIGNAL. */
typedef struct qp_tip_trend {
    int32_t across, height; /* log misses */
    int32_t bell[QP_BELLS], spike;
} qp_tip_trend;

typedef struct qp_walk_model {
    qp_flag_model another_seed[2], seed_is_known[3], turned[2], side, stop[7];
    qp_tally seed_offset[2], age;
    qp_lattice_point last_seed;
    qp_tip_trend trend;
} qp_walk_model;

enum { QP_ECHO_GUESSES = 3, QP_ECHO_LENGTHS = 6 };

/* For the question whether one guess is right. */
typedef struct qp_echo_weights {
    qp_weight kind[2][2][QP_ECHO_GUESSES], history[8], trust, ends[3], length[QP_ECHO_LENGTHS];
} qp_echo_weights;

typedef struct qp_echo_model {
    qp_echo_weights weights[QP_ECHO_GUESSES];
    uint8_t history[QP_ECHO_GUESSES]; /* the last answers */
    int32_t trust;                    /* how often the first guess has been right of late, in QP_SIGNAL */
    unsigned axis;                    /* of the last right guess */
    qp_flag_model rounding[2][3][2];
} qp_echo_model;

enum { QP_RECENT_LABELS = 8, QP_SHARING_RANKS = 2 };

typedef struct qp_label_model {
    qp_flag_model uniform, as_neighbour[4][3], as_recent[QP_RECENT_LABELS];
    qp_tally change;
    uint32_t recent[QP_RECENT_LABELS];
} qp_label_model;

/* For the question whether a corner takes a value that its vertex has. */
typedef struct qp_sharing_weights {
    qp_weight state[3][3][3], counts[3][4][4], crease[3][12], earlier[3][2][3], habit[8];
} qp_sharing_weights;

typedef struct qp_channel_model {
    qp_flag_model seamless, apart[3][2], older, tagged[2][3];
    qp_tally age, tag;
    qp_sharing_weights sharing[QP_SHARING_RANKS];
} qp_channel_model;

typedef struct qp_layout_model {
    qp_flag_model unchanged;
    unsigned count;
    qp_soup_role role[QP_SOUP_MOST_CHANNELS];
    unsigned width[QP_SOUP_MOST_CHANNELS];
} qp_layout_model;

struct qp_soup_model {
    qp_net net[QP_SOUP_NETS];
    qp_sigmoid sigmoid;
    qp_logistic logistic;
    qp_layout_model layout;
    qp_walk_model walk;
    qp_echo_model echo;
    qp_label_model labels;
    qp_channel_model channel[QP_SOUP_ROLES];
};

#endif
