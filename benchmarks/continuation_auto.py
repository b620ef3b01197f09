"""A Hopf curve by AUTO-07p, through its executable: its Python front end fails on current NumPy."""

import os
import resource
import shutil
import subprocess
from pathlib import Path

import numpy as np
import sympy as sp

from derive.model.model import Model

LIBRARY = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p")) / "lib"

_SOURCE = """
SUBROUTINE FUNC(NDIM, U, ICP, PAR, IJAC, F, DFDU, DFDP)
  INTEGER NDIM, ICP(*), IJAC
  DOUBLE PRECISION U(NDIM), PAR(*), F(NDIM), DFDU(NDIM, NDIM), DFDP(NDIM, *)
{rates}
  IF (IJAC == 0) RETURN
{by_states}
  IF (IJAC == 1) RETURN
{by_parameters}
END
SUBROUTINE STPNT(NDIM, U, PAR, T)
  INTEGER NDIM
  DOUBLE PRECISION U(NDIM), PAR(*), T
{start}
END
"""
_UNUSED = "".join(f"SUBROUTINE {name}\nEND\n" for name in ("BCND", "ICND", "FOPT", "PVLS"))
# Exact derivatives, the usual tolerances, the tests for codimension two, and no diagnostics.
_SETTINGS = (
    "IPS=1, ILP=0, ISP=2, JAC=1, IID=0, IADS=0, EPSL=1e-7, EPSU=1e-7, EPSS=1e-5, NPR=9999999"
)


def is_installed() -> bool:
    return LIBRARY.is_dir() and shutil.which("gfortran") is not None


class Auto:
    """Compiles the model, and finds the first Hopf point as the first parameter rises."""

    def __init__(self, model: Model, names: list[str], state: list[float], folder: Path) -> None:
        self._folder, self._size = folder, len(state)
        (folder / "model.f90").write_text(_fortran(model, names, state))
        objects = sorted(map(str, LIBRARY.glob("*.o")))
        compiler = ["gfortran", "-O2", "-fopenmp", "-ffree-line-length-none"]
        subprocess.run([*compiler, "model.f90", *objects, "-o", "model"], cwd=folder, check=True)
        self._run("IRS=0, ISW=1, ICP=[1], DS=0.01, NMX=10000, STOP=['HB1']")
        (folder / "fort.8").rename(folder / "fort.3")

    def hopf_curve(self, step: float, steps: int) -> float:
        """Follow it with a fixed step, and return the processor seconds."""
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        self._run(f"IRS='HB1', ISW=2, ICP=[1,2], DS={step}, DSMIN={abs(step) / 100}, NMX={steps}")
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    def rows(self) -> np.ndarray:
        """The last curve: branch, point, type, label, first parameter, norm, states, second."""
        lines = map(str.split, (self._folder / "fort.7").read_text().splitlines())
        return np.array([line for line in lines if line[0] != "0"], float)

    def _run(self, settings: str) -> None:
        (self._folder / "fort.2").write_text(f"NDIM={self._size}, {_SETTINGS}\n{settings}\n")
        subprocess.run(["./model"], cwd=self._folder, check=True, capture_output=True)


def _fortran(model: Model, names: list[str], state: list[float]) -> str:
    free, values = [model.parameter(name) for name in names], model.values()
    states = [sp.Symbol(f"U({i})") for i in range(1, len(state) + 1)]
    parameters = [sp.Symbol(f"PAR({i})") for i in (1, 2)]
    renamed = values | dict(zip([*model.states, *free], states + parameters, strict=True))
    rates = sp.Matrix(model.rhs).xreplace(renamed)

    def lines(pairs) -> str:
        code = (sp.fcode(sp.N(x, 17), source_format="free", standard=95) for _, x in pairs)
        return "\n".join(f"  {name} = {x}" for (name, _), x in zip(pairs, code, strict=True))

    def jacobian(name: str, variables: list[sp.Symbol]) -> str:
        entries = np.ndenumerate(np.array(rates.jacobian(variables)))
        return lines([(f"{name}({i + 1}, {j + 1})", x) for (i, j), x in entries])

    start = zip(states + parameters, [*state, *(values[name] for name in free)], strict=True)
    source = _SOURCE.format(
        rates=lines([(f"F({i})", rate) for i, rate in enumerate(rates, 1)]),
        by_states=jacobian("DFDU", states),
        by_parameters=jacobian("DFDP", parameters),
        start=lines(list(start)),
    )
    return source + _UNUSED
