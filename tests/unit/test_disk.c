/* The calls that take a path, and the sink of a buffer. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/disk.h"
#include "tests/support/models.h"

static int open_disk(void **state) {
    disk_open(*state = malloc(sizeof(disk)));
    return 0;
}

static int close_disk(void **state) {
    disk_close(*state);
    free(*state);
    return 0;
}

static void expect_file(const char *path, const char *want) {
    qp_buffer got;
    assert_int_equal(qp_file_read(path, NULL, &got, NULL), QP_OK);
    assert_int_equal(got.size, strlen(want));
    assert_string_equal((const char *)got.data, want);
    qp_buffer_release(&got);
}

static void a_file_is_replaced_through_its_link_and_keeps_its_permissions(void **state) {
    disk *d = *state;
    disk_put(d, "a", file_of("old"));
    assert_int_equal(chmod(disk_path(d, "a"), 0640), 0);
    assert_int_equal(symlink("a", disk_path(d, "link")), 0);
    disk_put(d, "link", file_of("newer"));
    expect_file(disk_path(d, "a"), "newer");
    struct stat info;
    assert_int_equal(stat(disk_path(d, "a"), &info), 0);
    assert_int_equal(info.st_mode & 0777, 0640);
    disk_put(d, "empty", (qp_bytes){0});
    expect_file(disk_path(d, "empty"), "");
    assert_string_equal(disk_clear(d), "a empty link ");
}

static void a_pipe_is_written_in_place(void **state) {
    assert_int_equal(mkfifo(disk_path(*state, "pipe"), 0600), 0);
    const int reader = open(disk_path(*state, "pipe"), O_RDONLY | O_NONBLOCK);
    disk_put(*state, "pipe", file_of("through"));
    char got[16] = "";
    assert_int_equal(read(reader, got, sizeof got - 1), 7);
    assert_string_equal(got, "through");
    close(reader);
}

static void failures_name_the_path_and_the_cause(void **state) {
    qp_error err;
    qp_buffer bytes;
    qp_model *model;
    assert_int_equal(qp_file_read(disk_path(*state, "none"), NULL, &bytes, &err), QP_ERR_IO);
    assert_non_null(strstr(err.message, "/none: No such file"));
    assert_int_equal(qp_model_read_file(disk_path(*state, "."), NULL, &model, &err), QP_ERR_IO);
    assert_non_null(strstr(err.message, "Is a directory"));
    assert_int_equal(qp_file_write(disk_path(*state, "none/a"), "a", 1, NULL, &err), QP_ERR_IO);
    assert_non_null(strstr(err.message, "/none/a: No such file"));
    model = file_read(sample_obj());
    assert_int_equal(qp_model_write_file(model, QP_FORMAT_NONE, NULL, disk_path(*state, "a.off"), &err),
                     QP_ERR_ARGUMENT);
    assert_non_null(strstr(err.message, "must end in .ply"));
    qp_model_free(model);
    assert_string_equal(disk_clear(*state), "");
}

static void side_files_go_beside_a_model_and_are_found_there(void **state) {
    qp_model *model = model_of_dressed_obj(), *back;
    assert_int_equal(qp_model_write_file(model, QP_FORMAT_NONE, NULL, disk_path(*state, "wall.OBJ"), NULL), QP_OK);
    assert_int_equal(qp_model_read_file(disk_path(*state, "wall.OBJ"), NULL, &back, NULL), QP_OK);
    assert_int_equal(qp_model_format(back), QP_FORMAT_OBJ);
    assert_non_null(strstr(qp_outline_text(back->outline, material_at(back, 0).mtl), "Kd 0.5 0.25 0"));
    assert_string_equal(disk_clear(*state), "wall.OBJ wall.mtl ");
    qp_model_free(back);
    qp_model_free(model);
}

static void a_side_file_that_fails_leaves_the_older_model(void **state) {
    qp_model *model = model_of_dressed_obj();
    qp_error err;
    disk_put(*state, "wall.obj", file_of("older"));
    assert_int_equal(mkdir(disk_path(*state, "wall.mtl"), 0700), 0);
    assert_int_equal(qp_model_write_file(model, QP_FORMAT_NONE, NULL, disk_path(*state, "wall.obj"), &err), QP_ERR_IO);
    assert_non_null(strstr(err.message, "wall.mtl: Is a directory"));
    expect_file(disk_path(*state, "wall.obj"), "older");
    assert_string_equal(disk_clear(*state), "wall.mtl wall.obj ");
    assert_int_equal(qp_model_write_file(model, QP_FORMAT_OBJ, NULL, disk_path(*state, "own.mtl"), NULL), QP_ERR_IO);
    assert_string_equal(disk_clear(*state), "");
    qp_model_free(model);
}

static void a_buffer_sink_appends_text(void **state) {
    disk_put(*state, "first", file_of("# first\n"));
    qp_model *model = file_read(sample_obj());
    qp_buffer text;
    assert_int_equal(qp_file_read(disk_path(*state, "first"), NULL, &text, NULL), QP_OK);
    assert_int_equal(qp_model_write(model, QP_FORMAT_OBJ, NULL, qp_buffer_sink(&text), NULL), QP_OK);
    assert_string_equal((const char *)text.data, "# first\n" SAMPLE_OBJ_POINTS SAMPLE_OBJ_FACES);
    assert_int_equal(text.size, strlen((const char *)text.data));
    qp_buffer_release(&text);
    qp_model_free(model);
}

#define ON_DISK(test) cmocka_unit_test_setup_teardown(test, open_disk, close_disk)

int main(void) {
    const struct CMUnitTest tests[] = {
        ON_DISK(a_file_is_replaced_through_its_link_and_keeps_its_permissions),
        ON_DISK(a_pipe_is_written_in_place),
        ON_DISK(failures_name_the_path_and_the_cause),
        ON_DISK(side_files_go_beside_a_model_and_are_found_there),
        ON_DISK(a_side_file_that_fails_leaves_the_older_model),
        ON_DISK(a_buffer_sink_appends_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
