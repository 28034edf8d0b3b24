format: jb-book
root: book/index
parts:
  - caption: Start
    chapters:
      - file: book/start/nature
      - file: book/start/choosing
      - file: book/start/explorers
      - file: book/start/notation
  - caption: One number
    numbered: true
    chapters:
      - file: book/one-number/shapes
      - file: book/one-number/finding-a-mate
  - caption: Two sexes
    numbered: true
    chapters:
      - file: book/two-sexes/breeding
      - file: book/two-sexes/mean-field
      - file: book/two-sexes/turtles
  - caption: Space
    numbered: true
    chapters:
      - file: book/space/lattice
      - file: book/space/spread
  - caption: Chance
    numbered: true
    chapters:
      - file: book/chance/blurred
      - file: book/chance/invasions
  - caption: Decisions
    numbered: true
    chapters:
      - file: book/decisions/fishery
      - file: book/decisions/field-data
      - file: book/decisions/your-population
  - caption: Beyond the papers
    numbered: true
    chapters:
      - file: book/beyond/richer-lives
      - file: book/beyond/eradication
      - file: book/beyond/reserves
      - file: book/beyond/salmon
      - file: book/beyond/your-model
      - file: book/beyond/fronts
  - caption: What held
    chapters:
      - file: book/reference/papers/berec-2001
      - file: book/reference/papers/boukal-2002
      - file: book/reference/papers/breeding-2010
      - file: book/reference/papers/gordillo
      - file: book/reference/papers/gascoigne-2004
      - file: book/reference/ledger
      - file: book/reference/checks
        sections:
          - file: book/checks/shapes
          - file: book/checks/finding-a-mate
          - file: book/checks/breeding
          - file: book/checks/mean-field
          - file: book/checks/turtles
          - file: book/checks/lattice
          - file: book/checks/spread
          - file: book/checks/blurred
          - file: book/checks/invasions
          - file: book/checks/fishery
          - file: book/checks/field-data
          - file: book/checks/richer-lives
          - file: book/checks/eradication
          - file: book/checks/reserves
          - file: book/checks/salmon
          - file: book/checks/your-model
          - file: book/checks/fronts
      - file: book/reference/figure-index
  - caption: Reference
    chapters:
      - file: book/reference/teachers
      - file: book/course/primer
      - file: book/course/week-1
      - file: book/course/week-2
      - file: book/course/week-3
      - file: book/course/week-4
      - file: book/reference/library
        sections:
          - file: book/reference/library/allee
          - file: book/reference/library/allee-dynamics
          - file: book/reference/library/allee-catalogue
          - file: book/reference/library/allee-breeding
          - file: book/reference/library/allee-meanfield
          - file: book/reference/library/allee-incubation
          - file: book/reference/library/allee-lattice
          - file: book/reference/library/allee-lattice-rules
          - file: book/reference/library/allee-contact
          - file: book/reference/library/allee-urchin
          - file: book/reference/library/allee-parasitoid
          - file: book/reference/library/allee-dispersal
          - file: book/reference/library/allee-noise
          - file: book/reference/library/allee-ricker
          - file: book/reference/library/allee-fishery
          - file: book/reference/library/allee-fit
          - file: book/reference/library/allee-data
          - file: book/reference/library/allee-plot
          - file: book/reference/library/allee-claims
          - file: book/reference/library/allee-notebook
      - file: book/reference/speed
      - file: book/reference/citing
      - file: book/reference/contributing
      - file: book/reference/writing
      - file: book/reference/bibliography
