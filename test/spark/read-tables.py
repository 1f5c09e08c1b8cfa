"""Reads Delta tables for open-tables.test.ts. Each line of the input is a question, and each of the output an answer.

With the path of Delta's jars as its argument it is Spark. Without, it is delta-rs and Polars.
"""
import contextlib
import datetime
import decimal
import io
import json
import os
import sys

EPOCH = datetime.datetime(1970, 1, 1)
FIRST_FILLER = 1000
SCALARS = {"string": "text", "integer": "int", "long": "bigint"}


def type_of(spark_type):
    """From the JSON of a Spark type to Millrace's."""
    if isinstance(spark_type, str):
        return SCALARS.get(spark_type, spark_type)
    if spark_type["type"] == "array":
        return {"kind": "array", "element": type_of(spark_type["elementType"])}
    if spark_type["type"] == "map":
        return {"kind": "map", "key": type_of(spark_type["keyType"]), "value": type_of(spark_type["valueType"])}
    return {"kind": "struct", "fields": [{"name": f["name"], "type": type_of(f["type"])} for f in spark_type["fields"]]}


def type_of_arrow(arrow_type):
    import pyarrow as pa

    if pa.types.is_map(arrow_type):
        return {"kind": "map", "key": type_of_arrow(arrow_type.key_type), "value": type_of_arrow(arrow_type.item_type)}
    if pa.types.is_struct(arrow_type):
        return {"kind": "struct", "fields": [{"name": f.name, "type": type_of_arrow(f.type)} for f in arrow_type]}
    if pa.types.is_nested(arrow_type):
        return {"kind": "array", "element": type_of_arrow(arrow_type.value_type)}
    if pa.types.is_decimal(arrow_type):
        return f"decimal({arrow_type.precision},{arrow_type.scale})"
    name = str(arrow_type).removeprefix("large_").removesuffix("_view")
    names = {"string": "text", "bool": "boolean", "int32": "int", "int64": "bigint", "date32[day]": "date"}
    return {**names, "timestamp[us, tz=UTC]": "timestamp"}.get(name, name)


def plain(value, kind):
    if value is None:
        return None
    if isinstance(kind, dict):
        if kind["kind"] == "array":
            return [plain(item, kind["element"]) for item in value]
        if kind["kind"] == "map":
            return [[key, plain(item, kind["value"])] for key, item in sorted(dict(value).items())]
        values = value.values() if isinstance(value, dict) else value
        return [plain(item, field["type"]) for item, field in zip(values, kind["fields"])]
    if isinstance(value, datetime.datetime):
        return str((value.replace(tzinfo=None) - EPOCH) // datetime.timedelta(microseconds=1))
    if isinstance(value, (bytes, bytearray)):
        return value.hex()
    if isinstance(value, decimal.Decimal):
        return format(value, "f")
    return str(value).lower() if isinstance(value, bool) else str(value)


def answer(table_type, rows, count, total):
    texts = [json.dumps(plain(row, table_type), ensure_ascii=False, separators=(",", ":")) for row in rows]
    types = [[field["name"], field["type"]] for field in table_type["fields"]]
    return {"types": types, "rows": texts, "filler": [count, total or 0]}


def of_arrow(table):
    import pyarrow as pa
    import pyarrow.compute as pc

    is_own = pc.less(table["id"], FIRST_FILLER)
    filler = table["id"].filter(pc.invert(is_own))
    rows = [table.slice(n, 1).to_pylist()[0] for n in pc.indices_nonzero(is_own).to_pylist()] if table.num_rows else []
    return answer(type_of_arrow(pa.struct(table.schema)), rows, len(filler), pc.sum(filler).as_py())


def with_spark(path, version=None):
    frame = spark.read.format("delta").options(**({} if version is None else {"versionAsOf": version})).load(path)
    count, total = frame.where(f"id >= {FIRST_FILLER}").selectExpr("count(*)", "sum(id)").first()
    return answer(type_of(frame.schema.jsonValue()), frame.where(f"id < {FIRST_FILLER}").collect(), count, total)


def with_pyarrow(path, version=None):
    from deltalake import DeltaTable

    return of_arrow(DeltaTable(path, version=version).to_pyarrow_table())


def with_datafusion(path, version=None):
    import pyarrow as pa
    from deltalake import DeltaTable, QueryBuilder

    engine = QueryBuilder().register("t", DeltaTable(path, version=version))
    return of_arrow(pa.table(engine.execute("SELECT * FROM t")))


def with_polars(path, version=None):
    import polars

    return of_arrow(polars.read_delta(path, version=version).to_arrow())


def run_code(code, folder):
    """What some lines of Python print, when they are run in a folder."""
    os.chdir(folder)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, {"spark": globals().get("spark")})
    return {"printed": printed.getvalue().strip()}


if len(sys.argv) > 1:
    from session import local_spark

    spark = local_spark(sys.argv[1])

READERS = {"spark": with_spark, "pyarrow": with_pyarrow, "datafusion": with_datafusion, "polars": with_polars}

for line in sys.stdin:
    question = json.loads(line)
    try:
        if "code" in question:
            found = run_code(question["code"], question["folder"])
        else:
            found = READERS[question["reader"]](question["path"], question.get("version"))
    except BaseException as error:
        found = {"error": f"{type(error).__name__}: {error}"[:400]}
    print(json.dumps(found), flush=True)
