/* Prints a line of JSON for each .qpz file, with checksums of every bit that decoding gives at each level of detail.
 * Numbers count as little-endian doubles, and texts with their NUL.
 *     golden-digest THREADS auto|scalar FILE... */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "core/spline/nurbs.h"
#include "proto/model/model.h"

enum { LEVELS = 3, LARGEST_FILE = 1 << 16 };

static void add_number(uLong *sum, double number) {
    uint64_t bits;
    uint8_t bytes[sizeof bits];
    memcpy(&bits, &number, sizeof bits);
    for (size_t i = 0; i < sizeof bytes; i++) bytes[i] = (uint8_t)(bits >> 8 * i);
    *sum = crc32_z(*sum, bytes, sizeof bytes);
}

static void add_numbers(uLong *sum, const double *numbers, size_t count) {
    for (size_t i = 0; i < count; i++) add_number(sum, numbers[i]);
}

static void add_index(uLong *sum, uint32_t index) {
    add_number(sum, index == QP_NONE ? -1.0 : index);
}

static void add_indices(uLong *sum, const uint32_t *indices, size_t count) {
    for (size_t i = 0; i < count; i++) add_index(sum, indices[i]);
}

/* ---- Shapes ---- */

static void add_mesh(uLong *sum, const qp_mesh *mesh) {
    for (size_t v = 0; v < mesh->points.count; v++) add_numbers(sum, mesh->points.items[v].v, 3);
    for (size_t t = 0; t < mesh->triangles.count; t++) add_indices(sum, mesh->triangles.items[t].v, 3);
}

static void add_attributes(uLong *sum, const qp_shape *shape) {
    add_indices(sum, shape->polygons.sizes.items, shape->polygons.sizes.count);
    add_indices(sum, shape->polygons.corners.items, shape->polygons.corners.count);
    for (size_t t = 0; t < shape->mesh.triangles.count; t++)
        add_number(sum, shape->labels.count ? shape->labels.items[t] : 0);
    for (const qp_channel *c = shape->channels; c < shape->channels + shape->channel_count; c++) {
        add_numbers(sum, (double[]){c->kind, c->width}, 2);
        add_numbers(sum, c->values.items, c->values.count);
        add_indices(sum, c->index.items, c->index.count);
    }
}

static void add_nurbs(uLong *sum, const qp_nurbs *patch) {
    add_number(sum, patch->label);
    for (const qp_knots *knots = patch->knots; knots < patch->knots + 2; knots++)
        add_numbers(sum, knots->at, knots->count + knots->degree + 1);
    for (size_t i = 0; i < qp_net_size(patch); i++) {
        add_numbers(sum, patch->net[i].at.v, 3);
        add_number(sum, patch->net[i].weight);
    }
}

static void print_level(const qp_model *model) {
    uLong meshes = 0, attributes = 0, patches = 0, placed = 0;
    for (size_t s = 0; s < model->scene.shapes.count; s++) {
        const qp_shape *shape = &model->scene.shapes.items[s];
        add_mesh(&meshes, &shape->mesh);
        add_attributes(&attributes, shape);
        for (size_t p = 0; shape->quilt && p < shape->quilt->patches.count; p++)
            add_nurbs(&patches, &shape->quilt->patches.items[p]);
    }
    add_mesh(&placed, &model->mesh);
    printf("{\"triangles\": %zu, \"meshes\": \"%08lx\", \"attributes\": \"%08lx\", \"patches\": \"%08lx\", "
           "\"placed\": \"%08lx\"}",
           model->mesh.triangles.count, meshes, attributes, patches, placed);
}

/* ---- The outline ---- */

static void add_texts(uLong *sum, const qp_outline *outline, const qp_text *texts, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const char *text = texts[i] ? qp_outline_text(outline, texts[i]) : "";
        *sum = crc32_z(*sum, (const uint8_t *)text, strlen(text) + 1);
    }
}

