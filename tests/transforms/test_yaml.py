import apache_beam as beam
import pytest
import yaml
from apache_beam.yaml import yaml_provider, yaml_transform

from tests.conftest import ROOT

from .running import outputs

PROVIDER = ROOT / "transforms" / "provider.yaml"
ROWS = [beam.Row(shop=f"s{n % 2}", user=n % 3, spent=float(n)) for n in range(6)]
CASES = {
    "ApproximateCount": ({}, "value", [6]),
    "ConnectedComponents": ({"source": "shop", "target": "user"}, "vertices", [5]),
    "CountDistinct": ({"column": "user", "group_by": "shop"}, "value", [3, 3]),
    "DropSeen": ({"column": "user", "capacity": 100}, "user", [0, 1, 2]),
    "FrequencyMoment": ({"column": "user"}, "value", [12]),
    "HeavyHitters": ({"column": "shop", "k": 1}, "item", ["s0"]),
    "MeanVariance": ({"column": "spent", "group_by": ["shop"]}, "mean", [2, 3]),
    "Profile": ({}, "distinct_value", [2, 3, 6]),
    "Quantiles": ({"column": "spent", "quantiles": [0, 1]}, "value", [0, 5]),
    "ReservoirSample": ({"size": 9}, "spent", [0, 1, 2, 3, 4, 5]),
    "SampleByKey": ({"fraction": "1/1", "key": "shop"}, "user", [0, 0, 1, 1, 2, 2]),
}


def test_the_example_pipeline_rolls_days_up():
    path = ROOT / "configs" / "yaml" / "visitors.yaml"

    def build(pipeline):
        return yaml_transform.expand_pipeline(pipeline, path.read_text(), pipeline_path=str(path))

    assert sorted((row.page, row.value) for row in outputs(build)) == [("/cart", 1), ("/home", 2)]


def test_every_provided_transform_has_a_case():
    (provider,) = yaml.safe_load(PROVIDER.read_text())
    assert set(provider["transforms"]) == {*CASES, "MergeSketches", "ExtractResult"}


@pytest.mark.parametrize("name", CASES)
def test_rows_go_in_and_rows_with_a_schema_come_out(name):
    config, field, expected = CASES[name]
    providers = yaml_provider.merge_providers(yaml_provider.load_providers(str(PROVIDER)))

    def build(pipeline):
        transform = yaml_transform.YamlTransform(
            yaml.dump({"type": name, "config": config}), providers
        )
        rows = pipeline | beam.Create(ROWS) | transform
        assert field in dict(
            beam.typehints.schemas.named_fields_from_element_type(rows.element_type)
        )
        return rows | beam.Reshuffle()

    assert sorted(getattr(row, field) for row in outputs(build)) == expected
