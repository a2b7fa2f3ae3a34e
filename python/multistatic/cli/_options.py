"""Arguments and options that several commands share."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer


class Method(Enum):
    ML = "ml"
    JEVD = "jevd"


RadarFile = Annotated[Path, typer.Argument(metavar="RADAR", help="The radar's TOML description.")]
MethodOption = Annotated[
    Method, typer.Option(help="Maximum likelihood, or the published joint EVD alone.")
]
Snr = Annotated[float, typer.Option(metavar="DB", help="Signal-to-noise ratio in one sample.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same scene.")]
