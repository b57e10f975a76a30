"""For a program that was written for PyCassandra: import `CassandraDataSource` from here."""

from .source import PyCassandraDataSource as CassandraDataSource

__all__ = ["CassandraDataSource"]
