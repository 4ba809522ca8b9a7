"""The options under which a session's returns become daily measures."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, get_args

from volcast.errors import InputError, unknown_name
from volcast.quant.jumps.interface import NO_TEST, JumpTest
from volcast.quant.jumps.registry import TEST_NAMES, find_test

Sampling = Literal["calendar", "business"]
Periodicity = Literal["none", "test", "all"]

SAMPLING_SECONDS = range(1, 86_401)
PERIODICITY_WINDOWS = range(22, 1009)
LARGEST_ALPHA = 0.5
LARGEST_THETA = 2


@dataclass(frozen=True)
class MeasureOptions:
    """One way to measure. Equal options give equal numbers, so they key what is stored.

    Values out of range and combinations with no meaning raise `InputError`.
    """

    sampling_seconds: int | None = None
    """``None`` takes the ticker's own interval."""
    sampling: Sampling = "calendar"
    jump_test: str = "spot"
    alpha: float = 0.001
    noise_robust: bool = False
    drift_robust: bool = False
    periodicity: Periodicity = "test"
    periodicity_window: int = 252
    theta: float | None = None
    """Pre-averaging spans theta sqrt(M) of a day's M returns. ``None`` is 1/3."""

    def __post_init__(self) -> None:
        self._check_values()
        self._check_combination()

    @property
    def test(self) -> JumpTest | None:
        """The test that runs, if any."""
        return None if self.jump_test == NO_TEST else find_test(self.jump_test, self.noise_robust)

    def canonical(self) -> "MeasureOptions":
        """The same options with those that have no effect reset, so equal results share a key."""
        test, default = self.test, MeasureOptions()
        unfiltered = self.periodicity == "none" or (self.periodicity == "test" and not test)
        return replace(
            self,
            jump_test=test.name if test else NO_TEST,
            alpha=self.alpha if test else default.alpha,
            periodicity="none" if unfiltered else self.periodicity,
            periodicity_window=(default if unfiltered else self).periodicity_window,
        )

    def with_changes(self, changes: Mapping[str, Any]) -> "MeasureOptions":
        """A copy with these fields changed; an unknown key is refused."""
        known = [field.name for field in fields(self)]
        for key in changes:
            if key not in known:
                raise unknown_name("option", key, known)
        return replace(self, **changes)

    def _check_values(self) -> None:
        if self.sampling_seconds is not None:
            _check_whole("sampling_seconds", self.sampling_seconds, SAMPLING_SECONDS)
        _check_whole("periodicity_window", self.periodicity_window, PERIODICITY_WINDOWS)
        for kind, name, valid in (
            ("sampling", self.sampling, get_args(Sampling)),
            ("jump test", self.jump_test, TEST_NAMES),
            ("periodicity", self.periodicity, get_args(Periodicity)),
        ):
            if name not in valid:
                raise unknown_name(kind, str(name), valid)
        if not (isinstance(self.alpha, float) and 0 < self.alpha <= LARGEST_ALPHA):
            rule = f"above 0 and at most {LARGEST_ALPHA} (0.05 is the 5% level)"
            raise _invalid("alpha", self.alpha, rule)
        theta = self.theta
        if theta is not None:
            if type(theta) not in (int, float) or not 0 < theta <= LARGEST_THETA:
                raise _invalid("theta", theta, f"above 0 and at most {LARGEST_THETA}")
            object.__setattr__(self, "theta", float(theta))  # 1 and 1.0 must share a key
        for name in ("noise_robust", "drift_robust"):
            if not isinstance(getattr(self, name), bool):
                raise _invalid(name, getattr(self, name), "true or false")

    def _check_combination(self) -> None:
        business, all_filtered = self.sampling == "business", self.periodicity == "all"
        for conflict, detail in (
            (
                self.test is None and self.drift_robust,
                "drift_robust changes only a test's statistic, and jump_test is none. "
                "Choose a test, or leave drift_robust out.",
            ),
            (
                self.theta is not None and not self.noise_robust,
                "theta sets the window of the noise_robust estimators. Set noise_robust too, or "
                "leave theta out.",
            ),
            (
                business and all_filtered,
                "periodicity=all filters by time of day, which returns in business time do not "
                "have. Use sampling=calendar or periodicity=test.",
            ),
            (
                business and self.noise_robust,
                "sampling=business avoids noise by sampling sparsely, and noise_robust needs a "
                "dense grid. Choose one of them.",
            ),
            (
                self.noise_robust and all_filtered,
                "periodicity=all rescales each return, after which the noise no longer cancels "
                "in the noise_robust estimators. Use periodicity=test, or leave noise_robust out.",
            ),
        ):
            if conflict:
                raise InputError("conflicting_options", detail)


def _check_whole(name: str, value: object, allowed: range) -> None:
    if type(value) is not int or value not in allowed:
        raise _invalid(name, value, f"a whole number from {allowed[0]} to {allowed[-1]}")


def _invalid(name: str, value: object, rule: str) -> InputError:
    return InputError("invalid_option", f"{name} must be {rule}, not {repr(value)[:80]}.")
