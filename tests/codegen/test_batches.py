"""Broadcasting, memory, threads, the vectorised functions, and Dask."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
from distributed import Client
from support import example

import derive
from derive.codegen.runtime.machine import _MANY_RESULTS, _object_code

DOUBLES = ["fast", "compiled"]
PLANAR = example("planar")


def _planar_rhs(x, y, B):
    return np.broadcast_arrays(x**2 / (1 + x**2) * (B - x - y) - 2 * x, 1 + 9 * x - y + 0 * B)


@pytest.mark.parametrize("backend", DOUBLES)
@pytest.mark.parametrize(
    "shapes",
    [
        [(), (), ()],
        [(1,), (), (1, 1)],
        [(7,), (7,), ()],
        [(8,), (), (8,)],
        [(0,), (), (3, 1)],
        [(70001,), (70001,), ()],
        [(3, 1), (70001,), ()],
        [(40, 1, 1), (50, 1), (60,)],
    ],
)
def test_arguments_broadcast(backend, shapes, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    x, y, B = (np.random.default_rng(0).uniform(1, 2, shape) for shape in shapes)
    values = derive.generate(PLANAR, backend).rhs(x=x, y=y, B=B)
    np.testing.assert_allclose(values, _planar_rhs(x, y, B), rtol=1e-14, strict=True)


@pytest.mark.parametrize("backend", DOUBLES)
def test_any_real_array_will_do(backend):
    rhs, x = derive.generate(PLANAR, backend).rhs, np.arange(40.0).reshape(4, 10)
    for form in (
        x.astype(int),
        x.astype("float32"),
        x.astype(">f8"),
        x.T,
        x[::-1, ::2],
        x.tolist(),
    ):
        expected = _planar_rhs(np.array(form, float), 3, 11)
        np.testing.assert_allclose(rhs(x=form, y=3), expected, rtol=1e-14)
    assert rhs(x=1, y=1, frequency=np.ones(5)).shape == (2, 5)
    with pytest.raises(TypeError, match="real"):
        rhs(x=1j, y=1)


@pytest.mark.parametrize("backend", DOUBLES)
def test_a_batch_needs_its_results_and_a_constant(backend, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    l1 = derive.generate(PLANAR, backend).l1
    l1(x=0.5, y=5.5, frequency=0.9)
    tracemalloc.start()
    values = l1(x=np.linspace(0.4, 0.6, 2000)[:, None], y=np.linspace(5, 6, 1000), frequency=0.9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - values.nbytes < 5e6


def test_the_written_out_functions_are_good_to_two_units():
    functions = {"exp(a)": np.exp, "exp(b) - 1": np.expm1, "log(c)": np.log}
    functions |= {"sin(d)": np.sin, "cos(f)": np.cos}
    generator = np.random.default_rng(0)
    x = generator.choice([-1, 1], 50000) * 10 ** generator.uniform(-12, 7, 50000)
    edges = [0, np.inf, -np.inf, np.nan, 5e-324, 1e308, 708.5, -740, np.pi, 1e5 * np.pi]
    x = np.concatenate([x, 1 + x, edges])
    model = derive.define(dict(zip("abcdf", functions, strict=True)))
    rhs = derive.generate(model, "compiled").rhs
    for k, (name, function) in enumerate(zip("abcdf", functions.values(), strict=True)):
        with np.errstate(all="ignore"):
            expected = function(x)
        values = rhs(**dict.fromkeys("abcdf", 1) | {name: x})[k]
        np.testing.assert_allclose(values, expected, rtol=2 * 2.0**-52)


def test_the_c_library_gives_the_other_functions():
    names = {"a": "tan", "b": "tanh", "c": "atan", "d": "sinh", "f": "cosh"}
    model = derive.define({x: f"{name}({x})" for x, name in names.items()})
    module, x = derive.generate(model, "compiled"), np.linspace(0.1, 1, 19)
    assert module._rhs_loop
    expected = [getattr(np, name)(x) for name in names.values()]
    np.testing.assert_allclose(module.rhs(**dict.fromkeys(names, x)), expected, rtol=1e-14)


def test_a_jacobian_with_hundreds_of_entries_is_compiled():
    size = 15
    total = " + ".join(f"{k + 1}*x{k}" for k in range(size))
    model = derive.define({f"x{k}": f"1 - x{k}*({total})" for k in range(size)})
    module, weights = derive.generate(model, "compiled"), np.arange(1, size + 1)[:, None]
    x = np.random.default_rng(0).uniform(1, 2, (size, 19))
    expected = -x[:, None] * weights - np.eye(size)[..., None] * (weights * x).sum(axis=0)
    assert module._jacobian_loop
    assert size**2 >= _MANY_RESULTS
    found = module.jacobian(**{f"x{k}": row for k, row in enumerate(x)})
    np.testing.assert_allclose(found, expected, rtol=1e-14)


def test_a_function_that_the_c_library_lacks_is_an_error_and_no_crash():
    with pytest.raises(OSError, match="deg2rad was not found"):
        _object_code(lambda x: [True, np.deg2rad(x)])


def test_the_functions_run_on_a_dask_cluster():
    """The worker is another process, which has never seen the modules."""
    x = da.linspace(0.4, 0.6, 1000, chunks=250)
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with Client(host="127.0.0.1", **options):
        for backend in DOUBLES:
            l1 = derive.generate(PLANAR, backend).l1
            values = da.map_blocks(lambda x, l1=l1: l1(x=x, y=5.5, frequency=0.9), x, meta=x._meta)
            expected = l1(x=x.compute(), y=5.5, frequency=0.9)
            np.testing.assert_array_equal(values.compute(), expected)
