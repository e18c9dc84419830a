"""What is stored of a task: the meaning of its metadata, its rows of stats, and its rare-event replicas."""

from ._metadata import (
    BP_OSD_SHOTS,
    CLOSED,
    FAULTS,
    FAULTS_IN_FAILURES,
    LEAKY_SHOTS,
    OBSERVABLE_ERRORS,
    OBSERVED_SHOTS,
    ONE_SPEED,
    POLICY_SETTINGS,
    RETIMED,
    SEEDED_SHOTS,
    SQUARED_ERRORS,
    SQUARED_FAULTS_IN_FAILURES,
    TOTAL_BASIS,
    WEIGHTED_SHOTS,
    Kind,
    Role,
    basis_key,
    is_size,
    is_total,
    key_of,
    kind_of,
    role_of,
    to_terms,
)
from ._replica_rows import (
    FORMAT_KEY,
    REPLICA_FORMAT,
    Replica,
    is_replica_file,
    read_replicas,
    replica_counts,
    replica_line,
    replicas_in,
)
from ._stats_rows import StatsReader
