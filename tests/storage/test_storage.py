import json
import random
import subprocess
import sys
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from storage import saved

import bayesvol as bv

HERE = Path(__file__).parent
# The resampled fit has too few residuals for a summary's 99% value at risk, and rightly says so.
short_sample = pytest.mark.filterwarnings("ignore:A tail of 1% lies beyond")


@pytest.fixture(scope="module")
def results():
    return saved.results()


@pytest.mark.slow
@short_sample
def test_a_new_process_gives_the_same_summary_and_forecast(results, tmp_path):
    for name, result in results.items():
        result.save(tmp_path / f"{name}.nc")
    code = "import sys, json, saved; print(json.dumps([saved.shown(p) for p in sys.argv[1:]]))"
    paths = [tmp_path / f"{name}.nc" for name in results]
    done = subprocess.run(
        [sys.executable, "-c", code, *paths], capture_output=True, text=True, cwd=HERE
    )
    assert not done.returncode, done.stderr
    assert json.loads(done.stdout) == list(map(saved.shown, results.values()))


@short_sample
@pytest.mark.parametrize("path", sorted(HERE.glob("version_*/*.nc")), ids=lambda path: path.stem)
def test_files_of_every_released_version_open(path):
    expected = json.loads((path.parent / "numbers.json").read_text())[path.stem]
    np.testing.assert_allclose(
        saved.numbers(bv.load(path)), np.array(expected, float), rtol=1e-2, atol=1e-9
    )


def test_arviz_opens_a_posterior_by_itself(results, tmp_path):
    (post := results["multivariate_posterior"]).save(tmp_path / "fit.nc")
    idata = az.from_netcdf(tmp_path / "fit.nc")
    assert list(idata.posterior["series"]) == saved.NAMES
    np.testing.assert_array_equal(idata.log_likelihood["y"], post.idata.log_likelihood["y"])
    assert len(az.summary(idata)) == len(post.params)


def test_a_failed_write_leaves_the_earlier_file(results, tmp_path, monkeypatch):
    def fail(tree, path, **options):
        Path(path).write_text("half")
        raise OSError("No space left on device")

    results["walk_estimate"].save(path := tmp_path / "fit.nc")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", fail)
    with pytest.raises(bv.BayesvolError, match="No space"):
        results["bekk_estimate"].save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert bv.load(path).model == bv.RandomWalk()


def test_a_newer_format_says_to_upgrade(results, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        bv.load  # noqa: B018
        patch.setattr("bayesvol.storage.files.FORMAT", 99)
        results["walk_estimate"].save(tmp_path / "fit.nc")
    with pytest.raises(bv.BayesvolError, match="version 99.*Upgrade"):
        bv.load(tmp_path / "fit.nc")


def test_every_damaged_file_is_refused(results, tmp_path):
    results["regimes_posterior"].save(path := tmp_path / "fit.nc")
    whole, rng = path.read_bytes(), random.Random(1)
    for i in range(200):
        data, at = bytearray(whole), rng.randrange(len(whole))
        data[at] ^= rng.randrange(1, 256)
        path.write_bytes(data if i % 2 else whole[:at])
        with pytest.raises(bv.BayesvolError, match="damaged"):
            bv.load(path)


def test_a_users_own_variance_model_loads_where_it_is_defined(dem2gbp, tmp_path):
    class Mine(bv.GARCH):
        pass

    bv.Univariate(variance=Mine()).fit(dem2gbp).save(tmp_path / "fit.nc")
    assert isinstance(bv.load(tmp_path / "fit.nc").model.variance, Mine)


@pytest.mark.filterwarnings("ignore:Glyph", "ignore::bayesvol.BayesvolWarning")
@pytest.mark.parametrize("family", ["multivariate", "regimes", "countries"])
def test_names_stay_text_in_tables_and_plots(results, family):
    for result in (results[f"{family}_{kind}"] for kind in ("estimate", "forecast")):
        assert saved.NAMES[1] in str(result)
        assert "&lt;b&gt;x&lt;/b&gt; [red] $a_b$ a/b 国内" in result._repr_html_()
        figure = result.plot().figure
        figure.canvas.draw()
        named = saved.NAMES[1], f"{saved.NAMES[1]}, percent"
        (label,) = (ax.yaxis.label for ax in figure.axes if ax.get_ylabel() in named)
        assert not label.get_parse_math()


def test_unusual_frequencies_and_zones(dem2gbp, tmp_path):
    index = pd.date_range(
        "1900", periods=600, freq=pd.DateOffset(months=1), tz="dateutil/Asia/Tokyo"
    )
    (est := bv.RandomWalk().fit(dem2gbp[:600].set_axis(index))).save(tmp_path / "fit.nc")
    assert list(bv.load(tmp_path / "fit.nc").volatility.index) == list(est.volatility.index)


@pytest.mark.parametrize("kind", ["storage", "external link", "soft link", "virtual"])
def test_a_resealed_file_cannot_point_at_another(kind, tmp_path):
    import hashlib

    import h5py

    from bayesvol.storage.files import SEAL

    path, other = tmp_path / "fit.nc", tmp_path / "other.bin"
    bv.RandomWalk().fit(np.random.default_rng(1).normal(size=50).cumsum()).save(path)
    path.write_bytes(path.read_bytes()[: -len(SEAL) - 64])
    with h5py.File(path, "r+") as file:
        values = file["bayesvol/floats"][:]
        other.write_bytes(values.tobytes())
        del file["bayesvol/floats"]
        if kind == "storage":
            file.create_dataset("bayesvol/floats", values.shape, float, external=str(other))
        elif kind == "virtual":
            layout = h5py.VirtualLayout(values.shape, float)
            layout[:] = h5py.VirtualSource(str(other), "floats", values.shape)
            file.create_virtual_dataset("bayesvol/floats", layout)
        else:
            outward = h5py.ExternalLink(str(other), "floats")
            file["bayesvol/floats"] = h5py.SoftLink("/x") if kind == "soft link" else outward
    body = path.read_bytes()
    path.write_bytes(body + SEAL + hashlib.sha256(body).hexdigest().encode())
    with pytest.raises(bv.BayesvolError, match="a link, or is stored in another file"):
        bv.load(path)
