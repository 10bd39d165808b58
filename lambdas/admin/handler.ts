import type { APIGatewayProxyEvent, APIGatewayProxyResult } from 'aws-lambda';
import { requestOf } from '../core/infra/http/proxy-event.ts';
import { streamingLambda } from '../core/infra/http/streaming-lambda.ts';
import { createLambdaPlatform } from '../core/wiring/lambda-platform.ts';
import { createAdminApp } from './app.ts';
import { XLSX_TYPE } from './audit/export/xlsx.ts';
import { ADMIN_FUNCTION_VARIABLE, adminRoutes, STREAMING_FUNCTIONS } from './functions.ts';
import { askApp, streamingHandler } from './http-bridge.ts';

const platform = createLambdaPlatform();
const name = platform.env.variables[ADMIN_FUNCTION_VARIABLE];
const app = createAdminApp(platform, adminRoutes(platform, name));

async function buffered(event: APIGatewayProxyEvent): Promise<APIGatewayProxyResult> {
  const response = await askApp(app, requestOf(event));
  const isBase64Encoded = response.headers.get('content-type') === XLSX_TYPE;
  return {
    isBase64Encoded,
    statusCode: response.status,
    headers: Object.fromEntries(response.headers),
    // Not `text()`, which would strip the byte-order mark that a spreadsheet needs on a CSV file.
    body: Buffer.from(await response.arrayBuffer()).toString(isBase64Encoded ? 'base64' : 'utf8'),
  };
}

export const handler = STREAMING_FUNCTIONS.has(name ?? '') ? streamingLambda(streamingHandler(app)) : buffered;
