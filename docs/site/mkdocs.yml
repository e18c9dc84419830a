site_name: qectempo
docs_dir: ..
site_dir: ../../build/site
use_directory_urls: false
exclude_docs: |
  site/
  /*.py
  __pycache__/
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css: [manual.css]
hooks: [hooks.py]
markdown_extensions:
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - tutorial.md
  - How to:
      - devices.md
      - codes.md
      - circuits.md
      - machines.md
      - bursts.md
      - stats.md
  - features.md
  - decoders.md
  - Results:
      - results/paper.md
      - results/platforms.md
      - results/measurements.md
      - results/controllers.md
      - results/accuracy.md
      - results/performance.md
  - Reference:
      - reference/model.md
      - reference/methods.md
      - reference/inputs.md
      - reference/files.md
      - reference/commands.md
      - reference/index.md
      - reference/circuits.md
      - reference/sinter_tasks.md
      - reference/analysis.md
      - reference/studies.md
      - CHANGELOG.md
  - For maintainers:
      - CONTRIBUTING.md
      - architecture.md
