"""mseR's inputParameters.par: its fields, read and written under mseR's own keys."""

import re
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from fishmse.common.errors import InputError, unknown, within
from fishmse.common.parameters import Parameters, require_order
from fishmse.io import files
from fishmse.io.formats.numbers import number, tidy


class MserParameters(Parameters):
    """The fields of mseR's simulation control. Defaults are those of its guide's Figure 3."""

    B0: float = Field(default=100, gt=0, le=1e15, title="Unfished spawning biomass (kt)")
    rSteepness: float = Field(default=0.7, gt=0.2, lt=1, title="Steepness")
    gammaR: float = Field(default=0, gt=-1, lt=1, title="Recruitment autocorrelation")
    sigmaR: float = Field(default=0.7, ge=0, le=3, title="SD of recruitment innovations")
    aMat50: float = Field(default=6, gt=0, title="Age at 50% maturity")
    aMat95: float = Field(default=9, gt=0, title="Age at 95% maturity")
    aSel50: float = Field(default=6, gt=0, title="Age at 50% selectivity")
    aSel95: float = Field(default=9, gt=0, title="Age at 95% selectivity")
    M: float = Field(default=0.15, ge=0.001, le=5, title="Natural mortality (per year)")
    c1: float = Field(default=3e-6, gt=0, le=1e3, title="Allometric a (c1)")
    c2: float = Field(default=3, ge=1, le=5, title="Allometric b (c2)")
    Linf: float = Field(default=80, gt=0, le=1e4, title="Asymptotic length (cm)")
    L1: float = Field(default=20, gt=0, title="Length at age 1 (cm)")
    vonK: float = Field(default=0.2, gt=0, le=10, title="von Bertalanffy K (per year)")
    sigmaL: float = Field(default=0.4, ge=0, le=10, title="SE of length at age")
    qSurvey: float = Field(default=1, gt=0, le=1000, title="Survey catchability")
    tau: float = Field(default=2.2, ge=0, le=20, title="Survey error of one station")
    nT: int = Field(default=100, le=2000, title="Total years")
    tMP: int = Field(default=50, ge=11, le=1000, title="First managed year")
    nAges: int = Field(default=25, ge=3, le=300, title="Age classes")
    initDepTarg: float = Field(default=0.15, ge=0.01, le=1, title="Initial depletion")
    nReps: int = Field(default=100, ge=1, le=100_000, title="Replicates")
    rseed: int = Field(default=1234, ge=0, lt=2**63, title="Random seed")
    scenarioLabel: str = Field(
        default="S1", pattern=r"^[^\x00-\x1f]{1,100}$", title="Scenario label"
    )
    mpLabel: str = Field(default="MP1", pattern=r"^[^\x00-\x1f]{1,100}$", title="Procedure label")
    t1Survey: int = Field(default=20, ge=1, title="Old survey: first year")
    t2Survey: int = Field(default=52, ge=1, title="New survey: first year")
    k1Survey: int = Field(default=1, ge=1, le=100, title="Old survey: years between")
    k2Survey: int = Field(default=3, ge=1, le=100, title="New survey: years between")
    nStations1: int = Field(default=100, ge=1, title="Old survey: stations")
    nStations2: int = Field(default=100, ge=1, title="New survey: stations")
    assessMethod: Literal["kalman", "movinAvg"] = Field(default="kalman", title="Assessment method")
    kfGain: float = Field(default=0.5, gt=0, le=1, title="Kalman gain")
    avgPoints: int = Field(default=1, ge=1, le=100, title="Points in the moving average")
    limitRefMult: float = Field(default=0.4, ge=0, le=10, title="Rule's limit (× B_MSY)")
    upperRefMult: float = Field(default=0.8, gt=0, le=10, title="Rule's upper point (× B_MSY)")
    remRate: float = Field(default=0.18, ge=0, le=20, title="Removal reference F")
    lam1: float = Field(default=0, ge=0, lt=1, title="λ1: weight on last year's TAC")
    limitBoundMult: float = Field(default=0.4, gt=0, le=10, title="Critical zone's top (× B_MSY)")
    upperBoundMult: float = Field(default=0.8, gt=0, le=10, title="Healthy zone's foot (× B_MSY)")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for low, high in _ORDERED:
            require_order(self, low, high)
        if self.t1Survey > min(self.t2Survey, self.tMP):
            raise InputError(f"t1Survey ({self.t1Survey}) may not be after t2Survey or tMP")
        return self


