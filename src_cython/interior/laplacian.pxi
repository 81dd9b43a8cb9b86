# Solve with a weighted Laplacian, for the start in nlp/_flat_start.py.


@cython.boundscheck(True)
def solve_laplacian(
    const int[::1] start,
    const int[::1] later,
    const int[::1] near,
    const int[::1] far,
    const double[::1] weights,
    double[::1] pull,
    double[::1] x,
):
    """Solve (L + diag(pull)) x = b, where L joins `near` and `far`. `x` holds b at first.

    Nodes are numbered in the order of `order_buses`, which also gave `start` and `later`.
    Eliminating a node is a star-mesh transform. `pull` is overwritten with the pivots.
    """
    cdef double[::1] link = np.zeros(later.shape[0])
    cdef double pivot, share
    cdef int e, k, p, q, slot
    for e in range(near.shape[0]):
        if near[e] != far[e]:
            k = min(near[e], far[e])
            link[bisect(later, start[k], start[k + 1] - 1, max(near[e], far[e]))] += weights[e]
    for k in range(x.shape[0]):
        pivot = pull[k]
        for p in range(start[k], start[k + 1]):
            pivot += link[p]
        for p in range(start[k], start[k + 1]):
            share, slot = link[p] / pivot, start[later[p]]
            pull[later[p]] += share * pull[k]
            x[later[p]] += share * x[k]
            for q in range(p + 1, start[k + 1]):
                while later[slot] != later[q]:
                    slot += 1
                link[slot] += share * link[q]
        pull[k] = pivot
    for k in range(x.shape[0] - 1, -1, -1):
        for p in range(start[k], start[k + 1]):
            x[k] += link[p] * x[later[p]]
        x[k] /= pull[k]
