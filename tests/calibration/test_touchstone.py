"""Touchstone by its specification, with scikit-rf's conversions as the outside judge."""

import numpy as np
import pytest
import skrf
from measurements import FREQUENCIES, assert_holds, line, noted, shifter, write_states

from ttdcompiler import InputError, calibrate
from ttdcompiler.calibration.sources.members import member_at
from ttdcompiler.calibration.sources.touchstone import read_touchstone

GHZ = np.array([1.0, 2.0, 3.0])
CONVERSIONS = {"S": lambda s, z0: s, "Z": skrf.network.s2z, "Y": skrf.network.s2y}
CONVERSIONS |= {"H": skrf.network.s2h, "G": lambda s, z0: np.linalg.inv(skrf.network.s2h(s, z0))}


def random_s(ports, symmetric=False):
    s = np.random.default_rng(ports).normal(0, 0.2, (3, ports, ports, 2)) @ [1, 1j]
    return s + s.transpose(0, 2, 1) if symmetric else s


def data(entries, frequencies=GHZ):
    """`entries` is [frequency, number], wrapped at four pairs as version 1 asks."""
    lines = []
    for frequency, row in zip(frequencies, entries, strict=True):
        pairs = [f"{value.real:.15g} {value.imag:.15g}" for value in row]
        wrapped = (" ".join(pairs[at : at + 4]) for at in range(0, len(pairs), 4))
        lines.append(f"{frequency} " + "\n  ".join(wrapped))
    return "\n".join(lines) + "\n"


def read(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return read_touchstone(member_at(tmp_path / name))


@pytest.mark.parametrize("ports", [1, 2, 3, 5, 12])
@pytest.mark.parametrize("form", ["ri", "ma", "db"])
def test_what_scikit_rf_writes_is_read_back(tmp_path, ports, form):
    network = skrf.Network(frequency=skrf.Frequency.from_f(GHZ, unit="GHz"), s=random_s(ports))
    network.write_touchstone("n", dir=tmp_path, form=form)
    found = read_touchstone(member_at(tmp_path / f"n.s{ports}p"))
    np.testing.assert_allclose(found.s, network.s, atol=1e-9)
    assert found.frequencies == pytest.approx(GHZ * 1e9)


@pytest.mark.parametrize("kind", CONVERSIONS)
def test_version_1_parameters_are_normalized(tmp_path, kind):
    s = random_s(2)
    entries = CONVERSIONS[kind](s, 1.0).transpose(0, 2, 1).reshape(3, 4)
    found = read(tmp_path, "n.s2p", f"# GHz {kind} RI R 50\n" + data(entries))
    np.testing.assert_allclose(found.s, s, atol=1e-9)


@pytest.mark.parametrize("kind", CONVERSIONS)
def test_version_2_parameters_are_in_ohms_and_siemens(tmp_path, kind):
    s = random_s(2)
    entries = CONVERSIONS[kind](s, np.array([[50.0, 75.0]] * 3)).reshape(3, 4)
    head = (
        f"[Version] 2.0\n# GHz {kind} RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    )
    head += "[Reference] 50\n75\n[Begin Information]\n[Any] 1 2\n3 4\n[End Information]\n"
    noise = "[Noise Data]\n1 2 0.3 40 20\n[End]\n"
    found = read(tmp_path, "n.ts", f"{head}[Network Data]\n{data(entries)}{noise}")
    np.testing.assert_allclose(found.s, s, atol=1e-9)


@pytest.mark.parametrize("ports", [2, 4])
@pytest.mark.parametrize(
    ("shape", "indices"), [("Lower", np.tril_indices), ("upper", np.triu_indices)]
)
def test_a_triangle_stands_for_the_whole_matrix(tmp_path, ports, shape, indices):
    s = random_s(ports, symmetric=True)
    head = f"[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] {ports}\n[Matrix Format] {shape}\n"
    found = read(tmp_path, "n.ts", head + "[Network Data]\n" + data(s[:, *indices(ports)]))
    np.testing.assert_allclose(found.s, s, atol=1e-12)


def test_noise_data_is_no_part_of_the_sweep(tmp_path):
    text = "# GHz S RI R 50\n" + data(random_s(2).reshape(3, 4)) + "1 2 .3 40 .2\n2 2 .3 40 .2\n"
    assert len(read(tmp_path, "n.s2p", text).frequencies) == 3


HEAD = "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n"
ROWS = data(random_s(2).reshape(3, 4))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("n.ts", HEAD + "[Number of Frequencies] 4\n[Network Data]\n" + ROWS, "declares 4 frequencies and holds 3"),
        ("n.ts", HEAD + "[Mixed-Mode Order] D2,1 C2,1\n" + ROWS, "mixed-mode"),
        ("n.s2p", "# GHz S RI R 50\n" + ROWS.rsplit(" ", 4)[0], "rows of 9"),
        ("n.s2p", "# GHz S RI R 50\n" + data(random_s(1).reshape(3, 1))[:-1] + " 0\n" , "rows of 9"),
        ("n.s2p", "# GHz S RI R 50\n" + data(random_s(1).reshape(3, 1)), "rows of 9"),
        ("n.s1p", "# GHz S RI R 50\n" + ROWS, "rows of 3"),
        ("n.s2p", ROWS, "no option line"),
        ("n.s2p", "# GHz S XY R 50\n" + ROWS, "'xy r 50' is unknown"),
        ("n.s1p", "# GHz S RI R 50\n1 nan 0\n", "NaN"),
    ],
)  # fmt: skip
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, name, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, name, text)