_ORDERED = (
    *(("aMat50", "aMat95"), ("aSel50", "aSel95"), ("aMat50", "nAges"), ("aSel50", "nAges")),
    *(("L1", "Linf"), ("tMP", "nT")),
    *(("limitRefMult", "upperRefMult"), ("limitBoundMult", "upperBoundMult")),
)
_PREFIXES = {
    "other$": "scenarioLabel mpLabel limitBoundMult upperBoundMult",
    "mp$data$": "t1Survey t2Survey k1Survey k2Survey nStations1 nStations2",
    "mp$assess$": "assessMethod kfGain avgPoints",
    "mp$hcr$": "limitRefMult upperRefMult remRate lam1",
}
KEYS = {
    name: next((p for p, names in _PREFIXES.items() if name in names.split()), "pars$") + name
    for name in MserParameters.model_fields
}
_FIELDS = {key.lower(): name for name, key in KEYS.items()} | {"mp$hcr$laml": "lam1"}
# mseR writes these from the other fields, so they are worked out afresh.
_DERIVED = [
    "other$" + name
    for name in ["ssbFmsy", "yieldFmsy", "Fmsy", "F0", "F01", "F40", "Fmax", "Fcra", "simPlotType"]
]


def read_par(path: files.FilePath) -> MserParameters:
    """Fields that the file leaves out take their defaults."""
    text = files.read_text(path, 1)
    values: dict[str, Any] = {}
    lines: dict[str, int] = {}
    with within(path):
        for n, line in enumerate(map(str.strip, text.split("\n")), 1):
            key, written = [*re.split(r"\s+", line, maxsplit=1), ""][:2]
            key = tidy(key).strip('"')
            if not key or key[0] == "#" or key.lower() in ("parameter", *map(str.lower, _DERIVED)):
                continue
            with within(f"line {n}"):
                if key.lower() not in _FIELDS:
                    raise InputError(unknown("key", key, [*KEYS.values(), *_DERIVED]))
                name = _FIELDS[key.lower()]
                if name in values:
                    raise InputError(f"{key} is also on line {lines[name]}")
                values[name], lines[name] = _value(name, written), n
        if not values:
            raise InputError("holds no parameters")
        try:
            return MserParameters(**values)
        except InputError as error:
            culprit = next((word for word in re.findall(r"\w+", str(error)) if word in lines), None)
            raise InputError(f"line {lines[culprit]}: {error}" if culprit else str(error)) from None


def _value(name: str, written: str) -> Any:
    quoted = re.fullmatch(r'"((?:[^"\\]|\\.)*)"\s*(#.*)?', written)
    text = re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else written.partition("#")[0].strip()
    if name == "assessMethod":
        methods = {"kal": "kalman", "kf": "kalman", "mov": "movinAvg", "ma": "movinAvg"}
        return methods.get(text.lower()[:3], text)
    if MserParameters.model_fields[name].annotation is str:
        return text
    value = None if "," in text else number(tidy(text))
    if value is None or value != value:
        raise InputError(
            f"{KEYS[name]}: {text!r} is not a number" + ("; use a decimal point" * ("," in text))
        )
    return int(text) if text.isdecimal() else value


def write_par(parameters: MserParameters, path: files.FilePath) -> None:
    lines = ["# mseR parameters written by fishmse", "parameter value"]
    for name, value in parameters:
        written = (
            '"' + re.sub(r'(["\\])', r"\\\1", value) + '"'
            if isinstance(value, str)
            else repr(value)
        )
        lines.append(f"{KEYS[name]} {written}")
    files.write(path, "\n".join(lines) + "\n")
