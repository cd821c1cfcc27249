"""The keys that turn a questionnaire's answers into an intensity."""

from pydantic import PositiveFloat

from microzone.settings import InputPath, Settings


class Scoring(Settings):
    """A reply's mean score Q, times its factors, gives the intensity `gain` · (Q − `offset`)^`exponent`."""

    path: InputPath
    gain: PositiveFloat = 1.0
    offset: float = 0.0
    exponent: PositiveFloat = 1.0
