const KEYS = {
  CUSTOMER: 'customer_id',
  ACCOUNT: 'account_id',
  TRANSACTION: 'transaction_id',
  BRANCH: 'branch_id',
  BRANCH_OPERATIONAL_DETAILS: 'branch_id',
};

export const regulatory = {
  // A customer for every 20 transactions, an account for every 10, and 500 branches. The keys are in no order.
  // Each address and one description in ten need quotes.
  generate(input, size) {
    const customers = Math.ceil(size / 20);
    const accounts = Math.ceil(size / 10);
    const table = (name, rows, columns) =>
      `COPY (SELECT ${columns} FROM range(${rows}) AS numbers(n)) TO '${input}/${name}.csv';`;
    const day = "DATE '2025-01-01' + (n % 365)::INTEGER";
    return [
      table(
        'CUSTOMER',
        customers,
        `n * 7919 % ${customers} AS CUSTOMER_ID, 'Customer ' || n AS NAME, n || '@example.com' AS EMAIL,
        '555-' || n AS PHONE, n || ' Mill Road, Unit 4' AS ADDRESS, ${day} AS CREATED_DATE`,
      ),
      table(
        'ACCOUNT',
        accounts,
        `n * 7919 % ${accounts} AS ACCOUNT_ID, hash(n) % ${customers} AS CUSTOMER_ID, n % 500 AS BRANCH_ID,
        'AC' || n AS ACCOUNT_NUMBER, 'SAVINGS' AS ACCOUNT_TYPE, n % 9999 AS BALANCE, ${day} AS OPENED_DATE`,
      ),
      table(
        'TRANSACTION',
        size,
        `n * 7919 % ${size} AS TRANSACTION_ID, hash(n) % ${accounts} AS ACCOUNT_ID,
        ['DEPOSIT', 'WITHDRAWAL', 'TRANSFER'][n % 3 + 1] AS TRANSACTION_TYPE,
        ((hash(n + 1) % 1000000)::BIGINT / 100 - 100)::DECIMAL(15,2) AS AMOUNT, ${day} AS TRANSACTION_DATE,
        'Payment ' || n % 1000 || if(n % 10 = 3, ', in part', '') AS DESCRIPTION`,
      ),
      table(
        'BRANCH',
        500,
        `n AS BRANCH_ID, 'Branch ' || n AS BRANCH_NAME, 'B' || n AS BRANCH_CODE, 'Millbrook' AS CITY,
        'VT' AS STATE, 'US' AS COUNTRY`,
      ),
      table(
        'BRANCH_OPERATIONAL_DETAILS',
        450,
        `n AS BRANCH_ID, 'Region ' || n % 9 AS REGION, NULL AS MANAGER_NAME,
        ${day} AS LAST_AUDIT_DATE, CASE WHEN n % 10 = 0 THEN 'N' ELSE 'Y' END AS IS_ACTIVE`,
      ),
    ].join('\n');
  },

  command: (input) => ['regulatory', input],

  plain(input) {
    const types = {
      TRANSACTION: ", types = {AMOUNT: 'DECIMAL(15,2)'}",
      BRANCH_OPERATIONAL_DETAILS: ", types = {IS_ACTIVE: 'VARCHAR'}",
    };
    const loads = Object.entries(KEYS).map(
      ([table, key]) => `
        CREATE TEMP TABLE "${table}" AS FROM read_csv('${input}/${table}.csv'${types[table] ?? ''});
        SELECT count(*), count(COLUMNS(*)), count(DISTINCT ${key}) FROM "${table}";`,
    );
    return `
      ${loads.join('')}
      SELECT count(*) FILTER (amount IS NULL), count(*) FILTER (amount < 0) FROM transaction;
      SELECT count(*) FROM transaction ANTI JOIN account USING (account_id);
      SELECT count(*) FROM account ANTI JOIN customer USING (customer_id);
      SELECT count(*) FROM account ANTI JOIN branch USING (branch_id);
      CREATE TABLE aml_customer_transactions AS
      SELECT customer_id, name, account_id, transaction_id, amount, transaction_type, transaction_date
      FROM customer JOIN account USING (customer_id) JOIN transaction USING (account_id);
      CREATE TABLE branch_summary_report AS
      SELECT branch_id, branch_name, total_transactions, total_amount, coalesce(upper(trim(region)),
        'UNKNOWN') AS region,
        last_audit_date::VARCHAR AS last_audit_date, now() AS etl_load_date,
        (0.4 + 0.4 * (region IS NOT NULL)::INTEGER + 0.2 * (last_audit_date IS NOT NULL)::INTEGER)::DOUBLE AS
          data_quality_score
      FROM (
        SELECT branch_id, branch_name, count(*) AS total_transactions, sum(amount)::DOUBLE AS total_amount
        FROM transaction JOIN account USING (account_id) JOIN branch USING (branch_id) WHERE amount >= 0 GROUP BY ALL
      ) LEFT JOIN (FROM branch_operational_details WHERE is_active = 'Y') USING (branch_id);
      SELECT (SELECT count(*) FROM aml_customer_transactions), (SELECT count(*) FROM branch_summary_report)`;
  },

  compared: ['FROM aml_customer_transactions', 'SELECT * EXCLUDE (etl_load_date) FROM branch_summary_report'],
};
