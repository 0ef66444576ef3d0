from dataclasses import replace

import numpy as np
import pytest
import skrf
from skrf.io import Citi, ns_2_sdatcv
from skrf.networkSet import NetworkSet

from calplane.errors import InputError
from calplane.formats.kits import load_kit, read_standards, write_standard
from calplane.formats.sweeps import read_sweep, write_sweep
from calplane.standards.covariance import standard_uncertainty
from calplane.standards.polynomial import Load, Offset, Open
from calplane.standards.standard import BandValue, Standard
from calplane.standards.sweep import Sweep
from support.synthetic import FREQUENCY, gaussian

HEADINGS = "Freq, S[1,1]re, S[1,1]im, CV[1,1], CV[2,1], CV[1,2], CV[2,2]\n"
KEYSIGHT = """CITIFILE A.01.01
#PNA STDTYPE DATABASED
COMMENT a sample
#PNA STDLABEL "SHORT 1 -M-"
#PNA STDFRQMIN 0
#PNA STDFRQMAX 2.5e9
#PNA STDNUMPORTS 1
#PNA COVERAGEFACTOR 2
VAR Freq MAG 3
DATA S[1,1] RI
DATA U[1,1] MAG
VAR_LIST_BEGIN
1e9
2e9
3e9
VAR_LIST_END
BEGIN
-1,0.1
-0.9,0.2
-0.8,0.3
END
BEGIN
0.002
0.004
0.006
END
"""


def random_sweep(ports):
    random = np.random.default_rng(ports)
    root = 1e-3 * random.normal(size=(FREQUENCY.size, 2 * ports**2, 2 * ports**2))
    s = gaussian(random, FREQUENCY.size, ports, ports)
    return Sweep(FREQUENCY, s, covariance=root @ root.transpose(0, 2, 1), notes=("Simulated data.",))


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("ports", [1, 2])
@pytest.mark.parametrize("suffix", [".csv", ".sdatcv", ".cti", ".snp"])
def test_write_then_read(tmp_path, suffix, ports):
    sweep, path = random_sweep(ports), tmp_path / f"x{suffix.replace('n', str(ports))}"
    remarks = " ".join(write_sweep(path, sweep))
    back = read_sweep(path if suffix == ".snp" else path.rename(tmp_path / "by content.s1p"))
    np.testing.assert_array_equal(back.frequency, sweep.frequency)
    np.testing.assert_array_equal(back.s, sweep.s)
    assert back.notes == (() if suffix == ".csv" else sweep.notes)
    assert {".csv": "no comments", ".cti": "circular", ".snp": "no uncertainty"}.get(suffix, "") in remarks
    assert bool(remarks) == (suffix != ".sdatcv")
    if suffix == ".cti":
        np.testing.assert_allclose(standard_uncertainty(back.covariance), standard_uncertainty(sweep.covariance))
    else:
        np.testing.assert_array_equal(back.covariance, None if suffix == ".snp" else sweep.covariance)


@pytest.mark.parametrize("suffix", [".csv", ".sdatcv", ".cti"])
def test_an_unknown_uncertainty_stays_unknown_and_75_ohm_is_kept_or_remarked(tmp_path, suffix):
    remarks = write_sweep(tmp_path / f"x{suffix}", replace(random_sweep(1), covariance=None, z0=75))
    back = read_sweep(tmp_path / f"x{suffix}")
    assert back.covariance is None
    assert back.z0 == (50 if suffix == ".csv" else 75)
    if suffix == ".csv":
        assert any("75 Ω" in remark for remark in remarks)
        assert (tmp_path / "x.csv").read_text().startswith(HEADINGS)


@pytest.mark.parametrize(("csv", "s1p"), [("mismatch", "MISMATCH"), ("offsetshort", "OFFSET_SHORT")])
def test_real_verification_tables_match_their_touchstone_files(data, csv, s1p):
    folder = data / "coax-292-solr-tugraz" / "verification"
    table, touchstone = read_sweep(folder / f"{csv}_female.csv"), read_sweep(next(folder.glob(f"{s1p}*.s1p")))
    np.testing.assert_array_equal(table.frequency, touchstone.frequency)
    assert abs(table.s - touchstone.s).max() < 1e-6
    cells = np.loadtxt(folder / f"{csv}_female.csv", delimiter=",", skiprows=1)[:, 3:]
    np.testing.assert_array_equal(table.covariance.reshape(-1, 4), cells)


def test_sdatcv_has_the_layout_that_scikit_rf_writes(tmp_path):
    repeats = gaussian(np.random.default_rng(0), 12, FREQUENCY.size, 2, 2)
    grid = skrf.Frequency.from_f(FREQUENCY, unit="Hz")
    ns_2_sdatcv(NetworkSet([skrf.Network(frequency=grid, s=s, z0=75) for s in repeats]), tmp_path / "a.sdatcv")
    sweep = read_sweep(tmp_path / "a.sdatcv")
    assert sweep.z0 == 75
    np.testing.assert_allclose(sweep.s, repeats.mean(axis=0))
    np.testing.assert_allclose(sweep.covariance[:, 2, 2], repeats[:, :, 1, 0].real.var(axis=0, ddof=1))
    write_sweep(tmp_path / "b.sdatcv", sweep)
    theirs, ours = (
        [line.split() for line in (tmp_path / name).read_text().splitlines() if line[0] != "%"][:6]
        for name in ("a.sdatcv", "b.sdatcv")
    )
    assert ours == theirs


def test_a_half_covariance_is_completed_by_symmetry(tmp_path):
    text = "Freq, S [1,1] re, S [1,1] im, CV [1,1], CV [2,1], CV [2,2]\n1e9, 0.5, 0.1, 4, 1, 9\n"
    assert read_sweep(written(tmp_path / "x.csv", text)).covariance.tolist() == [[[4, 1], [1, 9]]]


