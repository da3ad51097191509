/* What a report says of how its model was read. */
#include "proto/model/model.h"

static bool add_frame(json_t *input, qp_frame frame) {
    return (frame.metres_per_unit == 0.0 ||
            json_object_set_new(input, "metres_per_unit", json_real(frame.metres_per_unit)) == 0) &&
           (frame.up == QP_AXIS_NONE || json_object_set_new(input, "up", json_string(qp_axis_name(frame.up))) == 0);
}

bool qp_model_annotate_report(const qp_model *model, json_t *report) {
    json_t *input = json_object_get(report, "input");
    const double diagonal = json_number_value(json_object_get(input, "diagonal"));
    const double tolerance = json_number_value(json_object_get(json_object_get(report, "error"), "tolerance"));
    if (!add_frame(input, model->outline->frame)) return false;
    if (model->read_error <= tolerance * diagonal) return true;
    json_t *warning = json_string("the input was read as 32-bit floats, which here are coarser than the tolerance, so "
                                  "the bound holds only against those floats; export OBJ or PLY to keep every digit");
    return json_array_append_new(json_object_get(report, "warnings"), warning) == 0;
}
