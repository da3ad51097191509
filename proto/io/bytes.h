/* Numbers in binary files, at any alignment and on a host of either byte order. */
#ifndef QP_PROTO_IO_BYTES_H
#define QP_PROTO_IO_BYTES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef enum qp_byte_order { QP_LITTLE_ENDIAN, QP_BIG_ENDIAN } qp_byte_order;

static inline bool qp_is_host_order(qp_byte_order order) {
    return (order == QP_BIG_ENDIAN) == (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
}

static inline uint16_t qp_load_u16(const uint8_t *at, qp_byte_order order) {
    return (uint16_t)(order == QP_BIG_ENDIAN ? at[0] << 8 | at[1] : at[1] << 8 | at[0]);
}

static inline uint32_t qp_load_u32(const uint8_t *at, qp_byte_order order) {
    uint32_t bits;
    memcpy(&bits, at, sizeof bits);
    return qp_is_host_order(order) ? bits : __builtin_bswap32(bits);
}

static inline double qp_load_f32(const uint8_t *at, qp_byte_order order) {
    const uint32_t bits = qp_load_u32(at, order);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline uint64_t qp_load_u64(const uint8_t *at, qp_byte_order order) {
    uint64_t bits;
    memcpy(&bits, at, sizeof bits);
    return qp_is_host_order(order) ? bits : __builtin_bswap64(bits);
}

static inline double qp_load_f64(const uint8_t *at, qp_byte_order order) {
    const uint64_t bits = qp_load_u64(at, order);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* The stores are little-endian, and return the end of what they wrote. */
static inline uint8_t *qp_store_u16(uint8_t *at, uint16_t value) {
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
    return at + sizeof value;
}

static inline uint8_t *qp_store_u32(uint8_t *at, uint32_t value) {
    if (!qp_is_host_order(QP_LITTLE_ENDIAN)) value = __builtin_bswap32(value);
    memcpy(at, &value, sizeof value);
    return at + sizeof value;
}

static inline uint8_t *qp_store_f32(uint8_t *at, float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return qp_store_u32(at, bits);
}

static inline uint8_t *qp_store_f64(uint8_t *at, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return qp_store_u32(qp_store_u32(at, (uint32_t)bits), (uint32_t)(bits >> 32));
}

#endif
