"""Scales on which counts and percentages have a more even spread, and the way back from them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from fieldtrial.engine.linalg import Floats, Mask

OF_SHARES = ("logit", "angular")
SCALE_WORDS = {"log": "natural log", "sqrt": "square-root", "logit": "logit", "angular": "angular"}


@dataclass(frozen=True)
class Scale:
    """The shift is added to a count. A share of the `whole`, 1 or 100, is moved in by it from both ends."""

    name: str
    shift: float
    whole: float
    of_total: bool = False  # whether the trait is a count, which comes back as a percentage of its total

    @classmethod
    def for_values(cls, name: str, shift: float, values: Floats) -> "Scale":
        return cls(name, shift, 1.0 if np.nanmax(values) <= 1 else 100.0)

    @property
    def _span(self) -> float:
        return self.whole + 2 * self.shift if self.name in OF_SHARES else 1.0

    def can_take(self, values: Floats) -> Mask:
        x = (values + self.shift) / self._span
        match self.name:
            case "log":
                return x > 0
            case "sqrt":
                return x >= 0
            case "logit":
                return (x > 0) & (x < 1)
        return (x >= 0) & (x <= 1)

    def forward(self, values: Floats) -> Floats:
        x = (values + self.shift) / self._span
        if self.name == "angular":
            return np.arcsin(np.sqrt(x))
        return {"log": np.log, "sqrt": np.sqrt, "logit": special.logit}[self.name](x)

    def back(self, values: Floats) -> tuple[Floats, Floats]:
        """The values in the trait's own unit, and the slope there. Past an end of the scale they stay at that end."""
        match self.name:
            case "log":
                with np.errstate(over="ignore"):  # a limit on one df can be that far out
                    x = slope = np.exp(values)
            case "sqrt":
                x, slope = np.maximum(values, 0) ** 2, 2 * np.maximum(values, 0)
            case "logit":
                x, slope = special.expit(values), special.expit(values) * special.expit(-values)
            case _:
                angle = np.clip(values, 0, np.pi / 2)
                x, slope = np.sin(angle) ** 2, np.sin(2 * angle)
        own = x * self._span - self.shift
        return own.clip(0, self.whole) if self.name in OF_SHARES else own, slope * self._span

    def back_transformed(self, means: pd.DataFrame) -> pd.DataFrame:
        mean, slope = self.back(means["mean"].to_numpy())
        limits = {end: self.back(means[end].to_numpy())[0] for end in ("lower", "upper")}
        return pd.DataFrame({"mean": mean, "se": slope * means["se"], **limits}, index=means.index)

    @property
    def back_words(self) -> str:
        """What a figure is that was brought back."""
        return "% of the total" if self.of_total else "back-transformed"

    def __str__(self) -> str:
        return f"the {SCALE_WORDS[self.name]} scale" + (f" with a shift of {self.shift:g}" if self.shift else "")
