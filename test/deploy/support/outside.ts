import { startA2aAgent, startBackend } from '../../a2a/support.ts';
import { startServer } from '../../pools/support.ts';
import { startExtProc } from '../../support/ext-proc-server.ts';
import { event, said, serveScripted, startEvents, tool } from '../../tools/servers.ts';

/** Its tool `ask` puts a question to the client, and gives the answer as its result. */
function serveStock() {
  let finish: (answer: object) => void;
  return serveScripted(({ id, method, params, result }, response) => {
    if (result) {
      response.writeHead(202).end();
      return finish(result);
    }
    if (params?.name !== 'ask') return { result: method === 'tools/list' ? { tools: [tool('count')] } : said('Three') };
    const question = { message: 'Which?', requestedSchema: { type: 'object', properties: {} } };
    startEvents(response).write(event({ id: 'question', method: 'elicitation/create', params: question }));
    finish = (answer) => void response.end(event({ id, result: said(JSON.stringify(answer)) }));
  });
}

/** What a deployment calls that is not AWS. `web` is a hook and a collector of spans. */
export async function startOutside() {
  const [web, agent, mcp, extProc, vllm] = await Promise.all([
    startBackend((response) => response.setHeader('content-type', 'application/json').end('{"action":"pass"}')),
    startA2aAgent(),
    serveStock(),
    startExtProc(),
    startServer({}, { apiKeys: ['value-of-gatehouse/lab'] }),
  ]);
  const servers = { web, agent, mcp, extProc, vllm };
  return { ...servers, close: () => Promise.all(Object.values(servers).map((each) => each.close())) };
}

export type Outside = Awaited<ReturnType<typeof startOutside>>;
