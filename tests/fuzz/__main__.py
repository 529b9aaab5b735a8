"""Fuzzes one decoder with atheris (``pip install atheris``), which takes libFuzzer's flags::

    python -m tests.fuzz bytes|bigquery|datasketches|otlp CORPUS_DIRECTORY -max_total_time=60

Python's branches guide it. To catch faults in the kernels too, build them with sanitizers, in a
copy of the repository, and load libFuzzer before GCC's sanitizer, which would hide the coverage::

    export CFLAGS="-fsanitize=address,undefined -fno-sanitize-recover=undefined"
    python setup.py build_ext --inplace --force
    fuzzer=$(python -c "import atheris; print(atheris.path())")/libclang_rt.fuzzer_no_main.a
    g++ -shared -o fuzzer.so -Wl,--whole-archive $fuzzer -Wl,--no-whole-archive
    export LD_PRELOAD="./fuzzer.so $(gcc -print-file-name=libasan.so) libstdc++.so.6"
    export ASAN_OPTIONS=detect_leaks=0:verify_asan_link_order=0:max_allocation_size_mb=256

Keep each finding as a case in tests/sketches/test_forgeries.py.
"""

import sys
import warnings
from pathlib import Path

import atheris

LIMITS = ["-max_total_time=60", "-rss_limit_mb=2048", "-timeout=10", "-print_final_stats=1"]


def main(name, corpus, *flags):
    with atheris.instrument_imports(include=["beamsketch"]):
        from tests.fuzz.targets import TARGETS

    target, seeds = TARGETS[name]
    Path(corpus).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        Path(corpus, f"seed-{number}").write_bytes(seed)
    warnings.simplefilter("ignore", RuntimeWarning)  # forged doubles overflow, harmlessly
    atheris.Setup([sys.argv[0], corpus, *LIMITS, *flags], target)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
