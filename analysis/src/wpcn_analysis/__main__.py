"""`python -m wpcn_analysis`: exit status 0 done, 1 failed, 2 bad input."""

import argparse
import itertools
import subprocess
import sys
import warnings
from pathlib import Path

from .audit import AuditError, audit_trace
from .cluster import ClusterError, run_on_cluster
from .shards import BAD_INPUT
from .trace import TraceError


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m wpcn_analysis")
    commands = parser.add_subparsers(dest="command", required=True)
    audit = commands.add_parser(
        "audit",
        help="recompute a trace from the model, independently of the engine",
        epilog="Example: python -m wpcn_analysis audit results/paper-1/trace.h5",
    )
    audit.add_argument("trace", help="a trace, its folder, or a sweep's folder")
    paper = commands.add_parser(
        "paper",
        allow_abbrev=False,
        help="draw the source paper's three figures as PDF and PNG, with their numbers and captions",
        epilog="Example: python -m wpcn_analysis paper my-figures --replications 5000",
    )
    paper.add_argument("folder", type=Path, help="where the figures, their numbers and the results go")
    paper.add_argument("--replications", type=_positive, help="networks per point; 1000 by default")
    paper.add_argument("--seed", type=int, help="the seed of all randomness; 1 by default")
    paper.add_argument("--set", action="append", default=[], metavar="PATH=VALUE", help="change a field")
    paper.add_argument(
        "--closest",
        action="store_true",
        help="give each figure the setting that comes closest to the paper's",
    )
    paper.add_argument("--force", action="store_true", help="replace the figures in that folder")
    cluster = commands.add_parser(
        "cluster",
        allow_abbrev=False,
        help="spread a study over Dask; other options go to `wpcn-sim run`",
        epilog="Example: python -m wpcn_analysis cluster lifetime --out big --replications 1000. "
        "Run the same command again to resume.",
    )
    cluster.add_argument("scenario", help="a RON file or the name of a bundled scenario")
    cluster.add_argument("--out", metavar="DIR", help="the result folder (default: a new one under results/)")
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler (default: a local cluster)")
    cluster.add_argument(
        "--shards", type=_positive, help="how many parts (default: 4 for each worker thread)"
    )
    cluster.add_argument(
        "--workers", type=_positive, help="the local cluster's processes (default: all cores)"
    )
    cluster.add_argument("--threads", type=_positive, default=1, help="threads for each shard (default: 1)")
    cluster.add_argument("--binary", metavar="PATH", help="wpcn-sim (default: $WPCN_SIM, or on PATH)")
    existing = cluster.add_mutually_exclusive_group()
    existing.add_argument(
        "--resume", action="store_true", help="continue from the shards in --out (the default)"
    )
    existing.add_argument(
        "--force", action="store_true", help="start again, and replace any results in --out"
    )
    cluster.add_argument("--json", action="store_true", help="print JSON instead of tables")
    for command in (audit, paper):
        # Its own usage lists the options that it does take.
        command.set_defaults(refuse=command.error)
    return parser


def _audit(path: Path) -> None:
    for trace in sorted(path.glob("point-*/trace.h5")) or [path]:
        try:
            checked = audit_trace(trace)
        except AuditError as error:
            raise AuditError(f"{trace}: {error}") from error
        sentences = [
            f"{trace} passes: {checked.transmissions} transmissions in {checked.frames} frames of "
            f"{checked.replications} replications."
        ]
        if checked.unchecked_replications:
            sentences.append(f"{checked.unchecked_replications} more were not traced in full.")
        if checked.frame_step > 1:
            sentences.append(
                f"Only one frame in {checked.frame_step} is in the trace, so each is checked alone."
            )
        print(" ".join(sentences))


def _cluster(arguments: argparse.Namespace, options: list[str]) -> None:
    if arguments.resume and not arguments.out:
        raise ClusterError("--resume needs --out, to name the folder of the study to continue", BAD_INPUT)
    unused = (Path("results", f"cluster-{number}") for number in itertools.count(1))
    out = arguments.out or next(path for path in unused if not path.exists())
    settings = {
        name: getattr(arguments, name)
        for name in ("scheduler", "shards", "workers", "threads", "binary", "force")
    }
    print(run_on_cluster(arguments.scenario, out, options, json_output=arguments.json, **settings), end="")


def _paper(arguments: argparse.Namespace) -> None:
    # Only this command needs Matplotlib, which is slow to load.
    from . import paper

    settings = arguments.set
    if arguments.seed is not None:
        settings = [*settings, f"seed={arguments.seed}"]
    for path in paper.draw(
        arguments.folder, settings, arguments.replications, arguments.closest, arguments.force
    ):
        print(path)
    advice = "; with --closest, each figure gets the one that comes closest" * (not arguments.closest)
    print(
        "These curves differ from the paper's, because it leaves out several values. No setting gives all\n"
        f"of its trends{advice}. See docs/validation.md.\n"
        f"The figures do not need {arguments.folder / 'results'}, which is large.",
        file=sys.stderr,
    )


def _exit_status(error: Exception) -> int:
    if isinstance(error, ClusterError):
        return error.status
    return BAD_INPUT if isinstance(error, TraceError | FileExistsError) else 1


def main() -> int:
    arguments, options = _parser().parse_known_args()
    if options and arguments.command != "cluster":
        arguments.refuse(f"unrecognized arguments: {' '.join(options)}")
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        if arguments.command == "audit":
            _audit(Path(arguments.trace))
        elif arguments.command == "paper":
            _paper(arguments)
        else:
            _cluster(arguments, options)
    except (AuditError, TraceError, ClusterError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return _exit_status(error)
    except subprocess.CalledProcessError as error:
        # The program has said why.
        return error.returncode
    except KeyboardInterrupt:
        print("error: interrupted", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
