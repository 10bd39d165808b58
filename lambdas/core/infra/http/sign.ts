import { createHash, createHmac, createSecretKey, type KeyObject } from 'node:crypto';
import { SignatureV4 } from '@smithy/signature-v4';
import type { AwsCredentialIdentity, Checksum, HttpRequest, SourceData } from '@smithy/types';

/** The signer keeps a day's key as bytes, which Node takes three times as long to use as a key object. */
const keys = new WeakMap<Uint8Array, KeyObject>();

function asKey(secret: string | Uint8Array): string | KeyObject {
  if (typeof secret === 'string') return secret;
  const key = keys.get(secret) ?? createSecretKey(secret);
  keys.set(secret, key);
  return key;
}

class Sha256 implements Checksum {
  readonly #secret: string | Uint8Array | undefined;
  #hash: ReturnType<typeof createHash | typeof createHmac>;

  constructor(secret?: SourceData) {
    this.#secret = secret as string | Uint8Array | undefined;
    this.#hash = this.#create();
  }

  #create(): ReturnType<typeof createHash | typeof createHmac> {
    return this.#secret === undefined ? createHash('sha256') : createHmac('sha256', asKey(this.#secret));
  }

  update(data: Uint8Array): void {
    this.#hash.update(data);
  }

  async digest(): Promise<Uint8Array> {
    return this.#hash.digest();
  }

  reset(): void {
    this.#hash = this.#create();
  }
}

export interface SignableRequest {
  method: string;
  url: URL;
  headers: Record<string, string>;
  body?: Uint8Array | string;
}

export interface SigningScope {
  service: string;
  region: string;
  credentials: AwsCredentialIdentity;
  /** Default: the machine's own time, which is what AWS compares with its own. */
  signingDate?: Date;
}

function toSign({ method, url, headers, body }: SignableRequest): HttpRequest {
  const { protocol, hostname, pathname: path, host, searchParams } = url;
  const query = Object.fromEntries([...searchParams.keys()].map((name) => [name, searchParams.getAll(name)]));
  return { method, protocol, hostname, path, query, headers: { ...headers, host }, body };
}

/** A URL with which anyone can make this request to S3 for a time, with these headers and any body. */
export async function presignForS3(
  request: SignableRequest,
  { signingDate, ...scope }: Omit<SigningScope, 'service'>,
  expiresIn: number,
): Promise<string> {
  const signer = new SignatureV4({ ...scope, service: 's3', sha256: Sha256, uriEscapePath: false });
  const headers = { ...request.headers, 'X-Amz-Content-Sha256': 'UNSIGNED-PAYLOAD' };
  const { query } = await signer.presign(toSign({ ...request, headers }), { signingDate, expiresIn });
  return `${request.url}?${new URLSearchParams(query as Record<string, string>)}`;
}

/** The request's headers with a SigV4 signature. */
export async function sign(
  request: SignableRequest,
  { signingDate, ...scope }: SigningScope,
): Promise<Record<string, string>> {
  return (await new SignatureV4({ ...scope, sha256: Sha256 }).sign(toSign(request), { signingDate })).headers;
}
