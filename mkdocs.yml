site_name: starry-rs
site_description: Exact light curves of stars, planets and moons with spherical-harmonic surface maps
use_directory_urls: false
hooks: [docs/site/pages.py]
exclude_docs: site/*.py
not_in_nav: files/
watch: [README.md, CHANGELOG.md, python]

# A page that is not listed joins the end of its folder's section. The README is the first page.
nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-transit.md
      - tutorials/mass-and-radius.md
      - tutorials/eclipse-mapping.md
      - tutorials/spectrum.md
      - tutorials/limbs.md
      - tutorials/line-profiles.md
  - How to:
      - how-to/fitting.md
      - how-to/datasets.md
      - how-to/noise.md
      - how-to/priors.md
      - how-to/posteriors.md
      - how-to/bands.md
      - how-to/shapes.md
      - how-to/velocities.md
      - how-to/binaries.md
      - how-to/profiles.md
      - how-to/spots.md
      - how-to/map-analysis.md
      - how-to/maps.md
      - how-to/ellipsoids.md
      - how-to/prepared.md
      - how-to/samplers.md
      - how-to/migration.md
  - Reference:
      - reference/command.md
      - reference/system-file.md
      - reference/files.md
      - reference/interface.md
      - reference/warnings.md
      - reference/data.md
      - The Rust crate: crate.md
  - Explanation:
      - explanation/defaults.md
      - explanation/search.md
      - explanation/conventions.md
      - explanation/method.md
      - explanation/shapes.md
      - explanation/precision.md
      - explanation/performance.md
  - Project:
      - changelog.md
      - contributing.md
      - architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # The reader's own fonts serve, so that a page fetches nothing from another host.
  font: false
  icon:
    logo: material/weather-night
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - navigation.top
    - search.highlight
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: { icon: material/brightness-7, name: Use dark colours }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: { icon: material/brightness-4, name: Use light colours }
extra_css: [site/style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      # Headings get the anchors that GitHub gives them, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search:
      separator: '[\s\-–,:!=\[\]()"`/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            extensions: [docs/site/docstrings.py]
            docstring_style: numpy
            # Keywords that pass through `**options` are documented too.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 1
            inherited_members: true
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_attribute_values: false
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_heading: true
            show_source: false
