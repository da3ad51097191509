/* What programs that were built against version 1.0 rely on, with 64-bit pointers. Lines may be added to this file, but
 * none may change or go. */
#include "tests/support/files.h"

#define SIZE(type, bytes) assert_int_equal(sizeof(type), bytes)
#define TYPE(name, type) assert_true(__builtin_types_compatible_p(__typeof__(name), type))
#define FIELD(owner, name, offset, type) (assert_int_equal(offsetof(owner, name), offset), TYPE((owner){0}.name, type))
#define NAMED(constant, value, name_of, name)                                                                          \
    (assert_int_equal(constant, value), assert_string_equal(name_of(constant), name))

static void structs_keep_their_layout(void **state) {
    (void)state;
    SIZE(qp_error, 360);
    FIELD(qp_error, status, 0, qp_status);
    FIELD(qp_error, message, 4, char[320]);

    SIZE(qp_buffer, 16);
    FIELD(qp_buffer, data, 0, uint8_t *);
    FIELD(qp_buffer, size, 8, size_t);

    SIZE(qp_sink, 16);
    FIELD(qp_sink, write, 0, bool (*)(void *, const void *, size_t));
    FIELD(qp_sink, user, 8, void *);

    SIZE(qp_arrays, 120);
    FIELD(qp_arrays, vertex_count, 0, size_t);
    FIELD(qp_arrays, triangle_count, 8, size_t);
    FIELD(qp_arrays, positions, 16, const double *);
    FIELD(qp_arrays, indices, 24, const uint32_t *);
    FIELD(qp_arrays, normals, 32, const double *);
    FIELD(qp_arrays, uvs, 40, const double *);
    FIELD(qp_arrays, colours, 48, const double *);

    SIZE(qp_task, 32);
    FIELD(qp_task, run, 0, bool (*)(void *, qp_sink));
    FIELD(qp_task, user, 8, void *);
    FIELD(qp_task, memory_bytes, 16, uint64_t);
    FIELD(qp_task, cpu_seconds, 24, uint64_t);

    SIZE(qp_ray_hit, 48);
    FIELD(qp_ray_hit, distance, 0, double);
    FIELD(qp_ray_hit, normal, 8, double[3]);

    SIZE(qp_viewpoint, 96);
    FIELD(qp_viewpoint, size, 0, unsigned);
    FIELD(qp_viewpoint, has_angles, 4, bool);
    FIELD(qp_viewpoint, azimuth, 8, double);
    FIELD(qp_viewpoint, elevation, 16, double);
    FIELD(qp_viewpoint, up, 24, qp_axis);
}

