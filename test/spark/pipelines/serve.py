"""Runs Spark's own pipelines. Each line of the input is a request, which gets one line of JSON as its answer."""
import json
import os
import sys
from pathlib import Path

from pyspark import SparkConf, SparkContext
from pyspark.pipelines.spark_connect_graph_element_registry import SparkConnectGraphElementRegistry
from pyspark.pipelines.spark_connect_pipeline import create_dataflow_graph, handle_pipeline_events, start_run
from pyspark.sql.connect.session import SparkSession

port, classes, cores, java_options = sys.argv[1:]
settings = {
    "spark.master": f"local[{cores}]",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "3g",
    "spark.driver.extraClassPath": classes,
    "spark.driver.extraJavaOptions": java_options,
    "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
    "spark.connect.grpc.binding.address": "127.0.0.1",
    "spark.connect.grpc.binding.port": port,
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.shuffle.partitions": cores,
    "spark.sql.catalog.memory": "MemoryCatalog",
    "spark.sql.pipelines.maxFlowRetryAttempts": "0",
}
answers, sys.stdout = sys.stdout, sys.stderr
SparkContext(conf=SparkConf().setAll(settings.items())).setLogLevel("OFF")
spark = SparkSession(f"sc://127.0.0.1:{port}")


def update(request):
    for statement in request["before"]:
        spark.sql(statement)
    schema = request["schema"]
    graph = create_dataflow_graph(spark, default_catalog=None, default_database=schema, sql_conf={})
    SparkConnectGraphElementRegistry(spark, graph).register_sql(request["sql"], Path("main.sql"))
    storage = Path(schema).resolve().as_uri()
    handle_pipeline_events(start_run(spark, graph, [], request["fullRefreshAll"], [], False, storage))
    return {"tables": {name: contents(name) for name in request["tables"]}}


def contents(name):
    table = spark.table(name)
    return {"columns": table.dtypes, "rows": [list(row) for row in table.collect()]}


for line in sys.stdin:
    try:
        answer = update(json.loads(line))
    except Exception as error:
        answer = {"error": str(error)[:2000]}
    print(json.dumps(answer, default=str), file=answers, flush=True)

# The client's threads would keep Python waiting. Java ends when Python does.
os._exit(0)
