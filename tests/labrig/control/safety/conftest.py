import pytest

from tests.labrig.control.safety.watched import Rig


@pytest.fixture
def make():
    """Makes rigs, none of which may have broken a safety rule by the end of the test."""
    made = []

    def make(*arguments, **options):
        made.append(Rig(*arguments, **options))
        return made[-1]

    yield make
    assert [violation for rig in made for violation in rig.violations()] == []


@pytest.fixture
def rig(make):
    return make()


@pytest.fixture
def lit(rig):
    return rig.light()
