# This process, with a thread for each core: what runs when no runner is named.
runner: FnApiRunner
direct_num_workers: 0
