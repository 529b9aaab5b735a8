"""The entry point. Nothing here imports Beam until the arguments are known to be good."""

import contextlib
import errno
import re
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from ...runtime import process
from ...sources import InputError
from ..errors import BAD_INPUT, JOB_FAILED, PIPE_CLOSED, DryRun
from ..output.standard_output import checked_standard_output
from ..output.text import for_a_terminal, showing_warnings, with_flags
from ..signals import INTERRUPTED, Interruption, ignore_signals

_HAS_WORKERS = re.compile("--runner|--direct_running_mode=multi_processing")
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def run_command(argv: Sequence[str] | None) -> int:
    """Runs a command in a process that goes on, so the patches end with the command."""
    with contextlib.ExitStack() as patches:
        return _main(list(sys.argv[1:] if argv is None else argv), patches, own_process=False)


def run_process() -> NoReturn:
    """Beam goes on reporting while it shuts down, so here the patches end with the process."""
    patches = contextlib.ExitStack()
    with process.own_process(patches):
        code = _main(sys.argv[1:], patches, own_process=True)
    ignore_signals()
    process.end_process(code, at_once=code >= BAD_INPUT)


def _main(argv: list[str], patches: contextlib.ExitStack, *, own_process: bool) -> int:
    from .arguments import parse  # a slow import, which a signal may already interrupt

    verbose, interruption = "--verbose" in argv, Interruption()
    try:
        patches.enter_context(showing_warnings())
        patches.enter_context(checked_standard_output())
        if not verbose:
            patches.enter_context(process.without_logs())
        try:
            command, options = parse(argv)
        except SystemExit:  # --help and --version
            sys.stdout.flush()
            return 0
        verbose = options.verbose
        if not verbose and any(map(_HAS_WORKERS.match, options.beam_arguments)):
            patches.enter_context(process.without_worker_tracebacks())
        process.read_ahead(options.inputs)
        with process.without_collection(for_good=own_process):
            from ...sources.storage.streams import is_topic
            from ..running.driver import drive

            job = command.job()
        patches.enter_context(interruption.listening())
        # A local stream has no temporary folders, and is often killed, which would leave this one.
        topic = any(map(is_topic, options.inputs)) and not options.beam_arguments
        follows = topic and getattr(options, "window", None)
        if own_process and not follows:
            process.use_one_temporary_folder()
        return drive(job, options, one_query=command.one_query, on_answer=interruption.finish)
    except DryRun:
        return 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        return PIPE_CLOSED
    except Exception as failure:
        if verbose:
            traceback.print_exc()
        if interruption.asked:  # a library has turned the interruption into an error of its own
            return INTERRUPTED
        if isinstance(failure, InputError):
            return _fail(with_flags(failure.message), BAD_INPUT)
        if full := _lack_of_space(failure):
            return _fail(full, BAD_INPUT)
        return _fail(f"{_cause(failure)} (--verbose shows where)", JOB_FAILED)
    finally:
        interruption.end()


def _lack_of_space(failure: BaseException | None) -> str | None:
    """Outputs report their own failures, so a full disk here is the temporary folder's."""
    while failure:
        if isinstance(failure, OSError) and failure.errno in _NO_SPACE:
            return (
                f"cannot write a temporary file: {failure.strerror}; set TMPDIR to use another "
                "folder"
            )
        failure = failure.__cause__ or failure.__context__
    return None


def _cause(failure: Exception) -> str:
    """One line. A runner's failure holds a worker's whole traceback, and gRPC's a dump."""
    text = str(failure.details() if hasattr(failure, "details") else failure).strip()
    text = re.sub(r" \[while running '.*'\]", "", text)
    inner = re.findall(r"^[\w.]+(?:Error|Exception): .*", text, re.MULTILINE)
    return inner[-1] if inner else f"{type(failure).__name__}: {''.join(text.splitlines()[:1])}"


def _fail(message: str, code: int) -> int:
    with contextlib.suppress(OSError):  # standard error may be on the disk that is full
        print(f"beamsketch: {for_a_terminal(message)}", file=sys.stderr)
    return code
