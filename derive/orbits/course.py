"""A whole simulation as smooth stretches, with a fresh start at each switch and landmark."""

from collections.abc import Iterator

import numpy as np

from derive.orbits.flow import Flow
from derive.orbits.hidden_growth import unseen_states
from derive.orbits.integration import begun
from derive.orbits.memory_terms import History
from derive.orbits.regime import Regime
from derive.orbits.stepping import Step, Stopped
from derive.orbits.switches import Switches

_LOOKS, _STEPS_PER_LOOK = 100, 100
"""Hidden growth is looked for this often in a run, and also after so many steps."""
_PUSH = 30
"""In tolerances."""
_SWITCHES_PER_LOOK, _MOST_SWITCHES = 30, 1e5


class Course:
    """Iterating gives each step with the flow that it follows, and may raise `Stopped`.

    It steps exactly to each of `stops`. A `pushed` course is disturbed wherever a mode grows that
    its steps would miss.
    """

    def __init__(
        self,
        switches: Switches,
        history: History,
        stops: np.ndarray,
        tolerance: float,
        pushed: bool,
    ) -> None:
        self._switches, self._tolerance = switches, tolerance
        self._stops, self._until = stops, stops[-1]
        self._first, self._stepper = begun(switches.flow, history, tolerance)
        self._random = np.random.default_rng(0) if pushed else None
        self._looked, self._unwatched = 0.0, 0
        self.changes: list[tuple[float, np.ndarray]] = []
        """When the sides changed, and which thresholds it slid along from then on."""
        self.pushes: list[float] = []

    def __iter__(self) -> Iterator[tuple[Step, Flow]]:
        time, row = 0.0, self._first.rows[0]
        regime = Regime.at_start(self._switches, row, self._tolerance)
        yield self._first, regime.flow
        for stop in self._stops:
            while time < stop:
                for step in self._stepper.steps(regime.flow, stop):
                    switch = regime.end_within(step, time) if self._switches else None
                    push = self._push(regime.flow, step, time, switch or step.times[-1])
                    if (end := push[0] if push else switch) is None:
                        time = step.times[-1]
                        yield step, regime.flow
                        continue
                    time, row = end, step.at(np.array([end]))[0]
                    yield Step(np.array([time]), row[None], step.at), regime.flow
                    if push:
                        row = push[1]
                    else:
                        before, regime = regime, regime.after(row)
                        row = self._landed(before, regime, time, row)
                        self._note_change(time, regime, regime.sides != before.sides)
                    self._stepper.restart(time, row)
                    break

    def _landed(self, before: Regime, after: Regime, time: float, row: np.ndarray) -> np.ndarray:
        """Without the overshoot of one instant, so that a stock that runs out is exactly 0."""
        rates = before.flow.rates(row)
        spent = np.abs(row[: len(rates)]) <= 4 * np.spacing(time) * np.abs(rates)
        spent &= after.flow.rates(row) == 0
        return np.concatenate([np.where(spent, 0, row[: len(rates)]), row[len(rates) :]])

    def _note_change(self, time: float, regime: Regime, changed: np.ndarray) -> None:
        self.changes.append((time, regime.held))
        if len(self.changes) > _SWITCHES_PER_LOOK:
            taken = time - self.changes[-_SWITCHES_PER_LOOK][0]
            if (self._until - time) * _SWITCHES_PER_LOOK > _MOST_SWITCHES * taken:
                name = self._switches.names[changed.argmax()]
                raise Stopped(f"it crosses {name} so often that the rest would take 1e5 switches")

    def _push(
        self, flow: Flow, step: Step, start: float, end: float
    ) -> tuple[float, np.ndarray] | None:
        """The first time in a step at which a mode grows unseen, and the row after a push."""
        if self._random is None:
            return None
        self._unwatched += 1
        spacing = self._until / _LOOKS
        if self._unwatched < _STEPS_PER_LOOK and end < self._looked + spacing:
            return None
        self._unwatched = 0
        for time in np.linspace(start, end, 2 + int((end - start) / spacing))[1:]:
            self._looked, row = time, step.at(np.array([time]))[0]
            if (unseen := unseen_states(flow, row, step.times[-1] - start, self._until)).any():
                self.pushes.append(time)
                signs = self._random.choice([-1, 1], flow.size) * self._random.uniform(
                    1, 2, flow.size
                )
                row[: flow.size] *= 1 + _PUSH * self._tolerance * signs * unseen
                return time, row
        return None
