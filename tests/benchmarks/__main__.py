"""Benchmarks and studies: python tests/benchmarks [NAME ...]. `main` lists the names."""

import os
import sys

# Dedalus asks for one thread, and py-pde is quickest so. Particles use Numba's own setting.
os.environ.setdefault("OMP_NUM_THREADS", "1")


def main():
    import assumption_study
    import coverage_study
    import culture_study
    import fit_speed
    import flow_study
    import peers
    import scaling
    import stable_cells
    import tolerance_study

    parts = {
        "peers": peers.main,
        "scaling": scaling.main,
        "stable": stable_cells.main,
        "release": stable_cells.against_first_release,
        "tolerance": tolerance_study.main,
        "flows": flow_study.main,
        "cultures": culture_study.main,
        "fit": fit_speed.main,
        "assumptions": assumption_study.main,
        "map": scaling.steady_map,
        "coverage": coverage_study.main,
    }
    names = sys.argv[1:] or ["peers", "scaling", "stable", "map"]
    if unknown := set(names) - set(parts):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(parts)}.")
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()
