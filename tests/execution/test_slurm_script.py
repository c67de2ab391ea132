"""What configs/slurm.sh asks of sbatch, which a stand-in records."""

import os
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "configs" / "slurm.sh"
SBATCH = """#!/bin/sh
printf '%s\\n' "$@" "memory=$SLURM_MEM_PER_NODE$SLURM_MEM_PER_CPU" --- >> calls
echo "$ANSWER"
"""


@pytest.fixture
def submit(here):
    """Returns the arguments of each call."""
    (here / "sbatch").write_text(SBATCH)
    (here / "sbatch").chmod(0o755)

    def run(work="work", shards="3", **variables):
        env = {"PATH": f"{here}:{os.environ['PATH']}", "ANSWER": "41", **variables}
        subprocess.run([SCRIPT, "study.toml", work, shards], env=env, check=True)
        return [call.splitlines() for call in (here / "calls").read_text().split("---\n")[:-1]]

    return run


@pytest.mark.parametrize(("answer", "pinned"), [("41", []), ("41;north", ["--clusters=north"])])
def test_the_merge_waits_on_the_cluster_of_the_shards(submit, answer, pinned):
    array, merge = submit(ANSWER=answer)
    assert "--array=1-3" in array
    assert "--dependency=afterok:41" in merge
    assert [word for word in merge if word.startswith("--clusters")] == pinned


def test_jobs_do_not_inherit_the_memory_of_the_submitting_job(submit):
    assert all("memory=" in call for call in submit(SLURM_MEM_PER_NODE="500"))


def test_a_percent_sign_in_the_folder_is_no_pattern(submit):
    array, merge = submit(work="5%ab")
    assert "--output=5%%ab/logs/shard-%a.log" in array
    assert "--output=5%%ab/logs/merge.log" in merge


def test_shards_must_be_a_number(submit, here, capfd):
    with pytest.raises(subprocess.CalledProcessError):
        submit(shards="20%4")
    assert "SHARDS must be a whole number" in capfd.readouterr().err
    assert not (here / "calls").exists()
