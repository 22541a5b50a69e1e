"""The decisions of the wheel's build. .ci/test-python-install makes real ones."""

import platform
import sys

import hatch_build
import pytest
from packaging.version import Version


@pytest.fixture(autouse=True)
def undecided(monkeypatch):
    monkeypatch.delenv("GPURUN_BUILD", raising=False)
    hatch_build.why_no_gpu.cache_clear()
    hatch_build.c_compiler.cache_clear()


@pytest.mark.parametrize(
    ("folder", "version", "tag"),
    [
        ("v1.2.0-darwin-arm64", "1.2.0+cpu", "macosx_12_0_arm64"),
        ("v1.2.0-3-g2b4f6f8-dirty-windows-amd64", "1.2.0+3.g2b4f6f8.dirty.cpu", "win_amd64"),
        ("1234567-linux-arm64", "0+1234567.cpu", "manylinux_2_17_aarch64.musllinux_1_1_aarch64"),
        ("devel-linux-amd64-gpu", "0+devel.gpu", "manylinux_2_28_x86_64"),
    ],
)
def test_a_staged_program_names_its_wheel(folder, version, tag, monkeypatch):
    monkeypatch.setattr(hatch_build, "STAGED", f"dist/stage/gpurun-{folder}")
    monkeypatch.setattr(platform, "libc_ver", lambda: ("glibc", "2.28"))
    assert (str(Version(hatch_build.package_version())), hatch_build.platform_tag()) == (version, tag)


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="there is no GPU build")
@pytest.mark.parametrize(
    ("variables", "build"),
    [
        ({}, "gpu"),
        ({"GPURUN_BUILD": "cpu"}, "cpu"),
        ({"CC": "absent-compiler"}, "cpu"),
        ({"CC": "gcc -nostdinc"}, "cpu"),
    ],
)
def test_the_gpu_build_needs_a_compiler_that_works(variables, build, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert hatch_build.package_version().endswith(build)


@pytest.mark.parametrize(("wanted", "message"), [("gpu", "GPURUN_BUILD is gpu, but"), ("cuda", "must be cpu or gpu")])
def test_a_build_that_cannot_be_made_is_refused(wanted, message, monkeypatch):
    monkeypatch.setenv("GPURUN_BUILD", wanted)
    monkeypatch.setenv("CC", "absent-compiler")
    with pytest.raises(SystemExit, match=message):
        hatch_build.package_version()
