/* Indexed loads, for kernels in which every lane has a network of its own. */
#ifndef OPFCORE_GATHER_H
#define OPFCORE_GATHER_H

#include "lane.h"

/* Lane i of the result is values[index[i]]. Plain loads, since the gather instructions are
 * many times slower than these on AMD processors and on Intel ones patched against Downfall. */
static inline lane lane_gather(const void *values, const int *index) {
    const double *from = (const double *)values;
#if LANES == 8 && defined(HW)
    return _mm512_mask_i32gather_pd(splat(0), 0xff, _mm256_loadu_si256((const __m256i*)index), from, 8);
#elif LANES == 8
    return (lane){from[index[0]], from[index[1]], from[index[2]], from[index[3]],
                  from[index[4]], from[index[5]], from[index[6]], from[index[7]]};
#elif LANES == 4
    return (lane){from[index[0]], from[index[1]], from[index[2]], from[index[3]]};
#elif LANES == 2
    return (lane){from[index[0]], from[index[1]]};
#else
    return from[index[0]];
#endif
}

#endif
