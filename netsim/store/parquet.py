"""Tables as the bytes of Parquet files."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

STAMP = b"netsim_fingerprint"


def parquet_bytes(table: Any, stamp: str = "") -> bytes:
    """Store plain Parquet types only, so that text comes back as text in every reader. The footer gets ``stamp``."""
    text = [field.name for field in table.schema if pa.types.is_dictionary(field.type) or "string" in str(field.type)]
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        use_dictionary=[*text, "time_s", "hops"],
        write_statistics=["time_s"],
        store_schema=False,
        compression="snappy",
    ) as writer:
        writer.write_table(table)
        if stamp:
            writer.add_key_value_metadata({STAMP: stamp})
    return bytes(sink.getvalue())


def stamp_of(data: bytes) -> str:
    footer = pq.read_metadata(pa.BufferReader(data)).metadata or {}
    return str(footer.get(STAMP, b"").decode(errors="replace"))


def read_parquet(data: bytes, columns: Sequence[str] | None = None, coded: Sequence[str] = ()) -> Any:
    """Return the table, or those of ``columns`` that it has. Text in ``coded`` stays dictionary-encoded."""
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=list(coded))
    present = None if columns is None else [name for name in columns if name in file.schema_arrow.names]
    return file.read(present, use_threads=False)
