import type { Resolver } from './intrinsics.ts';

const HOURS = 730;
const SWEEPS = HOURS * 60;

/** The assumptions that docs/deploy.md states. */
const BUSY = { teams: 15, models: 6, calls: (50_000_000 / 5000) * (HOURS / 24), seconds: 10 };
/** Four metrics have a value in every hour, and the other five in a quarter of them. */
const METRICS_PER_SET = 4 + 5 / 4;

const lambdaUsd = (runs: number, seconds: number, megabytes: number) =>
  runs * (seconds * (megabytes / 1024) * 0.0000133334 + 0.2e-6);

/** At US East list prices, with no free tier. */
export function monthlyBill(app: Resolver, metrics = 'detailed') {
  const acls = app.all('AWS::WAFv2::WebACL');
  const rules = acls.flatMap((acl) => acl.Rules).length;
  const watched = app
    .all('AWS::CloudWatch::Alarm')
    .flatMap((alarm) => alarm.Metrics?.filter((it: any) => it.MetricStat) ?? [alarm]).length;
  const dashboards = app.all('AWS::CloudWatch::Dashboard').length;
  const secrets = app.all('AWS::SecretsManager::Secret');
  const teams = secrets.filter(({ Name }) => Name.includes('/teams/')).length;
  const memory = (name: string) =>
    app.all('AWS::Lambda::Function').find((it) => it.FunctionName === `gatehouse-${name}`).MemorySize;
  const checks = JSON.stringify(app.all('AWS::Events::Rule')).includes('"pace\\"') ? HOURS : 0;
  const { calls } = BUSY;
  const sets = metrics === 'totals' ? 1 : 1 + BUSY.teams + BUSY.models;
  const { AccessTokenValidity: tokenHours = 1 } = app
    .all('AWS::Cognito::UserPoolClient')
    .find(({ ClientName }) => ClientName.startsWith('team-'));

  const lines: [item: string, price: string, idle: number, more: number][] = [
    [
      `WAF: ${acls.length} web ACLs, ${rules} rules`,
      '$5, $1, and $0.60 a million calls',
      acls.length * 5 + rules,
      acls.length > 0 ? calls * 0.6e-6 : 0,
    ],
    [`Alarms on ${watched} metrics, ${dashboards} dashboard`, '$0.10, $3', watched * 0.1 + dashboards * 3, 0],
    ['A secret for the admin and each team', '$0.40', secrets.length * 0.4, (BUSY.teams - teams) * 0.4],
    [
      `The sweeper: each minute 0.5 s at ${memory('jobs')} MB, 50 read units and 1 KB of log`,
      'As below',
      lambdaUsd(SWEEPS, 0.5, memory('jobs')) + SWEEPS * (50 * 0.125e-6 + 0.5e-6),
      0,
    ],
    [
      'The check for a jump in spend: each hour 5 s and 10 MB scanned; when busy 20 MB, in 2 reads of 2,880 files',
      'Athena $5 a TB, S3 $0.40 a million reads',
      checks * (lambdaUsd(1, 5, memory('jobs')) + 10e-6 * 5),
      checks * (10e-6 * 5 + 2 * 2880 * 0.4e-6),
    ],
    [
      `Lambda, waiting for models at ${memory('gateway')} MB`,
      '$0.0000133 a GB-second',
      0,
      lambdaUsd(calls, BUSY.seconds, memory('gateway')),
    ],
    [`Metrics: ${sets} dimension sets`, '$0.30 a metric, by the hour', 0, sets * METRICS_PER_SET * 0.3],
    ['Cognito tokens', '$2.25 a thousand', 0, BUSY.teams * (HOURS / tokenHours) * 0.00225],
    ['DynamoDB: 20 write and 20 read units a call', '$0.625 and $0.125 a million', 0, calls * 20 * 0.75e-6],
    ['API Gateway', '$3.50 a million', 0, calls * 3.5e-6],
    ['Data out: 100 KB a call', '$0.09 a GB', 0, calls * 1e-4 * 0.09],
    ['Logs, 2 KB a call, and Firehose, 5 KB', '$0.50 and $0.05 a GB', 0, calls * (2e-6 * 0.5 + 5e-6 * 0.05)],
  ];
  const idle = lines.reduce((sum, line) => sum + line[2], 0);
  const busy = lines.reduce((sum, line) => sum + line[3], idle);
  const rows = lines.map(([item, price, fixed, more]) => [item, price, fixed.toFixed(2), (fixed + more).toFixed(2)]);
  const total = ['**Total**', '', `**${idle.toFixed(2)}**`, `**${busy.toFixed(2)}**`];
  return { idle, busy, table: [...rows, total].map((cells) => `| ${cells.join(' | ')} |`).join('\n') };
}
