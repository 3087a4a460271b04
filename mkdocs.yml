site_name: lftorch
site_description: Levels, couplings and coherence of superconducting circuits too large to diagonalize
site_dir: build/site
strict: true
# The pages open from a folder, and load nothing from another host.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css: [site/style.css]
exclude_docs: |
  site/*.py
  __pycache__/
hooks: [docs/site/hooks.py]
watch: [README.md, examples, lftorch, reference]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc:
      permalink: '#'
      toc_depth: 3
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/site/shared_entries.py]
            # One entry may describe several arguments, and the types are those of the signature.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            heading_level: 3
            line_length: 110
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Overview: index.md
  - First steps: first-steps.md
  - A tour in a notebook: tour.md
  - How to:
      - Describe a circuit: circuits.md
      - Sweep a flux: sweeps.md
      - Get χ and ZZ: couplings.md
      - Budget coherence: coherence.md
      - Fit data: fitting.md
      - Take gradients: gradients.md
      - Plot and report: reports.md
      - Come from scqubits: scqubits.md
      - Use a cluster: cluster.md
      - Use a GPU: gpu.md
  - Method:
      - The core method: method.md
      - The exact method: exact.md
      - The path method: path-method.md
      - "The paper's equations": equations.md
  - Reference:
      - Commands: running.md
      - Run files: run-files.md
      - Python: python.md
      - API: api.md
      - Storage: storage.md
      - Limits: limits.md
      - Reference solvers: reference.md
      - Their API: api-reference.md
  - Evidence:
      - Validation: validation.md
      - The paper's studies: studies.md
      - Performance: performance.md
  - Contributing: contributing.md
