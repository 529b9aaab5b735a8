# A Beam YAML pipeline: a sketch of each day's visitors, rolled up into each page's total.
#   python -m apache_beam.yaml.main --yaml_pipeline_file configs/yaml/visitors.yaml --runner FnApiRunner
pipeline:
  type: chain
  transforms:
    - type: Create
      config:
        elements:
          - {day: mon, page: /home, user: ann}
          - {day: mon, page: /home, user: bob}
          - {day: tue, page: /home, user: ann}
          - {day: tue, page: /cart, user: ann}
    - type: CountDistinct
      config: {column: user, group_by: [day, page], output: sketch}
    - type: MergeSketches
      config: {group_by: page}
    - type: ExtractResult
    - type: LogForTesting

providers:
  # Outside a clone, `python -m beamsketch.transforms.yaml_rows` prints this path.
  - include: ../../transforms/provider.yaml
