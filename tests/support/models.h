/* Models with attributes, materials and nodes: samples, side files in memory, and round trips. */
#ifndef QP_TESTS_SUPPORT_MODELS_H
#define QP_TESTS_SUPPORT_MODELS_H

#include <jansson.h>

#include "tests/support/files.h"

#define SAMPLE_IMAGE "\x89PNG\r\n\x1A\n pixels"
#define SAMPLE_MTL                                                                                                     \
    "newmtl brick red\nKd 0.5 0.25 0\nd 0.5\nmap_Kd -s 2 2 1 maps\\old wall.png\n\nnewmtl glass\nNi 1.5\n\n"

/* A concave quad and a triangle with UVs, normals, colours, names, and the materials of SAMPLE_MTL in "model.mtl". */
qp_bytes sample_dressed_obj(void);

/* A textured mesh "leaf" on the nodes "left" and, mirrored, "right", under "tree"; and a plain mesh with two instances.
 * Its JSON may be changed by replacing `from`, unless that is NULL. Write ' for " in both. */
qp_bytes sample_glb(const char *from, const char *to);
qp_bytes sample_glb_json(void);
qp_bytes sample_glb_binary(void);
/* Frees both. */
qp_bytes glb_of(qp_bytes json, qp_bytes binary);
json_t *glb_document(qp_bytes file);

/* Files in memory, and the warnings of the writing that made them. Starts zeroed. */
typedef struct folder {
    struct {
        char name[64];
        qp_bytes bytes;
    } files[8];
    size_t count;
    char warnings[2048];
} folder;

void folder_add(folder *self, const char *name, qp_bytes bytes);
const qp_bytes *folder_find(const folder *self, const char *name);
qp_read_options folder_options(folder *self);
/* Collects warnings, one a line. */
qp_run_options folder_run(folder *self);
void folder_release(folder *self);

/* Frees `file`. */
qp_model *model_read_in(folder *beside, qp_bytes file);
qp_model *model_of_dressed_obj(void);
qp_status model_try_write(const qp_model *model, qp_format format, folder *beside, qp_bytes *file);
qp_bytes model_write_in(folder *beside, const qp_model *model, qp_format format);
/* Frees `model`, and gives what its shapes and its packed outline assemble to. */
qp_model *model_reassemble(qp_model *model, bool geometry_only);

void expect_text(qp_bytes got, const char *want);
void expect_valid_model(const qp_model *model);
/* Of the shown surface. The volume is signed, so it tells of a mirrored instance that was not turned over. */
typedef struct surface {
    double low[3], high[3], area, volume;
} surface;
/* Frees `model`. */
void expect_surface(qp_model *model, surface want, double tolerance);
/* A change to a file, and the qp_extra bits that it must bring. The last has no `from`. */
typedef struct loss_case {
    const char *from, *to;
    unsigned extras;
} loss_case;
/* No change may move the surface. */
void expect_losses(const char *path, const loss_case *cases, surface want);
void expect_frame(const qp_model *model, double metres_per_unit, qp_axis up);
void expect_outline_text(const qp_model *model, qp_text text, const char *want);
/* The material of a triangle of the first shape, which must have one. */
qp_material material_at(const qp_model *model, size_t triangle);
/* The model embeds SAMPLE_IMAGE and no other. */
void expect_sample_image(const qp_model *model);
/* The value of a corner in the first set of a kind; `want` is NULL for none. */
void expect_corner(const qp_shape *shape, qp_channel_kind kind, size_t corner, const double *want);
/* The same positions and first sets of values at each corner. */
void expect_same_corners(const qp_shape *got, const qp_shape *want);

#endif
