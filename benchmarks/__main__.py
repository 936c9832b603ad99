"""Runs each workload beside its peer, and prints a Markdown table.

`python -m benchmarks [AREA ...]`, where an area is a module here, such as `systems`.
"""

import json
import pkgutil
import subprocess
import sys
from dataclasses import asdict
from importlib import import_module
from statistics import median

import benchmarks
from benchmarks.measure import Measurement, Workload, measure


def workloads(area: str) -> list[Workload]:
    return getattr(import_module(f"benchmarks.{area}"), "WORKLOADS", [])


def in_own_process(area: str, index: int, side: str, scale: int) -> Measurement:
    """So that one workload's memory and warm caches do not count towards another's."""
    command = [sys.executable, "-m", "benchmarks", "--one", area, str(index), side, str(scale)]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    return Measurement(**json.loads(done.stdout.splitlines()[-1]))


def row(area: str, index: int, workload: Workload) -> list[str]:
    cells = [workload.name, workload.peer_name]
    for scale in (1, 10):
        if scale not in workload.scales:
            cells += ["", "", ""]
            continue
        cells += figures(area, index, workload, scale)
    return cells


def figures(area: str, index: int, workload: Workload, scale: int) -> list[str]:
    """The medians of the workload's rounds, in each of which the peer runs right after ours."""
    runs, speeds, ratio = [], [], ""
    for _ in range(workload.rounds):
        runs.append(ours := in_own_process(area, index, "ours", scale))
        if workload.peer:
            peer = in_own_process(area, index, "peer", scale)
            speeds.append((ours.units / ours.seconds) / (peer.units / peer.seconds))
    if speeds:
        speed = median(speeds)
        ratio = f"{speed:,.0f}" if speed >= 20 else f"{speed:.2f}"
    seconds, megabytes = median(run.seconds for run in runs), max(run.megabytes for run in runs)
    return [ratio, f"{seconds:.2f}", f"{megabytes:.0f}"]


def main(words: list[str]) -> None:
    if words[:1] == ["--one"]:
        area, index, side, scale = words[1:]
        print(json.dumps(asdict(measure(getattr(workloads(area)[int(index)], side), int(scale)))))
        return
    modules = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    print("| Work | Peer | Times as fast | s | MB | At 10×: times as fast | s | MB |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for area in words or [name for name in modules if name != "__main__"]:
        for index, workload in enumerate(workloads(area)):
            print(f"| {' | '.join(row(area, index, workload))} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
