from functools import reduce

from pyspark.sql import DataFrame, Window, functions as F
from tables import save

SOURCES = ["rdl_customer_hist_st", "rdl_customer_init_st", "rdl_customer"]
SCHEMA = """customer_id string, customer_name string, date_of_birth date, email string, phone string, state string,
    zip_code string, status string, last_login timestamp, session_count int, page_views int, is_deleted boolean,
    event_timestamp timestamp, ingestion_timestamp timestamp, _version long"""
STORED = "customer_name date_of_birth email phone state zip_code status last_login session_count page_views".split()


def run(spark, source, output):
    sources = [
        spark.read.csv(f"{source}/{name}.csv", schema=SCHEMA, header=True).withColumn("source", F.lit(rank))
        for rank, name in enumerate(SOURCES)
    ]
    events = reduce(DataFrame.union, sources).where("customer_id IS NOT NULL")
    log = save(events, output, "unified_customer_scd2__events")

    # Every window has the same partitions, so there is one shuffle.
    of_key = Window.partitionBy("customer_id")
    with_winner_last = of_key.orderBy("event_timestamp", "source", "_version", "is_deleted")
    in_time = of_key.orderBy("event_timestamp")
    values = F.struct("is_deleted", *STORED)
    history = (
        spark.read.format("delta")
        .load(log)
        .withColumn("is_beaten", F.lead("event_timestamp").over(with_winner_last).eqNullSafe(F.col("event_timestamp")))
        .where("NOT is_beaten")
        .withColumn("is_repeat", F.lag(values).over(in_time).eqNullSafe(values))
        .where("NOT is_repeat")
        .withColumn("__end_at", F.lead("event_timestamp").over(in_time))
        .where("NOT is_deleted")
        .select("customer_id", *STORED, F.col("event_timestamp").alias("__start_at"), "__end_at")
    )
    save(history, output, "unified_customer_scd2")
