import * as oauth from 'oauth4webapi';

interface Session {
  accessToken: string;
  refreshToken?: string;
  expiresAtMs: number;
  email?: string;
}

/** What has to outlive the trip to the sign-in page. */
interface Departure {
  state: string;
  verifier: string;
  /** Without one, Cognito makes up its own for a federated person, and their ID token would then be refused. */
  nonce: string;
  hash: string;
}

export class SessionEnded extends Error {
  override message = 'Your session has ended.';
}

const SCOPE = 'openid email https://gateway.internal/admin';
const [SESSION, DEPARTURE] = ['gatehouse.session.v1', 'gatehouse.departure.v1'];
const RENEW_EARLY_MS = 60_000;
const RETRY_WAITS_MS = [500, 1500, 3000];

const { clientId = '', tokenUrl = '', issuer = '' } = document.getElementById('root')?.dataset ?? {};
const client = { client_id: clientId };
const server = { issuer, token_endpoint: tokenUrl, revocation_endpoint: new URL('revoke', tokenUrl).href };
const home = new URL('.', location.href).href;

/** Only a laptop's stand-in has a token URL without TLS. */
function requestOptions(): oauth.TokenEndpointRequestOptions {
  return { [oauth.allowInsecureRequests]: tokenUrl.startsWith('http:'), signal: AbortSignal.timeout(15_000) };
}

function read<Value>(key: string): Value | undefined {
  return JSON.parse(sessionStorage.getItem(key) ?? 'null') ?? undefined;
}

function keep(tokens: oauth.TokenEndpointResponse, earlier?: Session): string {
  const email = oauth.getValidatedIdTokenClaims(tokens)?.email;
  const session: Session = {
    accessToken: tokens.access_token,
    refreshToken: tokens.refresh_token ?? earlier?.refreshToken,
    expiresAtMs: Date.now() + (tokens.expires_in ?? 0) * 1000,
    email: typeof email === 'string' ? email : earlier?.email,
  };
  sessionStorage.setItem(SESSION, JSON.stringify(session));
  return session.accessToken;
}

async function leaveToSignIn(): Promise<void> {
  const [state, verifier] = [oauth.generateRandomState(), oauth.generateRandomCodeVerifier()];
  const nonce = oauth.generateRandomNonce();
  sessionStorage.setItem(
    DEPARTURE,
    JSON.stringify({ state, verifier, nonce, hash: location.hash } satisfies Departure),
  );
  const query = new URLSearchParams({
    client_id: clientId,
    redirect_uri: home,
    response_type: 'code',
    scope: SCOPE,
    state,
    nonce,
    code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
    code_challenge_method: 'S256',
  });
  location.replace(new URL(`authorize?${query}`, tokenUrl));
}

async function finishSignIn(answer: URLSearchParams): Promise<void> {
  const departure = read<Departure>(DEPARTURE);
  sessionStorage.removeItem(DEPARTURE);
  history.replaceState(null, '', home + (departure?.hash ?? ''));
  if (!departure && read(SESSION)) return;
  if (departure?.state !== answer.get('state')) throw new Error('This sign-in was not started in this tab.');
  if (answer.has('error')) throw new Error(answer.get('error_description') ?? answer.get('error') ?? '');
  const grant = oauth.validateAuthResponse(server, client, answer, departure.state);
  const response = await oauth.authorizationCodeGrantRequest(
    server,
    client,
    oauth.None(),
    grant,
    home,
    departure.verifier,
    requestOptions(),
  );
  keep(await oauth.processAuthorizationCodeResponse(server, client, response, { expectedNonce: departure.nonce }));
}

/** False when the browser is on its way to the sign-in page. */
export async function startSession(): Promise<boolean> {
  const answer = new URLSearchParams(location.search);
  if (answer.has('code') || answer.has('error')) await finishSignIn(answer);
  if (read(SESSION)) return true;
  await leaveToSignIn();
  return false;
}

/** Only Cognito's refusal ends a session. Silence, a 5xx or a proxy's page says nothing about it. */
function isRefusal(error: unknown): boolean {
  return error instanceof oauth.ResponseBodyError && [400, 401].includes(error.status);
}

async function renew(session: Session, waitsMs = RETRY_WAITS_MS): Promise<string> {
  const { refreshToken, accessToken: held, expiresAtMs } = session;
  if (!refreshToken) throw new SessionEnded();
  try {
    const response = await oauth.refreshTokenGrantRequest(server, client, oauth.None(), refreshToken, requestOptions());
    return keep(await oauth.processRefreshTokenResponse(server, client, response), session);
  } catch (cause) {
    if (isRefusal(cause)) throw new SessionEnded(undefined, { cause });
    if (expiresAtMs > Date.now()) return held;
    const [waitMs, ...later] = waitsMs;
    if (waitMs === undefined) throw new Error('The sign-in service did not answer. Check your connection.', { cause });
    await new Promise((resolve) => setTimeout(resolve, waitMs));
    return renew(session, later);
  }
}

let renewing: Promise<string> | undefined;

export async function accessToken(): Promise<string> {
  const session = read<Session>(SESSION);
  if (!session) throw new SessionEnded();
  if (session.expiresAtMs - RENEW_EARLY_MS > Date.now()) return session.accessToken;
  renewing ??= renew(session).finally(() => {
    renewing = undefined;
  });
  return renewing;
}

export function signedInEmail(): string | undefined {
  return read<Session>(SESSION)?.email;
}

/** By a reload, which also fetches the sign-in settings anew. */
export function signInAgain(): void {
  sessionStorage.removeItem(SESSION);
  location.reload();
}

export async function signOut(): Promise<void> {
  const token = read<Session>(SESSION)?.refreshToken;
  // With it go the drafts and the playground's conversation.
  sessionStorage.clear();
  // The browser has forgotten the token whether or not Cognito hears of it.
  if (token) {
    await oauth.revocationRequest(server, client, oauth.None(), token, requestOptions()).catch(() => undefined);
  }
  location.assign(new URL(`/logout?${new URLSearchParams({ client_id: clientId, logout_uri: home })}`, tokenUrl));
}
