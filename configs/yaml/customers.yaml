# A Beam YAML pipeline with two inputs: the pages that paying customers visit most.
#   python -m apache_beam.yaml.main --yaml_pipeline_file configs/yaml/customers.yaml --runner FnApiRunner
pipeline:
  transforms:
    - type: Create
      name: Visits
      config:
        elements:
          - {page: /home, user: ann}
          - {page: /home, user: bob}
          - {page: /cart, user: ann}
          - {page: /cart, user: ann}
    - type: Create
      name: Customers
      config:
        elements:
          - {user: ann, plan: gold}
    - type: BloomJoin
      input: {left: Visits, right: Customers}
      config: {column: user}
    - type: HeavyHitters
      input: BloomJoin
      config: {column: page, k: 1, group_by: plan}
    - type: LogForTesting
      input: HeavyHitters

providers:
  # Outside a clone, `python -m beamsketch.transforms.yaml_rows` prints this path.
  - include: ../../transforms/provider.yaml
