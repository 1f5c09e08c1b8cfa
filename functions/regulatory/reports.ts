import type { Table } from '../../layers/core/tables/table.ts';
import { columns } from '../../layers/sql/columns.ts';
import { type Sql, sql, timestamp } from '../../layers/sql/sql.ts';

interface Report {
  table: Table;
  /** Reads the tables by the names that `bank` gives them. */
  query(runStart: string): Sql;
}

const amlCustomerTransactions: Report = {
  table: {
    name: 'aml_customer_transactions',
    isOverwritten: true,
    columns: columns({
      customer_id: 'bigint',
      name: 'text',
      account_id: 'bigint',
      transaction_id: 'bigint',
      amount: 'decimal(15,2)',
      transaction_type: 'text',
      transaction_date: 'date',
    }),
  },
  query: () => sql`
    SELECT customers.customer_id, customers.name, accounts.account_id,
      transaction_id, amount, transaction_type, transaction_date
    FROM transactions
    JOIN accounts ON accounts.account_id = transactions.account_id
    JOIN customers ON customers.customer_id = accounts.customer_id`,
};

const branchSummaryReport: Report = {
  table: {
    name: 'branch_summary_report',
    isOverwritten: true,
    columns: columns({
      branch_id: 'bigint',
      branch_name: 'text',
      total_transactions: 'bigint',
      total_amount: 'double',
      region: 'text',
      last_audit_date: 'text',
      etl_load_date: 'timestamp',
      data_quality_score: 'double',
    }),
  },
  // The sum becomes a double by way of text, which both warehouses round correctly at any size.
  query: (runStart) => sql`
    WITH totals AS (
      SELECT accounts.branch_id, count(*) AS total_transactions, sum(amount) AS total_amount
      FROM transactions
      JOIN accounts ON accounts.account_id = transactions.account_id
      WHERE amount >= 0
      GROUP BY accounts.branch_id
    ),
    summary AS (
      SELECT branches.branch_id, branch_name, total_transactions, total_amount,
        coalesce(region, 'UNKNOWN') AS region, last_audit_date
      FROM totals
      JOIN branches ON branches.branch_id = totals.branch_id
      LEFT JOIN details ON details.branch_id = totals.branch_id AND details.is_active = 'Y'
    )
    SELECT branch_id, branch_name, total_transactions,
      CAST(CAST(total_amount AS varchar) AS double) AS total_amount,
      region,
      CAST(last_audit_date AS varchar) AS last_audit_date,
      ${timestamp(runStart)} AS etl_load_date,
      CASE
        WHEN region <> 'UNKNOWN' AND last_audit_date IS NOT NULL THEN 1.0e0
        WHEN region <> 'UNKNOWN' THEN 0.8e0
        WHEN last_audit_date IS NOT NULL THEN 0.6e0
        ELSE 0.4e0
      END AS data_quality_score
    FROM summary`,
};

export const reports = [amlCustomerTransactions, branchSummaryReport];
