import { errorFields, type Log } from '../../base/log.ts';
import type { Clock } from '../../base/time.ts';
import { BatchGetCommand, GetCommand, QueryCommand } from './commands.ts';
import type { StoreClient } from './tables.ts';

/** A table that hangs is waited for once in this time, and not at every read. */
const PASS_OVER_MS = 30_000;

function readsOnly(table: string, command: unknown): boolean {
  if (command instanceof GetCommand || command instanceof QueryCommand) return command.input.TableName === table;
  return command instanceof BatchGetCommand && Object.keys(command.input.RequestItems ?? {}).join() === table;
}

/** Reads `table` from another region when this one's copy fails. Writes stay here, where their conditions hold. */
export function withReplicaReads(
  own: StoreClient,
  replicas: readonly StoreClient[],
  { table, clock, log }: { table: string; clock: Clock; log: Log },
): StoreClient {
  const all = [own, ...replicas];
  let preferred = { client: own, untilMs: 0 };

  return {
    async send(command) {
      if (!readsOnly(table, command)) return own.send(command);
      const first = clock.now() < preferred.untilMs ? preferred.client : own;
      const failures: unknown[] = [];
      for (const client of new Set([first, ...all])) {
        try {
          const reply = await client.send(command);
          if (client === first) return reply;
          preferred = { client, untilMs: clock.now() + PASS_OVER_MS };
          log.warn("The configuration is read from another region's table", errorFields(failures[0]));
          return reply;
        } catch (error) {
          failures.push(error);
        }
      }
      throw failures[0];
    },
  };
}
