from hypothesis import settings

from tests.made_up import make_result  # noqa: F401

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line(
        "markers", 'slow: takes over about a second; leave these out with -m "not slow"'
    )
