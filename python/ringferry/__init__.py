"""A Spark 4 data source for Apache Cassandra."""

from .source import CassandraDataSource, PyCassandraDataSource

__all__ = ["CassandraDataSource", "PyCassandraDataSource"]
