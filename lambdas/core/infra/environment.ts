/** The variables that tell a function where its resources are. CDK and the laptop runtime both set them. */
export const VARIABLES = {
  region: 'AWS_REGION',
  deployment: 'GATEHOUSE_DEPLOYMENT',
  configTable: 'GATEHOUSE_CONFIG_TABLE',
  ledgerTable: 'GATEHOUSE_LEDGER_TABLE',
  cacheTable: 'GATEHOUSE_CACHE_TABLE',
  auditStream: 'GATEHOUSE_AUDIT_STREAM',
  eventBus: 'GATEHOUSE_EVENT_BUS',
  jobsFunction: 'GATEHOUSE_JOBS_FUNCTION',
  /** Short-lived objects: job payloads and cached replies that are too large to go inline. */
  scratchBucket: 'GATEHOUSE_SCRATCH_BUCKET',
  promptBucket: 'GATEHOUSE_PROMPT_BUCKET',
  /** What callers ask the gateway to keep: responses, files and batches. */
  contentBucket: 'GATEHOUSE_CONTENT_BUCKET',
  /** What Bedrock runs a batch job as. Without it, a batch runs as ordinary calls. */
  batchRoleArn: 'GATEHOUSE_BATCH_ROLE_ARN',
  userPoolId: 'GATEHOUSE_USER_POOL_ID',
  tokenIssuer: 'GATEHOUSE_TOKEN_ISSUER',
  tokenUrl: 'GATEHOUSE_TOKEN_URL',
  /** Of the inference API. */
  gatewayUrl: 'GATEHOUSE_GATEWAY_URL',
  adminUrl: 'GATEHOUSE_ADMIN_URL',
  consoleClientId: 'GATEHOUSE_CONSOLE_CLIENT_ID',
  /** Default: the issuer's `/.well-known/jwks.json`. */
  jwksUrl: 'GATEHOUSE_JWKS_URL',
  /** Followed by a team's name, it is the ARN of the role that was deployed for a team in the file. */
  teamRolePrefix: 'GATEHOUSE_TEAM_ROLE_PREFIX',
  /** For teams made through the admin API that name no role. */
  pooledRoleArn: 'GATEHOUSE_POOLED_ROLE_ARN',
  /** Set on a laptop when no call can reach a model that bills. */
  simulated: 'GATEHOUSE_SIMULATED',
  mantleEndpoint: 'GATEHOUSE_MANTLE_ENDPOINT',
} as const;

export type Variables = Readonly<Record<string, string | undefined>>;

export interface Environment {
  get(name: keyof typeof VARIABLES): string | undefined;
  /** A function is given only the variables of what it uses, so each is checked when it is first needed. */
  require(name: keyof typeof VARIABLES): string;
  /** For a subject's own variables, and those that the configuration names. */
  variables: Variables;
}

export function readEnvironment(variables: Variables): Environment {
  const get = (name: keyof typeof VARIABLES): string | undefined => variables[VARIABLES[name]] || undefined;
  return {
    variables,
    get,
    require(name) {
      const value = get(name);
      if (value === undefined) throw new Error(`The environment variable ${VARIABLES[name]} is not set.`);
      return value;
    },
  };
}
