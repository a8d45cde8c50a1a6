"""Hicks's (2017) experiment on the IPHC's short coastwide model, which is one of his two."""

import setline
from setline.study.examples import example_folder
from tests.validation.published import read_study, write_study

MODEL = "age-structured"
THOUSANDS = 1000  # of lb in the example's unit
FLEETS = {
    "personal-use": "Subsistence",
    "bycatch": "Bycatch",
    "sport": "Sport",
    "discards": "Discards",
    "commercial": "Commercial",
}
COMPARED = ("spr", "status", "status_below_20", "status_below_30", "total_mortality")
COMPARED += ("no_commercial", "large_decrease")


def write_experiment(reference_data, folder):
    """The example's design, with his way of conditioning and each sector's own selectivity."""
    source = reference_data / "halibut_ss324"
    setline.import_study("ss3", source, folder, unit="klb", control="halibut2.ctl")
    example, removals = (
        read_study(example_folder("hicks")),
        setline.load_study(folder).data.removals,
    )
    stated = example["operating_models"]["coastwide"]
    sectors = {
        name: _in_thousands(one) | {"fleet": FLEETS[name]}
        for name, one in stated["sectors"].items()
    }
    last = removals[removals["year"] == removals["year"].max()].set_index("fleet")["value"]
    sectors["discards"]["share"] = float(last["Discards"] / last[["Discards", "Commercial"]].sum())
    future = {"model": MODEL, "growth": stated["growth"], "sectors": sectors}
    future["recruitment"] = {"regimes": stated["recruitment"]["regimes"]}
    mortality = {"natural_mortality": stated["conditioning"]["natural_mortality"]}
    freed = {
        name: mortality | {"recruitment.steepness": level["recruitment"]["steepness"]}
        for name, level in example["hypotheses"]["steepness"].items()
    }
    design = {name: example[name] for name in ("procedures", "performance")}
    design["evaluation"] = example["evaluation"] | {"replicates": 200}
    design["metrics"] = {name: example["metrics"][name] for name in COMPARED}
    design["operating_models"] = {
        name: future | {"conditioning": {"kind": "normal", "free": free}}
        for name, free in freed.items()
    }
    write_study(folder, read_study(folder) | design)


def _in_thousands(sector):
    factors = dict.fromkeys(("median", "minimum", "up_to"), THOUSANDS) | {"slope": 1 / THOUSANDS}
    return sector | {key: sector[key] * factors[key] for key in factors.keys() & sector.keys()}
