# beamsketch's transforms for Beam YAML. Include this file under a pipeline's `providers`.
- type: python
  config: {}
  transforms:
    ApproximateCount: beamsketch.transforms.yaml_rows.approximate_count
    ConnectedComponents: beamsketch.transforms.yaml_rows.connected_components
    CountDistinct: beamsketch.transforms.yaml_rows.count_distinct
    DropSeen: beamsketch.transforms.DropSeen
    ExtractResult: beamsketch.transforms.yaml_rows.extract_result
    FrequencyMoment: beamsketch.transforms.yaml_rows.frequency_moment
    HeavyHitters: beamsketch.transforms.yaml_rows.heavy_hitters
    MeanVariance: beamsketch.transforms.yaml_rows.mean_variance
    MergeSketches: beamsketch.transforms.yaml_rows.merge_sketches
    Profile: beamsketch.transforms.yaml_rows.profile
    Quantiles: beamsketch.transforms.yaml_rows.quantiles
    ReservoirSample: beamsketch.transforms.yaml_rows.reservoir_sample
    SampleByKey: beamsketch.transforms.SampleByKey
