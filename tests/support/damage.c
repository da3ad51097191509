#include "tests/support/damage.h"

#include "proto/formats/reading/builder.h"
#include "proto/qpz/container.h"

static void expect_valid_mesh(const qp_mesh *mesh) {
    for (size_t v = 0; v < mesh->points.count; v++) assert_true(qp_point_is_finite(&mesh->points.items[v]));
    for (size_t c = 0; c < 3 * mesh->triangles.count; c++)
        assert_true(mesh->triangles.items[c / 3].v[c % 3] < mesh->points.count);
}

void expect_safe_when_damaged(const trip *t, qp_part_form form, size_t trials) {
    qp_container container;
    assert_int_equal(qp_container_read(&container, t->file.data, t->file.size, NULL), QP_OK);
    const qp_method_entry *method = qp_form_find(form);
    const qp_stored_parts whole = container.stored[method - qp_methods];
    qp_work work = test_work(1);
    uint64_t seed = 7;
    size_t refused = 0;
    for (size_t trial = 0; trial < trials; trial++) {
        qp_stored_parts stored = whole;
        if (trial % 4 == 0) stored.size = 1 + file_random(&seed) % (whole.size - 1);
        uint8_t *copy = malloc(stored.size);
        assert_non_null(copy);
        stored.payload = memcpy(copy, whole.payload, stored.size);
        if (trial % 4) copy[file_random(&seed) % stored.size] ^= (uint8_t)(1U << trial % 8);
        qp_shapes shapes = {0};
        const qp_status status = method->decode(&stored, 0, &shapes, &work);
        assert_true(status == QP_OK || status == QP_ERR_BAD_INPUT);
        for (size_t s = 0; status == QP_OK && s < shapes.count; s++) expect_valid_mesh(&shapes.items[s].mesh);
        refused += status != QP_OK;
        qp_shapes_release(&shapes);
        free(copy);
    }
    assert_true(refused > 0);
}
