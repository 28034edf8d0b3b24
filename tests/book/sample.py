"""The pages of one tiny book, which the tests of reading, finding, explorers and handouts share."""

import re

from bookbuild.content.explorers import MODELS
from tiny import ROOT, Book, cell, notebook

# ---- A lesson and its checks ----

BIRDS = r"""---
jupytext: {text_representation: {extension: .md, format_name: myst}}
kernelspec: {display_name: Python 3, language: python, name: python3}
trials:
  vary: {births: 3, deaths: 0.75}
  past:
    - {set: {deaths: 5}, says: None can persist}
---
# Birds

:::{prerequisites}
:minutes: 5
You need subtraction.
:::

```{code-cell} ipython3
import matplotlib.pyplot as plt
import numpy as np

from allee.notebook import say
```

```{code-cell} ipython3
:tags: [parameters]

births = 2  # b: The birth rate. Above 0.
deaths = 0.45  # The death rate.
SEED = 1
QUICK = False
```

$$
r = b - d
$$ (eq-birds-growth)

By {eq}`eq-birds-growth` they grow at {glue:text}`rate`.

```{code-cell} ipython3
growth = births - deaths
say(f"At {deaths:.0%} deaths they grow." if growth > 0 else "None can persist.")
print(np.random.default_rng(SEED).normal(size=5 if QUICK else 50).mean())
```

```{code-cell} ipython3
:tags: [prose]

from allee.claims import quote

rounded = round(growth, 2)
quote(rate=rounded)
```

```{code-cell} ipython3
:only_if: growth > 0
:otherwise: There is nothing to draw.

plt.plot([0, 1], [0, np.sqrt(growth)])
plt.axvline(deaths)
plt.show()
```

## What we learned

## What held

{ref}`The checks <checks-birds>` find {ref}`growth <claim-berec2001-growth>`, to {glue:text}`total`.

## Further reading

{cite:t}`lacy1993`

## Exercises

```{exercise} Twice
:label: ex-birds-twice
:class: pencil

Double the rate.

:::{code-note}
You may use `growth`.
:::
```

```{solution-start} ex-birds-twice
```

```{code-cell} ipython3
twice = 2 * growth
```

```{code-cell} ipython3
:tags: [answer]

from allee.notebook import answer

answer("doubled", twice, within=0.01, asks="the new rate", hint="Multiply.")
```

```{solution-end}
```
"""
BIRDS_CHECKS = notebook(
    "(checks-birds)=\n# Checks",
    "A word on the paper, at the rate {glue:text}`rate`.",
    cell('from allee.claims import Paper\n\npaper = Paper("berec2001")'),
    cell('paper.confirmed("Eq. 1", "Up.", name="growth", published=3, ours=round(twice))'),
    cell("quote(total=6300)", ":tags: [prose]"),
)
GUARD = ":only_if: growth > 0\n:otherwise: There is nothing to draw.\n"


def figure(name, caption):
    options = f"figure: {{name: {name}, caption: '{caption}'}}, image: {{alt: A rising line.}}"
    return f"---\nmystnb: {{{options}}}\n---"


# ---- Explorers ----


def explorer(name):
    return f"```{{explorer}} {name}\n:figure: fig-still\n\nTry *this*.\n```"


def explorer_pages():
    """A chapter with all four, one with a single explorer, and the book's own page of them."""
    blocks = list(map(explorer, MODELS))
    blocks.insert(1, "## First\n\n### Inner")
    blocks.insert(3, "## Second")
    still = "```{figure} still.svg\n:name: fig-still\n\nA still.\n```\n"
    # The page's links to chapters and their figures all lead to this chapter.
    page = (ROOT / "book/start/explorers.md").read_text(encoding="utf-8")
    page = re.sub(r"{ref}`[\w-]+`", "{doc}`chapter`", re.sub(r"fig-[\w-]+", "fig-still", page))
    return {
        "chapter": "\n\n".join(["# A chapter\n\nOn $N$.", *blocks, "## Third", still]),
        "explorers": page,
        "plane": f"# One explorer\n\n{explorer('plane')}",
    }


# ---- Finding ----

