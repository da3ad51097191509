#include "core/soup/walk.h"

#include "core/soup/echo.h"
#include "core/soup/tip.h"

enum { MOST_STEPS = 48 };

/* The triangle across a gate. */
typedef struct crossing {
    qp_move move;
    bool turned;
    uint32_t tip;
    bool forwards;  /* for QP_MOVE_NEAR: the way along the loop, */
    uint32_t steps; /* and how many vertices past the neighbouring one */
    uint32_t source_tip;
} crossing;

qp_status qp_soup_job_status(const qp_soup_job *job) {
    if (!job->coder->failed) return QP_OK;
    return job->source ? QP_FAIL_MEMORY(job->err) : QP_FAIL_SOUP(job);
}

/* QP_NONE if the stream names no vertex. */
static uint32_t code_known_vertex(qp_soup_job *job, uint32_t vertex) {
    const uint32_t count = (uint32_t)job->front.vertices.count;
    const uint64_t age = qp_code_count(job->coder, &job->model->walk.age, count - 1 - vertex);
    return age < count ? count - 1 - (uint32_t)age : QP_NONE;
}

/* A seed's first vertex is coded from the last seed's first, and the others from their own first. */
static uint32_t code_seed_vertex(qp_soup_job *job, size_t k, uint32_t source_vertex) {
    qp_walk_model *model = &job->model->walk;
    uint32_t *rank = job->source ? &job->source->rank[source_vertex] : NULL;
    if (job->front.faces.count && qp_code_flag(job->coder, &model->seed_is_known[k], rank && *rank != QP_NONE))
        return code_known_vertex(job, rank ? *rank : 0);
    qp_lattice_point point = rank ? job->source->soup->points.items[source_vertex] : model->last_seed;
    for (size_t axis = 0; axis < 3; axis++) {
        const int64_t from = model->last_seed.v[axis];
        const int64_t offset = qp_code_signed(job->coder, &model->seed_offset[k > 0], point.v[axis] - from);
        point.v[axis] = (int32_t)qp_between(offset, -QP_SOUP_REACH - from, QP_SOUP_REACH - from) + (int32_t)from;
    }
    if (rank) *rank = (uint32_t)job->front.vertices.count;
    return qp_front_add_vertex(&job->front, point, (qp_surprise){.across = 2 * QP_SIGNAL, .height = QP_SIGNAL});
}

static qp_status code_seed(qp_soup_job *job, const qp_source_face *face) {
    qp_triangle seed;
    for (size_t k = 0; k < 3; k++) {
        seed.v[k] = code_seed_vertex(job, k, job->source ? job->source->vertex[face->corner[k]] : 0);
        if (seed.v[k] == QP_NONE) return QP_FAIL_SOUP(job);
        job->model->walk.last_seed = job->front.vertices.items[seed.v[0]].point;
    }
    if (seed.v[0] == seed.v[1] || seed.v[1] == seed.v[2] || seed.v[2] == seed.v[0]) return QP_FAIL_SOUP(job);
    qp_front_seed(&job->front, seed);
    return QP_OK;
}

static void search_loop(const qp_front_edge *edges, uint32_t gate, crossing *c) {
    uint32_t back = edges[gate].previous, ahead = edges[edges[gate].next].next;
    for (c->steps = 0; c->steps <= MOST_STEPS; c->steps++) {
        if (edges[back].from == c->tip || edges[ahead].from == c->tip) {
            c->forwards = edges[back].from != c->tip;
            c->move = c->steps ? QP_MOVE_NEAR : c->forwards ? QP_MOVE_AFTER : QP_MOVE_BEFORE;
            return;
        }
        back = edges[back].previous;
        ahead = edges[ahead].next;
    }
    c->move = QP_MOVE_FAR;
}

static crossing find_crossing(qp_soup_job *job, uint32_t gate) {
    crossing c = {.move = QP_MOVE_BORDER};
    qp_source_face face;
    if (!job->source || !qp_source_take_across(job->source, &job->front, gate, &face)) return c;
    c.turned = face.turned;
    c.source_tip = job->source->vertex[face.corner[2]];
    c.tip = job->source->rank[c.source_tip];
    c.move = QP_MOVE_NEW;
    if (c.tip != QP_NONE) search_loop(job->front.edges.items, gate, &c);
    return c;
}

static qp_move code_move(qp_soup_job *job, qp_pass *pass, qp_move truth) {
    const qp_net *net = &job->model->net[QP_NET_GATE];
    qp_net_think(net, pass);
    qp_move move = QP_MOVE_BEFORE;
    for (; move < QP_MOVE_FAR; move++) {
        qp_net_answer(net, pass, move, move + 1);
        if (qp_code_decision(job->coder, &job->model->sigmoid, pass, move, move == truth)) break;
    }
    return move;
}

