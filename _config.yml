title: The Allee effect
author: The allee contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, ".*", "**/.ipynb_checkpoints", lib, notebooks, tests]

# book/_ext executes the chapters, side by side, and hands their outputs to MyST-NB.
execute:
  execute_notebooks: "off"
  stderr_output: warn

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

launch_buttons:
  binderhub_url: ""
  colab_url: ""

html:
  extra_footer: Text and figures under CC BY 4.0, code under the MIT licence.

sphinx:
  local_extensions:
    bookbuild: book/_ext
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx_exercise, sphinx-mathjax-offline]
  config:
    language: en
    nb_custom_formats:
      .md: bookbuild.execution.pages.read
    nb_merge_streams: true
    nb_render_markdown_format: myst
    myst_heading_anchors: 3
    bibtex_reference_style: round
    bibtex_default_style: author_year
    default_role: py:obj
    add_module_names: false
    autodoc_default_options:
      members: true
      inherited-members: BaseException, str, tuple
      member-order: bysource
    autodoc_typehints: none
    napoleon_use_ivar: true
    napoleon_attr_annotations: false
    toc_object_entries_show_parents: hide
    # An example is copied without its prompts and its output, so that it runs.
    copybutton_exclude: .linenos, .gp, .go, .gt, .gr
    html_context: {default_mode: auto}
    html_static_path: [book/_static]
    html_css_files: [book.css]
