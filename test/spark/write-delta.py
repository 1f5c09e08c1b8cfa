"""Has Spark change Delta tables at random, and keeps copies of them beside Spark's own reading of each.

Usage: write-delta.py FOLDER JARS ROWS SEED
"""
import json
import random
import shutil
import sys
from pathlib import Path

from session import local_spark

folder, size, chance = Path(sys.argv[1]), int(sys.argv[3]), random.Random(int(sys.argv[4]))
spark = local_spark(sys.argv[2])

VECTORS = "'delta.enableDeletionVectors' = true"
V2 = "'delta.checkpointPolicy' = 'v2'"
BY_NAME = "'delta.columnMapping.mode' = 'name'"
TABLES = {
    "rewritten": ("PARTITIONED BY (region)", "'delta.checkpointInterval' = 4"),
    "vectors": ("", f"{VECTORS}, {V2}, 'delta.checkpointInterval' = 3, 'delta.columnMapping.mode' = 'id'"),
    "mapped": ("PARTITIONED BY (day)", f"{VECTORS}, 'delta.checkpointInterval' = 5, {BY_NAME}"),
}
READING = """
    SELECT CAST(id AS string), name, CAST(amount AS string), CAST(day AS string), CAST(unix_micros(at) AS string),
      region, to_json(item, map('ignoreNullFields', 'false'))
    FROM {table}"""


def rows(start, count):
    return f"""
        SELECT id, concat('Zoë "', id, '"') AS name, CAST(id / 4 AS decimal(15, 2)) AS amount,
          CASE WHEN id % 5 > 0 THEN date_add(DATE '2026-01-30', CAST(id % 2 AS int)) END AS day,
          timestamp_micros(1767225600000000 + id * 1001) AS at,
          element_at(array('a b/c%', 'süd', NULL), CAST(id % 3 + 1 AS int)) AS region,
          CASE WHEN id % 7 > 0
            THEN named_struct('parts', array(named_struct('n', id)), 'by', map('k', named_struct('n', 1)))
          END AS item
        FROM range({start}, {start + count})"""


def changes(table, is_mapped):
    """Each kind of change once, in a random order. They come after an insert, so that there is something to compact."""
    some = lambda: f"id % {chance.randint(3, 9)} = {chance.randint(0, 2)}"
    stretch = chance.randrange(size // 2)
    kinds = [
        [f"DELETE FROM {table} WHERE {some()}"],
        [f"DELETE FROM {table} WHERE id BETWEEN {stretch} AND {stretch + size // 8}"],
        [f"UPDATE {table} SET amount = -amount, name = NULL WHERE {some()}"],
        [f"OPTIMIZE {table}"],
        [f"""MERGE INTO {table} AS stored USING ({rows(size + size // 8, size // 4)}) AS given ON stored.id = given.id
             WHEN MATCHED THEN UPDATE SET name = 'merged'
             WHEN NOT MATCHED THEN INSERT (id, name, day, region) VALUES (given.id, 'new', given.day, given.region)"""],
    ]
    if is_mapped:
        # The name passes to a new column, which the older files lack.
        alter = f"ALTER TABLE {table}"
        kinds.append([f"{alter} RENAME COLUMN name TO old_name", f"{alter} ADD COLUMN name string"])
        kinds.append([f"{alter} RENAME COLUMN item.by TO keyed", f"{alter} ADD COLUMN item.extra int"])
    chance.shuffle(kinds)
    return [[f"INSERT INTO {table} {rows(size, size // 4)}"], *kinds, [f"DELETE FROM {table} WHERE id % 11 = 3"]]


for name, (layout, properties) in TABLES.items():
    path = folder / "live" / name
    table = f"delta.`{path}`"
    spark.sql(f"CREATE TABLE {table} USING delta {layout} TBLPROPERTIES ({properties}) AS {rows(0, size)}")
    steps = changes(table, "columnMapping" in properties)
    for number, statements in enumerate(steps, 1):
        for statement in statements:
            spark.sql(statement)
        if number % 3 == 0 or number == len(steps):
            copy = folder / "copies" / (name if number == len(steps) else f"{name}-{number}")
            shutil.copytree(path, copy / "t", ignore=shutil.ignore_patterns("*.crc"))
            reading = spark.sql(READING.format(table=table)).collect()
            (copy / "_spark.jsonl").write_text("".join(json.dumps(row) + "\n" for row in reading))
spark.stop()
