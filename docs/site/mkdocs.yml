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
  - Find the best interval:
      - devices.md
      - codes.md
      - leakage.md
      - schedules.md
      - machines.md
      - rare.md
      - bursts.md
      - stats.md
  - Results:
      - platforms.md
      - reproduction.md
      - performance.md
  - Reference:
      - model.md
      - commands.md
      - api.md
      - CHANGELOG.md
  - For maintainers:
      - CONTRIBUTING.md
      - architecture.md
