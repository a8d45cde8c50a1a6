from conditioning.refitting.rolling import rolled
from conditioning.settings.age_recruitment import AgeRecruitment
from conditioning.settings.varying import Varying


def test_years_of_recruitment_keep_their_distance_from_the_data():
    def stated(last):
        return AgeRecruitment(
            years=(1950, last + 1),
            deviations={1980: 0.5, last - 1: 0.0, last: 0.0, last + 1: 0.0},
            sum_to_zero=(1970, last - 4),
            bias_adjustment={"ramp": (1960, 1975, last - 3.5, last + 1)},
        )

    assert rolled(stated(2024), 2024, 7).model_dump() == stated(2031).model_dump()


def test_what_ended_before_the_data_stays():
    def stated(end, block):
        blocks = [{"first": 2000, "last": 2010}, {"first": 2015, "last": block}]
        return Varying(
            value=0.2, blocks=blocks, deviations={"kind": "annual", "years": (1990, end)}
        )

    assert rolled(stated(2024, 2025), 2024, 3).model_dump() == stated(2027, 2028).model_dump()
    assert rolled(stated(2018, 2024), 2024, 3) == stated(2018, 2024)
