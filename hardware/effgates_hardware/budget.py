"""How much QPU time a run may take, and the stop before it takes more."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from effgates.jobs import BudgetError, DryRun
from effgates.progress import quietly


@dataclass
class Budget:
    """Seconds of QPU time on ``backend``. Jobs taken over from an unfinished run count as spent."""

    backend: str
    limit: float
    dry_run: bool
    spent: float = 0.0
    _pricing: bool = False

    @property
    def only_prices(self) -> bool:
        """Whether all work stops at :meth:`check`."""
        return self.dry_run or self._pricing

    def check(self, work: str, seconds: float, *, paid: float = 0.0) -> None:
        """Stop in a dry run, or if ``work`` does not fit beside the ``paid`` jobs that it adopts.

        Collecting alone costs nothing, and is never refused.
        """
        cost = f"{work} would take about {seconds:.1f} s of QPU time on {self.backend}"
        if self._pricing:
            raise DryRun(cost, seconds, paid)
        self._stop(cost, seconds, paid)

    def check_total(self, parts: Mapping[str, Callable[[], object]]) -> None:
        """Call each part up to where it would submit, and check the sum."""
        if math.isinf(self.limit) and not self.dry_run:
            return
        outer, self._pricing = self._pricing, True
        prices = {}
        try:
            for name, part in parts.items():
                try:
                    with quietly():
                        part()
                except DryRun as price:
                    prices[name] = price
        finally:
            self._pricing = outer
        if not prices:
            return
        lines = "".join(f"\n{name}: {price}" for name, price in prices.items())
        seconds = sum(price.seconds for price in prices.values())
        paid = sum(price.paid for price in prices.values())
        if outer:
            raise DryRun(lines.replace("\n", "\n  "), seconds, paid)
        self._stop(f"{lines}\nIn all: about {seconds:.1f} s", seconds, paid)

    def _stop(self, cost: str, seconds: float, paid: float) -> None:
        spent = self.spent + paid
        if math.isfinite(self.limit):
            cost += f"; {max(self.limit - spent, 0):.1f} s of {self.limit:g} s are left"
        if self.dry_run:
            raise DryRun(f"dry run, nothing submitted: {cost}".replace(" \n", "\n"), seconds, paid)
        if seconds and spent + seconds > self.limit:
            raise BudgetError(
                f"over budget, so not submitted: {cost}. Raise it to at least "
                f"{math.ceil(spent + seconds)} with --budget (--qpu-budget in pytest, "
                "budget= in Python)".replace(" \n", "\n")
            )
