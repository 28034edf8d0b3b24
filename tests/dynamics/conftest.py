"""Models that a reader might bring."""

import pytest

from allee.dynamics import from_equations


@pytest.fixture(scope="session")
def hunted():
    births = "b * (1 - males - females) * females * males / (c + males)"
    equations = {"males": f"{births} - (d + h) * males", "females": f"{births} - d * females"}
    return from_equations(equations, extent=(1, 1), b=0.01, d=0.001, c=0.0125, h=0.002)


@pytest.fixture(scope="session")
def predator():
    equations = {"N": "r*N*(N/M - 1)*(1 - N/K) - a*N*P", "P": "b*N*P - d*P"}
    return from_equations(equations, extent=(120, 60), r=1, M=20, K=100, a=0.05, b=0.01, d=0.7)


@pytest.fixture(scope="session")
def competitors():
    equations = {"x": "x*((x/A - 1)*(1 - x) - a*y)", "y": "y*((y/A - 1)*(1 - y) - a*x)"}
    return from_equations(equations, extent=(1.2, 1.2), A=0.2, a=0.5)


@pytest.fixture(scope="session")
def two_sex_ricker():
    young = "R * 2*m*f / (m + f + theta) * exp(-c*(m + f))"
    equations = {"m": f"s * {young}", "f": f"(1 - s) * {young}"}
    return from_equations(equations, extent=(400, 400), discrete=True, s=0.5, R=8, theta=10, c=0.02)
