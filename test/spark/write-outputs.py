"""Has Spark write the query in test/fixtures/spark-output in each format. Usage: write-outputs.py FOLDER JARS"""
import shutil
import sys
from pathlib import Path

from pyspark.sql import functions as F
from session import local_spark

folder = Path(sys.argv[1])
spark = local_spark(sys.argv[2])
spark.read.json(str(folder / "orders.jsonl")).createOrReplaceTempView("json")
orders = spark.sql((folder / "orders.sql").read_text())
MICROSECONDS = "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX"


def fresh(name):
    shutil.rmtree(folder / name, ignore_errors=True)
    return str(folder / name)


def delta(rows):
    return rows.write.format("delta")


orders.write.partitionBy("region").parquet(fresh("parquet"))
orders.write.json(fresh("json"), compression="gzip", timestampFormat=MICROSECONDS)
flat = orders.withColumns({name: F.to_json(name) for name in ["tags", "vessel", "marks"]})
flat.write.csv(fresh("csv"), header=True, timestampFormat=MICROSECONDS)
flat.write.csv(fresh("csv-without-header"), timestampFormat=MICROSECONDS)

# Wrong until its last commit, with a checkpoint after the third, and a column that its older files lack.
path = fresh("delta")
rows = orders.drop("rush").withColumn("id", F.lit(-1).cast("long"))
delta(rows).partitionBy("region").option("delta.checkpointInterval", 3).save(path)
delta(orders.where("rush is null").drop("rush")).mode("overwrite").save(path)
rows = orders.where("rush is not null").withColumn("name", F.upper("name"))
delta(rows).mode("append").option("mergeSchema", True).save(path)
delta(orders.where("id = 1").withColumn("id", F.lit(99).cast("long"))).mode("append").save(path)
spark.sql(f"DELETE FROM delta.`{path}` WHERE rush is not null")
delta(orders.where("rush is not null")).mode("append").save(path)

spark.conf.set("spark.databricks.delta.checkpoint.partSize", 1)
path = fresh("delta-in-parts")
rows = orders.where("id < 3")
delta(rows).option("delta.checkpointInterval", 1).option("delta.enableDeletionVectors", True).save(path)
delta(orders.where("id >= 3")).mode("append").save(path)
spark.conf.unset("spark.databricks.delta.checkpoint.partSize")

path = fresh("delta-deletion-vectors")
delta(orders.select("id")).option("delta.enableDeletionVectors", True).save(path)
spark.sql(f"DELETE FROM delta.`{path}` WHERE id = 1")
delta(orders.select("id")).option("delta.columnMapping.mode", "name").save(fresh("delta-column-mapping"))
delta(orders.select("id")).option("delta.checkpointPolicy", "v2").save(fresh("delta-v2-checkpoint"))

spark.stop()
for checksum in folder.rglob("*.crc"):
    checksum.unlink()
