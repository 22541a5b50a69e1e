"""Progress and stopping, seen from outside a Python of its own."""

import contextlib
import os
import re
import select
import signal
import struct
import subprocess
import sys
import time
from pathlib import Path

import pytest

import gpurun

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")

ENDLESS = "data=data, hidden=8, target_accuracy=0, max_samples=10**15, device='cpu'"
TRAIN = f"gpurun.train({ENDLESS}, weights=True)"
SWEEP = f"gpurun.sweep({{'max_samples': [1, 10**15]}}, out='out', jobs=2, {ENDLESS})"


@contextlib.contextmanager
def running(call, bar):
    """Yields the Python and its command once a terminal shows the bar, and a way to wait for more."""
    import fcntl
    import pty
    import termios

    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 120, 0, 0))
    script = (
        "import gpurun, signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"data = 2 * ([[0.5, 1], [1, 0.5]], [0, 1])\n{call}"
    )
    python = subprocess.Popen([sys.executable, "-c", script], stderr=terminal, start_new_session=True)

    def await_text(pattern):
        shown = ""
        while not re.search(pattern, shown):
            assert select.select([screen], [], [], 60)[0], f"{pattern} is not in {shown}"
            shown += os.read(screen, 4096).decode(errors="replace")

    try:
        await_text(bar)
        (child,) = "".join(file.read_text() for file in Path(f"/proc/{python.pid}/task").glob("*/children")).split()
        yield python, int(child), await_text
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(python.pid, signal.SIGKILL)
        python.wait()
        os.close(screen)
        os.close(terminal)


def is_running(pid):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    return False


# A terminal signals the whole group, and some notebooks only Python.
@pytest.mark.parametrize("send", [os.killpg, os.kill])
def test_ctrl_c_ends_a_run(send):
    with running(TRAIN, r"training .* samples") as (python, child, await_text):
        send(python.pid, signal.SIGINT)
        await_text("KeyboardInterrupt")
        assert python.wait(60) == -signal.SIGINT and not is_running(child)
    assert not os.listdir()


def test_ctrl_c_still_saves_a_file_that_was_asked_for():
    with running(f"gpurun.train({ENDLESS}, curve='curve.csv')", "training") as (python, _, _):
        python.send_signal(signal.SIGINT)
        python.wait(60)
    assert gpurun.read("curve.csv")["samples"].max() > 0


def test_a_run_goes_on_after_ctrl_c():
    call = f"gpurun.train({ENDLESS}, checkpoint='run.ckpt', max_m0=1e30)"
    for sign_of_life in (r"training .* samples", "going on from the checkpoint run.ckpt"):
        with running(call, sign_of_life) as (python, _, _):
            python.send_signal(signal.SIGINT)
            python.wait(60)
    with pytest.raises(ValueError, match="another run"):
        gpurun.train(checkpoint=Path("run.ckpt"), device="cpu")
    assert gpurun.train(checkpoint="other.ckpt", max_m0=1e3, max_m1=1, device="cpu").status == "budget"
    assert os.listdir() == ["run.ckpt"]


@pytest.mark.parametrize("send", [os.killpg, os.kill])
def test_ctrl_c_lets_a_sweep_write_its_tables(send):
    with running(SWEEP, "sweep .* 1 of 2 runs done") as (python, child, _):
        send(python.pid, signal.SIGINT)
        assert python.wait(60) == -signal.SIGINT and not is_running(child)
    assert gpurun.read("out/results.csv")["samples"].tolist() == [1]
    assert not list(Path("out").rglob(".*"))


def test_the_command_does_not_outlive_python(tmp_path, monkeypatch):
    # Nothing can remove the temporary folder of a Python that is killed.
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with running(SWEEP, "1 of 2 runs done") as (python, child, _):
        python.kill()
        deadline = time.monotonic() + 60
        while is_running(child):
            assert time.monotonic() < deadline
            time.sleep(0.01)
    assert len(gpurun.read("out/results.csv")) == 1


def test_ctrl_c_reaches_a_thread():
    call = f"import threading; t = threading.Thread(target=lambda: {TRAIN}); t.start(); t.join()"
    with running(call, "training") as (python, child, await_text):
        os.kill(child, signal.SIGINT)
        await_text("KeyboardInterrupt")
        python.wait(60)


def test_a_killed_command_is_an_error():
    with running(TRAIN, "training") as (python, child, await_text):
        os.kill(child, signal.SIGKILL)
        await_text(r"RuntimeError: gpurun was ended by a signal \(Killed\)")
        assert python.wait(60) == 1


def test_a_warning_that_is_an_error_ends_the_command(data):
    with pytest.raises(gpurun.Note, match="largest class"):
        gpurun.train(data=data, target_accuracy=0.01, validate_every=10**15, max_samples=10**15, device="cpu")
    assert not Path(f"/proc/self/task/{os.getpid()}/children").read_text()


def test_a_log_gets_a_bar_only_if_asked(capfd):
    keywords = {"hidden": 1000, "max_samples": 30_000, "target_accuracy": 0, "device": "cpu", "threads": 1}
    quiet = gpurun.train(**keywords)
    assert capfd.readouterr() == ("", "")
    assert gpurun.train(progress=True, **keywords).energy == quiet.energy
    assert re.search(r"training .* of 30,000 samples", capfd.readouterr().err)
