"""The commands and their flags. Nothing heavy is imported here, so that --help is instant."""

import argparse
import re
from pathlib import Path
from typing import Any

from derive.version import __version__

_KINDS = ("fold", "transcritical", "pitchfork", "hopf", "cusp", "bt", "gh", "zh", "hh")
_LOCI = ("endemic", "transcritical", "fold", "hopf", "gh", "bt", "cusp")
CYCLE_KINDS = ("cycle-fold", "period-doubling", "torus", "homoclinic")

_EXAMPLES = {
    "run": ['run seirs --g "I^2/(1 + alpha*I^2)" --set alpha=5 --out my-model'],
    "formulas": ["formulas seirs --abstract"],
    "point": [
        "point hopf sirs-delay --free sigma=1:60",
        "point hopf sirs-delay --free sigma --set sigma=27 --near I=0.18 --order 2 --certify",
        "point bt sirs-immigration-planar --free q,B --set q=5,B=9 --near x=0.5 --exact",
        "point homoclinic sirs-immigration-planar --free B=10.9:11.5",
    ],
    "theorem": [
        "theorem hopf sirs-immigration-planar --solve m,B --order 2",
        "theorem hopf sirs-delay --set omega=1 --limit frequency=2*pi",
    ],
    "prove": [
        'prove sirs-immigration-planar "l2 > 0" --on gh',
        'prove seirs stable --on endemic --g "I/(1 + alpha*I)"',
    ],
    "threshold": ['threshold seirs --g "I/(1 + alpha*I)" --set alpha=2'],
    "equilibria": ["equilibria sirs-delay --set sigma=10"],
    "roots": ["roots sirs-delay --near I=0.18 --right-of -2"],
    "diagram": ["diagram sirs-delay --vary sigma=2:60 --vary gamma=1:8 --out diagram"],
    "cycle": ["cycle sirs-delay --near I=0.17"],
    "simulate": ["simulate sirs-delay --start I=0.1 --until 20 --out orbit"],
    "models": ["models", "models seirs --copy mine.toml"],
    "check": ["check xie-xue-2008"],
    "regenerate": ["regenerate --check"],
}


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="derive",
        description="The bifurcation algebra of epidemic models.",
        epilog=_examples(_EXAMPLES["run"] + _EXAMPLES["point"][:1] + _EXAMPLES["models"][:1])
        + "\n\nExit status: 0 done, 1 nothing found or a check failed, 2 bad input.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"derive {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_algebra(commands)
    _add_theorems(commands)
    _add_dynamics(commands)
    _add_housekeeping(commands)
    return top


def _add_algebra(commands: Any) -> None:
    run = _on_model(_command(commands, "run", "derive, generate code, check it and report"))
    _out(run, "folder for the code and the report (default: the model's name)")
    _vary(run, "a parameter to survey (default: those with a range in the model)")
    run.add_argument("--thorough", action="store_true", help="more theorems, parameters and cycles")

    formulas = _on_model(_command(commands, "formulas", "print the derivation"))
    formulas.add_argument("--abstract", action="store_true", help="leave g without a body")

    point = _command(commands, "point", "locate bifurcation points and their normal forms")
    kinds = _KINDS + CYCLE_KINDS
    point.add_argument("kind", choices=kinds, metavar="KIND", help=", ".join(kinds))
    _on_model(point)
    _list(point, "--free", "a[,b]", "parameters to solve for; a=lo:hi searches that range", True)
    _near(point, "a state to start from; some states may be left out")
    point.add_argument("--frequency", metavar="w[,w2]", help="frequencies to start from")
    point.add_argument("--order", type=int, metavar="N", help="the last Lyapunov coefficient")
    point.add_argument("--exact", action="store_true", help="give closed forms")
    point.add_argument("--certify", action="store_true", help="prove the point and its signs")

    threshold = _on_model(_command(commands, "threshold", "R0 and the sharp threshold"))
    _near(threshold, "the disease-free state, if there are several")


def _add_theorems(commands: Any) -> None:
    theorem = _command(commands, "theorem", "a bifurcation set and its criteria, as formulas")
    theorem.add_argument("kind", choices=_LOCI, metavar="KIND", help=", ".join(_LOCI))
    _in_symbols(_on_model(theorem))
    _list(theorem, "--solve", "a,b", "the parameters to solve for (default: derive chooses)")
    theorem.add_argument("--abstract", action="store_true", help="leave g without a body")
    theorem.add_argument("--order", type=int, metavar="N", help="the last Lyapunov coefficient")
    theorem.add_argument("--limit", metavar="NAME=VALUE", help="expand as NAME tends to VALUE")
    theorem.add_argument("--terms", type=int, metavar="N", help="terms of each expansion")

    prove = _on_model(_command(commands, "prove", "settle a claim for all parameter values"))
    prove.add_argument(
        "claim", metavar="CLAIM", help="a relation, or stable, unstable, attracts or no cycles"
    )
    places = ("disease-free", *_LOCI)
    prove.add_argument("--on", choices=places, metavar="KIND", help=", ".join(places))
    _in_symbols(prove)


def _in_symbols(command: argparse.ArgumentParser) -> None:
    _list(command, "--symbolic", "a,b", "the only symbols (default: all that --set does not name)")
    _list(command, "--assume", "CONDITION", 'such as "p > 1 and gamma < 2"')


def _add_dynamics(commands: Any) -> None:
    _on_model(_command(commands, "equilibria", "all equilibria and their stability"))

    roots = _on_model(_command(commands, "roots", "characteristic roots at an equilibrium"))
    _near(roots, "a state near the equilibrium", required=True)
    roots.add_argument("--right-of", metavar="X", help="list the roots with real part above X")

    diagram = _on_model(_command(commands, "diagram", "a diagram in one or two parameters"))
    _vary(diagram, "a parameter and its range; give one or two", required=True)
    _list(diagram, "--log", "NAME", "a logarithmic axis for this parameter or state")
    diagram.add_argument(
        "--steps", type=int, default=200, metavar="N", help="steps along each curve"
    )
    diagram.add_argument("--no-cycles", action="store_true", help="leave out the cycles")
    diagram.add_argument(
        "--regions", action="store_true", help="number the regions and find their attractors"
    )
    _out(diagram)

    cycle = _on_model(_command(commands, "cycle", "a periodic orbit, stable or unstable"))
    _near(cycle, "a state near the cycle", required=True)
    _out(cycle)

    simulate = _on_model(_command(commands, "simulate", "integrate the model in time"))
    _list(
        simulate,
        "--start",
        "x=..,y=..",
        "the history: numbers, or formulas in t <= 0 (default: SBML's initial values)",
    )
    simulate.add_argument("--until", required=True, metavar="T", help="the last time")
    simulate.add_argument("--points", type=int, default=1001, metavar="N", help="times to keep")
    _out(simulate)


def _add_housekeeping(commands: Any) -> None:
    models = _command(commands, "models", "list the built-in models and incidences, or show one")
    models.add_argument(
        "name", nargs="?", metavar="MODEL", help="a built-in name, or a file to show as TOML"
    )
    models.add_argument("--copy", type=Path, metavar="FILE", help="save it as a new file")
    _ignore_events(models)

    check = _command(commands, "check", "check the claims of a model file or the source papers")
    check.add_argument(
        "paper", nargs="?", metavar="PAPER", help="a model file, a paper or one of its claims"
    )

    regenerate = _command(commands, "regenerate", "rewrite the code of the built-in models")
    regenerate.add_argument("--check", action="store_true", help="only fail if it is stale")
    _out(regenerate, "where it is kept (default: generated)")


def _command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    command = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=_examples(_EXAMPLES[name]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    # Otherwise argparse takes -1e-3, -1/2 and --g "-I*log(I)" for flags.
    command._negative_number_matcher = re.compile(r"-(?!h$)[^-]")
    command.add_argument("--json", action="store_true", help="print JSON")
    return command


def _on_model(command: argparse.ArgumentParser) -> argparse.ArgumentParser:
    command.add_argument("model", metavar="MODEL", help="a TOML or SBML file, or a built-in name")
    command.add_argument("--g", metavar="EXPR", help="the incidence g(I): a formula or a name")
    _list(command, "--set", "a=1,b=2", "parameter values")
    _list(command, "--define", "NAME=EXPR", 'replace a definition, such as "P(u)=exp(-u)"')
    command.add_argument("--period", metavar="T", help="that of the forcing (default: found)")
    command.add_argument("--digits", type=int, default=30, metavar="N", help="default: 30")
    _ignore_events(command)
    return command


def _ignore_events(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--ignore-events", action="store_true", help="read SBML without its events"
    )


def _list(command: Any, flag: str, form: str, text: str, required: bool = False) -> None:
    command.add_argument(
        flag, action="append", default=[], metavar=form, help=text, required=required
    )


def _near(command: argparse.ArgumentParser, text: str, required: bool = False) -> None:
    _list(command, "--near", "x=..,y=..", text, required)


def _vary(command: argparse.ArgumentParser, text: str, required: bool = False) -> None:
    _list(command, "--vary", "a=lo:hi", text, required)


def _out(command: argparse.ArgumentParser, text: str = "folder for figures, CSV and JSON") -> None:
    command.add_argument("--out", type=Path, metavar="DIR", help=text)


def _examples(lines: list[str]) -> str:
    return "examples:\n" + "\n".join(f"  derive {line}" for line in lines)
