from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hhgopt import InputError
from hhgopt.atoms.files import read_absorber, read_potential
from hhgopt.config.units import FIELD_IN_V_PER_M, NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.files.inputs import InputFile
from hhgopt.files.pulse_files import read_pulse
from hhgopt.laser.measured.spectrum import read_source

BODY = "".join(f"{t},{t / 100}\n" for t in range(8))


def file(text):
    return InputFile("my file.csv", text if isinstance(text, bytes) else text.encode())


@given(
    values=st.lists(st.floats(-1, 1), min_size=6, max_size=9),
    dialect=st.sampled_from(
        [
            (",", "."),
            (", ", "."),
            (";", "."),
            (";", ","),
            ("\t", ","),
            ("\t", "."),
            ("   ", "."),
            (" ", ","),
        ]
    ),
    exponent=st.sampled_from("eEdD"),
    header=st.sampled_from(
        [None, ("t", "field"), ("TIME", "Field"), ('"t"', '"field"'), ("# t", "e(t)")]
    ),
    title=st.sampled_from(["", "Pulse of 3 May, run 2\n", "# größe: 5\n% more\n\n", "sep=;\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n;\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    descending=st.booleans(),
)
def test_any_way_of_saving_gives_the_same_numbers(
    values, dialect, exponent, header, title, newline, encoding, descending
):
    separator, mark = dialect
    times = [0.5 * k for k in range(len(values))]
    rows = [
        separator.join(f"{number:.17e}".replace(".", mark).replace("e", exponent) for number in row)
        for row in zip(times, values, strict=True)
    ]
    lines = ([separator.join(header)] if header else []) + rows[:: -1 if descending else 1]
    pulse = read_pulse(file((title + newline.join(lines)).encode(encoding)))
    assert (pulse.t.tolist(), pulse.field.tolist()) == (times, values)


@given(
    st.integers(0, 80),
    st.binary(max_size=5) | st.text(',;"\n\t #()[]/e1.-', max_size=5).map(str.encode),
)
def test_any_damage_gives_a_table_or_a_clear_error(place, inserted):
    text = f"t (fs),field (V/m)\n{BODY}".encode()
    try:
        pulse = read_pulse(file(text[:place] + inserted + text[place:]))
    except InputError as error:
        assert "my file.csv" in str(error)
    else:
        assert np.isfinite(pulse.field).all()
        assert (np.diff(pulse.t) > 0).all()


@pytest.mark.parametrize(
    "header",
    [
        "t (fs),field (GV/m)",
        "Time [FS],E [gv/m]",
        "t/fs,E/(GV/m)",
        "time_fs,field_GV_per_m",
        "t in fs,field in GV/m",
        "t,field\nfs,GV/m",
        "# t (fs)  E(t) (GV/m)",
        "# t (fs) field (GV/m)",
        "t (fs),field (GV/m)\n# measured on Monday",
        "# t (fs)  E (GV/m)\n# sample A\n# one\n# two\n# three",
        "t (fs),field (GV/m)\n---,---",
        "Zeit (fs),Feld (GV/m)",
    ],
)
def test_units_in_a_header(header):
    pulse = read_pulse(file(f"{header}\n{BODY}"))
    assert pulse.t[1] == pytest.approx(1 / TIME_IN_FS)
    assert pulse.field[1] == pytest.approx(1e7 / FIELD_IN_V_PER_M)


def test_a_unit_outside_the_header_gets_a_warning(cli):
    Path("p.csv").write_text(f"# Time in fs\nt,field\n{BODY}")
    assert "line 1: this unit is not" in cli("simulate", "tiny.toml", "--pulse", "p.csv").err


def test_columns_go_by_name():
    pulse = read_pulse(file(",field,t\n" + "".join(f"{k},{-k},{2 * k}\n" for k in range(7))))
    assert (pulse.t[3], pulse.field[3]) == (6, -3)


def test_empty_columns_and_notes_are_passed_over():
    pulse = read_pulse(file("t;;field;note\n" + "".join(f"{k};;{-k};fine, 1\n" for k in range(7))))
    assert (pulse.t[3], pulse.field[3]) == (3, -3)


def test_an_octopus_control_function():
    rows = "".join(f"  {0.5 * k:20.8E}{1e-3 * k:20.8E}\n" for k in range(7))
    pulse = read_pulse(file("#       t [a.u]              e(t)        \n" + rows))
    assert (pulse.t[2], pulse.field[2]) == (1.0, 2e-3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"t,field\n{BODY}8,oops\n", "line 10: 'oops'"),
        (f"t,field\n{BODY}8,nan\n", "line 10: 'nan'"),
        (f"t,field\n{BODY}8,\n", "line 10: a value is missing"),
        (f"t,field\n-1,O.5\n{BODY}", "line 2: 'O.5'"),
        (f"t,field\n#N/A,0.5\n{BODY}", "line 2: '#N/A'"),
        (f"t,field\n{BODY}#VALUE!,0.5\n", "line 10: '#VALUE!'"),
        ("t\tfield\nabout -1\t0\n" + BODY.replace(",", "\t"), "line 2: 'about -1'"),
        ("t,field,noise\n" + BODY.replace(",", ",5 V,"), "a header must name"),
        (f"t,field\n{BODY}7,0.1\n", "line 10: t repeats"),
        (f"t,field\n{BODY}8,0,1\n", "line 10: 3 values"),
        (f"t,field\n{BODY}t,field\n{BODY}", "line 10"),
        (f"{BODY}1,000;0.5\n", "line 9: a comma in a number"),
        (BODY.replace(".", ","), "3 columns, where 2 are expected"),
        (f"t (parsec),field\n{BODY}", "parsec"),
        ("t,field\n0,0\n1,1\n", "2 rows"),
        ("", "0 rows"),
        (b"PK\x03\x04\x00\x01" + bytes(range(256)), "not a text file"),
    ],
)
def test_a_wrong_table_names_the_line_and_the_cause(text, words):
    with pytest.raises(InputError, match=r"my file\.csv") as caught:
        read_pulse(file(text))
    assert words in str(caught.value)


