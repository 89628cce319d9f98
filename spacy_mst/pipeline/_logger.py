"""The logger that adds the time left to spaCy's table of scores."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from spacy.language import Language
from spacy.training.loggers import console_logger_v3
from spacy.util import registry

from spacy_mst._progress import TimeLeft

_Logger = tuple[Callable[[dict[str, Any] | None], None], Callable[[], None]]


@registry.loggers("spacy_mst.Logger.v1")
def make_logger(
    progress_bar: bool = True, console_output: bool = True, output_file: str | Path | None = None
) -> Callable[..., _Logger]:
    """As `spacy.ConsoleLogger.v2`, but the progress is that of the whole run, and also in logs."""
    set_up_table = console_logger_v3(None, console_output, output_file)

    def set_up(nlp: Language, stdout: IO = sys.stdout, stderr: IO = sys.stderr) -> _Logger:
        log_scores, close_table = set_up_table(nlp, stdout, stderr)
        steps = nlp.config.interpolate()["training"]["max_steps"]
        time_left: TimeLeft | None = None

        def log_step(info: dict[str, Any] | None) -> None:
            nonlocal time_left
            if time_left:
                time_left.advance(1)
                if info:
                    time_left.clear()
            log_scores(info)
            # The clock starts after the first step, which loads the kernels.
            if not time_left and steps and progress_bar and console_output:
                time_left = TimeLeft("Training", steps, stdout=stdout)

        def close() -> None:
            if time_left:
                time_left.close()
            close_table()

        return log_step, close

    return set_up
