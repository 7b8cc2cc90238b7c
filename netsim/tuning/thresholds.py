"""The thresholds "closed-form" and "optimal"."""

from contextlib import suppress
from functools import cache, partial

import numpy as np

from netsim.engines import Engine, engine_named, engine_of
from netsim.engines.base import Counting
from netsim.errors import InputError
from netsim.estimates.tally import Tally
from netsim.network import expectations, identity
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.probability.link import Link
from netsim.probability.propositions import Hop
from netsim.strategies.base import Strategy
from netsim.strategies.likelihood import count_unit
from netsim.tuning import prediction
from netsim.tuning.line_search import LineSearch

_SMALL = 1_000  # counts per trial; a larger network gets as many counts in fewer trials
_FIELD = 4  # thresholds that go on to the next stage
_COUNTABLE = 100  # errors
_LOW_COUNT = 8
_QUICK = 5e9  # operations of an exact curve, about a second
_SEARCH = 1  # the stream of the search, apart from that of the reported trials


def closed_form(network: Network) -> dict[str, float]:
    """Proposition 2, averaged, for each hop taken alone."""
    nodes = [node for node in network if node.threshold == "closed-form"]
    return {node.name: round(Hop.of(network, node).threshold(), 2) for node in nodes}


def optimal(network: Network) -> dict[str, float]:
    """The common threshold with the fewest errors over all destinations."""
    nodes = [node for node in network if node.threshold == "optimal"]
    if not nodes:
        return {}
    return dict.fromkeys((node.name for node in nodes), _Search(network, nodes).best())


class _Search:
    """A race: many thresholds get a few trials, and the few best get many. All share seeds."""

    def __init__(self, network: Network, nodes: list[Node]) -> None:
        self.network, self.nodes = network, nodes
        counts = network.bits * sum(len(node.branches) for node in network)
        self.share = min(1.0, _SMALL / counts)
        self.seed = identity.seed(network).entropy
        self.tally = cache(self._tally)

    def best(self) -> float:
        engine = engine_of(self.network)
        guide = engine_named(engine.stand_in["engine"]) if engine.stand_in else engine
        with suppress(InputError):  # not one plain link
            link = Link.of(self.network)
            if not engine.is_sampled or (guide is engine and link.operations < _QUICK):
                return float(link.best_threshold())

        line = LineSearch(self._signal(), *self._scales())
        line.survey(partial(self._ones_decided, guide), ones(self.network).mean())
        ranking, stage = self._race(guide, line, sorted(line.tried))
        if isinstance(guide, Counting) and self._errors(guide, stage, ranking[0]) < _COUNTABLE:
            ranking = self._with_rare_errors(guide, line, ranking, stage)
        ranking = self._with_fractions(guide, ranking, stage)
        if guide is not engine:
            # The stand-in's choice holds unless the engine shows errors enough to overrule it.
            contest, stage = self._race(engine, line, ranking[:_FIELD])
            if self._clearly_fewer(engine, stage, contest[0], ranking[0]):
                return contest[0]
        return ranking[0]

    def _race(
        self, engine: Engine, line: LineSearch, field: list[float]
    ) -> tuple[list[float], int]:
        for stage in range(len(engine.search_stages)):
            ranking = line.descend(partial(self._errors, engine, stage), field)
            best, *others = ranking[:_FIELD]
            is_beaten = partial(self._clearly_fewer, engine, stage, best, z=4)
            field = [best, *(threshold for threshold in others if not is_beaten(threshold))]
            if stage > 1 and self._errors(engine, stage, best) == 0:
                break
        return ranking, stage

    def _with_rare_errors(
        self, engine: Counting, line: LineSearch, ranking: list[float], stage: int
    ) -> list[float]:
        """Rank by predicted errors, unless the counted ones contradict that."""
        if not all(map(prediction.is_predictable, self.nodes)):
            return ranking
        trials = min(self._scaled(400), max(1, engine.batch_limit(self.network) // 4))

        def predicted(threshold: float) -> float:
            network = self._with(threshold)
            records = engine.record(network, trials, self._stream(0), traced=trials)
            return prediction.expected_errors(network, records)

        forecast = line.descend(predicted, ranking[:1])
        return ranking if self._clearly_fewer(engine, stage, ranking[0], forecast[0]) else forecast

    def _with_fractions(self, engine: Engine, ranking: list[float], stage: int) -> list[float]:
        """Beside an adaptive term a fraction of ξ has an effect, which matters at low counts."""
        best = ranking[0]
        adaptive = any(node.strategy.threshold is not Strategy.threshold for node in self.nodes)
        if not adaptive or best > _LOW_COUNT or self._scales() != (1, 1):
            return ranking
        nearby = [best + step / 4 for step in (-3, -2, -1, 1, 2, 3) if best + step / 4 > 0]
        rival = min(nearby, key=partial(self._errors, engine, stage))
        return [rival, *ranking] if self._clearly_fewer(engine, stage, rival, best) else ranking

    def _clearly_fewer(
        self, engine: Engine, stage: int, this: float, than: float, z: int = 2
    ) -> bool:
        means, variances = [], []
        for threshold in (this, than):
            tally = self.tally(engine, stage, threshold)
            errors, squares = tally.errors[self._ends], tally.squares[self._ends]
            means.append(errors.sum())
            variances.append(np.sqrt(np.maximum(squares - errors**2 / tally.trials, 0)).sum() ** 2)
        return bool(means[1] - means[0] > z * np.sqrt(sum(variances)))

    def _errors(self, engine: Engine, stage: int, threshold: float) -> float:
        return float(self.tally(engine, stage, threshold).errors[self._ends].sum())

    def _ones_decided(self, engine: Engine, threshold: float) -> float:
        """As a share of the bits, in the first stage at the nodes being tuned."""
        tally, sent = self.tally(engine, 0, threshold), ones(self.network)
        rows = [node.threshold == "optimal" for node in self.network]
        surplus = (tally.false_alarms - tally.misses)[rows].mean() / (tally.trials * len(sent))
        return float(sent.mean() + surplus)

    def _tally(self, engine: Engine, stage: int, threshold: float) -> Tally:
        """The trials of all stages up to this one."""
        trials = self._scaled(engine.search_stages[stage])
        tally = engine.run_many(self._with(threshold), trials, self._stream(stage))
        return tally + self.tally(engine, stage - 1, threshold) if stage else tally

    def _with(self, threshold: float) -> Network:
        return self.network.tuned("threshold", {node.name: threshold for node in self.nodes})

    def _stream(self, stage: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=(_SEARCH, stage))

    def _scaled(self, trials: int) -> int:
        return max(2, round(trials * self.share))

    @property
    def _ends(self) -> list[bool]:
        return [not node.children for node in self.network]

    def _signal(self) -> float:
        return float(np.median([expectations.signal(self.network, n).mean() for n in self.nodes]))

    def _scales(self) -> tuple[float, float]:
        """The weight of a typical molecule, and the finest step in a threshold worth taking."""
        weights = np.concatenate([expectations.sample_weights(self.network, n) for n in self.nodes])
        unit = float(count_unit(weights).min())
        if np.ptp(weights[weights > 0]) == 0:  # counts are whole multiples
            return unit, float(weights.max())
        return unit, float(2 ** np.floor(np.log2(unit / 2)))
