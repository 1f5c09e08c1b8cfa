"""Runs one job on Spark. Usage: on_spark.py JOB INPUT OUTPUT JARS REPORT.json [WARM_OUTPUT]"""
import importlib
import json
import os
import sys
import time
from pathlib import Path

from memory import peak_mib
from pyspark.sql import SparkSession

job, source, output, jars, report, *warm_output = sys.argv[1:]
cores = os.cpu_count()
input_bytes = sum(file.stat().st_size for file in Path(source).rglob("*") if file.is_file())

spark = (
    SparkSession.builder.master(f"local[{cores}]")
    .config("spark.driver.memory", "6g")
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.ui.enabled", "false")
    .config("spark.local.dir", f"{output}/.scratch")
    .config("spark.jars", jars)
    .config("spark.sql.extensions", "io.delta.sql.DeltaSparkSessionExtension")
    .config("spark.sql.catalog.spark_catalog", "org.apache.spark.sql.delta.catalog.DeltaCatalog")
    .config("spark.sql.session.timeZone", "UTC")
    # The defaults, 200 and 50, are meant for a cluster.
    .config("spark.sql.shuffle.partitions", cores * (1 + input_bytes // (cores * 2**27)))
    .config("spark.databricks.delta.snapshotPartitions", 1)
    .getOrCreate()
)
spark.sparkContext.setLogLevel("ERROR")

run = importlib.import_module(job).run
run(spark, source, output)
found = {"mib": peak_mib("self") + peak_mib(spark._jvm.java.lang.ProcessHandle.current().pid())}

for folder in warm_output:
    spark.catalog.clearCache()
    started = time.perf_counter()
    run(spark, source, folder)
    found["warmSeconds"] = time.perf_counter() - started

spark.stop()
Path(report).write_text(json.dumps(found))
