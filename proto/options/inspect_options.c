#include "proto/options/inspect_options.h"

#include <stdio.h>
#include <string.h>

#include "core/voxel/voxels.h"
#include "proto/options/options.h"
#include "proto/reports/views.h"

static qp_status set_angles(qp_viewpoint *view, const char *text, qp_error *err) {
    static const double ANGLES[][2] = {{0, 0}, {180, 0}, {-90, 0}, {90, 0}, {0, 90}, {0, -90}};
    unsigned place = 0;
    view->has_angles = true;
    if (qp_parse_choice("view", text, QP_VIEW_CHOICES, &place, NULL) == QP_OK) {
        view->azimuth = ANGLES[place][0];
        view->elevation = ANGLES[place][1];
        return QP_OK;
    }
    char azimuth[80];
    const size_t length = strcspn(text, ",");
    (void)snprintf(azimuth, sizeof azimuth, "%.*s", length < sizeof azimuth ? (int)length : 0, text);
    if (!text[length] || qp_parse_number("view", azimuth, &view->azimuth, NULL) != QP_OK ||
        qp_parse_number("view", text + length + 1, &view->elevation, NULL) != QP_OK)
        return QP_FAIL(err, QP_ERR_ARGUMENT,
                       "view must be " QP_VIEW_CHOICES " or AZIMUTH,ELEVATION in degrees, not '%.64s'", text);
    return qp_view_check(view, err);
}

qp_status qp_view_set(qp_viewpoint *view, const char *name, const char *text, qp_error *err) {
    if (!text) return QP_FAIL(err, QP_ERR_ARGUMENT, "%s needs a value", name);
    if (strcmp(name, "view") == 0) return set_angles(view, text, err);
    unsigned place = 0;
    int64_t size = 0;
    if (strcmp(name, "up") == 0) {
        QP_TRY(qp_parse_choice(name, text, QP_UP_CHOICES, &place, err));
        view->up = (qp_axis)(QP_AXIS_X + place);
    } else {
        QP_TRY(qp_parse_integer(name, text, QP_MIN_PICTURE_SIZE, QP_MAX_PICTURE_SIZE, &size, err));
        view->size = (unsigned)size;
    }
    return QP_OK;
}

qp_status qp_voxel_option_set(qp_voxel_options *options, const char *name, const char *text, qp_error *err) {
    if (!text) return QP_FAIL(err, QP_ERR_ARGUMENT, "%s needs a value", name);
    unsigned place = 0;
    int64_t number = 0;
    if (strcmp(name, "format") == 0) {
        QP_TRY(qp_parse_choice(name, text, QP_VOXEL_FORMAT_CHOICES, &place, err));
        options->format = (qp_voxel_format)place;
        return QP_OK;
    }
    const bool is_base = strcmp(name, "base") == 0;
    QP_TRY(qp_parse_integer(name, text, is_base, is_base ? QP_MOST_VOXELS_ACROSS : QP_MOST_VOXEL_LEVELS, &number, err));
    *(is_base ? &options->base : &options->levels) = (unsigned)number;
    return QP_OK;
}

const char *qp_voxel_format_name(qp_voxel_format format) {
    return format == QP_VOXELS_BINVOX ? "binvox" : format == QP_VOXELS_JSON ? "json" : "ply";
}