MODULES = ("allee", "allee.lattice", "allee.breeding", "allee.dynamics")
# Each formula is one line of text until it is set, and then many lines tall.
TALL = ["$$\n\\begin{matrix}" + r"a \\ " * 12 + "\\end{matrix}\n$$"] * 5
FINDING = notebook(
    "# Pests",
    *TALL,
    "## Releases",
    *TALL,
    r"Sterile males, $\theta_1 \le 2$ of them, cut it by $\frac{a \cdot c}{b}$ & \<img src=x>.",
    cell("from allee.claims import Paper, show, table"),
    *TALL,
    cell("table(['a'], [['eggs']], caption='Clutches.')", ":table: table-eggs"),
    cell("for n in (1, 2): table(['a'], [[n]], caption=f'The {n} odds, at $p$.')"),
    cell("hidden_helper = 3\nshow('A', 7)", ":tags: [hide-input]\n:table: table-matrix"),
    "$$\na = b\n$$ (eq-open)",
    "```{exercise} Count\n:label: ex-axolotls\nHow many?\n```",
    "````{solution} ex-axolotls\n:label: solved\n:class: dropdown\n"
    + "Words.\n\n" * 40
    + "A dozen axolotls, says Hernández.\n\n$$\nc = d\n$$ (eq-folded)\n````",
    *TALL,
    "See {eq}`eq-folded`.",
    front_matter="answers: {berec2001: {Table 1: table-matrix, Table 2: table-eggs}}",
)
FINDING_CHECKS = notebook(
    "# Checks on pests",
    cell('paper = Paper("berec2001")'),
    *TALL,
    cell('paper.confirmed("Eq. 1", "Newts are few.", name="newts", published=1, ours=2 - 1)'),
    *TALL,
    cell('paper.confirmed("Eq. 2", "Toads are many.", name="toads", published=1, ours=3 - 2)'),
    *TALL,
)
FRONT = """---
contents: {berec2001: {Table 1: A matrix, Table 2: Eggs}}
---
# Front

```{counterparts} berec2001
```

```{claims-ledger} berec2001
```
"""
WORDS = "\n\n".join(
    [
        "# Words",
        "## A warning about depensation",
        "Depensation, depensation: a threshold in behaviour.",
        *(f"## Pond {number}\n\nA duck." for number in range(60)),
        "```{glossary}\ndepensation\ninverse compensation\n  Fewer recruits from each adult.\n```",
    ]
)


def library_pages():
    index = "".join(f"\n```{{library-names}} {module}\n```\n" for module in MODULES)
    return {"reference/library": f"(library-other-types)=\n# Library\n{index}"} | {
        f"reference/library-{module.rpartition('.')[2]}": (
            f"# Module\n\n```{{eval-rst}}\n.. automodule:: {module}\n```\n"
        )
        for module in MODULES
    }


# ---- Reading ----

SUM = " + ".join(f"x_{{{n}}}" for n in range(20))
READING = notebook(
    "# A long page",
    r'A "first" paragraph & \<more>.',
    " ".join(f"{'word ' * (n % 4)}($f_{n}$), or $V$." for n in range(9)),
    cell("import matplotlib.pyplot as plt\n" + "size = 1\n" * 30),
    cell("from allee.claims import Paper, table\npaper = Paper('gordillo')", ":tags: [hide-input]"),
    "## Claims",
    r"Short ones: $g$ $N$ $E^s$ $g'(0)$ $1 - N/K$ $\frac{a}{b + N}$ $\left(1 - \frac{N}{K}\right)$",
    cell(
        f'paper.corrected("Eq. 4", "It is ${SUM}$.", name="sum", published=1, ours=2, '
        'weight="misprint", right="It is 2.", correction="Add again.")',
        ":tags: [hide-input]",
    ),
    f"$$\n{SUM}\n$$ (eq-wide)",
    "$$\na = b\n$$ (eq-narrow)",
    cell("table(['a'], [[1]], caption='A caption much longer than its table.')"),
    "```{exercise} Count\n:label: ex-count\nHow many?\n```",
    "```{solution} ex-count\n:class: dropdown\nA dozen.\n```",
    "## Far below",
    *["Filler."] * 150,
    cell("plt.plot([0, 1])\nplt.show()", figure("fig-line", "A line.")),
    "$$\nc = d\n$$ (eq-last)",
    *["Filler."] * 60,
    "The end, $z$.",
)
UNSEEN = notebook("# Unseen", cell("from allee.claims import table\ntable(['$x^2$'], [[1]])"))
CITED = "# Cited\n\n{cite:t}`lacy1993,gordillo,berec2001,mumby2024`\n\n```{bibliography}\n```\n"
CITING = "# Cite\n" + "".join(
    f"\n```{{how-to-cite}} {label}\n```\n" for label in ("fig-birds", "claim-berec2001-growth")
)


def sample_book(root):
    pages = {
        "index": FRONT,
        "birds": BIRDS.replace(GUARD, figure("fig-birds", "They grow at {glue:text}`rate`.")),
        "course/primer": notebook("(primer)=\n# Primer", cell("1 + 1")),
        "checks/birds": BIRDS_CHECKS,
        **explorer_pages(),
        "finding": FINDING,
        "checks/finding": FINDING_CHECKS,
        "reading": READING,
        "unseen": UNSEEN,
        "cited": CITED,
        "words": WORDS,
        "reference/citing": CITING,
        "reference/teachers": "# For teachers",
        **library_pages(),
    }
    pages["birds"] = pages["birds"].replace("subtraction.", "subtraction, from {ref}`primer`.")
    book = Book(root, pages, numbered=["birds"])
    book.write(
        "book/still.svg", '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="2000"/>'
    )
    return book