def test_a_spectrometers_file():
    rows = "".join(
        f"{nm},00\t{counts},0\r\n"
        for nm, counts in zip(range(700, 901, 40), [-2, 900, 900, 900, 900, 3], strict=True)
    )
    head = "Integration Time (sec): 1,0E-1\r\n>>>>>Begin Spectral Data<<<<<\r\n"
    text = f"{head}{rows}>>>>>End Spectral Data<<<<<"
    found = read_source(file(text), noise_floor=0.005).cleaned
    omega, intensity = found.omega, found.values
    assert NM_TIMES_OMEGA / omega == pytest.approx([900, 860, 820, 780, 740, 700])
    # Flat in wavelength is ∝ λ² in frequency.
    assert intensity / intensity[1] == pytest.approx(
        np.array([0, 860, 820, 780, 740, 0]) ** 2 / 860**2
    )


def test_unlabelled_wavelengths_that_cannot_be_nm_are_refused():
    with pytest.raises(InputError, match="give the unit"):
        read_source(file(BODY), 0)


def test_a_potential_must_span_the_nucleus():
    with pytest.raises(InputError, match="both sides"):
        read_potential(file(BODY))


def test_an_amplifying_absorber_is_refused():
    with pytest.raises(InputError, match="must be negative"):
        read_absorber(file("".join(f"{d},0,{d}\n" for d in range(7))), 6)


@pytest.mark.parametrize(
    "spell",
    [
        lambda x: f"{x:,.1f}".translate(str.maketrans(",.", ".,")),
        lambda x: f"{x:,.1f}".translate(str.maketrans(",.", "\u00a0,")),
        lambda x: f"({-x})" if x < 0 else str(x),
        lambda x: f"{-x}-" if x < 0 else str(x),
        lambda x: f"{x} au",
        lambda x: str(x).translate({code: code + 0xFEE0 for code in range(33, 127)}),
    ],
    ids=["points", "spaces", "brackets", "a late minus", "units", "full width"],
)
def test_numbers_as_a_spreadsheet_shows_them(spell):
    t = [400.5 * k for k in range(-3, 6)]
    found = read_pulse(file("t;field\n" + "".join(f"{spell(x)};{k}\n" for k, x in enumerate(t))))
    assert found.t.tolist() == t
