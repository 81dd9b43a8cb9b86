/* The lane of lane.h in single precision, which holds twice as many candidates.
 *
 * Without vector extensions there is nothing to gain, and HAS_FLOAT_LANES is 0.
 */
#ifndef OPFCORE_FLOAT_LANE_H
#define OPFCORE_FLOAT_LANE_H

#include "lane.h"

#if LANES > 1 && (defined(__clang__) || __GNUC__ >= 9)

#define HAS_FLOAT_LANES 1
#define FLOAT_LANES (2 * LANES)

typedef float float_lane __attribute__((vector_size(8 * LANES)));
typedef int float_bits __attribute__((vector_size(8 * LANES)));

static inline float_lane float_splat(float value) { return value - (float_lane){0}; }
static inline float float_get(const float_lane *x, int i) { return (*x)[i]; }
static inline float_lane float_less(float_lane a, float_lane b) {
    return (float_lane)((float_bits)(a < b) & (float_bits)float_splat(1.0f));
}
static inline float_lane float_where(float_lane condition, float_lane yes, float_lane no) {
    float_bits chosen = (float_bits)(condition != float_splat(0.0f));
    return (float_lane)((chosen & (float_bits)yes) | (~chosen & (float_bits)no));
}

#else

#define HAS_FLOAT_LANES 0
#define FLOAT_LANES 1

typedef float float_lane;

static inline float_lane float_splat(float value) { return value; }
static inline float float_get(const float_lane *x, int i) { return x[i]; }
static inline float_lane float_less(float_lane a, float_lane b) { return a < b; }
static inline float_lane float_where(float_lane condition, float_lane yes, float_lane no) {
    return condition != 0.0f ? yes : no;
}

#endif

/* narrow puts two lanes of doubles side by side, and widen gives back the first or the second. */
#if HAS_FLOAT_LANES && LANES == 8
#define FLOAT_INTRINSIC(name) _mm512_##name##_ps
static inline float_lane narrow(lane low, lane high) {
    __m512 first = _mm512_castps256_ps512(_mm512_cvtpd_ps(low));
    return _mm512_insertf32x8(first, _mm512_cvtpd_ps(high), 1);
}
static inline lane widen(const float_lane *x, int half) {
    return _mm512_cvtps_pd(_mm256_loadu_ps((const float *)x + LANES * half));
}
#elif HAS_FLOAT_LANES && LANES == 4
#define FLOAT_INTRINSIC(name) _mm256_##name##_ps
static inline float_lane narrow(lane low, lane high) {
    __m256 first = _mm256_castps128_ps256(_mm256_cvtpd_ps(low));
    return _mm256_insertf128_ps(first, _mm256_cvtpd_ps(high), 1);
}
static inline lane widen(const float_lane *x, int half) {
    return _mm256_cvtps_pd(_mm_loadu_ps((const float *)x + LANES * half));
}
#elif HAS_FLOAT_LANES
#ifdef LANE_INTRINSIC
#define FLOAT_INTRINSIC(name) _mm_##name##_ps
#endif
static inline float_lane narrow(lane low, lane high) {
    return (float_lane){(float)low[0], (float)low[1], (float)high[0], (float)high[1]};
}
static inline lane widen(const float_lane *x, int half) {
    return (lane){(*x)[2 * half], (*x)[2 * half + 1]};
}
#else
static inline float_lane narrow(lane low, lane high) { return (float)lane_get(&low, 0); }
static inline lane widen(const float_lane *x, int half) { return splat(*x); }
#endif

/* float_max gives b where either is NaN, as lane_max does. */
#ifdef FLOAT_INTRINSIC
static inline float_lane float_max(float_lane a, float_lane b) {
    return FLOAT_INTRINSIC(max)(a, b);
}
static inline float_lane float_sqrt(float_lane x) { return FLOAT_INTRINSIC(sqrt)(x); }
#else
static inline float_lane float_max(float_lane a, float_lane b) {
    return float_where(float_less(b, a), a, b);
}
static inline float_lane float_sqrt(float_lane x) {
    for (int i = 0; i < FLOAT_LANES; i++) ((float *)&x)[i] = sqrtf(float_get(&x, i));
    return x;
}
#endif

static inline int float_any(float_lane condition) {
#if FLOAT_LANES == 16
    return _mm512_cmp_ps_mask(condition, float_splat(0.0f), _CMP_NEQ_UQ) != 0;
#elif defined(FLOAT_INTRINSIC)
    return FLOAT_INTRINSIC(movemask)((float_lane)(condition != float_splat(0.0f))) != 0;
#else
    int found = 0;
    for (int i = 0; i < FLOAT_LANES; i++) found |= float_get(&condition, i) != 0.0f;
    return found;
#endif
}

#endif
