from pyspark.sql import functions as F

SCHEMAS = {
    "accounts": """load_date date, active_ind int, account_id string, source_sys string, account_start_date timestamp,
        legal_title_1 string, legal_title_2 string, tax_id_type string, tax_id string,
        branch_code string, country string""",
    "parties": """load_date date, account_id string, party_id string, relation_type string,
        relation_start_date timestamp""",
    "party_address": """load_date date, party_id string, address_line_1 string, address_line_2 string, city string,
        postal_code string, country_of_address string, address_start_date date""",
}


def named(**fields):
    columns = {name: F.col(value) if isinstance(value, str) else value for name, value in fields.items()}
    return F.struct(*(column.alias(name) for name, column in columns.items()))


def inserted(value):
    return named(operation=F.lit("INSERT"), newValue=value)


def relation(party):
    address = named(
        addressLine1=party.address_line_1,
        addressLine2=party.address_line_2,
        addressCity=party.city,
        addressPostalCode=party.postal_code,
        addressCountry=party.country_of_address,
        addressStartDate=party.address_start_date,
    )
    return named(
        partyIdentifier=inserted(party.party_id),
        partyRelationshipType=inserted(party.relation_type),
        partyRelationStartDateTime=inserted(party.relation_start_date),
        partyAddress=inserted(address),
    )


def event():
    titles = [
        named(contractTitleLineType=F.lit(f"lgl_ttl_ln_{n}"), contractTitleLine=f"legal_title_{n}") for n in (1, 2)
    ]
    return named(
        eventHeader=named(
            eventIdentifier=F.expr("uuid()"),
            eventType=F.lit("SBDL-Contract"),
            majorSchemaVersion=F.lit(1),
            minorSchemaVersion=F.lit(0),
            eventDateTime=F.date_format(F.current_timestamp(), "yyyy-MM-dd'T'HH:mm:ssZ"),
        ),
        keys=F.array(named(keyField=F.lit("contractIdentifier"), keyValue="account_id")),
        payload=named(
            contractIdentifier=inserted("account_id"),
            sourceSystemIdentifier=inserted("source_sys"),
            contactStartDateTime=inserted("account_start_date"),
            contractTitle=inserted(F.filter(F.array(*titles), lambda title: title.contractTitleLine.isNotNull())),
            taxIdentifier=inserted(named(taxIdType="tax_id_type", taxId="tax_id")),
            contractBranchCode=inserted("branch_code"),
            contractCountry=inserted("country"),
            partyRelations=F.transform("parties", relation),
        ),
    )


def run(spark, source, output):
    accounts, parties, addresses = (
        spark.read.csv(f"{source}/{name}.csv", schema=schema, header=True)
        .where("load_date = '2026-03-01'")
        .drop("load_date")
        for name, schema in SCHEMAS.items()
    )
    addressed = parties.join(addresses, "party_id", "left")
    party = F.struct(*(column for column in addressed.columns if column != "account_id"))
    related = addressed.groupBy("account_id").agg(F.sort_array(F.collect_list(party)).alias("parties"))
    contracts = accounts.where("active_ind = 1").join(related, "account_id", "left")
    times = {"timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSXXX"}
    contracts.select(F.to_json(event(), times)).write.text(f"{output}/topics")
