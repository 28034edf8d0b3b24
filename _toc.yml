format: jb-book
root: book/index
parts:
  - caption: Start
    chapters:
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
      #
      - file: book/beyond/eradication
      #
      - file: book/beyond/reserves
      #
      - file: book/beyond/salmon
      #
      - file: book/beyond/your-model
  - caption: What held
    chapters:
      - file: book/reference/papers/berec-2001
      - file: book/reference/papers/boukal-2002
      - file: book/reference/papers/breeding-2010
      - file: book/reference/papers/gordillo
      - file: book/reference/papers/gascoigne-2004
      - file: book/reference/ledger
      - file: book/reference/figure-index
  - caption: Reference
    chapters:
      - file: book/reference/teachers
      - file: book/course/week-1
      - file: book/course/week-2
      - file: book/course/week-3
      - file: book/course/week-4
      - file: book/reference/library
      - file: book/reference/speed
      - file: book/reference/contributing
      - file: book/reference/writing
      - file: book/reference/bibliography
