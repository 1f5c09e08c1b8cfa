"""Answers questions with real Spark. Usage: oracle.py QUESTIONS.json ANSWERS.json"""
import datetime
import decimal
import json
import math
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from pyspark.sql import Row, SparkSession

questions = json.load(open(sys.argv[1]))
# Thousands of tiny queries are quickest without Spark's compilers. Queries that are timed get its defaults.
FOR_TINY_QUERIES = {
    "spark.default.parallelism": "1",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.codegen.wholeStage": "false",
}
FOR_TIMING = {"spark.driver.memory": "4g", "spark.sql.shuffle.partitions": "2"}
started_at = time.monotonic()
spark = (
    SparkSession.builder.master("local[2]")
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.ui.enabled", "false")
    .config("spark.sql.session.timeZone", "UTC")
    .config("spark.sql.ansi.enabled", str(questions.get("ansi", False)).lower())
    .config(map=FOR_TIMING if questions.get("timed") else FOR_TINY_QUERIES)
    .getOrCreate()
)
start_seconds = time.monotonic() - started_at
spark.sparkContext.setLogLevel("OFF")


def plain(value):
    """Numbers become text, so that no digit is lost on the way."""
    if isinstance(value, Row):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return [[plain(key), plain(item)] for key, item in value.items()]
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, (bytes, bytearray)):
        return value.hex()
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "microseconds")
    if isinstance(value, decimal.Decimal):
        return format(value, "f")
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value if value is None or isinstance(value, (bool, str)) else str(value)


def answer(query):
    try:
        frame = spark.sql(query)
        columns = [[field.name, field.dataType.simpleString()] for field in frame.schema]
    except Exception as error:
        return {"refused": str(error)[:200]}
    try:
        return {"columns": columns, "rows": [plain(row) for row in frame.collect()]}
    except Exception as error:
        return {"columns": columns, "failed": str(error)[:200]}


def timed(query):
    start = time.monotonic()
    return {**answer(query), "seconds": time.monotonic() - start, "startSeconds": start_seconds}


def examples():
    """The queries that Spark's own help shows, for each function that works on one row."""
    found = []
    for (function,) in spark.sql("SHOW SYSTEM FUNCTIONS").collect():
        rows = spark.sql(f"DESCRIBE FUNCTION EXTENDED `{function}`").collect()
        text = "\n".join(row[0] for row in rows)
        for query in re.findall(r"^\s*> (SELECT .*?);\s*$", text, re.M | re.S):
            found.append({"function": function, "query": query})
    return found


if "records" in questions:
    spark.read.json(questions["records"]).cache().createOrReplaceTempView("json")
for name, path in questions.get("tables", {}).items():
    spark.read.parquet(path).createOrReplaceTempView(name)
queries = examples() if questions.get("examples") else [{"query": query} for query in questions["queries"]]
ask, threads = (timed, 1) if questions.get("timed") else (answer, 2)
with ThreadPoolExecutor(threads) as pool:
    answers = list(pool.map(lambda item: {**item, **ask(item["query"])}, queries))
json.dump(answers, open(sys.argv[2], "w"))
