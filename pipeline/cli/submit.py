"""``scripts/submit``: run an experiment as a Ray job, which goes on when the laptop is closed."""

import os
import re
import shlex
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from pipeline.cli import main

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def submit(
    context: typer.Context,
    out: Annotated[str, Option(metavar="URI", help="s3://bucket/prefix, or an absolute path on the head.")],
    dashboard: Annotated[str, Option(metavar="URL", help="Where `ray dashboard` listens.")] = "http://127.0.0.1:8265",
    files: Annotated[
        Path | None, Option(exists=True, file_okay=False, help="A folder to upload. The job starts in its copy.")
    ] = None,
) -> None:
    """Submit `nwfsp run EXPERIMENT ...` to a cluster. All other arguments go to that command."""
    if not out.startswith(("s3://", "/")):
        raise typer.BadParameter(
            "a job's own folder is temporary; give s3://... or an absolute path", param_hint="--out"
        )
    if not context.args:
        raise typer.BadParameter("name an experiment, such as paper")
    for word in (part for argument in context.args for part in re.split(r"[,:=#]", argument)):
        if files is None and os.path.isfile(word) and not os.path.isabs(word):
            raise typer.BadParameter(f"{word} is on this machine only; upload its folder", param_hint="--files")

    from ray.exceptions import AuthenticationError
    from ray.job_submission import JobSubmissionClient

    for variable in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):  # they would override --dashboard
        os.environ.pop(variable, None)
    os.environ["RAY_RUNTIME_ENV_IGNORE_GITIGNORE"] = "1"  # instances and built programs are often ignored by git
    # Ray hands the command to a shell, so each argument is quoted.
    command = shlex.join(["nwfsp", "run", *context.args, "--out", out, "--address", "auto"])
    try:
        environment = {"working_dir": str(files)} if files else {}
        job = JobSubmissionClient(dashboard).submit_job(entrypoint=command, runtime_env=environment)
    except (OSError, RuntimeError, ValueError, AuthenticationError) as error:
        raise typer.BadParameter(f"the job was not accepted: {error}", param_hint="--dashboard") from None
    print(f"Submitted {job}. Follow it with:")
    print(f"  ray job logs --follow --address {shlex.quote(dashboard)} {job}")
    print(f"  nwfsp status {shlex.quote(out)}")


if __name__ == "__main__":
    main(app, "scripts/submit")