@pytest.mark.parametrize(
    "order", [[*range(21), *range(20, 41)], [*range(25), *range(18, 41)], range(40, -1, -1)]
)
def test_segments_may_touch_overlap_or_run_backward(tmp_path, order):
    order, states = list(order), shifter(2)
    segmented = {code: s21[order] for code, s21 in states.items()}
    folder = write_states(tmp_path / "s", segmented, frequencies=FREQUENCIES[order])
    assert_holds(calibrate(folder, tmp_path / "c.json"), states)


def test_two_states_in_one_file_are_refused(tmp_path):
    both = {0: np.append(line(0), line(0, 0, 90))}
    folder = write_states(tmp_path / "s", both, frequencies=np.tile(FREQUENCIES, 2))
    with pytest.raises(InputError, match="two different readings at 9 GHz"):
        calibrate(folder, tmp_path / "c.json")


def multiport(path, ports, entries):
    s = np.full((len(FREQUENCIES), ports, ports), 0.002, complex)
    for (out, into), s21 in entries.items():
        s[:, out - 1, into - 1] = s[:, into - 1, out - 1] = s21
    path.parent.mkdir(exist_ok=True)
    path.write_text("# Hz S RI R 50\n" + data(s.reshape(len(s), -1), FREQUENCIES))
    return path


def test_an_isolation_path_is_not_taken_for_the_through_path(tmp_path):
    states = shifter(2)
    for code, s21 in states.items():
        multiport(tmp_path / f"s/{code}.s4p", 4, {(3, 1): s21})
    with pytest.raises(InputError, match=r"S21 is -54 dB and S31 is -4 dB.*--parameter S31"):
        calibrate(tmp_path / "s", tmp_path / "c.json")
    assert_holds(calibrate(tmp_path / "s", tmp_path / "c.json", parameter="s31"), states)
    with pytest.raises(InputError, match="more like a leak"):
        calibrate(tmp_path / "s", tmp_path / "c.json", parameter="S21", board="cn0566")


@pytest.mark.parametrize(("ports", "hub"), [(3, 1), (5, 5), (17, 1)])
def test_one_multiport_file_gives_the_paths_of_a_feed(tmp_path, ports, hub):
    paths = {n: line(100 + 7 * n, 12) for n in range(ports - 1)}
    others = [port for port in range(1, ports + 1) if port != hub]
    file = multiport(
        tmp_path / f"feed.s{ports}p", ports, {(others[n], hub): paths[n] for n in paths}
    )
    result = calibrate(file, tmp_path / "c.json")
    assert_holds(result, paths)
    assert result.findings[0].kind == "path"
    assert noted(result, f"port {hub} is taken as the feed's common port")


def test_a_bundle_of_cables_is_no_feed(tmp_path):
    file = multiport(tmp_path / "cables.s4p", 4, {(2, 1): line(5), (4, 3): line(9)})
    with pytest.raises(InputError, match="none of its 4 ports feeds all the others"):
        calibrate(file, tmp_path / "c.json")


@pytest.mark.parametrize("form", ["DB", "RI"])
def test_an_option_line_that_leaves_out_the_form_is_caught(tmp_path, form):
    folder = write_states(tmp_path / "s", shifter(1), form=form)
    for file in folder.iterdir():
        file.write_text(file.read_text().replace(f" {form} ", " "))
    with pytest.raises(InputError, match="write DB or RI"):
        calibrate(folder, tmp_path / "c.json")
