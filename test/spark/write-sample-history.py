"""Has Spark write the tutorial's Delta table, in two commits. Usage: write-sample-history.py CSV FOLDER JARS"""
import sys
from pathlib import Path

from session import local_spark

source, folder, jars = sys.argv[1:]
SCHEMA = """policy_id long, holder string, premium decimal(12,2), renews_on date,
    __START_AT timestamp, __END_AT timestamp"""

spark = local_spark(jars)
versions = spark.read.csv(source, schema=SCHEMA, header=True)
# The first commit's file stays in the folder, so a reader that ignores the log gets wrong rows.
versions.where("policy_id = 6950").write.format("delta").save(folder)
versions.write.format("delta").mode("overwrite").save(folder)
spark.stop()

for checksum in Path(folder).rglob("*.crc"):
    checksum.unlink()
