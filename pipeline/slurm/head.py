"""The head's job: run the driver, keep the other jobs submitted, and at the end leave none behind.

Another head waits in the queue until this job is over, however that comes about, and goes on with the experiment.
"""

import os
import pickle
import threading
import time
from contextlib import suppress

from nwfsp import InputError
from pipeline.console import say
from pipeline.execution.apart import Apart
from pipeline.execution.driver import conduct
from pipeline.launch.cluster import Host
from pipeline.revision import code_digest
from pipeline.slurm import commands
from pipeline.slurm.address import node_address
from pipeline.slurm.campaign import HEAD, WORKER, Campaign
from pipeline.store import Store, StoreError

_LOOK_S = (5.0, 60.0)  # between looks at the queue: at first, and after a while
_LAST_WORDS_S = 5.0  # Slurm kills a job about 30 s after it has warned it


class Head:
    """One start of a head's job."""

    def __init__(self, campaign: Campaign, stop: threading.Event) -> None:
        self._campaign, self._stop, self._id = campaign, stop, os.environ["SLURM_JOB_ID"]
        self._store = Store.open(campaign.out)
        self._submitted, self._parts = 0, self._store.runs.sizes()
        self._most = (campaign.retries + 1) * campaign.jobs
        self._refusal: commands.SlurmError | None = None

    def run(self) -> int:
        """Return the job's exit status."""
        campaign, before = self._campaign, self._campaign.state()
        stored = len(self._store.runs.read(["run_id"]))
        stalls = before.get("stalls", 0) + 1 if before.get("stored") == stored else 0
        if "ended" in before:
            return self._end(before["ended"], 0)
        if (earlier := before.get("head", self._id)) != self._id and commands.was_cancelled(earlier):
            return self._end("cancelled", 0)
        if stalls > campaign.retries:
            return self._end(f"given up: {stalls} heads in a row stored no run", 1)
        if campaign.code != code_digest():
            return self._end("given up: nwfsp's code has changed since the submission; submit it again", 1)
        campaign.save_state(head=self._id, stored=stored, stalls=stalls)
        try:
            ending = self._drive()
        except InputError as error:
            ending = f"given up: {error}", 1
        except (StoreError, OSError, RuntimeError, KeyboardInterrupt) as error:
            ending = None
            if not self._stop.wait(2):
                say(f"The driver has failed: {error}")
        finally:
            campaign.invitation.unlink(missing_ok=True)
        if ending is None and commands.was_cancelled(self._id, int(os.environ.get("SLURM_RESTART_COUNT", 0))):
            ending = "cancelled", 0
        if ending is None:
            say("This head stops, and the next goes on.")
            return 1
        return self._end(*ending)

    def _drive(self) -> tuple[str, int] | None:
        """How the experiment has ended and the exit status; None if this job was told to stop."""
        campaign, pause = self._campaign, _LOOK_S[0]
        campaign.invitation.unlink(missing_ok=True)
        workload, host = pickle.loads(campaign.workload.read_bytes()), Host(node_address(), campaign.invitation)
        self._keep_jobs()
        look_at = time.monotonic() + pause
        with Apart(conduct, workload, campaign.out, None, host, campaign.patience, None) as driver:
            while not driver.wait(0.2):
                if self._stop.is_set():
                    driver.stop(_LAST_WORDS_S)
                    return None
                if time.monotonic() > look_at:
                    if not self._keep_jobs():
                        idle = f"{self._submitted} worker jobs in a row stored no run; see their logs"
                        refused = self._refusal is not None and not self._refusal.passing
                        return f"given up: {self._refusal if refused else idle}", 1
                    pause = min(_LOOK_S[1], 1.05 * pause)
                    look_at = time.monotonic() + pause
            failed = driver.result().failed
        return (f"done, but {failed:,} runs failed", 1) if failed else ("done", 0)

    def _keep_jobs(self) -> bool:
        """Submit the next head and the workers, where they are missing. False if no worker is left or allowed."""
        campaign, parts = self._campaign, self._store.runs.sizes()
        if parts != self._parts:
            self._submitted, self._parts = 0, parts
        try:
            jobs = [job for job in campaign.queue() if job.id != self._id and job.state != "COMPLETING"]
        except commands.SlurmError as error:  # the next look tries again
            say(f"Warning: {error}")
            return True
        workers = sum(job.name == campaign.job_name(WORKER) for job in jobs)
        has_successor = workers < len(jobs)
        # Under a limit on a user's jobs, one worker matters most, and then the next head.
        workers = self._add_workers(workers, 1)
        if not has_successor and (workers or not self._refusal):
            self._submit(HEAD, f"--dependency=afterany:{self._id}")
        return bool(self._add_workers(workers, campaign.jobs) if workers else self._submitted < self._most)

    def _add_workers(self, workers: int, wanted: int) -> int:
        while workers < wanted and self._submitted < self._most:
            if not self._submit(WORKER):  # no harm while others work, or if it will pass
                self._submitted += not workers and self._refusal is not None and not self._refusal.passing
                break
            self._submitted, workers = self._submitted + 1, workers + 1
        return workers

    def _submit(self, role: str, *more: str) -> bool:
        if self._stop.is_set():
            return False
        try:
            say(f"Submitted a {role} as job {self._campaign.submit(role, *more)}.")
        except commands.SlurmError as error:
            if str(error) != str(self._refusal):
                say(f"Warning: no {role} could be submitted{', for now' * error.passing}: {error}")
            self._refusal = error
            return False
        self._refusal = None
        return True

    def _end(self, how: str, status: int) -> int:
        campaign = self._campaign
        say(f"The experiment has ended: {how}.")
        try:
            with suppress(OSError):  # a full disk must not leave jobs behind
                campaign.save_state(ended=how)
            if others := [job.id for job in campaign.queue() if job.id != self._id]:
                commands.call("scancel", *others, cluster=campaign.cluster)
        finally:
            if campaign.reference:
                from pipeline.report.publish import publish

                publish(Store.open(campaign.out), campaign.reference, strict=False)
        return status
