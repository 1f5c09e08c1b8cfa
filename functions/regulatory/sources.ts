import type { Table } from '../../layers/core/tables/table.ts';
import type { SourceColumn, TableSource } from '../../layers/intake/source.ts';
import type { ScalarType } from '../../layers/sql/columns.ts';

export interface BankTable extends TableSource {
  /** Never null and never repeated. */
  key: string;
}

interface Definition {
  key: string;
  /** What the reports read. */
  used: Record<string, ScalarType>;
  notNull?: string[];
  /** Only measured for nulls, so they may be absent and may hold anything. */
  others: string[];
}

function bankTable(name: string, { key, used, notNull = [], others }: Definition): BankTable {
  const columns: SourceColumn[] = [
    { name: key, type: 'bigint', notNull: true },
    ...Object.entries(used).map(([name, type]) => ({ name, type, notNull: notNull.includes(name) })),
    ...others.map((name): SourceColumn => ({ name, type: 'text', optional: true })),
  ];
  return { kind: 'table', name, key, columns };
}

export const bank = {
  customers: bankTable('CUSTOMER', {
    key: 'CUSTOMER_ID',
    used: { NAME: 'text' },
    others: ['EMAIL', 'PHONE', 'ADDRESS', 'CREATED_DATE'],
  }),
  accounts: bankTable('ACCOUNT', {
    key: 'ACCOUNT_ID',
    used: { CUSTOMER_ID: 'bigint', BRANCH_ID: 'bigint' },
    others: ['ACCOUNT_NUMBER', 'ACCOUNT_TYPE', 'BALANCE', 'OPENED_DATE'],
  }),
  transactions: bankTable('TRANSACTION', {
    key: 'TRANSACTION_ID',
    used: { ACCOUNT_ID: 'bigint', TRANSACTION_TYPE: 'text', AMOUNT: 'decimal(15,2)', TRANSACTION_DATE: 'date' },
    others: ['DESCRIPTION'],
  }),
  branches: bankTable('BRANCH', {
    key: 'BRANCH_ID',
    used: { BRANCH_NAME: 'text' },
    notNull: ['BRANCH_NAME'],
    others: ['BRANCH_CODE', 'CITY', 'STATE', 'COUNTRY'],
  }),
  details: bankTable('BRANCH_OPERATIONAL_DETAILS', {
    key: 'BRANCH_ID',
    used: { REGION: 'text', LAST_AUDIT_DATE: 'date', IS_ACTIVE: 'text' },
    others: ['MANAGER_NAME'],
  }),
};

export const bankTables = Object.values(bank);

/** What is staged of a table: only what the reports read, so no address or phone number is copied. */
export function stagedShape({ name, columns }: BankTable): Table {
  const used = columns
    .filter((column) => !column.optional)
    .map(({ name, type }) => ({ name: name.toLowerCase(), type }));
  return {
    name: name.toLowerCase(),
    columns: [{ name: 'record_no', type: 'bigint' }, ...used, { name: 'reject_reason', type: 'text' }],
  };
}
