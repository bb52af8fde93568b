site_name: nn4pdes
site_dir: build/site
strict: true
# Pages also link to examples and notebooks outside docs/. The tests check every link.
validation: {links: {not_found: info}}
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
