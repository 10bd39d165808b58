import type { GuardrailProfile } from '../../lambdas/core/contracts/config/guardrail.ts';
import type { ObjectStore } from '../stand-ins/s3.ts';
import type { ModelServer } from './model-server.ts';

export interface SimulatorOptions {
  /** Default: any free port. */
  port?: number;
  /** How many of the latest requests are kept. Default: 1,000. A long-running server passes 0. */
  keepRequests?: number;
  /** Decides when credentials and cached prompts expire. Default: the system's. */
  clock?: { now(): number };
  /** The keys that the key-authenticated endpoints accept. Default: any. */
  apiKeys?: string[];
  /** With it, the simulator is one self-hosted server and nothing else. Its base URL ends in `/v1`. */
  modelServer?: ModelServer;
  /** Where batch jobs read and write. */
  objects?: ObjectStore;
  /** The profiles that ApplyGuardrail applies. */
  guardrails?: () => Promise<Record<string, GuardrailProfile>>;
}
