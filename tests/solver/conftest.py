import pytest

import opfcore


@pytest.fixture(scope="session")
def ieee30():
    return opfcore.study("ieee30/cost").problem


@pytest.fixture(scope="session")
def overloaded(ieee30):
    """There is a load flow, but the load is more than all the generators can give."""
    buses = ieee30.network.buses
    return ieee30.replace(network=ieee30.network.replace(buses=buses.replace(pd=1.6 * buses.pd)))
