/* The lane type: one double per candidate, as wide as the instruction set allows.
 *
 * Cython treats `lane` as a number, so +, -, * and / come from the compiler's vector extensions.
 * Everything else is here. A condition is a lane that holds 1 or 0, so "and" is a product.
 */
#ifndef OPFCORE_LANE_H
#define OPFCORE_LANE_H

#include <math.h>
#include <stddef.h>

#if defined(__GNUC__) && !defined(OPFCORE_PLAIN_LANES)

#if defined(__AVX512F__)
#include <immintrin.h>
#define LANES 8
#define LANE_INTRINSIC(name) _mm512_##name##_pd
#elif defined(__AVX2__)
#include <immintrin.h>
#define LANES 4
#define LANE_INTRINSIC(name) _mm256_##name##_pd
#elif defined(__SSE2__)
#include <emmintrin.h>
#define LANES 2
#define LANE_INTRINSIC(name) _mm_##name##_pd
#else
#define LANES 2
#endif

typedef double lane __attribute__((vector_size(8 * LANES)));
typedef long long lane_bits __attribute__((vector_size(8 * LANES)));

static inline lane splat(double value) { return value - (lane){0}; }
static inline double lane_get(const lane *x, int i) { return (*x)[i]; }
static inline void lane_set(lane *x, int i, double value) { (*x)[i] = value; }
static inline lane lane_abs(lane x) { return (lane)((lane_bits)x & ~(lane_bits)splat(-0.0)); }
static inline lane lane_less(lane a, lane b) {
    return (lane)((lane_bits)(a < b) & (lane_bits)splat(1.0));
}
static inline lane lane_where(lane condition, lane yes, lane no) {
    lane_bits chosen = (lane_bits)(condition != splat(0.0));
    return (lane)((chosen & (lane_bits)yes) | (~chosen & (lane_bits)no));
}

#else

#define LANES 1
typedef double lane;

static inline lane splat(double value) { return value; }
static inline double lane_get(const lane *x, int i) { return x[i]; }
static inline void lane_set(lane *x, int i, double value) { x[i] = value; }
static inline lane lane_abs(lane x) { return fabs(x); }
static inline lane lane_less(lane a, lane b) { return a < b; }
static inline lane lane_where(lane condition, lane yes, lane no) {
    return condition != 0.0 ? yes : no;
}

#endif

/* lane_max gives b where either is NaN, on every instruction set. */
#ifdef LANE_INTRINSIC
static inline lane lane_max(lane a, lane b) { return LANE_INTRINSIC(max)(a, b); }
static inline lane lane_sqrt(lane x) { return LANE_INTRINSIC(sqrt)(x); }
#else
static inline lane lane_max(lane a, lane b) { return lane_where(lane_less(b, a), a, b); }
static inline lane lane_sqrt(lane x) {
    for (int i = 0; i < LANES; i++) lane_set(&x, i, sqrt(lane_get(&x, i)));
    return x;
}
#endif

/* Lane i is rows[i][column]. */
static inline lane lane_from_rows(const double **rows, ptrdiff_t column) {
#define AT(i) rows[i][column]
#if LANES == 8
    return (lane){AT(0), AT(1), AT(2), AT(3), AT(4), AT(5), AT(6), AT(7)};
#elif LANES == 4
    return (lane){AT(0), AT(1), AT(2), AT(3)};
#elif LANES == 2
    return (lane){AT(0), AT(1)};
#else
    return AT(0);
#endif
#undef AT
}

/* Lane i of a and of b go side by side to rows[i][column]. */
static inline void lane_pairs_to_rows(lane a, lane b, double **rows, ptrdiff_t column) {
#if LANES == 8
    lane even = _mm512_unpacklo_pd(a, b), odd = _mm512_unpackhi_pd(a, b);
#define PUT(k)                                                               \
    _mm_storeu_pd(rows[2 * k] + column, _mm512_extractf64x2_pd(even, k));    \
    _mm_storeu_pd(rows[2 * k + 1] + column, _mm512_extractf64x2_pd(odd, k))
    PUT(0); PUT(1); PUT(2); PUT(3);
#undef PUT
#else
    for (int i = 0; i < LANES; i++) {
        rows[i][column] = lane_get(&a, i);
        rows[i][column + 1] = lane_get(&b, i);
    }
#endif
}

static inline int lane_any(lane condition) {
#if LANES == 8
    return _mm512_cmp_pd_mask(condition, splat(0.0), _CMP_NEQ_UQ) != 0;
#elif defined(LANE_INTRINSIC)
    return LANE_INTRINSIC(movemask)((lane)(condition != splat(0.0))) != 0;
#else
    int found = 0;
    for (int i = 0; i < LANES; i++) found |= lane_get(&condition, i) != 0.0;
    return found;
#endif
}

#endif
