import { setTimeout as sleep } from 'node:timers/promises';
import type { Athena } from '@aws-sdk/client-athena';
import { GatewayError, outage } from '../../base/errors.ts';
import { growingPauses } from '../../base/time.ts';
import type { Platform } from '../platform.ts';
import { sqlText } from './sql-text.ts';
import { ATHENA_VARIABLES } from './view.ts';

/** API Gateway gives up after 29 seconds. */
const QUERY_TIMEOUT_MS = 25_000;
const STEP_TIMEOUT_MS = 10_000;
const STOP_TIMEOUT_MS = 2000;

/** Each `?` in the text stands for the next value. */
export interface Sql {
  text: string;
  values: string[];
}

/** Athena sends every value as text. */
export type TextRow = Record<string, string | null>;

/** A query, step by step, for one whose result is read over many requests. */
export interface QuerySteps {
  start(sql: Sql): Promise<string>;
  /** Gives the query's text once it has finished, or the patience has run out. */
  wait(id: string, patienceMs: number): Promise<{ text: string; isDone: boolean }>;
  page(id: string, token?: string): Promise<{ rows: TextRow[]; next?: string }>;
  /** A query that nobody waits for would go on scanning, and be billed. It never throws. */
  stop(id: string): Promise<void>;
}

type Access = Pick<Platform, 'aws' | 'env' | 'log'>;

const connections = new WeakMap<Platform['aws'], Promise<Athena>>();

function connect({ aws }: Access): Promise<Athena> {
  const client =
    connections.get(aws) ?? import('@aws-sdk/client-athena').then((sdk) => new sdk.Athena(aws.clientOptions('ATHENA')));
  connections.set(aws, client);
  return client;
}

/** `deadline` gives the signal that ends each call. */
export function createQuerySteps(
  platform: Access,
  deadline = (): AbortSignal => AbortSignal.timeout(STEP_TIMEOUT_MS),
): QuerySteps {
  const { env, log } = platform;

  async function ask<Reply>(
    call: (athena: Athena, options: { abortSignal: AbortSignal }) => Promise<Reply>,
  ): Promise<Reply> {
    return call(await connect(platform), { abortSignal: deadline() }).catch((cause: unknown) => {
      throw outage('Athena could not be asked.', cause);
    });
  }

  return {
    async start({ text, values }) {
      const query = {
        QueryString: text,
        // Athena binds a parameter as an SQL expression, so only quoting makes it a string.
        ExecutionParameters: values.length > 0 ? values.map(sqlText) : undefined,
        WorkGroup: env.variables[ATHENA_VARIABLES.workgroup],
        QueryExecutionContext: { Database: env.variables[ATHENA_VARIABLES.database] },
      };
      return (await ask((athena, options) => athena.startQueryExecution(query, options))).QueryExecutionId ?? '';
    },

    async wait(QueryExecutionId, patienceMs) {
      const endMs = performance.now() + patienceMs;
      const pauses = growingPauses({ firstMs: 20, longestMs: 500, factor: 1.5 });
      for (;;) {
        await sleep(pauses.next().value);
        const { QueryExecution } = await ask((athena, options) =>
          athena.getQueryExecution({ QueryExecutionId }, options),
        );
        const { State, StateChangeReason: reason } = QueryExecution?.Status ?? {};
        if (State === 'FAILED' || State === 'CANCELLED') {
          log.error('An audit query did not finish', { query_id: QueryExecutionId, state: State, reason });
          throw new GatewayError('store_unavailable', `Athena query ${QueryExecutionId} ended as ${State}.`);
        }
        const isDone = State === 'SUCCEEDED';
        if (isDone || performance.now() >= endMs) return { text: QueryExecution?.Query ?? '', isDone };
      }
    },

    async page(QueryExecutionId, NextToken) {
      const page = await ask((athena, options) => athena.getQueryResults({ QueryExecutionId, NextToken }, options));
      const names = page.ResultSet?.ResultSetMetadata?.ColumnInfo?.map(({ Name }) => String(Name)) ?? [];
      // The first page begins with the columns' names.
      const rows = (page.ResultSet?.Rows ?? [])
        .slice(NextToken ? 0 : 1)
        .map(({ Data = [] }) => Object.fromEntries(names.map((name, at) => [name, Data[at]?.VarCharValue ?? null])));
      return { rows, next: page.NextToken };
    },

    async stop(QueryExecutionId) {
      const soon = { abortSignal: AbortSignal.timeout(STOP_TIMEOUT_MS) };
      await (await connect(platform)).stopQueryExecution({ QueryExecutionId }, soon).catch(() => undefined);
    },
  };
}

export function createQueryRunner(platform: Access, timeoutMs = QUERY_TIMEOUT_MS): (sql: Sql) => Promise<TextRow[]> {
  return async (sql) => {
    await connect(platform);
    const deadline = AbortSignal.timeout(timeoutMs);
    const steps = createQuerySteps(platform, () => deadline);
    let id: string | undefined;
    try {
      id = await steps.start(sql);
      await steps.wait(id, Number.POSITIVE_INFINITY);
      const pages = [await steps.page(id)];
      for (let next = pages[0]?.next; next; next = pages.at(-1)?.next) pages.push(await steps.page(id, next));
      return pages.flatMap(({ rows }) => rows);
    } catch (cause) {
      if (id) await steps.stop(id);
      if (!deadline.aborted) throw cause;
      const message = `The query took more than ${timeoutMs / 1000} seconds. Ask for a shorter period.`;
      throw new GatewayError('store_unavailable', message, { cause, retryAfterSeconds: 1 });
    }
  };
}
