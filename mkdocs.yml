site_name: jaxfi
theme: readthedocs
exclude_docs: "*.py*"
nav:
  - Guide: index.md
  - Forecasts with no options: forecasting.md
  - Dates and labels: dates.md
  - Choosing a method: methods.md
  - Intervals and tests: inference.md
  - Memory, a season or a break?: breaks.md
  - Trends in coloured noise: trends.md
  - Volatility and risk: volatility.md
  - Several series together: several-series.md
  - Seasons, cycles and noise: seasons-cycles-noise.md
  - Your own model: own-models.md
  - Long memory without a model: memory.md
  - Many series and devices: many-series.md
  - GPUs: gpus.md
  - Compiling, the cache and progress: compiling.md
  - Pure functions: pure-functions.md
  - Coming from R, Stata, statsmodels or arch: coming-from.md
  - Command line: command-line.md
  - Reading files: files.md
  - Saving results: saving.md
  - Other libraries: integrations.md
  - The five papers: papers.md
  - Algorithms: algorithms.md
  - Limits: limits.md
  - Accuracy: accuracy.md
  - Benchmarks: benchmarks.md
  - Architecture and contributing: architecture.md
  - API reference: reference.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            inherited_members: true
            merge_init_into_class: true
            members_order: source
            heading_level: 3
            extensions: [docs/reference_hook.py]