@pytest.mark.parametrize("device", ["#PNA", "#VNA"])
def test_a_keysight_data_based_standard(tmp_path, device):
    (standard,) = read_standards(written(tmp_path / "short_p2.cti", KEYSIGHT.replace("#PNA", device)))
    assert (standard.name, standard.band, standard.ports) == ("SHORT 1 -M-", (1e9, 2.5e9), (2,))
    assert standard.model.s.ravel().tolist() == [-1 + 0.1j, -0.9 + 0.2j, -0.8 + 0.3j]
    np.testing.assert_allclose(standard_uncertainty(standard.model.covariance).ravel(), [0.001, 0.002, 0.003])
    assert [(s.name, s.band) for s in load_kit(tmp_path).standards] == [("short", (1e9, 2.5e9))]
    write_standard(tmp_path / "cut.s1p", standard)
    assert read_sweep(tmp_path / "cut.s1p").frequency.tolist() == [1e9, 2e9, 2.5e9]


@pytest.mark.parametrize("name", ["test_2p_only_freq_VAR", "test_2p_citi_2", "test_1p_citi_2_ri"])
def test_citi_samples_agree_with_scikit_rf(data, name):
    path = data / "formats" / "scikit-rf" / "citi" / f"{name}.cti"
    sweep, (network,) = read_sweep(path), Citi(path).networks
    np.testing.assert_allclose(sweep.frequency, network.f)
    np.testing.assert_allclose(sweep.s, network.s, atol=1e-12)


def test_a_citi_segment_list(data):
    sweep = read_sweep(data / "formats" / "wvi-citi" / "data_file.cti")
    np.testing.assert_allclose(sweep.frequency, np.linspace(1e9, 4e9, 10))
    assert sweep.s[-1, 0, 0] == -0.77835 + 0.572082j


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("wvi-citi/display_memory.cti", "no VAR_LIST"),
        ("wvi-citi/list_cal_set.cti", "no S-parameters"),
        ("scikit-rf/citi/test_2p_citi.cti", "4 sweeps, one for each value of Cm"),
    ],
)
def test_samples_that_are_not_one_sweep_are_refused(data, name, message):
    with pytest.raises(InputError, match=message):
        read_sweep(data / "formats" / name)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (KEYSIGHT.replace("-0.9,0.2", "-0.9"), 19),
        (KEYSIGHT.replace("-0.9,0.2", "nan,0"), 19),
        (KEYSIGHT.replace("-0.9,0.2\n", ""), 17),
        (KEYSIGHT.replace("\n2e9", "\n1e9"), 14),
        (KEYSIGHT.replace("0.004", "-0.004"), 24),
        (KEYSIGHT.replace("FACTOR 2", "FACTOR 0"), 8),
        (KEYSIGHT.replace("2.5e9", "2.5"), 6),
        (KEYSIGHT.removesuffix("END\n"), 25),
        (HEADINGS + "1,0,0,1,0,0,1\n2,0,0,1", 3),
        (HEADINGS + "1,0,0,1,0,0,1\n1,1,0,1,0,0,1", 3),
        (HEADINGS + "1,0,0,1,0,0,1\n2,0,0,nan,0,0,1", 3),
        (HEADINGS + "1,0,0,1,2,2,1", 2),
        (HEADINGS + "1,0,0,1,0.5,0,1", 2),
        (HEADINGS + "1,x,0,1,0,0,1", 2),
        (HEADINGS.replace("im", "re") + "1,0,0,1,0,0,1", 1),
        ("SDATCV\nPorts\n1d\nZr[1]re Zr[1]im\n50 0\nFreq S[1,1]re S[1,1]im\n1 0 0", 3),
    ],
    ids=lambda value: str(value)[:6],
)
def test_damage_is_refused_with_file_and_line(tmp_path, text, line):
    with pytest.raises(InputError, match=f"bad.dat, line {line}:"):
        read_sweep(written(tmp_path / "bad.dat", text))


def test_a_polynomial_is_written_in_its_band_with_its_stated_uncertainty(tmp_path):
    bands = (BandValue(3e9, 0.001), BandValue(9e9, 0.004))
    standard = Standard(
        "open\nEND",
        Open(offset=Offset(1e-10)),
        stop=9e9,
        stated_uncertainty=bands,
        connector="N",
        sex="plug",
        serial="7",
    )
    (remark,) = write_standard(tmp_path / "x.cti", standard, FREQUENCY)
    (back,) = read_standards(tmp_path / "x.cti")
    grid = FREQUENCY[FREQUENCY <= 9e9]
    assert "left out" in remark
    assert (back.name, back.connector, back.sex, back.serial) == ("open END", "N", "plug", "7")
    np.testing.assert_allclose(back.model.s.ravel(), np.exp(-4j * np.pi * grid * 1e-10))
    np.testing.assert_allclose(standard_uncertainty(back.model.covariance).ravel(), np.where(grid <= 3e9, 0.001, 0.004))
    with pytest.raises(InputError, match="no upper frequency"):
        write_standard(tmp_path / "x.s1p", Standard("open", Open()))


@pytest.mark.parametrize("suffix", [".s1p", ".cti", ".sdatcv", ".csv"])
def test_a_75_ohm_definition_is_still_75_ohm_in_a_50_ohm_calibration(tmp_path, suffix):
    write_standard(tmp_path / f"x{suffix}", Standard("load", Load(75)), FREQUENCY, z0=75)
    (back,) = read_standards(tmp_path / f"x{suffix}")
    np.testing.assert_allclose(back.define(FREQUENCY, 50).s, 0.2)
    assert any("renormalized" in remark for remark in write_standard(tmp_path / "y.s1p", back)) == (suffix != ".csv")
