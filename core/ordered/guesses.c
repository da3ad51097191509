#include "core/ordered/guesses.h"

enum { INTO, OUT_OF };

bool qp_echoes_init(qp_echoes *echoes, unsigned bits, qp_arena *arena) {
    *echoes = (qp_echoes){.bits = bits};
    echoes->steps = QP_ZEROS(arena, uint32_t, (size_t)1 << bits);
    echoes->places = QP_ZEROS(arena, uint32_t, (size_t)1 << bits);
    return !arena->failed;
}

bool qp_guesser_init(qp_guesser *g, const qp_corner_list *list, qp_echoes *echoes, qp_arena *arena) {
    *g = (qp_guesser){.list = list, .echoes = echoes};
    g->edges = QP_ZEROS(arena, qp_open_edges, list->value_count);
    if (list->guide) g->guided = qp_arena_alloc(arena, list->guide_count, sizeof *g->guided, true);
    for (size_t e = 0; e < QP_ECHOES; e++) echoes->hash[e] = echoes->run[e] = 0;
    return !arena->failed;
}

/* ---- Guessing ---- */

static inline void guess(const qp_guesser *g, qp_guesses *guesses, uint32_t index, size_t source) {
    if (index >= g->list->value_count) return;
    uint8_t *listed = &g->edges[index].listed;
    if (*listed >= guesses->count || guesses->index[*listed] != index) {
        *listed = (uint8_t)guesses->count++;
        guesses->index[*listed] = index;
        guesses->sources[*listed] = 0;
    }
    guesses->sources[*listed] |= 1U << source;
}

static void guess_along_edges(const qp_guesser *g, qp_guesses *guesses, uint32_t vertex, size_t way, size_t source) {
    const qp_open_edges *edges = &g->edges[vertex];
    for (size_t i = 0; i < edges->count[way]; i++) guess(g, guesses, edges->other[way][i], source);
    if (edges->count[way] > 1) guess(g, guesses, edges->other[way][0], QP_SOURCE_NEWEST_EDGE);
}

static void guess_from_recent(const qp_guesser *g, size_t first, bool beside, qp_guesses *guesses) {
    const uint32_t *index = g->list->index;
    for (size_t k = 0; k < 3 && first >= 3; k++) {
        const qp_open_edges *edges = &g->edges[index[first - 3 + k]];
        guess(g, guesses, index[first - 3 + k], QP_SOURCE_LAST + k);
        if (first >= 6) guess(g, guesses, index[first - 6 + k], QP_SOURCE_BEFORE_LAST + k);
        for (size_t way = 0; way < 2 && beside; way++)
            if (edges->count[way]) guess(g, guesses, edges->other[way][0], QP_SOURCE_BESIDE + 2 * k + way);
    }
}

static void guess_from_guide(const qp_guesser *g, size_t corner, qp_guesses *guesses) {
    const uint32_t *index = g->list->index, *guide = g->list->guide;
    for (size_t i = 0; i < 2; i++) guess(g, guesses, g->guided[guide[corner]][i] - 1, QP_SOURCE_GUIDED + i);
    if (corner > 0) guess(g, guesses, index[corner - 1] + guide[corner] - guide[corner - 1], QP_SOURCE_GUIDE_STEP);
}

void qp_guess_index(qp_guesser *g, size_t corner, qp_guesses *guesses) {
    const uint32_t *index = g->list->index;
    const size_t k = corner % 3;
    guesses->count = 0;
    if (g->list->guide) guess_from_guide(g, corner, guesses);
    if (k == 2) guess_along_edges(g, guesses, index[corner - 2], OUT_OF, QP_SOURCE_CLOSES_AHEAD);
    if (k > 0) {
        guess_along_edges(g, guesses, index[corner - 1], INTO, QP_SOURCE_CLOSES_BEHIND);
        if (g->list->guide) guess(g, guesses, index[corner - 1], QP_SOURCE_AGAIN);
    }
    if (k == 0) guess(g, guesses, g->oldest_open, QP_SOURCE_OLDEST_OPEN);
    guess(g, guesses, qp_same_step_index(g, corner), QP_SOURCE_SAME_STEP);
    guess(g, guesses, g->above_all, QP_SOURCE_ABOVE_ALL);
    if (g->newest + 1 < g->list->value_count && !g->edges[g->newest + 1].uses)
        guess(g, guesses, g->newest + 1, QP_SOURCE_AFTER_NEWEST);
    for (size_t e = 0; e < QP_ECHOES; e++)
        if (g->echoes->next[e]) guess(g, guesses, qp_echoed_index(g, corner, e), QP_SOURCE_SHORT_ECHO + e);
    guess_from_recent(g, corner - k, k == 0 || (k == 1 && !g->edges[index[corner - 1]].uses), guesses);
}

