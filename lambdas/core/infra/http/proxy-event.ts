import type { APIGatewayProxyEvent } from 'aws-lambda';
import type { HttpRequest } from './inbound.ts';

/** API Gateway keeps the case in which a header's name was sent. */
export function headersOf(event: {
  headers: APIGatewayProxyEvent['headers'] | null;
  multiValueHeaders: APIGatewayProxyEvent['multiValueHeaders'] | null;
}): Record<string, string> {
  const headers: Record<string, string> = Object.create(null);
  for (const [name, value] of Object.entries(event.headers ?? {})) headers[name.toLowerCase()] = value ?? '';
  for (const [name, values] of Object.entries(event.multiValueHeaders ?? {})) {
    headers[name.toLowerCase()] = values?.join(', ') ?? '';
  }
  return headers;
}

function queryOf(event: APIGatewayProxyEvent): URLSearchParams {
  const query = new URLSearchParams();
  for (const [name, values] of Object.entries(
    event.multiValueQueryStringParameters ?? event.queryStringParameters ?? {},
  )) {
    for (const value of [values ?? []].flat()) query.append(name, value);
  }
  return query;
}

function bodyOf(event: APIGatewayProxyEvent): Uint8Array | string {
  return event.isBase64Encoded ? Buffer.from(event.body ?? '', 'base64') : (event.body ?? '');
}

/** The stage is never part of `path`, but a custom domain's base path is. */
function pathOf({ path, requestContext }: APIGatewayProxyEvent): string {
  const { customDomain } = (requestContext ?? {}) as { customDomain?: { basePathMatched?: string } };
  if (!customDomain?.basePathMatched) return path;
  const base = `/${customDomain.basePathMatched}`;
  return path === base || path.startsWith(`${base}/`) ? path.slice(base.length) || '/' : path;
}

export function requestOf(event: APIGatewayProxyEvent): Omit<HttpRequest, 'remainingMs'> {
  return {
    method: event.httpMethod,
    path: pathOf(event),
    query: queryOf(event),
    headers: headersOf(event),
    sourceIp: event.requestContext?.identity?.sourceIp,
    readBody: async () => bodyOf(event),
  };
}
