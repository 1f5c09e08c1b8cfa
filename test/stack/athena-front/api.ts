import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Malformed } from './hive-ddl.ts';
import { QueryFailure } from './trino-client.ts';

export class ApiError extends Error {
  constructor(type, message, athenaCode) {
    super(message);
    this.body = { __type: type, Message: message, AthenaErrorCode: athenaCode };
  }
}

const invalid = (message, code = 'INVALID_INPUT') => new ApiError('InvalidRequestException', message, code);
const PAGE_ROWS = 1000;

/**
 * Athena's API. `faults` are `{ kind, matching, times, seconds }`, each used up by the next statements that match:
 * - `throttle`: the start is refused;
 * - `conflict`: the commit fails and writes nothing;
 * - `timeout`: the query runs into Athena's time limit;
 * - `stray`: an UNLOAD leaves a file that its manifest does not list;
 * - `slow`: the query stays queued for some seconds;
 * - `hold`: the query stays queued until the faults are set anew;
 * - `silence`: the query succeeds, and whoever asks about it in the next seconds gets no answer until then.
 */
export class AthenaApi {
  faults = [];
  queries = new Map();
  #byToken = new Map();
  #statements;

  constructor(statements) {
    this.#statements = statements;
  }

  async StartQueryExecution({
    QueryString: text,
    ClientRequestToken: token,
    WorkGroup: workgroup,
    QueryExecutionContext: context,
  }) {
    if (!text || Buffer.byteLength(text) > 262_144) throw invalid('queryString must have 1 to 262144 bytes');
    if (!(token?.length >= 32 && token.length <= 128))
      throw invalid('clientRequestToken must have 32 to 128 characters');
    if (!workgroup) throw invalid('No output location provided.');
    if (this.#fault('throttle', text)) throw new ApiError('TooManyRequestsException', 'Rate exceeded');

    if (!this.#byToken.has(token)) this.#byToken.set(token, this.#submit(text, context?.Database));
    const query = await this.#byToken.get(token);
    if (query.text !== text) throw invalid('Idempotent parameters do not match', 'IDEMPOTENT_PARAMETER_MISMATCH');
    return { QueryExecutionId: query.id };
  }

  async GetQueryExecution({ QueryExecutionId }) {
    const query = this.#find(QueryExecutionId);
    await query.silence;
    const { id, text, type, status } = query;
    const Statistics = { DataManifestLocation: query.result?.manifest };
    return { QueryExecution: { QueryExecutionId: id, Query: text, StatementType: type, Status: status, Statistics } };
  }

  /** One that Trino has been given runs to its end, as one may on Athena. */
  async StopQueryExecution({ QueryExecutionId }) {
    const { status } = this.#find(QueryExecutionId);
    if (status.State === 'QUEUED') Object.assign(status, { State: 'CANCELLED', CompletionDateTime: Date.now() / 1000 });
    return {};
  }

  async GetQueryResults({ QueryExecutionId, NextToken = '0', MaxResults = PAGE_ROWS }) {
    const { status, result, type } = this.#find(QueryExecutionId);
    if (status.State !== 'SUCCEEDED')
      throw invalid(`Query did not finish successfully. Final query state: ${status.State}`);
    if (MaxResults > PAGE_ROWS) throw invalid('maxResults must be at most 1000');
    if (type === 'DDL') return { ResultSet: { Rows: [] } };
    if (result.updateCount !== undefined) return { ResultSet: { Rows: [] }, UpdateCount: Number(result.updateCount) };

    const rows = type === 'UTILITY' ? result.rows : [result.columns.map(({ name }) => name), ...result.rows];
    const start = Number(NextToken);
    const end = Number(NextToken) + MaxResults;
    return {
      UpdateCount: 0,
      NextToken: end < rows.length ? String(end) : undefined,
      ResultSet: {
        ResultSetMetadata: {
          ColumnInfo: result.columns.map(({ name, type }) => ({ Name: name, Type: type.split('(')[0] })),
        },
        Rows: rows
          .slice(start, end)
          .map((row) => ({ Data: row.map((value) => (value === null ? {} : { VarCharValue: shown(value) })) })),
      },
    };
  }

  async #submit(text, database) {
    const { type, run } = await this.#statements.prepare(text, database).catch((error) => {
      throw error instanceof Malformed ? invalid(error.message, 'MALFORMED_QUERY') : error;
    });
    const query = { id: randomUUID(), text, type, status: { State: 'QUEUED', SubmissionDateTime: Date.now() / 1000 } };
    this.queries.set(query.id, query);
    void this.#execute(query, run);
    return query;
  }

  async #execute(query, run) {
    const end = (status) => Object.assign(query.status, status, { CompletionDateTime: Date.now() / 1000 });
    try {
      await sleep((this.#fault('slow', query.text)?.seconds ?? 0) * 1000);
      for (const held = this.#fault('hold', query.text); this.faults.includes(held); ) await sleep(100);
      if (query.status.State === 'CANCELLED') return;
      query.status.State = 'RUNNING';
      if (this.#fault('conflict', query.text))
        throw new QueryFailure('ICEBERG_COMMIT_ERROR', 'Failed to commit Iceberg update');
      if (this.#fault('timeout', query.text)) throw { message: 'Query timeout', category: 1, type: 206 };
      query.result = await run(this.#fault('stray', query.text));
      query.silence = sleep((this.#fault('silence', query.text)?.seconds ?? 0) * 1000);
      end({ State: 'SUCCEEDED' });
    } catch ({ message, category = 1, type }) {
      // Whether Athena calls a commit conflict retryable is not known, so this says no, which asks more of the caller.
      end({
        State: 'FAILED',
        StateChangeReason: message,
        AthenaError: { ErrorCategory: category, ErrorType: type, Retryable: false, ErrorMessage: message },
      });
    }
  }

  #fault(kind, text) {
    const fault = this.faults.find(
      (fault) => fault.kind === kind && fault.times > 0 && new RegExp(fault.matching, 's').test(text),
    );
    if (fault) fault.times--;
    return fault;
  }

  #find(id) {
    if (!this.queries.has(id)) throw invalid(`QueryExecution ${id} was not found`);
    return this.queries.get(id);
  }
}

/** Athena does not write nested values as JSON. */
function shown(value) {
  return Array.isArray(value) ? `[${value.map(shown).join(', ')}]` : String(value);
}
