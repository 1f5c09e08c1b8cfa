import { globSync, statSync } from 'node:fs';

const DATE = '2026-03-01';

export const sbdl = {
  // Five parties for every four accounts, each with an address. One account in 20 is not active.
  // The accounts are in no order, and one title and one address in ten need quotes.
  generate(input, size) {
    const table = (name, rows, columns) =>
      `COPY (SELECT '${DATE}' AS load_date, ${columns} FROM range(${Math.ceil(rows)}) AS numbers(n))
        TO '${input}/${name}.csv';`;
    const time =
      "strftime(TIMESTAMP '2015-01-01' + to_seconds((hash(n) % 300000000)::BIGINT), '%Y-%m-%dT%H:%M:%S.000+05:30')";
    return [
      table(
        'accounts',
        size,
        `(n % 20 > 0)::INTEGER AS active_ind, 6000000000 + n * 104729 % ${size} AS account_id,
        ['COH', 'ADS', 'BDL'][n % 3 + 1] AS source_sys,
        ${time} AS account_start_date, 'Holder ' || hash(n) % 1000000 || if(n % 10 = 3, ', Ltd', '') AS legal_title_1,
          CASE WHEN n % 2 = 0 THEN 'Partner ' || n END AS legal_title_2,
        'EIN' AS tax_id_type, 'TX' || hash(n + 1) % 10000000000000 AS tax_id, 'BR' || n % 5000 AS branch_code,
          ['Mexico', 'Canada'][n % 2 + 1] AS country`,
      ),
      table(
        'parties',
        size * 1.25,
        `6000000000 + n * 7919 % ${size} AS account_id, 9000000000 + n AS party_id, 'F-N' AS relation_type,
          ${time} AS relation_start_date`,
      ),
      table(
        'party_address',
        size * 1.25,
        `9000000000 + n AS party_id, hash(n) % 100000 || ' Mill Road' AS address_line_1,
          'Unit ' || n % 999 || if(n % 10 = 3, ', rear', '') AS address_line_2,
        'Town ' || n % 9000 AS city, 10000 + n % 89999 AS postal_code, 'Canada' AS country_of_address,
          DATE '2015-01-01' + (n % 3000)::INTEGER AS address_start_date`,
      ),
    ].join('\n');
  },

  command: (input) => ['sbdl', DATE, '--input', input],

  plain(input, output) {
    const read = (table) => `(FROM read_csv('${input}/${table}.csv', all_varchar = true) WHERE load_date = '${DATE}')`;
    const time = (column) => `strftime(${column}::TIMESTAMPTZ::TIMESTAMP, '"%Y-%m-%dT%H:%M:%S.%gZ"')`;
    const field = (key, ...json) => `'"${key}":{"operation":"INSERT","newValue":', ${json}, '}'`;
    const fields = (...all) => all.join(", ',', ");
    const object = (members) =>
      `'{', ${fields(...Object.entries(members).map(([key, column]) => `'"${key}":', to_json(${column})`))}, '}'`;
    const title = (n) =>
      `'${n > 1 ? ',' : ''}{"contractTitleLineType":"lgl_ttl_ln_${n}","contractTitleLine":' || ` +
      `to_json(legal_title_${n}) || '}'`;
    const party = fields(
      field('partyIdentifier', 'to_json(party_id)'),
      field('partyRelationshipType', 'to_json(relation_type)'),
      field('partyRelationStartDateTime', time('relation_start_date')),
      field(
        'partyAddress',
        object({
          addressLine1: 'address_line_1',
          addressLine2: 'address_line_2',
          addressCity: 'city',
          addressPostalCode: 'postal_code',
          addressCountry: 'country_of_address',
          addressStartDate: 'address_start_date',
        }),
      ),
    );
    const account = fields(
      field('contractIdentifier', 'to_json(account_id)'),
      field('sourceSystemIdentifier', 'to_json(source_sys)'),
      field('contactStartDateTime', time('account_start_date')),
      field('contractTitle', "'['", title(1), title(2), "']'"),
      field('taxIdentifier', object({ taxIdType: 'tax_id_type', taxId: 'tax_id' })),
      field('contractBranchCode', 'to_json(branch_code)'),
      field('contractCountry', 'to_json(country)'),
    );
    return `
      SET TimeZone = 'UTC';
      COPY (
        WITH related AS (
          SELECT account_id, string_agg(concat('{', ${party}, '}'), ',' ORDER BY party_id) AS parties
          FROM ${read('parties')} LEFT JOIN ${read('party_address')} USING (party_id) GROUP BY 1
        )
        SELECT encode(concat('{"eventHeader":{"eventIdentifier":"', uuid(),
          '","eventType":"SBDL-Contract","majorSchemaVersion":1,',
          '"minorSchemaVersion":0,"eventDateTime":"', strftime(now()::TIMESTAMP, '%Y-%m-%dT%H:%M:%S+0000'),
            '"},"keys":[{"keyField":"contractIdentifier",',
          '"keyValue":', to_json(account_id), '}],"payload":{', ${account}, ',"partyRelations":[' || parties || ']',
            '}}', chr(10)))
        FROM ${read('accounts')} LEFT JOIN related USING (account_id) WHERE active_ind = '1'
      ) TO '${output}/topics' (FORMAT blob)`;
  },

  compared: [
    (output) => {
      const files = globSync(`${output}/{topics,topics/**/*.{jsonl,txt}}`).filter((path) => statSync(path).isFile());
      return `SELECT substr(json, instr(json, '"keys"'))
        FROM read_ndjson_objects(${JSON.stringify(files).replaceAll('"', "'")})`;
    },
  ],
};
