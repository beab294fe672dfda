"""Kill the driver at random moments, resume each time, and compare with an undisturbed run."""

import argparse
import random
import signal
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

import pandas as pd
import psutil
from measuring import NWFSP

_EXPERIMENT = """instances = ["SSD50_ta0[0-5]1"]
seeds = 2000
[studies.soak]
algorithms = ["igbs", "ig_ls", "bih"]
iterations = 100
"""


def _results(out: Path) -> pd.DataFrame:
    runs = pd.read_parquet(out / "runs", columns=["run_id", "makespan", "sequence"])
    return runs.assign(sequence=runs["sequence"].map(tuple)).sort_values("run_id", ignore_index=True)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _disturb(command: list[str], out: Path, rng: random.Random, number: signal.Signals) -> int:
    parts = set(out.glob("runs/*.parquet"))
    driver = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    if rng.random() < 0.5:  # while Python, the store or Ray starts
        time.sleep(rng.uniform(0.3, 6))
    else:  # while results flow
        while driver.poll() is None and len(set(out.glob("runs/*.parquet")) - parts) < 2 - bool(parts):
            time.sleep(0.05)
        time.sleep(rng.uniform(0, 1))
    family = psutil.Process(driver.pid).children(recursive=True) if driver.poll() is None else []
    driver.send_signal(number)
    complaints = driver.communicate(timeout=120)[1].decode()
    assert driver.returncode in (0, 130, -number), f"{number.name}: {complaints}"
    deadline = time.monotonic() + 30
    while alive := [process for process in family if _is_alive(process)]:
        assert time.monotonic() < deadline, f"left behind by {number.name}: {alive}"
        time.sleep(0.1)
    return driver.returncode


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng, sent = random.Random(options.seed), Counter[str]()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "soak.toml").write_text(_EXPERIMENT)
        run = [*NWFSP, "run", str(folder / "soak.toml"), "--no-report", "--out"]
        subprocess.run([*run, str(folder / "calm")], check=True)
        calm, rounds = _results(folder / "calm"), 0
        while sent.total() < options.kills:
            rounds += 1
            command, out = [*run, str(folder / f"round{rounds}")], folder / f"round{rounds}"
            while sent.total() < options.kills:
                number = rng.choice([signal.SIGINT, signal.SIGTERM, signal.SIGKILL, signal.SIGKILL])
                if _disturb(command, out, rng, number) == 0:
                    break
                sent[number.name] += 1
            subprocess.run(command, check=True)
            subprocess.run([*NWFSP, "verify", str(out)], check=True)
            pd.testing.assert_frame_equal(_results(out), calm)
    print(f"{dict(sent)} over {rounds} folder(s): each has its {len(calm):,} runs once, equal to the undisturbed ones.")


if __name__ == "__main__":
    main()
