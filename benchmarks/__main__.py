"""python -m benchmarks: measure everything beside the installed peers, and write the table and plot in docs/."""

import argparse
import importlib
import os
import platform
import warnings

SUITES = ("one_series", "many_series", "features", "memory", "first_fit")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--device",
        default="cpu",
        help="a JAX platform, such as cpu or cuda, whose numbers are first checked against the CPU's",
    )
    parser.add_argument(
        "--only", nargs="+", choices=SUITES, help="print these suites, and leave the docs alone"
    )
    arguments = parser.parse_args()
    os.environ["JAX_PLATFORMS"] = arguments.device  # Before JAX starts, and for child processes too.
    os.environ["JAXFI_CACHE_DIR"] = ""
    import jax

    import jaxfi
    from benchmarks import agreement, report
    from jaxfi.runtime.accelerator import IS_FORCED

    if IS_FORCED:  # Batched LAPACK calls need spare threads in XLA's pool.
        os.environ.setdefault("NPROC", "16")
    try:
        jax.devices()
    except (RuntimeError, AssertionError) as error:
        parser.error(
            f"JAX cannot use the device {arguments.device}. Install its build for that device. {error}"
        )
    if arguments.device != "cpu" or IS_FORCED:
        agreement.check("the accelerator's code" if IS_FORCED else arguments.device)
    warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
    rows = []
    for suite in arguments.only or SUITES:
        for row in importlib.import_module(f"benchmarks.{suite}").run():
            print(" | ".join(report.cells(row)), flush=True)
            rows.append(row)
    if not (arguments.only or IS_FORCED):
        machine = f"{os.cpu_count()} {platform.machine()} cores, device {jax.devices()[0].device_kind}"
        versions = f"Python {platform.python_version()}, JAX {jax.__version__}"
        report.publish(
            "benchmarks.md", "speed", f"Measured on {machine}, with {versions}.\n\n{report.table(rows)}"
        )
        report.plot(rows)


if __name__ == "__main__":
    main()
