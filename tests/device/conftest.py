from tests.service.conftest import environment  # noqa: F401
