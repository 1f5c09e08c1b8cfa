from pyspark.sql import functions as F
from tables import save

SCHEMAS = {
    "CUSTOMER": "customer_id long, name string, email string, phone string, address string, created_date date",
    "ACCOUNT": """account_id long, customer_id long, branch_id long, account_number string, account_type string,
        balance decimal(15,2), opened_date date""",
    "TRANSACTION": """transaction_id long, account_id long, transaction_type string, amount decimal(15,2),
        transaction_date date, description string""",
    "BRANCH": "branch_id long, branch_name string, branch_code string, city string, state string, country string",
    "BRANCH_OPERATIONAL_DETAILS": """branch_id long, region string, manager_name string, last_audit_date date,
        is_active string""",
}

DOUBTS = """SELECT
    (SELECT count_if(amount IS NULL OR amount < 0) FROM transaction),
    (SELECT count(*) FROM transaction ANTI JOIN account USING (account_id)),
    (SELECT count(*) FROM account ANTI JOIN customer USING (customer_id)),
    (SELECT count(*) FROM account ANTI JOIN branch USING (branch_id))"""

REPORTS = {
    "aml_customer_transactions": """
        SELECT customer_id, name, account_id, transaction_id, amount, transaction_type, transaction_date
        FROM customer JOIN account USING (customer_id) JOIN transaction USING (account_id)""",
    "branch_summary_report": """
        SELECT branch_id, branch_name, total_transactions, total_amount,
            coalesce(upper(trim(region)), 'UNKNOWN') AS region,
            string(last_audit_date) AS last_audit_date, current_timestamp() AS etl_load_date,
            double(0.4 + if(region IS NULL, 0, 0.4) + if(last_audit_date IS NULL, 0, 0.2)) AS data_quality_score
        FROM (
            SELECT branch_id, branch_name, count(*) AS total_transactions, double(sum(amount)) AS total_amount
            FROM transaction JOIN account USING (account_id) JOIN branch USING (branch_id)
            WHERE amount >= 0
            GROUP BY branch_id, branch_name
        ) LEFT JOIN (SELECT * FROM branch_operational_details WHERE is_active = 'Y') USING (branch_id)""",
}


def run(spark, source, output):
    for name, schema in SCHEMAS.items():
        table = spark.read.csv(f"{source}/{name}.csv", schema=schema, header=True, mode="FAILFAST").cache()
        table.createOrReplaceTempView(name.lower())
        counts = [F.count("*"), F.count_distinct(table.columns[0]), *map(F.count, table.columns)]
        rows, keys, *_ = table.agg(*counts).first()
        if rows != keys:
            raise ValueError(f"{name} has a null or duplicate key.")
    print(spark.sql(DOUBTS).first())
    for name, query in REPORTS.items():
        print(spark.read.format("delta").load(save(spark.sql(query), output, name, "overwrite")).count())
