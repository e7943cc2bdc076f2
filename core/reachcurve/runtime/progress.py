"""How long work reports on itself."""

from collections.abc import Callable, Sized

Progress = Callable[[str, float], None]
"""Called with a phase and the share of the whole job that is done. It may raise to cancel."""


def silent(phase: str, fraction: float) -> None:
    """Report nothing."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """Let one step count from 0 to 1 while it fills `start` to `end` of the whole."""
    return lambda phase, fraction: progress(phase, start + (end - start) * min(fraction, 1.0))


def part_of(progress: Progress, index: int, steps: Sized) -> Progress:
    """The portion of one of several equal steps."""
    return portion(progress, index / len(steps), (index + 1) / len(steps))


def phase_of(progress: Progress, name: str, start: float = 0, end: float = 1) -> Progress:
    """A portion that reports under this name, whatever its steps call themselves."""
    return portion(lambda _, done: progress(name, done), start, end)


def never_falling(progress: Progress) -> Progress:
    """For work that may start again."""
    furthest = 0.0

    def report(phase: str, fraction: float) -> None:
        nonlocal furthest
        furthest = max(furthest, fraction)
        progress(phase, furthest)

    return report
