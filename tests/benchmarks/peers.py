"""Our solvers against their peers, each at its best settings, in one run."""

import importlib.util
import itertools
from functools import partial

import numba
import numpy as np
from case import CELL, TARGET, TIMES, best_time, flow, ours, quickest, race, trial
from matplotlib.figure import Figure

import fpgyro as fg

TOLERANCES = (3e-3, 1e-3, 3e-4, 1e-4, 1e-5, 1e-6)
PICTURE = "fpgyro-benchmark.png"


def _ours(name, geometry, equation):
    kind = fg.GTD if equation == "gtd" else fg.FokkerPlanck
    return [
        trial(
            name,
            f"tolerance={each:g}",
            partial(ours, geometry, kind(tolerance=each)),
            geometry,
            equation,
        )
        for each in TOLERANCES
    ]


def _py_pde(by_hand):
    import peer_pypde

    name = "py-pde operator, by hand" if by_hand else "py-pde"
    settings = [(cells, "LSODA", rtol) for cells in (250, 480, 560) for rtol in (1e-3, 1e-4, 1e-5)]
    settings += [
        (480, "BDF", 1e-4),
        (480, "Radau", 1e-3),
        (1500, "LSODA", 1e-6),
        (4000, "LSODA", 1e-7),
    ]
    return [
        trial(
            name,
            "cells={} {} rtol={:g}".format(*each),
            partial(peer_pypde.solve, *each, by_hand=by_hand),
            "cylinder",
            "gtd",
        )
        for each in settings
    ]


def _dedalus():
    import peer_dedalus

    settings = list(itertools.product((32, 40, 48), (4, 5), (6, 9, 12), ["RK443"]))
    settings += [(48, 5, 24, "RK222"), (64, 6, 16, "RK443"), (96, 8, 48, "RK443")]
    return [
        trial(
            "Dedalus",
            "size={} degree={} steps={} {}".format(*each),
            partial(peer_dedalus.solve, *each),
            "planar",
            "fp",
        )
        for each in settings
    ]


def _particles():
    import peer_loop

    count, steps, vessel = 100_000, 30, flow("cylinder")
    dt, total = TIMES[1] / steps, count * steps * (TIMES.size - 1)
    method = fg.Particles(count, dt, seed=1)
    motion = (CELL.speed / vessel.radius, 0.5 / CELL.reorientation_time, vessel.gamma_radius)
    plain = partial(
        peer_loop.follow, count, TIMES.size - 1, steps, dt, *motion, CELL.rotational_diffusivity
    )
    radii, theirs = best_time(plain, patience=20)
    enclosed, mine = best_time(partial(ours, "cylinder", method), patience=6)
    gap = abs(np.mean(radii[:, -1] < 1 / 9) - enclosed[-1, 20])
    print(f"Particles on {numba.get_num_threads()} threads (they differ by {gap:.4f} inside 2 mm):")
    print(
        f"  ours {total / mine:.3g} steps/s, plain loop {total / theirs:.3g}: "
        f"{theirs / mine:.1f} times"
    )
    return total / mine


def _draw(results):
    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = dict(zip(("cylinder", "planar"), figure.subplots(1, 2, sharey=True), strict=True))
    looks = {
        "GTD": ("cylinder", "#0072B2", "o-"),
        "FokkerPlanck, cylinder": ("cylinder", "#000000", "o-"),
        "py-pde": ("cylinder", "#E69F00", "s"),
        "py-pde operator, by hand": ("cylinder", "#E69F00", "x"),
        "FokkerPlanck, planar": ("planar", "#000000", "o-"),
        "Dedalus": ("planar", "#CC79A7", "s"),
    }
    for name, trials in results.items():
        panel, colour, marker = looks[name]
        points = [one.seconds for one in trials], [one.error for one in trials]
        panels[panel].loglog(*points, marker, color=colour, label=name, markersize=4)
    for title, ax in panels.items():
        ax.axhline(TARGET, color="0.6", lw=1)
        ax.set(title=title, xlabel="time (s)", xlim=(3e-3, 10), ylim=(1e-9, 1e-2))
        ax.legend(frameon=False, fontsize="small", loc="lower left")
    panels["cylinder"].set_ylabel("true error in the enclosed fraction")
    figure.savefig(PICTURE, dpi=110)


def main():
    results = {
        "GTD": _ours("GTD", "cylinder", "gtd"),
        "FokkerPlanck, cylinder": _ours("FokkerPlanck, cylinder", "cylinder", "fp"),
    }
    if importlib.util.find_spec("pde"):
        results |= {"py-pde": _py_pde(False), "py-pde operator, by hand": _py_pde(True)}
    results["FokkerPlanck, planar"] = _ours("FokkerPlanck, planar", "planar", "fp")
    if importlib.util.find_spec("dedalus"):
        results["Dedalus"] = _dedalus()

    print(f"\nAt a true error of {TARGET:g} or less:")
    for mine, peer in (
        ("GTD", "py-pde"),
        ("FokkerPlanck, cylinder", "py-pde"),
        ("FokkerPlanck, planar", "Dedalus"),
        ("GTD", "py-pde operator, by hand"),
    ):
        if peer not in results:
            print(f"  {mine}: {peer} is not installed")
            continue
        best, rival = quickest(results[mine]), quickest(results[peer])
        default = results[mine][TOLERANCES.index(1e-4)]
        fast, usual, theirs = race([best, default, rival])
        print(
            f"  {mine} {fast:.3f} s ({best.settings}), {peer} {theirs:.3f} s ({rival.settings}): "
            f"{theirs / fast:.1f} times; at our default, {usual:.3f} s and {theirs / usual:.1f} "
            f"times"
        )
    protocol = 100_000 * TIMES[-1] / 1e-3 / _particles()
    exact = results["FokkerPlanck, cylinder"][TOLERANCES.index(1e-4)].seconds
    print(
        f"The paper's protocol, extrapolated: {protocol:.0f} s, "
        f"{protocol / exact:.0f} times FokkerPlanck"
    )
    _draw(results)
    print(f"Wrote {PICTURE}")
