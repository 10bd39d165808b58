import { json } from 'node:stream/consumers';
import { listen } from '../../local/listen.ts';
import type { Trino } from './server.ts';

/** As much of Athena's API as the gateway uses, over Trino. */
export async function startAthenaOn(trino: Trino) {
  const results: { names: string[]; rows: unknown[][]; error?: string }[] = [];
  let started = 0;

  async function answer(operation: string, input: any) {
    if (operation === 'StartQueryExecution') {
      const values = (input.ExecutionParameters ?? []).map((it: string) => it.slice(1, -1).replaceAll("''", "'"));
      const failed = ({ message }: Error) => ({ names: [], rows: [], error: message });
      const id = started++;
      void trino
        .query(input.QueryString, values)
        .catch(failed)
        .then((result) => Object.assign(results, { [id]: result }));
      return { QueryExecutionId: `${id}` };
    }
    const result = results[Number(input.QueryExecutionId)];
    if (!result) return { QueryExecution: { Status: { State: 'RUNNING' } } };
    const { names, rows, error } = result;
    if (operation !== 'GetQueryResults') {
      if (error) console.error(error);
      return { QueryExecution: { Status: { State: error ? 'FAILED' : 'SUCCEEDED', StateChangeReason: error } } };
    }
    const ColumnInfo = names.map((name) => ({ Name: name.toLowerCase() }));
    const cellOf = (it: unknown) => (it === null ? {} : { VarCharValue: `${it}` });
    return {
      ResultSet: {
        ResultSetMetadata: { ColumnInfo },
        Rows: [names, ...rows].map((row) => ({ Data: row.map(cellOf) })),
      },
    };
  }

  const server = await listen(0, 'port');
  server.serve(async (request, response) => {
    const operation = String(request.headers['x-amz-target']).split('.')[1]!;
    response.end(JSON.stringify(await answer(operation, await json(request))));
  });
  return server;
}