static void options_keep_their_layout(void **state) {
    (void)state;
    SIZE(qp_run_options, 112);
    FIELD(qp_run_options, threads, 0, unsigned);
    FIELD(qp_run_options, simd, 4, qp_simd);
    FIELD(qp_run_options, memory_limit, 8, uint64_t);
    FIELD(qp_run_options, progress, 16, qp_progress_fn *);
    FIELD(qp_run_options, progress_user, 24, void *);
    FIELD(qp_run_options, warn, 32, qp_warn_fn *);
    FIELD(qp_run_options, warn_user, 40, void *);

    SIZE(qp_read_options, 208);
    FIELD(qp_read_options, read_side_file, 0, bool (*)(void *, const char *, qp_sink));
    FIELD(qp_read_options, side_file_user, 8, void *);
    FIELD(qp_read_options, isolate, 16, qp_status(*)(void *, const qp_task *, qp_sink));
    FIELD(qp_read_options, isolate_user, 24, void *);
    FIELD(qp_read_options, run, 32, qp_run_options);

    SIZE(qp_write_options, 208);
    FIELD(qp_write_options, open_side_file, 0, bool (*)(void *, const char *, qp_sink *));
    FIELD(qp_write_options, side_file_user, 8, void *);
    FIELD(qp_write_options, stem, 16, const char *);
    FIELD(qp_write_options, as_patches, 24, bool);
    FIELD(qp_write_options, run, 32, qp_run_options);

    SIZE(qp_encode_options, 208);
    FIELD(qp_encode_options, tolerance, 0, double);
    FIELD(qp_encode_options, max_error, 8, double);
    FIELD(qp_encode_options, lossless, 16, bool);
    FIELD(qp_encode_options, method, 20, qp_method);
    FIELD(qp_encode_options, keep, 24, qp_keep);
    FIELD(qp_encode_options, effort, 28, qp_effort);
    FIELD(qp_encode_options, run, 32, qp_run_options);

    SIZE(qp_decode_options, 184);
    FIELD(qp_decode_options, lod, 0, unsigned);
    FIELD(qp_decode_options, run, 8, qp_run_options);

    SIZE(qp_export_options, 184);
    FIELD(qp_export_options, format, 0, qp_export_format);
    FIELD(qp_export_options, run, 8, qp_run_options);

    SIZE(qp_render_options, 280);
    FIELD(qp_render_options, view, 0, qp_viewpoint);
    FIELD(qp_render_options, depth, 96, bool);
    FIELD(qp_render_options, run, 104, qp_run_options);

    SIZE(qp_compare_options, 280);
    FIELD(qp_compare_options, view, 0, qp_viewpoint);
    FIELD(qp_compare_options, side_by_side, 96, bool);
    FIELD(qp_compare_options, run, 104, qp_run_options);

    SIZE(qp_curve_options, 216);
    FIELD(qp_curve_options, coarsest, 0, double);
    FIELD(qp_curve_options, finest, 8, double);
    FIELD(qp_curve_options, steps, 16, unsigned);
    FIELD(qp_curve_options, method, 20, qp_method);
    FIELD(qp_curve_options, effort, 24, qp_effort);
    FIELD(qp_curve_options, title, 32, const char *);
    FIELD(qp_curve_options, run, 40, qp_run_options);

    SIZE(qp_voxel_options, 192);
    FIELD(qp_voxel_options, base, 0, unsigned);
    FIELD(qp_voxel_options, levels, 4, unsigned);
    FIELD(qp_voxel_options, format, 8, qp_voxel_format);
    FIELD(qp_voxel_options, run, 16, qp_run_options);

    SIZE(qp_proxy_options, 184);
    FIELD(qp_proxy_options, key_points, 0, unsigned);
    FIELD(qp_proxy_options, sharpness, 4, unsigned);
    FIELD(qp_proxy_options, run, 8, qp_run_options);
}