static void add_caption(uLong *sum, const qp_outline *outline, qp_caption caption) {
    add_texts(sum, outline, (qp_text[]){caption.name, caption.custom}, 2);
}

static void add_pose(uLong *sum, const qp_pose *pose) {
    add_number(sum, pose->is_matrix);
    add_numbers(sum, pose->v, QP_POSE_VALUES);
}

static void add_hierarchy(uLong *sum, const qp_outline *o) {
    for (size_t s = 0; s < o->shapes.count; s++) add_caption(sum, o, o->shapes.items[s]);
    for (size_t n = 0; n < o->nodes.count; n++) {
        const qp_node *node = &o->nodes.items[n];
        add_caption(sum, o, node->caption);
        add_indices(sum, (uint32_t[]){node->parent, node->shape}, 2);
        add_pose(sum, &node->pose);
        for (size_t i = 0; i < node->instance_count; i++) add_pose(sum, &o->instances.items[node->first_instance + i]);
    }
    for (size_t v = 0; v < o->views.count; v++) {
        const qp_view *view = &o->views.items[v];
        add_caption(sum, o, view->caption);
        for (size_t i = 0; i < view->root_count; i++) add_index(sum, o->roots.items[view->first_root + i]);
    }
    add_number(sum, o->shown_view);
}

static void add_looks(uLong *sum, const qp_outline *o) {
    for (size_t m = 0; m < o->materials.count; m++) {
        const qp_material *material = &o->materials.items[m];
        add_texts(sum, o, (qp_text[]){material->name, material->gltf, material->mtl}, 3);
    }
    for (size_t l = 0; l < o->labels.count; l++) {
        const qp_label *label = &o->labels.items[l];
        add_index(sum, label->material);
        add_texts(sum, o, (qp_text[]){label->object, label->group}, 2);
        add_number(sum, label->smoothing);
    }
    for (size_t i = 0; i < o->images.count; i++) {
        const qp_image *image = &o->images.items[i];
        add_texts(sum, o, (qp_text[]){image->name, image->media_type, image->uri}, 3);
        if (image->size) *sum = crc32_z(*sum, o->image_bytes.items + image->offset, image->size);
    }
    add_texts(sum, o, (qp_text[]){o->gltf, o->missing_libraries}, 2);
    add_numbers(sum, (double[]){o->uvs_from_top, o->frame.metres_per_unit, o->frame.up}, 3);
}

/* ---- Files ---- */

static bool print_file(const char *path, qp_run_options run) {
    static uint8_t bytes[LARGEST_FILE];
    FILE *file = fopen(path, "rb");
    if (!file) {
        perror(path);
        return false;
    }
    const size_t size = fread(bytes, 1, sizeof bytes, file);
    (void)fclose(file);
    uLong outline = 0;
    for (unsigned lod = 0; lod < LEVELS; lod++) {
        qp_model *model;
        qp_error err;
        if (qp_decode(bytes, size, &(qp_decode_options){.lod = lod, .run = run}, &model, &err) != QP_OK) {
            (void)fprintf(stderr, "%s: %s\n", path, err.message);
            return false;
        }
        printf(lod ? ", " : "{\"levels\": [");
        print_level(model);
        if (lod == 0) add_hierarchy(&outline, model->outline);
        if (lod == 0) add_looks(&outline, model->outline);
        qp_model_free(model);
    }
    printf("], \"outline\": \"%08lx\"}\n", outline);
    return true;
}

int main(int count, char **words) {
    if (count < 4) {
        (void)fputs("usage: golden-digest THREADS auto|scalar FILE...\n", stderr);
        return 2;
    }
    const qp_run_options run = {.threads = (unsigned)strtoul(words[1], NULL, 10),
                                .simd = strcmp(words[2], "scalar") == 0 ? QP_SIMD_SCALAR : QP_SIMD_AUTO};
    for (int i = 3; i < count; i++)
        if (!print_file(words[i], run)) return 1;
    return 0;
}
