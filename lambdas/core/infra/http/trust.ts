import { errorFields } from '../../base/log.ts';
import type { Tls } from '../../contracts/config/common.ts';
import type { Platform } from '../platform.ts';
import { TransportError } from './outbound.ts';

const CERTIFICATE = /(-----BEGIN [A-Z0-9 ]*CERTIFICATE-----)([^-]*)(-----END [A-Z0-9 ]*CERTIFICATE-----)/g;

/**
 * OpenSSL silently passes over a certificate whose lines are not laid out as it expects. One that went through a form
 * or a variable is often on one line, indented, or has `\n` written out.
 */
function certificatesIn(text: string): string {
  return Array.from(text.matchAll(CERTIFICATE), ([, begin, body = '', end]) =>
    [begin, ...(body.replace(/\\[nr]|\s/g, '').match(/.{1,64}/g) ?? []), end, ''].join('\n'),
  ).join('');
}

/** The `ca` of a request. It throws `TransportError`, as the connection that it was for would have. */
export async function trustedFor(
  { secrets, log }: Pick<Platform, 'secrets' | 'log'>,
  tls: Tls | undefined,
): Promise<string | undefined> {
  if (!tls) return undefined;
  const text = await secrets.read(tls.ca).catch((cause: unknown) => {
    log.error('A certificate authority could not be read', errorFields(cause));
    return '';
  });
  const pem = certificatesIn(text);
  if (pem !== '') return pem;
  throw new TransportError('network', 'its tls.ca cannot be read, or holds no PEM certificate', false);
}
