/* Indexed loads, for kernels in which every lane has a network of its own.
 *
 * They are plain loads, since the gather instructions are no faster on the processors that do them
 * best, and many times slower on AMD's and on Intel's that are patched against Downfall.
 */
#ifndef OPFCORE_GATHER_H
#define OPFCORE_GATHER_H

#include <stddef.h>

#include "lane.h"

#define GATHERED(i) ((const double *)values + (size_t)(unsigned)index[i] * stride)

/* Lane i of the result is the double at values + index[i] * stride. */
static inline lane lane_gather(const void *values, const int *index, size_t stride) {
#if LANES == 8
    return (lane){*GATHERED(0), *GATHERED(1), *GATHERED(2), *GATHERED(3),
                  *GATHERED(4), *GATHERED(5), *GATHERED(6), *GATHERED(7)};
#elif LANES == 4
    return (lane){*GATHERED(0), *GATHERED(1), *GATHERED(2), *GATHERED(3)};
#elif LANES == 2
    return (lane){*GATHERED(0), *GATHERED(1)};
#else
    return *GATHERED(0);
#endif
}

/* The same for two neighbouring doubles, at little more than the cost of one. */
static inline void lane_gather_pairs(const void *values, const int *index, size_t stride,
                                     lane *first, lane *second) {
#if LANES == 8 || LANES == 4
#define TWO_PAIRS(i, j) \
    _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(GATHERED(i))), \
                         _mm_loadu_pd(GATHERED(j)), 1)
#if LANES == 8
    lane even = _mm512_insertf64x4(_mm512_castpd256_pd512(TWO_PAIRS(0, 2)), TWO_PAIRS(4, 6), 1);
    lane odd = _mm512_insertf64x4(_mm512_castpd256_pd512(TWO_PAIRS(1, 3)), TWO_PAIRS(5, 7), 1);
#else
    lane even = TWO_PAIRS(0, 2), odd = TWO_PAIRS(1, 3);
#endif
#undef TWO_PAIRS
    *first = LANE_INTRINSIC(unpacklo)(even, odd);
    *second = LANE_INTRINSIC(unpackhi)(even, odd);
#else
    *first = lane_gather(values, index, stride);
    *second = lane_gather((const double *)values + 1, index, stride);
#endif
}

/* Fill two vectors with the pairs (first[i], second[i]), in the order that is cheapest to make. */
static inline void lane_store_pairs(lane *out, lane first, lane second) {
#if LANES == 8 || LANES == 4
    out[0] = LANE_INTRINSIC(unpacklo)(first, second);
    out[1] = LANE_INTRINSIC(unpackhi)(first, second);
#elif LANES == 2
    out[0] = (lane){first[0], second[0]};
    out[1] = (lane){first[1], second[1]};
#else
    out[0] = first;
    out[1] = second;
#endif
}

/* Where that puts the pair of lane i: the even lanes come first. */
static inline int lane_pair_position(int i) { return i % 2 * (LANES / 2) + i / 2; }

#undef GATHERED
#endif
