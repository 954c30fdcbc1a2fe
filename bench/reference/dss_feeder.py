"""Random feeders as OpenDSS scripts, and what OpenDSS's own RelCalc makes of them."""

import random
from pathlib import Path
from typing import Any


def script(lines: int, seed: int) -> str:
    """A relay at the head, some fuses and reclosers, and no switches."""
    rng = random.Random(seed)
    commands = ["clear", "new circuit.feeder basekv=12.47 bus1=b0"]
    for i in range(1, lines + 1):
        above = rng.choice([i - 1, rng.randint(1, i - 1)]) if i > 1 else 0
        length, unit = rng.uniform(0.05, 1), rng.choice(["km", "mi", "kft"])
        repair = rng.choice([2, 3.5, 6])
        commands += [
            f"new line.l{i} bus1=b{above} bus2=b{i} length={length} units={unit} repair={repair} "
            f"faultrate={rng.uniform(0.02, 0.4)} pctperm={rng.choice([20, 50, 100])}",
            f"new load.d{i} bus1=b{i} kv=12.47 kw={rng.random()} numcust={rng.randint(1, 40)}",
        ]
        device = rng.choice(["fuse", "recloser", *[""] * 8]) if i > 1 else "relay"
        commands += [f"new {device}.p{i} monitoredobj=line.l{i} monitoredterm=1"] * bool(device)
    return "\n".join([*commands, "new energymeter.m line.l1 1", "set controlmode=off", "solve", ""])


def solved(path: Path) -> Any:
    import opendssdirect

    dss = opendssdirect.NewContext()
    dss.Text.Commands(path.read_text())
    return dss


def relcalc(dss: Any) -> tuple[float, float]:
    dss.Text.Command("relcalc restore=n")
    dss.Meters.First()
    return dss.Meters.SAIFI(), dss.Meters.SAIDI()
