site_name: nn4pdes
site_dir: build/site
strict: true
hooks: [docs/site.py]
exclude_docs: site.py
validation: {links: {anchors: warn, unrecognized_links: warn}}
nav:
  - Home: index.md
  - Start: [tutorial.md, gallery.md, grids.md, coming-from.md]
  - How to: [jobs.md, open-water.md, bodies.md, meshes.md, command-line.md, machine-learning.md, mpi.md, gpu.md]
  - Reference: [api.md, reference.md, formats.md, limits.md, CHANGELOG.md]
  - Method and evidence: [method.md, validation.md, performance.md, paper.md]
  - development.md
plugins:
  - mkdocstrings:
      handlers:
        python:
          options:
            allow_inspection: false
            inherited_members: true
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            filters: ["!^_"]
