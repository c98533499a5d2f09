import json
import math
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants
from support import ROOT

from hhgopt import InputError, load_config
from hhgopt.config.loader import all_keys, build_config, flatten
from hhgopt.config.reference import commented_config
from hhgopt.config.units import Dimension, UnitError, bandwidth, parse_quantity

HARTREE = constants.value("Hartree energy")
SECOND = 1 / constants.value("atomic unit of time")
FIELD = constants.value("atomic unit of electric field")
PHOTON_800 = constants.h * constants.c / 800e-9 / HARTREE


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("configs") / "my config.toml"

    def from_text(text, overrides=None):
        path.write_bytes(text if isinstance(text, bytes) else text.encode(errors="replace"))
        return load_config(path, overrides)

    return from_text


@pytest.mark.parametrize(
    ("text", "dimension", "expected"),
    [
        ("800 nm", "FREQUENCY", PHOTON_800),
        ("0,8µm", "FREQUENCY", PHOTON_800),
        ("800 NM", "FREQUENCY", PHOTON_800),
        ("12500 cm^-1", "FREQUENCY", PHOTON_800),
        ("374.7405725 THz", "FREQUENCY", PHOTON_800),
        ("2 rad/fs", "FREQUENCY", 2e15 / SECOND),
        ("1.55 eV", "FREQUENCY", 1.55 * constants.e / HARTREE),
        ("24 fs", "TIME", 24e-15 * SECOND),
        ("5 as", "TIME", 5e-18 * SECOND),
        ("1 Å", "LENGTH", 1e-10 / constants.value("Bohr radius")),
        ("3 a.u.", "LENGTH", 3),
        ("3 au", "LENGTH", 3),
        ("50 GV/m", "FIELD", 50e9 / FIELD),
        ("500 MV/cm", "FIELD", 50e9 / FIELD),
        ("2e14 W/cm^2", "FIELD", math.sqrt(4e18 / constants.c / constants.epsilon_0) / FIELD),
        ("200 TW/cm²", "INTENSITY", 4e18 / constants.c / constants.epsilon_0 / FIELD**2),
        ("90 deg", "ANGLE", math.pi / 2),
        ("0.01 rad/fs^2", "CHIRP", 1e28 / SECOND**2),
        ("2.5 %", "NONE", 0.025),
        ("2 GiB", "BYTES", 2**31),
    ],
)
def test_units(text, dimension, expected):
    assert parse_quantity(text, Dimension[dimension]) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "dimension"),
    [
        ("24 fs", "FREQUENCY"),
        ("0 nm", "FREQUENCY"),
        ("800 nm", "TIME"),
        ("3 MB", "NONE"),
        ("3 %", "ANGLE"),
        ("1,000 fs", "TIME"),
        ("9**9**9 nm", "LENGTH"),
        ("1 nm**9**9", "LENGTH"),
        ("__import__('os')", "NONE"),
    ],
)
def test_wrong_units(text, dimension):
    with pytest.raises(UnitError):
        parse_quantity(text, Dimension[dimension])


def test_a_width_in_nm_is_an_interval_about_the_centre():
    width = bandwidth(parse_quantity("8 nm", Dimension.BANDWIDTH), PHOTON_800)
    assert width == pytest.approx(PHOTON_800 * (800 / 796 - 800 / 804), rel=1e-4)


@given(
    st.floats(1e-6, 1e6),
    st.sampled_from([("fs", 1e-15), ("PS", 1e-12), ("as", 1e-18)]),
    st.sampled_from(["", " ", "\u00a0"]),
)
def test_any_time_is_converted_rightly(number, unit, gap):
    found = parse_quantity(f"{number!r}{gap}{unit[0]}", Dimension.TIME)
    assert found == pytest.approx(number * unit[1] * SECOND, rel=1e-8)


UNIT_WORDS = [
    "nm",
    "eV",
    "W",
    "cm",
    "fs",
    "Hz",
    "degC",
    "dB",
    "rad",
    "%",
    "°",
    "/",
    "*",
    "^2",
    "^-3",
    " ",
    "1",
    "nan",
    "in",
    "_",
]


@given(
    st.one_of(st.floats().map(repr), st.text(max_size=4)),
    st.one_of(st.lists(st.sampled_from(UNIT_WORDS), max_size=6).map("".join), st.text(max_size=8)),
    st.sampled_from(Dimension),
)
def test_any_quantity_gives_a_number_or_a_clear_error(number, unit, dimension):
    try:
        assert isinstance(parse_quantity(f"{number} {unit}", dimension), float)
    except UnitError as error:
        assert str(error).startswith(("is not", "has", "must"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[grid]\npoints = -5", ["my config.toml", "grid.points = -5", "from 32 to"]),
        ("[grid]\npionts = 5", ["grid.pionts", "did you mean grid.points?"]),
        ("harmonic = 15", ["did you mean target.harmonic?"]),
        ("[optimiser]\nmethod = 'bfgs'", ["did you mean optimizer?"]),
        ("[propagator]\nmethod = 'rk4'", ['"rk4"', "splitting, semi-global"]),
        ("[time]\nstep = true", ["time.step = true"]),
        ("[time]\nstep = nan", ["time.step = nan", "finite"]),
        ("[time]\nstep = '3 nm'", ["time.step", "fs"]),
        ("[time]\nstep = .5", ["line 2", "write 0.5"]),
        ("[time]\nstep = 1.", ["write 1.0"]),
        ("[time]\nstep = 0,2", ["write 0.2"]),
        ("[penalty]\nalpha = 1d-6 # small", ["write 1e-6"]),
        ("[target]\nbands = [{harmonic = 13, weight = -.5}]", ["write -0.5"]),
        ("[source]\nfrequency = 800 nm", ['frequency = "800 nm"']),
        ('[guess]\nfile = "C:\\data\\p.csv"', ["backslash"]),
        ("grid = 5", ["must be a table"]),
        ("[atom]\nelement = 'Ar'\nsoftening = 1", ["atom.element", "atom.softening"]),
        ("[source]\nwidth = 0.01\nfwhm = 0.02", ["source.width", "source.fwhm"]),
        ("[guess]\nchirp = 1e-5", ["guess.chirp has no effect without guess.envelope"]),
        ("[[source.bands]]\nwidth = 0.01", ["source.bands.0.frequency is required"]),
        ("[[target.bands]]\nharmonic = 3\nweight = -1", ["positive weight"]),
        (
            "[optimizer.line_search]\nsigma = 0.1\nrho = 0.2",
            ["line_search.rho", "line_search.sigma"],
        ),
        ("[grid]\n[Grid]", ["twice"]),
    ],
)
def test_an_error_names_the_cause(load, text, words):
    with pytest.raises(InputError) as caught:
        load(text)
    assert all(word in str(caught.value) for word in words), caught.value


