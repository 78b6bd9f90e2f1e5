import codecs
import math
import pickle
from fractions import Fraction
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from glsg_mpi import InputError
from glsg_mpi.parameters import parsing
from glsg_mpi.parameters.balancing import FileBalancing
from glsg_mpi.parameters.config import Config
from glsg_mpi.parameters.configfile import MAX_BYTES, read_config
from glsg_mpi.parameters.shapes import Shape


@pytest.mark.parametrize(
    "text",
    ["0.125", ".125", "1/8", " 1 / 8 ", "2^-3", "2**-3", "2^(-3)", "2^{-3}", "2^−3", "2⁻³", "⅛", "1.25E-1", "1.25d-1",
     "1/2^3", "4^(-3/2)", "+0.125", "０.１２５", Fraction(1, 8), np.float32(0.125)],
)  # fmt: skip
def test_spellings_of_one_eighth(text):
    assert parsing.number(text) == 0.125


@pytest.mark.parametrize(
    "text",
    ["", "nan", "inf", "1e999", "1/0", "0^-1", "9^999", "2^-3/2", "1½", "1 000", "0,125", "two", True, None, [1]],
)
def test_what_is_no_number(text):
    with pytest.raises(InputError):
        parsing.number(text)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_floats_come_back(value):
    assert parsing.number(repr(value)) == parsing.number(f"{value:.17E}".replace("-", "−")) == value


@given(st.integers(-99, 99), st.integers(1, 99))
def test_fractions_and_powers(a, b):
    assert parsing.number(f"{a}/{b}") == a / b
    assert parsing.number(f"-{b}^{a}") == -(float(b) ** a)


@given(st.sampled_from(Config.names()), st.text("0123456789.,^*/()-+ex: ²½a") | st.text() | st.floats() | st.integers())
@settings(max_examples=1500)
def test_any_value_gives_a_config_or_one_message(name, value):
    try:
        config = Config.build({name: value})
    except InputError as error:
        assert name in str(error) and "\n" not in str(error)
    else:
        assert (
            Config.build(
                {**config.values(), "checkpoint_every": config.checkpoint_every, "wall_time": config.wall_time}
            )
            == config
        )
        assert math.isfinite(config.eps)


@pytest.mark.parametrize(("text", "seconds"), [("90", 90), ("1.5m", 90), ("2 h", 7200), ("1-00:01:30", 86490)])
def test_durations(text, seconds):
    assert parsing.duration(text) == seconds


@pytest.mark.parametrize(
    ("text", "sides"),
    [
        ("75W,55°W,45S,30°s", (-75, -55, -45, -30)),
        ("10E,20°e,5S,30N", (10, 20, -5, 30)),
        ("-9°,9,-5,5°", (-9, 9, -5, 5)),
    ],
)
def test_west_and_south_are_negative(text, sides):
    assert FileBalancing.parse("region", text) == sides


def read(content):
    Path("run.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Config.build(read_config(Path("run.toml")))


CLEAN = '# Café, 0,5 and ‘so’ on\neps = "2^-3"\nlam = -0.25\nt_end = 2\nscheme = "slow"\nfields = ["sw_q"]\n'
WANTED = Config(eps=0.125, lam=-0.25, t_end=2.0, scheme="slow", fields=("sw_q",))


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.upper(),
        CLEAN.replace('"slow"', "“slow”").encode("cp1252"),
        CLEAN.replace('"slow"', "‘slow’"),
        CLEAN.replace('"', ""),
        CLEAN.replace('"', '"""'),
        CLEAN.replace('"', "'''"),
        CLEAN.replace('"slow"', '"""\nsl\\\n  ow"""'),
        CLEAN.replace('"slow"', '"""slow"""').replace('"2^-3"', "2^-3"),
        CLEAN.replace("-", "−"),
        CLEAN.replace(" = ", "\u00a0=\t"),
        CLEAN.replace("t_end", "t-end").replace("lam", "lambda").replace("eps", "epsilon"),
        CLEAN.replace("lam", "λ").replace("eps", "ε").replace('"2^-3"', "2**-3"),
        CLEAN.replace('"2^-3"', '"1/8"').replace("-0.25", "-1/4  # a comment"),
    ],
)
def test_files_as_people_save_them(content):
    assert read(content) == WANTED


