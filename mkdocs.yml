site_name: nwfsp
strict: true
use_directory_urls: false  # so that the pages open from disk
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another host
hooks: [scripts/mkdocs_hooks.py]
not_in_nav: tables/
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
nav:
  - Overview: index.md
  - Tutorials: [tutorial-schedule.md, tutorial-algorithm.md]
  - Solving: [board.md, reading.md, objectives.md, plants.md, shops.md, replanning.md, fronts.md, instances.md, algorithms.md]
  - Comparing: [experiments.md, own-algorithm.md, own-problem.md, tuning.md, protocol.md, report.md, results-format.md, slurm.md, cluster.md]
  - Figures: [results.md, performance.md]
  - Reference: [api.md, CHANGELOG.md, bibliography.md, architecture.md]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            show_root_heading: true
            show_source: false