/* ---- Learning ---- */

static bool remove_edge(qp_open_edges *edges, size_t way, uint32_t other) {
    size_t at = 0;
    while (at < edges->count[way] && edges->other[way][at] != other) at++;
    if (at == edges->count[way]) return false;
    edges->count[way]--;
    for (; at < edges->count[way]; at++) edges->other[way][at] = edges->other[way][at + 1];
    return true;
}

/* The oldest is forgotten when there is no room. */
static void insert_edge(qp_open_edges *edges, size_t way, uint32_t other) {
    for (size_t at = QP_OPEN_EDGES - 1; at > 0; at--) edges->other[way][at] = edges->other[way][at - 1];
    edges->other[way][0] = other;
    if (edges->count[way] < QP_OPEN_EDGES) edges->count[way]++;
}

static void learn_triangle(qp_guesser *g, const uint32_t *v) {
    for (size_t k = 0; k < 3; k++) {
        const uint32_t from = v[k], to = v[k == 2 ? 0 : k + 1];
        if (g->edges[from].uses < UINT8_MAX) g->edges[from].uses++;
        if (from == to) continue;
        const bool was_open = remove_edge(&g->edges[from], INTO, to);
        if (remove_edge(&g->edges[to], OUT_OF, from) || was_open) continue;
        insert_edge(&g->edges[from], OUT_OF, to);
        insert_edge(&g->edges[to], INTO, from);
    }
    while (g->oldest_open < g->above_all && g->edges[g->oldest_open].uses && !g->edges[g->oldest_open].count[INTO])
        g->oldest_open++;
}

/* Shifting a hash forgets all but the last 3 or 11 steps. The long echo keeps its place over a stray miss. */
static void learn_step(qp_echoes *echoes, uint32_t step) {
    static const unsigned shifts[QP_ECHOES] = {22, 6};
    const uint32_t mask = (1U << echoes->bits) - 1;
    echoes->steps[echoes->count++ & mask] = step;
    for (size_t e = 0; e < QP_ECHOES; e++) {
        const bool right = echoes->next[e] && echoes->steps[echoes->next[e] & mask] == step;
        echoes->run[e] = right ? echoes->run[e] + 1 : 0;
        echoes->hash[e] = (echoes->hash[e] << shifts[e]) + qp_hash(step + e + 1);
        const uint64_t hash = qp_hash(echoes->hash[e]);
        /* The bits of an entry above the place check the hash. */
        uint32_t *entry = &echoes->places[hash >> (64 - echoes->bits)];
        const uint32_t check = (uint32_t)(hash >> 8) & ~mask;
        if (!right && (*entry & ~mask) == check)
            echoes->next[e] = *entry & mask;
        else
            echoes->next[e] = right || (e > 0 && echoes->next[e]) ? echoes->next[e] + 1 : 0;
        *entry = check | (echoes->count & mask);
    }
}

void qp_guesser_learn(qp_guesser *g, size_t corner) {
    const qp_corner_list *list = g->list;
    const uint32_t index = list->index[corner];
    learn_step(g->echoes, index - qp_index_before(list->index, corner, 1));
    if (index >= g->above_all) g->above_all = index + 1;
    if (!g->edges[index].uses) g->newest = index;
    if (list->guide && g->guided[list->guide[corner]][0] != index + 1) {
        uint32_t *guided = g->guided[list->guide[corner]];
        guided[1] = guided[0];
        guided[0] = index + 1;
    }
    if (corner % 3 == 2) learn_triangle(g, list->index + corner - 2);
}