/* The edge out of a tip that is in the gate's loop. */
static uint32_t code_joint(qp_soup_job *job, uint32_t gate, crossing c) {
    const qp_front_edge *edges = job->front.edges.items;
    qp_walk_model *model = &job->model->walk;
    const bool near = c.move == QP_MOVE_NEAR;
    const bool forwards = near ? qp_code_flag(job->coder, &model->side, c.forwards) : c.move == QP_MOVE_AFTER;
    uint32_t joint = forwards ? edges[edges[gate].next].next : edges[gate].previous;
    for (uint32_t steps = 1; near && steps <= MOST_STEPS; steps++) {
        joint = forwards ? edges[joint].next : edges[joint].previous;
        if (qp_code_flag(job->coder, &model->stop[qp_bit_length(steps)], steps == c.steps)) break;
    }
    return joint;
}

static uint32_t code_new_vertex(qp_soup_job *job, qp_gate *gate, const qp_echo *echo, uint32_t source_tip) {
    qp_lattice_point truth = {{0}};
    if (job->source) {
        truth = job->source->soup->points.items[source_tip];
        job->source->rank[source_tip] = (uint32_t)job->front.vertices.count;
    }
    const uint32_t echoed = qp_code_echo(job->model, job->coder, &job->front, gate, echo, truth);
    return echoed != QP_NONE ? echoed : qp_code_tip(job->model, job->coder, &job->front, gate, truth);
}

static qp_status code_triangle(qp_soup_job *job, qp_gate *gate, const qp_echo *echo, crossing c) {
    qp_front *front = &job->front;
    const qp_front_edge *edges = front->edges.items;
    uint32_t joint = QP_NONE;
    if (c.move == QP_MOVE_NEW) {
        c.tip = code_new_vertex(job, gate, echo, c.source_tip);
    } else if (c.move == QP_MOVE_FAR) {
        c.tip = code_known_vertex(job, c.tip);
        if (c.tip == QP_NONE) return QP_FAIL_SOUP(job);
        joint = front->vertices.items[c.tip].edge;
        if (edges[joint].twin != QP_NONE) joint = QP_NONE;
    } else {
        joint = code_joint(job, gate->edge, c);
        c.tip = edges[joint].from;
    }
    if (c.tip == edges[gate->edge].from || c.tip == qp_edge_end(front, gate->edge)) return QP_FAIL_SOUP(job);
    const bool was_turned = front->faces.items[gate->edge / 3].turned;
    c.turned = was_turned != qp_code_flag(job->coder, &job->model->walk.turned[was_turned], c.turned != was_turned);
    qp_front_attach(front, gate->edge, c.tip, joint, (qp_front_face){.turned = c.turned, .move = (uint8_t)c.move});
    return QP_OK;
}

static qp_status code_gate(qp_soup_job *job, uint32_t edge) {
    qp_gate gate;
    qp_echo echo;
    crossing c = find_crossing(job, edge);
    qp_gate_survey(&gate, &job->front, edge, &job->model->walk.trend);
    qp_echo_find(&echo, &job->front, &job->lines, &gate, &job->model->echo);
    c.move = code_move(job, &gate.pass, c.move);
    if (c.move == QP_MOVE_BORDER)
        qp_front_mark_border(&job->front, edge);
    else
        QP_TRY(code_triangle(job, &gate, &echo, c));
    qp_net_learn(&job->model->net[QP_NET_GATE], &gate.pass);
    return QP_OK;
}

qp_status qp_code_walk(qp_soup_job *job) {
    for (size_t seeds = 0;;) {
        QP_TRY(qp_soup_job_status(job));
        if (job->front.faces.count > job->most_triangles) return QP_FAIL_SOUP(job);
        if (!qp_front_reserve(&job->front) || !qp_lines_update(&job->lines, &job->front))
            return QP_FAIL_MEMORY(job->err);
        const uint32_t gate = qp_front_next_gate(&job->front);
        if (gate != QP_NONE) {
            QP_TRY(code_gate(job, gate));
            continue;
        }
        qp_source_face face = {.turned = false};
        const bool more = job->source && qp_source_take_seed(job->source, &job->front, &face);
        if (seeds && !qp_code_flag(job->coder, &job->model->walk.another_seed[seeds > 1], more)) return QP_OK;
        QP_TRY(code_seed(job, &face));
        seeds++;
    }
}
