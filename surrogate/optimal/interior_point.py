"""The best dispatch of a chain, by a predictor-corrector method after Mehrotra (1992).

program.py states the program. The multipliers of its two bounds are z = m + max(r, 0) and
w = m + max(−r, 0), with m > 0. With s = u − x and targets p and q for the products x·z and s·w,
Newton's step is

    D = 1 / (z/x + w/s + damping)       shift = D·(p/x − q/s − r)
    Δx = shift + D·Aᵀ·Δy                A·Δx = −(A·x + g)

Over a year, a few variables near their bounds would hold back the step of all the others. So the
first iterations take the whole step, and stop each such variable short of its bound. That nearly
always converges, but nothing says that it must, so later iterations shorten the step for all.

An iteration is four sweeps over the segments of normal_equations.py. Each does all that it can with
a step while that is in the cache. Arrays are (step of a segment, variable or node, segment).
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax
from jax import numpy as jnp

from surrogate.optimal import normal_equations as normal
from surrogate.optimal.normal_equations import Load, Ring, Span
from surrogate.optimal.program import LEAST_CAPACITY, Numbers, Plane, Program, product
from surrogate.simulator.arithmetic import clip, least, most, once, positive
from surrogate.simulator.machine import as_one_function, cpu_options, native_options

_FEW_SEGMENTS, _MANY_SEGMENTS, _LONG_STEPS = 8, 64, 2000
FIRST_PRODUCT = 2.0
CENTRING = 0.2  # each iteration aims at this share of the mean product
LEAST_AIM = 0.4  # of the tolerance
# Whole steps diverge if the products fall long before the imbalance does. So the share rises with
# the ratio of the two, by this factor and up to this limit.
WAITING, MOST_WAITING = 20.0, 0.55
KEPT = 0.2  # in a whole step, of each distance to a bound
_STEP_SHARE = 0.99  # in a shortened step, of the way to the nearest bound
# In a typical step, as a share of a typical flow. Where all demand must be shed there is no
# interior, and the imbalance stops falling before the first.
WANTED_IMBALANCE, ALLOWED_IMBALANCE = 1e-8, 1e-6

Arrays = dict[str, Any]


class Attempt(NamedTuple):
    whole_steps: Any
    iterations: Any
    damping: Any


# Each is for the realizations that those before it left unsolved.
ATTEMPTS = (
    Attempt(28, 50, 1e-9),
    Attempt(0, 150, 1e-10),
    Attempt(0, 150, 1e-7),
    Attempt(0, 150, 1e-4),
)


class Solved(NamedTuple):
    """``error`` is the larger of the gap and the imbalance, in multiples of what is allowed."""

    plane: Plane
    flows: Any
    imbalance: Any
    error: Any
    is_done: Any
    iterations: Any


class _Progress(NamedTuple):
    imbalance: Any
    error: Any
    is_done: Any
    is_open: Any
    count: Any


@cache
def kernel(*, on_cpu: bool, is_brief: bool = False) -> Callable[[Numbers, Any, Attempt], Solved]:
    """Takes numbers and series (series, step), each with realizations on a first axis.

    A CPU takes one realization at a time. For brief work, quick compilation counts for more than
    quick code.
    """
    solve = partial(_solve, on_cpu)
    if not on_cpu:
        return jax.jit(jax.vmap(solve, (0, 0, None)))

    def alone(numbers: Numbers, series: Any, attempt: Attempt) -> Solved:
        solved = solve(Numbers(*(each[0] for each in numbers)), series[0], attempt)
        return jax.tree.map(lambda each: each[None], solved)

    options = native_options(0 if is_brief else 1) | cpu_options(xla_cpu_use_fusion_emitters=False)
    return jax.jit(alone, compiler_options=options)


def in_segments(program: Program) -> Arrays:
    """In the steps that fill the last segment, the stores only pass their levels on."""
    segments = _MANY_SEGMENTS if program.steps >= _LONG_STEPS else _FEW_SEGMENTS

    def cut(values: Any, filling: Any) -> Any:
        filled = jnp.broadcast_to(filling, (len(values), -program.steps % segments))
        return jnp.hstack([values, filled]).reshape(len(values), segments, -1).transpose(2, 0, 1)

    is_level = program.into_levels.any(axis=1, keepdims=True)
    return {
        "u": cut(program.capacity, jnp.where(is_level, program.capacity[:, -1:], LEAST_CAPACITY)),
        "r": cut(program.costs(), 0.0),
        "g": cut(program.given, 0.0),
        "keep": cut(program.numbers.keep, 1.0),
    }


def _solve(on_cpu: bool, numbers: Numbers, series: Any, attempt: Attempt) -> Solved:
    program = Program(numbers, series)

    def joined(values: Any) -> Any:
        return once(values.transpose(1, 2, 0).reshape(values.shape[1], -1)[:, : program.steps])

    def converge(*given: Any) -> Any:
        return _Method(*given, on_cpu=on_cpu).converge()

    fused = as_one_function(converge) if on_cpu else converge
    x, y, end = fused(numbers.matrix, in_segments(program), numbers.tolerance, attempt)
    plane = program.plane(joined(jnp.stack(y, axis=1)))
    return Solved(plane, program.flows(joined(x)), end.imbalance, end.error, end.is_done, end.count)


class _Method:
    def __init__(
        self, matrix: Any, problem: Arrays, tolerance: Any, attempt: Attempt, *, on_cpu: bool
    ) -> None:
        self.matrix, self.problem, self.tolerance = matrix, problem, tolerance
        self.attempt, self.on_cpu = attempt, on_cpu
        self.length, self.stores, self.lanes = problem["keep"].shape
        self.steps = self.length * self.lanes
        self.into_nodes, self.into_levels = (
            np.eye(count)[:, -self.stores :] for count in matrix.shape
        )

    def converge(self) -> tuple[Any, list[Any], _Progress]:
        start = self._start(), _Progress(jnp.inf, jnp.inf, False, True, 0)
        arrays, end = lax.while_loop(lambda now: now[1].is_open, self._iterate, start)
        return arrays["x"], arrays["y"], end

    def _start(self) -> Arrays:
        """With y = 0 and all products alike, and room for all that the sweeps write."""
        u, r = self.problem["u"], self.problem["r"]
        half = jnp.abs(r) * u / (2 * FIRST_PRODUCT)
        share = once(1 / (1 + half + jnp.sqrt(1 + half**2)))
        arrays = self.problem | {
            "x": u * jnp.where(r > 0, share, 1 - share),
            "m": FIRST_PRODUCT / (u * (1 - share)),
            "y": [jnp.zeros((self.length, self.lanes))] * len(self.matrix),
            **dict.fromkeys(["p", "q"], jnp.zeros_like(u)),
            "shift": jnp.zeros_like(self.problem["keep"]),
            "right": jnp.zeros_like(self.problem["keep"]),
        }
        written = jax.eval_shape(lambda: self._factorise(self._before(arrays), _at(arrays, 0))[1])
        return arrays | jax.tree.map(lambda each: jnp.zeros((self.length, *each.shape)), written)

    def _iterate(self, now: tuple[Arrays, _Progress]) -> tuple[Arrays, _Progress]:
        arrays, before = now
        (span, load, _, sums), arrays = self._sweep(self._factorise, self._before(arrays), arrays)
        products, cost, imbalance, off, earned = (each.sum() for each in sums)
        imbalance /= self.steps
        allowed = self.tolerance * most(self.steps, 0.1 * jnp.abs(cost - earned))
        error = jnp.maximum((products + jnp.abs(off)) / allowed, imbalance / ALLOWED_IMBALANCE)
        error = least(error, jnp.inf)  # in place of NaN
        has_stalled = (imbalance > 0.7 * before.imbalance) & (before.imbalance <= ALLOWED_IMBALANCE)
        is_done = (error <= 1) & (has_stalled | (imbalance <= WANTED_IMBALANCE))
        is_open = ~is_done & (error < jnp.inf) & (before.count < self.attempt.iterations)
        is_whole = before.count < self.attempt.whole_steps
        waiting = is_whole * least(WAITING * imbalance * self.steps / products, MOST_WAITING)
        share = most(CENTRING, waiting, LEAST_AIM * self.tolerance * 2 * self.steps / products)
        aim = share * products / (2 * arrays["x"].size)

        ring = Ring(span)
        entering, later = ring.solve(load)
        predict = partial(self._predict, aim, positive(1 - share), entering)
        _, arrays = self._sweep(predict, later, arrays, is_open, reverse=True)
        load, arrays = self._sweep(self._load, Load.empty(self.stores, self.lanes), arrays, is_open)
        entering, later = ring.solve(load)
        measure, nothing = partial(self._measure, entering), jnp.zeros_like(arrays["x"][0])
        (_, *reaches), _ = self._sweep(
            measure, (later, nothing, nothing), arrays, is_open & ~is_whole, reverse=True
        )
        shortened = (_STEP_SHARE / most(each.max(), _STEP_SHARE) for each in reaches)
        primal, dual = (is_open * jnp.where(is_whole, 1.0, each) for each in shortened)
        move = partial(self._move, primal, dual, jnp.where(is_whole, KEPT, 0.0), entering)
        _, arrays = self._sweep(move, later, arrays, is_open, reverse=True)
        return arrays, _Progress(imbalance, error, is_done, is_open, before.count + 1)

    def _sweep(
        self,
        step: Callable[[Any, Arrays], tuple[Any, Arrays]],
        carry: Any,
        arrays: Arrays,
        is_needed: Any = True,
        *,
        reverse: bool = False,
    ) -> tuple[Any, Arrays]:
        """As a scan, but what a step returns is written in place."""

        def advance(count: Any, state: tuple[Any, Arrays]) -> tuple[Any, Arrays]:
            (carry, arrays), index = state, self.length - 1 - count if reverse else count
            carry, written = step(carry, _at(arrays, index))
            put = partial(lax.dynamic_update_index_in_dim, index=index, axis=0, **_FORWARD_INDEX)
            return carry, arrays | jax.tree.map(put, {k: arrays[k] for k in written}, written)

        # Realizations that run at once must all make the same sweeps.
        length = self.length * is_needed if self.on_cpu else self.length
        return lax.fori_loop(0, length, advance, (carry, arrays))

    def _before(self, arrays: Arrays) -> tuple[Any, ...]:
        """What the first sweep starts from."""
        levels = jnp.roll(arrays["x"][-1, -self.stores :], 1, axis=-1)
        sums = [jnp.zeros(self.lanes)] * 5
        return (
            Span.empty(self.stores, self.lanes),
            Load.empty(self.stores, self.lanes),
            levels,
            sums,
        )

    def _factorise(self, carry: tuple[Any, ...], now: Arrays) -> tuple[Any, Arrays]:
        """Also starts the predictor, and sums up the errors."""
        (span, load, levels, sums), stores = carry, self.stores
        x, s, z, w = _slacks(now)
        weights = once(x * s / (z * s + (w + self.attempt.damping * s) * x))
        eliminated, block = normal.eliminate(self.matrix, weights, stores)
        span, factors = normal.factorise(span, block, now["keep"], weights[-stores:])
        arriving = product(self.into_nodes, now["keep"] * levels)
        imbalance = once(product(self.matrix, x) + arriving + now["g"])
        found = {
            "weights": weights,
            "eliminated": eliminated,
            "factors": factors,
            "imbalance": imbalance,
        }
        right = self._right(now | found, once(-weights * now["r"]))
        load, solved = self._load(load, now | found | right)
        terms = (
            sum(once(x * z + s * w)),
            sum(x * now["r"]),
            sum(jnp.abs(imbalance)),
            normal.dot(now["y"], imbalance),
            normal.dot(now["y"], now["g"]),
        )
        sums = [a + b for a, b in zip(sums, terms, strict=True)]
        return (span, load, x[-stores:], sums), found | solved | {"pivots": right["pivots"]}

    def _right(self, now: Arrays, shift: Any) -> Arrays:
        flows = product(self.matrix[:, : -self.stores], shift[: -self.stores])
        pivots, right = normal.on_stores(now["eliminated"], once(-now["imbalance"] - flows))
        return {"pivots": pivots, "right": right, "shift": shift[-self.stores :]}

    def _load(self, load: Load, now: Arrays) -> tuple[Load, Arrays]:
        levels = now["weights"][-self.stores :]
        load, solved = normal.forwards(
            load, now["factors"], now["keep"], levels, now["right"], now["shift"]
        )
        return load, {"solved": solved}

    def _prices(self, entering: Any, later: Any, now: Arrays) -> tuple[Any, list[Any], Any]:
        """What the step before needs of Δy, Δy itself, and Aᵀ·Δy."""
        levels = now["weights"][-self.stores :]
        of_stores = normal.backwards(now["factors"], levels, now["solved"], entering, later)
        dy = normal.on_nodes(now["eliminated"], now["pivots"], of_stores)
        worth = product(self.matrix.T, dy) + product(self.into_levels, later)
        return now["keep"] * of_stores, dy, worth

    def _predict(
        self, aim: Any, way: Any, entering: Any, later: Any, now: Arrays
    ) -> tuple[Any, Arrays]:
        """The corrector's p/x and q/s, from a step to products of 0, of which ``way`` is wanted."""
        x, s, z, w = _slacks(now)
        later, _, worth = self._prices(entering, later, now)
        dx = once(now["weights"] * (worth - now["r"]))
        per_x, per_s, within = 1 / x, 1 / s, way * clip(dx, -x, s)
        p = once((aim + within * z * least(1 + dx * per_x, 1.0)) * per_x)
        q = once((aim - within * w * least(1 - dx * per_s, 1.0)) * per_s)
        return later, {"p": p, "q": q} | self._right(now, once(now["weights"] * (p - q - now["r"])))

    def _direction(self, worth: Any, now: Arrays) -> tuple[Any, Any, Any]:
        """Δx, Δz and Δw."""
        x, s, z, w = _slacks(now)
        dx = once(now["weights"] * (now["p"] - now["q"] - now["r"] + worth))
        return dx, now["p"] - z - z * dx / x, now["q"] - w + w * dx / s

    def _measure(self, entering: Any, carry: tuple[Any, ...], now: Arrays) -> tuple[Any, Arrays]:
        """How many times over a whole step would cover the way to a bound."""
        (later, primal, dual), (x, s, z, w) = carry, _slacks(now)
        later, _, worth = self._prices(entering, later, now)
        dx, dz, dw = self._direction(worth, now)
        return (later, most(primal, -dx / x, dx / s), most(dual, -dz / z, -dw / w)), {}

    def _move(
        self, primal: Any, dual: Any, kept: Any, entering: Any, later: Any, now: Arrays
    ) -> tuple[Any, Arrays]:
        now = now | {name: once(now[name]) for name in "xmr"}  # or XLA copies each whole array
        x, s, z, w = _slacks(now)
        later, dy, worth = self._prices(entering, later, now)
        dx, dz, dw = self._direction(worth := once(worth), now)
        return later, {
            "x": x + clip(primal * dx, (kept - 1) * x, (1 - kept) * s),
            "m": least(most(z + dual * dz, kept * z), most(w + dual * dw, kept * w)),
            "r": now["r"] - dual * worth,
            "y": [a + dual * b for a, b in zip(now["y"], dy, strict=True)],
        }


_FORWARD_INDEX = {"allow_negative_indices": False}


def _at(arrays: Arrays, index: Any) -> Arrays:
    take = partial(lax.dynamic_index_in_dim, index=index, keepdims=False, **_FORWARD_INDEX)
    return jax.tree.map(take, arrays)


def _slacks(now: Arrays) -> tuple[Any, Any, Any, Any]:
    """x, s, z and w."""
    x, m, r = now["x"], now["m"], now["r"]
    return x, now["u"] - x, m + positive(r), m + positive(-r)
