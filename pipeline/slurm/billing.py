"""How many CPUs Slurm would give the jobs, and so bill. That can be more than they ask for."""

import math
import re
from dataclasses import replace

from pipeline.slurm import commands
from pipeline.slurm.campaign import HEAD, WORKER, Campaign


def trial(campaign: Campaign, role: str) -> tuple[int, str]:
    """The CPUs and the partition that a job would get. Raise if Slurm would refuse it."""
    command = campaign.command(role, "--test-only")
    try:
        said = commands.call(*command, script=campaign.script(role), cluster=campaign.cluster, with_errors=True)
    except commands.SlurmError as error:
        if error.passing:
            raise commands.SlurmError(f"{error}. That will pass, as when some of your jobs end; try again") from None
        raise
    found = re.search(r"using (\d+) processors.* in partition (\S+)", said)
    return (int(found[1]), found[2]) if found else (campaign.cpus(role), "")


def fitted(campaign: Campaign) -> tuple[Campaign, int, list[str]]:
    """The campaign within ``MaxMemPerCPU``, above which Slurm adds CPUs; the CPUs of all its jobs; and remarks."""
    try:
        given = {role: trial(campaign, role) for role in (HEAD, WORKER)}
    except commands.SlurmError:  # a dry run needs no Slurm, and a submission meets this again
        return campaign, campaign.cpus(HEAD) + campaign.jobs * campaign.cores, []
    places = (("partition", given[WORKER][1]), ("config", ""))
    limits = (commands.facts(*place, campaign.cluster).get("MaxMemPerCPU", "") for place in places)
    most, remarks, total = next((int(limit) for limit in limits if limit.isdecimal() and int(limit)), 0), [], 0
    if 0 < most < campaign.core_mb and not campaign.memory_given:
        campaign = replace(campaign, core_mb=most)
        remarks.append(f"MaxMemPerCPU is {most:,} MB here, so the workers ask for no more than that a core.")
    for role, count in ((HEAD, 1), (WORKER, campaign.jobs)):
        asked, for_memory = campaign.cpus(role), _cpus_for_memory(campaign, role, most) if most else 0
        if (cpus := max(asked, given[role][0], for_memory)) > asked:
            why = f"its memory is above MaxMemPerCPU, {most:,} MB" if cpus == for_memory else "whole nodes or cores go"
            why += "" if cpus == for_memory else " to one job here" + "; see --cores" * (role == WORKER)
            remarks.append(f"A {role} asks for {asked:,} CPUs, but gets and is billed for {cpus:,}: {why}.")
        total += count * cpus
    return campaign, total, remarks


def _cpus_for_memory(campaign: Campaign, role: str, most: int) -> int:
    asked = re.findall(r" --mem(-per-cpu)?[= ](\d+)([KMGT]?)", " ".join(campaign.command(role)), re.I)
    if not asked:
        return 0
    each, number, unit = asked[-1]
    megabytes = int(number) * 1024.0 ** ("KMGT".index(unit.upper() or "M") - 1)
    return math.ceil(megabytes / most) * (campaign.cpus(role) if each else 1)
