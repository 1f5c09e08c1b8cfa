"""Has Spark write one table in every format and codec, and read folders as partitions.

Usage: write-exports.py FOLDER. It reads FOLDER/rows.jsonl and each folder in FOLDER/partitioned, and writes
FOLDER/written and FOLDER/partitions.json. If there is a FOLDER/exported, its reading goes to FOLDER/exported.json.
"""
import json
import sys
from pathlib import Path

from session import local_spark

folder = Path(sys.argv[1])
spark = local_spark()
SCHEMA = "id long, name string, amount decimal(15,2), day date, at timestamp, region string"
rows = spark.read.schema(SCHEMA).json(str(folder / "rows.jsonl")).coalesce(1).cache()
TEXT = {"timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX"}
CSV = {**TEXT, "ignoreLeadingWhiteSpace": False, "ignoreTrailingWhiteSpace": False}


def table(name):
    return str(folder / "written" / name / "t")


# Hadoop has zstd for text only where its native library is installed, and PySpark comes without.
for codec in ["none", "gzip", "bzip2", "deflate", "snappy", "lz4"]:
    rows.write.csv(table(f"csv-{codec}"), header=True, compression=codec, **CSV)
    rows.write.json(table(f"json-{codec}"), compression=codec, **TEXT)
for codec in ["none", "gzip", "snappy", "zstd", "lz4", "lz4_raw"]:
    rows.write.parquet(table(f"parquet-{codec}"), compression=codec)
rows.write.csv(table("csv-headerless"), **CSV)
rows.write.csv(table("csv-hive"), sep="\x01", nullValue="\\N", **CSV)
rows.write.csv(table("csv-all-quoted"), header=True, quoteAll=True, **CSV)
rows.write.partitionBy("region").csv(table("csv-partitioned"), header=True, **CSV)
rows.write.partitionBy("region").json(table("json-partitioned"), **TEXT)
rows.write.partitionBy("region").parquet(table("parquet-partitioned"))
rows.write.orc(table("orc"))

# For the stack's parity tests.
customers = rows.selectExpr("id AS CUSTOMER_ID", "name AS NAME")
for codec, ids in {"snappy": "1 AND 3", "bzip2": "4 AND 7", "lz4": "8 AND 9"}.items():
    path = str(folder / "customers" / codec)
    customers.where(f"CUSTOMER_ID BETWEEN {ids}").write.csv(path, header=True, compression=codec)

readings = {}
for path in sorted(folder.glob("partitioned/*")):
    read = spark.read.json(str(path))
    texts = read.orderBy("id").selectExpr(*[f"CAST(`{name}` AS string)" for name in read.columns])
    readings[path.name] = {"columns": read.dtypes, "rows": [list(row) for row in texts.collect()]}
(folder / "partitions.json").write_text(json.dumps(readings))

if (folder / "exported").exists():
    exported = spark.read.parquet(str(folder / "exported"))
    texts = exported.toJSON().collect()
    (folder / "exported.json").write_text(json.dumps({"schema": exported.schema.simpleString(), "rows": texts}))
spark.stop()
for checksum in folder.rglob("*.crc"):
    checksum.unlink()
