"""A gap in a table is refused by the argument's name, and a table without gaps is taken."""

import numpy as np
import pytest

from motes import meshfree, nbody
from tests_py.helpers.calls import CALLS, arrays_of
from tests_py.helpers.scenes import import_or_skip

pd = import_or_skip("pandas")
pint = import_or_skip("pint")
xr = import_or_skip("xarray")
astropy_table = import_or_skip("astropy.table")
Masked = import_or_skip("astropy.utils.masked").Masked

# The sample calls are deliberately tiny, so they are not accurate.
pytestmark = pytest.mark.filterwarnings("ignore:the grid is too coarse", "ignore:u is off by")

UNITS = pint.UnitRegistry()


def nullable(values, mask):
    """A Series or a DataFrame of pandas's nullable dtypes."""
    table = pd.Series if values.ndim == 1 else pd.DataFrame
    return table(values).convert_dtypes().mask(mask)


def numpy_masked(values, mask):
    return np.ma.array(values, mask=mask)


def astropy_masked(values, mask):
    return Masked(values, mask=mask)


class Variable:
    """Like one of a netCDF file, it has no mask of its own, but gives masked arrays."""

    def __init__(self, values, mask):
        self._array = numpy_masked(values, mask)

    def __array__(self, dtype=None, copy=None):
        return self._array

    def __len__(self):
        return len(self._array)

    def __getitem__(self, index):
        return self._array[index]


# Each makes an argument from its values and its mask.
FORMS = {
    "numpy": numpy_masked,
    "astropy": astropy_masked,
    "list of numpy": lambda values, mask: list(numpy_masked(values, mask)),
    "tuple of astropy": lambda values, mask: tuple(astropy_masked(values, mask)),
    "column": lambda values, mask: astropy_table.MaskedColumn(values, mask=mask),
    "variable": Variable,
    "pint": lambda values, mask: UNITS.Quantity(numpy_masked(values, mask)),
    "list with NA": lambda values, mask: np.where(mask, pd.NA, values.astype(object)).tolist(),
    "pandas": nullable,
    "xarray": lambda values, mask: xr.DataArray(numpy_masked(values, mask) if mask.any() else values),
}


def in_form(form, values, has_gap):
    mask = np.zeros(values.shape, bool)
    mask.flat[-1] = has_gap
    if form == "pandas" and values.ndim > 2:
        return [nullable(*pair) for pair in zip(values, mask)]
    return FORMS[form](values.copy(), mask)


def arguments_of(name, kinds):
    return {key: value for key, value in CALLS[name][1].items() if type(value) in kinds}


def spoken(key):
    """How a message names an argument of the calls."""
    return {"a": r"\b(a|value)", "b": r"\b(b|value)"}.get(key, rf"\b{key}")


@pytest.mark.parametrize("name", [name for name in CALLS if arguments_of(name, [np.ndarray])])
def test_a_gap_in_any_array_is_refused_by_name(name):
    function, keywords = CALLS[name]
    for key, values in arguments_of(name, [np.ndarray]).items():
        for form in FORMS:
            with pytest.raises((ValueError, TypeError), match=rf"{spoken(key)}\b.* must"):
                function(**{**keywords, key: in_form(form, values, True)})
                pytest.fail(f"{key} was taken as {form}")


@pytest.mark.parametrize("name", [name for name in CALLS if arguments_of(name, [int, float])])
def test_a_masked_number_is_refused_by_name(name):
    function, keywords = CALLS[name]
    for key, value in arguments_of(name, [int, float]).items():
        for gap in (np.ma.masked, numpy_masked(value, True), astropy_masked(value, True), pd.NA):
            with pytest.raises(ValueError, match=rf"{spoken(key)}\b.* must have no (masked|missing)"):
                function(**{**keywords, key: gap})
                pytest.fail(f"{key} was taken as {gap!r}")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["accelerations", "solve", "to_elements", "solve_poisson Dirichlet Neumann Robin"])
def test_without_a_gap_each_form_gives_the_same_bits(name, form):
    function, keywords = CALLS[name]
    changes = {key: in_form(form, values, False) for key, values in arguments_of(name, [np.ndarray]).items()}
    np.testing.assert_equal(arrays_of(function(**{**keywords, **changes})), arrays_of(function(**keywords)))


def test_a_blank_cell_of_a_table_is_no_mass_of_zero():
    table = astropy_table.QTable.read(["x,y,m", "0,0,1.5", "1,0,", "0,1,2"], format="csv", units={"m": "kg"})
    assert isinstance(table["m"], Masked)
    with pytest.raises(ValueError, match="masses must have no masked entries"):
        nbody.accelerations(np.c_[table["x"], table["y"]], table["m"])


def test_indices_with_and_without_a_gap():
    square = meshfree.rectangle(0.25)
    indices = np.flatnonzero(square.boundary)
    for form in ("astropy", "list of numpy", "pandas"):
        with pytest.raises((ValueError, TypeError), match="where must"):
            meshfree.solve_poisson(square, 0, meshfree.Dirichlet(in_form(form, indices, True), 2))
        found = meshfree.solve_poisson(square, 0, meshfree.Dirichlet(in_form(form, indices, False), 2))
        np.testing.assert_allclose(found.u, 2)
