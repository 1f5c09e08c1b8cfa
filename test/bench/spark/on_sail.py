"""Runs one job on Sail. Usage: on_sail.py JOB INPUT OUTPUT REPORT.json"""
import importlib
import json
import sys
from pathlib import Path

from memory import peak_mib
from pysail.spark import SparkConnectServer
from pyspark.sql import SparkSession
from pyspark.sql.connect.dataframe import DataFrame

job, source, output, report = sys.argv[1:]

# Sail has no cache.
DataFrame.cache = lambda rows: rows

server = SparkConnectServer("127.0.0.1")
server.start()
_, port = server.listening_address
spark = SparkSession.builder.remote(f"sc://127.0.0.1:{port}").config("spark.sql.session.timeZone", "UTC").getOrCreate()

importlib.import_module(job).run(spark, source, output)

spark.stop()
server.stop()
Path(report).write_text(json.dumps({"mib": peak_mib("self")}))