static void enums_keep_their_values_and_names(void **state) {
    (void)state;
    SIZE(qp_status, 4);
    NAMED(QP_OK, 0, qp_status_code, "ok");
    NAMED(QP_ERR_ARGUMENT, 1, qp_status_code, "bad_argument");
    NAMED(QP_ERR_IO, 2, qp_status_code, "io_error");
    NAMED(QP_ERR_MEMORY, 3, qp_status_code, "out_of_memory");
    NAMED(QP_ERR_CANCELLED, 4, qp_status_code, "cancelled");
    NAMED(QP_ERR_UNKNOWN_FORMAT, 5, qp_status_code, "unknown_format");
    NAMED(QP_ERR_BAD_INPUT, 6, qp_status_code, "bad_input");
    NAMED(QP_ERR_LIMIT, 7, qp_status_code, "limit_exceeded");
    NAMED(QP_ERR_NOT_SOLID, 8, qp_status_code, "not_solid");
    NAMED(QP_ERR_UNSUPPORTED, 9, qp_status_code, "unsupported");
    NAMED(QP_ERR_BOUND, 10, qp_status_code, "bound_not_proved");
    NAMED(QP_ERR_MEMORY_LIMIT, 11, qp_status_code, "memory_limit");

    SIZE(qp_method, 4);
    assert_int_equal(QP_METHOD_AUTO, 0);
    assert_int_equal(QP_METHOD_QUADRIC, 1);
    assert_int_equal(QP_METHOD_PATCH, 2);
    assert_int_equal(QP_METHOD_CAOEN, 3);
    assert_int_equal(QP_METHOD_SPLINE, 4);

    SIZE(qp_effort, 4);
    assert_int_equal(QP_EFFORT_NORMAL, 0);
    assert_int_equal(QP_EFFORT_FAST, 1);
    assert_int_equal(QP_EFFORT_BEST, 2);

    SIZE(qp_simd, 4);
    assert_int_equal(QP_SIMD_AUTO, 0);
    assert_int_equal(QP_SIMD_SCALAR, 1);
    assert_int_equal(QP_SIMD_AVX2, 2);

    SIZE(qp_axis, 4);
    NAMED(QP_AXIS_NONE, 0, qp_axis_name, "none");
    NAMED(QP_AXIS_X, 1, qp_axis_name, "+x");
    NAMED(QP_AXIS_Y, 2, qp_axis_name, "+y");
    NAMED(QP_AXIS_Z, 3, qp_axis_name, "+z");
    NAMED(QP_AXIS_MINUS_X, 4, qp_axis_name, "-x");
    NAMED(QP_AXIS_MINUS_Y, 5, qp_axis_name, "-y");
    NAMED(QP_AXIS_MINUS_Z, 6, qp_axis_name, "-z");

    SIZE(qp_format, 4);
    NAMED(QP_FORMAT_NONE, 0, qp_format_name, "none");
    NAMED(QP_FORMAT_PLY, 1, qp_format_name, "ply");
    NAMED(QP_FORMAT_OBJ, 2, qp_format_name, "obj");
    NAMED(QP_FORMAT_STL, 3, qp_format_name, "stl");
    NAMED(QP_FORMAT_OFF, 4, qp_format_name, "off");
    NAMED(QP_FORMAT_GLTF, 5, qp_format_name, "gltf");
    NAMED(QP_FORMAT_GLB, 6, qp_format_name, "glb");
    NAMED(QP_FORMAT_3MF, 7, qp_format_name, "3mf");
    NAMED(QP_FORMAT_AMF, 8, qp_format_name, "amf");
    NAMED(QP_FORMAT_FBX, 9, qp_format_name, "fbx");
    NAMED(QP_FORMAT_DAE, 10, qp_format_name, "dae");
    NAMED(QP_FORMAT_3DS, 11, qp_format_name, "3ds");
    NAMED(QP_FORMAT_BPT, 12, qp_format_name, "bpt");
    NAMED(QP_FORMAT_IGES, 13, qp_format_name, "iges");

    SIZE(qp_keep, 4);
    assert_int_equal(QP_KEEP_ATTRIBUTES, 0);
    assert_int_equal(QP_KEEP_GEOMETRY, 1);
    assert_int_equal(QP_KEEP_TOPOLOGY, 2);

    SIZE(qp_export_format, 4);
    assert_int_equal(QP_EXPORT_JSON, 0);
    assert_int_equal(QP_EXPORT_POV, 1);
    assert_int_equal(QP_EXPORT_GLSL, 2);

    SIZE(qp_voxel_format, 4);
    assert_int_equal(QP_VOXELS_BINVOX, 0);
    assert_int_equal(QP_VOXELS_JSON, 1);
    assert_int_equal(QP_VOXELS_PLY, 2);
}

