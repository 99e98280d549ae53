"""Taylor–Green flow at equal true error: against Dedalus, and against our scheme in plain NumPy."""

import importlib.util
import itertools
import os
import time
import tracemalloc
import warnings
from dataclasses import asdict
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import fpgyro as fg
from fpgyro.runs.posing import pose_transient
from fpgyro.solvers.fokker_planck.plane.lines import NODES, Periodic
from fpgyro.solvers.fokker_planck.plane.system import REACH
from fpgyro.solvers.numerics.threads import quiet_numerics
from fpgyro.solvers.plane.outputs import Corners
from fpgyro.theory.harmonics import Harmonics
from fpgyro.theory.scaled import ScaledModel

EDGES = np.linspace(0, 1, 41)
HARDER = fg.Swimmer(63e-6, 3.4, 0.067, 0.31), fg.PlaneFlow.taylor_green(3e-4, 0.01), 200
MILD = fg.Swimmer(6e-5, 3.4, 0.1, 0.3, 5e-6), fg.PlaneFlow.taylor_green(8e-5, 0.004), 120


def ours(cell, flow, end, points=None, degree=None):
    """Even at a given resolution it makes a coarser run too, for the error estimate."""
    method = points and fg.FokkerPlanck(tolerance=0.1, degree=degree, elements=points // NODES)
    edges = dict.fromkeys("xz", flow.period * EDGES)
    return fg.solve(cell, flow, [end], method, edges=edges, progress=False).enclosed_fraction.values


def one_run(cell, flow, end, points, degree):
    """Ours as the peers are, without a second run or a dataset."""
    method, edges = fg.FokkerPlanck(degree=degree, elements=points // NODES), flow.period * EDGES
    request = pose_transient(cell, flow, method, np.array([end]), dict.fromkeys("xz", edges))
    with quiet_numerics():
        outputs, _ = method.runs(request, 1e-3).at(1, 1).outputs(Corners(EDGES, EDGES), 1e-3)
    return outputs[:, 2:].reshape(EDGES.size, -1)


def in_numpy(cell, flow, end, points, degree):
    """The same differences, harmonics and steps, as dense products. It makes no second run."""
    model, line, harmonics = ScaledModel(cell, flow), Periodic(points), Harmonics(degree, 3)
    at = np.array(np.meshgrid(line.x, line.x))
    fixed, *varying = model.turning.matrices(harmonics)
    angular = np.vstack([model.swim * harmonics.p_r, model.swim * harmonics.p_z, fixed, *varying])
    u, w, torques = (
        model.coefficient("across", at),
        model.coefficient("along", at),
        model.torques(at),
    )
    by_x, by_z = (line.smoothing(model.swim + np.abs(each)) for each in (u, w))

    def rate(f):
        p_x, p_z, total, *turned = (angular @ f.reshape(len(f), -1)).reshape(-1, *f.shape)
        for q, each in zip(torques, turned, strict=True):
            total += q * each
        total -= (p_x + u * f) @ line.divergence.T + f @ by_x.T
        total -= line.divergence @ (p_z + w * f) + by_z @ f
        return total

    f = np.random.default_rng(0).standard_normal((len(fixed), points, points))
    for _ in range(40):
        f = rate(f / np.linalg.norm(f))
    span = end * cell.rotational_diffusivity
    steps, f = int(np.ceil(span * np.linalg.norm(f) / REACH)), 0 * f
    f[0] = 1
    for _ in range(steps):
        stage = f
        for k in (4, 3, 2, 1):
            stage = f + span / steps / k * rate(stage)
        f = stage
    return line.inside(EDGES) @ f[0] @ line.inside(EDGES).T


def in_dedalus(cell, flow, end, points, degree, reach):
    """A step is `reach` over the rate at which the shortest wave passes."""
    from peer_dedalus_plane import enclosed

    step = reach / (np.pi * points / flow.period * (flow.peak_velocity + cell.speed))
    settings = points, degree, step
    with threadpool_limits(1):  # as Dedalus asks
        return enclosed(
            asdict(cell), flow.peak_velocity, flow.period, True, [end], EDGES, EDGES, *settings
        )


def timed(solver, repeats=3):
    seconds = []
    for _ in range(repeats):
        began, found = time.perf_counter(), solver()
        seconds.append(time.perf_counter() - began)
    return min(seconds), found


def quickest(solver, exact, target, *others):
    """The seconds and the settings of the quickest run that is within `target` of the truth."""
    found = []
    for rest in itertools.product((3, 4, 5), *others):
        for points in (20, 24, 28, 32, 40, 48, 56, 64, 72, 80, 96):
            seconds, result = timed(partial(solver, points, *rest), 1)
            if (error := np.abs(result - exact).max()) <= target:
                found.append((timed(partial(solver, points, *rest))[0], points, *rest))
            if not target < error < 1 or (found and seconds > min(found)[0]):
                break
    return min(found)


def against_peers(name, case):
    exact = one_run(*case, 128, 7)
    print(f"{name}: at the defaults {timed(partial(ours, *case))[0]:.2f} s")
    for target in (1e-3, 1e-4):
        seconds, *settings = quickest(partial(one_run, *case), exact, target)
        plain, result = timed(partial(in_numpy, *case, *settings))
        peers = {"NumPy": (plain, f"{np.abs(result - ours(*case, *settings)).max():.0e} apart")}
        if importlib.util.find_spec("dedalus"):
            peers["Dedalus"] = quickest(partial(in_dedalus, *case), exact, target, (2.1, 2.5, 2.8))
        whole, _ = timed(partial(ours, *case, *settings))
        print(
            f"  error {target:g}: ours {seconds:.3f} s {settings}, {whole:.3f} s with an estimate"
        )
        for peer, (own, *used) in peers.items():
            print(f"    {peer} {own:.3f} s {used}: {own / seconds:.1f} times ours")


def scaling():
    """Ten times the points also take up to √10 times the steps: a job up to 32 times as large."""
    cell, flow, _ = HARDER
    for points in (64, 204):
        tracemalloc.start()
        ours(cell, flow, 1, points, 6)
        peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
        seconds, _ = timed(partial(ours, cell, flow, 100, points, 6), 2)
        print(f"{points**2} points: {seconds:.2f} s, {peak / 1e6:.0f} MB")


def main():
    warnings.simplefilter("ignore")
    with threadpool_limits(os.cpu_count()):
        against_peers("The harder alga", HARDER)
        against_peers("The mild alga", MILD)
        scaling()