def test_valid_toml_means_what_its_specification_says():
    config = read(
        "seed = 0x10\nselect.Layer = 1\ntime = 2000-01-31T06:00:00Z\nwall_time = 00:15:00\nbudgets = true\n"
        'h_var = \'\'\'it\'s #1,2\'\'\'\nu_var = """a "b""""'
    )
    assert (config.seed, config.select, config.time) == (16, ("Layer=1",), "2000-01-31T06:00:00")
    assert (config.wall_time, config.budgets, config.h_var, config.u_var) == (900, True, "it's #1,2", 'a "b"')


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("n = 64\neps = 0,125", "line 2.*decimal comma"),
        ('eps = "0,125"', "eps.*point"),
        ("lam = [0,5, 1,5]", "line 1.*decimal comma"),
        ("eps = 1\n\nEpsilon = 2", "line 3.*twice"),
        ('fields = """\nsw_q\n"""\neps = 0,125', "line 4.*decimal comma"),
        ("outputs = 1.000", "ambiguous"),
        ("lamda = 1", "lamda.*Did you mean lam"),
        ("scheme = slwo", "Did you mean slow"),
        ('scheme = "slow', "line 1.*quote"),
        ("eps: 1", "line 1"),
        ("\n", "empty"),
        ("n = 1.024", "ambiguous"),
        ("tau_end = 1\nt_end = 1", "not both"),
        ("eps = " + "[" * 5000, "brackets"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0\0", "not a text file"),
        pytest.param(" " * (MAX_BYTES + 1), "at most", id="huge"),
    ],
)
def test_ambiguous_files_name_the_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("where", "bug"),
    [("parsing.evaluate", ValueError), ("configfile._quoted", UnicodeError), ("configfile._decode", OSError)],
)
def test_a_bug_is_not_blamed_on_the_input(where, bug):
    with mock.patch(f"glsg_mpi.parameters.{where}", side_effect=bug("a bug")), pytest.raises(bug, match=r"^a bug$"):
        read("eps = 1/8")


PIECES = [
    "eps",
    "n",
    "fields",
    "case",
    "=",
    " ",
    "\n",
    "[",
    "]",
    "{",
    "}",
    ",",
    '"',
    "'",
    "“",
    "\\",
    "#",
    "1",
    "0.5",
    ".",
]


@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.binary(max_size=40))
@settings(max_examples=800)
def test_any_file_gives_a_config_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    try:
        assert Config.build(read_config(path)).eps > 0
    except InputError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize(("typed", "meant"), [("zeta", "vorticity"), ("sw_zeta", "sw_vorticity"), ("PV", "q")])
def test_another_name_of_a_field_leads_to_ours(typed, meant):
    with pytest.raises(InputError, match=rf"Did you mean {meant}\?"):
        Config.parse("fields", typed)


def test_the_vorticity_is_stored_only_on_request():
    assert not [name for name in Config.parse("fields", "all,sw") if "vorticity" in name]
    assert Config.parse("fields", "sw_vorticity,sw_q") == ("sw_q", "sw_vorticity")


def test_a_shape_is_parsed_into_its_numbers_and_stored_as_its_text():
    config = Config.build({"topography": "Seamount 100 m", "tracers": "blob,./blob"})
    for ground in (config.topography, pickle.loads(pickle.dumps(config.topography))):  # as it goes to other ranks
        assert (ground.name, ground.numbers) == ("seamount", {"height": 100, "radius": 0.5})
    stored = config.values()["topography"]
    assert type(stored) is str and stored == "seamount:100.0m:0.5"
    assert [isinstance(tracer, Shape) for tracer in config.tracers] == [True, False]


def test_the_numbers_of_a_shape_are_checked_even_if_it_is_no_text():
    with pytest.raises(InputError, match=r"topography: must be at least 0\.001 and at most 10, not 20"):
        Config.parse("topography", Shape.of("ridge", {"height": 0.1, "radius": 20.0}))