CLEAN = '# größe\n[atom]\nelement = "Ar"\n[source]\nfrequency = "0.8 µm"\n'


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("atom", "ATOM").replace("element", "Element").replace("Ar", "ar"),
        CLEAN.replace('"Ar"', "“Ar”").replace(" = ", "\u00a0= "),
    ],
)
def test_a_config_as_people_save_it(load, saved):
    assert load(saved) == load(CLEAN)


def test_paths_are_relative_to_the_config_but_not_in_overrides(load):
    config = load("[guess]\nfile = 'in\\p.csv'", {"absorber.file": "a.csv"})
    assert Path(config.guess.file).parts[-2:] == ("in", "p.csv")
    assert Path(config.guess.file).is_absolute()
    assert config.absorber.file == "a.csv"


def test_an_override_takes_the_place_of_its_alternative(load):
    config = load(
        "[atom]\nsoftening = 1\n[[target.bands]]\nharmonic = 3",
        {"atom.element": "he", "target.bands.0.weight": 2},
    )
    assert config.resolved()["atom"] == {"dimensions": 1, "element": "He"}
    assert config.target.bands[0].weight == 2


def test_an_override_neither_rescales_a_new_guess_nor_drops_a_whole_laser(load):
    guess = load("[guess]\nenvelope = 'sin2'\npeak_field = 0.1", {"guess.file": "old.h5"}).guess
    assert guess.resolved() == {"file": "old.h5"}
    with pytest.raises(InputError, match=r"source\.bands takes the place of source\.width"):
        load_config(ROOT / "configs/two-colour.toml", {"source.width": 0.005})


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.toml")), ids=lambda path: path.name)
def test_a_resolved_config_loads_to_itself(path):
    resolved = load_config(path).resolved()
    assert build_config(json.loads(json.dumps(resolved)), "copy").resolved() == resolved


def test_the_defaults_that_init_shows_are_the_defaults(load):
    kept = [
        block
        for block in commented_config().split("\n\n")
        if "[[" not in block and not re.search(r"\[(shaper|focus|gas|spectrometer)\]$", block, re.M)
    ]
    idle = r"noise_|corrections|data|confirm|potential|more_|chirp|carrier|\w+_samples"
    text = re.sub(rf"(?m)^# (?!{idle})(\w+ = .+)$", r"\1", "\n".join(kept))
    assert len(flatten(load(text).resolved())) > 35
    assert load(text).model_fields_set
    assert load(text).resolved() == load_config().resolved()


VALUES = st.recursive(
    st.one_of(
        st.floats(),
        st.integers(),
        st.booleans(),
        st.text(max_size=8),
        st.sampled_from(["3 nm", "1e400 eV", 10**400, 1e-320]),
    ),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["harmonic", "file", "x"]), inner)
    ),
    max_leaves=4,
)


@given(
    st.dictionaries(st.sampled_from([*all_keys(), "x.y", "target.bands.0.x"]), VALUES, max_size=3)
)
def test_any_override_gives_a_storable_config_or_a_clear_error(overrides):
    try:
        resolved = load_config(None, overrides).resolved()
    except InputError as error:
        assert any(key.split(".")[0] in str(error) for key in overrides)
    else:
        assert (
            build_config(json.loads(json.dumps(resolved, allow_nan=False)), "").resolved()
            == resolved
        )


@given(
    st.integers(0, 1200),
    st.integers(0, 6),
    st.binary(max_size=4) | st.text("[]{}=.,\"'\\\n 0e-#", max_size=4).map(str.encode),
)
def test_any_damage_to_a_file_gives_a_config_or_a_clear_error(load, place, cut, inserted):
    text = (ROOT / "configs/h13.toml").read_bytes()
    try:
        assert load(text[:place] + inserted + text[place + cut :]).time.steps >= 16
    except InputError as error:
        assert "my config.toml" in str(error)


@given(st.floats(0.01, 10), st.integers(32, 4096))
def test_any_valid_value_is_kept(load, step, points):
    config = load(f"[time]\nstep = {step!r}\n[grid]\npoints = {points}")
    assert (config.time.step, config.grid.points) == (step, points)
