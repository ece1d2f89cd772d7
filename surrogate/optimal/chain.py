"""A plant's pieces as a chain: the same small linear program in every step, joined by the stores.

For one realization, with sizes z and step t = 0 … T:

    minimise    Σ_t c[t]·x[t]
    such that   A·x[t] + keep[t] ∘ levels[t−1] + given[t] = 0,    0 ≤ x[t] ≤ capacity[t]

x holds the flows, each node's surplus and each store's level. ``given`` and ``capacity`` are sums
of series, with factors that are linear in z. Step T is added after the realization. In it nothing
runs, and a store that must end as it began may make up what it lacks; its level then passes to
step 0. Nodes are scaled so that typical flows are near 1, and levels are per step.

An account, such as a month's matching, becomes one more store. It starts each period with a credit
that no dispatch can use up, and must end with it. A limit on each realization's totals is an
account of one period. What it lacks is the limit's *excess*, a total like any other.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from h2plant.plant.network import Network
from h2plant.plant.pieces import (
    Account,
    Amount,
    Flow,
    Given,
    Limit,
    Node,
    Shared,
    Store,
    Switch,
    Term,
    rate_of,
    scaled,
    total_of,
)

# Profiles over the steps 0 … T.
RUNNING, ALWAYS, FIRST, CLOSING = "running", "always", "first", "closing"
_SHORT_STEPS, _PADDING = 1000, 8
_PART_STEPS = 20_000


@dataclass(frozen=True, eq=False)
class Chain:
    """The numbers. A *point* is (1, *sizes). Stores come last among both nodes and variables.

    Attributes
    ----------
    node_units
        (node,): the rate that counts as 1.
    matrix, keep
        (node, variable) and (store, step).
    capacities, givens
        (variable or node, series, point): times a point, the factor on each series.
    series
        Each (realization or 1, T or T + 1). A step T that is lacking is zero. The first
        ``tariffs`` are those by which a flow's cost varies.
    per_variable
        (total, (1 + tariffs) × variable): what a variable adds to each of ``totals``, by its plain
        sum over the steps and by its sum weighted with each tariff.
    per_point
        (realization, total, point): what the given amounts add.
    """

    sizes: tuple[str, ...]
    nodes: tuple[str, ...]
    node_units: np.ndarray
    matrix: np.ndarray
    keep: np.ndarray
    capacities: np.ndarray
    givens: np.ndarray
    series: tuple[np.ndarray, ...]
    tariffs: int
    totals: tuple[str, ...]
    per_variable: np.ndarray
    per_point: np.ndarray

    def __len__(self) -> int:
        return len(self.per_point)

    def __getitem__(self, rows: slice | np.ndarray) -> "Chain":
        series = tuple(each[rows] if len(each) > 1 else each for each in self.series)
        return replace(self, series=series, per_point=self.per_point[rows])

    @cached_property
    def parts(self) -> list[tuple[slice, "Chain"]]:
        """Realizations in lots that are worth sending to another machine."""
        length = max(_PART_STEPS // self.keep.shape[1], 1)
        lots = (slice(first, first + length) for first in range(0, len(self), length))
        return [(rows, self[rows]) for rows in lots]

    def series_of(self, rows: np.ndarray) -> np.ndarray:
        """(realization, series, step)"""
        stacked = np.zeros((len(rows), len(self.series), self.keep.shape[1]))
        for index, each in enumerate(self.series):
            stacked[:, index, : each.shape[1]] = each[rows] if len(each) > 1 else each
        return stacked

    def most_added(self, sign: int) -> np.ndarray:
        """(total, point): the most that the variables add to each total, or with −1 take away."""
        steady, *varying = np.split(sign * self.per_variable, 1 + self.tariffs, axis=1)
        factors = [steady, *(side * each for each in varying for side in (1, -1))]
        return np.einsum("wtv,wvp->tp", np.maximum(factors, 0), self._most_sums)

    @cached_property
    def _most_sums(self) -> np.ndarray:
        """(weight, variable, point): at least each capacity's weighted sum in any realization.

        The weights are 1, and then the positive and the negative part of each tariff.
        """
        highest = []
        for _, part in self.parts if self.tariffs else [(None, self)]:
            sums = [[each.sum(axis=1).max() for each in part.series]]
            for tariff, side in product(part.series[: self.tariffs], (1, -1)):
                weights = np.maximum(side * tariff, 0)
                weighted = (weights * each[:, : weights.shape[1]] for each in part.series)
                sums.append([each.sum(axis=1).max() for each in weighted])
            highest.append(sums)
        return np.einsum("ws,vsp->wvp", np.max(highest, axis=0), self.capacities)


def excess_of(limit: Limit) -> str:
    return f"excess_{limit.key.rpartition('.')[2]}"


def chain_of(
    network: Network, typical: Mapping[str, float], totals: Sequence[str], each: Sequence[Limit]
) -> Chain:
    """The chain of the network's relaxation.

    ``typical`` has every size. A limit in ``each`` may weigh a size as well as totals.
    """
    low_modes = [name for switch in network.all(Switch) for name in switch.low_modes]
    builder = _Builder(network.without(low_modes), typical)
    for account in network.all(Account):
        if account.lack is None or total_of(account.lack) in totals:
            builder.add_account(account)
    for limit in each:
        builder.add_limit(limit)
    return builder.chain(tuple(totals))


class _Builder:
    """Turns every piece into variables and given amounts, both of which add to names."""

    def __init__(self, network: Network, typical: Mapping[str, float]) -> None:
        self.typical, self.step_h = typical, network.step_h
        self.count, self.steps = network.series["wind"].shape
        last = np.arange(self.steps + 1) == self.steps
        self.series: dict[str | None, np.ndarray] = {
            name: np.atleast_2d(each) for name, each in network.series.items()
        }
        profiles = {RUNNING: ~last, ALWAYS: last | ~last, FIRST: last[::-1], CLOSING: last}
        self.series |= {name: each[None].astype(float) for name, each in profiles.items()}
        self.nodes = {node.name: node.surplus for node in network.all(Node)}
        self.givens = [
            Given(_during(RUNNING, each.amount), each.adds) for each in network.all(Given)
        ]
        self.flows = [
            flow._replace(capacity=_during(RUNNING, flow.capacity)) for flow in network.all(Flow)
        ]
        for shared in network.all(Shared):
            self.nodes[shared.name] = "unused"
            self.givens.append(Given(_during(RUNNING, shared.capacity), {shared.name: 1.0}))
        self.stores: list[Store] = []
        self.resets: dict[str, np.ndarray] = {}  # the steps before which a store is emptied
        for store in network.all(Store):
            self._add_store(store)

    def _add_store(self, store: Store) -> None:
        capacity = scaled(store.capacity, 1 / self.step_h)
        self.stores.append(store._replace(capacity=_during(ALWAYS, capacity)))
        if store.start is not None:
            start = scaled(store.start, store.retention / self.step_h)
            self.givens.append(Given(_during(FIRST, start), {store.node: 1.0}))
            return
        missing = Flow("missing", _during(CLOSING, capacity), {store.node: 1.0, **store.shortfall})
        for index, flow in enumerate(self.flows):
            if self._balanced(flow.adds, store) == missing.adds:  # one variable serves both
                self.flows[index] = flow._replace(capacity=flow.capacity + missing.capacity)
                return
        self.flows.append(missing)

    def _balanced(self, adds: Mapping[str, float], store: Store) -> dict[str, float]:
        return {key: each for key, each in adds.items() if key in (*self.nodes, *store.shortfall)}

    def add_account(self, account: Account) -> None:
        name, ends = account.name, np.append(account.ends, False)
        self._add_node(name, account.weights)
        if ends[:-1].all():  # nothing passes from step to step
            self.nodes[name], spent = "unused", self._most(name, -1)
        else:
            starts = np.append(True, ends[:-1]) & (np.arange(len(ends)) < self.steps)
            self.series |= {f"{name} starts": 1.0 * starts[None], f"{name} ends": 1.0 * ends[None]}
            self.resets[name] = starts
            spent = self._add_credit(name, f"{name} starts", f"{name} ends", (), starts)
        if account.lack:
            self.flows.append(Flow("lack", spent, {name: 1.0, account.lack: 1.0}))

    def add_limit(self, limit: Limit) -> None:
        self._add_node(limit.key, {rate_of(name): -each for name, each in limit.weights.items()})
        allowance = tuple(
            Term(-weight / self.step_h, name)
            for name, weight in limit.weights.items()
            if name in self.typical
        )
        spent = self._add_credit(limit.key, FIRST, CLOSING, allowance, np.ones(1))
        self.flows.append(Flow("excess", spent, {limit.key: 1.0, rate_of(excess_of(limit)): 1.0}))

    def _add_node(self, node: str, weights: Mapping[str, float]) -> None:
        """One to which each of these rates adds, with its weight."""

        def change(adds: Mapping[str, float]) -> dict[str, float]:
            weight = sum(each * adds.get(name, 0.0) for name, each in weights.items())
            return {**adds, node: weight} if weight else dict(adds)

        self.flows = [flow._replace(adds=change(flow.adds)) for flow in self.flows]
        self.givens = [given._replace(adds=change(given.adds)) for given in self.givens]
        self.nodes[node] = None

    def _add_credit(
        self, node: str, first: str, last: str, allowance: Amount, starts: np.ndarray
    ) -> Amount:
        """Give the node a store. Returns the most that it can lack at a period's end."""
        spent, earned = (self._summed(self._most(node, sign), starts) for sign in (-1, 1))
        self.givens += [
            Given(_during(first, spent), {node: 1.0}),
            Given(_during(last, scaled(spent, -1.0) + allowance), {node: 1.0}),
        ]
        self.stores.append(Store(node, node, _during(ALWAYS, spent + earned + allowance), start=()))
        return _during(last, spent)

    def _most(self, node: str, sign: int) -> Amount:
        """The most that flows and given amounts can add to a node, or with −1 take from it."""
        amounts = [(flow.capacity, flow.adds) for flow in self.flows] + self.givens
        return tuple(
            term
            for amount, adds in amounts
            for term in scaled(amount, sign * adds.get(node, 0.0))
            if term.factor > 0
        )

    def _summed(self, amount: Amount, starts: np.ndarray) -> Amount:
        """At least its sum over any period of any realization."""
        edges = np.flatnonzero(starts)
        return tuple(
            Term(each.factor * np.add.reduceat(self.series[each.series], edges, 1).max(), each.size)
            for each in amount
        )

    def _with_surpluses(self) -> list[Flow]:
        """No optimum needs to throw away what a store held, or more than comes in."""
        return self.flows + [
            Flow(surplus, self._most(name, 1), {name: -1.0, surplus: 1.0})
            for name, surplus in self.nodes.items()
            if surplus
        ]

    def _typical_value(self, amount: Amount) -> float:
        """Per step, on average."""
        return sum(
            abs(term.factor)
            * self.typical.get(term.size or "", 1.0)
            * (self.series[term.series][0].mean() or self.series[term.series].mean())
            for term in amount
        )

    def chain(self, totals: tuple[str, ...]) -> Chain:
        stored = [store.node for store in self.stores]
        nodes = [name for name in reversed(self.nodes) if name not in stored] + stored
        flows = self._with_surpluses()
        is_short = self.steps < _SHORT_STEPS
        if is_short:  # compiling takes longer than solving, so let many plants share few shapes
            flows += [Flow("", (), {})] * (-len(flows) % _PADDING)
        flows += [Flow(store.name, store.capacity, {store.node: -1.0}) for store in self.stores]
        node_units = np.array([self._node_unit(name) for name in nodes])
        matrix = _adds(flows, nodes) / node_units[:, None]
        units = 1 / np.where(matrix.any(axis=0), np.abs(matrix).max(axis=0), 1)  # of each variable
        capacities = self._factors([flow.capacity for flow in flows]) / units[:, None, None]
        amounts = self._factors([given.amount for given in self.givens])
        givens = np.tensordot(_adds(self.givens, nodes) / node_units[:, None], amounts, 1)
        tariffs = list(dict.fromkeys(flow.priced[0] for flow in flows if flow.priced[0]))
        is_used = np.abs(capacities).sum(axis=(0, 2)) + np.abs(givens).sum(axis=(0, 2))
        used = [*map(list(self.series).index, tariffs), *np.flatnonzero(is_used)]
        used = list(dict.fromkeys(used))
        unused = -len(used) % _PADDING if is_short else 0
        padding = ((0, 0), (0, unused), (0, 0))
        keep = np.ones((len(stored), self.steps + 1))
        keep[:, :-1] = [[store.retention] for store in self.stores]
        keep[:, 0] *= [store.start is None for store in self.stores]
        for node, starts in self.resets.items():
            keep[stored.index(node), starts] = 0.0
        series, rates = list(self.series.values()), [rate_of(name) for name in totals]
        sums = np.stack([np.broadcast_to(each.sum(axis=1), self.count) for each in series], axis=1)
        per_series = np.tensordot(_adds(self.givens, rates), amounts, 1)
        priced = [
            [flow._replace(adds=flow.priced[1] if flow.priced[0] == name else {}) for flow in flows]
            for name in tariffs
        ]
        per_variable = np.hstack([_adds(each, rates) * units for each in (flows, *priced)])
        return Chain(
            sizes=tuple(self.typical),
            nodes=tuple(nodes),
            node_units=node_units,
            matrix=matrix * units,
            keep=keep,
            capacities=np.pad(capacities[:, used], padding),
            givens=np.pad(givens[:, used], padding),
            series=tuple(series[index] for index in used) + (np.zeros((1, 1)),) * unused,
            tariffs=len(tariffs),
            totals=totals,
            per_variable=self.step_h * per_variable,
            per_point=self.step_h * np.einsum("rs,tsp->rtp", sums, per_series),
        )

    def _node_unit(self, node: str) -> float:
        """A typical flow through it."""
        taken = [term for term in self._most(node, -1) if not self._is_edge(term.series)]
        return self._typical_value(tuple(taken)) or self._typical_value(self._most(node, 1)) or 1.0

    def _is_edge(self, series: str | None) -> bool:
        return series in (FIRST, CLOSING) or str(series).endswith((" starts", " ends"))

    def _factors(self, amounts: Sequence[Amount]) -> np.ndarray:
        """(amount, series, point)"""
        series, point = list(self.series), [None, *self.typical]
        factors = np.zeros((len(amounts), len(series), len(point)))
        for index, amount in enumerate(amounts):
            for term in amount:
                factors[index, series.index(term.series), point.index(term.size)] += term.factor
        return factors


def _adds(pieces: Sequence[Flow | Given], names: Sequence[str]) -> np.ndarray:
    return np.array([[piece.adds.get(name, 0.0) for piece in pieces] for name in names])


def _during(profile: str, amount: Amount) -> Amount:
    """The terms that have no series of their own get this one."""
    return tuple(term._replace(series=term.series or profile) for term in amount)
