"""The tables of docs/physics/designs.md.

python -m benchmarks.gas.designs table|built|seeds|known|workers [CONFIG ...]
"""

import logging
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import hhgopt
from benchmarks.gas.setups import config
from benchmarks.harness import markdown, print_row, seconds
from hhgopt.gas.design.journal import Journal
from hhgopt.gas.design.search import search
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.design.stages import stored_entries
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.report.settings import rounded
from hhgopt.runs.execution.processes import ENVIRONMENT
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import open_workers

CONFIGS = (
    "gas",
    "gas-burst",
    "gas-ytterbium",
    "gas-neon",
    "gas-two-colours",
    "gas-water-window",
    "gas-photoemission",
)
WIDE = {
    "focus__waist": ["20 um", "150 um"],
    "gas__pressure": ["2 mbar", "500 mbar"],
    "gas__length": ["0.5 mm", "30 mm"],
    "gas__position": ["-30 mm", "15 mm"],
}
# Good set-ups from another program's search, each with what else was free in that.
KNOWN = [
    (
        ("Ar", 800, 4.7, 60, 45, 39, 5.75, -4.9, 21),
        {"source__gdd": "1.2 fs^2", "source__carrier_envelope_phase": 1.365},
        {"source__gdd": ["-20 fs^2", "20 fs^2"], "source__carrier_envelope_phase": "free"},
    ),
    (("Ar", 800, 12, 150, 30, 86, 3.4, -4.1, 21), {}, {}),
    (("Ar", 800, 27, 400, 42, 57, 8.9, -7.2, 23), {}, {}),
]


def designed(name):
    """A design that is in results/ already is not made again."""
    result = hhgopt.run(f"configs/{name}.toml", f"results/{name}.h5", until="validate")
    assert not result.problems, result.problems
    return result


def table(names):
    print(
        markdown(["Config", "Design", "Photons", "Delivered", "In 3D", "Gain", "At a limit"], []),
        end="",
    )
    for name in names or CONFIGS:
        summary = designed(name).summary
        numbers = {k: v for k, v in summary["design"].items() if isinstance(v, float)}
        print_row(
            f"`{name}.toml`",
            ", ".join(f"{field} {rounded(value)}" for field, value in numbers.items()),
            *(f"{summary[field]:.1e}" for field in ("photons_per_shot", "delivered_per_shot")),
            summary["why_unconfirmed"] or f"{summary['delivered_per_shot_3d']:.1e}",
            f"{summary['gain_cross_checked'] or summary['gain_over_ordinary']:.2f}",
            ", ".join(summary["active_limits"]),
        )


def built(_):
    """The template's laser on an ideal table, and that design with the template's real parts.

    It gets the lens with the same spot, and the narrowest holes that clip under 1 %.
    """
    ideal_table = WIDE | {"limits__linewidth": "1 eV", "source__carrier_envelope_phase": "random"}
    ideal = hhgopt.run(config("Ar", 800, 30, 400, 1, 1, 1, 0, 23, **ideal_table), until="optimize")
    design = ideal.summary["design"]
    fixed = {
        "focus.focal_length": f"{design['waist_um'] * math.pi * 4 / 0.8} mm",
        "gas.pressure": f"{design['pressure_mbar']} mbar",
        "gas.length": f"{design['length_mm']} mm",
        "gas.position": f"{design['position_mm']} mm",
    }
    for um in range(100, 1000, 5):
        loaded = hhgopt.load_config("configs/gas.toml", fixed | {"gas.hole": f"{um} um"})
        if make_gas_problem(loaded, {}).table_measures["clipped"] < 0.01:
            break
    print(design, fixed, f"holes of {um} µm")
    fields = ("photons_per_shot", "delivered_per_shot", "linewidth_ev", "gas_flow_mbar_l_s")
    print(markdown(["Set-up", *fields], []), end="")
    results = {"ideal": ideal, "built": hhgopt.simulate(loaded), "real": designed("gas")}
    for name, result in results.items():
        print_row(name, *(f"{result.summary[field] or 0:.3g}" for field in fields))


def best(loaded, journal):
    checked = search(FreeSettings.of(make_gas_problem(loaded, {})), journal).finalists[0].checked
    assert checked.excess <= 0
    return checked.value


def seeds(names):
    print(markdown(["Config", "Seed 0", "Seed 1", "Seed 2"], []), end="")
    for name in names or ("gas",):
        with open_workers(processes=True) as workers:
            journals = [Journal(workers, ignore) for _ in range(3)]
            if (path := Path(f"results/{name}.h5")).exists():  # the table's run has seed 0
                journals[0].entries = stored_entries(hhgopt.load_result(path))
            cases = [({"search.seed": seed}, journal) for seed, journal in enumerate(journals)]
            found = [
                best(hhgopt.load_config(f"configs/{name}.toml", changes), journal)
                for changes, journal in cases
            ]
        print_row(name, f"{found[0]:.3e}", *(f"{each / found[0]:.3f}×" for each in found[1:]))


def known(_):
    print(markdown(["Set-up", "Its photons", "The search's", "Ratio"], []), end="")
    for setup, fixed, free in KNOWN:
        own = hhgopt.simulate(config(*setup, **fixed)).summary["photons_per_shot"]
        with open_workers(processes=True) as workers:
            found = best(config(*setup, **WIDE, **free), Journal(workers, ignore))
        print_row(setup, f"{own:.2e}", f"{found:.2e}", f"{found / own:.2f}")


def workers(names):
    """The whole command. One worker gets the settings for memory that the others have."""
    times = []
    for count in (2, 1):
        with tempfile.TemporaryDirectory() as folder:
            words = ["run", f"configs/{(names or CONFIGS)[0]}.toml", "--workers", str(count)]
            command = [sys.executable, "-m", "hhgopt", *words, "-o", Path(folder, "result.h5")]
            options = {"env": os.environ | ENVIRONMENT, "check": True, "capture_output": True}
            times.append(seconds(lambda c=command, o=options: subprocess.run(c, **o)))
    print(f"one worker {times[1]:.0f} s, two {times[0]:.0f} s: {times[1] / times[0]:.2f}×")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    commands = table, built, seeds, known, workers
    {each.__name__: each for each in commands}[sys.argv[1]](sys.argv[2:])
