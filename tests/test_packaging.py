import shutil
import subprocess
import sys
import tarfile
import zipfile

from .samples import ROOT


def outputs(folder):
    return {"results"} if ROOT.samefile(folder) else set()


def test_the_wheel_built_from_the_sdist_is_whole(tmp_path):
    source = tmp_path / "source"
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist")
    shutil.copytree(ROOT, source, ignore=lambda at, names: litter(at, names) | outputs(at))
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr

    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = set(wheel.namelist())
    files = [path for name in ("cipsdid_sl", "r_bridge") for path in (source / name).rglob("*.*")]
    expected = {path.relative_to(source).as_posix() for path in files if path.suffix != ".pyc"}
    assert {name for name in packed if ".dist-info" not in name} == expected
    assert {"cipsdid_sl/py.typed", "r_bridge/R/superlearner.R"} <= packed
    assert any(name.endswith("LICENSE") for name in packed)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        assert any(name.endswith("CITATION.cff") for name in sdist.getnames())
