"""Lets `mysql://` mean PyMySQL, which needs no compiler. See script/test-mariadb.

Home Assistant's fixtures make a new database for each test only under that scheme.
"""

from pymysql import converters
from sqlalchemy.dialects import registry


def pytest_sessionstart():
    # Home Assistant's plugin must be the first to import the recorder.
    from pytest_homeassistant_custom_component.patch_time import HAFakeDatetime

    registry.register("mysql", "sqlalchemy.dialects.mysql.pymysql", "dialect")
    converters.conversions[HAFakeDatetime] = converters.escape_datetime
