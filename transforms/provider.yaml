# beamsketch's transforms for Beam YAML. Include this file under a pipeline's `providers`.
- type: python
  config: {}
  transforms:
    AllDistinct: beamsketch.transforms.yaml_rows.all_distinct
    ApproximateCount: beamsketch.transforms.yaml_rows.approximate_count
    Bipartiteness: beamsketch.transforms.yaml_rows.bipartiteness
    BloomJoin: beamsketch.transforms.yaml_rows.bloom_join
    BuildBloomFilter: beamsketch.transforms.yaml_rows.build_bloom_filter
    ConnectedComponents: beamsketch.transforms.yaml_rows.connected_components
    CountDistinct: beamsketch.transforms.yaml_rows.count_distinct
    DropSeen: beamsketch.transforms.DropSeen
    ExtractResult: beamsketch.transforms.yaml_rows.extract_result
    FilterByBloom: beamsketch.transforms.yaml_rows.filter_by_bloom
    Frequencies: beamsketch.transforms.yaml_rows.frequencies
    FrequencyMoment: beamsketch.transforms.yaml_rows.frequency_moment
    HeavyHitters: beamsketch.transforms.yaml_rows.heavy_hitters
    HeavyHittersByColumn: beamsketch.transforms.yaml_rows.heavy_hitters_by_column
    IsPermutation: beamsketch.transforms.yaml_rows.is_permutation
    JoinSize: beamsketch.transforms.yaml_rows.join_size
    MatchesPattern: beamsketch.transforms.yaml_rows.matches_pattern
    Matching: beamsketch.transforms.yaml_rows.matching
    MeanVariance: beamsketch.transforms.yaml_rows.mean_variance
    MergeSketches: beamsketch.transforms.yaml_rows.merge_sketches
    MissingNumber: beamsketch.transforms.yaml_rows.missing_number
    Profile: beamsketch.transforms.yaml_rows.profile
    Quantiles: beamsketch.transforms.yaml_rows.quantiles
    ReadTables: beamsketch.sources.yaml_rows.read_tables
    RepeatFraction: beamsketch.transforms.yaml_rows.repeat_fraction
    ReservoirSample: beamsketch.transforms.yaml_rows.reservoir_sample
    ReuseDistance: beamsketch.transforms.yaml_rows.reuse_distance
    SampleByKey: beamsketch.transforms.SampleByKey
    SlidingCount: beamsketch.transforms.yaml_rows.sliding_count
    StreamsEqual: beamsketch.transforms.yaml_rows.streams_equal
    WeightedMatching: beamsketch.transforms.yaml_rows.weighted_matching