static void functions_keep_their_types(void **state) {
    (void)state;
    TYPE(qp_progress_fn, bool(void *, const char *, double));
    TYPE(qp_warn_fn, void(void *, const char *));
    TYPE(qp_version, const char *(void));
    TYPE(qp_status_code, const char *(qp_status));
    TYPE(qp_buffer_release, void(qp_buffer *));
    TYPE(qp_buffer_sink, qp_sink(qp_buffer *));
    TYPE(qp_file_read, qp_status(const char *, const qp_run_options *, qp_buffer *, qp_error *));
    TYPE(qp_file_write, qp_status(const char *, const void *, size_t, const qp_run_options *, qp_error *));
    TYPE(qp_model_free, void(qp_model *));
    TYPE(qp_model_positions, const double *(const qp_model *, size_t *));
    TYPE(qp_model_indices, const uint32_t *(const qp_model *, size_t *));
    TYPE(qp_model_from_arrays, qp_status(const qp_arrays *, const qp_run_options *, qp_model **, qp_error *));
    TYPE(qp_model_to_arrays, qp_status(const qp_model *, const qp_run_options *, qp_arrays *, qp_error *));
    TYPE(qp_arrays_release, void(qp_arrays *));
    TYPE(qp_axis_name, const char *(qp_axis));
    TYPE(qp_model_metres_per_unit, double(const qp_model *));
    TYPE(qp_model_up, qp_axis(const qp_model *));
    TYPE(qp_format_name, const char *(qp_format));
    TYPE(qp_model_read, qp_status(const void *, size_t, const qp_read_options *, qp_model **, qp_error *));
    TYPE(qp_model_read_file, qp_status(const char *, const qp_read_options *, qp_model **, qp_error *));
    TYPE(qp_model_format, qp_format(const qp_model *));
    TYPE(qp_model_read_error, double(const qp_model *));
    TYPE(qp_model_write, qp_status(const qp_model *, qp_format, const qp_write_options *, qp_sink, qp_error *));
    TYPE(qp_model_write_file,
         qp_status(const qp_model *, qp_format, const qp_write_options *, const char *, qp_error *));
    TYPE(qp_encode, qp_status(const qp_model *, const qp_encode_options *, qp_buffer *, qp_buffer *, qp_error *));
    TYPE(qp_decode, qp_status(const void *, size_t, const qp_decode_options *, qp_model **, qp_error *));
    TYPE(qp_info, qp_status(const void *, size_t, const qp_run_options *, qp_buffer *, qp_error *));
    TYPE(qp_export, qp_status(const void *, size_t, const qp_export_options *, qp_sink, qp_error *));
    TYPE(qp_world_open, qp_status(const void *, size_t, const qp_run_options *, qp_world **, qp_error *));
    TYPE(qp_world_from_model, qp_status(const qp_model *, const qp_run_options *, qp_world **, qp_error *));
    TYPE(qp_world_free, void(qp_world *));
    TYPE(qp_world_bounds, void(const qp_world *, double *, double *));
    TYPE(qp_query_inside,
         qp_status(const qp_world *, const double *, size_t, const qp_run_options *, bool *, qp_error *));
    TYPE(qp_query_values,
         qp_status(const qp_world *, const double *, size_t, const qp_run_options *, double *, double *, qp_error *));
    TYPE(qp_query_rays, qp_status(const qp_world *, const double *, const double *, size_t, const qp_run_options *,
                                  qp_ray_hit *, qp_error *));
    TYPE(qp_render, qp_status(const qp_world *, const qp_render_options *, qp_buffer *, qp_error *));
    TYPE(qp_compare, qp_status(const qp_model *, const qp_model *, const qp_compare_options *, qp_buffer *, qp_buffer *,
                               qp_error *));
    TYPE(qp_curve, qp_status(const qp_model *, const qp_curve_options *, qp_buffer *, qp_buffer *, qp_error *));
    TYPE(qp_voxelize, qp_status(const qp_model *, const qp_voxel_options *, qp_sink, qp_buffer *, qp_error *));
    TYPE(qp_morph, qp_status(const void *, size_t, const void *, size_t, double, const qp_run_options *, qp_model **,
                             qp_error *));
    TYPE(qp_proxy_fit, qp_status(const qp_model *, const qp_proxy_options *, qp_proxy **, qp_error *));
    TYPE(qp_proxy_contains, bool(const qp_proxy *, const double *));
    TYPE(qp_proxy_cast, bool(const qp_proxy *, const double *, const double *, qp_ray_hit *));
    TYPE(qp_proxy_write_json, qp_status(const qp_proxy *, qp_sink, qp_error *));
    TYPE(qp_proxy_to_model, qp_status(const qp_proxy *, const qp_run_options *, qp_model **, qp_error *));
    TYPE(qp_proxy_free, void(qp_proxy *));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(structs_keep_their_layout),
        cmocka_unit_test(options_keep_their_layout),
        cmocka_unit_test(enums_keep_their_values_and_names),
        cmocka_unit_test(functions_keep_their_types),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
