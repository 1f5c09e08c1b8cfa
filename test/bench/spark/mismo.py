import re
from pathlib import Path

from pyspark.sql import Window, functions as F
from tables import save

LINE = "event_id string, loan_id string, event_type string, payload string, ingest_ts timestamp"
PAYLOAD = """amendment_type string, effective_date date, new_rate double, prior_rate double, new_term_months int,
    prior_term_months int, event_ts timestamp, source_system string, broken string"""
TEMPLATE = (Path(__file__).parents[3] / "templates/mismo-template.xml").read_text().strip()

REASON = """CASE WHEN broken IS NOT NULL THEN 'Malformed payload'
    WHEN event_id IS NULL THEN 'Missing event_id'
    WHEN loan_id IS NULL THEN 'Missing loan_id'
    WHEN event_type <> 'MORTGAGE_AMENDMENT' THEN 'Unexpected event_type'
    WHEN effective_date IS NULL THEN 'Missing effective_date'
    WHEN amendment_type = 'RATE_CHANGE' AND new_rate IS NULL THEN 'Missing new_rate for RATE_CHANGE' END"""


def escaped(field):
    return F.expr(f"replace(replace(replace(string({field}), '&', '&amp;'), '<', '&lt;'), '>', '&gt;')")


def filled(text):
    return F.concat(*(escaped(part) if n % 2 else F.lit(part) for n, part in enumerate(re.split(r"{{(\w+)}}", text))))


def document():
    parts = re.split(r" *{{#(\w+)}}\n(.*?) *{{/\w+}}\n", TEMPLATE, flags=re.S)
    columns = [filled(parts[0])]
    for field, section, after in zip(parts[1::3], parts[2::3], parts[3::3]):
        columns += [F.when(F.col(field).isNotNull(), filled(section)).otherwise(""), filled(after)]
    return F.concat(*columns)


def run(spark, source, output):
    lines = spark.read.csv(source, schema=LINE, sep="|", quote="")
    options = {"columnNameOfCorruptRecord": "broken", "timestampFormat": "yyyy-MM-dd'T'HH:mm:ssX"}
    fields = F.from_json("payload", PAYLOAD, options)
    events = (
        lines.select("*", fields.alias("fields"), F.monotonically_increasing_id().alias("position"))
        .select("*", "fields.*")
        .drop("fields")
        .withColumn("reject_reason", F.expr(REASON))
        .cache()
    )
    save(events.select(lines.columns), output, "kafka_event")
    rejects = events.where("reject_reason IS NOT NULL").selectExpr(
        "event_id", "loan_id", "reject_reason", "payload AS raw_payload", "current_timestamp() AS reject_ts"
    )
    save(rejects, output, "reject_record")

    accepted = (
        events.where("reject_reason IS NULL")
        .withColumn("payload_hash", F.md5("payload"))
        .withColumn("rank", F.row_number().over(Window.partitionBy("event_id").orderBy("position")))
        .where("rank = 1")
        .drop("rank", "position", "payload", "event_type", "ingest_ts", "broken", "reject_reason")
    )
    meta = spark.read.format("delta").load(save(accepted, output, "event_meta"))
    documents = meta.select(
        "event_id", "loan_id", document().alias("xml_text"), F.current_timestamp().alias("output_ts")
    )
    saved = spark.read.format("delta").load(save(documents, output, "xml_out_record"))
    saved.select("xml_text").write.text(f"{output}/xml")
    save(spark.range(1).select(F.lit(TEMPLATE).alias("template_text")), output, "template_record")
