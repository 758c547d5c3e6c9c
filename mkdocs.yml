site_name: fmsg
site_description: Schedules a power system whose fuel is bought under take-or-pay contracts
site_dir: build/site
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [manual.css]
plugins: [search]
validation:
  omitted_files: warn
  anchors: warn

nav:
  - Start here:
      - The manual: index.md
      - tutorial.md
      - glossary.md
  - Guides:
      - day.md
      - year.md
      - contracts.md
      - replanning.md
      - sizing.md
      - policy.md
      - spreadsheets.md
      - solvers.md
      - changing.md
      - paper.md
      - troubleshooting.md
  - Reference:
      - keys.md
      - tables.md
      - networks.md
      - commands.md
      - results.md
      - python.md
      - model.md
      - benchmark.md
  - How it works:
      - algorithm.md
      - search.md
      - decomposition.md
      - cost-model.md
      - sddp.md
      - discrete.md
      - security.md
      - bounds.md
      - audit.md
  - For developers:
      - developing.md
