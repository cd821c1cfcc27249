site_name: microzone
site_description: Seismic microzonation maps from a city's field data
site_dir: out/manual
use_directory_urls: false
exclude_docs: |
  /hooks.py
  __pycache__/
hooks: [docs/hooks.py]
extra_css: [site.css]

theme:
  name: readthedocs
  highlightjs: false  # The theme would fetch it from another host.
  navigation_depth: 2

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members: false

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - Tutorial: tutorial.md
  - Guides:
      - Only H/V: only-hv.md
      - Borings: from-borings.md
      - A network's intensities: from-intensities.md
      - A scenario: a-scenario.md
      - after-an-earthquake.md
      - Damage: damage.md
      - QGIS: qgis.md
      - web-map.md
      - openquake.md
      - gallery.md
  - Reference:
      - commands.md
      - project-file.md
      - reference-ground.md
      - input-files.md
      - sources.md
      - hv.md
      - borings.md
      - ground.md
      - scenarios.md
      - amplification-by-period.md
      - records.md
      - Site spectra: site-spectra.md
      - outputs.md
      - api.md
      - functions.md
      - glossary.md
      - upgrading.md
  - Methods and validation:
      - trust.md
      - methods.md
      - scenario-method.md
      - validation.md
      - performance.md
      - references.md
  - For contributors:
      - architecture.md
      - checks.md
