"""A plain twin of the interior-point kernel: dense NumPy, with CasADi's derivatives.

It has the usual steps of ``src_cython/interior/barrier.pxd`` and none of its safeguards.
"""

import numpy as np

from opfcore.nlp._derivatives import ipopt_functions


def dense_functions(program):
    """A function of x and y that gives the rows, their Jacobian and the Lagrangian's Hessian."""
    nlp, derivatives = ipopt_functions(program)

    def at(x, y):
        values = np.concatenate([part.full().ravel() for part in nlp(x, [])])
        gradient, jacobian = (derivatives[name](x, [])[1].full() for name in ("grad_f", "jac_g"))
        upper = derivatives["hess_lag"](x, [], y[0], y[1:]).full()
        return values, np.vstack([gradient.T, jacobian]), upper + np.triu(upper, 1).T

    return at


def cold_iterates(program, x):
    """Yield x after each iteration. Sides are eliminated all at once, unlike in the kernel."""
    at, n = dense_functions(program), len(x)
    lower = np.concatenate([program.variables.lower, program.rows.lower])
    upper = np.concatenate([program.variables.upper, program.rows.upper])
    roomy = lower < upper
    free, equalities = roomy[:n], np.flatnonzero(~roomy[n:])
    below, above = (np.flatnonzero(roomy & np.isfinite(bound)) for bound in (lower, upper))
    unknown, bound = np.append(below, above), np.append(lower[below], upper[above])
    sign, on_row = np.append(np.ones(len(below)), -np.ones(len(above))), unknown >= n

    push = 0.02 * np.minimum(upper - lower, 1)[:n]
    x, y = np.clip(x, lower[:n] + push, upper[:n] - push), np.zeros(len(program.rows))
    values, jacobian, _ = at(x, y)
    scale = 3 / np.abs(jacobian[0, free]).max()
    z = np.maximum(sign * (np.append(x, values)[unknown] - bound), np.where(on_row, 0.3, 0))
    u, prices, e = 1 / np.maximum(z, 1), np.zeros(len(equalities)), np.where(on_row, 1e-8, 0)
    while True:
        y = np.bincount(unknown, -sign * u, len(lower))[n:]
        y[0], y[equalities] = scale, prices
        values, jacobian, hessian = at(x, y)
        room = sign * (np.append(x, values)[unknown] - bound)
        z = np.maximum(z, room)
        sides = (sign[:, None] * np.vstack([np.eye(n), jacobian])[unknown])[:, free]
        rows, weight = jacobian[equalities][:, free], u / (z + e * u)
        condensed = hessian[np.ix_(free, free)] + sides.T @ (weight[:, None] * sides)
        matrix = np.block(
            [[condensed + 1e-9 * np.eye(free.sum()), rows.T], [rows, -1e-10 * np.eye(len(rows))]]
        )
        target, gap = 0.0, z @ u
        for _ in ("predictor", "corrector"):
            pull = (target - u * room) / (z + e * u)
            right = sides.T @ (u + pull) - scale * jacobian[0, free] - rows.T @ prices
            step = np.linalg.solve(matrix, np.append(right, (lower[n:] - values)[equalities]))
            dx, dy = np.split(step, [free.sum()])
            du = pull - weight * (sides @ dx)
            dz = sides @ dx + room - z + e * du
            share = 1 - np.clip(gap, 1e-4, 0.005)
            primal, dual = share / max(*(-dz / z), share), share / max(*(-du / u), share)
            predicted = (z + primal * dz) @ (u + dual * du)
            barrier = min(predicted / gap, 1) ** 2 * gap / len(z)
            target = barrier - min(1, 4 * primal * dual) * dz * du
        x[free] += primal * dx
        z, u, prices = z + primal * dz, u + dual * du, prices + dual * dy
        yield x.copy()


def kernel_functions(solver):
    """The kernel's counterpart of ``dense_functions``."""
    layout = solver.layout
    n, size = layout.variables, layout.variables + layout.rows

    def at(x, y):
        with solver.workspace() as workspace:
            values, (curvature, entries) = workspace.rows(x), workspace.derivatives(x, y)
        lower = np.zeros((size, n))
        lower[np.repeat(np.arange(size), np.diff(layout.start)), layout.column] = entries
        return values, lower[n:], lower[:n] + lower[:n].T + np.diag(curvature)

    return at
