"""The default advice: set the level once, and from then on follow the index.

Management sets the catch, so an estimate that leans on the catch reads its own cuts as depletion.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from bayes_cmo._runtime.errors import InputError, number, option, whole
from bayes_cmo.advice._advice import Advice
from bayes_cmo.advice._history import COLLAPSED, RECOVERED, STALE, History, recent_catch
from bayes_cmo.advice._level import Level
from bayes_cmo.data import Stock
from bayes_cmo.distributions import PriorLike
from bayes_cmo.results import figure

#: What `reports/closed_loop` chose: the share of the recent catch that is taken with catch alone,
#: and the B/B_MSY at which the usual catch is.
SHARE, FULL = 0.45, 1.9
#: The estimated B/B_MSY at which the catch is zero. It is high because the estimate may be.
CLOSED = 0.6
#: No advice is more than this many times MSY.
MOST_MSY = 1.4
#: The most that the advice may rise by at a time, and the same where a recovery cannot be measured
#: or follows a collapse.
STEP, SMALL_STEP = 0.3, 0.2
#: A fishery that was closed or nearly so steps up from this share of its catch before management,
#: or from the second if no index reaches back to then.
_REOPENING, _REOPENING_BLIND = 0.15, 0.005
#: The first advice may exceed the recent catch only at this chance of being above B_MSY.
_SURE = 0.9
#: Raise it whenever the same data come to give other advice.
DEFAULT_REVISION = "2"
SHARE_RULE, LEVEL_RULE = "the share-of-catch rule", "the level-and-index rule"


@dataclass(frozen=True, kw_only=True)
class Managed:
    """The first year whose catch followed advice, and the advice now in force, where known."""

    since: int | None = None
    last_advice: float | None = None

    def __post_init__(self) -> None:
        if self.since is not None:
            object.__setattr__(self, "since", whole(option("managed_since"), self.since, least=0))
        if self.last_advice is not None:
            catch = number(option("last_advice"), self.last_advice, least=0)
            object.__setattr__(self, "last_advice", catch)

    def check(self, stock: Stock) -> None:
        """Refuse a year that leaves no catch to set the level by, or that is still to come."""
        if self.since is None:
            return
        if not stock.catch[stock.year < self.since].any():
            raise InputError(
                f"{stock.name} has no catch before {option('managed_since')}, {self.since}, and "
                "the level of the advice is set from those years."
            )
        if self.since > stock.year[-1] + 7:
            raise InputError(
                f"{option('managed_since')} is {self.since}, but {stock.name}'s catches end in "
                f"{stock.year[-1]}. It is the first year whose catch followed advice."
            )


@dataclass(frozen=True, kw_only=True)
class DefaultRule:
    """One stock's advice.

    Attributes
    ----------
    level
        Gives the `Level` as of the first managed year. It is not called with catch alone.
    informed
        Whether there is evidence besides the catch and any index.
    interim
        The catch in each year between the data and the advice.
    """

    stock: Stock
    managed: Managed
    level: Callable[[int], Level]
    informed: bool = False
    interim: Sequence[float] = ()
    q_drift: PriorLike | Mapping[str, PriorLike] = None
    share: float = SHARE
    full: float = FULL

    @property
    def _year(self) -> int:
        return int(self.stock.year[-1]) + 1 + len(self.interim)

    @property
    def _since(self) -> int:
        return self._year if self.managed.since is None else self.managed.since

    @cached_property
    def _history(self) -> History:
        return History(self.stock, int((self.stock.year < self._since).sum()), self.q_drift)

    @property
    def _first(self) -> bool:
        return self.managed.last_advice is None and self._since >= self._year

    def _amount(self, catch: float) -> str:
        return f"{figure(catch) if catch else 0} {self.stock.unit}".strip()

    def advice(self) -> Advice:
        """The catch, the name of the rule that gave it, and why."""
        self.managed.check(self.stock)
        last_catch = float(self.stock.catch[-1])
        if self._history.level is None and not self.informed:
            rule, (catch, reasons) = SHARE_RULE, self._by_share()
            held = self.managed.last_advice == catch < self.share * self._history.recent
            brief = (
                "The last advice stands"
                if held
                else f"That is {self.share:.0%} of the recent catch"
            )
            brief += ", and without an index it cannot rise."
        else:
            level = self.level(self._since)
            if level.failure:
                reason = f"The fit that sets its level failed. {level.failure}"
                return Advice(None, self._year, LEVEL_RULE, reason, last_catch)
            target, reasons, brief = self._by_level(level)
            most, why = self._most(level)
            rule, catch = LEVEL_RULE, min(target, most)
            reasons += [f"But {why}, so it is held to {self._amount(most)}."] * (most < target)
            if most < target:
                brief = f"It is held to that because {why}."
        if self.managed.since is None:
            taken = "this is taken to be the first assessment"
            taken = taken if self._first else "no catch is taken to have followed advice"
            reasons.append(
                f"No {option('managed_since')} was given, so {taken}. If earlier catches did "
                "follow advice, give it, or the same cut is made again."
            )
            brief += f" If past catches followed advice, give {option('managed_since')}."
        return Advice(catch, self._year, rule, " ".join(reasons), last_catch, brief=brief)

    def _by_share(self) -> tuple[float, list[str]]:
        recent, last = self._history.recent, self.managed.last_advice
        catch, end = self.share * recent, self.stock.year[self._history.free - 1]
        reasons = [
            f"With catch alone it takes {self.share:.0%} of the catch of about "
            f"{self._amount(recent)} in the three years to {end}."
        ]
        if last is not None and last < catch:
            catch = last
            reasons.append(f"The last advice, {self._amount(last)}, was lower, and stands.")
        reasons.append(
            "This advice cannot learn, and will never rise. A yearly survey or CPUE index would "
            "let it rise, and so might an estimate of biomass."
        )
        return catch, reasons

    def _by_level(self, level: Level) -> tuple[float, list[str], str]:
        change = self._history.change_since(level.year - int(self.stock.year[0]))
        status = level.b_bmsy * change
        story = f"The stock is put at {level.b_bmsy:.2f} B_MSY in {level.year}"
        if abs(change - 1) >= 0.005:
            story += (
                f", and the index has since {'risen' if change > 1 else 'fallen'} by "
                f"{abs(change - 1):.0%}, which makes {status:.2f}"
            )
        recent = recent_catch(self.stock.catch)
        taken = sum(max(catch - recent, 0) for catch in self.interim) * level.F_MSY / level.MSY
        status = max(status - taken, 0)
        story += f"; the interim catch leaves {status:.2f}" * (taken >= 0.005)
        usual = self._history.usual
        base, what = (
            (usual, "the usual catch") if usual >= level.MSY / 2 else (level.MSY / 2, "half of MSY")
        )
        catch = base * max(status - CLOSED, 0) / (self.full - CLOSED)
        scale = (
            f"Since such estimates can be far out, the catch rises in a line from none at "
            f"{CLOSED:g} B_MSY to {what}, {self._amount(base)}, at {self.full:g}. That gives "
            f"{self._amount(catch)}"
        )
        brief = (
            f"The rule puts the stock at {status:.1f} B_MSY, and allows none at {CLOSED:g} and "
            f"{what} at {self.full:g}."
        )
        most = level.MSY * min(status, MOST_MSY)
        if catch > most:
            limit = "the catch at F_MSY" if status < MOST_MSY else f"{MOST_MSY:g} times MSY"
            catch, scale = most, f"{scale}, which is cut to {limit}, {self._amount(most)}"
            brief = f"That is {limit}, the most that the rule allows."
        return catch, [f"{story}.", f"{scale}."], brief

    def _most(self, level: Level) -> tuple[float, str]:
        """The largest catch that may be advised this time, and why. Nothing limits a cut."""
        history, before = self._history, self.managed.last_advice
        before = recent_catch(self.stock.catch) if before is None else before
        surveyed = level.year >= self._since
        if history.collapse is not None:
            fell = f"the {history.collapse[0]} has fallen to under {COLLAPSED:.0%} of its height"
            if history.recovery < RECOVERED or not history.watched:
                return before, f"{fell} and no index shows a recovery"
        if self._first and level.above < _SURE:
            return before, "a first advice rises only for a stock that is surely above B_MSY"
        if not (self._first or history.watched or surveyed):
            return before, f"no index has a value in the last {STALE} years to justify a rise"
        since = history.free if history.collapse is None else history.collapse[1] + 1
        blind = not history.spans(min(since, history.free))
        step = SMALL_STEP if history.collapse or blind else STEP
        least = history.recent * (_REOPENING if history.spans(history.free) else _REOPENING_BLIND)
        if before < least:
            return least * (1 + step), "a fishery reopens by small steps"
        why = f"it may rise by only {step:.0%} at a time"
        if history.collapse is not None and blind:
            why = f"{fell}, and no index reaches back far enough to show how far there is to go"
        elif history.collapse is not None:
            why += " after a collapse"
        return before * (1 + step), why


@cache
def tested() -> dict[str, Any]:
    """How the default and its best rival did in the closed-loop study, by kind of data."""
    return json.loads(Path(__file__).with_name("tested.json").read_text(encoding="utf-8"))
