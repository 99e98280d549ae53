"""Benchmarks and studies: python tests/benchmarks [NAME ...], or with `against COMMIT`."""

import os
import sys

# Dedalus asks for one thread, and py-pde is quickest so. Particles use Numba's own setting.
os.environ.setdefault("OMP_NUM_THREADS", "1")


def main():
    import assumption_study
    import closure_study
    import coverage_study
    import culture_study
    import first_study
    import flow_study
    import peers
    import plain_study
    import plane_closures
    import plane_range
    import plane_speed
    import scaling
    import time_study
    import timings
    import tolerance_study

    parts = {
        "peers": peers.main,
        "scaling": scaling.main,
        "refusals": scaling.refusals,
        "bias": lambda: timings.alone(timings.STRONG_BIAS),
        "spreads": lambda: timings.alone(timings.CULTURES),
        "sinking": lambda: timings.alone(timings.TERMS),
        "tolerance": tolerance_study.main,
        "first": first_study.main,
        "plain": plain_study.main,
        "flows": flow_study.main,
        "terms": lambda: flow_study.main("random_general", ("vessel", *flow_study.SHEARED)),
        "further": lambda: flow_study.main("random_further", flow_study.FURTHER),
        "plane": plane_speed.main,
        "plane-range": plane_range.main,
        "plane-closures": plane_closures.main,
        "time": time_study.speed,
        "time-range": time_study.random_cases,
        "time-closures": time_study.closures,
        "rules": closure_study.rules_of_thumb,
        "closures": closure_study.costs,
        "cultures": culture_study.main,
        "fit": lambda: timings.alone(timings.FIT),
        "assumptions": assumption_study.main,
        "map": scaling.steady_map,
        "coverage": coverage_study.main,
    }
    names = sys.argv[1:] or ["peers", "scaling", "bias", "spreads", "map"]
    if names[0] == "against":
        if len(names) != 2:
            sys.exit("Give one commit, as in: python tests/benchmarks against main")
        return timings.against(names[1])
    if unknown := set(names) - set(parts):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(parts)}.")
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()
