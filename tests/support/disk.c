#include "tests/support/disk.h"

#include <dirent.h>
#include <stdio.h>
#include <unistd.h>

void disk_open(disk *self) {
    const char *parent = getenv("TMPDIR");
    (void)snprintf(self->folder, sizeof self->folder, "%s/quadpress-test-XXXXXX", parent ? parent : "/tmp");
    assert_non_null(mkdtemp(self->folder));
}

const char *disk_path(disk *self, const char *name) {
    (void)snprintf(self->path, sizeof self->path, "%s/%s", self->folder, name);
    return self->path;
}

void disk_put(disk *self, const char *name, qp_bytes file) {
    assert_int_equal(qp_file_write(disk_path(self, name), file.items, file.count, NULL, NULL), QP_OK);
    free(file.items);
}

const char *disk_clear(disk *self) {
    struct dirent **entries;
    const int count = scandir(self->folder, &entries, NULL, alphasort);
    assert_true(count >= 0);
    char names[PATH_MAX] = "";
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0) {
            assert_int_equal(remove(disk_path(self, name)), 0);
            (void)snprintf(names + strlen(names), sizeof names - strlen(names), "%s ", name);
        }
        free(entries[i]);
    }
    free(entries);
    return memcpy(self->path, names, sizeof names);
}

void disk_close(disk *self) {
    disk_clear(self);
    assert_int_equal(rmdir(self->folder), 0);
}
