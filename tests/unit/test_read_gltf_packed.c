/* glTF with Draco or meshopt. The seeds, made by those encoders, hold a tetrahedron of area 9 and volume 1. */
#include "core/base/varint.h"
#include "tests/support/models.h"

static const surface CORNER = {{0, 0, 0}, {1, 2, 3}, 9, 1};

static qp_bytes meshopt(const char *from, const char *to) {
    return file_replace(file_load(SEEDS "gltf/meshopt.gltf"), from, to);
}

static void both_kinds_give_the_surface(void **state) {
    (void)state;
    const qp_bytes files[] = {file_load(SEEDS "glb/draco.glb"), file_load(SEEDS "gltf/meshopt.gltf"),
                              meshopt("EXT_", "KHR_")};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        qp_model *model = file_read(files[i]);
        assert_int_equal(model->extras, 0);
        expect_surface(model, CORNER, 1e-12);
    }
}

static void unsound_meshopt_views_are_refused(void **state) {
    (void)state;
    expect_refusal(meshopt("\"byteStride\":12", "\"byteStride\":10"), QP_ERR_BAD_INPUT, "does not suit");
    expect_refusal(meshopt("\"count\":12,\"mode\"", "\"count\":13,\"mode\""), QP_ERR_BAD_INPUT, "does not suit");
    expect_refusal(meshopt("EXPONENTIAL", "QUATERNION"), QP_ERR_BAD_INPUT, "does not suit");
    expect_refusal(meshopt("\"count\":4,\"mode\"", "\"count\":200,\"mode\""), QP_ERR_BAD_INPUT, "damaged");
    expect_refusal(meshopt("\"count\":4,\"mode\"", "\"count\":4e12,\"mode\""), QP_ERR_BAD_INPUT, "damaged");
    expect_refusal(meshopt("EXPONENTIAL", "COLOR"), QP_ERR_UNSUPPORTED, "COLOR");
}

/* A band of triangles in Draco's plainest coding. Vertex i stands at (i / 2, i % 2, 0), and has the texture coordinates
 * (1, i % 2) in 16 bits that the stream does not call normalised. */
static qp_bytes draco_band(uint32_t vertices) {
    static const uint8_t HEAD[] = {'D', 'R', 'A', 'C', 'O', 2, 2, 1, 0, 0, 0};
    static const uint8_t ATTRIBUTES[] = {1, 2, 0, 9, 3, 0, 0, 3, 4, 2, 0, 1, 0, 0};
    qp_bytes stream = {0};
    assert_true(qp_bytes_append(&stream, HEAD, sizeof HEAD) && qp_put_varint(&stream, vertices - 2) &&
                qp_put_varint(&stream, vertices) && qp_put_varint(&stream, 1));
    for (uint32_t i = 0; i + 2 < vertices; i++)
        assert_true(qp_put_varint(&stream, i + 1 - i % 2) && qp_put_varint(&stream, i + i % 2) &&
                    qp_put_varint(&stream, i + 2));
    assert_true(qp_bytes_append(&stream, ATTRIBUTES, sizeof ATTRIBUTES));
    for (uint32_t i = 0; i < 3 * vertices; i++) {
        const uint32_t point[3] = {i / 3 / 2, i / 3 % 2, 0};
        file_put_real(&stream, point[i % 3], 4, QP_LITTLE_ENDIAN);
    }
    for (uint32_t i = 0; i < vertices; i++) file_put_integer(&stream, i % 2 ? 0xFFFFFFFF : 0xFFFF, 4, QP_LITTLE_ENDIAN);
    return stream;
}

static qp_bytes glb_of_band(qp_bytes stream, uint32_t declared_vertices, uint32_t declared_triangles) {
    qp_bytes json = {0};
    file_print(&json,
               "{'asset':{'version':'2.0'},'extensionsRequired':['KHR_draco_mesh_compression'],"
               "'meshes':[{'primitives':[{'attributes':{'POSITION':0,'TEXCOORD_1':1},'indices':2,'extensions':"
               "{'KHR_draco_mesh_compression':{'bufferView':0,'attributes':{'POSITION':0,'TEXCOORD_1':1}}}}]}],"
               "'accessors':[{'componentType':5126,'type':'VEC3','count':%u},"
               "{'componentType':5123,'normalized':true,'type':'VEC2','count':%u},"
               "{'componentType':5125,'type':'SCALAR','count':%u}],"
               "'bufferViews':[{'buffer':0,'byteLength':%zu}],'buffers':[{'byteLength':%zu}]}",
               declared_vertices, declared_vertices, 3 * declared_triangles, stream.count, stream.count);
    return glb_of(json, stream);
}

static void draco_meshes_keep_their_values_and_indices_past_16_bits(void **state) {
    (void)state;
    static const uint32_t SIZES[] = {6, 65600};
    for (size_t i = 0; i < 2; i++) {
        const uint32_t vertices = SIZES[i];
        const uint32_t length = vertices / 2 - 1;
        qp_model *model = file_read(glb_of_band(draco_band(vertices), vertices, vertices - 2));
        expect_corner(model->scene.shapes.items, QP_CHANNEL_UV, 0, (double[]){1, -1});
        expect_corner(model->scene.shapes.items, QP_CHANNEL_UV, 1, (double[]){1, 0});
        expect_surface(model, (surface){{0, 0, 0}, {length, 1, 0}, length, 0}, 0);
    }
}

static void a_draco_mesh_must_be_what_it_declares(void **state) {
    (void)state;
    expect_refusal(glb_of_band(draco_band(6), 5, 4), QP_ERR_BAD_INPUT, "does not hold what its accessors declare");
    expect_refusal(glb_of_band(draco_band(6), 6, 5), QP_ERR_BAD_INPUT, "assimp");
    expect_refusal(glb_of_band(draco_band(6), 900000000, 4), QP_ERR_LIMIT, "more numbers than the limit");
    qp_bytes cut = draco_band(6);
    cut.count -= 30;
    expect_refusal(glb_of_band(cut, 6, 4), QP_ERR_BAD_INPUT, "Draco");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_kinds_give_the_surface),
        cmocka_unit_test(unsound_meshopt_views_are_refused),
        cmocka_unit_test(draco_meshes_keep_their_values_and_indices_past_16_bits),
        cmocka_unit_test(a_draco_mesh_must_be_what_it_declares),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
