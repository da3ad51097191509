#include "core/quadric/field.h"

#include <stdlib.h>

void qp_field_release(qp_field *field) {
    for (size_t level = 0; level <= QP_FIELD_MAX_DEPTH; level++) qp_free(field->levels[level].perturbations.items);
    qp_free(field->marks.items);
    *field = (qp_field){0};
}

size_t qp_field_perturbation_count(const qp_field *field) {
    size_t count = 0;
    for (size_t level = 0; level <= field->depth; level++) count += field->levels[level].perturbations.count;
    return count;
}

void qp_field_base(const qp_field *field, double coefficients[10]) {
    const double quarter = ldexp(0.25, (int)field->depth);
    for (size_t i = 0; i < 10; i++)
        coefficients[i] = field->base[i] / (QP_FIELD_SUBUNITS * (i < 6 ? quarter * quarter : i < 9 ? quarter : 1));
}

void qp_field_base_floats(const qp_field *field, float coefficients[10]) {
    double exact[10];
    qp_field_base(field, exact);
    for (size_t i = 0; i < 10; i++) coefficients[i] = (float)exact[i];
}

bool qp_field_change(qp_field *field, unsigned level, const qp_perturbations *changes) {
    if (changes->count == 0) return true;
    qp_perturbations *old = &field->levels[level].perturbations, merged = {0};
    if (!QP_RESERVE(&merged, old->count + changes->count) || !merged.items) return false;
    for (size_t i = 0, j = 0; i < old->count || j < changes->count;) {
        const uint64_t old_key = i < old->count ? old->items[i].key : UINT64_MAX;
        const uint64_t new_key = j < changes->count ? changes->items[j].key : UINT64_MAX;
        qp_perturbation sum = {old_key < new_key ? old_key : new_key, 0};
        if (i < old->count && old_key == sum.key) sum.steps += old->items[i++].steps;
        if (j < changes->count && new_key == sum.key) sum.steps += changes->items[j++].steps;
        if (sum.steps) merged.items[merged.count++] = sum;
    }
    qp_free(old->items);
    *old = merged;
    return true;
}

size_t qp_perturbations_seek(const qp_perturbations *list, uint64_t key) {
    size_t begin = 0, end = list->count;
    while (begin < end) {
        const size_t middle = begin + (end - begin) / 2;
        if (list->items[middle].key < key)
            begin = middle + 1;
        else
            end = middle;
    }
    return begin;
}
