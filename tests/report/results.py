"""Results with figures that are written out here, so that what is said of them can be checked."""

from reachcurve.report.result import Result


def curve(strategy, mean, accounts=None, gap=None, **more):
    return {
        "strategy": strategy,
        "accounts": accounts and list(accounts),
        "mean": mean,
        "low": [0.9 * value for value in mean],
        "high": [1.1 * value for value in mean],
        "gap_to_greedy": gap and dict(zip(("low", "mean", "high"), gap, strict=True)),
        **more,
    }


def result(*curves, p=0.1, study=None, **panel):
    names = [each["strategy"] for each in curves]
    built_in = [name for name in names if name in ("greedy", "degree", "random")]
    request = {
        "graph": "g",
        "model": {"p": p},
        "budget": len(curves[0]["mean"]),
        "strategies": built_in,
        "lists": {c["strategy"]: c["accounts"] for c in curves if c["strategy"] not in built_in},
    }
    common = {
        "method": "pruned",
        "samples": {"selection": 100, "scoring": 400},
        "seconds": {"selection": 1, "scoring": 1},
        "curves": curves,
    }
    panels = [{"p": each, **common, **panel} for each in (p if isinstance(p, list) else [p])]
    return Result(study=request | (study or {}), backend="cpu", panels=panels)


GREEDY = curve("greedy", [600, 850, 950, 1000], "abcd")
