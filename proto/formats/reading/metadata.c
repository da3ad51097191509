#include "proto/formats/reading/metadata.h"

#include "proto/formats/gltf/gltf.h"

qp_frame qp_metadata_frame(qp_builder *builder, qp_span unit) {
    static const struct {
        const char *start; /* so that either spelling of "metre" and any plural fits */
        double metres;
    } UNITS[] = {{"milli", 1e-3}, {"mm", 1e-3},     {"micro", 1e-6},  {"centi", 1e-2}, {"cm", 1e-2},
                 {"met", 1.0},    {"inch", 0.0254}, {"foot", 0.3048}, {"feet", 0.3048}};
    for (size_t i = 0; i < sizeof UNITS / sizeof *UNITS; i++)
        if (unit.at == unit.end || qp_span_starts_with(unit, UNITS[i].start))
            return (qp_frame){UNITS[i].metres, QP_AXIS_Z};
    builder->extras |= QP_EXTRA_UNIT;
    return (qp_frame){.up = QP_AXIS_Z};
}

qp_status qp_metadata_name(qp_metadata *metadata, qp_builder *builder, qp_span name) {
    metadata->name.count = 0;
    return qp_bytes_append_span(&metadata->name, name) ? QP_OK : QP_FAIL_MEMORY(builder->in->err);
}

qp_status qp_metadata_value(qp_metadata *metadata, qp_builder *builder, qp_span value) {
    if (value.at == value.end) return QP_OK;
    if (!metadata->entries) metadata->entries = json_object();
    const bool is_copyright = qp_span_is(qp_span_of_bytes(&metadata->name), "copyright");
    const qp_span key = is_copyright ? qp_span_of("copyright") : qp_span_of_bytes(&metadata->name);
    if (!is_copyright && !json_object_get(metadata->entries, "extras"))
        (void)json_object_set_new(metadata->entries, "extras", json_object());
    json_t *owner = is_copyright ? metadata->entries : json_object_get(metadata->entries, "extras");
    if (json_object_getn(owner, (const char *)key.at, qp_span_size(key))) {
        builder->extras |= QP_EXTRA_PROPERTIES;
        return QP_OK;
    }
    json_t *text = json_stringn((const char *)value.at, qp_span_size(value));
    if (json_object_setn_new(owner, (const char *)key.at, qp_span_size(key), text) == 0) return QP_OK;
    return QP_FAIL_MEMORY(builder->in->err);
}

qp_status qp_metadata_keep(const qp_metadata *metadata, qp_builder *builder) {
    return qp_gltf_keep_text(builder->outline, metadata->entries, &builder->outline->gltf, builder->in->err);
}

void qp_metadata_release(qp_metadata *metadata) {
    json_decref(metadata->entries);
    qp_free(metadata->name.items);
}
