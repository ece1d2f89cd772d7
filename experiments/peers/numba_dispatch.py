"""The best dispatch's interior-point method as a plain compiled loop, to measure the kernel by.

It does the arithmetic of surrogate/optimal/interior_point.py with whole steps, on the same
segments. It is written to be fast: the counts of nodes, variables and stores are constants, every
innermost loop runs over the segments and is vectorised, each sweep does all that it can with a
step, and the arrays are allocated once. The small chain of the segments is solved as a band.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from surrogate.optimal.interior_point import (
    CENTRING,
    FIRST_PRODUCT,
    KEPT,
    LEAST_AIM,
    MOST_WAITING,
    WAITING,
)

compiled = njit(fastmath=True, error_model="numpy")


def dispatcher(
    nodes: int, variables: int, stores: int, length: int, lanes: int
) -> Callable[..., Any]:
    """Returns solve(matrix, u, c, g, keep, tolerance, damping, iterations), which gives x and y.

    Arrays are (step of a segment, variable or node, segment).
    """
    local, flows = nodes - stores, variables - stores

    @compiled
    def multiply(out: Any, left: Any, right: Any) -> None:
        for i in range(stores):
            for j in range(stores):
                for n in range(lanes):
                    total = 0.0
                    for k in range(stores):
                        total += left[i, k, n] * right[k, j, n]
                    out[i, j, n] = total

    @compiled
    def invert(matrix: Any, column: Any) -> None:
        """In place, by Gauss and Jordan."""
        for k in range(stores):
            for n in range(lanes):
                column[n] = 1 / max(matrix[k, k, n], 1e-12)
                matrix[k, k, n] = 1.0
            for j in range(stores):
                for n in range(lanes):
                    matrix[k, j, n] *= column[n]
            for i in range(stores):
                if i != k:
                    for n in range(lanes):
                        column[n], matrix[i, k, n] = matrix[i, k, n], 0.0
                    for j in range(stores):
                        for n in range(lanes):
                            matrix[i, j, n] -= column[n] * matrix[k, j, n]

    @compiled
    def forwards(
        a: Any, e: Any, shift: Any, block: Any, inverse: Any, response: Any, d: Any, keep: Any,
        load: Any, right: Any, solved: Any,
    ) -> None:  # fmt: skip
        for i in range(nodes):
            for n in range(lanes):
                total = -e[i, n]
                for v in range(flows):
                    total -= a[i, v] * shift[v, n]
                right[i, n] = total
        for k in range(local):
            for i in range(k + 1, nodes):
                for n in range(lanes):
                    right[i, n] -= block[k, i, n] * right[k, n]
            for n in range(lanes):
                solved[k, n] = right[k, n] * block[k, k, n]
        for i in range(stores):
            for n in range(lanes):
                right[local + i, n] += shift[flows + i, n] + keep[i, n] * load[i, n]
        for i in range(stores):
            for n in range(lanes):
                own, price = 0.0, load[stores + i, n]
                for k in range(stores):
                    own += inverse[i, k, n] * right[local + k, n]
                    price += response[k, i, n] * right[local + k, n]
                solved[local + i, n], load[stores + i, n] = own, price
                load[i, n] = d[flows + i, n] * own - shift[flows + i, n]

    @compiled
    def backwards(
        a: Any, block: Any, inverse: Any, response: Any, d: Any, keep: Any, solved: Any,
        entering: Any, later: Any, dy: Any, worth: Any,
    ) -> None:  # fmt: skip
        for i in range(stores):
            for n in range(lanes):
                total = solved[local + i, n]
                for k in range(stores):
                    total += inverse[i, k, n] * d[flows + k, n] * later[k, n]
                    total -= response[i, k, n] * entering[k, n]
                dy[local + i, n] = total
        for k in range(local - 1, -1, -1):
            for n in range(lanes):
                dy[k, n] = solved[k, n]
            for i in range(k + 1, nodes):
                for n in range(lanes):
                    dy[k, n] -= block[k, i, n] * dy[i, n]
        for v in range(variables):
            for n in range(lanes):
                total = 0.0
                for i in range(nodes):
                    total += a[i, v] * dy[i, n]
                worth[v, n] = total
        for i in range(stores):
            for n in range(lanes):
                worth[flows + i, n] += later[i, n]
                later[i, n] = keep[i, n] * dy[local + i, n]

    @compiled
    def ring(span: Any, load: Any, entering: Any, later: Any) -> None:
        """Each segment's ξ and π. In the order 0, last, 1, …, the ring is a band."""
        size, reach = 2 * stores * lanes, 6 * stores
        table, right = np.zeros((size, 3 * reach + 1)), np.empty(size)
        place = np.array([2 * stores * min(2 * n, 2 * (lanes - n) - 1) for n in range(lanes)])
        for n in range(lanes):
            own, following = place[n], place[(n + 1) % lanes]
            for i in range(stores):
                level, price = own + i, own + stores + i
                right[level], right[price] = load[i, n], load[stores + i, n]
                table[level, reach + following + i - level] = -1.0
                table[price, reach] = 1.0
                for k in range(stores):
                    table[level, reach + following + stores + k - level] = span[0, i, k, n]
                    table[level, reach + own + k - level] = span[1, i, k, n]
                    table[price, reach + following + stores + k - price] = -span[1, k, i, n]
                    table[price, reach + own + k - price] = span[2, i, k, n]
        for k in range(size):
            best, last, width = k, min(k + reach, size - 1), min(2 * reach + 1, size - k)
            for i in range(k + 1, last + 1):
                if abs(table[i, reach + k - i]) > abs(table[best, reach + k - best]):
                    best = i
            pivot, other = table[k, reach:], table[best, reach + k - best :]
            right[k], right[best] = right[best], right[k]
            for j in range(width):
                pivot[j], other[j] = other[j], pivot[j]
            for i in range(k + 1, last + 1):
                row = table[i, reach + k - i :]
                if row[0]:
                    factor = row[0] / pivot[0]
                    right[i] -= factor * right[k]
                    for j in range(width):
                        row[j] -= factor * pivot[j]
        for k in range(size - 1, -1, -1):
            for j in range(1, min(2 * reach + 1, size - k)):
                right[k] -= table[k, reach + j] * right[k + j]
            right[k] /= table[k, reach]
        for n in range(lanes):
            for i in range(stores):
                entering[i, n] = right[place[n] + i]
                later[i, n] = right[place[(n + 1) % lanes] + stores + i]

    @compiled
    def solve(
        a: Any, u: Any, c: Any, g: Any, keep: Any, tolerance: float, damping: float,
        iterations: int, by_variable: Any, by_node: Any, blocks: Any, factors: Any,
    ) -> None:  # fmt: skip
        x, m, r, d, p, q = (by_variable[0], by_variable[1], by_variable[2], by_variable[3],
                            by_variable[4], by_variable[5])  # fmt: skip
        y, e, solved = by_node[0], by_node[1], by_node[2]
        shift, worth = np.empty((variables, lanes)), np.empty((variables, lanes))
        right, dy, column = np.empty((nodes, lanes)), np.empty((nodes, lanes)), np.empty(lanes)
        block, small = np.empty((nodes, nodes, lanes)), np.empty((3, stores, stores, lanes))
        entering, later = np.empty((stores, lanes)), np.empty((stores, lanes))
        y[:] = 0.0
        for t in range(length):
            for v in range(variables):
                for n in range(lanes):
                    half = abs(c[t, v, n]) * u[t, v, n] / (2 * FIRST_PRODUCT)
                    share = 1 / (1 + half + np.sqrt(1 + half * half))
                    x[t, v, n] = u[t, v, n] * (share if c[t, v, n] > 0 else 1 - share)
                    m[t, v, n], r[t, v, n] = FIRST_PRODUCT / (u[t, v, n] * (1 - share)), c[t, v, n]
        for _ in range(iterations):
            span, load = np.zeros((3, stores, stores, lanes)), np.zeros((2 * stores, lanes))
            levels, products, imbalance = np.empty((stores, lanes)), 0.0, 0.0
            for i in range(stores):
                span[1, i, i], levels[i] = 1.0, np.roll(x[length - 1, flows + i], 1)
            for t in range(length):
                inverse, response, kept = factors[0, t], factors[1, t], keep[t]
                xt, ut, mt, rt, dt = x[t], u[t], m[t], r[t], d[t]
                for v in range(variables):
                    for n in range(lanes):
                        xv, s = xt[v, n], ut[v, n] - xt[v, n]
                        z, w = mt[v, n] + max(rt[v, n], 0.0), mt[v, n] + max(-rt[v, n], 0.0)
                        weight = xv * s / (z * s + (w + damping * s) * xv)
                        dt[v, n], shift[v, n] = weight, -weight * rt[v, n]
                        products += xv * z + s * w
                for i in range(nodes):
                    for n in range(lanes):
                        total = g[t, i, n]
                        for v in range(variables):
                            total += a[i, v] * xt[v, n]
                        e[t, i, n] = total
                    for j in range(i, nodes):
                        for n in range(lanes):
                            total = 0.0
                            for v in range(flows):
                                total += a[i, v] * a[j, v] * dt[v, n]
                            block[i, j, n] = total
                for k in range(local):
                    for n in range(lanes):
                        blocks[t, k, k, n] = 1 / max(block[k, k, n] * (1 + 2e-15), 1e-12)
                    for i in range(k + 1, nodes):
                        for n in range(lanes):
                            blocks[t, k, i, n] = block[k, i, n] * blocks[t, k, k, n]
                        for j in range(i, nodes):
                            for n in range(lanes):
                                block[i, j, n] -= blocks[t, k, i, n] * block[k, j, n]
                for i in range(stores):
                    for j in range(stores):
                        own = block[local + min(i, j), local + max(i, j)]
                        for n in range(lanes):
                            give = (span[0, i, j, n] + span[0, j, i, n]) / 2
                            total = own[n] + kept[i, n] * kept[j, n] * give
                            small[0, i, j, n], inverse[i, j, n] = total, total
                        for n in range(lanes):
                            small[1, i, j, n] = kept[i, n] * span[1, i, j, n]
                    for n in range(lanes):
                        inverse[i, i, n] += dt[flows + i, n]
                        e[t, local + i, n] += kept[i, n] * levels[i, n]
                    for n in range(lanes):
                        levels[i, n] = xt[flows + i, n]
                for i in range(nodes):
                    for n in range(lanes):
                        imbalance += abs(e[t, i, n])
                invert(inverse, column)
                multiply(response, inverse, small[1])
                multiply(small[2], inverse, small[0])
                for i in range(stores):
                    for j in range(stores):
                        for n in range(lanes):
                            span[0, i, j, n] = dt[flows + i, n] * small[2, i, j, n]
                        for n in range(lanes):
                            span[1, i, j, n] = dt[flows + i, n] * response[i, j, n]
                        for n in range(lanes):
                            total = span[2, i, j, n]
                            for k in range(stores):
                                total += small[1, k, i, n] * response[k, j, n]
                            span[2, i, j, n] = total
                forwards(
                    a, e[t], shift, blocks[t], inverse, response, dt, kept, load, right, solved[t]
                )
            waiting = min(WAITING * imbalance / products, MOST_WAITING)
            share = max(CENTRING, waiting, LEAST_AIM * tolerance * 2 * length * lanes / products)
            aim, way = share * products / (2 * x.size), max(1 - share, 0.0)
            ring(span, load, entering, later)
            for t in range(length - 1, -1, -1):
                xt, ut, mt, rt, dt, pt, qt = x[t], u[t], m[t], r[t], d[t], p[t], q[t]
                backwards(a, blocks[t], factors[0, t], factors[1, t], dt, keep[t], solved[t],
                          entering, later, dy, worth)  # fmt: skip
                for v in range(variables):
                    for n in range(lanes):
                        xv, s = xt[v, n], ut[v, n] - xt[v, n]
                        z, w = mt[v, n] + max(rt[v, n], 0.0), mt[v, n] + max(-rt[v, n], 0.0)
                        dx, both = dt[v, n] * (worth[v, n] - rt[v, n]), 1 / (xv * s)
                        within, per_x, per_s = way * min(max(dx, -xv), s), s * both, xv * both
                        pt[v, n] = (aim + within * z * min(1 + dx * per_x, 1.0)) * per_x
                        qt[v, n] = (aim - within * w * min(1 - dx * per_s, 1.0)) * per_s
            load[:] = 0.0
            for t in range(length):
                rt, dt, pt, qt = r[t], d[t], p[t], q[t]
                for v in range(variables):
                    for n in range(lanes):
                        shift[v, n] = dt[v, n] * (pt[v, n] - qt[v, n] - rt[v, n])
                forwards(a, e[t], shift, blocks[t], factors[0, t], factors[1, t], dt, keep[t],
                         load, right, solved[t])  # fmt: skip
            ring(span, load, entering, later)
            for t in range(length - 1, -1, -1):
                xt, ut, mt, rt, dt, pt, qt = x[t], u[t], m[t], r[t], d[t], p[t], q[t]
                backwards(a, blocks[t], factors[0, t], factors[1, t], dt, keep[t], solved[t],
                          entering, later, dy, worth)  # fmt: skip
                for v in range(variables):
                    for n in range(lanes):
                        xv, s, rv = xt[v, n], ut[v, n] - xt[v, n], rt[v, n]
                        z, w = mt[v, n] + max(rv, 0.0), mt[v, n] + max(-rv, 0.0)
                        dx = dt[v, n] * (pt[v, n] - qt[v, n] - rv + worth[v, n])
                        both = dx / (xv * s)
                        mt[v, n] = min(
                            max(pt[v, n] - z * s * both, KEPT * z),
                            max(qt[v, n] + w * xv * both, KEPT * w),
                        )
                        xt[v, n] = xv + min(max(dx, (KEPT - 1) * xv), (1 - KEPT) * s)
                        rt[v, n] = rv - worth[v, n]
                for i in range(nodes):
                    for n in range(lanes):
                        y[t, i, n] += dy[i, n]

    room = (
        np.zeros((6, length, variables, lanes)),
        np.zeros((3, length, nodes, lanes)),
        np.zeros((length, local, nodes, lanes)),
        np.zeros((2, length, stores, stores, lanes)),
    )

    def solved(*problem: Any) -> tuple[np.ndarray, np.ndarray]:
        solve(*problem, *room)
        return room[0][0], room[1][0]

    return solved
