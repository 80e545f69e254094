site_name: pdepricer
site_description: Finite-difference pricing of a firm's equity and its defaultable coupon bonds
strict: true
use_directory_urls: false

theme:
  name: readthedocs

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc:
      permalink: true
  - pymdownx.highlight:
      use_pygments: false
  - pymdownx.superfences

nav:
  - index.md
  - tutorial.md
  - Describing a deal:
      - model.md
      - deal-file.md
      - dated-bonds.md
      - covenants.md
      - rates.md
  - Using the price:
      - results.md
      - sweeps.md
      - plots.md
      - books.md
      - command-line.md
  - From market data:
      - calibration.md
      - tables.md
      - study.md
  - Why to trust it:
      - closed-forms.md
      - numerics.md
      - accuracy.md
      - validation.md
      - benchmarks.md
  - api.md
