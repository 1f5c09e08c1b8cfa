import { type DuckDBConnection, DuckDBListValue, DuckDBScalarFunction, LIST, VARCHAR } from '@duckdb/node-api';
import { messageOf } from '../base/errors.ts';

/** JavaScript that SQL can call as `f(name, [texts])`. It is not called if any text is null. */
export type TextFunction = (name: string, args: string[]) => string | null;

export function register(connection: DuckDBConnection, name: string, run: TextFunction): void {
  const scalar = DuckDBScalarFunction.create({
    name,
    parameterTypes: [VARCHAR, LIST(VARCHAR)],
    returnType: VARCHAR,
    mainFunction(info, input, output) {
      try {
        const names = input.getColumnVector(0);
        const lists = input.getColumnVector(1);
        for (let row = 0; row < input.rowCount; row++) {
          const list = lists.getItem(row);
          const args = list instanceof DuckDBListValue ? list.items : [null];
          output.setItem(row, args.includes(null) ? null : run(String(names.getItem(row)), args.map(String)));
        }
        output.flush();
      } catch (error) {
        info.setError(messageOf(error));
      }
    },
  });
  connection.registerScalarFunction(scalar);
}
